"""Topaz 715(b)(4), 804(b)(1) and 716.06. ABC trades in nickels."""

import pytest

from exchange.config.loading import ConfigError
from support.auctions import FACILITATION, start
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, Fill, Market, configured

DESIGNATED = FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true')


@pytest.fixture
def market():
    return Market(configured(DESIGNATED, 'rules = "topaz"'))


def test_a_penny_order_trades_at_its_limit_and_shows_on_the_tick(market):
    market.buy("CUST", 5, "2.00", ABC)
    order = market.buy("A", 6, "2.03", ABC)
    assert [f"{m.limit_price:.2f}" for m in market.feeds["order"]] == ["2.00"]
    market.replace("A", order, 5, "2.03")
    assert market.book(ABC) == ([(10, "2.00")], [])
    market.restart()
    market.sell("B", 7, "2.00", ABC)
    assert market.fills == [Fill("A", 5, "2.03"), Fill("CUST", 2, "2.00")]


def test_a_penny_quote_does_the_same(market):
    market.quote("MM1", (10, "2.01"), (10, "2.04"), ABC)
    assert market.book(ABC) == ([(10, "2.00")], [(10, "2.05")])
    market.restart()
    market.buy("A", 4, "2.04", ABC)
    assert market.fills == [Fill("MM1", 4, "2.04")]


def test_a_market_maker_may_rest_one_in_its_own_class(market):
    market.buy("PMM", 5, "2.03", ABC, capacity="M")
    assert market.book(ABC) == ([(5, "2.00")], [])


def test_only_a_designated_class_takes_pennies(market):
    for price, series in (("3.01", 1), ("2.035", ABC), ("0.03", ABC)):
        market.buy("A", 5, price, series)
        assert market.rejects("A") == [14]
    market.quote("PMM", (10, "3.01"), (10, "3.10"))
    assert market.book() == ([], [])


@pytest.mark.parametrize(("limit", "price"), [("2.03", "2.025"), ("2.02", "2.00")])
def test_in_facilitation_it_counts_at_the_split_price_or_the_tick(market, limit, price):
    market.quote("MM1", (0, 0), (10, "2.05"), ABC)
    market.buy("B", 5, limit, ABC)
    start(market, FACILITATION, 50, "2.00", "S", ABC)
    market.wait(1000)
    assert Fill("B", 5, price) in market.fills


def test_mrx_cannot_designate_a_class():
    with pytest.raises(ConfigError, match="penny_orders: MRX's rules have none"):
        Market(DESIGNATED)


def hold_a_bid(market, away):
    """A bids 2.04 for 5, and an away offer then comes to cross that."""
    market.buy("A", 5, "2.04", ABC)
    market.away(ask=(10, away), series=ABC)
    market.restart()


@pytest.mark.parametrize("held_at", ["1.95", "2.00"])
@pytest.mark.parametrize(
    ("offer", "price"), [((10, "2.00"), "2.00"), ((10, "2.05"), "2.04"), ((0, 0), "2.04")]
)
def test_penny_order_regains_its_limit_as_the_away_price_recedes(market, held_at, offer, price):
    hold_a_bid(market, held_at)
    market.away(ask=offer, series=ABC)
    assert not any(market.feeds.values())
    market.sell("B", 5, "2.00", ABC)
    assert market.fills == [Fill("A", 5, price)]


def test_penny_order_regains_its_limit_once_the_away_offer_has_been_taken(market):
    hold_a_bid(market, "2.00")
    market.fix("FB", order_text("ROUTED", 1, 10, "2.00", t55="ABC", t202="22.5", t204=0))
    market.wait(1000)
    market.sell("C", 5, "2.00", ABC)
    assert market.fills == [Fill("A", 5, "2.04")]


def test_penny_orders_that_regain_their_limits_take_what_came_meanwhile(market):
    market.buy("A", 5, "2.04", ABC)
    market.buy("CUST", 5, "2.04", ABC)
    market.away(ask=(10, "2.00"), series=ABC)
    market.sell("B", 7, "2.03", ABC)
    market.away(series=ABC)
    assert market.fills == [Fill("B", 5, "2.03"), Fill("B", 2, "2.03")]
    market.restart()
    market.sell("C", 9, "2.00", ABC, tif="I")
    assert market.fills == [Fill("A", 3, "2.04")]


def test_penny_order_that_regains_its_limit_cancels_its_owners_quote_there(market):
    market.buy("PMM", 5, "2.04", ABC, capacity="M")
    market.away(ask=(10, "2.00"), series=ABC)
    market.quote("PMM", (10, "1.90"), (10, "2.03"), ABC)

    market.away(series=ABC)

    assert (market.fills, market.book(ABC)) == ([], ([(5, "2.00")], []))


def test_held_penny_order_keeps_its_place_and_its_limit_when_it_is_reduced(market):
    order = market.buy("CUST", 5, "2.04", ABC)
    market.buy("C", 5, "2.04", ABC, capacity="C")
    market.away(ask=(10, "2.00"), series=ABC)
    market.replace("CUST", order, 4, "2.04")
    market.away(series=ABC)
    market.sell("B", 5, "2.00", ABC)
    assert market.fills == [Fill("CUST", 4, "2.04"), Fill("C", 1, "2.04")]


def hold_a_quote(market):
    """MM1 bids 2.04 for 10, and an away offer then comes to cross that."""
    market.quote("MM1", (10, "2.04"), (10, "2.18"), ABC)
    market.away(ask=(10, "2.00"), series=ABC)
    market.restart()


def test_penny_quote_regains_its_limit_as_the_away_price_recedes(market):
    hold_a_quote(market)
    market.sell("B", 1, "2.00", ABC)
    assert market.fills == [Fill("MM1", 1, "2.00")]
    market.away(ask=(10, "2.05"), series=ABC)
    assert not any(market.feeds.values())
    market.sell("B", 1, "2.00", ABC)
    assert market.fills == [Fill("MM1", 1, "2.04")]


def test_penny_quote_that_regains_its_limit_takes_what_came_meanwhile(market):
    hold_a_quote(market)
    market.sell("B", 7, "2.03", ABC)
    market.away(series=ABC)
    assert market.fills == [Fill("B", 7, "2.03")]
    assert market.book(ABC) == ([(3, "2.00")], [(10, "2.20")])
    market.sell("B", 3, "2.00", ABC)
    assert market.fills == [Fill("MM1", 3, "2.04")]


def test_held_penny_quote_that_is_sent_at_its_displayed_price_has_no_other(market):
    hold_a_quote(market)
    market.quote("MM1", (10, "2.00"), (10, "2.18"), ABC)
    market.away(series=ABC)
    market.sell("B", 1, "1.95", ABC)
    assert market.fills == [Fill("MM1", 1, "2.00")]


def test_penny_quote_regains_its_limit_after_a_rotation(market):
    hold_a_quote(market)
    assert market.operate("rotate", underlying="ABC").done
    market.away(series=ABC)
    assert market.operate("conduct", underlying="ABC").done
    market.sell("B", 1, "2.00", ABC)
    assert market.fills == [Fill("MM1", 1, "2.04")]


def test_penny_quote_keeps_its_place_at_the_same_limit_and_no_larger_size(market):
    market.quote("MM1", (20, "2.04"), series=ABC)
    market.quote("PMM", (10, "2.04"), series=ABC)
    market.quote("MM1", (10, "2.04"), series=ABC)
    market.sell("B", 1, "2.00", ABC)
    assert market.fills == [Fill("MM1", 1, "2.04")]  # Of equal sizes, the older.


def test_backup_is_chosen_by_the_price_at_which_its_offer_trades():
    config = DESIGNATED.replace('cmms = ["PMM"]', 'cmms = ["MM2", "MM3"]')
    volunteers = {f"mm{n}": f'backup_pmm = ["MM{n}"]' for n in (2, 3)}
    market = Market(configured(config, 'rules = "topaz"', **volunteers))
    market.quote("MM1", ask=(10, "2.20"), series=ABC)
    market.quote("MM2", (50, "2.00"), (50, "2.10"), ABC)
    market.quote("MM3", (10, "2.00"), (10, "2.07"), ABC)
    market.purge("MM1")
    market.sell("B", 5, "2.00", ABC)
    assert market.fills == [Fill("MM3", 5, "2.00")]


def test_penny_quote_before_the_opening_is_as_wide_as_it_is_displayed():
    market = Market(configured(DESIGNATED, 'rules = "topaz"\nopening = "process"'))
    market.operate("underlying", symbol="ABC", bid="22.50", ask="22.51")
    market.wait(100)
    assert market.quote("MM1", (10, "1.04"), (10, "1.29"), ABC) == "G"
    assert market.quote("MM1", (10, "1.04"), (10, "1.24"), ABC) == " "
    market.buy("A", 1, "1.25", ABC)
    assert market.fills == [Fill("MM1", 1, "1.25")]
