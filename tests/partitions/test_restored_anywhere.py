"""Under the other rulebooks, cores and a router that are restored after every single command."""

import random
from itertools import count

import msgspec
import pytest

from exchange.commands import Command, Kind
from exchange.core import state
from exchange.partitions import snapshot
from exchange.partitions.router import Router
from fuzz import core as fuzz
from fuzz import crowd, rulebooks
from fuzz.choices import Choices
from support.market import EASTERN_OFFSET, TEN_AM, configured
from support.partitions import Partitions

SIZE = 250


def through_bytes(captured):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(captured), type=type(captured))


def said(events):
    return [(each.gateway, each.kind, each.target, each.payload) for each in events]


class Shadowed:
    """A core whose twin forgets, at each batch, all that a snapshot does not hold."""

    def __init__(self, core):
        self._core, self.venue, self.gateways = core, core.venue, core.gateways
        self._twin = state.restore(through_bytes(state.capture(core)))

    def run(self, *batch):
        output, again = self._core.run(*batch), self._twin.run(*batch)
        assert (said(again.events), again.feeds) == (said(output.events), output.feeds)
        ledger = self._twin.venue.ledger.trades().archive
        self._twin = state.restore(through_bytes(state.capture(self._twin)), ledger)
        return output


class Forgetful(fuzz.Day):
    """Takes the fuzzer's steps, without its own checks of one core."""

    def __init__(self, config, rng):
        self.whole, self.now = Partitions(configured(config, "partitions = 2"), rng), TEN_AM
        self.whole.cores = [Shadowed(core) for core in self.whole.cores]
        self._connections, self._numbers = {}, count(1)
        self.run(Command(Kind.OPEN_SESSION))
        self.operate(b'{"verb": "underlying", "symbol": "XYZ", "bid": 50, "ask": 51}')

    def run(self, command):
        for event in self.whole.run(command.encode(), self.now, EASTERN_OFFSET).events:
            self._decode(event)

    def restore_twin(self):
        """That is done all the time."""


@pytest.mark.parametrize("seed", [0, 4])
def test_nothing_is_missing_from_any_snapshot(seed):
    rng = random.Random(seed)
    day = Forgetful(rulebooks.CONFIGS[seed % len(rulebooks.CONFIGS)], rng)
    terms = crowd.CrowdedTerms(Choices(rng.randbytes(SIZE)), day.whole.venue.market)
    while terms.choose:
        terms.choose.pick(crowd.STEPS)(day, terms)
    day.operate(b'{"verb": "end-session"}')

    def run(router, batch):
        due = said(router.run(batch))
        return due, [lane.take_unsent() for f in router.fronts.values() for lane in f.lanes]

    plan = day.whole.router.plan
    steady, restored = Router(plan), Router(plan)
    for batch in day.whole.journal:
        assert run(restored, batch) == run(steady, batch)
        stored = through_bytes(snapshot.capture(restored))
        snapshot.restore(restored := Router(plan), stored)
