"""Rule 700: the day's system events, and the close."""

from typing import Final

from exchange.engine.booking import cancel_orders
from exchange.engine.interest import Order
from exchange.engine.market import Market, date_number
from exchange.engine.rotations import postpones_close
from exchange.engine.series import OptionClass, Series
from exchange.engine.states import begin_day, leave_continuous_trading, set_state
from exchange.engine.terms import CancelReason, TimeInForce, TradingState
from exchange.engine.timers import Alarm

MINUTE_NS: Final = 60_000_000_000

SCHEDULE: Final = {
    "O": 30,  # Start of messages.
    "S": 7 * 60,  # Orders are taken.
    "B": 9 * 60 + 25,  # 701(c): quotes are taken.
    "Q": 9 * 60 + 30,  # The opening.
    "N": 16 * 60,  # 700(a)
    "L": 16 * 60 + 15,  # 700(b) to (d)
    "E": 17 * 60 + 30,  # End of system hours.
    "C": 17 * 60 + 35,  # End of messages.
}
"""Minutes after midnight, US Eastern."""


def announce_day(market: Market) -> None:
    system_event(market, "O")
    market.bulletin.directory(market.own_series)
    for series in market.own_series:
        begin_day(market, series)


def schedule_day(market: Market, midnight_ns: int) -> None:
    for code, minutes in SCHEDULE.items():
        market.clock.set_timer(midnight_ns + minutes * MINUTE_NS, Alarm.SYSTEM_EVENT, ord(code))


def system_event(market: Market, code: str) -> None:
    """Each happens once, whether by the clock or sooner."""
    if code in market.events or "C" in market.events:
        return
    market.events += code
    market.bulletin.system_event(code)
    market.takes_orders |= code == "S"
    market.takes_quotes |= code == "B"
    for series in market.own_series if code in "QNL" else []:
        if code == "Q":
            if series.state is TradingState.PRE_OPEN:
                set_state(market, series, TradingState.OPENING)
        elif series.option_class.closes_late == (code == "L") and not postpones_close(
            market, series
        ):
            close_series(market, series)
    if code == "E":  # Our choice: a final rotation that has not been held by now is not held.
        for instrument_id in sorted(market.rotations.turns):
            close_series(market, market.series[instrument_id - 1])


def has_closed(market: Market, option_class: OptionClass) -> bool:
    return ("L" if option_class.closes_late else "N") in market.events


def close_series(market: Market, series: Series) -> None:
    market.rotations.turns.pop(series.instrument_id, None)
    set_state(market, series, TradingState.CLOSED)
    leave_continuous_trading(market, series)
    cancel_orders(market, expired_orders(market, series), CancelReason.EXPIRED)
    if series.expiration < market.next_trade_date:
        series.is_tradable = False
        market.bulletin.directory([series])


def expired_orders(market: Market, series: Series) -> list[Order]:
    expires = series.expiration < market.next_trade_date
    return [order for order in series.orders() if expires or not _lives_on(market, order)]


def _lives_on(market: Market, order: Order) -> bool:
    """715(l), (p) and (r)."""
    if order.time_in_force is TimeInForce.GTD:
        return order.expire_date >= date_number(market.next_trade_date)
    return order.time_in_force is TimeInForce.GTC


def apply_corporate_action(market: Market, option_class: OptionClass) -> int:
    """715(r) cancels GTC orders. That GTD orders go with them is our choice."""
    orders = [
        order
        for series in [*option_class.series, *option_class.strategies]
        for order in series.orders()
        if order.time_in_force in (TimeInForce.GTC, TimeInForce.GTD)
    ]
    return cancel_orders(market, orders, CancelReason.CORPORATE_ACTION)
