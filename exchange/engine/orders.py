"""Rule 715: entering and replacing orders."""

from exchange.engine import contingent, directed, exposure
from exchange.engine.admission import admit, count_order
from exchange.engine.auctions import life_cycle, responses
from exchange.engine.booking import (
    book_order,
    cancel_orders,
    close_auction,
    first_display,
    lift_order,
    park_order,
    rest_order,
)
from exchange.engine.complex import orders as complex_orders
from exchange.engine.directed_checks import is_new_counter_side
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.order_checks import check_order
from exchange.engine.reporting import report_accepted, report_canceled, report_replaced
from exchange.engine.repricing import is_worked_afresh, rest_unopened
from exchange.engine.terms import (
    MAX_PRICE,
    CancelReason,
    Mechanism,
    Place,
    Refusal,
    TimeInForce,
    TradingState,
    tighter,
)
from exchange.engine.valid_width import has_valid_width_quote
from exchange.engine.working import prepare, work


def enter_order(market: Market, order: Order) -> Refusal | None:
    """Accept the order and trade, place or cancel it; or return why it is not accepted."""
    if order.auction_id:
        order.auction = responses.auction_named(market, order, order.auction_id)
    refusal = check_order(market, order)
    if refusal is None and order.auction_id:
        refusal = responses.check_response(market, order)
    is_opening_sweep = order.is_from_sqf and order.time_in_force is TimeInForce.OPENING
    if refusal is None and is_opening_sweep and not has_valid_width_quote(order.firm, order.series):
        refusal = Refusal.NO_VALID_QUOTE  # 701(b)(1)(i)
    if refusal is not None:
        return refusal
    if order.auction_id or is_opening_sweep:
        cancel_orders(market, superseded_by(order), CancelReason.USER)
    admit(market, order)
    if order.adds_liquidity:
        _reprice(order)
    report_accepted(order)
    _place(market, order)
    count_order(market, order)
    market.settled(order.series)
    return None


def superseded_by(order: Order) -> list[Order]:
    """Return the responses, or the opening sweeps (701(b)(1)(ii)), whose place it takes."""
    if order.auction_id:
        return responses.overwritten_by(order)
    return [
        old
        for old in order.series.orders_in(Place.WAITING)
        if old.is_from_sqf
        and (old.firm, old.side, old.price) == (order.firm, order.side, order.price)
    ]


def replace_order(market: Market, order: Order, replacement: Order) -> Refusal | None:
    """715.02: put `replacement`, made by `Order.amended`, in the place of `order`.

    On a refusal nothing has changed. The caller reports it and, if `costs_original`, cancels.
    """
    auction = order.auction
    if auction is not None and not _is_exposed_complex(order):
        return life_cycle.improve_counter_side(market, auction, order, replacement)
    refusal = check_order(market, replacement)
    if refusal is not None:
        return refusal
    market_data, book = order.series.market_data, order.series.book_for(order.side)
    admit(market, replacement)
    if replacement.adds_liquidity:
        _reprice(replacement)
    report_replaced(order, replacement)
    if auction is not None:
        lift_order(market, order)
        close_auction(market, auction, CancelReason.AUCTION_ENDED)
        _place(market, replacement)
    elif order.place is not Place.BOOK and _keeps_turn(order, replacement):
        off_book = order.series.off_book
        off_book[off_book.index(order)] = replacement
        replacement.reference, replacement.place = order.reference, order.place
        _hand_over(order)
        replacement.port.open_orders[replacement.client_id] = replacement
        if replacement.place is Place.CONTINGENT:
            market_data.contingent_changed(replacement, True)
    elif (
        order.place is not Place.BOOK
        or not _may_rest(replacement)
        or (order.series.option_class.hides_limits and is_worked_afresh(order, replacement))
    ):
        lift_order(market, order)
        _place(market, replacement)
    elif _keeps_priority(order, replacement):
        reduction = order.size - replacement.size
        if reduction:
            book.reduce(order, reduction)
        replacement.price = order.price  # A complex market order has one only once it rests.
        book.substitute(order, replacement)
        _hand_over(order)
        replacement.place = Place.BOOK
        replacement.port.open_orders[replacement.client_id] = replacement
        market_data.order_reduced(replacement, reduction)
    elif _is_marketable(replacement):
        lift_order(market, order)
        _place(market, replacement)
    else:
        book.remove(order)
        _hand_over(order)
        book_order(replacement, first_display(replacement))
        market_data.order_moved(order, replacement)
    market.settled(order.series)
    return None


def _is_exposed_complex(order: Order) -> bool:
    """A replacement ends its exposure, without a trade."""
    auction = order.auction
    is_exposed = auction is not None and auction.mechanism is Mechanism.EXPOSURE
    return is_exposed and order.place is Place.EXPOSED and order.multileg is not None


def costs_original(order: Order, refusal: Refusal) -> bool:
    """715.02: a replacement that fails the checks on its terms cancels the order."""
    return order.auction is None and refusal not in (
        Refusal.KILL_SWITCH,
        Refusal.CLOSED,
        Refusal.NOT_YET_OPEN,
    )


def _hand_over(order: Order) -> None:
    order.place = Place.NOWHERE
    del order.port.open_orders[order.client_id]


def _keeps_priority(order: Order, replacement: Order) -> bool:
    old, new = order.multileg, replacement.multileg
    if old is not None and new is not None:
        if new.wants_exposure or new.is_strict != old.is_strict:
            return False
        if order.is_market or replacement.is_market:
            return order.is_market == replacement.is_market and replacement.size <= order.size
    if order.first_display or replacement.first_display:
        is_same_size = (
            replacement.size == order.size and replacement.first_display == order.first_display
        )
        return replacement.price == order.price and is_same_size
    return replacement.price == order.price and replacement.size <= order.size


def _keeps_turn(order: Order, replacement: Order) -> bool:
    """For a stop or contingent order, or one that awaits the opening. 715.02 by our choice."""
    return (
        replacement.stop_price == order.stop_price
        and replacement.time_in_force is not TimeInForce.IOC
        and _keeps_priority(order, replacement)
    )


def _may_rest(order: Order) -> bool:
    if order.is_market and order.multileg is None:
        return False
    return not (order.stop_price or order.time_in_force is TimeInForce.IOC or order.least_execution)


def _is_marketable(order: Order) -> bool:
    if order.multileg is not None:
        return True  # It may be, through its legs, or it may end an auction.
    series = order.series
    book = series.book_against(order.side)
    could_trade = (
        book.reaches(order.price) or book.away_reaches(order.price) or bool(series.off_book)
    )
    return could_trade and series.state is TradingState.TRADING


def _would_take(order: Order) -> bool:
    book = order.series.book_against(order.side)
    if order.series.off_book and contingent.locked_price(order):
        return True
    return book.reaches(order.price) or (book.away_reaches(order.price) and not order.is_iso)


def _reprice(order: Order) -> None:
    """715(n): move it, if it asks, to a tick behind whatever it would have met."""
    if order.reprices and _would_take(order):
        book, side = order.series.book_against(order.side), order.side
        best = book.tradable_price() or order.price
        if order.series.off_book and (unseen := contingent.locked_price(order)):
            best = tighter(side, best, unseen)
        if book.away_price and not order.is_iso:
            best = tighter(side, best, book.away_price)
        price = order.series.option_class.ticks.behind(side, best)
        if 0 < price <= MAX_PRICE:
            order.price = price


def _place(market: Market, order: Order) -> None:
    series = order.series
    if order.auction_id:
        if order.auction is not None and order.auction.is_held:
            directed.start_pim(market, order.auction, order)
        elif order.auction is not None and is_new_counter_side(order):
            directed.improve_counter_side(market, order.auction, order)
        else:
            park_order(order, Place.RESPONDING)
    elif order.multileg is not None:
        complex_orders.place(market, order.multileg.strategy, order)
    elif order.stop_price:
        if not series.orders_in(Place.STOPPED):  # Only later trades elect it.
            series.tally.recent_high, series.tally.recent_low = 0, MAX_PRICE
        park_order(order, Place.STOPPED)
    elif series.state is TradingState.TRADING:
        if order.is_directed:
            directed.hold(market, order)
        else:
            activate(market, order)
    elif order.time_in_force is TimeInForce.IOC:
        report_canceled(order, CancelReason.UNFILLED)
    elif order.is_market or order.is_from_sqf:
        park_order(order, Place.WAITING)
    elif order.least_execution:
        contingent.rest(market, order)
    elif market.improves_prices:
        rest_unopened(market, order)
    else:
        rest_order(market, order)


def activate(market: Market, order: Order) -> None:
    """Bring an order into continuous trading."""
    if order.adds_liquidity:
        if _would_take(order):
            report_canceled(order, CancelReason.WOULD_TAKE)
        else:
            life_cycle.meet_pim(market, order)
            rest_order(market, order)
        return
    prepare(order)
    if order.series.pim is not None:
        life_cycle.meet_pim(market, order)
    if order.series.off_book and order.size and not order.least_execution:
        exposure.meet_exposed_orders(market, order)
    if order.size:
        work(market, order, may_expose=True)
