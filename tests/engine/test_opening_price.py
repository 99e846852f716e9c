"""Rule 701(f) to (h) and (k): the opening trade, its price and who has a part in it."""

import pytest

from support.fix import order_text, shown
from support.market import ABC, XYZ, brief
from support.opening import imbalances, open_stock, prints, quoted, routable, state, unopened


def enter(market, bids, asks):
    for size, limit in bids:
        market.buy("A", size, limit)
    for size, limit in asks:
        market.sell("B", size, limit)


def traded(market):
    totals = {}
    for firm, contracts, _ in market.fills:
        totals[firm] = totals.get(firm, 0) + contracts
    return totals


@pytest.mark.parametrize(
    ("bids", "asks", "trade"),
    [
        pytest.param([(5, "1.04")], [(5, "1.04")], (5, "1.04"), id="locked"),
        pytest.param(
            [(5, "1.08"), (5, "1.05")], [(4, "1.02"), (6, "1.05")], (10, "1.05"), id="most trade"
        ),
        pytest.param([(5, "1.08")], [(5, "1.02")], (5, "1.05"), id="mid-point"),
        pytest.param([(5, "1.07")], [(5, "1.02")], (5, "1.05"), id="mid-point rounds up"),
        pytest.param([(5, None)], [(5, None)], (5, "1.05"), id="market orders"),
        pytest.param([(4, "1.09"), (4, "1.07")], [(5, "1.02")], (5, "1.07"), id="more buying"),
        pytest.param([(5, "1.09")], [(4, "1.01"), (4, "1.03")], (5, "1.03"), id="more selling"),
        pytest.param([(10, "1.50")], [], (10, "1.10"), id="bounded by the pre-market offer"),
        pytest.param([], [(10, None)], (10, "1.00"), id="bounded by the pre-market bid"),
    ],
)
def test_opening_price_trades_the_most_contracts(bids, asks, trade):
    market = quoted()
    enter(market, bids, asks)

    open_stock(market)

    assert (state(market), prints(market), imbalances(market)) == ("T", [trade], [])


@pytest.mark.parametrize(("close", "price"), [(9_000, "1.04"), (10_400, "1.04"), (10_500, "1.05")])
def test_mid_point_rounds_towards_the_previous_close(close, price):
    market = quoted()
    market.core.venue.market.find_series(XYZ).closing_price = close
    enter(market, [(5, "1.07")], [(5, "1.02")])

    open_stock(market)

    assert prints(market) == [(5, price)]


def test_mid_point_is_on_the_tick_of_its_price():
    market = unopened()
    market.quote("MM1", (10, "2.90"), (10, "3.20"), series=ABC)
    market.buy("A", 5, "3.10", series=ABC)
    market.sell("B", 5, "2.95", series=ABC)

    open_stock(market, "25.00", "25.01", "ABC")

    assert prints(market) == [(5, "3.10")]  # 3.025 lies between 3.00 and 3.10.


def test_mid_point_is_bounded_by_the_away_market():
    market = quoted("1.00", "1.25")
    market.away((10, "1.08"), (10, "1.12"))
    enter(market, [(5, "1.24")], [(5, "1.02")])

    open_stock(market)

    assert (prints(market), imbalances(market)) == ([(5, "1.10")], [])


@pytest.mark.parametrize(("away_bid", "trades"), [((10, "1.05"), [(10, "1.11")]), ((0, 0), [])])
def test_crossed_quotes_open_at_once_only_within_an_away_market_with_a_bid(away_bid, trades):
    market = quoted()
    market.quote("MM1", (10, "1.12"), (10, "1.20"))
    market.away(away_bid, (10, "1.15"))

    open_stock(market)

    assert prints(market) == trades


@pytest.mark.parametrize(
    ("ask", "more", "expected"),
    [
        ("1.10", "", "T"),
        ("1.11", "", "O"),
        ("1.11", "[protections.quality_opening]\npenny = [[0.50, 0.05], [1, 0.11]]", "T"),
    ],
)
def test_without_an_away_market_a_trade_needs_a_quality_opening_market(ask, more, expected):
    market = quoted("1.00", ask, more)
    enter(market, [(5, "1.05")], [(5, "1.05")])

    open_stock(market)

    assert state(market) == expected


def test_market_orders_come_first_and_then_price():
    market = quoted()
    market.buy("CUST", 5, "1.05")
    market.buy("A", 5, "1.06")
    market.buy("C", 5)
    market.sell("B", 12, "1.05")

    open_stock(market)

    assert traded(market) == {"C": 5, "A": 5, "CUST": 2, "B": 12}


def test_one_price_is_shared_by_rule_713():
    market = unopened()
    market.sell("A", 50, "1.10")
    market.quote("PMM", (50, "1.00"), (50, "1.10"))
    market.sell("CUST", 10, "1.10")
    market.buy("B", 30, "1.10")

    open_stock(market)

    assert traded(market) == {"CUST": 10, "PMM": 12, "A": 8, "B": 30}


def test_all_of_a_reserve_order_counts_and_it_shows_more_afterwards():
    market = quoted()
    market.sell("A", 30, "1.05", display_qty=5, display_when="E", display_method="I")
    market.sell("C", 5, "1.05")
    market.buy("B", 22, "1.05")

    open_stock(market)

    assert (prints(market), traded(market)) == ([(22, "1.05")], {"A": 17, "C": 5, "B": 22})
    assert market.book()[1] == [(5, "1.05"), (10, "1.10")]


def test_all_or_none_order_is_refused_before_the_opening():
    market = quoted()

    market.buy("A", 5, "1.10", tif="F")

    assert brief(market.heard["otto-A"]) == [("Reject",)]


def test_opening_trade_elects_a_stop_order_that_took_no_part():
    market = quoted()
    routable(market, "B", 3, None, t40=3, t99="1.05")
    enter(market, [(5, "1.05")], [(5, "1.05")])

    open_stock(market)

    assert prints(market) == [(5, "1.05"), (3, "1.10")]


def test_opening_trade_on_the_ports_and_the_feeds():
    market = quoted()
    market.buy("B", 4)
    market.fix("FA", order_text("X", 1, 3, "1.10"))

    open_stock(market)

    assert brief(market.heard["otto-B"], "liquidity_ind")[0] == ("OrderExecuted", 6)
    assert shown(market.heard["fix-FA"], 150, 32, 31, 9730) == ["8|150=2|32=3|31=1.10|9730=O"]
    assert brief(market.heard["sqf-PMM"], "contracts", "liquidity_indicator") == [
        ("SimpleQuoteExecutionNotification", 4, 6),
        ("SimpleQuoteExecutionNotification", 3, 6),
    ]
    assert brief(market.feeds["depth"], "printable", "volume", "cross_type") == [
        *(("SingleSideExecutedWithPrice", "N", volume) for volume in (4, 3, 3)),
        ("Trade", "Y", 7, "O"),
        ("TradingAction",),
    ]
    assert brief(market.feeds["order"], "order_status") == [("AddOrder", "F"), ("TradingAction",)]
    assert brief(market.feeds["trades"], "trade_condition", "volume")[0] == ("TradeReport", "I", 7)


@pytest.fixture
def halted(fix_market):
    """With `opening = "immediate"`."""
    fix_market.operate("halt", underlying="XYZ")
    return fix_market


@pytest.mark.parametrize(
    ("bids", "asks", "trades", "book"),
    [
        ([(5, "1.00")], [(5, "3.00")], [], ([(5, "1.00")], [(5, "3.00")])),
        ([(5, "2.00")], [(5, "1.00")], [(5, "1.50")], ([], [])),
        ([(8, None)], [(5, "1.00")], [(5, "1.00")], ([], [])),
        ([(5, "1.00")], [(8, None)], [(5, "1.00")], ([], [])),
        ([], [(8, None)], [], ([], [(8, "0.01")])),
    ],
)
def test_immediate_opening_needs_no_quote_and_no_time(halted, bids, asks, trades, book):
    enter(halted, bids, asks)

    halted.operate("resume", underlying="XYZ")

    assert (state(halted), prints(halted), halted.book()) == ("T", trades, book)


def test_immediate_opening_stays_within_the_away_market(halted):
    halted.away((10, "1.00"), (10, "1.10"))
    enter(halted, [(5, "2.00")], [(5, "1.00")])

    halted.operate("resume", underlying="XYZ")

    assert prints(halted) == [(5, "1.10")]


def test_immediate_opening_of_market_orders_alone_is_at_the_last_price(fix_market):
    enter(fix_market, [(1, "1.30")], [(1, "1.30")])
    fix_market.operate("halt", underlying="XYZ")
    enter(fix_market, [(5, None)], [(5, None)])

    fix_market.operate("resume", underlying="XYZ")

    assert prints(fix_market) == [(1, "1.30"), (5, "1.30")]


def test_immediate_opening_of_market_orders_alone_is_at_the_away_mid_point(halted):
    halted.away((10, "1.00"), (10, "1.10"))
    enter(halted, [(5, None)], [(5, None)])

    halted.operate("resume", underlying="XYZ")

    assert prints(halted) == [(5, "1.05")]
