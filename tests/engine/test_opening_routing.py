"""Rule 701(i)(6), (i)(7) and (j)(3) to (6): away markets in the opening.

The PMM is 1.00 to 1.15, 10 up, and another exchange offers 10 at 1.10.
"""

import pytest

from support.market import brief
from support.opening import imbalances, open_stock, prints, quoted, routable, state

UNTIL_ROUTED_MS = 250 + 1000


@pytest.fixture
def market():
    market = quoted("1.00", "1.15")
    market.away((10, "0.95"), (10, "1.10"))
    return market


def outcomes(market):
    """Return the FIX port's fills as (order, contracts, price, where), and its cancels."""
    return [
        (m[11], int(m[32]), m[31], "away" if m[9730] == "10" else "here")
        if 32 in m
        else (m[11], "cancelled")
        for m in market.heard["fix-FA"]
    ]


def open_by_routing(market):
    open_stock(market)
    market.wait(UNTIL_ROUTED_MS - 1)
    assert state(market) == "O"
    market.wait(1)
    assert state(market) == "T"
    return outcomes(market)


@pytest.mark.parametrize("limit", ["1.10", "1.12", "1.20", None])
def test_away_market_that_can_fill_it_all_gets_it_all(market, limit):
    routable(market, "B", 8, limit)

    assert open_by_routing(market) == [("R", 8, "1.10", "away")]
    assert (prints(market), market.book()) == ([], ([(10, "1.00")], [(10, "1.15")]))


def test_sell_order_is_routed_to_the_away_bid(market):
    market.away((10, "1.05"), (10, "1.20"))
    routable(market, "S", 15, "1.00")

    assert open_by_routing(market) == [("R", 10, "1.05", "away"), ("R", 5, "1.00", "here")]


def test_better_priced_away_contracts_are_taken_before_those_here(market):
    routable(market, "B", 15, "1.15")

    assert open_by_routing(market) == [("R", 10, "1.10", "away"), ("R", 5, "1.15", "here")]
    assert prints(market) == [(5, "1.15")]


def test_away_contracts_at_the_opening_price_are_taken_last(market):
    market.away(ask=(10, "1.15"), market="X")
    routable(market, "B", 25, "1.15")

    assert open_by_routing(market) == [
        ("R", 10, "1.10", "away"),
        ("R", 10, "1.15", "here"),
        ("R", 5, "1.15", "away"),
    ]


def test_second_imbalance_counts_the_away_market(market):
    routable(market, "B", 25, "1.15")

    open_by_routing(market)

    assert imbalances(market) == [("1.15", 10, "B", 15), ("1.15", 20, "B", 5)]


def test_away_price_settles_a_tie_when_contracts_are_routed(market):
    market.sell("B", 5, "1.08")
    routable(market, "B", 15, "1.14")

    assert open_by_routing(market) == [("R", 5, "1.10", "here"), ("R", 10, "1.10", "away")]


@pytest.mark.parametrize("limit", ["1.10", "1.20"])
def test_routed_orders_clear_the_way_for_those_that_stay(market, limit):
    market.buy("B", 10, "1.19")
    routable(market, "B", 10, limit)

    assert open_by_routing(market) == [("R", 10, "1.10", "away")]
    assert prints(market) == [(10, "1.17")]


def test_orders_are_routed_in_price_and_time_priority(market):
    routable(market, "B", 6, "1.11", "OLD")
    routable(market, "B", 6, "1.11", "NEW")
    routable(market, "B", 6, "1.12", "BEST")

    assert open_by_routing(market) == [("BEST", 6, "1.10", "away"), ("OLD", 4, "1.10", "away")]
    market.sell("B", 3, "1.11")
    assert outcomes(market) == [("OLD", 2, "1.11", "here"), ("NEW", 1, "1.11", "here")]


def test_order_feed_shows_what_routing_leaves(market):
    routable(market, "B", 4, "1.11", "FIRST")
    routable(market, "B", 8, "1.11", "SECOND")

    open_by_routing(market)

    assert brief(market.feeds["order"], "order_status", "executable_order_volume")[:2] == [
        ("AddOrder", "F", 0),
        ("AddOrder", "O", 2),
    ]


def test_all_of_a_reserve_order_may_be_routed(market):
    routable(market, "B", 10, "1.10", t111=2)

    assert open_by_routing(market) == [("R", 10, "1.10", "away")]


@pytest.mark.parametrize(
    ("percent", "expected"),
    [
        (50, [("R", 5, "1.10", "away"), ("R", 10, "1.15", "here")]),
        (0, [("R", 10, "1.15", "here")]),
    ],
)
def test_what_the_away_market_misses_trades_here(market, percent, expected):
    market.away(ask=(10, "1.10"), fill_percent=percent)
    routable(market, "B", 15, "1.15")

    assert open_by_routing(market) == expected


def test_interest_that_comes_during_the_route_timer_saves_routing(market):
    routable(market, "B", 8, "1.10")
    open_stock(market)
    market.wait(700)

    market.sell("B", 8, "1.10")

    assert outcomes(market) == [("R", 8, "1.10", "here")]


def test_forced_opening_routes_trades_and_cancels_the_rest(market):
    market.away(ask=(5, "1.25"), market="X")
    market.away(ask=(5, "1.26"), market="W")
    routable(market, "B", 40)
    open_stock(market)

    market.wait(UNTIL_ROUTED_MS + 500)

    assert outcomes(market) == [
        ("R", 10, "1.10", "away"),
        ("R", 10, "1.25", "here"),
        ("R", 5, "1.25", "away"),
        ("R", "cancelled"),
    ]


@pytest.mark.parametrize("tags", [{"t204": 1}, {"t18": "h"}])
def test_only_public_customers_routable_orders_are_routed(market, tags):
    market.sell("B", 3, "1.08")
    routable(market, "B", 8, "1.20", **tags)

    assert open_by_routing(market) == [("R", 3, "1.10", "here"), ("R", "cancelled")]


def test_do_not_route_order_that_locks_the_away_market_is_cancelled_at_the_opening(market):
    market.buy("CUST", 5, "1.10")

    open_stock(market)

    assert (state(market), market.book()[0]) == ("T", [(10, "1.00")])
    assert brief(market.heard["otto-CUST"]) == [("OrderCanceled",)]


def test_other_routable_order_is_exposed_and_routed_after_the_opening(market):
    routable(market, "B", 5, "1.10", t204=1)
    open_stock(market)
    assert state(market) == "T"

    market.wait(150)

    assert outcomes(market) == [("R", 5, "1.10", "away")]


def test_quote_that_locks_the_away_market_opens_a_tick_behind_it(market):
    market.quote("MM1", (7, "1.10"), (7, "1.20"))

    open_stock(market)

    assert market.book()[0] == [(7, "1.09"), (10, "1.00")]
