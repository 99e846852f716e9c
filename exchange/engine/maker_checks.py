"""Topaz's Rules 805(a) and 811: which orders a market maker may enter, and which it may be sent."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds
from exchange.engine.interest import Order
from exchange.engine.terms import CENT, MILLISECOND, Refusal, TimeInForce, is_within

DIRECTED_MS: Final[i64] = 1000
"""811(c)(3) and (e): the hold, the broadcast, and the market maker's wait after a release."""


def is_open_to_appointed(order: Order) -> bool:
    """805(a). What is for an auction, its own rule allows."""
    if order.stop_price:
        return False
    if order.is_market or order.time_in_force is TimeInForce.IOC:
        return True
    is_penny_order = not order.series.option_class.ticks.allow(order.price)
    return is_penny_order or order.auction is not None or order.auction_id != 0


def may_be_directed(order: Order) -> bool:
    """Rule 811 leaves it open, so this is our choice."""
    return order.is_public_customer and not (
        order.is_iso
        or order.is_sweep
        or order.adds_liquidity
        or order.stop_price != 0
        or order.first_display != 0
        or order.least_execution != 0
        or order.auction is not None
        or order.auction_id != 0
    )


def meets_own_release(order: Order, now_ns: i64) -> bool:
    """811(e)(2)(ii): whether it could trade with what was directed to it and has just rested."""
    if order.auction_id:
        return False
    since_ns = now_ns - 2 * DIRECTED_MS * MILLISECOND  # The hold, and then the wait.
    return any(
        isinstance(each, Order)
        and each.is_directed
        and each.preferred is order.firm.member
        and each.entered_ns > since_ns
        for level in order.series.book_against(order.side).levels
        if is_within(order.side, level.price, order.limit)
        for each in level.entries
    )


def check_counter_side(held: Auction, contra: Order) -> Refusal | None:
    """811(c)(3) and 723(b): the market maker's response to a held order starts a PIM for it."""
    order, price = held.agency, contra.price
    if not (contra.firm.is_badge and contra.firm.member is order.preferred):
        return Refusal.NO_SUCH_AUCTION
    if contra.is_market or price % CENT:
        return Refusal.BAD_PRICE
    if contra.size != order.size:
        return Refusal.UNEQUAL_SIDES
    if order.series.pim is not None:
        return Refusal.AUCTION_RUNNING
    if not is_within(order.side, price, held.guarantee_price or order.limit):
        return Refusal.WORSE_THAN_START
    bounds = Bounds(held)
    is_inside = price != bounds.near.own and price != bounds.far.own
    return None if is_inside and bounds.is_within_nbbo(price) else Refusal.OUTSIDE_MARKET
