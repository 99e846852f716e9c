"""Rule 701(a) to (e): when a series may open. XYZ's calls are at the money, and trade in cents."""

import pytest

from support import rebuild
from support.market import ABC, XYZ, XYZ_55, XYZ_PUT, brief
from support.opening import imbalances, open_stock, prints, quoted, state, unopened


@pytest.mark.parametrize(
    ("bid", "widest", "too_wide"),
    [
        ("1.99", "2.24", "2.25"),
        ("2.00", "2.40", "2.41"),
        ("5.00", "5.40", "5.45"),
        ("5.05", "5.55", "5.60"),
        ("10.00", "10.50", "10.55"),
        ("10.05", "10.85", "10.90"),
        ("19.95", "20.75", "20.80"),
        ("20.00", "21.00", "21.05"),
    ],
)
def test_valid_width_depends_on_the_bid(bid, widest, too_wide):
    market = quoted(bid, too_wide)
    open_stock(market)
    assert state(market) == "O"

    market.quote("PMM", (10, bid), (10, widest))

    assert state(market) == "T"


@pytest.mark.parametrize(
    ("series", "ask", "expected"),
    [(XYZ, "2.60", "T"), (XYZ, "2.61", "O"), (XYZ_PUT, "2.60", "O"), (XYZ_55, "2.60", "O")],
)
def test_in_the_money_quote_may_be_as_wide_as_the_underlying(series, ask, expected):
    market = unopened()
    market.quote("PMM", (10, "2.00"), (10, ask), series=series)

    open_stock(market, "52.00", "52.605")

    assert state(market, series) == expected


@pytest.mark.parametrize(
    ("sides", "expected"),
    [({"ask": (10, "0.25")}, "T"), ({"ask": (10, "0.26")}, "O"), ({"bid": (10, "0.10")}, "O")],
)
def test_missing_bid_is_a_zero_bid_but_an_offer_is_needed(sides, expected):
    market = unopened()
    market.away((10, "0.05"), (10, "0.30"))
    market.quote("PMM", **sides)

    open_stock(market)

    assert state(market) == expected


def test_wide_quote_takes_no_part_and_is_pulled_if_it_crosses():
    market = quoted()
    market.quote("MM1", (10, "1.10"), (10, "1.60"))
    market.quote("MM2", (7, "1.05"), (7, "1.70"))

    open_stock(market)

    assert prints(market) == []
    assert market.book() == ([(7, "1.05"), (10, "1.00")], [(10, "1.10"), (7, "1.70")])
    assert ("InstrumentPurgeNotification", XYZ) in brief(market.heard["sqf-MM1"], "instrument_id")


@pytest.mark.parametrize(
    ("badges", "expected"), [([], "O"), (["PMM"], "T"), (["MM1"], "O"), (["MM1", "MM2"], "T")]
)
def test_opening_needs_the_pmm_or_two_cmms(badges, expected):
    market = unopened()
    market.buy("A", 1, "1.00")
    for badge in badges:
        market.quote(badge, (10, "1.00"), (10, "1.10"))

    open_stock(market)

    assert (state(market), state(market, XYZ_PUT)) == (expected, "O")


@pytest.mark.parametrize(
    ("timers", "wait_ms"), [("", 120_000), ("[timers]\nlone_cmm_ms = 5000", 5000)]
)
def test_one_cmm_is_enough_after_two_minutes(timers, wait_ms):
    market = unopened(timers)
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    open_stock(market)

    market.wait(wait_ms - 101)
    assert state(market) == "O"
    market.wait(1)
    assert state(market) == "T"


@pytest.mark.parametrize(
    ("timers", "wait_ms"), [("", 100), ("[timers]\nunderlying_open_ms = 5000", 5000)]
)
def test_underlying_must_have_been_open_for_a_time(timers, wait_ms):
    market = quoted(more=timers)
    market.quote("MM1", (10, "1.00"), (10, "1.10"), series=ABC)
    market.wait(600_000)
    market.operate("underlying", symbol="XYZ", bid="49.99", ask="50.01")

    market.wait(wait_ms - 1)
    assert state(market) == "O"
    market.wait(1)
    assert (state(market), state(market, ABC)) == ("T", "O")


def test_quotes_count_from_9_25_and_the_opening_is_at_9_30():
    market = unopened(venue='hours = "exchange"\nclock = "manual"\nstart_time = 09:24:00')
    market.buy("A", 4, "1.10")
    assert market.quote("PMM", (10, "1.00"), (10, "1.10")) != " "
    market.wait(60_000)
    assert market.quote("PMM", (10, "1.00"), (10, "1.10")) == " "
    open_stock(market)

    market.wait(299_899)
    assert state(market) == "I"
    market.wait(1)
    assert (state(market), prints(market)) == ("T", [(4, "1.10")])


def test_crossed_away_market_holds_up_the_opening():
    market = quoted()
    market.away((10, "1.06"), (10, "1.20"))
    market.away((10, "0.90"), (10, "1.05"), market="X")
    open_stock(market)
    assert state(market) == "O"

    market.away((10, "0.90"), (10, "1.06"), market="X")

    assert state(market) == "T"


@pytest.mark.parametrize("cause", ["purge", "wide quote", "crossed away", "limit state"])
def test_price_discovery_stops_and_starts_again(cause):
    market = quoted()
    market.buy("A", 20)
    open_stock(market)
    market.wait(200)

    if cause == "purge":
        market.purge("PMM")
    elif cause == "wide quote":
        market.quote("PMM", (10, "0.50"), (10, "1.10"))
    elif cause == "crossed away":
        market.away(bid=(10, "1.50"), market="X")
        market.away(ask=(10, "1.40"))
    else:
        market.operate("luld", underlying="XYZ", state="limit")
    market.wait(10_000)
    assert (state(market), len(imbalances(market))) == ("O", 1)

    market.away(market="X")
    market.quote("PMM", (10, "1.00"), (10, "1.10"), reentry="R")
    market.operate("luld", underlying="XYZ", state="normal")
    market.wait(1749)
    assert (state(market), len(imbalances(market))) == ("O", 5)
    market.wait(1)
    assert state(market) == "T"


def test_series_opens_with_its_best_bid_and_offer_when_nothing_crosses():
    market = quoted("1.00", "1.25")
    market.buy("CUST", 3, "1.05")
    assert rebuild.tops(market.history["top"]) == {}

    open_stock(market)

    fields = ("current_trading_state", "bid_size", "bid_price", "ask_size", "ask_price")
    assert brief(market.feeds["top"], *fields) == [
        ("TradingAction", "T"),
        ("BestBidAndAskUpdate", 3, "1.05", 10, "1.25"),
    ]


@pytest.mark.parametrize(
    ("ask", "has_bid", "has_away"), [("0.10", 0, 0), ("0.20", 1, 0), ("0.20", 0, 1)]
)
def test_a_quality_market_a_bid_or_an_away_market_is_enough(ask, has_bid, has_away):
    market = unopened()
    market.quote("PMM", ask=(10, ask))
    if has_bid:
        market.buy("A", 1, "0.01")
    if has_away:
        market.away(ask=(10, "0.30"))

    open_stock(market)

    assert (state(market), imbalances(market)) == ("T", [])


def test_zero_bid_market_with_nothing_else_goes_through_price_discovery():
    market = unopened()
    market.quote("PMM", ask=(10, "0.11"))
    market.sell("A", 5)
    open_stock(market)

    market.wait(1749)
    assert (state(market), imbalances(market)) == ("O", [("0.00", 0, "B", 0)] * 4)
    market.wait(1)
    assert (state(market), market.book()) == ("T", ([], [(5, "0.01"), (10, "0.11")]))


def test_reopening_waits_for_new_quotes_and_is_marked_as_a_reopening():
    market = quoted()
    open_stock(market)
    market.operate("halt", underlying="XYZ")
    market.buy("A", 10, "1.20")
    market.operate("resume", underlying="XYZ")
    assert state(market) == "R"

    market.quote("PMM", (10, "1.00"), (5, "1.10"))
    assert brief(market.feeds["order"], "auction_type") == [("Auction", "R")]
    assert brief(market.feeds["depth"], "auction_type")[-1] == ("NetOrderImbalance", "R")
    market.wait(250)

    assert brief(market.feeds["trades"], "trade_condition", "volume", "price")[0] == (
        ("TradeReport", "J", 5, "1.20")
    )
    assert ("Trade", "R") in brief(market.feeds["depth"], "cross_type")
    assert ("InstrumentTradingAction", "T") in brief(market.heard["otto-B"], "trading_state")


def test_one_cmm_reopens_two_minutes_after_the_resumption():
    market = quoted()
    open_stock(market)
    market.operate("halt", underlying="XYZ")
    market.wait(600_000)
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    market.operate("resume", underlying="XYZ")

    market.wait(119_999)
    assert state(market) == "R"
    market.wait(1)
    assert state(market) == "T"
