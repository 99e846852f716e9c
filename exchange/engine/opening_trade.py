"""Rule 701(j)(5) and (6): the opening once its price is known, and what becomes of the rest."""

from mypy_extensions import i64

from exchange.engine.booking import (
    cancel_orders,
    lift_order,
    pull_quote,
    rest_order,
    withdraw_quote,
)
from exchange.engine.day import close_series
from exchange.engine.interest import Interest, Order, Quote, QuoteSide
from exchange.engine.market import Market
from exchange.engine.opening_contingent import contingent_price
from exchange.engine.opening_cross import claims, cross_at, limit_of
from exchange.engine.orders import activate
from exchange.engine.pennies import quoted_price
from exchange.engine.quo_quotes import is_quoted
from exchange.engine.quotes import update_quote
from exchange.engine.repricing import is_displayed_behind
from exchange.engine.routing import route
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    SELL,
    CancelReason,
    Place,
    TimeInForce,
    TradingState,
    is_within,
    tighter,
)


def is_routable(interest: Interest) -> bool:
    """701(b): in the opening, only a Public Customer's order is."""
    return isinstance(interest, Order) and interest.may_route and interest.is_public_customer


def routing_queue(eligible: list[Interest], side: i64) -> list[Order]:
    """(i)(7): return one side's routable orders, in price and time priority."""
    orders = [each for each in eligible if isinstance(each, Order) and each.side == side]
    return sorted(
        [order for order in orders if is_routable(order)],
        key=lambda order: (-order.limit if side == BUY else order.limit, order.reference),
    )


def open_at(
    market: Market, series: Series, eligible: list[Interest], price: i64, routes: bool
) -> None:
    """Open with a trade at `price`, or with none if that is 0. After a final rotation, close."""
    if not price and market.rests_contingent_orders:
        price = contingent_price(series, eligible, claims(eligible, BUY), claims(eligible, SELL))
    if price:
        if routes:
            _route(market, eligible, price, only_better=True)
        cross_at(market, series, [each for each in eligible if each.size], price)
        if routes:
            _route(market, eligible, price, only_better=False)
        _cancel_priced_through(market, series, eligible, price)
    opening_only = [o for o in series.orders() if o.time_in_force is TimeInForce.OPENING]
    cancel_orders(market, opening_only, CancelReason.OPENING)
    turn = market.rotations.turns.pop(series.instrument_id, None)
    if turn is not None and turn.is_final:
        _book_met_minimums(market, series)
        close_series(market, series)
        return
    _pull_crossing_quotes(market, series, eligible)
    latecomers = _lift_what_cannot_stay(market, series)
    quotes = _lift_locking_quotes(market, series)
    start_trading(market, series)
    for quote, bid_price, bid_size, ask_price, ask_size in quotes:
        update_quote(market, quote, bid_price, bid_size, ask_price, ask_size)
    for order in latecomers:
        if not _keeps_its_turn(order):
            order.reference = market.next_reference()
        activate(market, order)
    market.settled(series)


def _book_met_minimums(market: Market, series: Series) -> None:
    """715(q): the balance is a regular order, and must be one in the next day's opening."""
    for order in series.orders_in(Place.CONTINGENT):
        if not order.least_execution:
            lift_order(market, order)
            order.reference = market.next_reference()
            rest_order(market, order)


def _keeps_its_turn(order: Order) -> bool:
    """NOM's Section 10(5): with no bid, market orders to sell rest in the order of receipt."""
    series = order.series
    is_zero_bid = order.is_market and order.side == SELL and not series.bids.national_price()
    return is_zero_bid and series.option_class.is_price_time


def start_trading(market: Market, series: Series) -> None:
    was_halted = series.state is TradingState.REOPENING
    series.state, series.imbalances = TradingState.TRADING, 0
    if was_halted:
        market.bulletin.trading_action(series, False)
    series.prior = None
    market.note_state(series)


def _route(market: Market, eligible: list[Interest], price: i64, only_better: bool) -> None:
    step: i64 = 1 if only_better else 0
    for order in routing_queue(eligible, BUY) + routing_queue(eligible, SELL):
        limit = price - step if order.side == BUY else price + step
        limit = tighter(order.side, limit, order.limit)
        if order.size and order.series.book_against(order.side).away_reaches(limit):
            _route_from_its_place(market, order, limit)


def _route_from_its_place(market: Market, order: Order, limit: i64) -> None:
    """What is left of it keeps its time priority."""
    series, shown = order.series, order.shown
    if order.place is Place.WAITING:
        route(market, order, limit)
        if not order.size:
            series.off_book.remove(order)
    else:
        series.book_for(order.side).remove(order)
        route(market, order, limit)
        order.shown = min(shown, order.size)
        if order.size:
            series.book_for(order.side).add(order, order.shown)
        if order.shown < shown:
            market.market_data.order_reduced(order, shown - order.shown)
    if not order.size:
        order.place = Place.NOWHERE


def _cancel_priced_through(
    market: Market, series: Series, eligible: list[Interest], price: i64
) -> None:
    """A market order to sell that is left at the lowest price stays, for 713(b) to deal with."""
    is_lowest = price == series.option_class.ticks.minimum
    for interest in eligible:
        is_through = not is_within(interest.side, limit_of(interest), price)
        if not (interest.size and is_through) or (is_lowest and interest.side == SELL):
            continue
        is_at_away_price = price == series.book_against(interest.side).away_price
        if not (market.reprices_orders and is_at_away_price):  # Or it is re-priced to that.
            _remove(market, interest)


def _remove(market: Market, interest: Interest) -> None:
    if isinstance(interest, Order):
        cancel_orders(market, [interest], CancelReason.OPENING)
    elif isinstance(interest, QuoteSide):
        pull_quote(market, interest.appointment, interest.series)


def _pull_crossing_quotes(market: Market, series: Series, eligible: list[Interest]) -> None:
    """Our choice: a quote that was too wide to take part does not open a crossed market."""
    took_part = set(eligible)
    for interest in series.interests():
        crosses = series.book_against(interest.side).reaches(interest.price)
        if crosses and is_quoted(interest) and interest not in took_part:
            _remove(market, interest)


def _lift_what_cannot_stay(market: Market, series: Series) -> list[Order]:
    """(j)(6)(i): what cannot be routed and would lock an away market is cancelled.

    Return the rest of what cannot stay as it is, to be worked like orders that have just arrived.
    """
    lifted = []
    for order in series.orders():
        locks = series.book_against(order.side).away_reaches(order.limit)
        if is_displayed_behind(order):
            lift_order(market, order)
            order.price = order.entered_price
            lifted.append(order)
        elif order.place is Place.WAITING or (order.place is Place.BOOK and locks):
            if locks and not order.may_route and not market.reprices_orders:
                cancel_orders(market, [order], CancelReason.BETTER_AWAY)
            else:
                lift_order(market, order)
                lifted.append(order)
    return lifted


def _lift_locking_quotes(market: Market, series: Series) -> list[tuple[Quote, i64, i64, i64, i64]]:
    """Return those that would lock an away market, with their terms, to be entered again.

    So is one that has kept a hidden price through a rotation, in which that price did not count.
    """
    lifted = []
    for appointment in series.option_class.appointments:
        quote = appointment.quotes[series.place]
        if quote is None:
            continue
        bid, ask = quote.bid, quote.ask
        locks = (bid.size > 0 and series.asks.away_reaches(bid.price)) or (
            ask.size > 0 and series.bids.away_reaches(ask.price)
        )
        bid_price, ask_price = quoted_price(bid), quoted_price(ask)
        hides = (bid.size > 0 and bid_price != bid.price) or (
            ask.size > 0 and ask_price != ask.price
        )
        if locks or hides:
            lifted.append((quote, bid_price, bid.size, ask_price, ask.size))
            withdraw_quote(quote)
    return lifted
