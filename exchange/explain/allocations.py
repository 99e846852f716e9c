"""Which rule shared out an opening, a complex book or an auction. Each function returns None
unless its arithmetic gives exactly the fills that happened."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Final

from exchange.config.rulebooks import Rulebook
from exchange.engine.terms import BUY, MARKET_MAKER, Mechanism, Place, is_within, opposite
from exchange.explain.continuous import find_right, share_displayed
from exchange.explain.shares import Sharing, hiding, whole
from exchange.explain.views import AuctionView, Claim, View

_MEMBERS_OWN: Final = (ord("F"), MARKET_MAKER)


def _checked(sharing: Sharing, fills: Counter[int]) -> Sharing | None:
    return sharing if sharing.agrees_with(fills) else None


def _for_the_book(view: View, fills: Counter[int]) -> int:
    """713.02: contingent orders take from what the others leave, and change nobody's share."""
    return fills.total() - sum(fills[c.key] for c in view.claims if c.place is Place.CONTINGENT)


def opening(view: View, side: int, price: int, fills: Counter[int]) -> Sharing | None:
    """An opening leaves out quotes that are too wide, unless it is a directed rotation."""
    narrow = [claim for claim in view.claims if not claim.is_wide]
    attempts = (_opening(view, claims, side, price, fills) for claims in (narrow, view.claims))
    return next(filter(None, attempts), None)


def _opening(
    view: View, eligible: list[Claim], side: int, price: int, fills: Counter[int]
) -> Sharing | None:
    """701(k): market orders, then each limit in turn, and at one limit Rule 713."""
    sign = -1 if side == BUY else 1

    def rank(claim: Claim) -> tuple[bool, int]:
        return not claim.is_market, sign * claim.opening_limit

    claims = [
        claim
        for claim in eligible
        if claim.side == side
        and claim.place in (Place.BOOK, Place.WAITING)
        and (claim.is_market or is_within(side, price, claim.opening_limit))
    ]
    sharing = Sharing(_for_the_book(view, fills))
    for _, group in groupby(sorted(claims, key=rank), rank):
        tier = list(group)
        share_displayed(view, sharing, tier, find_right(view, side, tier[0].price, None, None))
    sharing.contingent(view.claims, fills)
    return _checked(sharing, fills)


def complex_book(view: View, side: int, price: int, fills: Counter[int]) -> Sharing | None:
    """Section 14(d)(2): in time, or pro-rata if the class is set so."""
    sharing = Sharing(fills.total())
    claims = [c for c in view.claims if (c.side, c.price, c.place) == (side, price, Place.BOOK)]
    if view.series.option_class.complex.priority == "time":
        sharing.in_time(claims, whole, "time priority")
    else:
        sharing.by_size(claims, whole)
    return _checked(sharing, fills)


class _Ranking:
    """The order in which an auction serves one price: some ahead of a counter-side's share."""

    def __init__(self, rulebook: Rulebook, view: View, terms: AuctionView) -> None:
        self._members_last = rulebook.pim_ranks_members_last and terms.mechanism is Mechanism.PIM
        self._is_price_time = view.series.option_class.is_price_time

    def _step(self, paragraph: int, name: str) -> str:
        return f"723(d)({paragraph}) {name}" if self._members_last else name

    def _is_behind(self, claim: Claim) -> bool:
        return claim.capacity in _MEMBERS_OWN if self._members_last else not claim.is_customer

    def _serve_ahead(self, sharing: Sharing, claims: list[Claim]) -> None:
        customers = [claim for claim in claims if claim.is_customer]
        sharing.in_time(customers, whole, self._step(1, "Priority Customer"))
        others = [claim for claim in claims if not (claim.is_customer or self._is_behind(claim))]
        sharing.pro_rata(others, whole, self._step(2, "non-Member"))

    def _serve_behind(self, sharing: Sharing, claims: list[Claim]) -> None:
        behind = list(filter(self._is_behind, claims))
        if self._is_price_time:
            sharing.in_time(behind, whole, "time priority")
        else:
            sharing.pro_rata(behind, whole, self._step(3, "pro-rata"))

    def serve(self, sharing: Sharing, claims: list[Claim]) -> None:
        self._serve_ahead(sharing, claims)
        self._serve_behind(sharing, claims)

    def serve_with_contra(
        self, sharing: Sharing, claims: list[Claim], contra: Claim, least: int, why: str
    ) -> None:
        """716(b)(3) and 723(d): its guarantee in its turn, and at last whatever is over."""
        step = self._step(4, "counter-side")
        self._serve_ahead(sharing, claims)
        if guarantee := min(sharing.left, least):
            sharing.give(contra, guarantee, step, f"{why}; at most the {sharing.left} left")
        self._serve_behind(sharing, claims)
        if sharing.left:
            sharing.give(contra, sharing.left, step, f"the {sharing.left} that nobody else took")


def auction(
    rulebook: Rulebook, view: View, auction_id: int, price: int, fills: Counter[int]
) -> Sharing | None:
    terms = view.auctions[auction_id]
    side, contra = opposite(terms.side), view.find(terms.contra_key)
    claims = [
        claim
        for claim in (_in_auction(terms, each) for each in view.claims if each is not contra)
        if (claim.side == side and claim.size)
        and (claim.place is Place.BOOK or claim.auction_id == auction_id)
        and is_within(side, price, claim.price)
    ]
    contracts = _for_the_book(view, fills)
    sharing, ranking = Sharing(contracts), _Ranking(rulebook, view, terms)
    deferred = _deferred(terms, claims, price, fills)
    claims = [claim for claim in claims if claim not in deferred]
    if terms.mechanism is Mechanism.EXPOSURE:  # Of a strategy: every response shares pro-rata.
        guests = [c if c.place is Place.BOOK else replace(c, is_customer=False) for c in claims]
        sharing.by_rule_713(guests, None)
    elif terms.mechanism is Mechanism.BLOCK and rulebook.block_entitles:
        _share_block(view, terms, claims, price, sharing)
        if not sharing.agrees_with(Counter({c.key: fills[c.key] for c in claims})):
            sharing = Sharing(contracts)  # The better prices were brought to this one.
            _share_block(view, terms, [replace(c, price=price) for c in claims], price, sharing)
    elif contra is None or not fills[contra.key]:
        # Better prices that trade at this one are filled first, unless they were brought to it.
        sign = -1 if side == BUY else 1
        for _, tier in groupby(sorted(claims, key=lambda c: sign * c.price), lambda c: c.price):
            ranking.serve(sharing, list(tier))
        if not sharing.agrees_with(Counter({c.key: fills[c.key] for c in claims})):
            sharing = Sharing(contracts)
            ranking.serve(sharing, claims)
    elif terms.mechanism is Mechanism.SOLICITATION:
        why = "all or none: no better price or Priority Customer could fill the order"
        sharing.give(contra, terms.quantity, "solicited order", why)
    elif (agency := view.find(terms.agency_key)) is not None and agency.size > fills.total():
        ranking.serve(sharing, claims)  # This is not the last price.
        if terms.auto_matches:
            size = sum(map(whole, claims))
            for customer in deferred:  # Those at better prices have been matched already.
                size += customer.size if size < fills[contra.key] else 0
            sharing.give(contra, size, "auto-match", f"as many as the others' {size}")
    else:
        ranking.serve_with_contra(sharing, claims, contra, *_guarantee(terms))
    if deferred:
        sharing.notes.append(
            "Priority Customers at better prices get the facilitation price, since not all of the"
            " order could be improved."
        )
    sharing.contingent(view.claims, fills)
    return _checked(sharing, fills)


def _deferred(
    terms: AuctionView, claims: list[Claim], price: int, fills: Counter[int]
) -> list[Claim]:
    """716(b)(3)(i): return who earns `price` but trades at the facilitation price, worst first."""
    customers = [claim for claim in claims if claim.is_customer]
    if terms.mechanism is not Mechanism.FACILITATION or price == terms.price:
        return []
    if any(fills[claim.key] for claim in customers):
        return []
    return sorted(customers, key=lambda claim: claim.price, reverse=terms.side == BUY)


def _share_block(
    view: View, terms: AuctionView, claims: list[Claim], price: int, sharing: Sharing
) -> None:
    """Topaz's 716(c)(2): better prices in full, and then Rule 713 with no Response first."""
    sharing.by_size([claim for claim in claims if claim.price != price], whole, "better price, ")
    agency = view.find(terms.agency_key)
    preferred = agency.preferred if agency else None
    right = find_right(view, opposite(terms.side), price, preferred, terms.quantity)
    if right is not None and right.holder.has_hidden_price:
        right = None
    at_price = [
        replace(c, shown=c.size, is_customer=c.is_customer and c.place is Place.BOOK)
        for c in claims
        if c.price == price
    ]
    before, reveals = len(sharing.shares), hiding(claims, whole)
    sharing.by_rule_713(at_price, right)
    sharing.shares[before:] = [each._replace(reveals=reveals) for each in sharing.shares[before:]]


def _in_auction(terms: AuctionView, claim: Claim) -> Claim:
    """Topaz's 723.06: a Customer Participation Order joins at its price, for the order's size."""
    if claim.key not in terms.participants:
        return claim
    price, size = claim.participation_price, min(claim.size, terms.size)
    return replace(claim, price=price, size=size, is_participating=True)


def _guarantee(terms: AuctionView) -> tuple[int, str]:
    least = (terms.quantity * terms.percent + 99) // 100
    if terms.mechanism is Mechanism.PIM and not least:
        return 1, "at least one contract"
    return least, f"{terms.percent}% of the original {terms.quantity}, rounded up = {least}"
