"""The fuzzer's requests and operations, sound and damaged, through the router.

With every class in the last partition, one core that counts from the same ids is an exact oracle
for auctions, crosses, strategies, busts and allocations, and anything misrouted is refused.
"""

import random
import re
from collections import Counter
from itertools import count

import msgspec
import pytest

from exchange import events
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.config.partitions import STRATEGY_SPAN, id_span
from exchange.core.machine import Core
from exchange.partitions import snapshot
from exchange.partitions.router import Router
from exchange.sequencer.sessions import plan_session
from fuzz import core as fuzz
from fuzz.binary_requests import Terms
from fuzz.choices import Choices
from protocols.frames import bodies
from support.market import EASTERN_OFFSET, REPORT_CODECS, TEN_AM, configured
from support.partitions import Partitions

# Order ids are left out, since a rejected FIX order draws one wherever it is rejected.
REFERENCES = ("order_id", "bid_sequence", "ask_sequence")
FIX_REFERENCES = re.compile(rb"\x01(37=\d+|17=[A-Z]\d+[^\x01]*)(?=\x01)")
NOT_OFFERED = ("needs partitions = 1", "the trades of one partition")


def plain(value):
    if isinstance(value, msgspec.Struct):
        fields = msgspec.structs.asdict(value)
        kept = {k: plain(v) for k, v in fields.items() if not k.endswith(REFERENCES)}
        return type(value).__name__, kept
    return [plain(each) for each in value] if isinstance(value, tuple) else value


def told(output):
    """Return what each port or connection is sent, in no order."""
    said = Counter()
    for event in output.events:
        address = int(event.gateway), int(event.kind), event.target
        if event.gateway in (Gateway.HTTP, Gateway.NONE, Gateway.RECOVERY):
            continue
        if event.kind > events.Kind.REPLY:
            said[address, event.payload] += 1
            continue
        for body in bodies(event.payload)[0]:
            codec = REPORT_CODECS.get(event.gateway)
            message = plain(codec.decode(body[1:])) if codec else FIX_REFERENCES.sub(b"", body)
            said[address, str(message)] += 1
    return said


class Split(fuzz.Day):
    """Takes the fuzzer's steps, without its own checks of one core."""

    def __init__(self, config, rng, oracle=None):
        self.whole, self.oracle = Partitions(config, rng), oracle
        self.now = TEN_AM
        self._connections, self._numbers = {}, count(1)
        self.run(Command(Kind.OPEN_SESSION))
        for symbol in (b"XYZ", b"LEG"):
            self.operate(b'{"verb": "underlying", "symbol": "%s", "bid": 50, "ask": 51}' % symbol)

    def run(self, command):
        if self.oracle is not None:  # A random refill depends on its order's id.
            both = self.oracle.venue.market, self.whole.cores[-1].venue.market
            both[0].last_reference = both[1].last_reference = max(m.last_reference for m in both)
        output = self.whole.run(command.encode(), self.now, EASTERN_OFFSET)
        for event in output.events:
            self._decode(event)
        for port in self.whole.router.ports:
            assert not (port.replies and (port.replies.awaited or any(port.replies.held)))
        if self.oracle is not None:
            outcomes = [e.payload.decode() for e in output.events if e.gateway == Gateway.HTTP]
            is_refused = any(words in each for words in NOT_OFFERED for each in outcomes)
            batch = b"" if is_refused else command.encode()
            split, alone = told(output), told(self.oracle.run(batch, self.now, EASTERN_OFFSET))
            assert split == alone, f"{command}\n{split - alone}\n{alone - split}"

    def operate(self, payload):
        if self.oracle is None or b'"markets"' not in payload:  # It may be refused in part.
            super().operate(payload)

    def restore_twin(self):
        """The router's snapshots are checked afterwards, from its journal."""


@pytest.mark.parametrize("seed", range(4))
def test_the_last_partition_trades_as_one_core_does(seed):
    rng, config = random.Random(seed), fuzz.CONFIGS[seed % len(fuzz.CONFIGS)]
    settings = parse_config(config)
    oracle = Core(plan_session(settings, settings.venue.trade_date))
    market = oracle.venue.market
    market.last_cross_id = market.last_match_id = market.last_auction_id = id_span(2)
    market.first_strategy_id += STRATEGY_SPAN
    pinned = config.replace("[[classes]]\n", "[[classes]]\npartition = 1\n")
    day = Split(configured(pinned, "partitions = 2"), rng, oracle)
    terms = Terms(Choices(rng.randbytes(4000)), market)
    while terms.choose:
        fuzz.step(day, terms)
    day.operate(b'{"verb": "end-session"}')


@pytest.mark.parametrize("seed", range(2))
def test_a_router_restored_at_any_point_goes_on_alike(seed):
    rng = random.Random(seed)
    day = Split(configured(fuzz.CONFIGS[seed % len(fuzz.CONFIGS)], "partitions = 3"), rng)
    terms = Terms(Choices(rng.randbytes(2500)), day.whole.cores[0].venue.market)
    while terms.choose:
        fuzz.step(day, terms)

    def run(router, batch):
        due = [(e.gateway, e.kind, e.target, e.payload) for e in router.run(batch)]
        return due, [lane.take_unsent() for f in router.fronts.values() for lane in f.lanes]

    def stored(router):
        return msgspec.msgpack.encode(snapshot.capture(router))

    plan = day.whole.router.plan
    steady, restored = Router(plan), Router(plan)
    for batch in day.whole.journal:
        assert run(restored, batch) == run(steady, batch)
        if rng.random() < 0.2:
            state = msgspec.msgpack.decode(stored(restored), type=snapshot.RouterState)
            snapshot.restore(restored := Router(plan), state)
    assert stored(restored) == stored(day.whole.router)
