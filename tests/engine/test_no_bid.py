"""Topaz's Rule 720.05. B buys the XYZ 55 call from A for a dime, and MM1 offers the 50 call."""

import pytest

from support.market import CONFIG, XYZ, XYZ_55, XYZ_PUT, Market, configured
from support.trades import last_cross, standing, sweep_through, trade

TOPAZ = configured(CONFIG, 'rules = "topaz"')
XYZ_55_PUT = 4
MINUTE = 60_000


@pytest.fixture
def market():
    market = Market(TOPAZ)
    market.quote("MM1", ask=(10, "0.05"))
    return market


def buy(market, series=XYZ_55):
    trade(market, "0.10", series=series)


def review(market, **terms):
    outcome = market.operate("review", cross_ids=[last_cross(market)], **terms)
    assert outcome.done, outcome.message
    return outcome.details["trades"][0]


def is_nullified(market, **terms):
    return review(market, **terms)["why"].startswith("720.05")


def test_trade_in_a_no_bid_series_is_nullified_on_the_buyers_filing(market):
    buy(market)
    market.restart()
    market.wait(20 * MINUTE)
    assert review(market)["no_bid_deadline"] == "2027-01-04 10:20:00.000"
    assert is_nullified(market)
    assert not is_nullified(market, ground="catastrophic")
    market.wait(1)
    assert review(market)["action"] == "stand"
    assert is_nullified(market, ground="own-motion", apply=True)
    assert standing(market) == []


def test_market_maker_has_five_minutes_and_needs_no_theoretical_price(market):
    market.quote("MM2", bid=(10, "0.10"), series=XYZ_55)
    market.sell("A", 10, "0.10", XYZ_55)
    found = review(market)
    assert (found["action"], found["theoretical_price"]) == ("bust", None)
    assert "the buyer must file by 2027-01-04 10:05:00.000" in market.outcome.message


@pytest.mark.parametrize(("ms", "nullified"), [(4999, False), (5000, True)])
def test_nobody_else_has_bid_for_five_seconds(market, ms, nullified):
    market.cancel("C", market.buy("C", 1, "0.01", XYZ_55))
    market.restart()
    market.wait(ms)
    buy(market)
    assert is_nullified(market) is nullified


@pytest.mark.parametrize("series", [XYZ, XYZ_55])
@pytest.mark.parametrize(("bidder", "nullified"), [("C", False), ("A2", True), ("B", True)])
def test_only_the_bids_of_other_members_count(market, series, bidder, nullified):
    market.buy(bidder, 1, "0.01", series)
    market.restart()
    buy(market)
    assert is_nullified(market) is nullified


@pytest.mark.parametrize(
    ("offered", "seller", "traded", "nullified"),
    [
        (XYZ_55_PUT, "C", XYZ_PUT, True),
        (XYZ_PUT, "C", XYZ_55_PUT, False),
        (XYZ_55, "C", XYZ, False),
        (XYZ_PUT, "C", XYZ_55, False),
        (XYZ, "A", XYZ_55, False),
    ],
)
def test_another_member_quotes_a_nearer_strike_no_bid(offered, seller, traded, nullified):
    market = Market(TOPAZ)
    market.sell(seller, 1, "0.05", offered)
    buy(market, traded)
    assert is_nullified(market) is nullified


def test_erroneous_sell_is_judged_as_any_other(market):
    market.away((10, "1.00"), (10, "1.10"), XYZ_55)
    sweep_through(market, "0.75", side="S", series=XYZ_55)
    assert review(market)["why"].startswith("720(b)(2)(ii)")


def test_mrx_has_no_such_rule():
    market = Market()
    market.quote("MM1", ask=(10, "0.05"))
    buy(market)
    assert "no_bid_deadline" not in review(market)
