"""NOM's Chapter VI, Section 21(a)(i)(D): QUO orders are treated as quotes. XYZ is pro-rata."""

import pytest

from exchange.core.kills import list_blocks
from exchange.events import Blocked
from protocols.cti import reports as cti
from protocols.otto import reports as otto
from protocols.sqf import requests as sqf
from protocols.sqf.codes import SYSTEM_MESSAGE_ID
from support.market import ABC, Fill, brief
from support.quo import CONFIG, nom, quo, said, switch

LOW_VOLUME = "risk = { volume = 10 }"


@pytest.fixture
def market():
    return nom()


@pytest.fixture
def unopened():
    market = nom('opening = "process"')
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.wait(100)
    return market


def test_pmm_has_its_entitlement_at_each_price_that_it_quotes_over_quo(market):
    for price, size in (("1.10", 5), ("1.11", 50)):
        market.sell("A", size, price)
        quo(market, "PMM", "S", size, price)
    market.restart()

    market.buy("FIRM", 30, "1.11")

    assert market.fills == [
        Fill("PMM", 5, "1.10"),
        Fill("A", 5, "1.10"),
        Fill("PMM", 12, "1.11"),  # 60% of the 20 left.
        Fill("A", 8, "1.11"),
    ]
    copies = [m for m in market.heard["cti-CA"] if isinstance(m, cti.Trade)]
    assert [m.clearing_flags for m in copies] == [0x8000, 0] * 2


def test_only_the_largest_of_a_badge_at_one_price_is_entitled(market):
    market.quote("PMM", ask=(10, "1.10"))
    quo(market, "PMM", "S", 30, "1.10")
    market.sell("A", 90, "1.10")

    market.buy("FIRM", 50, "1.10")

    # 40% beside two others, who share the other 30 as 90 to 10.
    assert market.fills == [Fill("PMM", 20, "1.10"), Fill("A", 27, "1.10"), Fill("PMM", 3, "1.10")]


def test_pmms_ordinary_order_is_not_entitled(market):
    market.sell("A", 50, "1.10")
    market.sell("PMM", 50, "1.10", capacity="M")
    market.buy("FIRM", 4, "1.10")
    assert market.fills == [Fill("A", 2, "1.10"), Fill("PMM", 2, "1.10")]


def test_small_order_goes_to_the_pmm_but_a_quo_order_is_never_small(market):
    market.sell("A", 45, "1.10")
    quo(market, "PMM", "S", 50, "1.10")
    market.buy("FIRM", 5, "1.10")
    assert market.fills == [Fill("PMM", 5, "1.10")]

    quo(market, "MM1", "B", 5, "1.10")

    assert market.fills == [Fill("PMM", 3, "1.10"), Fill("A", 2, "1.10")]


@pytest.mark.parametrize(
    ("price", "fills"),
    [
        ("1.10", [("MM1", 8), ("PMM", 6), ("A", 6)]),  # 40%, and the PMM's is displaced.
        ("1.11", [("PMM", 12), ("A", 8)]),
    ],
)
def test_preferred_market_maker_is_entitled_by_a_quo_order_at_the_nbbo(market, price, fills):
    market.quote("PMM", ask=(50, "1.10"))
    market.sell("A", 50, "1.10")
    quo(market, "MM1", "S", 50, price)

    market.buy("FIRM", 20, "1.11", preferred_party="MM1")

    assert market.fills == [Fill(firm, size, "1.10") for firm, size in fills]


def traded(market, port):
    executions = [m for m in market.heard[port] if isinstance(m, otto.OrderExecuted)]
    return [(m.quantity, float(m.price)) for m in executions]


def test_best_quo_bid_and_offer_make_a_valid_width_quote(unopened):
    unopened.buy("A", 20, "1.10")
    unopened.sell("B", 50, "1.10")
    quo(unopened, "PMM", "B", 10, "0.50")
    quo(unopened, "PMM", "S", 50, "1.10")
    assert traded(unopened, "otto-A") == []
    unopened.restart()

    quo(unopened, "PMM", "B", 10, "1.00")

    assert traded(unopened, "otto-QPMM") == [(12, 1.10)]  # Its 60%.
    assert traded(unopened, "otto-B") == [(8, 1.10)]


def test_one_side_may_come_over_sqf(unopened):
    unopened.buy("A", 5, "1.10")
    unopened.quote("PMM", bid=(10, "1.00"))
    quo(unopened, "PMM", "S", 10, "1.10")
    assert traded(unopened, "otto-A") == [(5, 1.10)]


def test_quo_orders_that_cross_each_other_make_no_quote(unopened):
    quo(unopened, "PMM", "B", 10, "1.10")
    quo(unopened, "PMM", "S", 10, "1.05")
    unopened.wait(5000)
    assert unopened.book() == ([(10, "1.10")], [(10, "1.05")])


def test_quo_order_without_a_valid_width_quote_takes_no_part(unopened):
    quo(unopened, "MM1", "S", 10, "1.02")
    unopened.buy("A", 5, "1.05")

    unopened.quote("PMM", (10, "1.00"), (10, "1.10"))

    assert brief(unopened.heard["otto-QMM1"]) == [("OrderCanceled",)]
    assert unopened.book() == ([(5, "1.05"), (10, "1.00")], [(10, "1.10")])


def test_quo_opens_for_business_with_quotes_and_not_with_orders():
    market = nom('hours = "exchange"\nclock = "manual"\nstart_time = 09:24:59')
    assert brief(quo(market, "MM1", "B", 5, "1.00")) == [("Reject",)]
    market.wait(1000)
    assert brief(quo(market, "MM1", "B", 5, "1.00")) == [("OrderAccepted",)]


def trip(market):
    quo(market, "MM1", "B", 50, "1.00")
    market.sell("FIRM", 11, "1.00")


def test_quo_hears_of_a_threshold_and_reenters():
    market = nom(mm1=LOW_VOLUME)
    trip(market)
    assert said(market.heard["otto-QMM1"]) == ["A MM1 XYZ", "cancel D"]
    market.restart()
    assert said(quo(market, "MM1", "B", 5, "1.00")) == ["reject 137"]
    assert said(quo(market, "MM1", "B", 5, "1.00", series=ABC)) == []

    assert said(switch(market, "otto-QMM1", "MM1", "MM1", "R")) == ["R MM1 XYZ", "R MM1 as asked"]

    assert brief(market.heard["sqf-MM1"], "underlying_symbol", "reentry_scope", "message_id") == [
        ("MarketReentryNotification", "XYZ", "N", SYSTEM_MESSAGE_ID)
    ]
    quo(market, "MM1", "B", 7, "1.00")
    assert market.book() == ([(7, "1.00")], [])


def test_quo_hears_of_a_purge_and_a_reentry_over_sqf(market):
    market.purge("MM1", "ABC")
    assert said(market.heard["otto-QMM1"]) == ["A MM1 ABC"]
    assert market.heard["otto-QPMM"] == []

    market.send("sqf-MM1", sqf.MarketReentryRequest("MM1", 1, "*"))

    assert said(market.heard["otto-QMM1"]) == ["R MM1 ABC"]


def test_reentry_over_quo_replenishes_active_qp():
    market = nom(mm1='active_qp = ["MM1"]')
    market.send("sqf-MM1", sqf.ActiveQpSetLimitRequest("MM1", 1, "XYZ", 10))
    trip(market)
    switch(market, "otto-QMM1", "MM1", "MM1", "R")
    quo(market, "MM1", "B", 50, "1.00")

    market.sell("FIRM", 10, "1.00")

    assert market.book() == ([(40, "1.00")], [])


def test_only_staff_lift_the_market_wide_bar_from_quo():
    market = nom(mm1="risk = { volume = 10, max_purges = 1 }")
    trip(market)
    switch(market, "otto-QMM1", "MM1", "MM1", "R")
    quo(market, "MM1", "B", 5, "1.00", series=ABC)
    trip(market)
    assert said(market.heard["otto-QMM1"]) == ["A MM1 XYZ", "cancel D", "A MM1", "cancel D"]
    assert said(switch(market, "otto-QMM1", "MM1", "MM1", "R")) == ["reject 139"]
    outcome = market.operate("reenable", member="mm1", only="orders")
    assert outcome.message.endswith("all mm1's quotes, by its market-wide parameter")
    assert list_blocks(market.core.venue.market) == [Blocked("mm1", "MM1", "quotes")]

    market.operate("reenable", member="mm1", identifier="MM1", only="quotes")

    assert said(market.heard["otto-QMM1"]) == ["R MM1"]


def test_quo_order_is_accepted_at_its_rounded_price(market):
    heard = quo(market, "MM1", "B", 5, "1.03", series=ABC)
    assert brief(heard, "price") == [("OrderAccepted", "1.00")]


def test_quo_order_is_free_of_the_limits_on_orders(market):
    market.sell("A", 5, "1.00")
    market.away(ask=(5, "1.10"))

    quo(market, "MM1", "B", 10_005, "2.01")  # Over 10,000 contracts, and over $1 through.

    assert (market.fills, market.book()) == ([Fill("A", 5, "1.00")], ([(10_000, "1.09")], []))


def test_quo_order_must_have_the_size_of_an_opening_quote():
    market = nom(config=CONFIG.replace('"penny"\n', '"penny"\nopening_quote_size = 10\n'))
    assert said(quo(market, "PMM", "B", 9, "1.00")) == []
    market.operate("halt", underlying="XYZ")

    assert said(quo(market, "PMM", "B", 9, "1.00")) == ["reject 13"]
    assert said(quo(market, "PMM", "B", 10, "1.00")) == []


def test_reentry_is_for_a_quo_ports_own_badges(market):
    assert said(switch(market, "otto-QMM1", "MM1", "PMM", "R")) == ["reject 10"]
    assert said(switch(market, "otto-PMM", "PMM", "PMM", "R")) == ["reject 40"]
