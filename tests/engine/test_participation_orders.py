"""Topaz 715(f) and 723.06. The market is 1.00 to 1.10, ten up."""

import pytest

from support.auctions import PIM, quoted, start
from support.fix import order_text, replace_text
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
