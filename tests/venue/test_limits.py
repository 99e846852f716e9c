"""No client can hurt another. The gateways run in this process; test_credentials has a venue."""

import asyncio
import select
import socket
import time

import pytest

from gateways import admission, connection
from gateways.admission import FailedLogins
from protocols.soup import session
from support.gateway import PATIENCE, packet, serving, until

SECOND = 10**9
BARRED = b"+too many failed logins from this address; wait a minute"


def can_bind(address):
    try:
        socket.create_server((address, 0)).close()
    except OSError:
        return False
    return True


two_addresses = pytest.mark.skipif(not can_bind("127.0.0.2"), reason="one loopback address only")


def numbered(count, size=47):
    return [b"%*d" % (size, number) for number in range(count)]


def unsequenced(messages):
    return b"".join(packet(b"U", message) for message in messages)


# ---- connections and logins


async def test_port_takes_no_more_connections_than_its_limit_until_one_leaves(tmp_path):
    async with serving(tmp_path, connections_per_port=2) as bench:
        first, _ = await bench.member("A"), await bench.member("A")

        assert await bench.try_login("A") == b"+the port has its limit of 2 connections"
        assert await bench.try_login("B") == b"A"

        first.writer.close()
        await until(lambda: bench.core.logged_off)
        assert await bench.try_login("A") == b"A"


async def test_full_gateway_still_takes_each_ports_first_connection(tmp_path):
    async with serving(tmp_path, connections=2) as bench:
        answers = [await bench.try_login(user) for user in "AAABB"]

    full = b"+the gateway has its limit of 2 connections"
    assert answers == [b"A", b"A", full, b"A", full]


@two_addresses
async def test_idle_connections_crowd_out_only_each_other(tmp_path):
    async with serving(tmp_path, connections=1) as bench:  # So 64 may wait.
        member = await bench.member("A")
        slow_member = await bench.connect()
        idlers = [await bench.connect("127.0.0.2") for _ in range(70)]

        farewells = [await idler.read() for idler in idlers[:7]]

        assert farewells == [b"+too many connections are waiting to log in"] * 7
        assert await slow_member.log_in("B") == b"A"
        assert await idlers[7].log_in("C") == b"A"
        member.writer.write(unsequenced([b"still here"]))
        await until(lambda: bench.core.requests(1) == [b"still here"])


async def test_chatter_does_not_put_off_the_time_to_log_in(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "LOGIN_TIMEOUT_MS", 50)
    async with serving(tmp_path) as bench:
        client = await bench.connect()
        farewell = asyncio.create_task(client.read())
        while not (await asyncio.wait([farewell], timeout=0.02))[0]:
            client.writer.write(packet(b"+", b"hello"))

    assert farewell.result() == b"+no login for 50 ms"


async def test_login_must_come_within_32_kb(tmp_path):
    async with serving(tmp_path) as bench:
        client = await bench.connect()
        client.writer.write(packet(b"+", bytes(1021)) * 32)

        assert await client.read() == b"+no login in the first 32768 bytes"


@two_addresses
async def test_failed_logins_bar_the_address_and_not_the_member(tmp_path):
    async with serving(tmp_path, failed_logins=3) as bench:
        assert await bench.try_login("B", source="127.0.0.2") == b"A"
        guesses = [("A", "one"), ("NOBODY", "two"), ("C", "three"), ("A", "secret")]

        answers = [await bench.try_login(*guess, "127.0.0.2") for guess in guesses]

        assert answers == [b"JA", b"JA", b"JA", BARRED]
        assert await bench.try_login("A") == b"A"
        assert await bench.try_login("B", source="127.0.0.2") == b"A"  # It was there before.


async def test_failed_fix_logons_are_barred_too(tmp_path):
    async with serving(tmp_path, "fix", failed_logins=2) as bench:
        passwords = ("one", "two", "a-long-secret")
        answers = [await (await bench.connect()).log_on("FB", each) for each in passwords]

    assert answers == [b"5", b"5", b""]


def test_bar_lifts_a_minute_after_the_oldest_failure_that_counts():
    failures = FailedLogins(per_minute=2)
    failures.succeeded("here", "A")
    for seconds in (0, 10, 20):
        failures.failed("here", "A", seconds * SECOND)

    assert [failures.bars("here", "A", at * SECOND) for at in (20, 69, 70)] == [True, True, False]


def test_only_so_many_addresses_are_remembered(monkeypatch):
    monkeypatch.setattr(admission, "MAX_ADDRESSES", 2)
    failures = FailedLogins(per_minute=1)
    for address in "abac":
        failures.failed(address, "A", 0)

    assert [failures.bars(address, "A", 0) for address in "abc"] == [True, False, True]


# ---- floods


async def test_flood_is_slowed_and_loses_nothing(tmp_path):
    async with serving(tmp_path, messages_per_second=8000) as bench:
        started = time.monotonic()
        flooder = await bench.member("A")
        flood = numbered(12_000)

        flooder.writer.write(unsequenced(flood) + packet(b"O"))

        await until(lambda: bench.core.logged_off)
        assert bench.core.requests(1) == flood
        # 8,000 were saved up, and the last slice of 160 is paid for afterwards.
        assert time.monotonic() - started > (12_000 - 8000 - 160) / 8000


async def test_connections_of_a_port_share_its_rate_and_take_turns(tmp_path):
    async with serving(tmp_path, messages_per_second=100) as bench:
        flooder, colleague, other = [await bench.member(user) for user in "AAB"]
        flooder.writer.write(unsequenced(numbered(5000)))
        await until(lambda: len(bench.core.requests(1)) >= 100)

        other.writer.write(unsequenced(numbered(100)))
        await until(lambda: len(bench.core.requests(3)) == 100)
        colleague.writer.write(unsequenced(numbered(30)))
        started, before = time.monotonic(), len(bench.core.requests(1))
        await until(lambda: len(bench.core.requests(2)) == 30)

        assert time.monotonic() - started > 0.25
        assert 20 <= len(bench.core.requests(1)) - before < 1000


async def test_fix_session_messages_count_towards_the_rate(tmp_path):
    async with serving(tmp_path, "fix", messages_per_second=1000) as bench:
        started, client = time.monotonic(), await bench.connect()
        assert await client.log_on("FA") == b"A"

        for number in range(2, 1302):
            client.send_fix("0", number, "FA")
        client.send_fix("1|112=LAST", 1302, "FA")

        await client.reader.readuntil(b"112=LAST")
        assert time.monotonic() - started > 0.25


async def test_flood_waits_for_a_slow_core_in_nobodys_way_and_is_not_taken_for_silent(tmp_path):
    async with serving(tmp_path) as bench:
        flooder, other = await bench.member("A", timeout="  200"), await bench.member("B")
        bench.core.is_stalled = bench.core.is_congested = True
        flood = numbered(8000)
        flooder.writer.write(unsequenced(flood))
        await until(lambda: bench.core.requests(1))

        other.writer.write(unsequenced([b"next"]))
        await until(lambda: bench.core.requests(2))
        assert len(bench.core.requests(1)) * 50 <= 8192

        bench.core.is_congested = False
        bench.gateway.settled()
        await asyncio.sleep(0.4)  # Twice the flooder's timeout.
        assert 32_768 <= len(bench.core.requests(1)) * 50 <= 32_768 + 8192
        assert bench.core.logged_off == []

        bench.core.resume()
        await until(lambda: bench.core.logged_off)  # Now it is silent.
        assert bench.core.requests(1) == flood


async def test_paused_client_that_has_gone_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr("protocols.soup.packets.HEARTBEAT_INTERVAL_MS", 20)
    async with serving(tmp_path) as bench:
        flooder = await bench.member("A", timeout="99999")
        bench.core.is_stalled = True
        flooder.writer.write(unsequenced(numbered(2000)))
        await until(lambda: len(bench.core.requests(1)) * 50 >= 32_768)

        flooder.writer.close()

        await until(lambda: bench.core.logged_off == [1])


async def test_heartbeat_that_waits_in_the_socket_is_not_silence(tmp_path, monkeypatch):
    """A stall can end so near the deadline that the timer does not look late."""
    async with serving(tmp_path) as bench:
        client = await bench.member("A", timeout="99999")
        await asyncio.sleep(0)
        later = time.monotonic_ns() + 100 * SECOND
        monkeypatch.setattr(connection, "monotonic_ns", lambda: later)

        client.writer.write(packet(b"R"))
        stalled = bench.gateway.connections[1]
        assert select.select([stalled._transport.get_extra_info("socket")], [], [], PATIENCE)[0]
        stalled._wake(later)

        assert bench.core.logged_off == []


async def test_client_that_never_reads_is_dropped_and_recovers_everything(tmp_path, monkeypatch):
    async with serving(tmp_path) as bench:
        sleeper, _ = await bench.member("A"), await bench.member("B")
        sleeper.writer.transport.pause_reading()
        stream = numbered(400, size=50_000)  # More than the sockets hold.
        with monkeypatch.context() as patch:
            patch.setattr(connection, "MAX_STALL_SECONDS", 0.05)
            for message in stream:
                bench.publish(0, packet(b"S", message))

        await until(lambda: bench.core.logged_off == [1])

        again = await bench.member("A", sequence=1)
        assert [(await again.read())[1:] for _ in stream] == stream
