"""Who would trade with an agency order, and how they share it."""

from collections import defaultdict
from typing import NamedTuple

from exchange.engine.allocation import Share, allocate_claims
from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import Bounds, increment
from exchange.engine.interest import Interest
from exchange.engine.terms import BUY, SELL, improved, is_better, is_within, opposite, tighter


class Award(NamedTuple):
    interest: Interest
    contracts: int
    price: int


class PricePoint(NamedTuple):
    """The orders, quotes and responses at one price, each for all of its size."""

    price: int
    interests: list[Interest]

    @property
    def size(self) -> int:
        return sum(interest.size for interest in self.interests)

    def only(self, *, customers: bool) -> "PricePoint":
        chosen = [each for each in self.interests if each.has_priority == customers]
        return PricePoint(self.price, chosen)

    def allocate(self, contracts: int) -> list[Award]:
        """Priority Customers in time, and then the rest pro-rata."""
        claims = [Share(interest, interest.size) for interest in self.interests]
        shares = allocate_claims(claims, contracts)
        return [Award(share.interest, share.contracts, self.price) for share in shares]


def total(awards: list[Award]) -> int:
    return sum(award.contracts for award in awards)


def best_allowed(auction: Auction) -> int | None:
    """Return the best price that the agency order can get without passing over its own side.

    Our choice: interest that is priced through it trades there, so no response can spoil it.
    """
    near, side = Bounds(auction).near, auction.agency.side
    price = near.national
    if price is not None and near.has_customer_at(price):
        step = increment(auction, price if side == BUY else price - 1)
        return improved(opposite(side), price, step)
    return price


def gather(auction: Auction, limit: int) -> list[PricePoint]:
    """Return what the book and the responses hold within `limit`, best first."""
    side = auction.agency.side
    book = auction.agency.series.book_against(side)
    found: list[Interest] = [each for each in auction.responses() if each.side != side]
    found += book.repriced
    for level in reversed(book.levels):
        if not is_within(side, level.price, limit):
            break
        found += [interest for interest in level.entries if not interest.hidden_price]
    floor = best_allowed(auction)
    by_price: dict[int, list[Interest]] = defaultdict(list)
    for interest in found:
        price = interest.hidden_price or interest.price
        if is_within(side, price, limit):
            if floor is not None and is_better(side, price, floor):
                price = tighter(side, floor, limit)
            by_price[price].append(interest)
    return [PricePoint(price, by_price[price]) for price in sorted(by_price, reverse=side == SELL)]


def sweep(points: list[PricePoint], contracts: int) -> list[Award]:
    """Take each price in turn."""
    awards: list[Award] = []
    for point in points:
        awards += point.allocate(contracts - total(awards))
    return awards


def share_with_contra(auction: Auction, points: list[PricePoint], guarantee: int) -> list[Award]:
    """716(b)(3)(ii) and (iii), 723(d)(1) to (3): fill all of the agency order.

    The counter-side is there at its own price and, if it auto-matches, beside every better one.
    """
    contra, left = auction.contra, auction.agency.size
    assert contra is not None
    awards: list[Award] = []
    last = PricePoint(contra.price, [])
    for point in points:
        is_matched = _is_matched(auction, point.price)
        if point.price == contra.price or (is_matched and 2 * point.size >= left):
            last = point
            break
        awards += point.allocate(left)
        if is_matched:
            awards.append(Award(contra, point.size, point.price))
        left = auction.agency.size - total(awards)
    customers = last.only(customers=True).allocate(left)
    left -= total(customers)
    professionals = last.only(customers=False).allocate(max(0, left - guarantee))
    own = Award(contra, left - total(professionals), last.price)
    return [award for award in (*awards, *customers, own, *professionals) if award.contracts]


def _is_matched(auction: Auction, price: int) -> bool:
    limit, contra_side = auction.auto_match_limit, opposite(auction.agency.side)
    return auction.auto_matches and (limit is None or is_within(contra_side, price, limit))


def contra_share(auction: Auction) -> int:
    """Of the original size. That a fraction of a contract rounds up is our choice."""
    return (auction.agency.quantity * auction.contra_percent + 99) // 100
