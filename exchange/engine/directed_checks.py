"""Topaz's Rule 811: which orders may be directed, and what their market maker may do."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds
from exchange.engine.interest import Order
from exchange.engine.members import Member
from exchange.engine.terms import (
    CENT,
    MAX_PRICE,
    MILLISECOND,
    Refusal,
    is_better,
    is_within,
    tighter,
)

DIRECTED_MS: Final[i64] = 1000
"""(c)(3) and (e): the hold, the broadcast, and the market maker's wait after a release."""


def check_direction(order: Order, maker: Member) -> Refusal | None:
    """(a)(1) and (b)."""
    product_id = order.series.option_class.product_id
    is_appointed = any(product_id in firm.appointments for firm in maker.firms)
    if not (maker.takes_directed_orders and is_appointed):
        return Refusal.NOT_TAKING_DIRECTED
    return None if _may_be_directed(order) else Refusal.BAD_DIRECTED


def direct_by_default(order: Order, maker: Member) -> None:
    """For an order that names no market maker. If it cannot go to its port's, it stays ordinary."""
    if check_direction(order, maker) is None:
        order.preferred, order.is_directed = maker, True


def _may_be_directed(order: Order) -> bool:
    """It is no market maker's. The rest is our choice."""
    return order.is_public_customer and not (
        order.firm.is_badge
        or order.is_iso
        or order.is_sweep
        or order.adds_liquidity
        or order.stop_price != 0
        or order.first_display != 0
        or order.least_execution != 0
        or order.auction is not None
        or order.auction_id != 0
    )


def is_held_for(auction: Auction, response: Order) -> bool:
    """Whether it is a hold, and the response is its market maker's."""
    order, firm = auction.agency, response.firm
    is_its_maker = firm.is_badge and firm.member is order.preferred
    return auction.is_held and is_its_maker and response.series is order.series


def check_counter_side(held: Auction, contra: Order) -> Refusal | None:
    """(c)(3), with 723(b), .04 and .08: the market maker's response starts a PIM."""
    order, price = held.agency, contra.price
    if contra.is_market or price % CENT:
        return Refusal.BAD_PRICE
    if contra.size != order.size:
        return Refusal.UNEQUAL_SIDES
    limit = contra.participation_price
    if limit and (limit % CENT or limit > MAX_PRICE or not is_better(order.side, limit, price)):
        return Refusal.BAD_AUTO_MATCH
    if order.series.pim is not None:
        return Refusal.AUCTION_RUNNING
    if not is_within(order.side, price, held.guarantee_price or order.limit):
        return Refusal.WORSE_THAN_START
    bounds = Bounds(held)
    is_allowed = price != bounds.near.own and bounds.is_within_nbbo(price)
    return None if is_allowed else Refusal.OUTSIDE_MARKET


def is_new_counter_side(response: Order) -> bool:
    """723(b)(3). SQF replaces nothing, so our choice is the same badge's better price for all."""
    pim = response.series.pim
    if pim is None or pim is not response.auction or pim.contra is None:
        return False
    agency, contra = pim.agency, pim.contra
    is_same_sender = response.is_from_sqf and contra.is_from_sqf and response.firm is contra.firm
    is_whole = response.size == agency.size
    return is_same_sender and is_whole and is_better(agency.side, response.price, contra.price)


def limit_in_auctions(order: Order) -> i64:
    """Return the worst price at which it joins an auction that it ends. A Guarantee bounds it."""
    return tighter(order.side, order.limit, order.range_limit) if order.is_directed else order.limit


def is_inside_market(auction: Auction, price: i64) -> bool:
    """723(b)(1): better than both sides of this book, and within the NBBO."""
    bounds = Bounds(auction)
    return price != bounds.near.own and price != bounds.far.own and bounds.is_within_nbbo(price)


def note_release(order: Order, now_ns: i64) -> None:
    """(e)(2)(ii): start its market maker's wait, and forget those that are over."""
    maker = order.preferred
    assert maker is not None
    maker.waits = {order_id: end for order_id, end in maker.waits.items() if end > now_ns}
    maker.waits[order.order_id] = now_ns + DIRECTED_MS * MILLISECOND


def meets_own_release(order: Order, now_ns: i64) -> bool:
    """(e)(2)(ii): whether it could trade with what was directed to it and has just rested."""
    waits = order.firm.member.waits
    if order.auction_id or max(waits.values()) <= now_ns:
        return False
    return any(
        isinstance(each, Order)
        and waits.get(each.order_id, 0) > now_ns
        and is_within(order.side, each.hidden_price or each.price, order.limit)
        for level in order.series.book_against(order.side).levels
        for each in level.entries
    )
