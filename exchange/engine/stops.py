"""Rule 715(d) and (e): stop orders."""

from exchange.engine.booking import lift_order
from exchange.engine.directed import release_if_abandoned
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.orders import activate
from exchange.engine.preference import settle_preference
from exchange.engine.protections import check_market_order
from exchange.engine.reporting import report_canceled
from exchange.engine.risk import rates_exceeded, threshold_exceeded
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_PRICE, CancelReason, Place


def elect_stops(market: Market, series: Series) -> None:
    """Work, oldest first, those that are elected now. What they do in turn elects the next."""
    elected = [order for order in series.orders_in(Place.STOPPED) if _is_elected(order)]
    series.tally.recent_high, series.tally.recent_low = 0, MAX_PRICE
    for order in elected:
        _apply_protections(market)  # To what the stop before it has traded.
        release_if_abandoned(market, series)
        if order.place is not Place.STOPPED:
            continue
        lift_order(market, order)
        order.stop_price, order.reference = 0, market.next_reference()
        settle_preference(order)  # Our choice: it is received anew.
        if order.is_market and check_market_order(market, order) is not None:
            report_canceled(order, CancelReason.UNPROTECTED)  # 702(d)(3), 714(b)(1)(B)
        else:
            activate(market, order)
        market.settled(series)


def _apply_protections(market: Market) -> None:
    while market.tripped:
        threshold_exceeded(market, market.tripped.pop(0))
    while market.breached:
        rates_exceeded(market, market.breached.pop(0))


def _is_elected(order: Order) -> bool:
    series = order.series
    if order.side == BUY:
        return max(series.bids.displayed_price(), series.tally.recent_high) >= order.stop_price
    return (
        min(series.asks.displayed_price() or MAX_PRICE, series.tally.recent_low) <= order.stop_price
    )
