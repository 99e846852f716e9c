"""What the recovery services allow a client, over loopback sockets and with no core."""

import asyncio
import socket
from contextlib import AsyncExitStack
from functools import partial

import pytest

from exchange.config.schema import Feeds, Limits
from exchange.events import Welcome
from gateways import connection
from gateways.recovery import RecoveryGateway, connections
from gateways.recovery import gateway as recovery
from gateways.recovery.connections import ReplayConnection, SnapshotConnection
from gateways.recovery.throttle import MAX_ADDRESSES, Throttle
from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.soup import SoupSocket
from protocols.mold.packets import HEADER, Packet
from protocols.soup.packets import LoginRequest
from support.feed_logs import need_holes, write_log

SESSION = "270104TEST"
SECOND = 10**9
WELCOME = Welcome(SESSION, ".", False, 0, [], [])


def tickers(count):
    """Return messages of 1,000 bytes that say their number, each for another series."""
    return [(b"t" + number.to_bytes(14)).ljust(1000) for number in range(1, count + 1)]


def reports(count):
    """The same, but they leave no state."""
    return [b"R" + message[1:] for message in tickers(count)]


async def until(condition):
    for _ in range(8000):
        if condition():
            return
        await asyncio.sleep(0.005)
    raise AssertionError("gave up waiting")


class Services:
    def __init__(self, folder, stack):
        self.folder, self._stack, self.failures = folder, stack, []

    async def start(self, messages, max_log_mb=4096, **limits):
        self.end = write_log(self.folder, "trades", messages)
        settings = Feeds(max_log_mb=max_log_mb), Limits(**limits)
        self.gateway = RecoveryGateway(self.folder, ["trades"], *settings, self.failures.append)
        self._stack.callback(self.gateway.close)
        self.gateway.linked(WELCOME)
        self.replay = await self._listen(ReplayConnection)
        self.snapshot = await self._listen(SnapshotConnection)

    @property
    def history(self):
        return self.gateway.keepers["trades"].history

    def socket(self, kind=socket.SOCK_STREAM, host="127.0.0.1"):
        """Its buffers are small, so that a client that does not read is soon felt."""
        opened = self._stack.enter_context(socket.socket(type=kind))
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 15)
        opened.bind((host, 0))
        return opened

    async def login(self, address, first=1):
        client = await SoupSocket.open(address, LoginRequest("", "", "", first))
        self._stack.callback(client.close)
        return client

    async def _listen(self, kind):
        listener, loop = self.socket(), asyncio.get_running_loop()
        server = await loop.create_server(partial(kind, self.gateway, "trades"), sock=listener)
        self._stack.callback(server.close)
        return listener.getsockname()


@pytest.fixture
async def services(tmp_path):
    async with AsyncExitStack() as stack:
        made = Services(tmp_path, stack)
        yield made
    await asyncio.sleep(0)
    assert made.failures == []


async def read_all(client, into=None):
    messages = [] if into is None else into
    while not (message := (await client.receive())[1]).startswith(b"M"):
        messages.append(message)
    return messages


def test_address_gets_a_seconds_worth_at_once_and_then_the_steady_rate():
    throttle = Throttle(per_second=10)

    def allowed(address, now_ns):
        return sum(throttle.allows(address, now_ns) for _ in range(100))

    assert [allowed("a", 0), allowed("b", 0)] == [10, 10]
    assert allowed("a", SECOND * 3 // 10) == 3
    assert allowed("a", 60 * SECOND) == 10


def test_crowd_of_addresses_neither_grows_the_throttle_nor_frees_a_flooder():
    throttle, flooded = Throttle(per_second=10), 0

    for number in range(3 * MAX_ADDRESSES):
        assert throttle.allows(f"crowd {number}", 0)
        flooded += throttle.allows("flooder", 0)

    assert (flooded, len(throttle)) == (10, MAX_ADDRESSES)


async def test_rerequests_over_the_limit_get_nothing_whatever_their_port(services, monkeypatch):
    monkeypatch.setattr(recovery, "monotonic_ns", lambda: 0)
    await services.start(reports(9), requests_per_second=3)
    server, one, same_address = (services.socket(socket.SOCK_DGRAM) for _ in range(3))
    other = services.socket(socket.SOCK_DGRAM, "127.0.0.2")
    server.settimeout(0.05)
    for number, client in enumerate((one, one, same_address, same_address, one, other), 1):
        client.sendto(HEADER.pack(SESSION.encode(), number, 1), server.getsockname())

    services.gateway.answer_requests("trades", server)

    answered = [Packet.decode(c.recv(2000)).sequence for c in (one, one, same_address, other)]
    assert answered == [1, 2, 3, 6]
    for client in (one, same_address):
        with pytest.raises(BlockingIOError):
            client.recv(2000, socket.MSG_DONTWAIT)


async def test_login_over_the_limit_is_told_so_and_idle_sockets_do_not_count(services):
    await services.start(reports(3), connections=2)
    for _ in range(3):
        services.socket().connect(services.replay)
    first = await services.login(services.snapshot)
    await services.login(services.replay)

    with pytest.raises(LoginRejected, match="all the 2 connections"):
        await services.login(services.replay)

    first.close()
    await until(lambda: len(services.gateway.connections) == 1)
    assert await read_all(await services.login(services.replay)) == reports(3)


async def test_replay_client_that_never_reads_is_not_read_for_and_is_dropped(services, monkeypatch):
    monkeypatch.setattr(connection, "MAX_STALL_SECONDS", 0.1)
    await services.start(reports(5000))
    await services.gateway.keepers["trades"].follower.advance(services.end.size)
    read, starts = services.history.read, []
    monkeypatch.setattr(services.history, "read", lambda at: starts.append(at.size) or read(at))
    deaf = services.socket()
    deaf.connect(services.replay)
    deaf.sendall(LoginRequest("", "", "", 1).encode())

    await until(lambda: starts and not services.gateway.connections)

    assert max(starts) < 1 << 20


@pytest.mark.parametrize(("limit", "count"), [("LEAVING_SECONDS", 1), ("SNAPSHOT_SECONDS", 3000)])
async def test_snapshot_client_cannot_stay_for_ever(services, monkeypatch, limit, count):
    monkeypatch.setattr(connections, limit, 0.05)
    await services.start(tickers(count))
    client = await services.login(services.snapshot)

    await until(lambda: not services.gateway.connections)

    if limit == "LEAVING_SECONDS":
        assert await read_all(client) == tickers(count)
    with pytest.raises(Disconnected, match="is complete" if count == 1 else "not read in 0.05 s"):
        await read_all(client)


async def test_replay_of_what_has_gone_is_told_where_to_start(services, tmp_path):
    need_holes(tmp_path)
    messages = reports(2000)
    await services.start(messages, max_log_mb=1)
    await until(lambda: services.history.reader.size_on_disk <= 1 << 20)
    oldest = services.history.oldest.messages + 1

    with pytest.raises(LoginRejected, match=f"messages before {oldest} are no longer kept"):
        await services.login(services.replay, oldest - 1)
    client = await services.login(services.replay, oldest)

    assert client.login.sequence == oldest
    assert await read_all(client) == messages[oldest - 1 :]


async def test_replay_that_the_cap_overtakes_ends_without_a_gap(services, tmp_path):
    need_holes(tmp_path)
    messages, received = reports(9000), []
    await services.start(messages[:3000], max_log_mb=4)
    slow = await services.login(services.replay)

    write_log(tmp_path, "trades", messages[3000:], services.end)
    await until(lambda: services.history.oldest.messages > 3000)

    with pytest.raises(Disconnected, match="no longer kept"):
        await read_all(slow, received)
    assert received == messages[: len(received)] != []


async def test_lost_snapshots_are_refused_and_return_with_the_cores_new_log(services, tmp_path):
    await services.start([b"t too short"])
    await until(lambda: services.gateway.keepers["trades"].follower.is_lost)
    with pytest.raises(LoginRejected, match="the venue's log says why, and the way out"):
        await services.login(services.snapshot)

    services.history.reader.path.unlink()
    write_log(tmp_path, "trades", tickers(2))
    services.gateway.linked(WELCOME)

    assert await read_all(await services.login(services.snapshot)) == tickers(2)
