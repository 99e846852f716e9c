"""Rule 716(a): the Block Order Mechanism."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds, closing_bounds
from exchange.engine.auctions.claims import gather, waiting_for
from exchange.engine.auctions.points import Award, total
from exchange.engine.interest import Order
from exchange.engine.terms import CancelReason, Refusal, tighter

MINIMUM_SIZE = 50


def check(auction: Auction) -> Refusal | None:
    return None


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    limit = reach(auction)
    awards = waiting_for(auction, limit).sweep(gather(auction, limit), auction.agency.size)
    return at_one_price(auction, awards)


def reach(auction: Auction) -> int:
    """Return the worst price at which it may trade."""
    order, away = auction.agency, Bounds(auction).far.away
    return order.price if away is None else tighter(order.side, order.price, away)


def at_one_price(auction: Auction, awards: list[Award]) -> list[Award] | CancelReason:
    """(2): one price, the order's best at which the most contracts trade.

    Our choice: it never trades behind its own side of the NBBO, or ahead of a Priority Customer.
    """
    order = auction.agency
    if not awards or (order.is_all_or_none and total(awards) < order.size):
        return CancelReason.UNFILLED
    price, near = awards[-1].price, closing_bounds(auction).near
    if near.is_through(price, near.own) or near.has_customer_at(price):
        return CancelReason.PRIORITY
    if near.is_through(price, near.away):
        return CancelReason.BETTER_AWAY
    return [award._replace(price=price) for award in awards]
