"""Faults of logins and connections, in a gateway of the test's own and on the running venue."""

import asyncio
import json
import time
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from exchange import events
from exchange.commands import Gateway
from exchange.config import schema
from exchange.config.loading import parse_config
from exchange.faults import NOT_ENABLED
from exchange.server.faults import FaultDesk
from gateways.connection import WRITE_BUFFER
from gateways.http.faults import Faults
from protocols.clients.feed import FeedAddresses, FeedClient
from strikebook.cli import ops
from strikebook.venue import VenueError
from support.fix import order_text, shown
from support.gateway import packet, serving, until
from support.market import CONFIG, FIX_CONFIG
from support.running import XYZ_CALL, wait_until


def ask(bench, fault, **terms):
    answers = []
    bench.core.ask = lambda kind, ticket, payload: answers.append(json.loads(payload))
    if fault != "list":
        terms = {"protocol": "otto", "user": "a"} | terms
    bench.gateway.event(events.Kind.FAULT, 1, json.dumps({"fault": fault} | terms).encode())
    return answers[0]["details"]["faults"] if answers[0]["done"] else answers[0]["message"]


async def test_cut_ends_one_connection_or_all_of_a_login_without_a_word(tmp_path):
    async with serving(tmp_path) as bench:
        first, second, _, _ = [await bench.member(user) for user in "AAAB"]

        assert ask(bench, "cut", connection=4) == "A has no otto connection 4; it has 1, 2, 3"
        ask(bench, "cut", connection=2)
        assert (bench.core.logged_off, await second.read()) == ([2], b"")
        ask(bench, "cut")
        assert (bench.core.logged_off, await first.read()) == ([2, 1, 3], b"")
        assert ask(bench, "cut") == "A is not connected to otto"
        assert ask(bench, "cut", user="Z").startswith("there is no otto login 'Z'; the users are A")


async def test_stall_passes_nothing_costs_bounded_memory_and_loses_nothing(tmp_path):
    async with serving(tmp_path) as bench:
        stalled, other = await bench.member("A"), await bench.member("B")
        made = ask(bench, "stall")
        stalled.writer.write(packet(b"U", b"held"))
        other.writer.write(packet(b"U", b"free"))
        messages = [b"%050000d" % number for number in range(20)]
        for message in messages:
            bench.publish(0, packet(b"S", message))
        await until(lambda: bench.core.requests(2) == [b"free"])

        assert bench.core.requests(1) == []
        assert WRITE_BUFFER < bench.gateway.connections[1].holdup.size < WRITE_BUFFER + 50_010
        assert ask(bench, "list") == made == ask(bench, "clear")
        assert made == [{"fault": "stall", "protocol": "otto", "user": "A", "connection": 1}]
        assert [(await stalled.read())[1:] for _ in messages] == messages
        await until(lambda: bench.core.requests(1) == [b"held"])

        ask(bench, "stall", ms=20)
        bench.publish(0, packet(b"S", b"after"))
        assert await stalled.read() == b"Safter"
        assert (ask(bench, "list"), bench.gateway.connections[1].holdup) == ([], None)


async def test_heartbeats_do_not_get_through_a_stall(tmp_path):
    async with serving(tmp_path) as bench:
        client = await bench.member("A", timeout="00200")
        ask(bench, "stall")
        client.writer.write(packet(b"R"))

        await until(lambda: bench.core.logged_off == [1])


async def test_acknowledgements_are_late_in_order_and_on_later_connections(tmp_path):
    async with serving(tmp_path) as bench:
        ask(bench, "delay-acks", ms=60)
        began = time.monotonic()
        client = await bench.member("A")
        assert time.monotonic() - began >= 0.055

        bench.publish(0, packet(b"S", b"1"))
        ask(bench, "delay-acks", ms=1)
        bench.publish(0, packet(b"S", b"2"))
        assert [await client.read(), await client.read()] == [b"S1", b"S2"]

        ask(bench, "delay-acks", ms=10_000)
        bench.publish(0, packet(b"S", b"3"))
        bench.gateway.hang_up_all("goodbye")
        assert [await client.read(), await client.read()] == [b"S3", b"+goodbye"]


class Link:
    def __init__(self, gateway):
        self.gateway, self.heard = gateway, []

    def send(self, data):
        self.heard += [json.loads(payload) for *_, payload in events.EventReader().read(data)]


async def test_faults_are_refused_unless_enabled():
    refusal = await Faults(parse_config(CONFIG), None, None).ask("drop", {"stream": "top"})
    http = Link(Gateway.HTTP)
    FaultDesk(schema.Faults(), [], {}).receive(http, 1, b'{"fault": "drop", "stream": "top"}')

    assert refusal.status == 403
    assert [json.loads(refusal.text)] == http.heard == [{"done": False, "message": NOT_ENABLED}]


def test_request_is_answered_though_its_gateway_is_away_or_dies():
    http, otto = Link(Gateway.HTTP), Link(Gateway.OTTO)
    desk = FaultDesk(schema.Faults(enabled=True), [], {Gateway.OTTO: otto})

    desk.receive(http, 1, b'{"fault": "cut", "protocol": "sqf", "user": "A"}')
    desk.receive(http, 2, b'{"fault": "cut", "protocol": "otto", "user": "A"}')
    assert [answer["message"] for answer in http.heard] == ["no sqf gateway is running"]
    desk.link_closed(otto)
    assert http.heard[1]["message"] == "the otto gateway was lost before it answered"


async def test_faults_on_the_running_venue(stopped_venue):
    stopped_venue.config = f"{FIX_CONFIG}\n[faults]\nenabled = true\nseed = 5\n"
    venue = stopped_venue.start()

    def fault(line):
        words = ["--data-dir", str(venue.data_dir), "fault", *line.split()]
        return CliRunner().invoke(ops.app, words, catch_exceptions=False).output.splitlines()

    await _check_lines(venue, fault)
    _check_fix_gaps(venue, fault)

    path = venue.data_dir / "connections" / "fix.json"
    listed = SimpleNamespace(**wait_until(lambda: json.loads(path.read_text())["connections"])[0])
    assert (listed.id, listed.protocol, listed.user) == (1, "fix", "FA")
    assert (listed.source, listed.timeout_ms) == ("127.0.0.1", 45_000)  # 1.5 times HeartBtInt.
    assert all(abs(time.time_ns() - at) < 60e9 for at in (listed.since_ns, listed.last_heard_ns))

    journals = {each: each.stat().st_size for each in venue.data_dir.rglob("journal*")}
    fault("delay depth 50 --line b --probability 0.5")
    fault("delay-acks sqf pmm 30")
    fault("stall fix FA")
    assert fault("list") == [
        "delay stream=depth line=B probability=0.5 seed=5 ms=50",
        "stall protocol=fix user=FA connection=1",
        "delay-acks protocol=sqf user=PMM ms=30",
    ]
    assert fault("clear --user PMM") == ["cleared: delay-acks protocol=sqf user=PMM ms=30"]
    assert len(fault("clear")) == 2
    assert fault("list") == ["no faults"]
    assert journals
    assert journals == {each: each.stat().st_size for each in journals}

    fault("cut fix FA")
    assert "fix-FA" not in venue.handle.status()["connections"]
    with pytest.raises(VenueError, match="FA is not connected to fix"):
        fault("cut fix FA")


async def _check_lines(venue, fault):
    addresses = FeedAddresses(**venue.handle.endpoints.feeds["depth"])
    async with (
        FeedClient("depth", addresses, start="live") as only_a,
        FeedClient("depth", addresses, start="live", lines="AB") as both,
        venue.handle.otto("B") as otto,
        asyncio.timeout(20),
    ):
        fault("drop depth --line A --count 1")
        for price in ("0.10", "0.11"):
            await otto.buy(XYZ_CALL, 1, price)
        assert [await anext(only_a) for _ in "12"] == [await anext(both) for _ in "12"]
        assert (only_a.requests_sent > 0, both.requests_sent) == (True, 0)

        fault("drop depth --count 1")
        for price in ("0.12", "0.13"):
            await otto.buy(XYZ_CALL, 1, price)
        assert [await anext(only_a) for _ in "34"] == [await anext(both) for _ in "34"]
        assert both.requests_sent > 0


def _check_fix_gaps(venue, fault):
    fix = venue.raw_fix("FA").log_on()
    fault("gap fix FA")
    assert shown([fix.ask(order_text("X"))], 34) == ["0|34=3"]
    assert shown([fix.ask("2|7=2|16=2")], 34, 43, 11) == ["8|34=2|43=Y|11=X"]

    fault("gap fix FA --inbound")
    test = fix.ask(order_text("Y"))  # Our fourth message.
    assert shown([test, fix.ask(f"0|112={test[112]}")], 7) == ["1", "2|7=4"]
    fix.number = 4
    again = order_text("Y").replace("D|", "D|43=Y|122=20200101-00:00:00|", 1)
    assert shown([fix.ask(again)], 11, 39) == ["8|11=Y|39=0"]
