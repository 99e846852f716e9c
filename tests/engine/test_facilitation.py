"""Rule 716(b): the Facilitation Mechanism. The market is 1.00 to 1.10, ten up; A facilitates."""

import pytest

from support.auctions import (
    AGREED_MS,
    FACILITATION,
    auto_match,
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


def test_facilitator_takes_all_that_nobody_else_wants(market):
    start(market, FACILITATION, 50, "1.05")

    assert finish(market) == [Fill("A", 50, "1.05")]
    assert cancels(market) == []


@pytest.mark.parametrize(
    ("quantity", "terms"), [(49, {}), (60, {"contra_quantity": 59}), (60, {"contra_quantity": 61})]
)
def test_facilitation_is_for_the_whole_of_a_block_size_order(market, quantity, terms):
    start(market, FACILITATION, quantity, "1.05", **terms)
    assert market.rejects("A") == [13]


@pytest.mark.parametrize(("price", "rejects"), [("0.99", [14]), ("1.00", []), ("1.13", [14])])
def test_facilitation_starts_neither_behind_its_own_side_nor_through_away(market, price, rejects):
    market.away(ask=(10, "1.12"))
    start(market, FACILITATION, 50, price)
    assert market.rejects("A") == rejects


def test_facilitation_must_improve_on_a_customer_of_its_own_side(market):
    market.buy("CUST", 1, "1.00")
    start(market, FACILITATION, 50, "1.00")
    assert market.rejects("A") == [14]


def test_facilitation_through_the_other_side_gives_the_book_its_price(market):
    start(market, FACILITATION, 50, "1.12")
    assert finish(market) == [Fill("PMM", 10, "1.10"), Fill("A", 40, "1.12")]


@pytest.mark.parametrize(("quantity", "price", "code"), [(51, "1.05", 13), (50, "1.06", 14)])
def test_facilitation_response_is_no_larger_and_no_worse(market, quantity, price, code):
    auction = start(market, FACILITATION, 50, "1.05")
    respond(market, auction, "B", quantity, price)
    assert market.rejects("B") == [code]


def test_better_customers_get_the_facilitation_price_and_professionals_their_own(market):
    auction = start(market, FACILITATION, 100, "1.05")
    market.sell("CUST", 10, "1.02")
    market.sell("FIRM", 15, "1.04")
    respond(market, auction, "B", 20, "1.03")

    assert finish(market) == [
        Fill("B", 20, "1.03"),
        Fill("FIRM", 15, "1.04"),
        Fill("CUST", 10, "1.05"),
        Fill("A", 55, "1.05"),
    ]


def test_customers_keep_their_price_when_all_of_the_order_is_improved(market):
    auction = start(market, FACILITATION, 100, "1.05")
    market.sell("CUST", 10, "1.02")
    respond(market, auction, "B", 100, "1.04")

    assert finish(market) == [Fill("CUST", 10, "1.02"), Fill("B", 90, "1.04")]
    assert cancels(market) == [(auction.contra, "A")]


@pytest.mark.parametrize("where", ["here", "away"])
def test_facilitation_is_cancelled_if_the_market_has_moved_past_it(market, where):
    auction = start(market, FACILITATION, 50, "1.05")
    if where == "here":
        market.buy("FIRM", 1, "1.06")
    else:
        market.away(ask=(1, "1.04"))

    assert finish(market) == []
    assert cancels(market) == [(auction.agency, "D"), (auction.contra, "D")]


def test_facilitator_has_forty_percent_of_the_original_size_after_customers(market):
    auction = start(market, FACILITATION, 100, "1.05")
    respond(market, auction, "B", 30, "1.05")
    respond_over_sqf(market, auction, "MM1", 90, "1.05")
    respond(market, auction, "C", 10, "1.04")
    market.sell("CUST", 10, "1.05")

    assert finish(market) == [
        Fill("C", 10, "1.04"),
        Fill("CUST", 10, "1.05"),
        Fill("A", 40, "1.05"),
        Fill("MM1", 30, "1.05"),  # The last 40, shared 90 to 30.
        Fill("B", 10, "1.05"),
    ]


def test_facilitators_share_yields_to_customers(market):
    auction = start(market, FACILITATION, 100, "1.05")
    respond(market, auction, "B", 100, "1.05")
    market.sell("CUST", 75, "1.05")

    assert finish(market) == [Fill("CUST", 75, "1.05"), Fill("A", 25, "1.05")]


@pytest.mark.parametrize(("percent", "share"), [(40, 21), (10, 6), (0, 0)])  # 20.4 and 5.1 of 51.
def test_facilitators_share_rounds_up_and_may_be_less(market, percent, share):
    auction = start(market, FACILITATION, 51, "1.05", auction_alloc_pct=percent)
    respond(market, auction, "B", 51, "1.05")

    own = [Fill("A", share, "1.05")] if share else []
    assert finish(market) == [*own, Fill("B", 51 - share, "1.05")]


def test_auto_match_doubles_each_price_until_the_balance_fills(market):
    auction = start(market, FACILITATION, 100, "1.05", **auto_match())
    respond(market, auction, "B", 10, "1.02")
    respond(market, auction, "C", 60, "1.03")
    respond(market, auction, "CUST", 5, "1.03")

    assert finish(market) == [
        Fill("B", 10, "1.02"),
        Fill("A", 10, "1.02"),
        Fill("CUST", 5, "1.03"),
        Fill("A", 40, "1.03"),
        Fill("C", 35, "1.03"),
    ]


def test_auto_match_goes_no_further_than_its_limit(market):
    auction = start(market, FACILITATION, 100, "1.05", **auto_match("1.03"))
    respond(market, auction, "B", 10, "1.02")
    respond(market, auction, "C", 20, "1.03")

    assert finish(market) == [
        Fill("B", 10, "1.02"),
        Fill("C", 20, "1.03"),
        Fill("A", 20, "1.03"),
        Fill("A", 50, "1.05"),
    ]


def test_auto_match_cannot_be_cancelled_or_altered(market):
    auction = start(market, FACILITATION, 50, "1.05", **auto_match("1.03"))
    market.replace("A", auction.contra, 50, "1.04")
    assert market.rejects("A") == [140]
    market.cancel("A", auction.contra)
    assert market.rejects("A") == [140]

    respond(market, auction, "B", 25, "1.03")
    assert finish(market) == [Fill("A", 25, "1.03"), Fill("B", 25, "1.03")]


def test_split_prices_are_half_a_tick_and_reach_customers_on_the_book(market):
    auction = start(market, FACILITATION, 50, "1.125", series=ABC)
    market.sell("CUST", 10, "1.10", series=ABC)
    respond(market, auction, "C", 10, "1.11")
    assert market.rejects("C") == [14]
    respond(market, auction, "B", 10, "1.075")

    assert finish(market) == [
        Fill("B", 10, "1.075"),
        Fill("CUST", 10, "1.125"),
        Fill("A", 30, "1.125"),
    ]


@pytest.mark.parametrize(
    ("series", "price", "rejects"),
    [(ABC + 1, "4.05", []), (ABC + 1, "4.025", [14]), (2, "4.025", []), (2, "1.005", [14])],
)
def test_split_price_follows_the_tick_and_is_never_under_a_cent(market, series, price, rejects):
    start(market, FACILITATION, 50, price, series=series)
    assert market.rejects("A") == rejects


@pytest.mark.parametrize(("bidder", "price"), [("FIRM", "1.02"), ("CUST", "1.03")])
def test_response_through_the_agency_orders_own_side_trades_there(market, bidder, price):
    market.buy(bidder, 1, "1.02")
    auction = start(market, FACILITATION, 50, "1.05")
    respond(market, auction, "B", 50, "0.95")

    assert finish(market) == [Fill("B", 50, price)]


def test_stopped_order_trades_through_away_markets_but_not_this_book(market):
    market.away(bid=(10, "1.07"))
    start(market, FACILITATION, 50, "1.05")
    assert market.rejects("A") == [14]
    start(market, FACILITATION, 50, "0.99", effective_time=AGREED_MS)
    assert market.rejects("A") == [14]
    start(market, FACILITATION, 50, "1.05", effective_time=AGREED_MS, primary_capacity="F")
    assert market.rejects("A") == [45]

    start(market, FACILITATION, 50, "1.05", effective_time=AGREED_MS)
    assert finish(market) == [Fill("A", 50, "1.05")]
