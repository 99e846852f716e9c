"""Who may operate the venue, who may link to its core, and where secrets must not show."""

import asyncio
import hashlib
import hmac
import http.client
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from datetime import date

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs
from typer.testing import CliRunner

from exchange import events
from exchange.access import ensure_secret
from exchange.commands import Command, Gateway, Kind
from exchange.config.checks import ConfigError
from exchange.config.credentials import PasswordHash
from exchange.config.loading import parse_config
from exchange.config.schema import Network, Port
from exchange.handshake import Handshake, HandshakeError, Role
from exchange.logs import StorageError
from exchange.sequencer.sessions import start_session
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.server import CoreServer
from gateways import link as gateway_link
from gateways.link import CoreLink, LinkListener
from protocols.feeds import STREAMS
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
HELLO = Command(Kind.HELLO, Gateway.HTTP, payload=b'{"incarnation": "1"}').encode()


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


# The handshake.


def challenged(core_secret=SECRET, gateway_secret=SECRET):
    """Both ends, each having read the other's challenge."""
    core, gateway = Handshake(Role.CORE, core_secret), Handshake(Role.GATEWAY, gateway_secret)
    to_gateway, to_core = core.take_output(), gateway.take_output()
    core.receive(to_core)
    gateway.receive(to_gateway)
    return core, gateway


def test_handshake_is_as_documented_however_it_is_split():
    core, nonce = Handshake(Role.CORE, SECRET), bytes(range(32))
    challenge = core.take_output()
    answer = hmac.new(SECRET.encode(), b"gateway" + nonce + challenge[8:], hashlib.sha256).digest()

    for byte in b"SBLINK\0\2" + nonce + answer[:-1]:
        assert (core.receive(bytes([byte])), core.is_done) == (b"", False)

    assert (core.receive(answer[-1:] + b"a command"), core.is_done) == (b"a command", True)
    assert (len(challenge), challenge[:8]) == (40, b"SBLINK\0\2")
    assert core.take_output() == hmac.digest(
        SECRET.encode(), b"core" + challenge[8:] + nonce, "sha256"
    )


def test_both_ends_notice_another_secret():
    core, gateway = challenged(gateway_secret="the-secret-of-another-venue")

    for end, other in ((core, gateway), (gateway, core)):
        with pytest.raises(HandshakeError, match="another link secret"):
            end.receive(other.take_output())


def test_recorded_handshake_does_not_serve_twice():
    core, gateway = Handshake(Role.CORE, SECRET), Handshake(Role.GATEWAY, SECRET)
    gateway.receive(core.take_output())
    recorded = gateway.take_output()
    core.receive(recorded)
    assert core.is_done

    with pytest.raises(HandshakeError):
        Handshake(Role.CORE, SECRET).receive(recorded)


def test_echo_of_the_cores_own_words_proves_nothing():
    core = Handshake(Role.CORE, SECRET)
    core.receive(core.take_output())

    with pytest.raises(HandshakeError):
        core.receive(core.take_output())


@pytest.mark.parametrize(
    ("opening", "complaint"),
    [(b"G", "does not speak the link protocol"), (b"SBLINK\0\7" + bytes(32), "version is 7")],
)
def test_other_protocols_and_versions_are_named(opening, complaint):
    with pytest.raises(HandshakeError, match=complaint):
        Handshake(Role.CORE, SECRET).receive(opening)


# The core's end of a link.


class Wire:
    """A transport that keeps what is written to it."""

    def __init__(self, server):
        self.sent, self.is_cut = b"", False
        self.link = GatewayLink(server)
        self.link.connection_made(self)

    def write(self, data):
        self.sent += data

    def abort(self):
        self.is_cut = True

    def is_closing(self):
        return self.is_cut

    def get_write_buffer_size(self):
        return 0

    def get_extra_info(self, name):
        return ("127.0.0.1", 1)

    def greet(self, secret):
        """Return the kinds of event that the core answers with."""
        gateway = Handshake(Role.GATEWAY, secret)
        gateway.receive(self.sent)
        self.link.data_received(gateway.take_output() + HELLO)
        return [kind for kind, _, _ in events.EventReader().read(self.sent[72:])]


@pytest.fixture
async def core(tmp_path):
    config = parse_config(CONFIG)
    publishers = []
    for stream in STREAMS:
        join = socket.socket(type=socket.SOCK_DGRAM)
        join.bind(("127.0.0.1", 0))
        publishers.append(Publisher(stream, join, config.feeds))
    with closing(start_session(tmp_path, config, date(2027, 1, 4))) as sequencer:
        yield CoreServer(config, tmp_path, sequencer, publishers, lock=-1)
    for publisher in publishers:
        publisher.close()


async def test_core_welcomes_only_the_holder_of_its_secret(core, tmp_path):
    hasty, foreign, own = Wire(core), Wire(core), Wire(core)

    hasty.link.data_received(HELLO)

    assert foreign.greet("the-secret-of-another-venue") == []
    assert own.greet((tmp_path / "link.secret").read_text().strip()) == [events.Kind.WELCOME]
    assert [wire.is_cut for wire in (hasty, foreign, own)] == [True, True, False]


async def test_trickling_does_not_prolong_a_handshake(core):
    wire = Wire(core)
    for tick, byte in enumerate(b"SBLINK\0\2" + bytes(22)):  # 3 s are 30 ticks.
        core.tick(tick / 10)
        wire.link.data_received(bytes([byte]))
    assert not wire.is_cut

    core.tick(3.0)

    assert wire.is_cut


async def test_crowd_of_strangers_is_bounded_and_keeps_no_gateway_out(core):
    with capture_logs() as logs:
        crowd = [Wire(core) for _ in range(100)]
        own = Wire(core)
        assert own.greet(core.link_secret) == [events.Kind.WELCOME]
        assert [wire.is_cut for wire in crowd] == [True] * 37 + [False] * 63  # And `own`: 64.
        for _ in range(100):
            Wire(core)

    assert not own.is_cut
    assert [line["event"] for line in logs] == ["refusing a link"]


# The gateway's end.


@asynccontextmanager
async def gateway_dialling(answer, data_dir):
    """A gateway, and a server in the core's place. Yields all that the first connection sent."""
    heard = asyncio.get_running_loop().create_future()

    async def serve(reader, writer):
        with closing(writer):
            challenge = await reader.readexactly(40)
            writer.write(answer(challenge))
            rest = await reader.read()
            if not heard.done():
                heard.set_result(challenge + rest)

    async def run():
        async with link.running(LinkListener()):
            pass

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        link = CoreLink(Gateway.OTTO, server.sockets[0].getsockname(), data_dir)
        link.submit(Kind.REQUESTS, 1, b"a member's order")
        running = asyncio.create_task(run())
        try:
            yield link, await asyncio.wait_for(heard, PATIENCE)
        finally:
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running


async def test_gateway_neither_tells_nor_believes_another_venues_core(tmp_path):
    def answer(challenge):
        core = Handshake(Role.CORE, "the-secret-of-another-venue")
        core.receive(challenge)
        return core.take_output() + events.encode(events.Kind.DONE, 1)

    with capture_logs() as logs:
        async with gateway_dialling(answer, tmp_path) as (link, heard):
            assert (len(heard), link.is_up, link.last_done) == (72, False, 0)

    assert "another link secret" in logs[0]["why"]


async def test_gateway_hangs_up_on_a_silent_core(tmp_path, monkeypatch):
    monkeypatch.setattr(gateway_link, "HANDSHAKE_SECONDS", 0.05)

    async with gateway_dialling(lambda challenge: b"", tmp_path) as (_, heard):
        assert len(heard) == 40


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
