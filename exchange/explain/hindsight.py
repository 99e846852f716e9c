"""The book that one cross met, worked back from how its step left it.

A message may cancel, re-price or wake orders before they trade. The book from before it shows none
of that, but what was there is what is still there, and what has traded since.
"""

from copy import copy
from dataclasses import replace

from exchange.engine.market import Market
from exchange.engine.terms import BUY, SELL, Place
from exchange.explain.progress import fills_of, party_on
from exchange.explain.views import Claim, View
from exchange.ledger import Party, Trade

_AS_IT_WAS = (Place.CONTINGENT, Place.RESPONDING)


def book_met(market: Market, before: View, trades: list[Trade], side: int) -> View:
    """`trades` are the step's from that cross on, which has been run. `side` is the resting one."""
    first, view = trades[0], copy(before)
    trades = [each for each in trades if each.instrument_id == first.instrument_id]
    since = fills_of(trades, side)
    left = {claim.key: claim for claim in View(before.series).claims if claim.side == side}
    for key, claim in left.items():
        _restore(claim, before.find(key), since[key])
    view.claims = [*left.values(), *(each for each in before.claims if each.side != side)]
    view.national = {BUY: first.national_bid, SELL: first.national_ask}
    for trade in trades:
        party = party_on(trade, side)
        if not party.match_id:
            continue  # It is at another exchange.
        claim = view.find(party.order_id) or _used_up(market, before, view, trade, party, side)
        if party.order_id not in left:
            claim.size = since[claim.key]
            claim.shown = min(claim.shown, claim.size)
        if trade.cross_id == first.cross_id:
            claim.is_primary = party.is_primary
            if claim.price != trade.price and claim.place not in _AS_IT_WAS:
                claim.come_to(trade.price)
    return view


def book_opened(before: View, trades: list[Trade]) -> View:
    """Leave out what has gone without a trade, such as the quote that the opening one replaced.

    That quote may also have taken the PMM's role from a back-up, or kept its place with less size.
    """
    view = copy(before)
    is_primary = {claim.key: claim.is_primary for claim in View(before.series).claims}
    for trade in reversed(trades):
        is_primary |= {party.order_id: party.is_primary for party in (trade.buyer, trade.seller)}
    view.claims = [
        replace(claim, is_primary=is_primary[claim.key])
        for claim in before.claims
        if claim.key in is_primary
    ]
    for trade in trades:
        for party in (trade.buyer, trade.seller):
            if (claim := view.find(party.order_id)) and claim.is_quote:
                claim.size = claim.shown = min(claim.size, party.quantity)
    return view


def _restore(claim: Claim, old: Claim | None, traded: int) -> None:
    has_reserve = claim.shown < claim.size
    claim.size += traded
    if old is not None and (has_reserve or old.shown < old.size):
        claim.shown, claim.reference = old.shown, old.reference
    elif not has_reserve:
        claim.shown = claim.size


def _used_up(
    market: Market, before: View, view: View, trade: Trade, party: Party, side: int
) -> Claim:
    old = before.find(party.order_id)
    if old is None:
        claim = view.add(party, market.firms[party.firm_name], side, trade.price, False)
    else:
        view.claims.append(claim := replace(old))
        if old.place in _AS_IT_WAS or (old.place is Place.BOOK and old.price == trade.price):
            return claim
        claim.come_to(trade.price)
    view.display(claim)
    return claim
