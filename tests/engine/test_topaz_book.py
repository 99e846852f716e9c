"""Where Topaz's Rules 713 and 715 differ from MRX's in a sentence, or lack an order type."""

import pytest

from exchange.core.overnight import carry
from protocols.otto.codes import RejectCode
from support.auctions import BLOCK, FACILITATION, SOLICITATION, start
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, Fill, Market, configured

TOPAZ = configured(
    FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true'), 'rules = "topaz"'
)


@pytest.fixture
def market():
    return Market(TOPAZ)


def test_market_sell_is_a_limit_order_while_the_lowest_offer_is_a_nickel(market):
    mrx = Market()
    for each in (market, mrx):
        each.quote("MM1", (10, "0.02"), (10, "0.05"))
        each.sell("A", 4)
    assert market.book() == ([(10, "0.02")], [(14, "0.05")])
    assert mrx.fills == [Fill("MM1", 4, "0.02")]


def test_market_sell_takes_the_bid_under_any_other_offer(market):
    market.quote("MM1", (10, "0.02"), (10, "0.06"))
    market.sell("A", 4)
    assert market.fills == [Fill("MM1", 4, "0.02")]


def test_small_order_preferenced_to_the_pmm_is_shared(market):
    market.quote("PMM", ask=(10, "1.10"))
    market.quote("MM1", ask=(10, "1.10"))
    market.buy("A", 5, "1.10", preferred_party="PMM")
    assert market.fills == [Fill("PMM", 3, "1.10"), Fill("MM1", 2, "1.10")]  # 60% of 5.
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("PMM", 5, "1.10")]


@pytest.mark.parametrize(
    ("price", "terms", "behind"), [("2.03", {}, "2.05"), ("2.05", {"min_qty": 50}, "2.10")]
)
def test_add_liquidity_order_stays_clear_of_what_is_not_displayed(market, price, terms, behind):
    market.buy("B", 50, price, ABC, **terms)
    abc = {"t55": "ABC", "t202": "22.5"}
    heard = market.fix("FA", order_text("ONE", 2, 5, "2.00", t18="6", **abc))
    assert [report[39] for report in heard] == ["0", "4"]
    market.fix("FA", order_text("TWO", 2, 5, "2.00", t18="6 1", **abc))
    assert market.book(ABC)[1] == [(5, behind)]


def test_topaz_has_no_sweep_order(market):
    [report] = market.fix("FA", order_text("ONE", t59=3, t9303=1, t8601=1))
    assert (report[39], report[103]) == ("8", "11")
    assert "no sweep" in report[58]


@pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION])
def test_topaz_has_no_iso_auction(market, kind):
    start(market, kind, 500, "1.05", iso="I")
    assert set(market.rejects("A")) == {RejectCode.INVALID_ISO}


def test_topaz_keeps_a_gtc_order_overnight():
    before = Market(TOPAZ)
    before.fix("FA", order_text("GTC", 1, 5, "1.00", t59=1))
    assert before.operate("end-session").done
    assert Market(TOPAZ, carry(before.core.venue)).book() == ([(5, "1.00")], [])
