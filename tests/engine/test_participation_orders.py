"""Topaz 715(f) and 723.06. The market is 1.00 to 1.10, ten up."""

from decimal import Decimal

import pytest

from protocols.fix.message import TAG_NOT_FOR_THIS_MESSAGE, parse
from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from protocols.otto.requests import FlexLegPrice
from support.auctions import PIM, quoted, start
from support.fix import compose, order_text, replace_text
from support.market import FIX_CONFIG, Fill, configured

TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"')


def offer(market, limit, participation, capacity=0):
    """Return the answer to the replacement that makes an offer of 8 a participation order."""
    terms = {"t204": capacity}
    market.fix("FC", order_text("plain", 2, 8, limit, **terms))
    terms |= {"t9043": 2, "t9044": participation}
    return market.fix("FC", replace_text("plain", "cpo", 2, 8, limit, **terms))[0]


def outside_fills(market):
    market.wait(1000)
    return [fill for fill in market.fills if fill.firm != "A"]


def test_it_joins_a_pim_at_its_participation_price_and_is_decremented():
    market = quoted(TOPAZ)
    offer(market, "1.10", "1.06")
    start(market, PIM, 5, "1.08")
    market.restart()
    assert outside_fills(market) == [Fill("C", 5, "1.06")]
    assert market.book()[1] == [(13, "1.10")]


def test_it_must_be_at_the_best_price_when_the_pim_starts():
    market = quoted(TOPAZ)
    offer(market, "1.11", "1.06")
    start(market, PIM, 5, "1.08")
    market.quote("PMM", (10, "1.00"), (10, "1.12"))
    assert outside_fills(market) == []


def test_outside_a_pim_it_trades_only_at_its_limit():
    market = quoted(TOPAZ)
    offer(market, "1.10", "1.06")
    market.buy("B", 5, "1.10")
    assert market.fills == [Fill("C", 5, "1.10")]


@pytest.mark.parametrize(("price", "capacity"), [("1.10", 0), ("1.065", 0), ("1.06", 1)])
def test_it_is_a_customers_and_betters_its_limit_in_cents(price, capacity):
    assert "participation price" in offer(quoted(TOPAZ), "1.10", price, capacity)[58]


def test_mrx_has_none():
    assert "not supported" in offer(quoted(), "1.10", "1.06")[58]


def otto_offer(market, firm, size, *prices, capacity="C"):
    legs = tuple(FlexLegPrice(Decimal(price)) for price in prices)
    return market.sell(firm, size, "1.10", capacity=capacity, flex_legs=legs)


def test_new_order_is_one_over_fix_and_otto():
    market = quoted(TOPAZ)
    market.fix("FC", order_text("cpo", 2, 2, "1.10", t204=0, t9043=2, t9044="1.07"))
    otto_offer(market, "CUST", 2, "1.06")
    start(market, PIM, 5, "1.08")
    assert outside_fills(market) == [Fill("CUST", 2, "1.06"), Fill("C", 2, "1.07")]
    assert market.heard["fix-FC"][0][9730] == "38"  # An Improvement Order's.


def test_elsewhere_a_new_fix_order_has_no_such_tags():
    message = compose(order_text("cpo", t9043=2, t9044="1.07"), 2)
    fault = parse(message, takes_participation=False).fault
    assert (fault.reason, fault.tag) == (TAG_NOT_FOR_THIS_MESSAGE, 9043)


def test_otto_refuses_a_bad_participation_price():
    market = quoted(TOPAZ)
    for price in ("0", "-1", "1.060001", "1.065", "1.10", "100000"):
        otto_offer(market, "CUST", 2, price)
        assert market.rejects("CUST") == [RejectCode.INVALID_PRICE]
    for venue, prices in [(market, ["1.06", "1.07"]), (quoted(), ["1.06"])]:
        otto_offer(venue, "CUST", 2, *prices)
        assert venue.rejects("CUST") == [RejectCode.INVALID_LEG_COUNT]


@pytest.mark.parametrize(("limit", "price"), [("1.09", "1.06"), ("1.05", "1.05")])
def test_otto_replacement_keeps_the_price_while_it_betters_the_limit(limit, price):
    market = quoted(TOPAZ)
    market.replace("CUST", otto_offer(market, "CUST", 5, "1.06"), 5, limit)
    start(market, PIM, 5, "1.08" if limit == "1.09" else "1.05")
    fills = market.fills + outside_fills(market)
    assert fills == [Fill("CUST", 5, price)]


def test_it_joins_for_no_more_than_the_agency_order():
    market = quoted(TOPAZ)
    otto_offer(market, "B", 90, "1.06", capacity="P")
    otto_offer(market, "C", 10, "1.06", capacity="P")
    start(market, PIM, 10, "1.08")
    assert outside_fills(market) == [Fill("B", 5, "1.06"), Fill("C", 5, "1.06")]


def test_it_counts_in_the_broadcast_of_the_best_price():
    def best():
        [notice] = [m for m in market.heard["otto-B"] if type(m) is otto.AuctionNotification]
        return notice.best_response_size, str(notice.best_response_price)

    market = quoted(TOPAZ)
    order = otto_offer(market, "CUST", 90, "1.06")
    start(market, PIM, 10, "1.08")
    assert best() == (10, "1.06")
    market.restart()
    market.cancel("CUST", order)
    assert best() == (10, "1.08")
