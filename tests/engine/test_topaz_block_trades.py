"""Topaz's Rules 716 and 721, with the orders of 713.02 and 715(b)(4). The agency order buys."""

import pytest

from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from support.auctions import (
    BLOCK,
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    QCC,
    SOLICITATION,
    auto_match,
    cancels,
    quoted,
    respond,
    start,
    trades,
)
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, Fill, configured

TOPAZ = configured(
    FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true'), 'rules = "topaz"'
)


@pytest.fixture
def market():
    return quoted(TOPAZ)


def finish(market):
    market.restart()
    market.wait(1000)
    return trades(market)


def test_block_price_is_shared_as_the_books_is(market):
    market.quote("PMM", (10, "1.00"), (50, "1.10"))
    market.sell("CUST", 10, "1.10")
    auction = start(market, BLOCK, 65, "1.10")
    respond(market, auction, "FIRM", 5, "1.09")
    respond(market, auction, "B", 40, "1.10", capacity="C")
    respond(market, auction, "C", 80, "1.10")
    # Of the last 50 the PMM has 40%, with two others there. They share 30 as 80 to 40.
    shares = [("FIRM", 5), ("CUST", 10), ("PMM", 20), ("C", 20), ("B", 10)]
    assert finish(market) == [Fill(firm, size, "1.10") for firm, size in shares]


def test_all_or_none_order_is_last_at_its_price_in_a_block(market):
    market.sell("CUST", 30, "1.05", min_qty=30)
    market.sell("C", 60, "1.04", min_qty=60)
    respond(market, start(market, BLOCK, 50, "1.08"), "B", 20, "1.05")
    assert finish(market) == [Fill("B", 20, "1.05"), Fill("CUST", 30, "1.05")]
    [fill] = [m for m in market.heard["otto-CUST"] if isinstance(m, otto.OrderExecuted)]
    assert fill.liquidity_ind == 5
    assert [m.order_status for m in market.feeds["order"] if hasattr(m, "order_status")] == ["F"]


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
@pytest.mark.parametrize(
    ("size", "least", "price", "shares"),
    [
        (80, 80, "1.05", [("B", 20, "1.05"), ("C", 80, "1.05")]),
        (81, 81, "1.05", [("B", 20, "1.05"), ("A", 80, "1.08")]),
        (200, 80, "1.06", [("B", 20, "1.05"), ("C", 80, "1.06")]),
        (10, 10, "1.08", [("B", 20, "1.05"), ("A", 80, "1.08")]),
    ],
)
def test_contingent_order_must_better_the_counter_side(market, kind, size, least, price, shares):
    market.sell("C", size, price, min_qty=least)
    respond(market, start(market, kind, 100, "1.08"), "B", 20, "1.05")
    assert finish(market) == [Fill(*share) for share in shares]


@pytest.mark.parametrize(
    ("size", "shares"),
    [
        (20, [("A", 20, "1.05"), ("C", 20, "1.05"), ("A", 60, "1.08")]),
        (50, [("A", 50, "1.05"), ("C", 50, "1.05")]),
        (60, [("A", 100, "1.05")]),
        (101, [("A", 100, "1.08")]),
    ],
)
def test_auto_match_matches_a_contingent_order_and_goes_first(market, size, shares):
    market.sell("C", size, "1.05", min_qty=size)
    start(market, FACILITATION, 100, "1.08", **auto_match())
    assert finish(market) == [Fill(*share) for share in shares]


@pytest.mark.parametrize(("price", "seller"), [("1.05", "CUST"), ("1.08", "A")])
def test_all_or_none_order_displaces_a_solicited_order_only_by_price(market, price, seller):
    market.sell("CUST", 500, price, min_qty=500)
    start(market, SOLICITATION, 500, "1.08")
    assert finish(market) == [Fill(seller, 500, price)]


def test_contingent_order_priced_through_the_bid_trades_there(market):
    market.sell("C", 50, "0.95", min_qty=50)
    start(market, BLOCK, 50, "1.05")
    assert finish(market) == [Fill("C", 50, "1.00")]


def test_contingent_order_betters_the_responses_to_an_exposure(market):
    market.away(ask=(10, "1.05"))
    auction = start_exposure(market)
    market.sell("C", 6, "1.03", min_qty=6)
    market.sell("B", 10, "1.05", auction_type="F", auction_id=auction)
    assert finish(market) == [Fill("C", 6, "1.03"), Fill("B", 4, "1.05")]


def start_exposure(market):
    market.buy("A", 10, "1.05")
    [auction_id] = market.core.venue.market.auctions
    return auction_id


@pytest.mark.parametrize(("limit", "traded"), [("1.03", []), ("1.02", [Fill("A", 500, "1.00")])])
def test_solicited_order_does_not_trade_through_a_hidden_split_price(market, limit, traded):
    market.buy("B", 5, limit, ABC)
    start(market, SOLICITATION, 500, "1.00", "S", ABC)
    assert finish(market) == traded


def test_auction_does_not_pass_a_hidden_price_on_its_own_side(market):
    market.buy("CUST", 5, "1.08", ABC)
    for price in ("1.05", "1.075"):  # Behind the split price at which it counts, and at it.
        start(market, FACILITATION, 50, price, "B", ABC)
        assert set(market.rejects("A")) == {RejectCode.INVALID_PRICE}
    respond(market, start(market, BLOCK, 50, "1.15", "B", ABC), "B", 50, "1.06", tif="D")
    assert finish(market) == [Fill("B", 50, "1.09")]


def test_cross_yields_to_a_customer_where_it_is_displayed_and_to_no_contingent_order(market):
    market.buy("CUST", 9, "1.10", ABC, min_qty=9)
    market.buy("CUST", 5, "1.07", ABC)
    cross = start(market, CUSTOMER_CROSS, 5, "1.05", "B", ABC)
    assert [order for order, _ in cancels(market)] == [cross.agency, cross.contra]
    start(market, CUSTOMER_CROSS, 5, "1.10", "B", ABC)
    assert trades(market) == [Fill("A", 5, "1.10")]


def test_pim_at_this_books_best_first_takes_a_better_contingent_order(market):
    market.sell("C", 8, "1.05", min_qty=8)
    start(market, PIM, 10, "1.10")
    assert trades(market) == [Fill("C", 8, "1.05"), Fill("PMM", 2, "1.10")]
    heard = market.heard["otto-A"]
    assert [m.liquidity_ind for m in heard if isinstance(m, otto.OrderExecuted)] == [2, 2]


@pytest.mark.parametrize("least", [20, 50])
def test_contingent_order_beyond_its_price_is_in_no_quote_and_ends_no_pim(market, least):
    start(market, PIM, 10, "1.05")
    market.buy("B", 50, "1.07", min_qty=least)
    assert trades(market) == []
    assert finish(market) == [Fill("A", 10, "1.05")]


def test_minimum_that_is_met_at_once_leaves_a_bid_that_ends_a_pim(market):
    market.sell("C", 5, "1.07", min_qty=5)
    start(market, PIM, 10, "1.05")
    market.fix("FB", order_text("ONCE", 1, 9, "1.07") + "|110=5")
    assert trades(market) == [Fill("A", 10, "1.05"), Fill("C", 5, "1.07")]


def test_customers_response_goes_before_the_facilitators_share(market):
    respond(market, start(market, FACILITATION, 100, "1.05"), "B", 70, "1.05", capacity="C")
    assert finish(market) == [Fill("B", 70, "1.05"), Fill("A", 30, "1.05")]


@pytest.mark.parametrize("kind", [FACILITATION, PIM, QCC])
def test_market_maker_crosses_nothing_in_its_own_class(market, kind):
    start(market, kind, 1000, "1.05", firm_id="PMM", primary_capacity="F")
    assert set(market.rejects("PMM")) == {RejectCode.NOT_PERMITTED}
    assert start(market, BLOCK, 50, "1.05", firm_id="PMM", capacity="M").auction_id


@pytest.mark.parametrize(("limit", "terms"), [("1.09", {}), ("1.20", {"min_qty": 50})])
def test_hidden_limit_or_unfillable_marketable_order_ends_a_pim(market, limit, terms):
    start(market, PIM, 10, "1.07", "B", ABC)
    market.buy("B", 50, limit, ABC, **terms)
    assert trades(market) == [Fill("A", 10, "1.07")]
