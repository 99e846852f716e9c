"""A session's cross, match and auction ids are finite. Our choice: trading halts before they end.

Nothing is checked as an id is drawn. The reserve covers the batch in which it is reached, and then
the day's allocations and adjustments, each of which is refused if it would need more than is left.
"""

from typing import Final

from exchange.engine.follow_up import follow_up
from exchange.engine.market import Market
from exchange.engine.states import apply_halts

RESERVE: Final = 1 << 24
"""A batch would have to make 8 million trades, and hold 3 GB of their records, to draw so many."""


def is_short_of_ids(market: Market) -> bool:
    return market.ids_left() <= RESERVE


def halt_if_short_of_ids(market: Market) -> None:
    """Rule 702's halt keeps the orders. It lasts until the next session, which counts afresh."""
    if not is_short_of_ids(market):
        return
    for option_class in market.classes.values():
        is_own = market.share is None or market.share.has(option_class.product_id)
        if is_own and not option_class.is_halted:
            option_class.is_halted = True
            apply_halts(market, option_class.series)
    follow_up(market)
