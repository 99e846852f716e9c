"""Who may link to the core: the handshake, and each end of a link."""

import asyncio
import hashlib
import hmac
from contextlib import asynccontextmanager, closing, suppress

import pytest
from structlog.testing import capture_logs

from exchange import events
from exchange.commands import Command, Gateway, Kind
from exchange.handshake import Handshake, HandshakeError, Role
from exchange.server.link import GatewayLink
from gateways import link as gateway_link
from gateways.link import CoreLink, LinkListener
from support.market import configured
from support.running import PATIENCE
from support.server import OperationsLink, core_server

SECRET = "the-secret-of-this-venue"
HELLO = Command(Kind.HELLO, Gateway.HTTP, payload=b'{"incarnation": "1"}').encode()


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
    with core_server(tmp_path) as server:
        yield server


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


async def test_gateway_whose_greeting_brings_the_next_day_is_known_in_it(tmp_path):
    """Otherwise its next greeting would pass for a new life's, and commands could run twice."""
    with core_server(tmp_path, configured(venue='hours = "exchange"\nclock = "manual"')) as server:
        a_day = Command(Kind.OPERATION, payload=b'{"verb": "advance", "seconds": 86400}')
        server.take_commands(a_day.encode())

        OperationsLink(server)

        assert server.sequencer.folder.name == "0002-2027-01-05"
        assert server.sequencer.core.gateways[Gateway.HTTP].incarnation == "first life"
