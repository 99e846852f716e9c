"""Rule 713.02: a resting contingent order trades as soon as the market lets it."""

from exchange.engine import contingent
from exchange.engine.away import protected_limit
from exchange.engine.booking import lift_order
from exchange.engine.market import Market
from exchange.engine.orders import activate
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL


def review_contingent_orders(market: Market, series: Series) -> None:
    """Move one at most. That stirs the series again, and so protections act before the next."""
    for order in contingent.resting_on(series, BUY) + contingent.resting_on(series, SELL):
        if not order.least_execution:  # 715(q): its balance is a regular order.
            lift_order(market, order)
            order.reference = market.next_reference()
            activate(market, order)
        elif contingent.trade(market, order, protected_limit(series, order.side, order.price)):
            market.market_data.contingent_changed(order, True)
        else:
            continue
        market.settled(series)
        return
