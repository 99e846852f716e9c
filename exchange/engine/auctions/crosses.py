"""Rule 721: customer crosses and qualified contingent crosses, which trade at once or never."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds
from exchange.engine.auctions.points import Award
from exchange.engine.interest import Order
from exchange.engine.terms import CancelReason, Mechanism, Refusal

MINIMUM_SIZE = 1
QCC_MINIMUM_SIZE = 1000


def check(auction: Auction) -> Refusal | None:
    """715(i) and (j)."""
    agency, contra = auction.agency, auction.contra
    assert contra is not None
    if agency.is_iso:
        return Refusal.BAD_ISO
    if auction.mechanism is Mechanism.QCC:
        return Refusal.TOO_SMALL if agency.smallest_leg < QCC_MINIMUM_SIZE else None
    if agency.firm.is_badge:
        return Refusal.BARRED_TO_MARKET_MAKER  # 805(a)
    return None if agency.is_customer and contra.is_customer else Refusal.BAD_CAPACITY


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    """(a) and (c) come to the same: at or between the NBBO, and at no Priority Customer's price."""
    bounds, price = Bounds(auction), auction.price
    assert auction.contra is not None
    if bounds.trades_through_away(price):
        return CancelReason.BETTER_AWAY
    if bounds.has_customer_at(price) or not bounds.is_within_nbbo(price):
        return CancelReason.PRIORITY
    return [Award(auction.contra, auction.agency.size, price)]
