"""Rule 714(b)(3)(B): the four thresholds, re-entry and the market-wide parameter."""

import msgspec
import pytest

from exchange.core import state
from protocols.sqf import requests
from support.market import ABC, XYZ, XYZ_55, XYZ_PUT, Fill, Market, brief, configured

BID, ASK = (100, "1.00"), (100, "1.10")
SYSTEM_ID = 0x2020202020202020
CALL, PUT, OTHER_CALL = XYZ, XYZ_PUT, XYZ_55
PARAMETERS = ("underlying_symbol", "interval", "percentage", "cum_qty", "delta", "vega")


def quoting(limits):
    market = Market(configured(mm1=f"risk = {{ {limits} }}"))
    for series in (CALL, PUT, OTHER_CALL, ABC):
        market.quote("MM1", BID, ASK, series)
    return market


def trade(market, contracts, series=CALL):
    """MM1 buys that many, or sells if it is negative. Return the reasons of its purges."""
    side, price = ("S", "1.00") if contracts > 0 else ("B", "1.10")
    market.order("A", side, abs(contracts), price, series)
    assert market.fills == [Fill("MM1", abs(contracts), price)]
    return "".join(getattr(m, "purge_reason", "") for m in market.heard["sqf-MM1"])


def reenter(market, underlying="XYZ"):
    return market.send("sqf-MM1", requests.MarketReentryRequest("MM1", 9, underlying))


def define(market, *values, underlying="XYZ", kind="S"):
    request = requests.MmParameterDefinitionRequest("MM1", 9, kind, underlying, *values)
    return market.send("sqf-MM1", request)


def restore(market):
    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(
    ("limit", "trades"),
    [
        ("volume = 30", [(10, CALL), (-10, CALL), (10, PUT), (-1, OTHER_CALL)]),
        ("delta = 30", [(20, CALL), (-10, PUT), (1, OTHER_CALL)]),
        ("delta = 30", [(30, CALL), (30, PUT), (-30, CALL), (1, PUT)]),
        ("vega = 30", [(20, CALL), (10, PUT), (1, OTHER_CALL)]),
        ("vega = 30", [(30, CALL), (-60, PUT), (-1, CALL)]),
        ("percentage = 50", [(20, CALL), (30, CALL), (1, CALL)]),
        ("percentage = 150", [(100, CALL), (50, OTHER_CALL), (1, PUT)]),
        ("percentage = 50", [(50, CALL), (-100, OTHER_CALL), (-1, CALL)]),
        ("percentage = 50", [(40, PUT), (-40, PUT), (50, CALL), (1, CALL)]),
        ("percentage = 50", [(25, CALL), (-25, PUT), (-1, PUT)]),  # Puts do not offset calls.
    ],
)
def test_threshold_is_reached_without_harm_and_exceeded_by_one_more(limit, trades, is_restored):
    market, purges = quoting(limit), []

    for each in trades:
        purges.append(trade(market, *each))
        market.wait(10)
        if is_restored:
            restore(market)

    assert purges == [""] * (len(trades) - 1) + ["S"]


@pytest.mark.parametrize(("second", "purges"), [(25, ""), (26, "S")])
def test_series_percentage_divides_by_the_size_available_plus_that_executed(second, purges):
    market = quoting("percentage = 50")
    trade(market, 50)
    market.quote("MM1", BID, ASK)

    assert trade(market, second) == purges  # 75 of 100 + 50 is half.


def test_fractions_that_add_up_to_the_percentage_do_not_exceed_it():
    market = quoting("percentage = 50")
    market.quote("MM1", BID, (3, "1.10"))
    market.quote("MM1", BID, (6, "1.10"), OTHER_CALL)

    purges = [trade(market, -1), trade(market, -1, OTHER_CALL), trade(market, 100)]

    assert purges == ["", "", ""]  # 100% less a third and a sixth.


def test_quote_trades_its_full_size_and_then_the_class_is_purged():
    market = quoting("volume = 10")
    market.quote("MM2", (5, "0.90"))

    trade(market, 80)

    assert brief(market.heard["sqf-MM1"], "underlying_symbol", "purge_reason")[1:] == [
        ("UnderlyingPurgeNotification", "XYZ", "S")
    ]
    assert market.heard["sqf-MM1"][1].message_id == SYSTEM_ID
    assert brief(market.feeds["depth"][1:], "instrument_id") == [
        ("QuoteDelete", series) for series in (CALL, PUT, OTHER_CALL)
    ]
    assert [market.book(series) for series in (CALL, PUT, ABC)] == [
        ([(5, "0.90")], []),
        ([], []),
        ([BID], [ASK]),
    ]


def test_purge_comes_before_the_next_order_of_the_same_batch():
    market = quoting("volume = 10")

    market.send("otto-A", *(market.new_order("A", "S", 11, "1.00", each) for each in (CALL, PUT)))

    assert market.fills == [Fill("MM1", 11, "1.00")]


def test_quote_that_takes_liquidity_counts_and_locks_the_rest_of_its_block():
    market = Market(configured(mm1="risk.volume = 10"))
    market.sell("A", 11, "1.00")
    quotes = tuple(requests.ShortQuote(each, 1, 20, 2, 20) for each in (CALL, PUT, ABC))

    heard = market.send("sqf-MM1", requests.SimpleQuoteBlockShort("MM1", 1, 0, quotes))

    assert [each.quote_status_code for each in heard[0].responses] == [" ", "I", " "]
    assert market.book() == ([], [])


def test_sweeps_and_other_classes_do_not_count():
    market = quoting("volume = 10")
    market.sell("B", 50, "1.05")
    market.sweep("MM1", "S", 50, "1.05")

    assert [trade(market, 10, ABC), trade(market, 10)] == ["", ""]


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize("name", ["percentage", "volume", "delta", "vega"])
@pytest.mark.parametrize(
    ("later_ms", "contracts", "purges"), [(199, 1, "S"), (200, 6, ""), (200, 7, "S"), (500, 9, "")]
)
def test_each_execution_counts_for_one_period(name, later_ms, contracts, purges, is_restored):
    market = quoting(f"{name} = 10, interval_ms = 500")
    trade(market, 6)
    market.wait(300)
    trade(market, 4, OTHER_CALL)
    if is_restored:
        restore(market)
    market.wait(later_ms)
    market.quote("MM1", BID, ASK)

    assert trade(market, contracts) == purges


@pytest.mark.parametrize("by_request", [False, True])
def test_tripped_market_maker_must_reenter_and_then_counts_from_nothing(by_request):
    market = quoting("volume = 10")
    trade(market, 11)
    restore(market)
    assert [market.quote("MM1", BID, ASK, each) for each in (CALL, ABC)] == ["I", " "]

    if by_request:
        reenter(market)
    market.quote("MM1", BID, ASK, reentry="N" if by_request else "R")

    assert [trade(market, 10), trade(market, 1)] == ["", "S"]


def test_market_makers_own_purge_resets_the_thresholds():
    market = quoting("volume = 10")
    trade(market, 10)

    market.purge("MM1", "XYZ")
    market.quote("MM1", BID, ASK, reentry="R")

    assert trade(market, 10) == ""


def test_pulling_a_quote_or_reentering_unasked_resets_nothing():
    market = quoting("volume = 10")
    trade(market, 10)

    market.quote("MM1")
    reenter(market)
    market.quote("MM1", BID, ASK, reentry="R")

    assert trade(market, 1) == "S"


def test_defaults_are_announced_at_the_start_of_the_day(market):
    notices = [m for m in market.start_of_day["sqf-MM2"] if m.TYPE == b"AJ"]

    assert [each[1:] for each in brief(notices, *PARAMETERS)] == [
        ("XYZ", 1000, 65_535, 10**9, 10**9, 10**9)
    ]


def test_market_maker_sets_its_thresholds_by_class_over_sqf():
    market = quoting("")

    heard = define(market, 30_000, 500, 10, 30, 40)
    restore(market)

    assert brief(heard, "status_code", *PARAMETERS) == [
        ("MmParameterDefinitionReply", " "),
        ("MmParameterDefinitionNotification", "XYZ", 30_000, 500, 10, 30, 40),
    ]
    assert [trade(market, 11, ABC), trade(market, 10)] == ["", ""]
    market.wait(29_999)
    assert trade(market, 1) == "S"


@pytest.mark.parametrize(
    ("values", "terms", "status"),
    [
        ((99, 1, 1, 1, 1), {}, "E"),
        ((30_001, 1, 1, 1, 1), {}, "E"),
        ((100, 0, 1, 1, 1), {}, "E"),
        ((100, 1, 0, 1, 1), {}, "E"),
        ((100, 1, 1, 0, 1), {}, "E"),
        ((100, 1, 1, 1, 0), {}, "E"),
        ((100, 1, 1, 1, 1), {"underlying": "NOPE"}, "B"),
        ((100, 1, 1, 1, 1), {"underlying": "SPY"}, "C"),
        ((100, 1, 1, 1, 1), {"kind": "O"}, "H"),
    ],
)
def test_refused_thresholds_say_why(market, values, terms, status):
    heard = define(market, *values, **terms)

    assert brief(heard, "status_code") == [("MmParameterDefinitionReply", status)]


def test_operations_change_one_threshold_in_every_class_and_leave_the_others():
    market = quoting("")
    define(market, 2000, 500, 20, 30, 40)

    market.operate("risk", member="mm1", settings={"volume": 10})

    heard = brief(market.heard["sqf-MM1"], "instrument_type", *PARAMETERS)
    assert [each[1:] for each in heard] == [
        ("S", "XYZ", 2000, 500, 10, 30, 40),
        ("C", "XYZ", 1000, 65_535, 10, 10**9, 10**9),
        ("S", "ABC", 1000, 65_535, 10, 10**9, 10**9),
        ("C", "ABC", 1000, 65_535, 10, 10**9, 10**9),
    ]
    assert trade(market, 11, ABC) == "S"


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(("later_ms", "purges"), [(4999, "SKK"), (5000, "S")])
def test_too_many_removals_in_the_period_purge_every_class(later_ms, purges, is_restored):
    market = quoting("volume = 10, max_purges = 1, purges_ms = 5000")
    trade(market, 11)
    market.quote("MM1", BID, ASK, reentry="R")
    if is_restored:
        restore(market)
    market.wait(later_ms)

    assert trade(market, 11, ABC) == purges
    assert market.book() == (([], []) if "K" in purges else ([BID], [ASK]))


def test_own_purges_are_not_removal_events():
    market = quoting("volume = 10, max_purges = 1")
    market.purge("MM1")
    market.quote("MM1", BID, ASK, reentry="R")

    assert trade(market, 11) == "S"


def test_only_staff_lift_the_market_wide_block_and_a_tripped_class_still_needs_reentry():
    market = quoting("volume = 10, max_purges = 1")
    trade(market, 11)
    market.quote("MM1", BID, ASK, reentry="R")
    trade(market, 11)
    restore(market)
    assert market.quote("MM1", BID, ASK, ABC, reentry="R") == "K"
    refused = reenter(market) + market.sweep("MM1", "B", 1, "1.00")
    assert [reply.status_code for reply in refused] == ["K", "K"]

    market.operate("reenable", member="mm1")

    assert brief(market.heard["sqf-MM1"], "underlying_symbol", "reentry_scope") == [
        ("MarketReentryNotification", symbol, "K") for symbol in ("XYZ", "ABC")
    ]
    assert [market.quote("MM1", BID, ASK, each) for each in (CALL, ABC)] == ["I", " "]
    assert trade(market, 11, ABC) == "S"


def test_market_wide_block_is_nothing_to_an_order_port():
    market = Market(configured(pmm="risk = { volume = 1, max_purges = 1 }"))
    for series in (XYZ, ABC):
        market.quote("PMM", BID, ASK, series)
        market.sell("A", 2, "1.00", series)
    assert market.quote("PMM", BID, ASK) == "K"

    market.buy("PMM", 1, "0.50", capacity="M")
    assert market.book() == ([(1, "0.50")], [])
    market.operate("reenable", member="pmm")
    assert market.heard["otto-PMM"] == []
