"""What the router knows of a session from its start: its ports, and who has which instrument."""

from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

from msgspec import Struct

from exchange.config.partitions import STRATEGY_SPAN, id_span
from exchange.engine.complex.strategy import FIRST_STRATEGY_ID


class Source(Struct):
    """One partition's session."""

    session: str
    folder: str
    """Relative to the partition's data directory."""
    carried: dict[int, list[bytes]]
    """By port, the client ids of the orders that it has from earlier sessions."""


class PlannedPort(NamedTuple):
    name: str
    gateway: int


class PlannedClass(NamedTuple):
    underlying: str
    partition: int
    series: int


class Plan(Struct):
    """The first record of the router's journal."""

    sources: list[Source]
    ports: list[PlannedPort]
    """In order of port id."""
    classes: list[PlannedClass]
    """In order of product id."""
    last_ticket: int

    @property
    def session(self) -> str:
        return self.sources[0].session


class Atlas:
    """Finds a partition. What is not listed belongs to the first, which words the refusal."""

    def __init__(self, plan: Plan) -> None:
        self.partitions = len(plan.sources)
        self._owners = [each.partition for each in plan.classes]
        self._by_underlying = {each.underlying: each.partition for each in plan.classes}
        self._last_ids = list(accumulate(each.series for each in plan.classes))

    def of_underlying(self, underlying: str) -> int:
        return self._by_underlying.get(underlying, 0)

    def of_product(self, product_id: int, underlying: str) -> int:
        if not product_id:
            return self.of_underlying(underlying)
        return self._owners[product_id - 1] if product_id <= len(self._owners) else 0

    def of_instrument(self, instrument_id: int) -> int:
        if instrument_id >= FIRST_STRATEGY_ID:
            return self._or_first((instrument_id - FIRST_STRATEGY_ID) // STRATEGY_SPAN)
        place = bisect_left(self._last_ids, instrument_id)
        return self._owners[place] if place < len(self._owners) else 0

    def of_trade(self, cross_or_match_id: int) -> int:
        return self._or_first((cross_or_match_id - 1) // id_span(self.partitions))

    def _or_first(self, partition: int) -> int:
        return partition if 0 <= partition < self.partitions else 0
