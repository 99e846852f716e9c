"""Who is first at one price of the book, as an order or a quote comes in or its exposure ends."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from exchange.engine.allocation import SMALL_ORDER_SIZE
from exchange.engine.members import Firm, Member
from exchange.engine.terms import BUY, Place, is_within, opposite, tighter
from exchange.explain.shares import Earned, Right, Sharing, whole
from exchange.explain.story import dollars
from exchange.explain.views import Claim, View


class Taker(NamedTuple):
    """What the incoming side brings to the allocation."""

    firm: Firm | None = None
    """The badge whose own interest anti-internalization took out of the way."""
    right: Right | None = None
    directed_to: Member | None = None
    earned: Earned | None = None
    auction_id: int = 0
    """Of its exposure, whose responses join the book for it."""
    entitles_maker: bool = True
    """Up to a broadcast's price, the Directed Market Maker's own interest shares pro-rata."""


def find_right(
    view: View, side: int, price: int, preferred: Member | None, quantity: int | None
) -> Right | None:
    """`preferred` was at the NBBO on receipt. A quote or a leg has no `quantity`: neither is small.

    Over QUO a badge may quote at several prices, and at one its largest has the entitlement.
    """
    quotes = [claim for claim in view.claims if claim.is_quoted and claim.side == side]
    is_small = quantity is not None and quantity <= SMALL_ORDER_SIZE
    quotes.sort(key=lambda quote: (quote.price != price, -quote.size, quote.reference))
    own = [quote.displayed_price for quote in quotes if quote.firm.member is preferred]
    best = (max if side == BUY else min)(own, default=0)
    for appointment in view.series.appointments:
        for quote in quotes if appointment.badge.member is preferred else ():
            if quote.firm is appointment.badge and quote.displayed_price == best:
                keeps_small = quote.is_primary and view.series.option_class.prefers_small_orders
                return Right(quote, True, is_small and keeps_small)
    primary = [quote for quote in quotes if quote.is_primary and preferred is None]
    return Right(primary[0], False, is_small) if primary else None


def is_at_nbbo(view: View, side: int, member: Member | None) -> bool:
    quotes = [claim for claim in view.claims if claim.is_quoted and claim.side == side]
    return any(q.firm.member is member and q.displayed_price == view.national[side] for q in quotes)


def at_price(
    view: View, side: int, price: int, fills: Counter[int], taker: Taker
) -> Sharing | None:
    """`side` is the resting one. Return None unless the arithmetic gives exactly `fills`."""
    claims = [claim for claim in _standing(view, side, price, taker) if not _is_own(taker, claim)]
    attempts = _attempts(view, claims, fills, taker)
    return next((sharing for sharing in attempts if sharing.agrees_with(fills)), None)


def _standing(view: View, side: int, price: int, taker: Taker) -> Iterator[Claim]:
    """A legging order waits for all else, and trades apart."""
    for claim in view.claims:
        if claim.side != side or not claim.size or claim.is_legging or claim.is_counter_side:
            continue
        is_response = claim.place is Place.RESPONDING and claim.auction_id == taker.auction_id
        if claim.place is Place.BOOK and claim.price == price:
            yield claim
        elif is_response and is_within(opposite(side), _response_price(view, claim, taker), price):
            # 803.02: every response shares pro-rata. 811(e)(1)(i) keeps to Rule 713.
            yield claim if taker.directed_to else replace(claim, is_customer=False)


def _response_price(view: View, claim: Claim, taker: Taker) -> int:
    """One to a broadcast goes no further than the other side of the NBBO, as a Guarantee may."""
    floor = view.national[opposite(claim.side)] if taker.directed_to else 0
    return tighter(claim.side, claim.price, floor) if floor else claim.price


def _is_own(taker: Taker, claim: Claim) -> bool:
    one, other = taker.firm, claim.firm
    if one is None or not (one.is_badge and other.is_badge):
        return False
    return one.member is other.member and one.self_trade_key == other.self_trade_key


def _attempts(
    view: View, claims: list[Claim], fills: Counter[int], taker: Taker
) -> Iterator[Sharing]:
    """Split-price priority lapses when an order pauses between two prices, so try it both ways."""
    others = [c for c in claims if not (c.firm.is_badge and c.firm.member is taker.directed_to)]
    if not others:
        yield _contingent(view, fills)
    if not claims:
        return
    right = taker.right if others or taker.entitles_maker else None
    for earned in (taker.earned, None) if taker.earned else (None,):
        sharing = Sharing(fills.total())
        _share_first_rank(view, sharing, others or claims, right, earned)
        if not others:
            sharing.rename_steps(_last_step)
        elif len(others) < len(claims):
            sharing.notes.append("Rule 811(e)(1) puts the Directed Market Maker after all these.")
        yield sharing


def _last_step(claim: Claim) -> str:
    return "811(d) Guarantee" if claim.is_guarantee else "811(e)(1) Directed Market Maker, last"


def _share_first_rank(
    view: View, sharing: Sharing, claims: list[Claim], right: Right | None, earned: Earned | None
) -> None:
    """What is displayed at the price trades before what is only hidden there."""
    displayed = [claim for claim in claims if not claim.has_hidden_price]
    if displayed:
        share_displayed(view, sharing, displayed, right, earned)
        return
    sharing.notes.append(f"{dollars(claims[0].price)} is better than the displayed price.")
    if view.series.option_class.is_price_time:
        sharing.in_time(claims, whole, "hidden price, time priority")
    else:
        sharing.at_hidden_price(claims, earned)


def share_displayed(
    view: View,
    sharing: Sharing,
    claims: list[Claim],
    right: Right | None,
    earned: Earned | None = None,
) -> None:
    if view.series.option_class.is_price_time:
        sharing.in_time(claims, whole, "time priority")
    else:
        sharing.by_rule_713(claims, right, earned)


def _contingent(view: View, fills: Counter[int]) -> Sharing:
    sharing = Sharing(fills.total())
    sharing.contingent(view.claims, fills)
    return sharing
