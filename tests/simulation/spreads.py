"""The strategies that clients name, and what must hold of them once the faults have stopped."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from exchange import ledger
from exchange.core.machine import Core
from protocols.feeds import SPREAD_STREAMS, spread
from protocols.feeds.codecs import CODECS
from protocols.prices import from_units
from simulation.world import require
from support import rebuild, spread_feeds

STOCK, CALL, PUT = 0, 1, 2
_LEGGING_ORDER = 23
"""Its liquidity indicator."""


class Leg(NamedTuple):
    series: int
    ratio: int
    """Below 0 if a buyer of the strategy sells it."""


Legs = tuple[Leg, ...]

STRATEGIES: tuple[Legs, ...] = (
    *[(Leg(CALL, 1), Leg(PUT, -1))] * 3,
    (Leg(CALL, 1), Leg(PUT, -2)),
    (Leg(CALL, -1), Leg(STOCK, 100)),
)
"""The first has legging orders. Net prices lie around zero, below it and far above it."""


def fair_price(legs: Legs) -> Decimal:
    """Both options trade around 1.04, and a share at 50."""
    return sum(leg.ratio * Decimal("1.04" if leg.series else "0.50") for leg in legs)


def check_spreads(
    core: Core, logs: dict[str, list[bytes]], trades: list[ledger.Trade]
) -> Counter[str]:
    """Return how many executions of each kind there were."""
    feeds = {name: list(map(CODECS[name].decode, logs[name])) for name in SPREAD_STREAMS}
    spread_feeds.assert_books_agree(feeds, core)
    rebuild.assert_legs_add_up(trades, core)
    wholes = {trade.leg.transaction: trade.leg for trade in trades if trade.leg}
    recorded: Counter[object] = Counter()
    printed: Counter[object] = Counter()
    for whole in wholes.values():
        recorded[whole.strategy_id, from_units(whole.net_price)] += whole.units
    for report in feeds["spread-trades"]:
        if isinstance(report, spread.ComplexStrategyTradeReport):
            printed[report.strategy_id, report.price] += report.volume
    require(printed == recorded, "the spread feed shows every execution once", printed, recorded)
    counts = Counter(
        "strategy traded "
        + ("by legging" if whole.is_legged else "with stock" if whole.has_stock else "whole")
        for whole in wholes.values()
    )
    parties = (party for trade in trades for _, party, _ in trade.sides())
    counts["legging order traded"] = sum(p.liquidity == _LEGGING_ORDER for p in parties)
    return counts
