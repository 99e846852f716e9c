"""Rule 716(d): the Solicited Order Mechanism."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds, closing_bounds
from exchange.engine.auctions.claims import gather, waiting_for
from exchange.engine.auctions.points import Award, total
from exchange.engine.interest import Order
from exchange.engine.terms import CancelReason, Refusal

MINIMUM_SIZE = 500


def check(auction: Auction) -> Refusal | None:
    bounds, price = Bounds(auction), auction.price
    is_outside = bounds.near.is_through(price, bounds.near.own) or bounds.trades_through_away(price)
    return Refusal.OUTSIDE_MARKET if is_outside else None


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    """(2): all of it trades with others, or all with the solicited order, or none.

    Our choice: a Priority Customer's response counts as its order would.
    """
    agency, contra, price = auction.agency, auction.contra, auction.price
    bounds = closing_bounds(auction)
    assert contra is not None
    if bounds.near.is_through(price, bounds.near.own):
        return CancelReason.PRIORITY
    points = gather(auction, price)
    awards = waiting_for(auction, price).sweep(points, agency.size)
    is_enough = total(awards) == agency.size
    has_customer = any(point.only(customers=True).interests for point in points)
    if not (is_enough and (has_customer or awards[-1].price != price)):
        far = bounds.far
        if has_customer or bounds.near.has_customer_at(price) or far.is_through(price, far.own):
            return CancelReason.PRIORITY
        awards = [Award(contra, agency.size, price)]
    return CancelReason.BETTER_AWAY if bounds.trades_through_away(awards[-1].price) else awards
