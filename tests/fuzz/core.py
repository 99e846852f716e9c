"""Requests and operations through the core. What stops it once would stop every replay too."""

import re
from collections import defaultdict
from copy import deepcopy
from datetime import timedelta
from functools import cache
from itertools import count

import msgspec

from exchange import events
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.core import state
from exchange.core.machine import Core
from exchange.core.overnight import carry
from exchange.sequencer.sessions import plan_session
from fuzz.binary_requests import Terms, otto_request, sqf_request
from fuzz.choices import Choices
from fuzz.fix_requests import fix_request
from fuzz.operations import operation
from protocols.feeds import STREAMS
from protocols.feeds.codecs import CODECS
from protocols.feeds.order import AddOrder
from protocols.frames import bodies
from protocols.prices import from_units
from protocols.soup.packets import UNSEQUENCED, packet
from support import rebuild, spread_feeds
from support.complex import with_spreads
from support.fix import compose
from support.market import EASTERN_OFFSET, FIX_CONFIG, REPORT_CODECS, TEN_AM, configured, gateway_of

_WIDE_OPEN = "\n[protections]\nmax_order_size = 999999\nquote_width = 99999\n"
_MANUAL = 'clock = "manual"\nstart_time = 09:30:00\n'
_GROUPS = 'risk_groups = [{firms = ["A2"], max_orders = 8, cancel_on_breach = true}]'
_VENUES = (
    configured(FIX_CONFIG + _WIDE_OPEN, _MANUAL, mm2='active_qp = ["MM2"]'),
    configured(FIX_CONFIG + _WIDE_OPEN, _MANUAL + 'opening = "process"\nhours = "exchange"'),
    configured(FIX_CONFIG + _WIDE_OPEN, 'opening = "process"', mm2='active_qp = ["MM2"]'),
    configured(FIX_CONFIG, alpha=_GROUPS),
)
_SPREAD_CLASSES = (
    with_spreads("", legging_orders=True),
    with_spreads("", legging_orders=True).replace('"penny"', '"penny-all"'),
    with_spreads("").replace('"penny"', '"standard"'),
    with_spreads("", legging_orders=True),
)
CONFIGS = tuple(venue + more for venue, more in zip(_VENUES, _SPREAD_CLASSES, strict=True))
_SPEAKERS = (
    *("otto-A", "otto-A2", "otto-CUST", "otto-CUST", "otto-PMM"),
    *("sqf-PMM", "sqf-PMM", "sqf-MM1", "sqf-MM2"),
    *("fix-FA", "fix-FA", "fix-FB", "fix-FB"),
)
_FIX_REPORT = re.compile(rb"S\w+\x01([1-9]\d*=[^\x01]+\x01)+")


def fuzz_core(data):
    """Two trading days, the second with what the first has left."""
    choose = Choices(data)
    config = choose.pick(CONFIGS)
    today = Day(planned_session(config, 0))
    terms = Terms(choose, today.core.venue.market)
    while choose:
        step(today, terms)
    today.close()
    tomorrow = Day(
        msgspec.structs.replace(planned_session(config, 1), carried=carry(today.core.venue)), 1
    )
    tomorrow.close()
    return b"".join(today.sent + tomorrow.sent)


def step(day, terms):
    choose = terms.choose
    how, port = choose.below(64), choose.mostly(_SPEAKERS, ["sqf_purge-PMM"], 64)
    if how < 48:
        day.send(port, [_request(terms, port) for _ in range(choose.mostly([1], [2, 3]))])
    elif how < 57:
        day.operate(operation(terms))
    elif how < 62:
        day.wait(choose.pick((1, 150, 250, 1000, 121_000)))
    elif how == 62 or choose.one_in(2):
        day.log_off(port)
    else:
        day.restore_twin()


def _request(terms, port):
    protocol, _, user = port.partition("-")
    if protocol != "fix":
        return (otto_request if protocol == "otto" else sqf_request)(terms, user)
    message = compose(fix_request(terms, port, user[1:]), 2, user)
    return terms.choose.damage(message) if terms.choose.one_in(32) else message


@cache
def planned_session(config, days_on):
    settings = parse_config(config)
    planned = plan_session(settings, settings.venue.trade_date + timedelta(days_on))
    planned.session = "FUZZ"
    return planned


class Day:
    """A core whose every message must decode, and its twin from a snapshot, which must agree."""

    def __init__(self, opening, days_on=0):
        self.core, self.twin = Core(opening), None
        self.now = TEN_AM + days_on * 86_400 * 10**9
        self.sent = []
        self.feeds = defaultdict(list)
        self._connections, self._numbers = {}, count(1)
        self.run(Command(Kind.OPEN_SESSION))
        for symbol in (b"XYZ", b"LEG"):
            self.operate(b'{"verb": "underlying", "symbol": "%s", "bid": 50, "ask": 51}' % symbol)

    def run(self, *commands):
        batch = b"".join(command.encode() for command in commands)
        output = self.core.run(batch, self.now, EASTERN_OFFSET)
        sent = _wire_bytes(output)
        self.sent += sent
        if self.twin is not None:
            assert _wire_bytes(self.twin.run(batch, self.now, EASTERN_OFFSET)) == sent
        for event in output.events:
            self._decode(event)
        for stream, blocks in zip(STREAMS, output.feeds, strict=True):
            self.feeds[stream] += map(CODECS[stream].decode, _whole_frames(blocks))

    def _decode(self, event):
        if event.gateway == Gateway.HTTP and event.kind == events.Kind.REPLY:
            msgspec.json.decode(event.payload, type=events.Outcome)
        elif event.kind == events.Kind.DISCONNECT:
            self._connections = {p: n for p, n in self._connections.items() if n != event.target}
        elif event.kind in (events.Kind.SEQUENCED, events.Kind.NOTICE, events.Kind.REPLY):
            for body in _whole_frames(event.payload):
                if codec := REPORT_CODECS.get(event.gateway):
                    codec.decode(body[1:])
                else:
                    assert _FIX_REPORT.fullmatch(body), body

    def send(self, port, messages):
        gateway = gateway_of(port)
        if port not in self._connections:
            self._connections[port] = next(self._numbers)
            self.run(Command(Kind.LOGON, gateway, 0, self._connections[port], port.encode()))
        payload = b"".join(packet(UNSEQUENCED, message) for message in messages)
        self.run(Command(Kind.REQUESTS, gateway, 0, self._connections.get(port, 0), payload))

    def log_off(self, port):
        self.run(Command(Kind.LOGOFF, gateway_of(port), 0, self._connections.pop(port, 0)))

    def operate(self, payload):
        self.run(Command(Kind.OPERATION, Gateway.HTTP, 0, 0, payload))

    def wait(self, ms):
        self.now += ms * 1_000_000
        self.operate(b'{"verb": "advance", "seconds": %f}' % (ms / 1000))

    def restore_twin(self):
        if self.twin is not None:
            assert _records(self.twin) == _records(self.core)
        stored = msgspec.msgpack.encode(state.capture(self.core))
        ledger = deepcopy(self.core.venue.ledger.trades().archive)
        self.twin = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState), ledger)
        assert msgspec.msgpack.encode(state.capture(self.twin)) == stored

    def compare_feeds(self):
        entries = rebuild.engine_entries(self.core)
        feeds = self.feeds | {"order": self._repriced_order_feed()}
        rebuild.assert_books_agree(feeds, entries, rebuild.published_orders(self.core))
        spread_feeds.assert_books_agree(self.feeds, self.core)

    def close(self):
        self.compare_feeds()
        self.restore_twin()
        self.operate(b'{"verb": "end-session"}')
        assert self.core.venue.has_ended
        assert not self.core.venue.market.auctions
        rebuild.assert_ledger_agrees(self.feeds, self.core)
        ledger = self.core.venue.ledger.trades()
        rebuild.assert_legs_add_up([ledger[n] for n in range(len(ledger))], self.core)

    def _repriced_order_feed(self):
        """That feed gives a price as it was entered. Return it with those at which orders rest."""
        moved = {
            (order.reference, from_units(order.entered_price)): from_units(order.price)
            for series in self.core.venue.market.series
            for order in series.orders()
        }
        return [
            msgspec.structs.replace(m, limit_price=moved[key])
            if isinstance(m, AddOrder)
            and (key := (m.order_reference_number, m.limit_price)) in moved
            else m
            for m in self.feeds["order"]
        ]


def _records(core):
    archive = core.venue.ledger.trades().archive
    return archive.read(0, archive.size)


def _wire_bytes(output):
    addressed = (b"%d %d %d " % (e.gateway, e.kind, e.target) + e.payload for e in output.events)
    return [*addressed, *output.feeds]


def _whole_frames(data):
    found, end = bodies(data)
    assert end == len(data)
    return found
