"""Rule 701(i) and (j): the Opening Quote Range, imbalances and the forced opening.

The PMM is 1.00 to 1.10, 10 up, so with the default table the range is 0.85 to 1.25.
"""

import pytest

from support.market import brief
from support.opening import imbalances, open_stock, prints, quoted, state, unopened

UNTIL_FORCED_MS = 250 + 1000 + 250 + 250


@pytest.fixture
def market():
    return quoted()


def test_price_within_the_range_opens_when_the_imbalance_timer_ends(market):
    market.buy("A", 15, "1.25")
    open_stock(market)

    market.wait(249)
    assert (state(market), imbalances(market)) == ("O", [("1.10", 10, "B", 5)])
    market.wait(1)
    assert (prints(market), market.book()[0][0]) == ([(10, "1.25")], (5, "1.25"))


def test_quote_of_the_underlying_does_not_end_the_imbalance_timer(market):
    market.buy("A", 15, "1.25")
    open_stock(market)

    market.operate("underlying", symbol="XYZ", bid="50.00", ask="50.02")

    assert state(market) == "O"


@pytest.mark.parametrize("wait_ms", [100, 600, 1600])
def test_new_interest_ends_any_timer(market, wait_ms):
    market.buy("A", 20)
    open_stock(market)
    market.wait(wait_ms)

    market.sell("B", 15, "1.20")

    assert (state(market), prints(market)) == ("T", [(20, "1.20")])
    market.wait(10_000)
    assert not any(market.feeds.values())


def test_cancelling_the_imbalance_opens_without_a_trade(market):
    order = market.buy("A", 20)
    open_stock(market)

    market.cancel("A", order)

    assert (state(market), prints(market)) == ("T", [])


def test_range_follows_the_quotes(market):
    market.buy("A", 15, "1.40")
    open_stock(market)
    market.wait(600)

    market.quote("PMM", (10, "1.15"), (10, "1.25"))

    assert prints(market) == [(10, "1.40")]


@pytest.mark.parametrize(
    ("timers", "waits"),
    [("", [250, 1000, 250, 250]), ("[timers]\nimbalance_ms = 30\nroute_ms = 70", [30, 70, 30, 30])],
)
def test_four_imbalance_messages_come_before_the_forced_opening(timers, waits):
    market = quoted(more=timers)
    market.buy("A", 25, "1.26")
    open_stock(market)

    for count, wait_ms in enumerate(waits, 1):
        market.wait(wait_ms - 1)
        assert (state(market), len(imbalances(market))) == ("O", count)
        market.wait(1)

    assert imbalances(market) == [("1.10", 10, "B", 15)] + [("1.25", 10, "B", 15)] * 3
    assert (state(market), prints(market)) == ("T", [(10, "1.25")])


@pytest.mark.parametrize(
    ("side", "away", "more", "price"),
    [
        ("B", {}, "", "1.25"),
        ("S", {}, "", "0.85"),
        ("B", {"ask": (10, "1.50")}, "", "1.25"),
        ("B", {"ask": (10, "1.20")}, "", "1.20"),
        ("S", {"bid": (10, "0.90")}, "", "0.90"),
        ("B", {"ask": (10, "1.20"), "firm": False}, "", "1.25"),
        ("B", {}, "[protections.opening_range]\npenny = [[1, 0.10], [5, 0.40]]", "1.50"),
    ],
)
def test_forced_opening_is_bounded_by_the_range_and_the_away_market(side, away, more, price):
    market = quoted(more=more)
    market.away(**away)
    market.order("A", side, 25)
    open_stock(market)

    market.wait(UNTIL_FORCED_MS)

    assert prints(market) == [(10, price)]
    assert brief(market.heard["otto-A"])[-1] == ("OrderCanceled",)


def test_forced_opening_cancels_only_what_is_priced_through_it(market):
    market.buy("A", 25, "1.30")
    market.buy("B", 5, "1.25")
    market.sell("C", 5, "1.28")
    open_stock(market)

    market.wait(UNTIL_FORCED_MS)

    assert prints(market) == [(10, "1.25")]
    assert market.book() == ([(5, "1.25"), (10, "1.00")], [(5, "1.28")])


def test_mid_point_is_bounded_by_the_range():
    market = quoted("1.00", "1.11")
    market.buy("A", 10, "2.00")
    open_stock(market)

    market.wait(250)

    assert prints(market) == [(10, "1.19")]  # Between 1.11 and 1.26, rounded up.


@pytest.mark.parametrize(("side", "price"), [("B", "1.22"), ("S", "1.00")])
def test_range_of_crossed_quotes_is_their_lowest_bid_and_highest_offer(market, side, price):
    market.quote("MM1", (10, "1.12"), (10, "1.22"))
    market.order("A", side, 50)
    open_stock(market)

    market.wait(UNTIL_FORCED_MS)

    assert prints(market) == [(20, price)]


def test_range_of_crossed_quotes_is_the_away_market_if_there_is_one(market):
    market.quote("MM1", (10, "1.12"), (10, "1.22"))
    market.away((10, "0.95"), (10, "1.60"))
    market.buy("A", 50, "1.61")
    open_stock(market)

    market.wait(UNTIL_FORCED_MS)

    assert prints(market) == [(20, "1.60")]


def test_imbalance_in_a_zero_bid_market_is_at_the_lowest_tick():
    market = unopened()
    market.quote("PMM", ask=(10, "0.10"))
    market.buy("A", 5, "0.05")
    market.sell("B", 8)
    open_stock(market)

    market.wait(UNTIL_FORCED_MS)

    assert set(imbalances(market)) == {("0.01", 5, "S", 3)}
    assert (prints(market), market.book()) == ([(5, "0.01")], ([], [(3, "0.01"), (10, "0.10")]))


def test_imbalance_reaches_every_feed_and_port_that_carries_it(market):
    market.sell("A", 25)

    open_stock(market)

    fields = ("auction_type", "imbalance_price", "paired_quantity", "imbalance_direction")
    for stream in ("top", "depth5", "depth"):
        assert brief(market.feeds[stream], *fields, "imbalance_volume") == [
            ("NetOrderImbalance", "O", "1.00", 10, "S", 15)
        ]
    fields = ("auction_type", "auction_event", "price", "side", "quantity")
    assert brief(market.feeds["order"], *fields, "imbalance_volume") == [
        ("Auction", "O", "U", "1.00", "S", 10, 15)
    ]
    assert brief(market.heard["otto-B"], *fields) == [
        ("AuctionNotification", "O", "S", "1.00", "O", 15)
    ]
    assert brief(market.heard["sqf-MM1"], *fields, "matched_volume", "volume") == [
        ("AuctionNotification", "O", "S", "1.00", "S", 10, 15)
    ]
    assert market.feeds["trades"] == market.heard["fix-FA"] == []
    first = market.feeds["depth"][0].auction_id
    market.wait(250)
    for port in ("otto-B", "sqf-MM1"):
        assert brief(market.heard[port], "auction_event", "auction_id", "price") == [
            ("AuctionNotification", "U", first, "0.85")
        ]


def test_strict_top_feed_has_no_imbalances():
    market = quoted(more="[feeds]\nstrict = true")
    market.sell("A", 25)

    open_stock(market)

    assert (market.feeds["top"], len(imbalances(market))) == ([], 1)


def test_price_discovery_stops_when_the_underlying_makes_a_quote_too_wide():
    market = quoted("2.00", "2.60")
    market.buy("A", 20)
    open_stock(market, "52.00", "52.60")

    market.operate("underlying", symbol="XYZ", bid="52.00", ask="52.01")
    market.wait(10_000)
    assert (state(market), len(imbalances(market))) == ("O", 1)
    market.quote("PMM", (10, "2.00"), (10, "2.10"))
    market.wait(1750)

    assert prints(market) == [(10, "2.35")]


def test_halt_ends_price_discovery():
    market = quoted()
    market.buy("A", 20)
    open_stock(market)

    market.operate("halt", underlying="XYZ")
    market.wait(10_000)

    assert (state(market), len(imbalances(market)), prints(market)) == ("H", 1, [])
