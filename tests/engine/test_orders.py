"""Rules 710 and 715: entering, replacing and cancelling orders."""

import pytest

from protocols.otto.requests import MassCancel
from support.market import ABC, SPY, XYZ, XYZ_PUT, Fill, brief


@pytest.mark.parametrize(
    ("series", "valid", "invalid"),
    [
        (ABC, ["0.05", "2.95", "3.00", "3.10"], ["0.01", "2.99", "3.05"]),
        (XYZ, ["0.01", "2.99", "3.00", "3.05"], ["0.005", "3.01", "3.04"]),
        (SPY, ["0.01", "3.01", "99999.99"], ["3.015", "100000", "0", "-1", "1.000001"]),
    ],
)
def test_prices_keep_to_the_class_ticks(market, series, valid, invalid):
    outcomes = {}
    for price in valid + invalid:
        market.buy("A", 1, price, series)
        outcomes[price] = market.rejects("A")

    assert outcomes == dict.fromkeys(valid, []) | dict.fromkeys(invalid, [14])  # noqa: RUF024


def test_limit_order_trades_what_it_can_and_rests(market):
    market.sell("A", 4, "1.10")
    market.sell("A", 4, "1.12")

    market.buy("B", 10, "1.11")

    assert brief(market.heard["otto-B"], "quantity", "price", "liquidity_ind") == [
        ("OrderAccepted", 10, "1.11"),
        ("OrderExecuted", 4, "1.10", 2),
        ("TradeDetails", 4, "1.10", 2),
    ]
    assert market.book() == ([(6, "1.11")], [(4, "1.12")])


@pytest.mark.parametrize("terms", [{"price": "1.20", "tif": "I"}, {}], ids=["ioc", "market"])
def test_what_an_ioc_or_market_order_leaves_is_cancelled(market, terms):
    market.sell("A", 4, "1.10")
    market.sell("A", 4, "1.20")

    market.buy("B", 10, **terms)

    assert market.fills == [Fill("A", 4, "1.10"), Fill("A", 4, "1.20")]
    assert brief(market.heard["otto-B"][-1:], "cancel_reason") == [("OrderCanceled", "I")]
    assert market.book() == ([], [])


@pytest.mark.parametrize(("series", "lowest"), [(XYZ, "0.01"), (ABC, "0.05")])
def test_market_sell_with_no_bid_is_a_limit_order_at_the_lowest_price(market, series, lowest):
    market.sell("A", 7, series=series)

    assert market.book(series) == ([], [(7, lowest)])


def test_market_sell_that_empties_the_bids_does_not_rest_at_a_penny(market):
    market.buy("B", 3, "1.00")

    market.sell("A", 7)

    assert market.fills == [Fill("B", 3, "1.00")]
    assert market.book() == ([], [])


def test_each_price_has_a_cross_id_and_each_side_a_match_id(market):
    for price in ("1.10", "1.10", "1.11"):
        market.sell("A", 1, price)

    market.buy("B", 3, "1.11")

    maker, taker = ([m for m in market.heard[p] if m.TYPE == b"e"] for p in ("otto-A", "otto-B"))
    assert [m.cross_id for m in maker] == [m.cross_id for m in taker]
    assert maker[0].cross_id == maker[1].cross_id != maker[2].cross_id
    assert len({m.match_id for m in maker + taker}) == 6


def test_trade_details_carry_the_long_forms_clearing_or_the_members_own(market):
    clearing = {"cmta": 7, "clearing_account": "SUB", "occ_account": 555, "cust_acct": "ACCT9"}
    market.sell("A", 1, "1.10", position_effect_mask=0, **clearing)

    market.buy("B", 1, "1.10", capacity="B")

    fields = (*clearing, "capacity", "open_close")
    assert brief(market.heard["otto-A"][1:], *fields) == [
        ("TradeDetails", 7, "SUB", 555, "ACCT9", "F", "C")
    ]
    assert brief(market.heard["otto-B"][2:], *fields) == [
        ("TradeDetails", 0, "", 202, "", "B", "O")
    ]


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        pytest.param([(8, "1.10")], "A", id="smaller keeps"),
        pytest.param([(10, "1.10")], "A", id="the same keeps"),
        pytest.param([(11, "1.10")], "B", id="larger loses"),
        pytest.param([(10, "1.11"), (10, "1.10")], "B", id="another price loses"),
    ],
)
def test_replacement_and_time_priority(market, changes, first):
    order = market.sell("A", 10, "1.10", capacity="C")
    market.sell("B", 10, "1.10", capacity="C")
    for quantity, price in changes:
        order = market.replace("A", order, quantity, price)

    market.buy("FIRM", 1, "1.10")

    assert market.fills == [Fill(first, 1, "1.10")]


def test_replacement_is_reduced_by_what_has_executed(market):
    first = market.sell("A", 10, "1.10")
    old_id = market.heard["otto-A"][0].order_id
    market.buy("B", 4, "1.10")

    second = market.replace("A", first, 7, "1.12")

    [replaced] = market.heard["otto-A"]
    assert (replaced.orig_cl_ord_id, replaced.cl_ord_id, replaced.quantity) == (first, second, 3)
    assert replaced.orig_order_id == old_id != replaced.order_id
    assert market.book() == ([], [(3, "1.12")])
    assert brief(market.cancel("A", first), "reject_code") == [("Reject", 108)]


def test_replacement_is_acknowledged_before_it_trades(market):
    market.buy("B", 4, "1.00")
    order = market.sell("A", 10, "1.10")

    market.replace("A", order, 10, "1.00")

    assert brief(market.heard["otto-A"], "quantity")[:2] == [
        ("OrderReplaced", 10),
        ("OrderExecuted", 4),
    ]
    assert market.book() == ([], [(6, "1.00")])


@pytest.mark.parametrize(
    ("quantity", "price", "tif", "code"),
    [(4, "1.10", "D", 13), (3, "1.10", "D", 13), (10, "1.105", "D", 14), (10, "1.10", "X", 16)],
)
def test_replacement_with_bad_terms_cancels_the_original(market, quantity, price, tif, code):
    first = market.sell("A", 10, "1.10")
    market.buy("B", 4, "1.10")

    second = market.replace("A", first, quantity, price, tif=tif)

    assert brief(market.heard["otto-A"], "cl_ord_id", "reject_code", "cancel_reason") == [
        ("Reject", second, code),
        ("OrderCanceled", first, "Z"),
    ]
    assert market.book() == ([], [])


def test_cancel_removes_the_remainder_once(market):
    order = market.sell("A", 10, "1.10")

    assert brief(market.cancel("A", order), "cancel_reason") == [("OrderCanceled", "U")]
    assert brief(market.cancel("A", order), "reject_code") == [("Reject", 108)]
    assert market.book() == ([], [])


def test_only_the_port_that_entered_an_order_can_touch_it(market):
    order = market.sell("A", 10, "1.10")

    market.cancel("A2", order)
    assert market.rejects("A2") == [108]
    market.replace("B", order, 1, "1.10")
    assert market.rejects("B") == [108]
    assert market.book() == ([], [(10, "1.10")])


@pytest.mark.parametrize(
    ("scope", "cancelled"),
    [
        ({"scope": "F"}, [XYZ, XYZ_PUT, ABC]),
        ({"scope": "F", "instrument_type": "C"}, []),
        ({"scope": "P", "product_id": 1}, [XYZ, XYZ_PUT]),
        ({"scope": "P", "underlying_symbol": "ABC"}, [ABC]),
        ({"scope": "I", "instrument_id": XYZ_PUT}, [XYZ_PUT]),
        ({"scope": "I", "instrument_id": SPY}, []),
    ],
)
def test_mass_cancel_keeps_to_its_scope_and_its_port(market, scope, cancelled):
    for series in (XYZ, XYZ_PUT, ABC):
        market.buy("A", 1, "1.00", series)
    market.buy("A2", 1, "0.50")

    heard = market.send("otto-A", MassCancel(firm_id="A", cl_request_id="M", **scope))

    assert brief(heard, "instrument_id", "num_canceled") == [
        *(("OrderCanceled", series) for series in cancelled),
        ("MassCancelResponse", len(cancelled)),
    ]
    assert market.book()[0][-1] == (1, "0.50")
