"""Rule 715(d) and (e): stop and stop limit orders, which only FIX can express."""

import msgspec
import pytest

from exchange.core import state
from support.fix import cancel_text, order_text, replace_text, shown
from support.market import FIX_CONFIG, Fill, Market, configured

BUY, SELL = 1, 2


@pytest.fixture
def market(fix_market):
    return fix_market


def stop(market, id_, side, quantity, stop_price, limit=None, **changes):
    kind = 4 if limit else 3
    return market.fix(
        "FA", order_text(id_, side, quantity, limit, t40=kind, t99=stop_price, **changes)
    )


def executions(market):
    return [(m[11], int(m[32]), m[31]) for m in market.heard["fix-FA"] if 32 in m]


def test_stop_order_waits_unseen(market):
    market.sell("B", 10, "1.10")

    heard = stop(market, "X", BUY, 5, "1.05", "1.10")

    assert shown(heard, 150, 40, 44, 99) == ["8|150=0|40=4|44=1.10|99=1.05"]
    assert not any(market.feeds.values())


@pytest.mark.parametrize(("side", "near", "at"), [(BUY, "1.04", "1.05"), (SELL, "1.06", "1.05")])
@pytest.mark.parametrize("by", ["order", "quote"])
def test_stop_is_elected_by_the_best_price_on_its_own_side(market, side, near, at, by):
    def show(price):
        if by == "order":
            market.order("B", "B" if side == BUY else "S", 1, price)
        else:
            market.quote("MM1", **{"bid" if side == BUY else "ask": (1, price)})

    market.quote("PMM", bid=(10, "1.00"), ask=(10, "1.10"))
    stop(market, "X", side, 5, "1.05")

    show(near)
    assert executions(market) == []
    show(at)
    assert executions(market) == [("X", 5, "1.10" if side == BUY else "1.00")]


@pytest.mark.parametrize(("side", "price"), [(BUY, "1.10"), (SELL, "1.00")])
def test_stop_is_elected_by_a_trade(market, side, price):
    market.quote("PMM", bid=(10, "1.00"), ask=(10, "1.10"))
    stop(market, "X", side, 5, price)

    market.order("B", "B" if side == BUY else "S", 1, price)

    assert executions(market) == [("X", 5, price)]


def test_stop_limit_order_trades_no_further_than_its_limit(market):
    market.buy("B", 2, "1.00")
    market.buy("B", 2, "0.95")
    stop(market, "X", SELL, 5, "1.00", "0.98")

    market.sell("C", 1, "1.00")

    assert executions(market) == [("X", 1, "1.00")]
    assert market.book() == ([(2, "0.95")], [(4, "0.98")])


@pytest.mark.parametrize("has_company", [False, True])
def test_trade_before_its_entry_does_not_elect_a_stop(market, has_company):
    market.sell("B", 10, "1.10")
    if has_company:
        stop(market, "W", BUY, 5, "2.00")
    market.buy("C", 1, "1.10")

    assert shown(stop(market, "X", BUY, 5, "1.10"), 150) == ["8|150=0"]


def test_stop_is_elected_on_entry_if_the_best_price_is_already_there(market):
    market.quote("PMM", bid=(10, "1.00"), ask=(10, "1.10"))

    assert shown(stop(market, "X", BUY, 5, "1.00"), 150, 31) == ["8|150=0", "8|150=2|31=1.10"]


def test_away_quotes_and_routed_trades_elect_nothing(market):
    stop(market, "X", BUY, 5, "1.05", "0.50")

    market.away(bid=(10, "1.06"), ask=(10, "1.10"))
    heard = market.fix("FB", order_text("Y", 1, 1, "1.10", t59=3, t9303=1, t8601=1))

    assert shown(heard, 150) == ["8|150=0", "8|150=2"]
    assert market.book() == ([], [])


def test_elected_stop_limit_order_rests_behind_orders_that_came_before_its_election(market):
    stop(market, "X", BUY, 5, "1.00", "1.00", t204=0)
    market.buy("CUST", 5, "1.00")
    assert market.book() == ([(10, "1.00")], [])

    market.sell("B", 6, "1.00")

    assert market.fills == [Fill("CUST", 5, "1.00"), Fill("A", 1, "1.00")]


def test_stops_cascade_and_those_elected_together_go_oldest_first(market):
    for price in ("1.10", "1.11", "1.12", "1.13", "1.14"):
        market.sell("B", 1, price)
    stop(market, "THIRD", BUY, 1, "1.12")
    stop(market, "FIRST", BUY, 1, "1.10")
    stop(market, "SECOND", BUY, 1, "1.05")
    stop(market, "NEVER", BUY, 1, "1.14")

    market.buy("C", 1, "1.10")

    assert executions(market) == [("FIRST", 1, "1.11"), ("SECOND", 1, "1.12"), ("THIRD", 1, "1.13")]


def test_quote_that_one_stop_has_tripped_is_gone_before_the_next():
    market = Market(configured(FIX_CONFIG, mm1="risk = { volume = 4 }"))
    market.quote("MM1", ask=(50, "1.10"))
    market.sell("B", 10, "1.12")
    stop(market, "X", BUY, 5, "1.05")
    stop(market, "Y", BUY, 5, "1.05")

    market.buy("C", 1, "1.05")

    assert executions(market) == [("X", 5, "1.10"), ("Y", 5, "1.12")]


def test_elected_stop_is_cancelled_if_the_one_before_it_breached_its_members_rate():
    risk = "risk = { max_contracts = 4, cancel_on_breach = true }"
    market = Market(configured(FIX_CONFIG, alpha=risk))
    market.sell("B", 10, "1.10")
    stop(market, "X", BUY, 5, "1.05")
    stop(market, "Y", BUY, 5, "1.05")

    market.buy("C", 1, "1.05")

    assert shown(market.heard["fix-FA"], 11, 150) == ["8|11=X|150=2", "8|11=Y|150=4"]


def test_elected_stop_is_exposed_and_routed_like_any_order(market):
    market.away(ask=(10, "1.10"))
    stop(market, "X", BUY, 5, "1.05")
    market.buy("C", 1, "1.05")

    market.wait(150)

    assert shown(market.heard["fix-FA"], 32, 31, 30) == ["8|32=5|31=1.10|30=C"]


def test_stop_elected_into_too_wide_a_market_is_cancelled(market):
    market.sell("B", 10, "7.00")
    stop(market, "X", BUY, 5, "1.05")

    market.buy("C", 1, "1.05")

    assert shown(market.heard["fix-FA"], 150, 14) == ["8|150=4|14=0"]


def test_stop_is_not_elected_in_a_halt(market):
    market.sell("B", 10, "1.10")
    stop(market, "X", BUY, 5, "1.05")
    market.operate("halt", underlying="XYZ")

    market.buy("C", 1, "1.05")
    assert executions(market) == []
    market.operate("resume", underlying="XYZ")
    assert executions(market) == [("X", 5, "1.10")]


def test_cancelled_stop_is_never_elected(market):
    stop(market, "X", BUY, 5, "1.05", "1.00")

    assert shown(market.fix("FA", cancel_text("X", "C")), 150) == ["8|150=4"]
    market.buy("C", 1, "1.05")

    assert market.book() == ([(1, "1.05")], [])


def test_replacement_moves_the_stop_price(market):
    stop(market, "X", BUY, 5, "1.05", "1.00")

    market.fix("FA", replace_text("X", "Y", BUY, 4, "1.00", t40=4, t99="1.06"))

    market.buy("C", 1, "1.05")
    assert market.book()[0] == [(1, "1.05")]
    market.buy("C", 1, "1.06")
    assert market.book()[0] == [(1, "1.06"), (1, "1.05"), (4, "1.00")]


@pytest.mark.parametrize(
    ("quantity", "stop_price", "first"), [(4, "1.05", "Z"), (6, "1.05", "Y"), (4, "1.04", "Y")]
)
def test_smaller_replacement_of_a_stop_keeps_its_turn(market, quantity, stop_price, first):
    market.sell("B", 1, "1.10")
    stop(market, "X", BUY, 5, "1.05")
    stop(market, "Y", BUY, 5, "1.05")
    market.fix("FA", replace_text("X", "Z", BUY, quantity, None, t40=3, t99=stop_price))

    market.buy("C", 1, "1.05")

    assert executions(market) == [(first, 1, "1.10")]


def test_limit_order_and_stop_may_replace_each_other(market):
    market.fix("FA", order_text("X"))

    market.fix("FA", replace_text("X", "Y", t40=4, t99="1.00"))
    assert market.book() == ([], [])
    market.fix("FA", replace_text("Y", "Z"))
    assert market.book() == ([(10, "1.00")], [])


@pytest.mark.parametrize(
    "changes",
    [
        {"t40": 4},
        {"t99": "1.00"},
        {"t40": 4, "t99": "0"},
        {"t40": 4, "t99": "-1"},
        {"t40": 4, "t99": "3.01"},
        {"t40": 4, "t99": "9" * 30},
        {"t40": 4, "t99": "1.00", "t44": None},
        {"t40": 3, "t99": "1.00"},
        {"t40": 4, "t99": "1.00", "t59": 4},
    ],
)
def test_stop_order_with_bad_terms_is_rejected(market, changes):
    assert shown(market.fix("FA", order_text("X", **changes)), 150, 103) == ["8|150=8|103=99"]


def test_stops_keep_their_turns_in_a_snapshot(market):
    market.sell("B", 6, "1.10")
    stop(market, "X", BUY, 5, "1.05")
    stop(market, "Y", BUY, 5, "1.05")
    market.fix("FA", replace_text("X", "Z", BUY, 4, None, t40=3, t99="1.05"))

    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))
    market.buy("C", 1, "1.05")

    assert executions(market) == [("Z", 4, "1.10"), ("Y", 2, "1.10")]
