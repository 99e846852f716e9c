"""Rule 716(b): the Facilitation Mechanism."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds, closing_bounds
from exchange.engine.auctions.claims import contra_share, gather, share_with_contra
from exchange.engine.auctions.points import Award
from exchange.engine.interest import Order
from exchange.engine.terms import BUY, CancelReason, Refusal

MINIMUM_SIZE = 50


def check(auction: Auction) -> Refusal | None:
    """Our choice: it may start through the other side of this book, which then takes part."""
    bounds, price = Bounds(auction), auction.price
    near = bounds.near
    is_behind = near.is_through(price, near.own) or near.has_customer_at(price)
    return Refusal.OUTSIDE_MARKET if is_behind or bounds.trades_through_away(price) else None


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    bounds, price = closing_bounds(auction), auction.price
    if bounds.near.is_through(price, bounds.near.own):
        return CancelReason.PRIORITY  # (3)(i)
    awards = share_with_contra(auction, gather(auction, price), contra_share(auction))
    if bounds.trades_through_away(awards[-1].price):
        return CancelReason.BETTER_AWAY
    return _reprice_customers(auction, awards) if awards[-1].price == price else awards


def _reprice_customers(auction: Auction, awards: list[Award]) -> list[Award]:
    """(3)(i): unless all of it can be improved, Priority Customers get the facilitation price."""
    repriced = [
        award._replace(price=auction.price)
        if award.interest.is_customer and award.interest is not auction.contra
        else award
        for award in awards
    ]
    sign = 1 if auction.agency.side == BUY else -1
    return sorted(repriced, key=lambda award: sign * award.price)
