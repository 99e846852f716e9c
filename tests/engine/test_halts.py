"""Rules 702 to 704, the immediate reopening and the end of the session."""

import pytest

from protocols.otto.codes import RejectCode
from support.fix import order_text, shown
from support.market import ABC, SPY, XYZ, XYZ_PUT, Fill, brief
from support.rebuild import states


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
        pytest.param([(5, "1.10"), (5, "1.08")], [(5, "1.00")], "1.10", 5, id="not through a bid"),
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


def halted(market):
    return {series for series, state in states(market.history["top"]).items() if state == "H"}


def test_series_is_halted_while_it_or_its_class_or_the_market_is(market):
    market.operate("halt", underlying=market.osi(XYZ_PUT))
    assert halted(market) == {XYZ_PUT}
    market.operate("halt", underlying="SPY")
    market.operate("halt", underlying="*")
    assert halted(market) == set(range(1, 9))

    market.operate("resume", underlying="*")

    assert halted(market) == {XYZ_PUT, SPY, SPY + 1}


def test_market_order_waits_out_a_halt(market):
    market.sell("A", 5, "1.00")
    market.operate("halt", underlying="XYZ")
    market.buy("B", 2)
    assert market.fills == []

    market.operate("resume", underlying="XYZ")

    assert sorted(market.fills) == [Fill("A", 2, "1.00"), Fill("B", 2, "1.00")]


def test_pause_cannot_end_before_the_stock_trades_again(market):
    market.operate("pause", underlying="ABC")

    assert not market.operate("resume", underlying="ABC").done
    market.operate("underlying", symbol="ABC", bid="22.50", ask="22.51")
    assert halted(market) == {ABC, ABC + 1}
    market.operate("resume", underlying="ABC")
    assert halted(market) == set()


@pytest.mark.parametrize("state", ["limit", "straddle"])
def test_limit_state_refuses_market_orders_and_allows_any_width(fix_market, state):
    market = fix_market
    market.operate("luld", underlying="XYZ", state=state)

    assert market.quote("MM1", (5, "1.00"), (5, "9.00")) == " "
    market.quote("MM1", (5, "1.00"), (5, "1.10"))
    market.buy("A", 1)
    assert market.rejects("A") == [RejectCode.LULD_IN_EFFECT]
    [report] = market.fix("FA", order_text("X", price=None, t40=1))
    assert (report[150], "limit or straddle state" in report[58]) == ("8", True)

    market.operate("luld", underlying="XYZ", state="normal")
    market.buy("A", 1)
    assert market.fills == [Fill("MM1", 1, "1.10")]


def test_limit_state_delays_a_reopening(market):
    market.operate("halt", underlying="XYZ")
    market.sell("A", 1, "1.00")
    market.buy("B", 1, "1.00")
    market.operate("luld", underlying="XYZ", state="limit")

    market.operate("resume", underlying="XYZ")
    assert market.fills == []
    market.operate("luld", underlying="XYZ", state="normal")
    assert len(market.fills) == 2


def test_limit_state_cancels_an_elected_stop_but_not_a_stop_limit(fix_market):
    market = fix_market
    market.fix("FA", order_text("STOP", price=None, t40=3, t99="1.00"))
    market.fix("FA", order_text("STOP-LIMIT", price="1.05", t40=4, t99="1.00"))
    market.operate("luld", underlying="XYZ", state="limit")

    market.quote("MM1", (5, "1.00"), (5, "1.10"))

    assert "8|11=STOP|150=4" in shown(market.heard["fix-FA"], 11, 150)
    assert market.book()[0] == [(10, "1.05"), (5, "1.00")]


@pytest.mark.parametrize(("then", "fills"), [("limit", []), ("normal", [Fill("A", 1, "1.05")])])
def test_exposed_market_order_is_judged_by_the_state_when_its_exposure_ends(market, then, fills):
    market.away((5, "1.00"), (5, "1.05"))
    market.buy("B", 1)
    auction_id = market.feeds["order"][0].auction_id
    market.sell("A", 1, "1.05", auction_type="F", auction_id=auction_id)
    market.operate("luld", underlying="XYZ", state="limit")
    market.operate("luld", underlying="XYZ", state=then)

    market.wait(150)

    assert [fill for fill in market.fills if fill.firm == "A"] == fills
    assert market.core.venue.ports["otto-B"].open_orders == {}


def test_fast_market_marks_the_top_quote_until_it_ends(market):
    market.quote("MM1", (5, "1.00"), (5, "1.10"))

    market.operate("fast", underlying="XYZ")
    assert [m.quote_condition for m in of_series(market.feeds["top"])] == ["F"]
    market.buy("A", 1, "1.01")
    assert [m.quote_condition for m in market.feeds["top"]] == ["F"]
    market.operate("fast", underlying="XYZ", on=False)
    assert [m.quote_condition for m in of_series(market.feeds["top"])] == [" "]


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
        ("list", {"series": "XYZ260115C00050000"}, "has expired"),
        ("list", {"series": "NOPE270115C00050000"}, "there is no underlying 'NOPE'"),
        ("underlying", {"symbol": "XYZ", "bid": "51", "ask": "50"}, "an ask that is not below"),
        ("underlying", {"symbol": "XYZ", "bid": "NaN", "ask": "50"}, "NaN"),
        ("underlying", {"symbol": "XYZ", "bid": "1e999999", "ask": "50"}, "1"),
        ("risk", {"member": "alpha", "settings": {"speed": 1}}, "unknown field `speed`"),
        ("dance", {}, "not an operation"),
    ],
)
def test_refused_operation_says_why(market, verb, arguments, complaint):
    outcome = market.operate(verb, **arguments)

    assert not outcome.done
    assert complaint in outcome.message
