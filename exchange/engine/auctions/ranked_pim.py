"""Topaz's Rule 723: a PIM that improves on this book, and ranks Members' own interest last."""

from exchange.engine.auctions import pim
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds
from exchange.engine.auctions.claims import contra_share, share_with_contra
from exchange.engine.auctions.participation import improvement_sizes
from exchange.engine.auctions.points import Award
from exchange.engine.interest import Interest, Order
from exchange.engine.terms import BUY, CancelReason, Refusal

MINIMUM_SIZE = 1


def check(auction: Auction) -> Refusal | None:
    """(b)(1), .04 and .08. There is no exception for an ISO, and no rule for small orders."""
    bounds, price = Bounds(auction), auction.price
    if auction.agency.is_iso:
        return Refusal.BAD_ISO
    if auction.agency.series.pim is not None:
        return Refusal.AUCTION_RUNNING
    is_allowed = price != bounds.near.own and bounds.is_within_nbbo(price)
    return None if is_allowed else Refusal.OUTSIDE_MARKET


def meets_the_book(auction: Auction) -> bool:
    """.08: whether the agency order must first trade with this exchange's best."""
    return auction.price == Bounds(auction).far.own


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    """(d)(1) to (5)."""
    caps: dict[Interest, int] = dict(improvement_sizes(auction).items())
    points = [
        each._replace(ranks_members_last=True, caps=caps)
        for each in pim.points_of(auction, unrelated)
    ]
    return share_with_contra(auction, points, max(1, contra_share(auction)))


def best_interest(auction: Auction) -> tuple[int, int]:
    """(c)(4): the best price of the counter-side and the Improvement Orders, and the size there."""
    agency, contra = auction.agency, auction.contra
    assert contra is not None
    offers = [(contra.price, agency.size), *((o.price, o.size) for o in auction.responses())]
    offers += [(o.participation_price, size) for o, size in improvement_sizes(auction).items()]
    best = (min if agency.side == BUY else max)(price for price, _ in offers)
    return best, sum(size for price, size in offers if price == best)
