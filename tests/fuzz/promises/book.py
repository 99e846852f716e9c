"""Continuous trading: price, then display, then time or customers; and no trade-through."""

import math

from exchange.engine.terms import Place, is_better, is_within, opposite
from fuzz.promises.priority import is_served_first
from fuzz.promises.ticks import on_tick

ISO = "ISO"
"""How the id of an ISO starts, since the ledger does not mark one."""
_CROSSES = (41, 42)
"""The liquidity codes of a QCC and a customer cross."""


def check(change, rules):
    for number, trade in enumerate(change.trades):
        if trade.is_routed or trade.is_opening:
            continue
        for letter, own, _ in trade.sides():
            _check_away(change, number, ord(letter))
            if own.liquidity in _CROSSES:
                _check_cross(change, rules, trade, ord(letter))
            elif not trade.auction_id:
                _check_priority(change, rules, trade, ord(letter), own)


def _check_away(change, number, side):
    """Section 7(b). A PIM fills regardless, and a price that an away market has crossed stands."""
    trade, away = change.trades[number], change.away_at(opposite(side), number)
    if not away or is_within(side, trade.price, away) or trade.auction_type == b"P":
        return
    stage = change.before.stages.get(trade.auction_id)
    is_iso = any(party.name.startswith(ISO) for _, party, _ in trade.sides())
    if is_iso or (stage and stage.ignores_away):
        return
    best = change.before.best(side) if change.before.is_trading else 0
    assert is_within(side, trade.price, best or away), "a trade-through"


def _check_cross(change, rules, trade, side):
    """721(a) and (c), within Section 7(c)'s internal BBO."""
    for rival in change.stayed(side):
        price = rules.bound(rival)
        assert not is_better(side, trade.price, price), "a cross is outside the market"
        assert price != trade.price or not rival.is_customer, "a cross is ahead of a customer"


def _check_priority(change, rules, trade, side, own):
    was = change.before.seen.get(own.order_id)
    is_new = was is None or was.place is not Place.BOOK
    is_new = is_new or (not change.before.is_trading and was.displayed != was.limit)
    for rival in change.stayed(side):
        assert not is_better(side, trade.price, rival.price), "a better price is passed over"
        if rival.price != trade.price:
            continue
        if is_new:  # It is the latest, and at best is displayed at the price.
            capacity, displayed = own.capacity.decode(), on_tick(side, trade.price)
            was = rival._replace(reference=math.inf, capacity=capacity, displayed=displayed)
        if rival.is_hidden != (was.displayed != trade.price):
            assert rival.is_hidden, "a hidden price goes first"
        else:
            assert not is_served_first(rival, was, rules), "the queue is jumped"
