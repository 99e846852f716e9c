"""Rule 723: the Price Improvement Mechanism."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds, closing_bounds
from exchange.engine.auctions.claims import best_allowed, contra_share, gather, share_with_contra
from exchange.engine.auctions.points import Award, PricePoint, Source
from exchange.engine.complex.auctions import can_trade
from exchange.engine.complex.strategy import Strategy
from exchange.engine.contingent import locked_price
from exchange.engine.directed_checks import limit_in_auctions
from exchange.engine.interest import Order
from exchange.engine.terms import (
    BUY,
    CENT,
    CancelReason,
    Refusal,
    TimeInForce,
    improved,
    is_better,
    tighter,
)

MINIMUM_SIZE = 1
_SMALL_ORDER_BELOW = 50


def check(auction: Auction) -> Refusal | None:
    """(b)(1) and (2), and .04. An ISO (.08) is judged by this exchange's prices alone."""
    agency, bounds, price = auction.agency, Bounds(auction), auction.price
    if agency.series.pim is not None:
        return Refusal.AUCTION_RUNNING
    near, far = bounds.near.national, bounds.far.national
    is_penny_wide = near is not None and far is not None and abs(far - near) == CENT
    must_improve = is_penny_wide and agency.size < _SMALL_ORDER_BELOW
    if price == bounds.near.own or (must_improve and price == far):
        return Refusal.OUTSIDE_MARKET
    return None if bounds.is_within_nbbo(price) else Refusal.OUTSIDE_MARKET


def is_improvement(new: Order, old: Order) -> bool:
    """(c)(3)."""
    if new.price == old.price:
        return new.size > old.size
    return is_better(old.side, old.price, new.price)


def is_marketable(order: Order) -> bool:
    book = order.series.book_against(order.side)
    reaches_away = book.away_reaches(order.limit) and not order.is_iso
    return order.is_market or book.reaches(order.limit) or reaches_away


def is_outbid_by(auction: Auction, side: int, price: int) -> bool:
    """(c)(5)(iii): whether resting there would leave the crossing price outside the market."""
    assert auction.contra is not None
    return side == auction.agency.side and is_better(side, auction.contra.price, price)


def is_ended_by(auction: Auction, order: Order) -> bool:
    """(c)(5)(ii) and (iii)."""
    if is_marketable(order):
        return True
    return is_outbid_by(auction, order.side, order.price) and _may_be_quoted(order)


def _may_be_quoted(order: Order) -> bool:
    """Topaz's 713.02: a contingent order is not, unless a first trade leaves a regular one."""
    if order.time_in_force is TimeInForce.IOC:
        return False
    return not order.least_execution or (order.has_minimum_once and locked_price(order) != 0)


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    """(d): it was within the NBBO at its start, and is filled whatever other exchanges do."""
    return share_with_contra(auction, points_of(auction, unrelated), max(1, contra_share(auction)))


def points_of(auction: Auction, unrelated: Order | None) -> list[PricePoint]:
    """Return all that competes with the counter-side, best first."""
    assert auction.contra is not None
    points = gather(auction, auction.contra.price)
    if unrelated is not None and unrelated.side != auction.agency.side:
        return _with_unrelated(auction, points, unrelated)
    return points


def _ahead_of_hidden(order: Order, floor: int) -> int:
    """Topaz's (d)(5): both are improved, so it betters a penny price that it could have had."""
    book = order.series.book_against(order.side)
    hidden = book.tradable_price()
    if hidden == book.displayed_price():
        return floor
    return tighter(order.side, floor, improved(order.side, hidden, CENT))


def _with_unrelated(auction: Auction, points: list[PricePoint], order: Order) -> list[PricePoint]:
    """(d)(4): it stands mid-way between the best counter-side interest and the NBBO."""
    agency, contra = auction.agency, auction.contra
    assert contra is not None
    best = points[0].price if points else contra.price
    national, floor = closing_bounds(auction).near.national, best_allowed(auction)
    if national is None or floor is None or order.least_execution:
        return points
    sign, series = 1 if agency.side == BUY else -1, order.series
    price = sign * CENT * (sign * (best + national) // (2 * CENT))
    limit = series.limit_of(order) if isinstance(series, Strategy) else limit_in_auctions(order)
    if series.option_class.takes_pennies:
        floor = _ahead_of_hidden(order, floor)
    if is_better(agency.side, price, floor):
        price = floor
    if is_better(agency.side, best, price) or is_better(order.side, limit, price):
        return points
    if order.multileg is not None and not can_trade(auction, order, price):
        return points
    if points and price == best and points[0].source is Source.BOOK:
        return [PricePoint(price, [*points[0].interests, order]), *points[1:]]
    return [PricePoint(price, [order]), *points]
