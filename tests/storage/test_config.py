"""Mistakes in the configuration are named by file, place and cause."""

from datetime import date

import pytest

from exchange.config.checks import ConfigError
from exchange.config.listing import make_listing
from exchange.config.loading import load_config, parse_config
from exchange.sequencer.sessions import start_session
from strikebook.settings import read_config
from support.market import CONFIG


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[venue]", "[venue", "not valid TOML: "),
        ("trade_date", "tradedate", "venue: unknown setting 'tradedate'; did you mean trade_date?"),
        (
            "[venue]",
            '[venue]\nsync = "never"',
            "venue.sync: this version takes 'disk' or 'os', not 'never'",
        ),
        ("2027-01-04", "1927-01-04", "venue.trade_date: 1927-01-04 is not in the years"),
        (
            "[venue]",
            "[venue]\nfollow_today = true",
            "venue: set trade_date or follow_today, not both",
        ),
        (
            'underlying = "ABC"',
            'underlying = "abc"',
            "classes[1].underlying: must be 1 to 6 capital",
        ),
        ('underlying = "ABC"', 'underlying = "XYZ"', "classes: underlying XYZ appears 2 times"),
        ("strikes = [22.5]", "", "classes[1]: strikes is missing"),
        ("[22.5]", "[22.5, 22.50]", "classes[1]: strike 22.5 appears 2 times"),
        ("[22.5]", "[0.0001]", "classes[1].strikes: 0.0001 is not from 0.001"),
        ("[22.5]", "[nan]", "classes[1].strikes: NaN is not from 0.001"),
        ('pmm = "MM1"', 'pmm = "A"', "classes[1]: market maker A is no member's badge"),
        ("occ = 101", 'occ = "101"', "members[0].occ: expected a whole number, got text in quotes"),
        ('mnemonics = ["B"]', 'mnemonics = ["A"]', "members: badge or mnemonic A appears 2 times"),
        (
            'firms = ["MM1"]',
            'firms = ["A"]',
            "ports[1].firms: A is a mnemonic, and only a badge can quote",
        ),
        ('firms = ["MM1"]', 'firms = ["Z"]', "ports[1].firms: Z is no member's badge or mnemonic"),
        ('user = "PMMB"', 'user = "pmm"', "ports: user PMM (sqf) appears 2 times"),
        ('user = "PMMB"', 'user = "TOOLONG"', "ports[4].user: a SoupBinTCP login has room for 6"),
        (
            "timeout_ms = 20000",
            "timeout_ms = 99",
            "ports[3].timeout_ms: expected a whole number >= 100",
        ),
        (
            "timeout_ms = 20000",
            "timeout_ms = 100000",
            "ports[3].timeout_ms: expected a whole number <= 99999",
        ),
        (
            "[venue]",
            '[feeds.top]\ndestinations = ["here"]\n[venue]',
            "feeds.top.destinations: 'here' is not HOST:PORT",
        ),
        (
            "[venue]",
            "[simulation.stocks]\nNO = {price = 1}\n[venue]",
            "simulation.stocks: NO is not among the classes",
        ),
        ("[venue]", "[simulation.stocks]\nXYZ = {prize = 1}\n[venue]", "did you mean price?"),
    ],
)
def test_mistake_is_explained(tmp_path, old, new, complaint):
    path = tmp_path / "venue.toml"
    assert old in CONFIG
    path.write_text(CONFIG.replace(old, new, 1))

    with pytest.raises(ConfigError) as raised:
        load_config(path)

    assert str(raised.value).startswith(f"{path}: ")
    assert complaint in str(raised.value)


def test_bad_password_is_not_repeated():
    with pytest.raises(ConfigError, match="password: must be at most 64") as raised:
        parse_config(CONFIG.replace('"secret"', '"much too secret"'))

    assert "too secret" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_loads_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "venue.toml").write_bytes(CONFIG.replace("\n", "\r\n").encode(encoding))

    assert load_config(tmp_path / "venue.toml") == parse_config(CONFIG)


@pytest.mark.parametrize(
    ("today", "days"),
    [
        (date(2027, 1, 4), [(1, 8), (1, 15), (2, 19)]),
        (date(2027, 1, 15), [(1, 15), (1, 22), (2, 19)]),
        (date(2027, 1, 16), [(1, 22), (1, 29), (2, 19), (3, 19)]),
    ],
)
def test_demo_expirations_follow_the_date(today, days):
    acme = make_listing(read_config(None), today).classes[0]

    assert [(day.month, day.day) for day in acme.expirations] == days


def test_expired_series_are_not_listed(tmp_path):
    config = parse_config(CONFIG)

    listing = make_listing(config, date(2027, 1, 16))

    assert [len(each.expirations) for each in listing.classes] == [0, 0, 1]
    too_late = parse_config(CONFIG.replace("2027-01-04", "2027-03-01"))
    with pytest.raises(ConfigError, match="every expiration is before 2027-03-01"):
        start_session(tmp_path, too_late, date(2027, 3, 1))
