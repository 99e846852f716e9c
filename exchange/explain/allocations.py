"""Which rule shared out the trades at one price. Each function returns None unless its arithmetic
gives exactly the fills that happened."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

from exchange.engine.allocation import SMALL_ORDER_SIZE
from exchange.engine.members import Firm, Member
from exchange.engine.terms import BUY, Mechanism, Place, is_within, opposite
from exchange.explain.shares import Right, Sharing, whole
from exchange.explain.views import AuctionView, Claim, View


def _checked(sharing: Sharing, fills: Counter[int]) -> Sharing | None:
    return sharing if sharing.agrees_with(fills) else None


def _on_book(view: View, side: int, price: int) -> list[Claim]:
    """A legging order waits for all else, and trades apart."""
    return [
        claim
        for claim in view.claims
        if (claim.side, claim.price, claim.place) == (side, price, Place.BOOK)
        and claim.size
        and not claim.is_legging
    ]


def find_right(
    view: View, side: int, preferred: Member | None, quantity: int | None
) -> Right | None:
    """It is settled on arrival. A quote or a leg has no `quantity`: neither is a small order."""
    quotes = [claim for claim in view.claims if claim.is_quote and claim.side == side]
    is_small = quantity is not None and quantity <= SMALL_ORDER_SIZE
    appointed = [appointment.badge for appointment in view.series.appointments]
    for quote in sorted(quotes, key=lambda quote: appointed.index(quote.firm)):
        if quote.firm.member is preferred and quote.price == view.national[side]:
            is_small = is_small and view.series.option_class.prefers_small_orders
            return Right(quote, True, is_small and quote.is_primary)
    return next((Right(quote, False, is_small) for quote in quotes if quote.is_primary), None)


def continuous(
    view: View, side: int, price: int, fills: Counter[int], taker: Firm | None, right: Right | None
) -> Sharing | None:
    """`taker` is the badge whose own interest anti-internalization took out of the way."""
    claims = [claim for claim in _on_book(view, side, price) if not _is_own(taker, claim.firm)]
    sharing = Sharing(_without_contingent(view, fills).total())
    _share_price(view, sharing, claims, right)
    _give_contingent(view, sharing, fills)
    return _checked(sharing, fills)


def _share_price(view: View, sharing: Sharing, claims: list[Claim], right: Right | None) -> None:
    if view.series.option_class.is_price_time:
        sharing.in_time(claims, whole, "time priority")
    else:
        sharing.by_rule_713(claims, right)


def _is_own(taker: Firm | None, maker: Firm) -> bool:
    if taker is None or not (taker.is_badge and maker.is_badge):
        return False
    return taker.member is maker.member and taker.self_trade_key == maker.self_trade_key


def opening(view: View, side: int, price: int, fills: Counter[int]) -> Sharing | None:
    """701(k): market orders, then each limit in turn, and at one limit Rule 713."""
    sign = -1 if side == BUY else 1

    def rank(claim: Claim) -> tuple[bool, int]:
        return not claim.is_market, sign * claim.price

    claims = [
        claim
        for claim in view.claims
        if claim.side == side
        and claim.place in (Place.BOOK, Place.WAITING)
        and (claim.is_market or is_within(side, price, claim.price))
    ]
    sharing, right = Sharing(fills.total()), find_right(view, side, None, None)
    for _, tier in groupby(sorted(claims, key=rank), rank):
        _share_price(view, sharing, list(tier), right)
    _give_contingent(view, sharing, fills)
    return _checked(sharing, fills)


def _contingent(view: View, fills: Counter[int]) -> list[Claim]:
    return [each for each in view.claims if each.place is Place.CONTINGENT and fills[each.key]]


def _without_contingent(view: View, fills: Counter[int]) -> Counter[int]:
    return fills - Counter({each.key: fills[each.key] for each in _contingent(view, fills)})


def _give_contingent(view: View, sharing: Sharing, fills: Counter[int]) -> None:
    for claim in _contingent(view, fills):
        working = "after all other interest at the price"
        sharing.give(claim, fills[claim.key], "713.02 contingent", working)


def complex_book(view: View, side: int, price: int, fills: Counter[int]) -> Sharing | None:
    """Section 14(d)(2): in time, or pro-rata if the class is set so."""
    sharing, claims = Sharing(fills.total()), _on_book(view, side, price)
    if view.series.option_class.complex.priority == "time":
        sharing.in_time(claims, whole, "time priority")
    else:
        sharing.by_size(claims, whole)
    return _checked(sharing, fills)


def auction(
    view: View, auction_id: int, price: int, fills: Counter[int], block_entitles: bool
) -> Sharing | None:
    sharing = _auction(view, auction_id, price, _without_contingent(view, fills), block_entitles)
    _give_contingent(view, sharing, fills)
    return _checked(sharing, fills)


def _auction(
    view: View, auction_id: int, price: int, fills: Counter[int], block_entitles: bool
) -> Sharing:
    terms = view.auctions[auction_id]
    side, contra = opposite(terms.side), view.find(terms.contra_key)
    claims = [
        claim
        for claim in view.claims
        if (claim.side == side and claim.size and claim is not contra)
        and (claim.place is Place.BOOK or claim.auction_id == auction_id)
        and is_within(side, price, claim.price)
    ]
    sharing = Sharing(fills.total())
    if terms.mechanism is Mechanism.EXPOSURE:  # 803.02: every response shares pro-rata.
        guests = [c if c.place is Place.BOOK else replace(c, is_customer=False) for c in claims]
        sharing.by_rule_713(guests, None)
    elif terms.mechanism is Mechanism.BLOCK and block_entitles:
        _share_block(view, terms, claims, price, sharing)
    elif contra is None or not fills[contra.key]:
        # Better prices that trade at this one are filled first, unless they were brought to it.
        sign = -1 if side == BUY else 1
        for _, tier in groupby(sorted(claims, key=lambda c: sign * c.price), lambda c: c.price):
            sharing.by_size(list(tier), whole)
        if not sharing.agrees_with(fills):
            sharing = Sharing(fills.total())
            sharing.by_size(claims, whole)
    elif terms.mechanism is Mechanism.SOLICITATION:
        why = "all or none: no better price or Priority Customer could fill the order"
        sharing.give(contra, terms.quantity, "solicited order", why)
    else:
        _share_with_contra(view, terms, claims, contra, sharing)
    return sharing


def _share_block(
    view: View, terms: AuctionView, claims: list[Claim], price: int, sharing: Sharing
) -> None:
    """Topaz's 716(c)(2): better prices in full, and then Rule 713 with no Response first."""
    sharing.by_size([claim for claim in claims if claim.price != price], whole, "better price, ")
    agency = view.find(terms.agency_key)
    preferred = agency.preferred if agency else None
    right = find_right(view, opposite(terms.side), preferred, terms.quantity)
    at_price = [
        claim
        if claim.is_quote
        else replace(
            claim, shown=claim.size, is_customer=claim.is_customer and claim.place is Place.BOOK
        )
        for claim in claims
        if claim.price == price
    ]
    before = len(sharing.shares)
    sharing.by_rule_713(at_price, right)
    hiding = frozenset(claim.firm for claim in claims if claim.size > claim.shown)
    sharing.shares[before:] = [each._replace(reveals=hiding) for each in sharing.shares[before:]]


def _share_with_contra(
    view: View, terms: AuctionView, claims: list[Claim], contra: Claim, sharing: Sharing
) -> None:
    agency = view.find(terms.agency_key)
    if agency is not None and agency.size > sharing.left:  # This is not the last price.
        sharing.by_size(claims, whole)
        if terms.auto_matches:
            size = sum(map(whole, claims))
            sharing.give(contra, size, "auto-match", f"as many as the others' {size}")
        return
    least = (terms.quantity * terms.percent + 99) // 100
    why = f"{terms.percent}% of the original {terms.quantity}, rounded up = {least}"
    if terms.mechanism is Mechanism.PIM and not least:
        least, why = 1, "at least one contract"
    sharing.with_counter_side(claims, contra, least, why)
