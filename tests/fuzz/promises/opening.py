"""Rule 701, with hidden prices and QUO orders in it."""

from itertools import combinations

from exchange.engine.terms import BUY, SELL, Place, is_better, is_within, no_limit, opposite
from fuzz.promises.priority import is_pro_rata, is_served_first
from fuzz.promises.scenes import fills_in
from fuzz.promises.ticks import on_tick, tick_at

_BREACHING_PORTS = ("otto-B", "fix-FB")
"""A risk limit may cancel their orders after any trade."""
_VALID_WIDTH = 2500
"""701(a)(8), at the least."""


def check(change, rules):
    numbers = [n for n, trade in enumerate(change.trades) if trade.is_opening]
    if change.before.is_trading or not change.after.is_trading:
        assert not numbers, "an opening trade without an opening"
        if change.before.is_trading and not change.after.is_trading:
            assert not any(map(_is_quoted, change.after.seen.values())), "a quote outlives a halt"
        return
    _check_what_is_left(change)
    eligible = _eligible(change, rules)
    if change.is_quiet and rules.opens_at_once and not any(change.before.away.values()):
        _check_most_trade(change, eligible, numbers)
    if numbers:
        _check_price(change, numbers)
        _check_allocation(change, rules, eligible, numbers)
        if change.is_quiet and rules.hides_orders:
            _check_cancels(change, change.trades[numbers[0]].price)


def _rank(seen):
    return seen.limit or no_limit(seen.side)


def _reaches(seen, price):
    return is_within(seen.side, price, _rank(seen))


def _is_quoted(seen):
    return seen.is_quote or seen.is_quo


def _eligible(change, rules):
    """(b): return what surely takes part. A badge's best bid and offer are its quote."""
    waiting = {
        key: it for key, it in change.before.seen.items() if it.place in (Place.BOOK, Place.WAITING)
    }
    if rules.opens_at_once:
        return waiting
    traded = fills_in(trade for trade in change.trades if trade.is_opening)
    makers = {it.maker for key, it in waiting.items() if _is_quoted(it) and traded[key]}
    for maker in {it.maker for it in waiting.values()} if change.is_quiet else ():
        own = [it for it in waiting.values() if it.maker == maker and _is_quoted(it)]
        bid = max((it.displayed for it in own if it.side == BUY), default=0)
        ask = min((it.displayed for it in own if it.side == SELL), default=0)
        assert bid < ask or maker not in makers, "it opens without a Valid Width Quote"
        if 0 < ask - bid <= _VALID_WIDTH:
            makers.add(maker)
    return {key: it for key, it in waiting.items() if not _is_quoted(it) or it.maker in makers}


def _check_what_is_left(change):
    """What is worked afresh goes oldest first."""
    moved = []
    for key, now in change.after.seen.items():
        is_for_the_opening = now.place is Place.WAITING or now.is_opening_only
        assert not is_for_the_opening, "it outlives the opening"
        was = change.before.seen.get(key)
        is_moved = was and was.place is now.place is Place.BOOK and was.reference != now.reference
        if is_moved and was.shown == was.size:  # A reserve order takes a new time as it refills.
            moved.append((was.reference, now.reference))
    for one, other in combinations(moved, 2):
        assert (one[0] < other[0]) == (one[1] < other[1]), "the opening reorders the book"


def _check_cancels(change, price):
    """(j)(5): a limit order that is priced through goes, unless Section 7(d) re-prices it."""
    for key, was in change.before.seen.items():
        is_plain = was.place is Place.BOOK and not (was.maker or was.is_opening_only)
        if not is_plain or change.fills[key] == was.size or was.port in _BREACHING_PORTS:
            continue
        first, last = (it.away[opposite(was.side)] for it in (change.before, change.after))
        is_through = is_better(was.side, price, on_tick(was.side, was.limit))
        if key not in change.after.seen:
            has_no_display = was.side == BUY and first == tick_at(0)
            assert (is_through and price != last) or has_no_display, "the opening cancels an order"
        elif is_through and price != tick_at(0):
            is_repriced = first and _reaches(was, first)
            assert is_repriced, "it is left priced through"


def _check_most_trade(change, eligible, numbers):
    """(g)."""

    def size_at(side, price):
        return sum(it.size for it in eligible.values() if it.side == side and _reaches(it, price))

    prices = {on_tick(it.side, it.limit) for it in eligible.values() if it.limit} | {tick_at(0)}
    most = max(min(size_at(BUY, price), size_at(SELL, price)) for price in prices)
    assert sum(change.trades[n].contracts for n in numbers) == most, "more could have opened"


def _check_price(change, numbers):
    """(j)(5): one price, on the tick, and through no away market unless those are crossed."""
    [price] = {change.trades[n].price for n in numbers}
    assert price % tick_at(price) == 0, "the Opening Price is off the tick"
    away = {side: change.away_at(side, numbers[0]) for side in (BUY, SELL)}
    if not 0 < away[SELL] < away[BUY]:
        assert away[BUY] <= price <= (away[SELL] or price), "the opening trades through"


def _check_allocation(change, rules, eligible, numbers):
    """(k): market orders, then price, then the class's allocation."""
    trades = [change.trades[n] for n in numbers]
    price, fills = trades[0].price, fills_in(trades)
    primaries = {own.order_id for it in trades for _, own, _ in it.sides() if own.is_primary}
    left = {
        key: it
        for key, it in eligible.items()
        if _reaches(it, price) and change.left_after(key, numbers[-1] + 1)
    }
    for key, rival in left.items():
        assert all(it.side != opposite(rival.side) for it in left.values()), "both sides are left"
        for own_key, own in eligible.items():
            if not fills[own_key] or own.side != rival.side or own_key == key:
                continue
            assert not is_better(own.side, _rank(own), _rank(rival)), "a better limit is left"
            if _rank(own) != _rank(rival) or fills[key] >= rival.shown > 0:
                continue
            assert not is_served_first(rival, own, rules), "the opening jumps the queue"
            if is_pro_rata(rival, own, rules) and own_key not in primaries:
                size = change.left_after(key, numbers[0])
                assert size <= own.size or fills[key] >= fills[own_key], "the larger gets less"
