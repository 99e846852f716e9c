"""Rule 707(a): post-trade allocation, over OTTO and FIX."""

import pytest

from support.fix import order_text, shown
from support.market import FIX_CONFIG, Market, brief
from support.trades import allocation_text, differences, modify, split, standing, tape

WHOLE = "80=10|76=201"


def sold(protocol, capacity="F"):
    """A sells 10 to B, and has match id 1. B has 2."""
    market = Market(FIX_CONFIG)
    if protocol == "otto":
        clearing = {"cmta": 77, "clearing_account": "SUB", "cust_acct": "ACCT", "occ_account": 201}
        market.sell("A", 10, "1.10", cl_ord_id="SALE", capacity=capacity, **clearing)
    else:
        clearing = {"t439": 77, "t440": "SUB", "t1": "ACCT", "t58": "note"}
        market.fix("FA", order_text("SALE", 2, 10, "1.10", t204="CF".index(capacity), **clearing))
    market.buy("B", 10, "1.10", cl_ord_id="BUY")
    return market


def test_otto_splits_a_trade_and_the_other_side_with_it():
    market = sold("otto")
    details, cleared = market.heard["otto-A"][-1], market.heard["cti-CA"][0]
    market.restart()

    first = split(
        6, 203, cmta=88, clearing_account="X", cust_acct="Y", capacity="C", open_close="C"
    )
    response, *heard = modify(market, first, split(4))

    assert brief([response], "cl_ord_id", "cross_id", "match_id") == [
        ("ModifyTradeResponse", "SALE", 1, 1)
    ]
    part = {"trans_type": "C", "event_source": "U", "ref_match_id": 1}
    assert [differences(details, each) for each in heard] == [
        {"trans_type": "B", "event_source": "U"},
        part
        | {"match_id": 4, "quantity": 6, "occ_account": 203, "cmta": 88, "clearing_account": "X"}
        | {"cust_acct": "Y", "capacity": "C", "open_close": "C"},
        part | {"match_id": 6, "quantity": 4, "cmta": 0, "clearing_account": "", "cust_acct": ""},
    ]
    fields = ("trans_type", "event_source", "match_id", "ref_match_id", "quantity", "occ_account")
    assert brief(market.heard["otto-B"], *fields) == [
        ("TradeDetails", "B", "C", 2, 0, 10, 202),
        ("TradeDetails", "C", "C", 3, 2, 6, 202),
        ("TradeDetails", "C", "C", 5, 2, 4, 202),
    ]
    fields = ("trade_id", "ref_trade_id", "correction_number", "trade_contracts", "side_changed")
    fields += ("occ_clearing_number", "give_up_occ_clearing_number")
    assert brief([cleared, *market.heard["cti-CA"]], *fields) == [
        ("Trade", 1, 0, 0, 10, "Y", 77, 201),
        ("Trade", 1, 1, 1, 6, "Y", 88, 203),
        ("Trade", 6, 1, 1, 4, "Y", 201, 0),
    ]
    assert not tape(market)


def test_other_side_hears_on_cti_that_only_its_contra_changed():
    market = sold("otto")
    modify(market, split(10, 203), firm="B", cl_ord_id="BUY", match_id=2, side="B")
    assert brief(market.heard["cti-CA"], "side_changed", "contra_occ_clearing_number") == [
        ("Trade", "N", 203)
    ]


def test_bust_of_an_allocated_trade_takes_back_its_parts_and_its_one_report():
    market = sold("otto")
    modify(market, split(6), split(4))
    assert modify(market, split(10))[0].reject_code == 38  # That version is gone.
    modify(market, split(1), split(3), match_id=6, quantity=4)
    market.restart()
    market.operate("bust", cross_id=1)

    assert [each.quantity for each in market.heard["otto-A"]] == [6, 1, 3]
    assert tape(market)[:-1] == [("BrokenTradeReport", 1, "1.10", 10)]


def test_any_port_of_the_firm_may_allocate_and_both_hear():
    market = sold("fix")
    assert len(modify(market, split(10))) == 3
    assert shown(market.heard["fix-FA"], 20) == ["8|20=1", "8|20=0"]


def test_otto_refusals():
    market = sold("otto", capacity="C")
    before = standing(market)
    for splits, fields, code in [
        ([split(10)], {"firm_id": "B"}, 10),
        ([split(10)], {"match_id": 2}, 38),
        ([split(10)], {"match_id": 0}, 38),
        ([split(10)], {"match_id": 2**32 - 1}, 38),
        ([split(10)], {"instrument_id": 2}, 11),
        ([split(10)], {"cross_id": 2}, 37),
        ([split(10)], {"side": "B"}, 15),
        ([split(10)], {"side": "?"}, 15),
        ([split(10)], {"cl_ord_id": "OTHER"}, 39),
        ([split(9)], {"quantity": 9}, 13),
        ([], {}, 13),
        ([split(1)] * 11, {}, 13),
        ([split(6), split(5)], {}, 13),
        ([split(10), split(0)], {}, 13),
        ([split(2**32 - 1), split(11)], {}, 13),
        ([split(10, 0)], {}, 35),
        ([split(10, 100_000)], {}, 35),
        ([split(10, cmta=2**32 - 1)], {}, 35),
        ([split(10, capacity="F")], {}, 23),
        ([split(10, capacity="?")], {}, 23),
        ([split(10, open_close="?")], {}, 36),
    ]:
        heard = modify(market, *splits, **fields)
        assert brief(heard, "reject_code") == [("Reject", code)], (splits, fields)
    assert standing(market) == before
    assert len(modify(market, *[split(1, capacity="P")] * 10)) == 12


def test_quote_cannot_be_allocated(fix_market):
    fix_market.quote("PMM", (10, "1.00"), (10, "1.10"))
    fix_market.buy("B", 10, "1.10")
    assert modify(fix_market, split(10), firm="PMM")[0].reject_code == 39


def test_any_byte_in_a_split_is_refused_or_can_be_reported(monkeypatch):
    market, requests = sold("otto"), []
    with monkeypatch.context() as patch:
        patch.setattr(market, "send", lambda _, request: requests.append(request.encode()))
        for _ in range(33 * 3):
            modify(market, split(10))
    for number, request in enumerate(requests):
        [trade] = standing(market)
        raw = bytearray(request)
        raw[45:49] = trade.seller.match_id.to_bytes(4)
        raw[56 + number // 3] = (0, 0x7F, 0xFF)[number % 3]
        heard = market.send("otto-A", bytes(raw))
        if market.hung_up:
            market.connections["otto-A"] = market.connect("otto-A")
        else:
            assert len(heard) == (1 if standing(market) == [trade] else 3)


def test_fix_allocation_is_acknowledged_then_cancelled_then_reported_in_parts():
    market = sold("fix")
    market.restart()
    parts = ("80=6|76=203|1=Y|58=new|77=C|204=0|439=88|440=X", "80=4|76=201")

    ack, *reports = market.fix("FA", allocation_text(*parts, more="|75=20270104"))

    assert shown([ack], 70, 87, 75) == ["P|70=J1|87=0|75=20270104"]
    assert shown(reports, 20, 17, 19, 32, 76, 1, 77, 204, 58, 439, 440) == [
        "8|20=1|17=B1|19=1|32=10|76=201|1=ACCT|77=O|204=1|58=note|439=77|440=SUB",
        "8|20=0|17=4|19=1|32=6|76=203|1=Y|77=C|204=0|58=new|439=88|440=X",
        "8|20=0|17=6|19=1|32=4|76=201|1=ACCT|77=O|204=1",
    ]
    assert shown(reports, 150, 39, 11, 31) == ["8|150=0|39=0|11=SALE|31=1.10"] * 3
    assert shown(market.heard["fix-drop-DA"], 20, 17) == shown(reports, 20, 17)
    [again] = market.fix("FA", allocation_text("80=4|76=201", id_="J2", execution=6, shares=4))
    assert shown([again], 87, 88, 58) == ["P|87=1|88=7|58=an execution is allocated once"]


def test_fix_refusals():
    market = sold("fix", capacity="C")
    before = standing(market)
    for number, (parts, terms, code) in enumerate(
        [
            ([WHOLE], {"execution": 2}, 5),
            ([WHOLE], {"execution": "B1"}, 5),
            ([WHOLE], {"execution": "9" * 10}, 5),
            ([WHOLE], {"execution": "9" * 5000}, 5),
            ([WHOLE], {"order": "OTHER"}, 5),
            ([WHOLE], {"side": 1}, 5),
            ([WHOLE], {"shares": 9}, 1),
            ([WHOLE], {"more": "|75=20270103"}, 7),
            ([WHOLE], {"id_": "N0"}, 7),
            ([WHOLE], {"id_": "X" * 21}, 7),
            ([], {}, 1),
            (["80=1|76=201"] * 11, {}, 1),
            ([WHOLE, "80=0|76=201"], {}, 1),
            (["80=11|76=201", "80=-1|76=201"], {}, 1),
            (["80=10.5|76=201"], {}, 1),
            ([f"80={2**64 + 10}|76=201"], {}, 1),
            (["80=10|76=0"], {}, 3),
            (["80=10|76=GS"], {}, 3),
            ([WHOLE + "|439=100000"], {}, 3),
            ([WHOLE + "|1=ELEVENCHARS"], {}, 0),
            ([WHOLE + "|204=1"], {}, 7),
            ([WHOLE + "|204=9"], {}, 7),
        ]
    ):
        heard = market.fix("FA", allocation_text(*parts, **{"id_": f"N{number}"} | terms))
        assert shown(heard, 87, 88) == [f"P|87=1|88={code}"], (parts, terms)
    other_series = allocation_text(WHOLE, id_="S").replace("201=1", "201=0")
    assert shown(market.fix("FA", other_series), 88) == ["P|88=5"]
    assert shown(market.fix("FB", allocation_text(WHOLE)), 88) == ["P|88=5"]
    assert standing(market) == before


def test_alloc_ids_of_twenty_characters_are_told_apart_and_a_resend_is_dropped():
    market = sold("fix")
    market.fix("FA", allocation_text(WHOLE, id_="X" * 19 + "1", shares=9))
    text = allocation_text(WHOLE, id_="X" * 19 + "2")
    assert market.fix("FA", text)[0][87] == "0"
    assert market.fix("FA", text.replace("J|", "J|97=Y|", 1)) == []


@pytest.mark.parametrize("tag", [1, 58, 440])
def test_text_that_is_not_ascii_never_stops_an_amendment(tag):
    market = sold("fix")
    market.fix("FA", allocation_text(f"{WHOLE}|{tag}=\xe9\x02"))
    market.fix("FA", order_text("ODD", 2, 1, "1.10", **{f"t{tag}": "\xe9\x02"}))
    market.buy("B", 1, "1.10")
    for cross_id in {each.cross_id for each in standing(market)}:
        assert market.operate("adjust", cross_id=cross_id, price="1.00").done
    assert {each.price for each in standing(market)} == {10_000}
