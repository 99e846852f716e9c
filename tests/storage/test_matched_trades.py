"""Rule 712(c): each Clearing Member's file of matched trades."""

import csv
import shutil

import pytest

from support.fix import order_text
from support.trades import StoredMarket, modify, split, trade


@pytest.fixture
def market(tmp_path):
    market = StoredMarket(tmp_path)
    yield market
    market.sequencer.close()


def rows(market, member, *columns):
    with (market.sequencer.folder / "clearing" / f"{member}.csv").open(newline="") as file:
        found = list(csv.DictReader(file, strict=True))
    return [tuple(row[name] for name in columns) for row in found] if columns else found


def test_matched_trade_has_a_row_for_each_side_in_its_clearing_members_file(market, tmp_path):
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    quote_id = market.heard["sqf-PMM"][0].message_id
    market.wait(1500)
    clearing = {"t1": "ACCT", "t58": "note", "t76": 203, "t439": 204, "t440": "SUB"}
    market.fix("FA", order_text("BUY", 1, 4, "1.15", t204=0, t77="C", **clearing))
    assert not (tmp_path / "clearing").exists()
    market.operate("end-session")

    assert (tmp_path / "clearing" / "charlie.csv").read_text().splitlines() == [
        "trade_date,time,trade_id,correction,cross_id,match_id,symbol,side,quantity,price,market,"
        "occ,cmta,firm,capacity,open_close,sub_account,account,order,text,liquidity,contra_occ,"
        "contra_cmta,strategy_id,leg,transaction,short_sale,stock_give_up",
        "2027-01-04,10:00:01.500000,1,0,1,2,XYZ270115C00050000,B,4,1.10,,"
        "203,204,A,C,C,SUB,ACCT,BUY,note,2,101,,,,,,",
    ]
    assert rows(market, "retail") == rows(market, "charlie")  # It takes the trade by CMTA.
    assert rows(market, "alpha") == []
    assert rows(market, "pmm", "side", "order", "capacity", "contra_occ", "contra_cmta") == [
        ("S", str(quote_id), "M", "203", "204")
    ]


def test_matched_trades_are_those_that_stand(market):
    market.sell("A", 10, "1.10", cl_ord_id="SALE")
    market.buy("B", 10, "1.10")
    modify(market, split(6), split(4, 555))
    market.operate("bust", cross_id=trade(market, "1.20"))
    market.operate("adjust", cross_id=trade(market, "1.30"), price="1.275")
    market.away(ask=(5, "1.40"))
    market.fix("FA", order_text("R", 1, 5, "1.40", t59=3, t9303=1, t8601=1))
    market.operate("end-session")

    columns = ("cross_id", "correction", "side", "quantity", "price", "market", "contra_occ")
    assert rows(market, "alpha", *columns) == [
        ("1", "1", "S", "6", "1.10", "", "202"),
        ("3", "1", "S", "10", "1.275", "", "202"),
        ("0", "0", "B", "5", "1.40", "C", ""),
    ]
    assert rows(market, "_unlisted", "occ", "quantity") == [("555", "4")]
    assert rows(market, "bravo", "quantity") == [("6",), ("4",), ("10",)]


def test_members_text_stays_text(market):
    texts = {"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A": "'@A", "'A": "''A", " =1": "' =1"}
    texts |= {'a,"b': 'a,"b', '",=1': '",=1'}
    for text in texts:
        market.fix("FA", order_text(text, 2, 1, "1.10", t1=text, t58=text, t440=text))
    market.buy("B", len(texts), "1.10")
    market.operate("end-session")

    assert rows(market, "alpha", "order", "account", "sub_account", "text") == [
        (each,) * 4 for each in texts.values()
    ]


def test_files_are_written_again_if_a_crash_came_first(market, tmp_path):
    market.sell("A", 300, "1.10")  # More trades than are written at once.
    market.send("otto-B", *(market.new_order("B", "B", 1, "1.10") for _ in range(300)))
    market.operate("end-session")
    whole = rows(market, "bravo")
    shutil.move(tmp_path / "clearing", tmp_path / "clearing.unfinished")
    with (tmp_path / "clearing.unfinished" / "bravo.csv").open("a") as file:
        file.write("2027-01")

    market.recover()
    market.run()

    assert rows(market, "bravo") == whole
    assert len(whole) == 300
    assert not (tmp_path / "clearing.unfinished").exists()
