"""Topaz's Rule 716(c): a block order whose price is shared out as the book's is (713(e))."""

from exchange.engine.allocation import Entitlement, entitled_share, pro_rata_share
from exchange.engine.auctions import block
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.claims import gather, waiting_for
from exchange.engine.auctions.points import Award, PricePoint, total
from exchange.engine.interest import Order
from exchange.engine.matching import find_entitlement
from exchange.engine.terms import CancelReason

MINIMUM_SIZE = block.MINIMUM_SIZE
check = block.check


def conclude(auction: Auction, unrelated: Order | None) -> list[Award] | CancelReason:
    """The entitlement is for a quote that is there now, at the auction's end."""
    order, limit = auction.agency, block.reach(auction)
    entitlement = find_entitlement(order.series.book_against(order.side), order)
    waiting = waiting_for(auction, limit)
    awards: list[Award] = []
    for point in waiting.among(gather(auction, limit)):
        awards += _share(point, order.size - total(awards), entitlement)
        awards += waiting.allocate(point.price, order.size - total(awards))
    return block.at_one_price(auction, awards)


def _share(point: PricePoint, contracts: int, entitlement: Entitlement | None) -> list[Award]:
    """(2)(ii). A Response shares pro-rata whoever it is for: only customers' orders go first."""
    customers = [each for each in point.interests if each.is_customer and each.level is not None]
    awards = PricePoint(point.price, customers).allocate(contracts)
    others = [each for each in point.interests if each not in customers]
    others.sort(key=lambda each: (-each.size, each.reference))
    left, pool = contracts - total(awards), sum(each.size for each in others)
    if entitlement and entitlement.quote in others and entitlement.quote.price == point.price:
        holder = entitlement.quote
        others.remove(holder)
        share = entitled_share(entitlement, left, pool, len(others))
        awards.append(Award(holder, share, point.price))
        left, pool = left - share, pool - holder.size
    for interest in others:
        share = pro_rata_share(left, interest.size, pool)
        awards.append(Award(interest, share, point.price))
        left, pool = left - share, pool - interest.size
    return [award for award in awards if award.contracts]
