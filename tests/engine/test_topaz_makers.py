"""Topaz's Rules 701, 803 and 805."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Fill, Market, configured

VOLUNTEERS = {f"mm{n}": f'backup_pmm = ["MM{n}"]' for n in (2, 3)}
ELECTIONS = {"pmm": "takes_directed_orders = true", "mm1": "takes_directed_orders = true"}
TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"', **VOLUNTEERS, **ELECTIONS)


@pytest.fixture
def market():
    return Market(TOPAZ)


def test_appointed_market_maker_may_not_rest_an_order(market):
    market.sell("A", 5, "1.10")
    market.buy("PMM", 1, "1.00", capacity="M")
    assert len(market.rejects("PMM")) == 1
    market.buy("PMM", 1, "1.10", capacity="M", tif="I")
    assert market.fills == [Fill("A", 1, "1.10")]
    market.buy("PMM", 2, capacity="M")
    assert market.fills == [Fill("A", 2, "1.10")]
    market.buy("PMM", 1, "1.00", series=7, capacity="M")
    assert market.book(7) == ([(1, "1.00")], [])


def test_backup_has_the_small_orders_until_the_pmm_returns(market):
    for badge, size in [("PMM", 10), ("MM1", 90), ("MM2", 20), ("MM3", 21)]:
        market.quote(badge, ask=(size, "1.10"))
    market.purge("PMM")
    market.quote("MM2", ask=(50, "1.10"))  # Too late: the choice has been made.
    market.restart()
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM3", 5, "1.10")]
    market.quote("MM3")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM2", 5, "1.10")]
    market.quote("PMM", ask=(10, "1.10"), reentry="R")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("PMM", 5, "1.10")]


def test_pmm_resumes_its_role_with_a_quote_and_not_with_an_empty_one(market):
    market.quote("MM2", ask=(20, "1.10"))
    market.quote("MM3", ask=(50, "1.10"))
    market.quote("PMM")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM2", 5, "1.10")]
    market.quote("PMM", bid=(10, "1.10"))  # No back-up's 60% is left: 15 and 50 share pro-rata.
    assert market.fills == [Fill("MM3", 8, "1.10"), Fill("MM2", 2, "1.10")]


@pytest.mark.parametrize("opener", ["PMM", "MM2"])
def test_only_the_pmm_or_its_backup_opens_a_series(opener):
    market = Market(configured(TOPAZ, 'opening = "process"'))
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    market.wait(180_000)
    series = market.core.venue.market.find_series(XYZ)
    assert series.is_opening
    market.quote(opener, (10, "1.00"), (10, "1.10"))
    assert not series.is_opening


def test_only_a_public_customers_order_is_sent_away(market):
    market.away(ask=(10, "1.05"))
    for capacity, status in [(1, "4"), (0, "2")]:
        market.fix("FA", order_text(market.new_id(), 1, 5, "1.05", t204=capacity))
        market.wait(150)
        assert market.heard["fix-FA"][-1][39] == status


def test_other_rulebooks_refuse_the_elections():
    for members, cause in [(VOLUNTEERS, "no Back-Up"), (ELECTIONS, "no Directed Orders")]:
        with pytest.raises(ConfigError, match=cause):
            parse_config(configured(FIX_CONFIG, **members))
