"""Rule 718(b): FIX DROP and CTI."""

from collections import Counter
from decimal import Decimal

import msgspec
import pytest

from exchange.core import state
from protocols.cti.reports import NO_ID, Trade
from protocols.otto.reports import OrderExecuted
from protocols.sqf.reports import SimpleQuoteExecutionNotification
from support.fix import order_text, replace_text, shown
from support.market import XYZ, brief
from support.trading import RandomTrading


@pytest.fixture
def market(fix_market):
    return fix_market


def test_drop_follows_an_otto_order_from_entry_to_cancel(market):
    def copied():
        return shown(market.heard["fix-drop-DA"], 57, 11, 41, 150, 38, 32, 14, 151, 204, 1)

    market.sell("A2", 10, "1.10", cl_ord_id="X", capacity="P", cust_acct="ACCT")
    assert copied() == ["8|57=A2|11=X|150=0|38=10|14=0|151=10|204=8|1=ACCT"]
    market.buy("B", 4, "1.10")
    assert copied() == ["8|57=A2|11=X|150=1|38=10|32=4|14=4|151=6|204=8|1=ACCT"]
    market.replace("A2", "X", 8, "1.10", cl_ord_id="Y")
    assert copied() == ["8|57=A2|11=Y|41=X|150=5|38=8|14=4|151=4|204=8"]
    market.cancel("A2", "Y")
    assert copied() == ["8|57=A2|11=Y|41=Y|150=4|38=8|14=4|151=0|204=8"]


def test_drop_of_a_fix_order_is_its_own_report(market):
    market.sell("B", 4, "1.00")

    assert market.fix("FA", order_text("X", t1="ACCT")) == market.heard["fix-drop-DA"]


def test_drop_has_quote_fills_and_sweeps(market):
    market.quote("PMM", ask=(10, "1.10"))
    market.buy("B", 4, "1.10")
    assert shown(market.heard["fix-drop-DA"], 57, 54, 38, 32, 151, 204) == [
        "8|57=PMM|54=2|38=10|32=4|151=6|204=4"
    ]

    market.sweep("PMM", "B", 3, "0.50")
    assert shown(market.heard["fix-drop-DA"], 11, 150, 54, 59) == [
        "8|11=77|150=0|54=2|59=3",
        "8|11=77|150=4|54=2|59=3",
    ]


def test_drop_port_takes_no_orders(market):
    assert shown(market.fix("DA", order_text("X"), "fix-drop"), 380) == ["j|380=3"]
    assert market.book() == ([], [])


def test_cti_day_begins_with_each_option_listed_and_trading(market):
    heard = [m for m in market.start_of_day["cti-CA"] if getattr(m, "option_id", XYZ) == XYZ]

    assert brief(heard, "version", "event_code", "trading_state")[:4] == [
        ("SystemEvent", 30, "O"),
        ("OptionsDirectory", 30),
        ("SecurityTradingAction", 30, "T"),
        ("SystemEvent", 30, "S"),
    ]
    assert str(heard[1].contract) == "XYZ270115C00050000"


def test_cti_trade_has_both_sides_clearing_and_this_sides_origin(market):
    market.sell("B", 4, "1.10", cmta=9, capacity="P")
    text = order_text(
        "X", 1, 10, "1.20", t1="ACCT", t76=555, t440="SUBX9", t58="NOTE", t59=3, t7901="MM1PR"
    )

    fill = market.fix("FA", text)[1]

    [trade], [theirs] = market.heard["cti-CA"], market.heard["otto-B"][:1]
    blank = {f.name: "" if f.type.__origin__ is str else 0 for f in msgspec.structs.fields(Trade)}
    spaces = ("auction_type", "execution_market", "origin_market", "short_sell", "principal_agent")
    assert msgspec.structs.asdict(trade) == blank | dict.fromkeys(spaces, " ") | {
        "seconds": 36_000, "version": 30, "send_type": "S", "option_id": XYZ,
        "underlying_symbol": "XYZ", "security_symbol": "XYZ", "expiration": 27 << 9 | 1 << 5 | 15,
        "strike_price": 50, "option_kind": "C", "trade_flags": 0x8000, "transaction_type": "X",
        "liquidity": 2, "trade_id": theirs.match_id, "cross_id": theirs.cross_id,
        "match_id": int(fill[17]), "execution_type": "A", "trade_side": "B",
        "trade_price": Decimal("1.10"), "trade_contracts": 4, "side_changed": "Y",
        "occ_clearing_number": 555, "exchange_clearing_number": 555, "exchange_house": 201,
        "capacity": "F", "multi_account": "SUBX", "account": "ACCT", "executing_broker": "A",
        "contra_occ_clearing_number": 9, "contra_give_up_occ_clearing_number": 202,
        "contra_exchange_clearing_number": 202, "contra_exchange_house": 202, "contra_capacity": "P",
        "firm": "A", "order_id": "X", "quote_id": NO_ID, "sqf_sweep_id": NO_ID,
        "open_close_indicator": "O", "supplementary_id": "NOTE", "order_indicators": 0x4000,
        "origin_type": "O", "order_size": 10, "order_price": Decimal("1.20"), "tif": "I",
    }  # fmt: skip
    assert trade.encode() in b"".join(event.payload for event in market.output.events)


def test_cti_names_quotes_sweeps_and_otto_orders(market):
    fields = ("origin_type", "order_id", "quote_id", "sqf_sweep_id", "clearing_flags", "tif")
    market.quote("PMM", ask=(1, "1.10"))
    block_id = market.heard["sqf-PMM"][0].message_id

    market.buy("A", 2, "1.10", cl_ord_id="X")
    assert brief(market.heard["cti-CA"], *fields) == [
        ("Trade", "Q", "", block_id, NO_ID, 0x8000, " "),
        ("Trade", "T", "X", NO_ID, NO_ID, 0, "D"),
    ]
    assert len({trade.trade_id for trade in market.heard["cti-CA"]}) == 1
    market.sweep("PMM", "B", 1, "1.10")
    assert brief(market.heard["cti-CA"], *fields)[1] == ("Trade", "W", "", NO_ID, 77, 0, "I")


def test_each_copy_has_exactly_its_own_firms_fills(market):
    trading, own, drop, cti = RandomTrading(market, 3), Counter(), Counter(), Counter()

    for _ in range(1500):
        trading.step()
        heard = market.heard
        for port in ("otto-A", "otto-A2", "otto-PMM"):
            own.update(
                (m.firm_id, m.match_id, m.quantity)
                for m in heard[port]
                if isinstance(m, OrderExecuted)
            )
        for m in heard["sqf-PMM"]:
            if (
                isinstance(m, SimpleQuoteExecutionNotification)
                or getattr(m, "notification_type", "") == "E"
            ):
                own[m.badge, m.match_id, m.contracts] += 1
        assert {m[57] for m in heard["fix-drop-DA"]} <= {"A", "A2", "PMM"}
        drop.update((m[57], int(m[17]), int(m[32])) for m in heard["fix-drop-DA"] if 32 in m)
        cti.update((m.firm, m.match_id, m.trade_contracts) for m in heard["cti-CA"])

    assert drop == cti == own
    assert len(own) > 200


def test_fix_order_is_the_same_after_a_snapshot(market):
    market.fix("FA", order_text("GONE", t59=3))
    market.fix("FA", order_text("X", t1="ACCT"))
    market.sell("B", 4, "1.00")

    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))

    assert shown(market.fix("FA", replace_text("X", "Y")), 14, 6, 1) == ["8|14=4|6=1.00|1=ACCT"]
    assert shown(market.fix("FA", replace_text("GONE", "Z")), 39, 102) == ["9|39=4|102=0"]


def test_cti_names_the_exposure_in_which_a_trade_was_made(market):
    market.away((5, "1.00"), (5, "1.05"))
    market.buy("A", 1, "1.05")
    auction_id = market.feeds["order"][0].auction_id
    market.sell("B", 1, "1.05", auction_type="F", auction_id=auction_id)

    market.wait(150)

    assert [trade.auction_id for trade in market.heard["cti-CA"]] == [auction_id] != [0]
