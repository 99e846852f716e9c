"""A feed's two lines and their faults: a real publisher on loopback, in the test's own loop."""

import asyncio
import json
import socket
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.config.schema import Feed, Feeds
from exchange.faults import DelayPackets, Drop, Duplicate, Reorder, decode_request
from exchange.server import line_faults
from exchange.server.publisher import Publisher
from protocols.mold.lines import LineSubscribers
from support.gateway import until
from support.market import CONFIG

HEARTBEAT = 0


class Lines:
    """Each packet holds one message, and is known by its number."""

    def __init__(self, stack):
        join, *self._ends = (
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(3)
        )
        for each in (join, *self._ends):
            each.bind(("127.0.0.1", 0))
            each.setblocking(False)
        a, b = (("{}:{}".format(*end.getsockname()),) for end in self._ends)
        self.publisher = Publisher("top", join, Feeds(top=Feed(a, b)))
        stack.callback(self.publisher.close)
        self._log = SimpleNamespace(messages=0)
        self.publisher.follow("SESSION001", self._log)
        self.a, self.b = [], []

    def set(self, kind, **terms):
        self.publisher.set_fault(kind(**{"stream": "top", "seed": 1} | terms))

    def publish(self, packets):
        for _ in range(packets):
            self._log.messages += 1
            self.publisher.publish(b"\0\1x")
            self.read()

    def beat(self):
        self.publisher.tick(float("inf"))
        self.read()

    def read(self):
        for end, heard in zip(self._ends, (self.a, self.b), strict=True):
            try:
                while packet := end.recv(100):
                    heard.append(int.from_bytes(packet[10:18]) if packet[20:] else HEARTBEAT)
            except BlockingIOError:
                pass
        return self.a, self.b


@pytest.fixture
async def make_lines():
    with ExitStack() as stack:
        yield lambda: Lines(stack)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [(Drop, [3, 4, 5]), (Duplicate, [1, 1, 2, 2, 3, 4, 5]), (Reorder, [2, 1, 4, 3, 5])],
)
async def test_fault_takes_the_next_packets_of_its_line_alone(make_lines, kind, expected):
    lines = make_lines()
    lines.set(kind, line="A", count=2)

    lines.publish(5)

    assert lines.read() == (expected, [1, 2, 3, 4, 5])
    assert lines.publisher.faults == []


async def test_delayed_packets_are_overtaken_and_come_in_their_order(make_lines):
    lines = make_lines()
    lines.set(DelayPackets, line="B", count=2, ms=20)

    lines.publish(3)

    assert lines.read() == ([1, 2, 3], [3])
    await until(lambda: lines.read()[1] == [3, 1, 2])


async def test_only_a_dead_line_loses_heartbeats(make_lines):
    lines = make_lines()
    lines.set(Drop, line="A")
    lines.set(Drop, line="B", count=1)

    lines.beat()
    lines.publish(2)

    assert lines.read() == ([], [HEARTBEAT, 2])


async def test_chances_follow_the_seed_and_differ_by_line(make_lines):
    def survivors(seed, beats):
        lines = make_lines()
        lines.set(Drop, probability=0.25, seed=seed)
        for _ in range(4):
            lines.publish(100)
            if beats:
                lines.beat()
        return [[number for number in line if number != HEARTBEAT] for line in lines.read()]

    a, b = survivors(7, beats=False)

    assert survivors(7, beats=True) == [a, b]
    assert a != b
    assert survivors(8, beats=False)[0] != a
    assert 265 <= len(a) <= 335  # 300, within four standard deviations of 8.7.


async def test_delay_is_bounded_and_nothing_outlasts_a_clear_or_a_session(make_lines, monkeypatch):
    monkeypatch.setattr(line_faults, "MAX_DELAYED", 3)
    lines = make_lines()
    lines.set(DelayPackets, line="A", ms=10_000)
    lines.publish(5)
    assert lines.a == [1, 2]

    lines.publisher.clear_faults()
    assert lines.read()[0] == [1, 2, 3, 4, 5]

    lines.set(Reorder, line="A")
    lines.publish(1)
    assert lines.a[5:] == []
    lines.publisher.follow("SESSION002", SimpleNamespace(messages=0))
    await asyncio.sleep(0)
    assert lines.read()[0][5:] == [6]


def test_one_cookie_joins_either_line_and_leaves_both():
    subscribers, source = LineSubscribers(b"secret", 1), ("127.0.0.1", 5)

    def joined():
        return [line for line, each in subscribers.of.items() if source in each.leases]

    cookie = subscribers.receive(b"B" + bytes(16), source, 0)[1:]
    assert joined() == []
    subscribers.receive(b"B" + cookie, source, 0)
    assert joined() == ["B"]
    subscribers.receive(b"J" + cookie, source, 0)
    assert joined() == ["A", "B"]
    subscribers.receive(b"L" + cookie, source, 0)
    assert joined() == []


def test_lines_may_not_share_a_destination():
    table = '[feeds.top]\ndestinations = ["127.0.0.1:9"]\nb_destinations = ["127.0.0.1:9"]'
    with pytest.raises(ConfigError, match=r"127\.0\.0\.1:9"):
        parse_config(f"{CONFIG}\n{table}")


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"fault": "drop", "stream": "tip"}, "there is no stream 'tip'; try top"),
        ({"fault": "drop", "stream": "top", "probability": 5}, "probability"),
        ({"fault": "drop", "stream": "top", "line": "C"}, "line"),
        ({"fault": "drop", "stream": "top", "ms": 5}, "unknown field `ms`"),
        ({"fault": "delay", "stream": "top"}, "missing required field `ms`"),
        ({"fault": "gap", "protocol": "otto", "user": "A"}, "protocol"),
        ({"fault": "clear", "stream": "top", "user": "A"}, "not both"),
    ],
)
def test_bad_request_names_its_cause(request_, cause):
    with pytest.raises(ValueError, match=cause):
        decode_request(json.dumps(request_).encode())
