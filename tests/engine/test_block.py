"""Rule 716(a): the Block Order Mechanism. The market is 1.00 to 1.10, ten up."""

import pytest

from support.auctions import (
    BLOCK,
    cancels,
    finish,
    quoted,
    respond,
    respond_over_sqf,
    start,
)
from support.market import ABC, Fill


@pytest.fixture
def market():
    return quoted()


def test_block_order_is_for_fifty_contracts_or_more(market):
    start(market, BLOCK, 49, "1.05")
    assert market.rejects("A") == [13]
    assert start(market, BLOCK, 50, "1.05").auction_id


def test_block_order_that_finds_nobody_is_cancelled_and_never_rests(market):
    block = start(market, BLOCK, 50, "1.05", tif="D")
    assert market.book() == ([(10, "1.00")], [(10, "1.10")])

    assert finish(market) == []
    assert cancels(market) == [(block.agency, "I")]
    assert market.book() == ([(10, "1.00")], [(10, "1.10")])


def test_block_trades_at_the_one_best_price_that_fills_the_most(market):
    block = start(market, BLOCK, 100, "1.08")
    market.sell("FIRM", 20, "1.04")
    respond(market, block, "B", 30, "1.03")
    respond(market, block, "C", 80, "1.06")
    respond_over_sqf(market, block, "MM1", 100, "1.07")

    # 50 can trade at 1.04 and all 100 at 1.06, so 1.07 adds nothing.
    assert finish(market) == [
        Fill("B", 30, "1.06"),
        Fill("FIRM", 20, "1.06"),
        Fill("C", 50, "1.06"),
    ]
    assert cancels(market) == []


def test_block_price_goes_to_customers_in_time_and_then_pro_rata(market):
    block = start(market, BLOCK, 100, "1.10")
    respond(market, block, "B", 30, "1.10")
    respond(market, block, "C", 15, "1.10", capacity="C")
    market.sell("CUST", 35, "1.10")
    respond_over_sqf(market, block, "MM1", 60, "1.10")

    # The 50 left are half of the professionals' 100. The PMM has no entitlement.
    assert finish(market) == [
        Fill("C", 15, "1.10"),
        Fill("CUST", 35, "1.10"),
        Fill("MM1", 30, "1.10"),
        Fill("B", 15, "1.10"),
        Fill("PMM", 5, "1.10"),
    ]


@pytest.mark.parametrize(("tif", "expected"), [("I", [Fill("B", 40, "1.04")]), ("F", [])])
def test_block_fills_in_part_unless_it_is_all_or_none(market, tif, expected):
    block = start(market, BLOCK, 50, "1.05", tif=tif)
    respond(market, block, "B", 40, "1.04")
    beyond = respond(market, block, "C", 40, "1.06")

    assert finish(market) == expected
    assert cancels(market) == [(block.agency, "I")]
    assert cancels(market, "C") == [(beyond, "A")]


def test_block_takes_penny_prices_and_gives_them_to_the_book(market):
    block = start(market, BLOCK, 50, "1.13", series=ABC)
    market.sell("FIRM", 10, "1.10", series=ABC)
    respond(market, block, "C", 40, "1.125")
    assert market.rejects("C") == [14]
    respond(market, block, "B", 40, "1.12")

    assert finish(market) == [Fill("FIRM", 10, "1.12"), Fill("B", 40, "1.12")]


@pytest.mark.parametrize(
    ("iso", "expected"),
    [("N", [Fill("B", 20, "1.04")]), ("I", [Fill("B", 20, "1.07"), Fill("C", 30, "1.07")])],
)
def test_block_stops_at_an_away_price_unless_it_is_an_iso(market, iso, expected):
    market.away(ask=(10, "1.05"))
    block = start(market, BLOCK, 50, "1.08", iso=iso)
    respond(market, block, "B", 20, "1.04")
    respond(market, block, "C", 30, "1.07")

    assert finish(market) == expected


@pytest.mark.parametrize(("firm", "bid"), [("CUST", "1.03"), ("FIRM", "1.04")])
def test_block_never_trades_ahead_of_a_customer_or_a_better_bid(market, firm, bid):
    market.buy(firm, 5, bid)
    block = start(market, BLOCK, 50, "1.03")
    respond(market, block, "B", 50, "1.03")

    assert finish(market) == []
    assert cancels(market) == [(block.agency, "D")]


def test_no_refusal_gives_away_what_a_block_hides(market):
    block = start(market, BLOCK, 50, "1.05", disclosure_mask=0)

    wrong_side = respond(market, block, "B", 50, "1.05", side="B")
    assert market.rejects("B") == []
    respond(market, block, "C", 500, "1.09")
    assert market.rejects("C") == []

    assert finish(market) == []
    assert cancels(market, "B") == [(wrong_side, "A")]
