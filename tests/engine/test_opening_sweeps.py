"""Rules 701(b)(1) and 715(o): interest that is for the opening alone."""

import pytest

from protocols.otto.codes import RejectCode
from support.fix import order_text, shown
from support.market import brief
from support.opening import open_stock, prints, quoted, state

OPENING_ONLY = {"tif": "I", "auction_type": "O"}


@pytest.fixture
def market():
    return quoted()


def buy(market, contracts, price, badge="PMM", auction_id=0):
    heard = market.sweep(badge, "S", contracts, price, msar_type="A", auction_id=auction_id)
    return brief(heard, "status_code", "notification_type", "contracts")


def outcomes(market):
    heard = [m for m in market.heard["sqf-PMM"] if hasattr(m, "notification_type")]
    return [(m.notification_type, m.contracts) for m in heard]


def test_opening_sweep_is_unseen_and_what_is_left_of_it_is_cancelled(market):
    market.sell("A", 3, "1.05")
    assert buy(market, 8, "1.05") == [("MsarAccept", 8)]
    assert not any(market.feeds.values())

    open_stock(market)

    assert (prints(market), outcomes(market)) == ([(3, "1.05")], [("E", 3), ("C", 5)])
    assert market.book() == ([(10, "1.00")], [(10, "1.10")])


@pytest.mark.parametrize("ask", [(0, 0), (10, "1.26")])
def test_opening_sweep_needs_its_owners_valid_width_quote(market, ask):
    market.quote("MM1", (10, "1.00"), ask)

    assert buy(market, 5, "1.05", "MM1") == [("MsarReject", "C")]


@pytest.mark.parametrize("how", ["widened", "purged", "halted"])
def test_opening_sweeps_go_with_the_valid_width_quote(market, how):
    buy(market, 5, "1.05")
    buy(market, 6, "1.06")

    if how == "widened":
        market.quote("PMM", (10, "1.00"), (10, "1.26"))
    elif how == "purged":
        market.purge("PMM")
    else:
        market.operate("halt", underlying="XYZ")

    assert outcomes(market) == [("C", 5), ("C", 6)]


def test_only_the_latest_opening_sweep_at_each_price_counts(market):
    buy(market, 5, "1.05")
    buy(market, 4, "1.06")
    buy(market, 2, "1.05")
    buy(market, 9, "1.07")
    buy(market, 0, "1.07")
    market.sell("A", 20, "1.05")

    open_stock(market)

    assert prints(market) == [(6, "1.05")]


def test_opening_sweep_must_be_on_the_tick(market):
    assert buy(market, 5, "3.01") == [("MsarReject", "F")]


def test_opening_sweep_may_name_the_imbalance_that_it_answers(market):
    market.sell("A", 15)
    open_stock(market)
    auction_id = market.heard["sqf-PMM"][0].auction_id

    assert buy(market, 5, "1.00", auction_id=auction_id + 1) == [("MsarReject", "Q")]
    assert brief(market.sweep("PMM", "S", 5, "1.00"), "status_code") == [("MsarReject", "J")]
    buy(market, 5, "1.00", auction_id=auction_id)

    assert (state(market), outcomes(market)) == ("T", [("E", 5)])


def test_opening_sweep_is_refused_once_the_series_is_open(market):
    open_stock(market)

    assert buy(market, 5, "1.05") == [("MsarReject", "Q")]


def test_opening_only_orders_are_cancelled_after_the_opening(market):
    market.buy("B", 14, "1.10", **OPENING_ONLY)
    assert brief(market.feeds["order"], "order_qualifier") == [("AddOrder", "O")]
    market.fix("FA", order_text("X", 2, 3, "1.20", t59=2))

    open_stock(market)

    assert brief(market.heard["otto-B"], "quantity")[0] == ("OrderExecuted", 10)
    assert brief(market.heard["otto-B"])[-1] == ("OrderCanceled",)
    assert shown(market.heard["fix-FA"], 150, 151) == ["8|150=4|151=0"]
    assert market.book() == ([(10, "1.00")], [])


def test_replaced_opening_only_order_is_still_one(market):
    order = market.buy("B", 5, "1.01", **OPENING_ONLY)
    market.replace("B", order, 5, "1.02", tif="I")
    assert market.book()[0] == [(5, "1.02"), (10, "1.00")]

    open_stock(market)

    assert market.book()[0] == [(10, "1.00")]


def test_opening_only_order_is_a_limit_order_before_the_opening(market):
    market.buy("B", 5, **OPENING_ONLY)
    assert market.rejects("B") == [RejectCode.INVALID_ORDER_TYPE]
    assert shown(market.fix("FA", order_text("X", 1, 3, None, t40=1, t59=2)), 150) == ["8|150=8"]
    open_stock(market)

    market.buy("B", 5, "1.00", **OPENING_ONLY)
    assert market.rejects("B") == [RejectCode.INSTRUMENT_STATE]
    assert shown(market.fix("FA", order_text("Y", 1, 3, "1.00", t59=2)), 150) == ["8|150=8"]
