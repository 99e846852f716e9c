"""How the book changes within one step, from one cross to the next."""

from collections import Counter
from copy import copy
from typing import Final

from exchange.engine.auctions.auction import COUNTER_SIDE_PERCENT
from exchange.engine.market import Market
from exchange.engine.terms import BUY, SELL, Mechanism, Place, opposite
from exchange.explain.requests import Request
from exchange.explain.shares import Earned
from exchange.explain.views import View
from exchange.ledger import NO_PORT, Party, Trade

# Liquidity codes, as every protocol has them.
_RESTING: Final = (1, 5, 19, 24)
_EXPOSURE_RESPONSE: Final = 34
_PIM_AGENCY: Final = (26, 37)

_WOKEN: Final = (Place.STOPPED, Place.EXPOSED)
"""From where an order may come, elected or released, to end an auction."""


def party_on(trade: Trade, side: int) -> Party:
    return trade.buyer if side == BUY else trade.seller


def fills_of(trades: list[Trade], side: int) -> Counter[int]:
    fills: Counter[int] = Counter()
    for trade in trades:
        fills[party_on(trade, side).order_id] += trade.contracts
    return fills


def resting_side(view: View, trade: Trade) -> int:
    """Return the side that an incoming or an exposed order took, or 0 if neither did."""
    if auction := view.auctions.get(trade.auction_id):
        return opposite(auction.side) if auction.mechanism is Mechanism.EXPOSURE else 0
    # Beyond a broadcast's price, a trade with a response or the Guarantee names no auction.
    codes = _RESTING if trade.auction_id else (*_RESTING, _EXPOSURE_RESPONSE)
    return next((side for side in (BUY, SELL) if party_on(trade, side).liquidity in codes), 0)


def _add_next_stage(view: View, trade: Trade) -> None:
    """811(c)(3): the PIM that follows a broadcast may end in the step in which it began."""
    for side in (BUY, SELL):
        party = party_on(trade, side)
        stage = view.auction_of(party.order_id)
        if stage is not None and stage.contra_key and party.liquidity in _PIM_AGENCY:
            view.auctions[trade.auction_id] = pim = copy(stage)
            pim.mechanism, pim.percent = Mechanism.PIM, COUNTER_SIDE_PERCENT
            pim.is_broadcast = False


class Progress:
    def __init__(self, market: Market, requests: list[Request]) -> None:
        self._swept: dict[int, list[Earned]] = {}
        """By the incoming order or quote: each price at which professionals have traded."""
        self._market, self._requests = market, requests
        self._traded: Counter[int] = Counter()

    def note(self, view: View, trades: list[Trade]) -> None:
        """One cross has been told."""
        fills = fills_of(trades, BUY) + fills_of(trades, SELL)
        self._traded += fills
        for claim in view.claims:
            claim.reduce(fills[claim.key])
        # A Guarantee is one order's.
        view.claims = [claim for claim in view.claims if not claim.is_guarantee]
        if self._market.has_split_price_priority:
            self._note_earned(view, trades)

    def earned(self, taker: int, price: int) -> Earned | None:
        """713(f): return what is still due to each member at `price`."""
        swept = self._swept.get(taker, [])
        if not swept or swept[-1].price != price:
            return swept[-1] if swept else None
        if len(swept) == 1:
            return None
        return swept[-2]._replace(served=swept[-1].contracts)

    def add_arrivals(self, view: View, trades: list[Trade]) -> None:
        """What ends an auction, starts an opening or wakes a waiting order was not there before."""
        first = trades[0]
        if first.auction_id and not first.is_opening and first.auction_id not in view.auctions:
            _add_next_stage(view, first)
        auction, resting = view.auctions.get(first.auction_id), resting_side(view, first)
        entered = {(r.firm, r.name): r for r in self._requests if not r.is_cancel}
        is_plain = not (first.is_opening or first.auction_id)
        taker = view.find(party_on(first, opposite(resting)).order_id) if resting else None
        if is_plain and taker is None:
            return
        for trade in trades:
            for letter, party, _ in trade.sides():
                request = entered.get((party.firm_name, party.name))
                if claim := view.find(party.order_id):
                    if auction and claim.place in _WOKEN and claim.side != auction.side:
                        claim.come_to(trade.price)
                elif request or party.port_id == NO_PORT:
                    view.drop(request.original_id if request else 0)
                    firm = self._market.firms[party.firm_name]
                    price = party.limit if trade.is_opening else trade.price
                    is_guarantee = party.liquidity == _EXPOSURE_RESPONSE and not request
                    claim = view.add(party, firm, ord(letter), price, is_guarantee)
                    claim.reduce(self._traded[claim.key])
                    if is_plain and not is_guarantee:
                        view.display(claim)

    def _note_earned(self, view: View, trades: list[Trade]) -> None:
        """713(f). Priority Customers earn nothing, and change nothing."""
        if not (side := resting_side(view, trades[0])):
            return
        swept = self._swept.setdefault(party_on(trades[0], opposite(side)).order_id, [])
        for trade in trades:
            if not (party := party_on(trade, side)).is_customer:
                if not swept or swept[-1].price != trade.price:
                    swept.append(Earned(trade.price, Counter(), Counter()))
                swept[-1].contracts[self._market.firms[party.firm_name].member] += trade.contracts
