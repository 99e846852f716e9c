"""Rule 702, the reopening and the end of the session."""

import pytest

from support.market import ABC, XYZ, Fill, brief


def of_series(messages, series=XYZ):
    return [m for m in messages if getattr(m, "instrument_id", None) == series]


def test_halt_keeps_orders_and_cancels_quotes_in_its_class_only(market):
    market.buy("A", 1, "0.90")
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    market.quote("MM1", (10, "1.00"), series=ABC)

    market.operate("halt", underlying="xyz")

    assert (market.book(), market.book(ABC)) == (([(1, "0.90")], []), ([(10, "1.00")], []))
    assert brief(of_series(market.heard["sqf-MM1"]), "trading_state", "purge_reason") == [
        ("SimpleInstrumentTradingAction", "H"),
        ("InstrumentPurgeNotification", "S"),
    ]
    assert brief(
        of_series(market.feeds["top"]), "current_trading_state", "bid_size", "ask_size"
    ) == [
        ("TradingAction", "H"),
        ("BestBidAndAskUpdate", 0, 0),
    ]


def test_nothing_trades_during_a_halt(market):
    market.operate("halt", underlying="XYZ")
    market.sell("A", 5, "1.00")

    assert market.quote("MM1", (10, "1.05")) == " "
    assert (market.fills, market.feeds["top"]) == ([], [])
    market.buy("B", 5, "1.00", tif="I")
    assert brief(market.heard["otto-B"], "cancel_reason") == [
        ("OrderAccepted",),
        ("OrderCanceled", "I"),
    ]
    assert brief(market.sweep("MM2", "S", 1, "1.00"), "status_code") == [("MsarReject", "P")]
    assert market.book() == ([(10, "1.05")], [(5, "1.00")])


@pytest.mark.parametrize(
    ("bids", "asks", "price", "volume"),
    [
        pytest.param([(10, "1.10")], [(10, "1.00")], "1.05", 10, id="the middle"),
        pytest.param([(10, "1.03")], [(10, "1.00")], "1.02", 10, id="rounded up"),
        pytest.param([(15, "1.10")], [(10, "1.00")], "1.10", 10, id="buyers left over"),
        pytest.param(
            [(10, "1.10")], [(6, "1.00"), (6, "1.04")], "1.04", 10, id="sellers left over"
        ),
        pytest.param([(5, "1.10"), (5, "1.08")], [(5, "1.00")], "1.09", 5, id="not through a bid"),
    ],
)
def test_crossed_book_reopens_at_one_price(market, bids, asks, price, volume):
    market.operate("halt", underlying="XYZ")
    for size, limit in bids:
        market.buy("A", size, limit)
    for size, limit in asks:
        market.sell("B", size, limit)

    market.operate("resume", underlying="XYZ")

    assert brief(of_series(market.feeds["trades"]), "current_trading_state", "price", "volume") == [
        ("TradingAction", "R"),
        ("TradeReport", price, volume),
        ("TradingAction", "T"),
        ("Ticker", volume),
    ]
    assert {fill.price for fill in market.fills} == {price}


def test_reopening_allocates_by_rule_713(market):
    market.operate("halt", underlying="XYZ")
    market.sell("A", 50, "1.00")
    market.quote("PMM", ask=(50, "1.00"))
    market.sell("CUST", 10, "1.00")
    market.buy("B", 30, "1.00")

    market.operate("resume", underlying="XYZ")

    assert market.fills[1::2] == [
        Fill("CUST", 10, "1.00"),
        Fill("PMM", 12, "1.00"),
        Fill("A", 8, "1.00"),
    ]


def test_end_of_session_expires_everything_and_says_so_last(market):
    market.buy("A", 1, "0.90")
    market.quote("MM1", (10, "1.00"))

    market.operate("end-session")

    assert brief(market.heard["otto-A"], "event_code") == [
        ("SystemEvent", "N"),
        ("OrderCanceled",),
        *(("SystemEvent", code) for code in "LEC"),
    ]
    assert market.book() == ([], [])
    assert all(messages[-1].event_code == "C" for messages in market.feeds.values())
    assert not market.operate("halt", underlying="XYZ").done


@pytest.mark.parametrize(
    ("verb", "arguments", "complaint"),
    [
        ("halt", {"underlying": "NOPE"}, "there is no underlying 'NOPE'; try XYZ, ABC, SPY"),
        ("reenable", {"member": "nobody"}, "there is no member 'nobody'"),
        ("timeout", {"protocol": "sqf", "user": "A", "timeout_ms": 500}, "no sqf port"),
        ("timeout", {"protocol": "otto", "user": "A", "timeout_ms": 99}, ">= 100"),
        ("dance", {}, "not an operation"),
    ],
)
def test_refused_operation_says_why(market, verb, arguments, complaint):
    outcome = market.operate(verb, **arguments)

    assert not outcome.done
    assert complaint in outcome.message
