"""Rule 716(d): the Solicited Order Mechanism. The market is 1.00 to 1.10, ten up."""

import pytest

from support.auctions import (
    AGREED_MS,
    SOLICITATION,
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


@pytest.mark.parametrize(
    ("quantity", "terms", "code"),
    [
        (499, {}, 13),
        (500, {"auction_alloc_pct": 40}, 136),
        (500, auto_match(), 14),
        (500, {"contra_capacity": "M"}, 23),  # 716.03
    ],
)
def test_solicitation_is_for_500_with_no_share_and_no_market_maker(market, quantity, terms, code):
    start(market, SOLICITATION, quantity, "1.05", **terms)
    assert market.rejects("A") == [code]


def test_solicited_order_takes_all_unless_all_can_be_improved(market):
    auction = start(market, SOLICITATION, 500, "1.05")
    respond(market, auction, "B", 499, "1.03")
    respond(market, auction, "C", 500, "1.05")

    assert finish(market) == [Fill("A", 500, "1.05")]


def test_enough_improved_size_displaces_the_solicited_order(market):
    auction = start(market, SOLICITATION, 500, "1.05")
    respond(market, auction, "B", 200, "1.03")
    respond(market, auction, "C", 100, "1.04")
    respond_over_sqf(market, auction, "MM1", 300, "1.04")
    market.sell("CUST", 100, "1.04")

    assert finish(market) == [
        Fill("B", 200, "1.03"),
        Fill("CUST", 100, "1.04"),
        Fill("MM1", 150, "1.04"),  # The last 200, shared 300 to 100.
        Fill("C", 50, "1.04"),
    ]
    assert cancels(market) == [(auction.contra, "A")]


def test_customer_at_the_price_with_enough_beside_it_displaces_the_solicited_order(market):
    market.sell("CUST", 20, "1.10")
    auction = start(market, SOLICITATION, 500, "1.10")
    respond(market, auction, "B", 470, "1.10")

    assert finish(market) == [
        Fill("CUST", 20, "1.10"),
        Fill("B", 470, "1.10"),
        Fill("PMM", 10, "1.10"),
    ]
    assert cancels(market) == [(auction.contra, "A")]


@pytest.mark.parametrize(
    ("firm", "side", "price"),
    [("CUST", "S", "1.05"), ("CUST", "B", "1.05"), ("FIRM", "S", "1.04"), ("FIRM", "B", "1.06")],
)
def test_solicitation_is_cancelled_by_a_customer_or_a_better_price(market, firm, side, price):
    auction = start(market, SOLICITATION, 500, "1.05")
    market.order(firm, side, 1, price)
    respond(market, auction, "B", 498, "1.05")

    assert finish(market) == []
    assert cancels(market) == [(auction.agency, "D"), (auction.contra, "D")]


def test_professional_at_the_price_does_not_stop_a_solicitation(market):
    start(market, SOLICITATION, 500, "1.10")
    assert finish(market) == [Fill("A", 500, "1.10")]


def test_customers_response_counts_as_its_order_would(market):
    auction = start(market, SOLICITATION, 500, "1.05")
    respond(market, auction, "CUST", 1, "1.04")
    respond(market, auction, "B", 500, "1.05")

    assert finish(market) == [Fill("CUST", 1, "1.04"), Fill("B", 499, "1.05")]


def test_solicitation_takes_split_prices(market):
    auction = start(market, SOLICITATION, 500, "1.075", "S", ABC)
    respond(market, auction, "B", 500, "1.125")

    assert finish(market) == [Fill("B", 500, "1.125")]


@pytest.mark.parametrize(("agreed", "expected"), [(0, []), (AGREED_MS, [Fill("A", 500, "1.05")])])
def test_away_market_cancels_a_solicitation_unless_it_is_stopped(market, agreed, expected):
    start(market, SOLICITATION, 500, "1.05", effective_time=agreed)
    market.away(bid=(1, "1.06"))

    assert finish(market) == expected
