"""Who may operate the venue, and where secrets must not show."""

import http.client
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs
from typer.testing import CliRunner

from exchange.access import ensure_secret
from exchange.config.checks import ConfigError
from exchange.config.credentials import PasswordHash
from exchange.config.schema import Network, Port
from exchange.logs import StorageError
from strikebook import Venue
from strikebook.cli import app
from strikebook.exposure import refuse_exposed_demo_logins
from strikebook.settings import read_config
from strikebook.venue import VenueError
from support.market import CONFIG
from support.running import PATIENCE, XYZ_CALL, RunningVenue, wait_until

SECRET = "the-secret-of-this-venue"
GIVEN_TOKEN = "a-token-from-the-environment"
PASSWORD = "Zq7xW9kP2m"
WRONG_PASSWORD = "Yy3nB8vT5c"


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


# The secrets' files.


def test_secret_is_made_once_for_its_owner_alone(tmp_path):
    path = tmp_path / "new" / "link.secret"

    with ThreadPoolExecutor(8) as pool:
        secrets = set(pool.map(ensure_secret, [path] * 8))

    assert secrets == {path.read_text().strip()}
    assert mode(path) == 0o600
    assert ensure_secret(tmp_path / "another") not in secrets


def test_secret_that_others_could_read_is_closed_and_reported(tmp_path):
    path = tmp_path / "ops.token"
    path.write_text(f"{SECRET}\r\n")
    path.chmod(0o644)

    with capture_logs() as logs:
        assert ensure_secret(path) == SECRET

    assert mode(path) == 0o600
    assert [(line["log_level"], line["file"]) for line in logs] == [("warning", str(path))]


def test_weak_secret_is_refused_without_being_quoted(tmp_path):
    (tmp_path / "ops.token").write_text("hunter2")

    with pytest.raises(StorageError, match=r"ops\.token: must hold 16 to 256") as refusal:
        ensure_secret(tmp_path / "ops.token")

    assert "hunter2" not in str(refusal.value)


# The demo's passwords.


def on(host, **login):
    port = Port(**{"protocol": "otto", "user": "MINE", "firms": ("MINE",)} | login)
    return replace(read_config(None), network=Network(host), ports=(port,))


@pytest.mark.parametrize(
    "login",
    [
        {"password": "demo"},
        {"password": "DEMO"},
        {"password_env": "A_PASSWORD"},
        {"password_hash": str(PasswordHash.of("demo", is_for_fix=False, cost=10))},
        {"protocol": "fix", "user": "DEMO"},  # The demo's FIX login has no password.
    ],
    ids=["plain", "capitals", "variable", "hash", "fix"],
)
def test_demo_logins_stay_on_loopback(login, monkeypatch):
    monkeypatch.setenv("A_PASSWORD", "demo")

    for host in ("127.0.0.1", "127.0.7.1", "localhost"):
        refuse_exposed_demo_logins(on(host, **login))
    for host in ("0.0.0.0", "", "192.0.2.1"):
        with pytest.raises(ConfigError, match=r"log in as (otto MINE|fix DEMO)\. "):
            refuse_exposed_demo_logins(on(host, **login))


def test_own_passwords_may_listen_anywhere():
    refuse_exposed_demo_logins(on("0.0.0.0", password=PASSWORD))
    refuse_exposed_demo_logins(on("0.0.0.0", protocol="fix", user="DEMO", password=PASSWORD))


@pytest.mark.parametrize("command", [["up"], ["serve", "otto"]], ids=["up", "serve"])
def test_flag_or_its_variable_lets_the_demo_listen_anywhere(command, monkeypatch, tmp_path):
    def bind(*_):
        raise InterruptedError  # The check has been passed, and nothing need listen.

    def outcome(*flags, **variables):
        words = [*command, "--host", "0.0.0.0", "--data-dir", str(tmp_path), *flags]
        return type(CliRunner().invoke(app, words, env=variables).exception)

    monkeypatch.setattr("strikebook.processes.supervisor.bind", bind)
    monkeypatch.setattr("strikebook.endpoints.bind", bind)

    assert outcome() is ConfigError
    assert outcome(STRIKEBOOK_ALLOW_DEMO_PASSWORDS="0") is ConfigError
    assert outcome(STRIKEBOOK_ALLOW_DEMO_PASSWORDS="1") is InterruptedError
    assert outcome("--allow-demo-passwords") is InterruptedError


# A whole venue.


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    venue = RunningVenue(tmp_path_factory.mktemp("guarded"))
    venue.config = CONFIG.replace('"secret"', f'"{PASSWORD}"')
    venue.environment["STRIKEBOOK_TOKEN"] = GIVEN_TOKEN
    try:
        venue.start()
        wait_until(lambda: "Try, in another terminal" in venue.log, "the banner")
        venue.token = (venue.data_dir / "ops.token").read_text().strip()
        yield venue
    finally:
        venue.clean_up()


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("STRIKEBOOK_TOKEN", raising=False)


def call(venue, method, path, authorization=None):
    headers = {} if authorization is None else {"Authorization": authorization}
    with closing(http.client.HTTPConnection(*venue.endpoints["http"])) as connection:
        body = '{"underlying": "XYZ"}' if method == "POST" else None
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.getheader("WWW-Authenticate")


def test_operations_and_unknown_routes_need_a_token(guarded):
    token = guarded.token
    for wrong in (None, "Bearer", "Bearer \xe9", f"Bearer {token[:-1]}", f"Basic {token}", token):
        for route in ("POST /ops/halt", "GET /status", "GET /other"):
            assert call(guarded, *route.split(), wrong) == (401, "Bearer")
        assert call(guarded, "GET", "/health", wrong) == (200, None)

    assert guarded.handle.status()["halted"] == []
    assert call(guarded, "GET", "/status", f"Bearer {token}") == (200, None)
    assert call(guarded, "GET", "/status", f"bearer {GIVEN_TOKEN}") == (200, None)
    assert {mode(guarded.data_dir / name) for name in ("ops.token", "link.secret")} == {0o600}


def test_client_without_the_data_directory_is_told_what_to_do(guarded, monkeypatch, tmp_path):
    endpoints = guarded.handle.endpoints
    (tmp_path / "ops.token").mkdir()  # Unreadable even for root.

    with pytest.raises(VenueError, match="need the venue's token: set STRIKEBOOK_TOKEN"):
        Venue(endpoints).status()
    with pytest.raises(VenueError, match=r"ops\.token: cannot be read: .*\nset STRIKEBOOK_TOKEN"):
        Venue(endpoints, tmp_path).status()
    for token, complaint in [
        ("the-token-of-another-venue", "refuses the token in STRIKEBOOK_TOKEN"),
        ("two\nlines of a bad paste", "STRIKEBOOK_TOKEN must be 16 to 256"),
    ]:
        monkeypatch.setenv("STRIKEBOOK_TOKEN", token)
        with pytest.raises(VenueError, match=complaint):
            guarded.handle.status()

    assert Venue(endpoints, token=guarded.token).status()["halted"] == []
    monkeypatch.setenv("STRIKEBOOK_TOKEN", GIVEN_TOKEN)
    assert Venue(endpoints).status()["halted"] == []


def arguments_of(venue):
    pids = ",".join(map(str, [venue.process.pid, *venue.endpoints["pids"].values()]))
    return subprocess.check_output(["ps", "-ww", "-o", "args=", "-p", pids])


async def test_no_secret_shows_in_logs_files_or_arguments(guarded):
    async with guarded.handle.otto() as broker:
        await broker.buy(XYZ_CALL, 1, "1.00")
    with pytest.raises(Exception, match="wrong user or password"):
        async with guarded.handle.otto(password=WRONG_PASSWORD):
            pass
    with socket.create_connection(guarded.endpoints["http"], PATIENCE) as clumsy:
        clumsy.sendall(f"GET /status HTTP/1.1\r\nBearer {guarded.token}\r\n\r\n".encode())
        assert b" 400 " in clumsy.recv(1000)
    guarded.handle.operate("fast", underlying="XYZ", on=True)
    places = {"log": guarded.log.encode(), "arguments": arguments_of(guarded)}
    for path in guarded.data_dir.rglob("*"):
        with suppress(FileNotFoundError, IsADirectoryError):
            places[str(path.relative_to(guarded.data_dir))] = path.read_bytes()

    def holders(secret):
        return [name for name, text in places.items() if secret.upper().encode() in text.upper()]

    assert {"log", "arguments"} <= set(holders("strikebook"))
    assert "endpoints.json" in places
    assert holders(guarded.token) == ["ops.token"]
    assert holders(places["link.secret"].decode().strip()) == ["link.secret"]
    assert [holders(secret) for secret in (GIVEN_TOKEN, PASSWORD, WRONG_PASSWORD)] == [[]] * 3
