"""Strategies, their legs and stock on the Clearing Trade Interface."""

from decimal import Decimal

import pytest
from msgspec.structs import astuple

from protocols.cti import reports
from protocols.sqf import requests
from support.auctions import cross_text, quoted
from support.market import FIX_CONFIG, XYZ, XYZ_55, Market, brief

STRATEGY = 100_000_001
JANUARY_15 = 27 << 9 | 1 << 5 | 15


@pytest.fixture
def market():
    market = Market(FIX_CONFIG)
    market.quote("PMM", (50, "2.00"), (50, "2.10"))
    market.quote("PMM", (50, "1.00"), (50, "1.10"), XYZ_55)
    return market


def trades(market, *fields):
    heard = [m for m in market.heard["cti-CA"] if isinstance(m, reports.Trade)]
    return [each[1:] for each in brief(heard, *fields)]


def test_strategy_is_described_and_its_halts_are_announced(market):
    def actions():
        heard = market.heard["cti-CA"]
        return [astuple(m)[3:] for m in heard if isinstance(m, reports.ComplexTradingAction)]

    market.strategy((100, 0), (-1, XYZ))
    described = market.heard["cti-CA"][0]
    assert astuple(described)[2:6] == (30, STRATEGY, "XYZ", "A")
    assert [astuple(leg) for leg in described.legs] == [
        (0, "", 0, 0, " ", "B", 100),
        (XYZ, "XYZ", JANUARY_15, 50, "C", "S", 1),
    ]
    assert actions() == [(STRATEGY, "T")]
    market.operate("halt", underlying="XYZ")
    assert actions() == [(STRATEGY, "H")]
    market.strategy((1, XYZ), (-1, XYZ_55))
    assert actions() == [(STRATEGY + 1, "H")]


def test_each_leg_is_a_trade_that_names_the_strategy_for_both_sides(market):
    market.strategy((-1, XYZ), (2, XYZ_55))
    market.restart()
    market.sell("A", 3, "-0.10", series=STRATEGY)  # It pays 2.10, and gets 1.00 twice.

    fields = "firm", "option_id", "strategy_leg", "trade_side", "trade_price", "trade_contracts"
    assert trades(market, *fields, "liquidity", "origin_type", "order_size", "order_price") == [
        ("PMM", XYZ, 0, "S", "2.10", 3, 19, "Q", 50, "2.10"),
        ("A", XYZ, 0, "B", "2.10", 3, 18, "Z", 3, "0.10"),
        ("PMM", XYZ_55, 1, "B", "1.00", 6, 19, "Q", 50, "1.00"),
        ("A", XYZ_55, 1, "S", "1.00", 6, 18, "Z", 3, "0.10"),
    ]
    assert set(trades(market, "strategy_id", "short_sell", "principal_agent")) == {
        (STRATEGY, " ", " ")
    }


def test_stock_leg_has_its_own_clearing_fields(market):
    market.operate("underlying", symbol="XYZ", bid="50.00", ask="50.10")
    market.strategy((100, 0), (-1, XYZ))
    for short_sale in "NH":  # The offer keeps its place, and takes the new mark.
        entry = requests.ComplexQuote(9, STRATEGY, Decimal(0), 0, Decimal(48), 5, "N", short_sale)
        market.send("sqf-PMM", requests.ComplexQuoteBlock("PMM", 1, 0, (entry,)))
    market.restart()
    market.buy(
        "A",
        2,
        "48.00",
        series=STRATEGY,
        stock_leg_mpid="GIVE",
        stock_capacity="R",
        position_effect_mask=0b10,
    )

    fields = "option_id", "option_kind", "trade_side", "trade_contracts", "capacity"
    stock = "contra_capacity", "short_sell", "principal_agent", "mpid", "contra_mpid"
    assert trades(market, *fields, *stock, "open_close_indicator", "origin_type") == [
        (0, " ", "S", 200, " ", " ", "Y", "P", "", "GIVE", " ", "Q"),
        (0, " ", "B", 200, " ", " ", "N", "R", "GIVE", "", " ", "Z"),
        (XYZ, "C", "B", 2, "M", "F", " ", " ", "", "", " ", "Q"),
        (XYZ, "C", "S", 2, "F", "M", " ", " ", "", "", "O", "Z"),
    ]


def test_complex_sweep_is_named_by_its_message_id(market):
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.sell("B", 1, "1.00", series=STRATEGY)
    sweep = requests.ComplexMsarRequest("PMM", 7, STRATEGY, "M", 0, Decimal(1), "S", "D", 1, "L")
    market.send("sqf-PMM", sweep)

    fields = "sqf_sweep_id", "origin_type", "liquidity", "tif", "trade_side"
    assert trades(market, *fields) == [(7, "S", 13, "I", "B"), (7, "S", 13, "I", "S")]


def test_leg_carries_the_reference_that_the_client_gave_it(market):
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.sell("A", 1, "1.00", series=STRATEGY)
    (order,) = market.core.venue.market.find_strategy(STRATEGY).orders()
    order.multileg.leg_ids = [b"NEAR", b"TENLETTERS"]
    market.restart()
    market.buy("B", 1, "1.00", series=STRATEGY)

    assert trades(market, "customer_strategy_leg", "short_sell") == [
        ("NEAR", " "),
        ("TENLETTERS", " "),
    ]


@pytest.mark.parametrize(
    ("offers_complex", "stock"),
    [
        (True, [(" ", "N", "A"), (" ", "N", "P")]),
        (False, [("C", " ", " "), ("F", " ", " ")]),
    ],
)
def test_stock_of_a_qcc_has_stock_fields_where_complex_orders_are_offered(offers_complex, stock):
    market = quoted(FIX_CONFIG)
    market.core.venue.market.offers_complex = offers_complex
    market.fix("FA", cross_text("Q", 1000, "1.05", t100="CHBC", t810="50.1234", t879=40_000))

    assert trades(market, "capacity", "short_sell", "principal_agent")[2:] == stock
