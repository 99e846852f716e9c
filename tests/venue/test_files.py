"""`strikebook init` and `strikebook check`."""

import re
import stat
import sys

import pytest

from exchange.config.loading import load_config
from strikebook.cli import main
from support.running import RunningVenue


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder; return its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STRIKEBOOK_CONFIG", raising=False)

    def cli(*words):
        monkeypatch.setattr(sys, "argv", ["strikebook", *words])
        with pytest.raises(SystemExit) as exited:
            main()
        return exited.value.code, "".join(capsys.readouterr())

    return cli


def test_init_writes_new_passwords_for_the_owner_alone(cli, tmp_path):
    (status, printed), _ = cli("init"), cli("init", "other.toml")

    files = [tmp_path / "venue.toml", tmp_path / "other.toml"]
    passwords = [port.password for file in files for port in load_config(file).ports]
    assert status == 0
    assert stat.S_IMODE(files[0].stat().st_mode) == 0o600
    assert len(set(passwords)) == 6
    assert all(len(password) == 10 and password not in printed for password in passwords)


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "venue.toml").write_text("mine")

    status, printed = cli("init")

    assert (status, (tmp_path / "venue.toml").read_text()) == (1, "mine")
    assert "venue.toml already exists" in printed


def test_every_commented_setting_can_be_switched_on(cli, tmp_path):
    cli("init")
    path = tmp_path / "venue.toml"
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    (tmp_path / "series.csv").write_text("ABC991218C00020000")

    assert [each.underlying for each in load_config(path).classes] == ["XYZ", "ABC"]


def test_check_says_what_would_be_listed_and_writes_nothing(cli, tmp_path):
    cli("init")
    path = tmp_path / "venue.toml"
    settings = 'trade_date = 2027-01-04\nseries_file = "series.txt"'
    path.write_text(path.read_text().replace("follow_today = true", settings))
    (tmp_path / "series.txt").write_text("ABC270115P00020000\nOLD261218C00020000")

    status, printed = cli("check")

    assert status == 0
    assert printed.splitlines() == [
        "venue.toml is valid. On 2027-01-04 it lists 21 series:",
        "  XYZ    20 series, expiring 2027-01-15 to 2027-02-19, at 45.00 to 55.00, penny ticks, quoted by MM1",
        "  ABC    1 series, expiring 2027-01-15, at 20.00, standard ticks, no market maker",
        "  OLD    every series has expired",
        "Left out: 1 named series that expired earlier.",
        "Members: maker, broker",
        "Ports: QUOTES (sqf), ORDERS (otto), BROKER (fix)",
    ]
    assert cli("check", "--series")[1].splitlines()[-2:] == [
        "20 XYZ270219P00055000",
        "21 ABC270115P00020000",
    ]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["series.txt", "venue.toml"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("strikes =", "strike =", "classes[0]: unknown setting 'strike'; did you mean strikes?"),
        ("monthlies = 2", "expirations = [2020-01-17]", "classes: every expiration is before"),
    ],
)
def test_check_fails_as_start_up_would(cli, tmp_path, old, new, complaint):
    cli("init")
    path = tmp_path / "venue.toml"
    path.write_text(path.read_text().replace(old, new))

    status, printed = cli("check")

    assert status == 2
    assert printed.startswith(f"strikebook: venue.toml: {complaint}")


def test_new_file_starts_and_trades_a_series_from_a_spreadsheet(cli, tmp_path):
    cli("init")
    table = "Root;Expiry;Strike\r\nabc;18.12.2099;22,5\r\n"
    (tmp_path / "series.csv").write_text(table, encoding="utf-16")
    venue = RunningVenue(tmp_path)
    venue.config = (tmp_path / "venue.toml").read_text().replace("# series_file", "series_file")
    try:
        done = venue.start().cli("order", "buy", 1, "ABC991218P00022500", "1.00")
    finally:
        venue.clean_up()

    assert done.returncode == 0, done.stderr
    assert "ABC991218P00022500" in done.stdout
