"""Rule 805's limits on market makers' orders, and closing-only series."""

import pytest

from support.fix import order_text, shown
from support.market import FIX_CONFIG, SPY, XYZ, Fill, Market, brief

RESERVE = {"display_qty": 2, "display_when": "E", "display_method": "I"}


@pytest.fixture
def market(fix_market):
    return fix_market


@pytest.mark.parametrize("series", [XYZ, SPY], ids=["appointed", "not appointed"])
def test_market_maker_may_enter_any_order_but_a_reserve_order(market, series):
    for terms in ({}, {"alo_inst": "Y"}, {"iso": "I"}, {"tif": "F"}):
        market.buy("PMM", 10, "1.00", series, capacity="M", **terms)
        assert market.rejects("PMM") == []

    market.buy("PMM", 10, "1.00", series, capacity="M", **RESERVE)

    assert market.rejects("PMM") == [134]
    assert market.book(series) == ([(30, "1.00")], [])


@pytest.mark.parametrize(("capacity", "answer"), [(4, "150=8|103=99"), (5, "150=0")])
def test_reserve_order_is_barred_to_our_market_makers_only(market, capacity, answer):
    heard = market.fix("FA", order_text("X", t204=capacity, t111=2))

    assert shown(heard, 150, 103) == [f"8|{answer}"]


@pytest.mark.parametrize(
    ("series", "ask", "rejects"), [(SPY, "6.00", []), (SPY, "6.01", [133]), (XYZ, "6.05", [])]
)
def test_orders_in_another_class_may_be_no_wider_than_a_quote(market, series, ask, rejects):
    market.buy("PMM", 1, "0.50", series, capacity="M")
    market.buy("PMM", 1, "1.00", series, capacity="M")
    market.buy("B", 1, "2.00", series)

    market.sell("PMM", 1, ask, series, capacity="M")

    assert market.rejects("PMM") == rejects


def test_badge_may_not_enter_orders_where_its_member_is_otherwise_appointed():
    config = FIX_CONFIG.replace('badges = ["PMM"]', 'badges = ["PMM", "PM2"]')
    market = Market(
        config
        + '[[ports]]\nprotocol = "otto"\nuser = "PM2"\npassword = "secret"\nfirms = ["PM2"]\n'
    )

    market.buy("PM2", 1, "1.00", XYZ, capacity="M")
    assert market.rejects("PM2") == [134]
    market.buy("PM2", 1, "1.00", SPY, capacity="M")
    assert market.book(SPY) == ([(1, "1.00")], [])


def test_closing_only_series_refuses_opening_orders(market):
    market.operate("closing-only", series=market.osi())
    assert brief(market.heard["otto-A"], "closing_only") == [("SimpleInstrumentDirectory", "Y")]
    assert brief(market.heard["cti-CA"], "closing_only") == [("OptionsDirectory", "Y")]

    market.buy("A", 1, "1.00", position_effect_mask=1)
    assert market.rejects("A") == [36]
    assert shown(market.fix("FA", order_text("X")), 103, 58) == [
        "8|103=99|58=the series takes closing orders only"
    ]
    market.buy("A", 1, "1.00", position_effect_mask=0)
    market.fix("FA", order_text("Y", t77="C"))
    assert market.book() == ([(11, "1.00")], [])


def test_market_makers_may_open_in_a_closing_only_series(market):
    market.operate("closing-only", series=market.osi())
    market.quote("MM1", ask=(1, "1.10"))
    market.sell("PMM", 1, "1.11", capacity="M", position_effect_mask=1)

    market.buy("A", 2, "1.11", position_effect_mask=0)

    assert market.fills == [Fill("MM1", 1, "1.10"), Fill("PMM", 1, "1.11")]


def test_closing_only_leaves_resting_orders_and_can_be_lifted(market):
    market.fix("FA", order_text("X"))

    market.operate("closing-only", series=market.osi())
    market.operate("closing-only", series=market.osi(), on=False)
    market.fix("FA", order_text("Y"))

    assert market.book() == ([(20, "1.00")], [])
