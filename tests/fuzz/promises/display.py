"""Sections 6(b)(6), 7(c) and 7(d): the two prices of what rests, and that only one is shown."""

from exchange.engine.terms import BUY, SELL, Place, is_within, opposite, tighter
from fuzz.promises.ticks import behind, on_tick
from protocols.prices import to_units
from support.market import XYZ

_PRICED_REFERENCES = {
    "order": (("order_reference_number", "limit_price"),),
    "depth": (
        ("order_reference_number", "price"),
        ("new_reference_number", "price"),
        ("bid_reference_number", "bid_price"),
        ("ask_reference_number", "ask_price"),
    ),
}


def check(change, rules):
    if not change.after.is_trading:
        return
    earlier = {it.reference: it for it in change.before.seen.values() if it.place is Place.BOOK}
    for side in (BUY, SELL):
        first, last = change.away_at(opposite(side), 0), change.after.away[opposite(side)]
        for now in change.after.on_book(side):
            if change.before.is_trading and now.reference in earlier:
                _check_gives_way(earlier[now.reference], now, first)
            elif not now.is_iso and (rules.hides_orders or now.is_quote):
                _check_placed(now, last, is_away_steady=first == last)


def _check_gives_way(was, now, away):
    """A hidden price yields to an away price, as far as the displayed one, and never returns."""
    held = tighter(was.side, was.price, away or was.price)
    due = held if is_within(was.side, was.displayed, held) else was.displayed
    assert (now.price, now.displayed) == (due, was.displayed), "a resting price has moved"


def _check_placed(now, away, is_away_steady):
    side = now.side
    assert not away or not is_within(side, away, now.displayed), "an away market is locked"
    assert not now.is_quo or now.limit == on_tick(side, now.limit), "a QUO order is not rounded"
    if now.is_quote:
        assert not now.is_hidden or now.displayed == behind(side, now.price), "a quote's display"
        assert not now.is_hidden or now.price == away or not is_away_steady, "a quote's price"
    elif away and is_within(side, away, now.limit):
        assert not now.may_route, "it is re-priced instead of routed"
        due = away, behind(side, away)
        assert (now.price, now.displayed) == due or not is_away_steady, "a re-priced order"
    elif is_away_steady:
        assert (now.price, now.displayed) == (now.limit, on_tick(side, now.limit)), "its prices"


def check_feeds(change, rules, published):
    """Only what is on the book is shown, at its displayed price; and no QUO order as an order."""
    resting = {it.reference: it for it in change.after.seen.values()}
    for stream, pairs in _PRICED_REFERENCES.items():
        for message in published[stream]:
            if getattr(message, "instrument_id", 0) != XYZ or hasattr(message, "cross_number"):
                continue
            for reference, price in pairs:
                now = resting.get(getattr(message, reference, 0))
                if now is None or not hasattr(message, price):
                    continue
                assert now.place is Place.BOOK, "an unseen order is shown"
                assert not (now.is_quo and stream == "order"), "a QUO order is on the Order Feed"
                is_shown = to_units(getattr(message, price)) == now.price
                assert not (now.is_hidden and is_shown), "a hidden price is shown"
