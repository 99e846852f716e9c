"""MRX's mechanisms under NOM's rules. ABC is price-time, trades in nickels and is 1.00 to 1.20."""

import pytest

from protocols.otto import reports as otto
from support.market import ABC
from support.mechanisms import (
    BLOCK,
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    QCC,
    SOLICITATION,
    otto_start,
)
from support.quo import nom, said


@pytest.fixture
def market():
    market = nom()
    market.quote("PMM", (10, "1.00"), (10, "1.20"), ABC)
    return market


def start(market, mechanism, size, price):
    """Firm A buys."""
    ids = market.new_id(), market.new_id()
    return market.send("otto-A", otto_start(mechanism, "A", ids, ABC, "B", size, price))


def respond(market, mechanism, firm, size, price):
    [auction_id] = market.core.venue.market.auctions
    market.sell(firm, size, price, ABC, auction_type=mechanism.otto[1], auction_id=auction_id)


def sold(market):
    """Wait for the end, and return each seller's trades in order."""
    market.wait(100)
    heard = [m for messages in market.heard.values() for m in messages]
    sales = [m for m in heard if isinstance(m, otto.OrderExecuted) and m.side == "S"]
    sales.sort(key=lambda sale: sale.match_id)
    return [(sale.firm_id, sale.quantity, f"{sale.price:.2f}") for sale in sales]


@pytest.mark.parametrize("mechanism", [PIM, FACILITATION], ids=lambda each: each.name)
def test_customers_and_the_counter_side_go_first_and_the_rest_in_time(market, mechanism):
    start(market, mechanism, 100, "1.10")
    for firm, size in (("B", 30), ("C", 90), ("CUST", 10)):
        respond(market, mechanism, firm, size, "1.10")
    market.restart()

    assert sold(market) == [
        ("CUST", 10, "1.10"),
        ("A", 40, "1.10"),
        ("B", 30, "1.10"),
        ("C", 20, "1.10"),
    ]


@pytest.mark.parametrize("mechanism", [PIM, BLOCK], ids=lambda each: each.name)
def test_customers_go_first_at_a_better_price_too(market, mechanism):
    start(market, mechanism, 50, "1.10")
    for firm, size in (("B", 30), ("C", 50), ("CUST", 10)):
        respond(market, mechanism, firm, size, "1.05")

    assert sold(market) == [("CUST", 10, "1.05"), ("B", 30, "1.05"), ("C", 10, "1.05")]


def test_hidden_offer_that_arrives_in_a_pim_trades_at_its_limit(market):
    start(market, PIM, 10, "1.10")
    market.sell("B", 4, "1.08", ABC)
    assert sold(market) == [("B", 4, "1.08"), ("A", 6, "1.10")]


@pytest.mark.parametrize(("price", "is_taken"), [("1.02", False), ("1.03", False), ("1.04", True)])
def test_pim_must_improve_on_a_hidden_bid(market, price, is_taken):
    market.buy("B", 5, "1.03", ABC)
    assert isinstance(start(market, PIM, 10, price)[0], otto.CrossOrderAccepted) == is_taken


@pytest.mark.parametrize(("firm", "price"), [("B", "1.03"), ("CUST", "1.04")])
def test_response_does_not_pass_a_hidden_bid_nor_meet_a_customers(market, firm, price):
    market.buy(firm, 5, "1.03", ABC)
    start(market, PIM, 10, "1.10")
    respond(market, PIM, "C", 10, "1.01")
    assert sold(market) == [("C", 10, price)]


def test_response_clears_a_customers_hidden_bid_at_the_next_split_price(market):
    market.buy("CUST", 5, "1.03", ABC)
    start(market, FACILITATION, 50, "1.10")
    respond(market, FACILITATION, "C", 50, "1.00")
    assert sold(market) == [("C", 50, "1.05")]


@pytest.mark.parametrize("mechanism", [CUSTOMER_CROSS, QCC], ids=lambda each: each.name)
@pytest.mark.parametrize(("side", "limit", "price"), [("B", "1.03", "1.00"), ("S", "1.17", "1.20")])
def test_cross_does_not_trade_through_a_hidden_price(market, mechanism, side, limit, price):
    market.order("B", side, 5, limit, ABC)
    assert len(said(start(market, mechanism, 1000, price))) == 2  # Both sides are cancelled.
    assert said(start(market, mechanism, 1000, "1.10")) == []


def test_cross_yields_to_a_customer_that_is_repriced_to_its_price(market):
    market.away(ask=(10, "1.10"), series=ABC)
    market.buy("CUST", 5, "1.15", ABC)
    assert len(said(start(market, CUSTOMER_CROSS, 10, "1.10"))) == 2


def test_solicitation_does_not_trade_through_a_hidden_offer(market):
    market.sell("B", 5, "1.17", ABC)
    start(market, SOLICITATION, 500, "1.20")
    assert sold(market) == []
    assert len(said(market.heard["otto-A"])) == 2
