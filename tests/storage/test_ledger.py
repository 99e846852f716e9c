"""The ledger: its layout, and that it is the same after any recovery."""

import msgspec
import pytest

from exchange import ledger
from exchange.archive import Trades
from exchange.ledger import Party, Trade
from exchange.storage.snapshot import read_snapshot, write_snapshot
from support.fix import order_text
from support.market import TEN_AM
from support.trades import StoredMarket, modify, split, standing, tape, trade


def test_fast_writer_follows_the_declared_layout(fix_market):
    market = fix_market
    market.away((1, "0.90"), (1, "1.20"))
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    quote_id = market.heard["sqf-PMM"][0].message_id
    market.wait(5)
    clearing = {"t1": "ACCT", "t58": "note", "t76": 203, "t439": 77, "t440": "SUB"}
    market.fix("FA", order_text("BUY", 1, 4, "1.15", t204=0, t77="C", t59=1, **clearing))

    now = TEN_AM + 5_000_000
    buyer = Party(
        match_id=2, replaced_match_id=0, firm=b"A   ", capacity=b"C", liquidity=2, quantity=4,
        house=201, occ=203, cmta=77, account=b"SUB ", customer_account=b"ACCT      ",
        port_id=market.ports.index("fix-FA"), order_id=3, client_id=b"BUY".ljust(20),
        entered_ns=now, entry_date=20270104, origin=b"O", time_in_force=b"G", open_close=b"C",
        indicators=0, limit=11_500, text=b"note".ljust(15), is_from_sqf=False, is_primary=False,
        is_customer=True, was_allocated=False,
    )  # fmt: skip
    seller = Party(
        match_id=1, replaced_match_id=0, firm=b"PMM ", capacity=b"M", liquidity=1, quantity=10,
        house=101, occ=101, cmta=0, account=b" " * 4, customer_account=b" " * 10,
        port_id=ledger.NO_PORT, order_id=2, client_id=quote_id.to_bytes(8).ljust(20),
        entered_ns=0, entry_date=0, origin=b"Q", time_in_force=b" ", open_close=b" ",
        indicators=0, limit=11_000, text=b" " * 15, is_from_sqf=True, is_primary=True,
        is_customer=False, was_allocated=False,
    )  # fmt: skip
    expected = Trade(
        last_match_id=2, last_cross_id=1, status=b"N", instrument_id=1, turn=1, price=11_000,
        contracts=4, executed=4, symbol=b"XYZ   270115C00050000", epoch_ns=now, cross_id=1,
        trade_id=1, correction=0, replaced_trade_id=0, auction_id=0, auction_type=b" ",
        away_market=b" ", national_bid=10_000, national_ask=11_000, valid_bid=9_000,
        valid_ask=12_000, was_narrow=True, in_limit_state=False, buyer=buyer, seller=seller,
    )  # fmt: skip
    assert standing(market) == [expected]
    assert market.core.venue.ledger.trades().archive.read(0, 9999) == expected.encode()


def test_sales_are_read_from_the_declared_layout(market):
    trade(market, "1.00")
    [first] = standing(market)
    trades = Trades()
    for number in range(1, 1101):  # More than are read at once.
        each = first._replace(
            instrument_id=1 + number % 2, turn=number, price=7 * number, contracts=3, cross_id=9,
            auction_type=b"O" if number == 1100 else b" ", away_market=b"C" if number == 2 else b" ",
            seller=first.seller._replace(match_id=10 + number),
        )  # fmt: skip
        trades.archive.append(each.encode())
    trades.voided.add(14)

    usual = [(number, number, 7 * number, 3) for number in range(6, 1100, 2)]
    assert trades.sales({1}) == {1: [*usual, (1100, -9, 7700, 3)]}


@pytest.fixture
def stored(tmp_path):
    market = StoredMarket(tmp_path)
    yield market
    market.sequencer.close()


@pytest.mark.parametrize("snapshot", ["none", "midway", "last", "without its ledger's file"])
def test_amended_trades_are_found_again_after_a_crash(stored, tmp_path, snapshot):
    market, path = stored, tmp_path / "streams" / "ledger.log"
    market.away((1, "1.00"), (1, "1.50"))
    market.sell("A", 10, "1.10", cl_ord_id="SALE")
    market.buy("B", 10, "1.10")
    for price in ("1.20", "1.30", "1.40"):
        trade(market, price)
    market.operate("bust", cross_id=2)
    if snapshot != "none":
        market.sequencer.write_snapshot()
    modify(market, split(6), split(4))
    market.operate("review", cross_ids=[4], theoretical_price="1.00", apply=True)
    if snapshot == "last":
        market.sequencer.write_snapshot()
    written = path.read_bytes()
    if snapshot.startswith("without"):
        path.unlink()

    market.recover()

    assert path.read_bytes() == written
    assert [(t.cross_id, t.contracts, t.price) for t in standing(market)] == [
        (3, 10, 13_000),
        (1, 6, 11_000),
        (1, 4, 11_000),
        (4, 10, 11_500),
    ]
    assert not market.operate("bust", cross_id=2).done
    market.operate("bust", cross_id=1)
    assert tape(market)[-1] == ("Ticker", "1.15", 10, 20, "1.30", "1.30", "1.15")


def test_trade_can_be_amended_in_the_batch_that_made_it(stored):
    trade(stored, "1.00")
    stored.sell("A", 10, "1.10", cl_ord_id="SALE")
    requests = [stored.request("otto-B", stored.new_order("B", "B", 10, "1.10"))]
    stored.send = lambda *request: requests.append(stored.request(*request))
    modify(stored, split(6), split(4), cross_id=2, match_id=3)
    stored.run(*requests)
    stored.recover()
    assert [each.contracts for each in standing(stored)] == [10, 6, 4]


def test_ledger_is_made_from_the_journal_if_the_snapshot_has_none(stored, tmp_path):
    trade(stored, "1.00")
    trade(stored, "1.10")
    stored.sequencer.write_snapshot()
    snapshot, path = read_snapshot(tmp_path), tmp_path / "streams" / "ledger.log"
    streams = {name: at for name, at in snapshot.streams.items() if name != ledger.STREAM}
    write_snapshot(tmp_path, msgspec.structs.replace(snapshot, streams=streams))
    written = path.read_bytes()
    path.unlink()

    stored.recover()

    assert path.read_bytes() == written
    assert stored.operate("bust", cross_id=2).done
