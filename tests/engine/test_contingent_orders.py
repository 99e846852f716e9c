"""Topaz 713.02, 715(c), (l) and (q), and 717.04."""

import pytest

from support.fix import order_text
from support.market import FIX_CONFIG, Fill, Market, configured

TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"')


@pytest.fixture
def market():
    return Market(TOPAZ)


def sell_over_fix(market, name, terms):
    return market.fix("FA", order_text(name, 2, 13, "1.10") + f"|{terms}")


def broadcast(market):
    return [
        (m.order_status, m.executable_order_volume, m.all_or_none) for m in market.feeds["order"]
    ]


def test_all_or_none_rests_unquoted_and_trades_only_whole(market):
    market.sell("A", 10, "1.10", min_qty=10)
    assert broadcast(market) == [("O", 10, "Y")]
    assert market.feeds["top"] == market.feeds["depth"] == []
    market.buy("B", 9, "1.10", tif="I")
    assert market.fills == []
    market.restart()
    market.buy("B", 12, "1.15", tif="I")
    assert market.fills == [Fill("A", 10, "1.10")]
    assert broadcast(market) == [("F", 0, "Y")]


def test_it_trades_after_all_else_at_its_price_and_before_the_next(market):
    market.sell("CUST", 10, "1.10", min_qty=10)
    market.sell("A", 5, "1.10")
    market.sell("C", 20, "1.11")
    market.buy("B", 17, "1.11")
    assert market.fills == [Fill("A", 5, "1.10"), Fill("CUST", 10, "1.10"), Fill("C", 2, "1.11")]


def test_it_is_passed_over_when_too_little_is_left(market):
    market.sell("CUST", 10, "1.10", min_qty=10)
    market.sell("A", 5, "1.10")
    market.sell("C", 20, "1.11")
    market.buy("B", 14, "1.11")
    assert market.fills == [Fill("A", 5, "1.10"), Fill("C", 9, "1.11")]


def test_it_takes_the_book_once_enough_has_gathered(market):
    market.sell("A", 10, "1.10", min_qty=10)
    market.buy("B", 4, "1.10")
    market.quote("MM1", bid=(6, "1.11"), ask=(6, "1.20"))
    assert market.fills == [Fill("MM1", 6, "1.11"), Fill("B", 4, "1.10")]
    assert market.book() == ([], [(6, "1.20")])


def test_it_trades_through_neither_a_bid_here_nor_one_away(market):
    market.away(bid=(5, "1.13"))
    market.sell("A", 10, "1.10", min_qty=10)
    market.buy("B", 10, "1.12")
    assert market.fills == []
    market.buy("C", 10, "1.15")
    assert market.fills == [Fill("A", 10, "1.13")]
    market.sell("A", 20, "1.10", min_qty=20)
    market.away()
    market.buy("C", 20, "1.15")
    assert market.fills == [Fill("A", 20, "1.12")]


def test_each_execution_meets_the_minimum_and_a_smaller_balance_is_all_or_none(market):
    market.sell("A", 13, "1.10", min_qty=5)
    market.restart()
    traded = []
    for contracts in (4, 5, 4, 5, 2, 3):
        market.buy("B", contracts, "1.10", tif="I")
        traded.append(sum(fill.contracts for fill in market.fills))
    assert traded == [0, 5, 0, 5, 0, 3]


@pytest.mark.parametrize(("terms", "asks"), [("110=5", [(8, "1.10")]), ("110=5|18=G", [])])
def test_over_fix_the_balance_may_be_a_regular_order(market, terms, asks):
    sell_over_fix(market, "one", terms)
    assert market.book() == ([], [])
    market.buy("B", 5, "1.10")
    assert market.fills == [Fill("A", 5, "1.10")]
    assert market.book() == ([], asks)


def test_a_replacement_stays_all_or_none_and_a_cancel_is_broadcast(market):
    order = market.replace("A", market.sell("A", 10, "1.10", min_qty=10), 8, "1.10")
    assert broadcast(market) == [("O", 8, "Y")]
    order = market.replace("A", order, 8, "1.09")
    assert broadcast(market) == [("C", 0, "Y"), ("O", 8, "Y")]
    market.cancel("A", order)
    assert broadcast(market) == [("C", 0, "Y")]


def test_two_that_arrive_in_a_halt_trade_after_it(market):
    market.operate("halt", underlying="XYZ")
    market.sell("A", 10, "1.10", min_qty=10)
    market.buy("B", 10, "1.10", min_qty=10)
    assert market.fills == []
    market.operate("resume", underlying="XYZ")
    assert market.fills == [Fill("B", 10, "1.10"), Fill("A", 10, "1.10")]  # Neither is a taker.


def test_senseless_minimums_are_rejected(market):
    for terms in ({"min_qty": 11}, {"min_qty": 5, "iso": "I"}, {"min_qty": 10, "alo_inst": "Y"}):
        market.sell("A", 10, "1.10", **terms)
        assert market.rejects("A") == [28]
    for name, minimum in (("zero", "0"), ("large", "14")):
        (report,) = sell_over_fix(market, name, f"110={minimum}")
        assert "minimum quantity" in report[58]


def test_mrx_rejects_them():
    market = Market(FIX_CONFIG)
    for minimum in (5, 10):
        market.sell("A", 10, "1.10", min_qty=minimum)
        assert market.rejects("A") == [28]
    (report,) = sell_over_fix(market, "one", "110=5")
    assert "not supported" in report[58]


@pytest.mark.parametrize("limit", ["1.20", None])
def test_order_meets_it_after_routing_before_a_worse_price(market, limit):
    market.quote("PMM", (10, "1.00"), (10, "1.20"))
    market.away(ask=(5, "1.10"))
    market.sell("B", 10, "1.15", min_qty=10)
    market.fix("FA", order_text("ROUTED", 1, 15, limit, t204=0, t40=2 if limit else 1))
    market.wait(150)
    executions = [(int(m[32]), m[31]) for m in market.heard["fix-FA"] if 32 in m]
    assert executions == [(5, "1.10"), (10, "1.15")]


def test_it_waits_for_all_else_at_its_price_though_that_is_too_small_to_trade(market):
    small = market.sell("CUST", 5, "1.10")
    market.sell("A", 10, "1.10", min_qty=10)
    market.buy("B", 10, "1.10", min_qty=10)
    assert market.fills == []
    market.cancel("CUST", small)
    assert market.fills == [Fill("A", 10, "1.10")]


def test_incoming_order_that_can_fill_it_does_not_wait_for_a_smaller_one(market):
    market.buy("B", 10, "1.10", min_qty=10)
    market.sell("CUST", 5, "1.10")
    market.sell("A", 10, "1.10")
    assert (market.fills, market.book()) == ([Fill("B", 10, "1.10")], ([], [(5, "1.10")]))


def test_its_preference_is_judged_when_it_is_received(market):
    market.quote("PMM", ask=(10, "1.10"))
    market.buy("B", 15, "1.10", min_qty=15, preferred_party="MM1")
    market.quote("MM1", ask=(10, "1.10"))
    assert market.fills == [Fill("PMM", 9, "1.10"), Fill("MM1", 6, "1.10")]


def test_contingent_order_elects_no_stop(market):
    market.sell("C", 5, "1.20")
    market.fix("FA", order_text("STOP", 1, 5, "1.20", t40=4, t99="1.05"))
    market.buy("B", 9, "1.10", min_qty=9)
    assert market.fills == []
    market.buy("B", 5, "1.05")
    assert market.fills == [Fill("C", 5, "1.20")]
