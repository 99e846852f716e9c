"""Where a rulebook's features meet halts, restarts and the next day. XYZ trades in nickels."""

import pytest

from exchange.core.overnight import carry
from support.fix import order_text
from support.market import FIX_CONFIG, Fill, Market, configured

NICKELS = FIX_CONFIG.replace('"penny"', '"standard"')
PENNIES = NICKELS.replace('"standard"', '"standard"\npenny_orders = true')
TOPAZ = configured(PENNIES, 'rules = "topaz"', mm1="takes_directed_orders = true")
NOM = configured(NICKELS, 'rules = "nom"')


@pytest.mark.parametrize("restarts", [False, True])
def test_penny_order_halted_in_its_exposure_reopens_at_its_limit(restarts):
    market = Market(TOPAZ)
    market.away(ask=(5, "1.00"))
    market.buy("CUST", 5, "1.03")
    market.operate("halt", underlying="XYZ")
    if restarts:
        market.restart()
    market.away()
    market.operate("resume", underlying="XYZ")

    market.sell("B", 5, "1.00")

    assert market.fills == [Fill("CUST", 5, "1.03")]


@pytest.mark.parametrize("config", [TOPAZ, NOM], ids=["topaz", "nom"])
def test_away_price_that_comes_and_goes_in_a_halt_costs_no_hidden_limit(config):
    market = Market(config)
    market.buy("A", 5, "1.03")
    market.buy("C", 5, "1.00")
    market.operate("halt", underlying="XYZ")
    market.away(ask=(5, "1.00"))
    market.away()
    market.operate("resume", underlying="XYZ")
    assert market.book() == ([(10, "1.00")], [])

    market.sell("B", 6, "1.00")

    assert market.fills == [Fill("A", 5, "1.03"), Fill("C", 1, "1.00")]


@pytest.mark.parametrize(("price", "tags"), [("1.03", {}), ("1.00", {"t18": "G"})])
@pytest.mark.parametrize(("config", "kept"), [(TOPAZ, 1), (NICKELS, 0)], ids=["topaz", "mrx"])
def test_order_outlives_the_night_only_if_the_next_rules_have_its_kind(config, kept, price, tags):
    market = Market(TOPAZ)
    market.fix("FA", order_text("GTC", 1, 5, price, t59=1, **tags))
    market.operate("end-session")

    tomorrow = Market(config, carried=carry(market.core.venue))

    assert len(tomorrow.core.venue.ports["fix-FA"].open_orders) == kept
    tomorrow.sell("B", 5, "1.00")
    assert tomorrow.fills == [Fill("A", 5, price)] * kept


@pytest.mark.parametrize(("limit", "fills"), [("1.20", [Fill("MM1", 5, "1.05")]), ("1.00", [])])
def test_guarantee_does_not_trade_through_a_bid_that_has_passed_it(limit, fills):
    market = Market(TOPAZ)
    market.quote("MM1", ask=(10, "1.00"))
    market.fix("FA", order_text("DO", 1, 5, limit, t204=0, t7901="MM1DO"))
    market.quote("MM1", ask=(10, "1.15"))
    market.away(bid=(5, "1.05"))

    market.wait(2000)

    assert [fill for fill in market.fills if fill.firm != "A"] == fills
