"""Which partition has an underlying, an instrument or a trade."""

from typing import Final

from mypy_extensions import i64

from exchange.config.partitions import STRATEGY_SPAN, id_span
from exchange.engine.complex.strategy import FIRST_STRATEGY_ID
from exchange.partitions.plan import Plan

EVERY: Final[i64] = -1
"""In place of a partition: the request is for them all."""
FATAL: Final[i64] = -2
"""In place of a partition: the message ends its connection."""


class Atlas:
    """Finds a partition. What is not listed belongs to the first, which words the refusal."""

    def __init__(self, plan: Plan) -> None:
        self.partitions = len(plan.sources)
        self._owners = [each.partition for each in plan.classes]
        self._by_underlying = {each.underlying: each.partition for each in plan.classes}
        self._by_series = b"\0" + b"".join([bytes([c.partition]) * c.series for c in plan.classes])

    def of_underlying(self, underlying: str) -> int:
        return self._by_underlying.get(underlying, 0)

    def of_product(self, product_id: int, underlying: str) -> int:
        if not product_id:
            return self.of_underlying(underlying)
        return self._owners[product_id - 1] if product_id <= len(self._owners) else 0

    def of_instrument(self, instrument_id: i64) -> i64:
        if instrument_id < len(self._by_series):
            return self._by_series[instrument_id]
        return self._or_first((instrument_id - FIRST_STRATEGY_ID) // STRATEGY_SPAN)

    def of_trade(self, cross_or_match_id: int) -> int:
        return self._or_first((cross_or_match_id - 1) // id_span(self.partitions))

    def _or_first(self, partition: int) -> int:
        return partition if 0 <= partition < self.partitions else 0
