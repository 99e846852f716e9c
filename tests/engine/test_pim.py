"""Rule 723: the Price Improvement Mechanism. The market is 1.00 to 1.10, ten up."""

import pytest

from support.auctions import (
    PIM,
    auto_match,
    cancels,
    finish,
    has_ended,
    quoted,
    respond,
    respond_over_sqf,
    start,
    trades,
)
from support.market import ABC, XYZ_PUT, Fill


@pytest.fixture
def market():
    return quoted()


@pytest.mark.parametrize(
    ("price", "rejects"), [("1.00", [14]), ("1.01", []), ("1.08", []), ("1.09", [14])]
)
def test_pim_starts_within_the_nbbo_and_ahead_of_its_own_side(market, price, rejects):
    market.away(ask=(10, "1.08"))
    start(market, PIM, 1, price)
    assert market.rejects("A") == rejects


@pytest.mark.parametrize(
    ("quantity", "price", "rejects"), [(49, "1.05", [14]), (49, "1.04", []), (50, "1.05", [])]
)
def test_small_pim_must_improve_on_a_market_a_penny_wide(market, quantity, price, rejects):
    market.away((10, "1.04"), (10, "1.05"))
    start(market, PIM, quantity, price)
    assert market.rejects("A") == rejects


@pytest.mark.parametrize("price", ["1.09", "1.10"])
def test_small_pim_has_no_price_when_this_book_is_a_penny_wide(market, price):
    market.buy("FIRM", 1, "1.09")
    start(market, PIM, 49, price)
    assert market.rejects("A") == [14]


def test_pim_is_in_pennies_whatever_the_tick(market):
    start(market, PIM, 10, "1.125", series=ABC)
    assert market.rejects("A") == [14]
    auction = start(market, PIM, 10, "1.13", series=ABC)
    respond(market, auction, "B", 4, "1.11")

    assert finish(market) == [Fill("B", 4, "1.11"), Fill("A", 6, "1.13")]


def test_pim_cannot_be_cancelled_but_its_counter_side_may_improve(market):
    auction = start(market, PIM, 10, "1.05")
    respond(market, auction, "B", 10, "1.05")
    for order in (auction.agency, auction.contra):
        market.cancel("A", order)
        assert market.rejects("A") == [140]
    for order, quantity, price, code in [
        (auction.agency, 10, "1.06", 140),
        (auction.contra, 10, "1.06", 140),
        (auction.contra, 10, "1.05", 140),
        (auction.contra, 9, "1.04", 140),
        (auction.contra, 10, "1.035", 14),
        (auction.contra, 10, "0.99", 14),
    ]:
        market.replace("A", order, quantity, price)
        assert (market.rejects("A"), cancels(market)) == ([code], [])

    market.replace("A", auction.contra, 10, "1.04")
    assert market.heard["otto-B"] == []
    assert finish(market) == [Fill("A", 10, "1.04")]


def test_pim_and_its_improvement_orders_are_not_in_the_quote(market):
    auction = start(market, PIM, 10, "1.05")
    assert [stream for stream, messages in market.feeds.items() if messages] == ["order"]

    respond(market, auction, "B", 10, "1.04")
    assert not any(market.feeds.values())
    assert [port for port, messages in market.heard.items() if messages] == ["otto-B"]


@pytest.mark.parametrize(
    ("quantity", "price", "code"), [(11, "1.05", 13), (10, "1.06", 14), (10, "1.045", 14)]
)
def test_improvement_order_is_no_larger_no_worse_and_in_pennies(market, quantity, price, code):
    respond(market, start(market, PIM, 10, "1.05"), "B", quantity, price)
    assert market.rejects("B") == [code]


def test_improvement_order_may_only_grow_or_improve(market):
    auction = start(market, PIM, 10, "1.05")
    first = respond(market, auction, "B", 5, "1.04")
    market.cancel("B", first)
    assert market.rejects("B") == [140]
    for quantity, price in [(4, "1.04"), (5, "1.04"), (10, "1.05")]:
        respond(market, auction, "B", quantity, price)
        assert market.rejects("B") == [140]

    larger = respond(market, auction, "B", 6, "1.04")
    assert cancels(market, "B") == [(first, "U")]
    respond(market, auction, "B", 2, "1.03")
    assert cancels(market, "B") == [(larger, "U")]
    assert finish(market) == [Fill("B", 2, "1.03"), Fill("A", 8, "1.05")]


def test_improvement_order_over_sqf_may_only_grow(market):
    auction = start(market, PIM, 10, "1.05")
    statuses = [respond_over_sqf(market, auction, "MM1", size, "1.04") for size in (5, 4, 0, 6)]

    assert statuses == [" ", "E", "C", " "]
    assert finish(market) == [Fill("MM1", 6, "1.04"), Fill("A", 4, "1.05")]


def test_pim_goes_by_price_then_customers_then_forty_percent_then_pro_rata(market):
    auction = start(market, PIM, 100, "1.10")
    respond(market, auction, "C", 20, "1.08")
    respond(market, auction, "B", 70, "1.10")
    respond(market, auction, "CUST", 10, "1.10")  # .05
    market.sell("FIRM", 20, "1.10")

    assert finish(market) == [
        Fill("C", 20, "1.08"),
        Fill("CUST", 10, "1.10"),
        Fill("A", 40, "1.10"),
        Fill("B", 21, "1.10"),  # The last 30, shared 70 to 20 to 10.
        Fill("FIRM", 6, "1.10"),
        Fill("PMM", 3, "1.10"),
    ]


@pytest.mark.parametrize(
    ("quantity", "percent", "share"), [(2, 40, 1), (3, 40, 2), (10, 40, 4), (10, 0, 1)]
)
def test_counter_side_has_the_greater_of_one_contract_and_its_share(
    market, quantity, percent, share
):
    auction = start(market, PIM, quantity, "1.05", auction_alloc_pct=percent)
    respond(market, auction, "B", quantity, "1.05")

    assert finish(market) == [Fill("A", share, "1.05"), Fill("B", quantity - share, "1.05")]


def test_pim_auto_matches_within_its_limit(market):
    auction = start(market, PIM, 50, "1.03", "S", **auto_match("1.06"))
    respond(market, auction, "B", 5, "1.07")
    respond(market, auction, "CUST", 5, "1.06")
    respond(market, auction, "C", 50, "1.05")

    assert finish(market) == [
        Fill("B", 5, "1.07"),
        Fill("CUST", 5, "1.06"),
        Fill("A", 5, "1.06"),
        Fill("A", 20, "1.05"),
        Fill("C", 15, "1.05"),
    ]


def test_marketable_order_on_the_same_side_ends_a_pim_and_then_trades(market):
    auction = start(market, PIM, 10, "1.05")
    unused = respond(market, auction, "B", 10, "1.05")
    market.buy("FIRM", 3)

    # .07: what is left of B's 1.05 is not for the newcomer.
    assert trades(market) == [Fill("A", 4, "1.05"), Fill("B", 6, "1.05"), Fill("PMM", 3, "1.10")]
    assert (cancels(market), cancels(market, "B")) == ([(auction.contra, "A")], [(unused, "A")])


@pytest.mark.parametrize(
    ("side", "price", "tif", "ends"),
    [
        ("B", "1.06", "D", True),
        ("B", "1.05", "D", False),
        ("B", "1.06", "I", False),
        ("S", "1.01", "D", False),
    ],
)
def test_resting_order_ends_a_pim_only_by_passing_its_price(market, side, price, tif, ends):
    auction = start(market, PIM, 10, "1.05")
    market.order("FIRM", side, 1, price, tif=tif)

    assert has_ended(market, auction) == ends
    assert trades(market) == [Fill("A", 10, "1.05")] * ends


def test_quote_or_replacement_that_passes_its_price_ends_a_pim(market):
    order = market.buy("FIRM", 1, "1.01")
    start(market, PIM, 10, "1.03")
    market.replace("FIRM", order, 1, "1.04")
    assert trades(market) == [Fill("A", 10, "1.03")]

    start(market, PIM, 10, "1.05")
    market.quote("MM1", (10, "1.06"), (10, "1.20"))
    assert trades(market) == [Fill("A", 10, "1.05")]


def test_exposed_order_that_comes_to_rest_past_its_price_ends_a_pim(market):
    market.away(ask=(1, "1.07"))
    market.buy("CUST", 5, "1.08")
    market.away(ask=(1, "1.20"))
    market.wait(100)
    auction = start(market, PIM, 10, "1.05")
    market.wait(50)

    assert has_ended(market, auction)
    assert trades(market) == [Fill("A", 10, "1.05")]
    assert market.book()[0] == [(5, "1.08"), (10, "1.00")]


@pytest.mark.parametrize(
    ("side", "best", "mid_way"),
    [("B", "1.04", "1.02"), ("B", "1.03", "1.01"), ("S", "1.07", "1.09")],  # 1.015 and 1.085.
)
def test_unrelated_order_trades_mid_way_rounded_for_the_agency_order(market, side, best, mid_way):
    auction = start(market, PIM, 10, "1.05", side)
    respond(market, auction, "B", 10, best)
    market.order("FIRM", "S" if side == "B" else "B", 4)

    assert trades(market) == [Fill("FIRM", 4, mid_way), Fill("B", 6, best)]


def test_rest_of_an_unrelated_order_goes_on_to_the_book(market):
    start(market, PIM, 10, "1.06")
    market.sell("FIRM", 25, "1.00")

    assert trades(market) == [Fill("FIRM", 10, "1.03"), Fill("PMM", 10, "1.00")]
    assert market.book() == ([], [(5, "1.00"), (10, "1.10")])


def test_unrelated_all_or_none_order_ends_a_pim_and_takes_no_part(market):
    start(market, PIM, 5, "1.06")
    market.sell("FIRM", 8, "1.00", tif="F")

    assert trades(market) == [Fill("A", 5, "1.06"), Fill("PMM", 8, "1.00")]


def test_pim_fills_whatever_away_markets_do(market):
    start(market, PIM, 10, "1.05")
    market.away(ask=(10, "1.03"))
    assert finish(market) == [Fill("A", 10, "1.05")]


def test_pim_takes_this_books_best_price_though_an_away_market_crosses_it(market):
    auction = start(market, PIM, 10, "1.05")
    market.quote("MM1", (10, "1.00"), (6, "1.03"))
    market.away(bid=(10, "1.04"))
    respond(market, auction, "B", 10, "1.04", capacity="C")

    assert finish(market) == [Fill("MM1", 6, "1.03"), Fill("B", 4, "1.04")]


def test_only_one_pim_runs_in_a_series(market):
    start(market, PIM, 10, "1.05")
    start(market, PIM, 10, "1.06", "S", firm_id="B")
    assert market.rejects("B") == [140]
    assert start(market, PIM, 10, "1.05", series=XYZ_PUT).auction_id

    finish(market)
    assert start(market, PIM, 10, "1.05").auction_id


def test_counter_side_is_not_for_a_market_maker_of_the_class(market):
    start(market, PIM, 10, "1.05", firm_id="PMM", contra_capacity="M")
    assert market.rejects("PMM") == [23]


def test_pim_iso_disregards_away_markets_but_not_this_book(market):
    market.away(ask=(10, "1.03"))
    start(market, PIM, 10, "1.11", iso="I")
    assert market.rejects("A") == [14]

    start(market, PIM, 10, "1.05", iso="I")
    assert finish(market) == [Fill("A", 10, "1.05")]
    assert market.feeds["trades"][0].trade_condition == "b"
