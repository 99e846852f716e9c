"""Rule 713.02: a resting contingent order trades as soon as the market lets it."""

from exchange.engine import contingent
from exchange.engine.away import protected_limit
from exchange.engine.booking import lift_order
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.orders import activate
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, is_better


def review_contingent_orders(market: Market, series: Series) -> None:
    """Move one at most. That stirs the series again, and so protections act before the next."""
    for order in contingent.resting_on(series, BUY) + contingent.resting_on(series, SELL):
        limit = protected_limit(series, order.side, order.price)
        if not order.least_execution:  # 715(q): its balance is a regular order.
            lift_order(market, order)
            order.reference = market.next_reference()
            activate(market, order)
        elif _is_first(order) and contingent.trade(market, order, limit):
            market.market_data.contingent_changed(order, True)
        else:
            continue
        market.settled(series)
        return


def _is_first(order: Order) -> bool:
    """It waits for all else at its price, even for what is too small for the other side."""
    best = order.series.book_for(order.side).tradable_price()
    return not best or is_better(order.side, best, order.price)
