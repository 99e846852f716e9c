"""Who would trade with an agency order, and how they share it."""

from collections import defaultdict

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.bounds import closing_bounds, hidden_prices, increment
from exchange.engine.auctions.participation import participants
from exchange.engine.auctions.points import Award, PricePoint, Source, total
from exchange.engine.auctions.waiting import Waiting
from exchange.engine.complex import auctions as complex_auctions
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest
from exchange.engine.pennies import on_increment
from exchange.engine.terms import BUY, SELL, improved, is_better, is_within, opposite, tighter


def best_allowed(auction: Auction) -> int | None:
    """Return the best price that the agency order can get without passing over its own side.

    Our choice: interest that is priced through it trades there, so no response can spoil it.
    """
    near, side = closing_bounds(auction).near, auction.agency.side
    price = near.national
    if price is not None and near.has_customer_at(price):
        step = increment(auction, price if side == BUY else price - 1)
        return on_increment(opposite(side), improved(opposite(side), price, 1), step)
    return price


def gather(auction: Auction, limit: int) -> list[PricePoint]:
    """Return what the book and the responses hold within `limit`, best first."""
    side, series, floor = auction.agency.side, auction.agency.series, best_allowed(auction)
    if isinstance(series, Strategy):
        return complex_auctions.gather(auction, series, limit, floor)
    book = series.book_against(side)
    found: list[Interest] = [each for each in auction.responses() if each.side != side]
    found += book.repriced
    for level in reversed(book.levels):
        if not is_within(side, level.price, limit):
            break
        found += [interest for interest in level.entries if not interest.hidden_price]
    by_price: dict[int, list[Interest]] = defaultdict(list)
    prices = {interest: interest.hidden_price or interest.price for interest in found}
    if series.option_class.takes_pennies:
        prices |= hidden_prices(auction, book)
    for order in participants(auction):
        prices[order] = order.participation_price
    for interest, price in prices.items():
        if is_within(side, price, limit):
            if floor is not None and is_better(side, price, floor):
                price = tighter(side, floor, limit)
            by_price[price].append(interest)
    return [PricePoint(price, by_price[price]) for price in sorted(by_price, reverse=side == SELL)]


def waiting_for(auction: Auction, limit: int) -> Waiting:
    return Waiting(auction, limit, best_allowed(auction))


def share_with_contra(auction: Auction, points: list[PricePoint], guarantee: int) -> list[Award]:
    """716(b)(3)(ii) and (iii), 723(d)(1) to (3): fill all of the agency order.

    The counter-side is there at its own price and, if it auto-matches, beside every better one.
    So a contingent order, which comes after it, trades only at a better price.
    """
    contra, left = auction.contra, auction.agency.size
    assert contra is not None
    awards: list[Award] = []
    last = PricePoint(contra.price, [])
    waiting, size = waiting_for(auction, contra.price), 0
    for point in waiting.among(points):
        contingent = waiting.allocate(point.price, left - point.size)
        size = point.size + total(contingent)
        is_matched = _is_matched(auction, point.price) and point.source is not Source.LEGS_FIRST
        if point.source is Source.BOOK:
            if point.price == contra.price or (is_matched and 2 * size >= left):
                last = point
                break
        elif point.price == contra.price:
            continue  # The legs take part only at a better price.
        elif is_matched:  # Section 11(c)(7)(C): it matches them for the full size.
            last = PricePoint(point.price, [])
            break
        awards += point.allocate(left)
        if is_matched:
            awards.append(Award(contra, size, point.price))
        awards += contingent
        left = auction.agency.size - total(awards)
    ahead, behind = last.ranks()
    customers = ahead.allocate(left)
    left -= total(customers)
    professionals = behind.allocate(max(0, left - guarantee))
    left -= total(professionals)
    unmatched = 0 if last.price == contra.price else left - max(guarantee, size)
    contingent = waiting.allocate(last.price, unmatched)
    own = Award(contra, left - total(contingent), last.price)
    awards += [*customers, own, *professionals, *contingent]
    return [award for award in awards if award.contracts]


def _is_matched(auction: Auction, price: int) -> bool:
    limit, contra_side = auction.auto_match_limit, opposite(auction.agency.side)
    return auction.auto_matches and (limit is None or is_within(contra_side, price, limit))


def contra_share(auction: Auction) -> int:
    """Of the original size. That a fraction of a contract rounds up is our choice."""
    return (auction.agency.quantity * auction.contra_percent + 99) // 100
