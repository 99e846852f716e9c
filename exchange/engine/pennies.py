"""Rules 715(b)(4) and 804(b)(1): non-displayed penny orders and quotes.

They rest as a re-priced quote does: at `price` for display, and at `hidden_price` for trading.
"""

from mypy_extensions import i32, i64

from exchange.engine.interest import Order, QuoteSide
from exchange.engine.repricing import on_tick
from exchange.engine.series import Series
from exchange.engine.terms import BUY, CENT, TimeInForce, TradingState


def is_penny_price(series: Series, side: i64, price: i64) -> bool:
    """Our choice: it must have a tick at which to be displayed."""
    option_class = series.option_class
    ticks = option_class.ticks
    is_in_cents = option_class.takes_pennies and price % CENT == 0
    return is_in_cents and ticks.allow(on_tick(ticks, side, price))


def is_penny_order(order: Order) -> bool:
    """Our choice: not one whose price must be shown as it is, nor an ISO that would rest."""
    is_immediate = order.time_in_force is TimeInForce.IOC
    is_barred = (
        order.is_market
        or order.multileg is not None
        or order.adds_liquidity
        or order.first_display != 0
        or ((order.is_iso or order.least_execution != 0) and not is_immediate)
    )
    return not is_barred and is_penny_price(order.series, order.side, order.price)


def hide_pennies(side: QuoteSide) -> None:
    """Our choice: outside continuous trading it is simply a quote at its displayed price."""
    displayed = on_tick(side.series.option_class.ticks, side.side, side.price)
    side.penny_limit = 0
    if displayed != side.price:
        if side.series.state is TradingState.TRADING:
            side.hidden_price, side.penny_limit = side.price, i32(side.price)
        side.price = displayed


def quoted_price(side: QuoteSide) -> i64:
    """Return the price at which a resting side would be sent again, unchanged."""
    return i64(side.penny_limit) or side.hidden_price or side.price


def on_increment(side: i64, price: i64, increment: i64) -> i64:
    """716.06: return the best price in a mechanism's increments that a penny limit allows."""
    return price - price % increment if side == BUY else price + -price % increment
