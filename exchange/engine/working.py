"""Rule 714(a): an accepted order in continuous trading, until it is done or has found a place."""

from typing import Final

from mypy_extensions import i64

from exchange.engine import contingent
from exchange.engine.auctions.auction import Auction
from exchange.engine.away import protected_limit
from exchange.engine.booking import open_auction, rest_order
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.matching import available, match
from exchange.engine.protections import trade_range_limit
from exchange.engine.reporting import report_canceled
from exchange.engine.repricing import hide_improvement, rest_at_away_price
from exchange.engine.routing import route
from exchange.engine.series import Series
from exchange.engine.terms import (
    CENT,
    SELL,
    CancelReason,
    Mechanism,
    TimeInForce,
    is_within,
    no_limit,
    tighter,
)

_NICKEL: Final[i64] = 5 * CENT


def prepare(order: Order) -> None:
    """Fix what is judged on arrival."""
    series = order.series
    if order.is_market and order.side == SELL and (limit := _limit_of_market_sell(series)):
        order.is_market = False
        order.price = order.entered_price = limit
    if order.is_all_or_none:
        order.range_limit = no_limit(order.side)  # 714(b)(2)(A)(i)
    else:
        order.range_limit = trade_range_limit(series, order.side)


def _limit_of_market_sell(series: Series) -> i64:
    """713(b): return the price at which it is a limit order, or 0 if it stays a market order."""
    option_class = series.option_class
    if option_class.limits_sells_at_a_nickel and series.asks.displayed_price() == _NICKEL:
        return _NICKEL
    if series.bids.national_price():
        return 0
    return option_class.ticks.minimum


def reach(order: Order) -> i64:
    """Return the worst price at which it may trade anywhere."""
    return tighter(order.side, order.limit, order.range_limit)


def local_reach(order: Order) -> i64:
    """Return the worst price at which it may trade here."""
    return reach(order) if order.is_iso else protected_limit(order.series, order.side, reach(order))


def work(market: Market, order: Order, may_expose: bool) -> None:
    """Trade it here, then expose or route it as far as it allows, then rest or cancel the rest."""
    book = order.series.book_against(order.side)
    is_immediate = order.time_in_force is TimeInForce.IOC
    if market.rests_contingent_orders:
        if not contingent.arrive(market, order, local_reach(order)):
            return
    elif order.is_all_or_none and available(market, order, local_reach(order)) < order.size:
        report_canceled(order, CancelReason.UNFILLED)
        return
    match(market, order, local_reach(order))
    while order.size and not order.is_iso and book.away_reaches(reach(order)):
        if is_immediate and not order.is_sweep:
            break
        if market.reprices_orders:
            if not order.may_route:
                rest_at_away_price(market, order, book.away_price)
                return
        elif may_expose and order.may_be_exposed and not order.is_sweep:
            _expose(market, order, book.away_price)
            return
        if not order.may_route or (market.rulebook.primary_routes and not order.is_public_customer):
            report_canceled(order, CancelReason.BETTER_AWAY)
            return
        route(market, order, book.away_price)
        contingent.match_all(market, order, local_reach(order))
    if not order.size:
        return
    rests = not (is_immediate or order.is_market)
    is_cut_short = rests or book.reaches(order.limit) or book.away_reaches(order.limit)
    if is_cut_short and not is_within(order.side, order.limit, order.range_limit):
        is_range = order.is_iso or not (is_immediate and book.away_reaches(reach(order)))
        report_canceled(order, CancelReason.TRADE_RANGE if is_range else CancelReason.UNFILLED)
    elif rests:
        if market.improves_prices:
            hide_improvement(order)
        rest_order(market, order)
    else:
        report_canceled(order, CancelReason.UNFILLED)


def _expose(market: Market, order: Order, price: i64) -> None:
    order.auction_id = market.next_auction_id()
    open_auction(market, Auction(Mechanism.EXPOSURE, order, None, price), market.timers.exposure_ms)
