"""Busts, corrections and allocations of a complex trade's legs, as each port reports them."""

import csv

import pytest
from msgspec.structs import replace

from protocols.cti import reports as cti
from protocols.otto.reports import TradeDetails
from support.fix import NOW
from support.legs import STRATEGY, against_books, legs_market, with_stock
from support.market import FIX_CONFIG, XYZ, XYZ_55, brief
from support.trades import (
    UNPROTECTED,
    StoredMarket,
    allocation_text,
    differences,
    modify,
    split,
    standing,
)

SPREAD = {"firm": "B", "cl_ord_id": "SPREAD", "match_id": 4, "side": "S"}
"""B's sale of the 55 call, in `against_books`."""
STOCK = {"instrument_id": STRATEGY, "match_id": 3, "quantity": 1000}
"""A's sale of the stock, in `with_stock`."""


def heard(market, port, kind):
    return [message for message in market.heard[port] if isinstance(message, kind)]


def auctioned():
    market = legs_market()
    market.away((10, "2.00"), (10, "2.30"))
    market.away((10, "1.00"), (10, "1.20"), series=XYZ_55)
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.buy("B", 10, "1.00", series=STRATEGY, auction_type="E")
    market.sell("A", 10, "1.00", series=STRATEGY)
    market.wait(1000)
    return market


@pytest.mark.parametrize("traded", [against_books, with_stock, auctioned])
def test_otto_bust_repeats_each_legs_trade_details(traded):
    market = traded()
    made = {port: heard(market, port, TradeDetails) for port in ("otto-A", "otto-B")}
    market.restart()
    market.operate("bust", cross_id=1, match_id=1)

    assert len(made["otto-B"]) == 2
    for port, originals in made.items():
        busts = [replace(m, timestamp=originals[0].timestamp) for m in market.heard[port]]
        changes = [differences(*pair) for pair in zip(originals, busts, strict=True)]
        assert changes == len(originals) * [{"trans_type": "B", "event_source": "B"}]


@pytest.mark.parametrize(("traded", "match_id"), [(against_books, 1), (with_stock, 3)])
def test_cti_correction_repeats_the_leg(traded, match_id):
    market = traded()
    original = heard(market, "cti-CA", cti.Trade)[-1]
    market.restart()
    market.operate("adjust", cross_id=1, match_id=match_id, price="2.00")

    [correction] = market.heard["cti-CA"]
    assert (correction.strategy_id, correction.strategy_leg) == (STRATEGY, match_id // 2)
    assert differences(original, correction).keys() - {"side_changed"} == {
        *("transaction_type", "correction_number", "match_id", "trade_price"),
        *("ref_trade_id", "ref_match_id"),
    }


def test_cti_correction_keeps_the_order_indicators():
    market = legs_market()
    market.sell("B", 10, "1.00")
    market.buy("A", 10)
    market.operate("adjust", cross_id=1, price="1.05")
    assert [each.order_indicators for each in market.heard["cti-CA"]] == [0x1000]  # At the market.


def test_drop_reports_the_bust_of_each_leg_as_it_did_the_trade():
    market = with_stock()
    tags = (54, 38, 167, 55, 202, 442, 654, 30, 31, 32, 9730)
    fills = [[each.get(tag) for tag in tags] for each in market.heard["fix-drop-DA"] if 32 in each]
    market.operate("bust", cross_id=1)

    busts = market.heard["fix-drop-DA"]
    assert [(each[20], each[19], each[54], each[442]) for each in busts] == [
        ("1", "1", "2", "2"),
        ("1", "3", "5", "2"),
    ]
    assert [[each.get(tag) for tag in tags] for each in busts] == fills


@pytest.mark.parametrize("instrument_id", [STRATEGY, XYZ_55])
def test_leg_is_allocated_over_otto_and_its_parts_fall_with_the_transaction(instrument_id):
    market = against_books()
    answer = modify(market, split(4), split(6), instrument_id=instrument_id, **SPREAD)
    fields = ("trans_type", "ord_exec_type", "instrument_id", "leg_instrument_id", "quantity")
    assert brief(answer[1:], *fields) == [
        ("TradeDetails", kind, "C", STRATEGY, XYZ_55, size)
        for kind, size in (("B", 10), ("C", 4), ("C", 6))
    ]
    assert {m.ord_exec_type for m in market.heard["otto-C"]} == {"A"}
    market.restart()
    assert market.operate("bust", cross_id=1, match_id=1).done
    assert standing(market) == []


def test_simple_order_that_met_a_leg_cannot_name_the_strategy():
    market = against_books()
    modify(market, split(10), instrument_id=STRATEGY)
    assert market.rejects("A") == [11]


@pytest.mark.parametrize(
    ("fields", "code"), [({}, 35), ({"stock_leg_mpid": "NEW", "stock_capacity": "X"}, 23)]
)
def test_stock_leg_needs_a_give_up_and_a_sound_capacity(fields, code):
    market = with_stock()
    modify(market, split(1000, **fields), **STOCK)
    assert market.rejects("A") == [code]


def test_leg_is_allocated_over_fix():
    market = legs_market()
    market.buy("C", 10, "2.00")
    market.sell("B", 10, "1.00", series=XYZ_55)
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.sell("A", 10, "1.00", series=STRATEGY, cl_ord_id="SALE")

    answer, *reports = market.fix("FA", allocation_text("80=4|76=201", "80=6|76=203", execution=2))
    assert answer[87] == "0"
    assert [(each[20], each[32], each[442]) for each in reports] == [
        ("1", "10", "2"),
        ("0", "4", "2"),
        ("0", "6", "2"),
    ]


def test_multileg_order_hears_of_a_bust_under_its_own_leg_names():
    market = legs_market()
    market.sell("B", 10, "2.10")
    market.buy("C", 20, "1.00", series=XYZ_55)
    leg = "654={}|600=XYZ|608=OC|611=20270115|612={}|564=O|623={}|624={}"
    legs = f"555=2|{leg.format('HIGH', 55, 2, 2)}|{leg.format('LOW', 50, 1, 1)}"
    market.fix("FA", f"AB|11=M|21=1|167=MLEG|38=10|40=2|44=0.10|204=1|60={NOW}|{legs}")
    market.restart()
    market.operate("bust", cross_id=1, match_id=1)

    assert [
        [each[tag] for tag in (20, 11, 654, 54, 38, 31)] for each in market.heard["fix-FA"]
    ] == [
        ["1", "M", "HIGH", "2", "20", "1.00"],
        ["1", "M", "LOW", "1", "10", "2.10"],
    ]


def test_matched_trades_name_the_transaction_and_the_stocks_give_ups(tmp_path):
    market = with_stock(market=StoredMarket(tmp_path, FIX_CONFIG + UNPROTECTED))
    modify(market, split(300, stock_leg_mpid="ONE"), split(700, stock_leg_mpid="TWO"), **STOCK)
    market.recover()
    market.operate("end-session")
    market.sequencer.close()

    columns = ("symbol", "quantity", "strategy_id", "leg", "transaction")
    with (tmp_path / "clearing" / "alpha.csv").open(newline="") as file:
        rows = [
            ",".join(row[name] for name in (*columns, "short_sale", "stock_give_up"))
            for row in csv.DictReader(file)
        ]
    assert rows == [
        "XYZ270115P00050000,10,100000001,0,1,,",
        "XYZ,300,100000001,1,1,H,ONE",
        "XYZ,700,100000001,1,1,H,TWO",
    ]
