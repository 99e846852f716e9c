"""Topaz's Rule 720. The NBBO is 1.00 to 1.10, at another exchange."""

import pytest

from exchange.engine.trades import maker_errors
from exchange.engine.trades.errors import Error
from protocols.prices import to_units
from support.market import CONFIG, Market, configured
from support.trades import UNPROTECTED, last_cross, standing, sweep_through, trade

TOPAZ = configured(CONFIG + UNPROTECTED, 'rules = "topaz"')
MINUTE = 60_000


@pytest.fixture
def market():
    market = Market(TOPAZ)
    market.away((10, "1.00"), (10, "1.10"))
    return market


def review(market, **terms):
    outcome = market.operate("review", cross_ids=[last_cross(market)], **terms)
    assert outcome.done, outcome.message
    return outcome.details["trades"][0]


def ruling(market, **terms):
    found = review(market, **terms)
    return found["action"], found["adjusted_price"], found["why"].partition(":")[0]


def between_makers(market, price, contracts):
    market.away()
    market.quote("MM1", ask=(contracts, price))
    market.quote("MM2", bid=(contracts, price))


def test_topaz_amounts_at_both_ends_of_each_price_band(market):
    trade(market, "1.05")
    [some] = standing(market)
    for ends, obvious, catastrophic in [
        ((5, 199), 25, 100),
        ((200, 500), 40, 200),
        ((501, 1000), 50, 500),
        ((1001, 2000), 80, 1000),
        ((2001, 5000), 100, 1000),
        ((5001, 10_000), 100, 2000),
        ((10_001, 90_000), 100, 3000),
    ]:
        for cents in ends:
            found = [
                maker_errors.against(some._replace(price=100 * (cents + off)), 100 * cents).error
                for off in (obvious - 1, obvious, catastrophic - 1, catastrophic)
            ]
            assert found == [Error.NONE, Error.OBVIOUS, Error.OBVIOUS, Error.CATASTROPHIC]


def test_error_between_market_makers_is_adjusted_whatever_its_size_for_five_minutes(market):
    between_makers(market, "3.00", 300)
    market.wait(5 * MINUTE)
    assert ruling(market, theoretical_price="2.50") == ("adjust", "2.65", "720(b)(2)(i)")
    assert ruling(market, theoretical_price="3.50") == ("adjust", "3.20", "720(b)(2)(i)")
    market.wait(1)
    assert ruling(market, theoretical_price="2.50") == ("stand", None, "720(b)(1)")

    review(market, theoretical_price="2.50", ground="own-motion", apply=True)
    assert [each.price for each in standing(market)] == [to_units("2.65")]


def test_any_other_obvious_error_is_busted_for_twenty_minutes(market):
    sweep_through(market, "1.35")
    market.restart()
    market.wait(20 * MINUTE)
    assert ruling(market) == ("bust", None, "720(b)(2)(ii)")
    market.wait(1)
    assert ruling(market) == ("stand", None, "720(b)(1)")


def test_topaz_catastrophic_adjustment_passes_a_customers_limit(market):
    sweep_through(market, "2.50", seller="CUST")
    assert ruling(market, ground="catastrophic") == ("adjust", "2.10", "720(d)(3)")
    assert review(market)["catastrophic_deadline"] == "2027-01-05 08:30:00.000"
    for theoretical, price in [("5", "3"), ("10", "7"), ("50", "45"), ("100", "93"), ("101", "91")]:
        found = ruling(market, ground="catastrophic", theoretical_price=theoretical)
        assert found == ("adjust", f"{price}.00", "720(d)(3)")


def test_topaz_catastrophic_filing_is_due_at_five_on_expiration_day():
    market = Market(TOPAZ.replace("2027-01-15", "2027-01-04"))
    trade(market, "5.00")
    assert review(market)["catastrophic_deadline"] == "2027-01-04 17:00:00.000"


def test_topaz_theoretical_price_is_the_nbbo_however_wide(market):
    market.away((10, "1.00"), (10, "4.00"))
    sweep_through(market, "4.40")
    assert review(market)["theoretical_price"] == "4.00"
    market.away()
    market.buy("B", 1, "2.00")
    market.sell("A", 1, "2.00")
    assert review(market)["why"].startswith("720(a)(3)(ii)")


def test_topaz_refuses_the_reviews_that_it_lacks(market):
    named = {"cross_ids": [sweep_through(market, "1.50")]}
    for verb, terms, cause in [
        ("market-event", {}, "no significant market events"),
        ("review", {"ground": "underlying"}, "no review for an error in the underlying"),
        ("review", {"linkage": True}, "a linkage trade no more time"),
    ]:
        outcome = market.operate(verb, **named, **terms)
        assert not outcome.done
        assert cause in outcome.message
