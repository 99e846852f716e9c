"""Rule 715(d) and (e): a displayed price or a trade here elects a stop, and nothing else does."""

from itertools import permutations

from exchange.engine.terms import Place, is_within


def check(change, rules):
    before, after = change.before, change.after
    traded = [trade.price for trade in change.trades if not trade.is_routed]
    for key, now in after.seen.items():
        if now.place is Place.STOPPED and after.is_trading:
            prices = [after.best(now.side), *(traded if key in before.seen else ())]
            assert not _is_elected(now, prices), "a stop is not elected"
    elected = {}
    for key, was in before.seen.items():
        now = after.seen.get(key)
        has_left = change.fills[key] or (now and now.place is not Place.STOPPED)
        if was.place is Place.STOPPED and has_left:
            elected[key] = was
            assert after.is_trading, "a stop is elected outside trading"
            assert _is_elected(was, [after.best(was.side), *traded]), "a stop is elected too soon"
            if now:
                newest = max(it.reference for it in before.seen.values())
                assert now.reference > newest, "a stop has the time of its entry"
    _check_turns(change, elected)


def _is_elected(stop, prices):
    return any(price and is_within(stop.side, stop.stop_price, price) for price in prices)


def _first_trade(change, key):
    """Return its number, or one past the last."""
    for number, trade in enumerate(change.trades):
        if key in (trade.buyer.order_id, trade.seller.order_id):
            return number
    return len(change.trades)


def _check_turns(change, elected):
    """Those elected together go oldest first. One with no further a stop is elected no later."""
    for (key, one), (other_key, other) in permutations(elected.items(), 2):
        is_sooner = one.side == other.side and is_within(one.side, one.stop_price, other.stop_price)
        if not is_sooner or one.reference > other.reference:
            continue
        now, other_now = change.after.seen.get(key), change.after.seen.get(other_key)
        if now and other_now and now.shown == now.size:
            assert now.reference < other_now.reference, "stops rest out of turn"
        if not one.limit and change.fills[key]:
            is_first = _first_trade(change, key) < _first_trade(change, other_key)
            assert is_first, "stops trade out of turn"
