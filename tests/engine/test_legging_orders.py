"""Options 3, Section 7(k)."""

import pytest

from support.complex import C50, C55, Spreads


@pytest.fixture
def market():
    """A bids 1.05 for 15 of a spread whose legs are 2.00 to 2.10 and 1.00 to 1.10."""
    market = Spreads(legging_orders=True)
    market.spread = market.vertical()
    market.bid = market.buy("A", 15, "1.05", market.spread)
    return market


def tops(market):
    return market.book(C50)[0][0], market.book(C55)[1][0]


def test_legging_orders_show_the_net_against_the_other_legs_best(market):
    assert tops(market) == ((10, "2.05"), (10, "1.05"))
    market.buy("B", 2, "1.02", C55)
    assert tops(market) == ((2, "2.07"), (10, "1.05"))


def test_legging_order_trades_with_its_other_leg(market):
    market.sell("B", 4, "2.05", C50)
    assert market.legs("A") == [(C50, "B", 4, "2.05"), (C55, "S", 4, "1.00")]
    assert market.wholes("A") == [(4, "1.05")]
    assert tops(market) == ((6, "2.05"), (10, "1.05"))


def test_legging_order_waits_even_for_hidden_size(market):
    market.replace("A", market.bid, 15, "1.00")
    reserve = {"display_qty": 1, "display_when": "I", "display_method": "I"}
    market.buy("FIRM", 5, "2.00", C50, **reserve)
    market.sell("B", 16, "2.00", C50)
    assert market.wholes("A") == [(1, "1.00")]


def test_legging_order_goes_when_it_is_no_longer_the_best(market):
    market.buy("B", 1, "2.06", C50)
    assert market.book(C50)[0] == [(1, "2.06"), (10, "2.00")]


def test_legging_order_never_locks_another_exchange(market):
    market.away((5, "1.90"), (5, "2.05"), C50)
    assert tops(market)[0] == (10, "2.00")


def test_legging_orders_follow_a_trade_a_change_and_a_cancel(market):
    market.sell("B", 12, "1.05", market.spread)
    assert tops(market) == ((3, "2.05"), (3, "1.05"))
    changed = market.replace("A", market.bid, 15, "1.03")
    assert tops(market) == ((3, "2.03"), (3, "1.07"))
    market.cancel("A", changed)
    assert tops(market) == ((10, "2.00"), (10, "1.10"))


def test_only_one_to_one_strategies_that_may_leg_have_legging_orders(market):
    market.cancel("A", market.bid)
    market.buy("A", 1, "3.15", market.define((1, C50), (1, C55)))
    market.buy("A", 1, "0.05", market.define((1, C50), (-2, C55)))
    assert tops(market) == ((10, "2.00"), (10, "1.10"))


def test_legging_order_stands_for_the_oldest_order_at_the_price(market):
    market.buy("B", 2, "1.05", market.spread)
    market.buy("FIRM", 3, "1.05", market.spread)
    market.cancel("A", market.bid)
    assert tops(market)[0] == (2, "2.05")


def test_halt_of_one_leg_removes_the_legging_order_in_the_other(market):
    market.operate("halt", underlying=market.osi(C55))
    assert market.book(C50)[0] == [(10, "2.00")]
