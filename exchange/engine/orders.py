"""Rule 715: the life of an order, from entry through replacement to cancellation."""

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.matching import is_marketable, match
from exchange.engine.members import Member
from exchange.engine.reporting import report_accepted, report_canceled, report_replaced
from exchange.engine.series import Series
from exchange.engine.terms import (
    MAX_SIZE,
    SELL,
    CancelReason,
    Refusal,
    TimeInForce,
    TradingState,
)


def enter_order(market: Market, order: Order) -> Refusal | None:
    """Accept the order and trade, rest or cancel it; or return why it is not accepted."""
    refusal = _check(order)
    if refusal is not None:
        return refusal
    order.order_id = order.reference = market.next_reference()
    report_accepted(order)
    _work(market, order)
    market.market_data.settled(order.series)
    return None


def replace_order(market: Market, order: Order, replacement: Order) -> Refusal | None:
    """715.02: put `replacement`, made by `Order.amended`, in the place of `order`.

    On a refusal nothing has changed, and the caller reports it and then cancels `order`.
    """
    refusal = _check(replacement)
    if refusal is not None:
        return refusal
    market_data, series = market.market_data, order.series
    book = series.book_for(order.side)
    del order.port.resting_orders[order.client_id]
    replacement.order_id = replacement.reference = market.next_reference()
    report_replaced(order, replacement)
    if not _rests_untouched(replacement):
        book.remove(order)
        market_data.order_withdrawn(order)
        _work(market, replacement)
    elif replacement.price == order.price and replacement.size <= order.size:
        reduction = order.size - replacement.size
        if reduction:
            book.reduce(order, reduction)
        book.substitute(order, replacement)
        replacement.port.resting_orders[replacement.client_id] = replacement
        if reduction:
            market_data.order_reduced(replacement, reduction)
    else:
        book.remove(order)
        rest_order(replacement)
        market_data.order_moved(order, replacement)
    market_data.settled(series)
    return None


def cancel_order(market: Market, order: Order, reason: CancelReason) -> None:
    """Cancel all that is open of a resting order."""
    del order.port.resting_orders[order.client_id]
    order.series.book_for(order.side).remove(order)
    report_canceled(order, reason)
    market.market_data.order_withdrawn(order)
    market.market_data.settled(order.series)


def cancel_orders(market: Market, orders: list[Order], reason: CancelReason) -> None:
    for order in orders:
        cancel_order(market, order, reason)


def rest_order(order: Order) -> None:
    order.series.book_for(order.side).add(order)
    order.port.resting_orders[order.client_id] = order


def _check(order: Order) -> Refusal | None:
    series = order.series
    if series.state is TradingState.CLOSED:
        return Refusal.CLOSED
    if order.firm.member.is_blocked:
        return Refusal.KILL_SWITCH
    if order.size <= 0 or order.quantity > MAX_SIZE:
        return Refusal.BAD_SIZE
    if order.is_market:
        if order.price:
            return Refusal.BAD_PRICE
        if series.state is not TradingState.TRADING:
            return Refusal.HALTED
    elif not series.option_class.ticks.allow(order.price):
        return Refusal.BAD_PRICE
    if order.preferred is not None and not _is_appointed(order.preferred, series):
        return Refusal.NOT_APPOINTED  # 713.03(a)
    return None


def _is_appointed(member: Member, series: Series) -> bool:
    product_id: i64 = series.option_class.product_id
    return any(product_id in firm.appointments for firm in member.firms)


def _may_rest(order: Order) -> bool:
    return not order.is_market and order.time_in_force is not TimeInForce.IOC


def _rests_untouched(order: Order) -> bool:
    return _may_rest(order) and not is_marketable(order.series, order.side, order.price)


def _work(market: Market, order: Order) -> None:
    series = order.series
    if order.is_market and order.side == SELL and not series.bids.levels:
        # 713(b): with no bid, a market order to sell is a limit order at the lowest price.
        order.is_market = False
        order.price = series.option_class.ticks.minimum
    match(market, order)
    if not order.size:
        return
    if _may_rest(order):
        rest_order(order)
        market.market_data.order_rested(order)
    else:
        report_canceled(order, CancelReason.UNFILLED)
