"""Rules 715 and 805: which orders make sense, from whom, and when."""

from exchange.engine.auctions.participation import is_sound_participation
from exchange.engine.complex.checks import check_complex_order
from exchange.engine.directed_checks import check_direction, meets_own_release
from exchange.engine.interest import Order
from exchange.engine.maker_checks import is_open_to_appointed
from exchange.engine.market import Market, date_number
from exchange.engine.members import Member
from exchange.engine.offered import check_offered
from exchange.engine.pennies import is_penny_order
from exchange.engine.protections import check_protections, is_too_wide
from exchange.engine.quo import take_as_quote
from exchange.engine.repricing import may_improve_price
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MARKET_MAKER,
    MAX_SIZE,
    Refusal,
    TimeInForce,
    TradingState,
)


def check_order(market: Market, order: Order) -> Refusal | None:
    series = order.series
    if not market.takes_orders:
        return Refusal.NOT_YET_OPEN
    if series.state is TradingState.CLOSED:
        return Refusal.CLOSED
    if order.port.enters_quotes:
        if (objection := take_as_quote(market, order)) is not None:
            return objection
    elif order.firm.is_blocked:
        return Refusal.KILL_SWITCH
    if len(order.port.open_orders) >= market.limits.max_open_orders and _adds_to_them(order):
        return Refusal.TOO_MANY_ORDERS
    if order.size <= 0 or order.quantity > MAX_SIZE:
        return Refusal.BAD_SIZE
    if not (order.has_sound_price() or may_improve_price(market, order)):
        if not is_penny_order(order):
            return Refusal.BAD_PRICE
        if series.state is not TradingState.TRADING:
            return Refusal.NOT_TRADING
    if order.preferred is not None:
        if order.is_directed and (barred := check_direction(order, order.preferred)):
            return barred
        if not is_appointed(order.preferred, series):
            return Refusal.NOT_APPOINTED  # 713.03(a)
    if series.is_closing_only and order.opens_position and order.capacity != MARKET_MAKER:
        return Refusal.CLOSING_ONLY
    refusal = _check_type(market, order)
    if refusal is None and (order.firm.is_badge or order.capacity == MARKET_MAKER):
        refusal = _check_market_maker(market, order)
    if refusal is not None:
        return refusal
    if order.multileg is not None:
        return check_complex_order(market, order, order.multileg.strategy)
    return check_protections(market, order)


def _adds_to_them(order: Order) -> bool:
    is_immediate = order.time_in_force is TimeInForce.IOC and order.auction is None
    return not (is_immediate or order.replaced_client_id)


def is_appointed(member: Member, series: Series) -> bool:
    return any(series.option_class.product_id in firm.appointments for firm in member.firms)


def _check_type(market: Market, order: Order) -> Refusal | None:
    time_in_force, is_trading = order.time_in_force, order.series.state is TradingState.TRADING
    is_plain_limit = not order.is_market and order.stop_price == 0
    if market.lacks_order_types and (lacking := check_offered(market.rulebook, order)) is not None:
        return lacking
    if order.stop_price and not order.series.option_class.ticks.allow(order.stop_price):
        return Refusal.BAD_STOP_PRICE
    if order.is_all_or_none or order.min_quantity:
        refusal = _check_contingency(market, order)
        if refusal is not None:
            return refusal
    if order.participation_price and not (order.auction_id or is_sound_participation(order)):
        return Refusal.BAD_PARTICIPATION
    if order.is_iso and (order.first_display or not is_plain_limit):
        return Refusal.BAD_ISO
    if order.adds_liquidity and not (is_plain_limit and time_in_force is TimeInForce.DAY):
        return Refusal.BAD_ADD_LIQUIDITY
    if order.first_display and not market.rulebook.reserve_orders:
        return Refusal.NO_RESERVE
    if order.first_display and not _is_sound_reserve(order):
        return Refusal.BAD_RESERVE
    if time_in_force is TimeInForce.GTD:
        if order.expire_date < date_number(market.trade_date):
            return Refusal.BAD_EXPIRY
        if order.is_market and not order.stop_price:
            return Refusal.BAD_TIME_IN_FORCE  # 715(p)
    if time_in_force is TimeInForce.OPENING:
        if not is_plain_limit:
            return Refusal.BAD_TIME_IN_FORCE
        if is_trading:
            return Refusal.ALREADY_OPEN
    if not is_trading:
        is_fill_or_kill = order.is_all_or_none and time_in_force is TimeInForce.IOC
        if is_fill_or_kill or order.adds_liquidity or order.is_sweep:
            return Refusal.NOT_TRADING
    return None


def _check_contingency(market: Market, order: Order) -> Refusal | None:
    """715(c), (l) and (q). Which other instructions cannot go with them is our choice."""
    is_immediate = order.time_in_force is TimeInForce.IOC
    if is_immediate and not (order.stop_price or order.min_quantity):
        return None
    if not market.rests_contingent_orders:
        return Refusal.BAD_ALL_OR_NONE
    if order.min_quantity < 0 or (
        order.min_quantity > order.quantity and not order.replaced_client_id
    ):
        return Refusal.BAD_MINIMUM
    is_special = (
        order.is_iso
        or order.is_sweep
        or order.adds_liquidity
        or order.stop_price != 0
        or order.first_display != 0
        or order.auction is not None
        or order.multileg is not None
        or order.time_in_force is TimeInForce.OPENING
        or (order.is_market and not is_immediate and order.series.state is not TradingState.TRADING)
    )
    return Refusal.BAD_CONTINGENCY if is_special else None


def _is_sound_reserve(order: Order) -> bool:
    """A replacement may have come down to no more than it shows."""
    least = max(order.first_display, order.display_low)
    return (
        0 < order.display_low <= order.display_high
        and (least < order.quantity or order.replaced_client_id != b"")
        and not order.is_market
        and order.time_in_force is not TimeInForce.IOC
    )


def _check_market_maker(market: Market, order: Order) -> Refusal | None:
    series, firm = order.series, order.firm
    if order.first_display:
        return Refusal.BARRED_TO_MARKET_MAKER  # 805(a) and (b)(1)
    may_rest = market.rulebook.makers_rest_orders
    if not may_rest and is_appointed(firm.member, series) and not is_open_to_appointed(order):
        return Refusal.BARRED_TO_MARKET_MAKER
    if firm.member.waits and meets_own_release(order, market.clock.epoch_ns):
        return Refusal.JUST_RELEASED
    if not firm.is_badge or series.option_class.product_id in firm.appointments:
        return None
    if not market.rulebook.limits_makers_elsewhere:
        return None
    if is_appointed(firm.member, series):
        return Refusal.BARRED_TO_MARKET_MAKER  # 805(b)(1)(ii)
    if order.is_market or order.multileg is not None:
        return None
    for level in reversed(series.book_against(order.side).levels):  # 805(b)(1)(i)
        if any(resting.firm is firm for resting in level.entries):
            bid, ask = (
                (order.price, level.price) if order.side == BUY else (level.price, order.price)
            )
            return Refusal.TOO_WIDE if is_too_wide(market, series, bid, ask) else None
    return None
