"""SQF's ActiveQP: a count of contracts that takes the place of the thresholds."""

import msgspec
import pytest

from exchange.core import state
from protocols.sqf import requests
from support.market import ABC, XYZ, XYZ_PUT, Market, brief, configured

BID, ASK = (500, "1.00"), (500, "1.10")


@pytest.fixture
def market():
    market = Market(configured(mm1='active_qp = ["MM1"]\nrisk.volume = 1'))
    for series in (XYZ, XYZ_PUT, ABC):
        market.quote("MM1", BID, ASK, series)
    return market


def hit(market, contracts, series=XYZ):
    """Return the reasons of the purges that it causes."""
    market.sell("A", contracts, "1.00", series)
    return "".join(getattr(m, "purge_reason", "") for m in market.heard["sqf-MM1"])


def set_limit(market, limit, underlying="XYZ"):
    return market.send("sqf-MM1", requests.ActiveQpSetLimitRequest("MM1", 5, underlying, limit))


def replenish(market, contracts):
    """Return the reply's status, counter and limit."""
    request = requests.ActiveQpReplenishmentRequest("MM1", 6, "XYZ", contracts)
    reply = market.send("sqf-MM1", request)[0]
    assert reply.requested_replenishment_value == contracts
    return reply.status_code, reply.active_counter_value, reply.set_contract_limit


def test_day_begins_with_the_default_limit_and_no_thresholds(market):
    notices = [m for m in market.start_of_day["sqf-MM1"] if m.TYPE in (b"AJ", b"AK")]

    assert brief(notices, "underlying_symbol", "set_contract_limit") == [
        ("ActiveQpParameterNotification", symbol, 100) for symbol in ("XYZ", "ABC")
    ]


def test_counter_has_no_window_and_purges_its_class_above_the_limit(market):
    assert [hit(market, 60), hit(market, 100, ABC)] == ["", ""]
    market.wait(60_000)

    assert [hit(market, 40, XYZ_PUT), hit(market, 1)] == ["", "S"]
    assert (market.book(XYZ_PUT), market.book(ABC)) == (([], []), ([(400, "1.00")], [ASK]))


def test_replenishing_takes_contracts_off_the_counter_down_to_zero(market):
    hit(market, 90)

    assert replenish(market, 30) == (" ", 60, 100)
    assert hit(market, 40) == ""
    assert replenish(market, 999) == (" ", 0, 100)
    assert len(market.heard["sqf-MM1"]) == 1


@pytest.mark.parametrize("counter", [7, 101])
def test_only_a_full_replenishment_reenters_after_any_purge(market, counter):
    if not hit(market, counter):
        market.purge("MM1", "XYZ")

    assert [market.quote("MM1", BID, ASK, reentry=each) for each in "NR"] == ["L", "L"]
    assert (
        market.send("sqf-MM1", requests.MarketReentryRequest("MM1", 1, "XYZ"))[0].status_code == "L"
    )
    assert replenish(market, 5) == ("L", counter, 100)
    assert replenish(market, 0) == (" ", 0, 100)
    assert brief(market.heard["sqf-MM1"][1:], "reentry_scope", "message_id") == [
        ("MarketReentryNotification", "N", 6)
    ]
    assert market.quote("MM1", BID, ASK) == " "


def test_limit_and_counter_survive_a_restart(market):
    assert brief(set_limit(market, 20), "status_code", "set_value", "set_contract_limit") == [
        ("ActiveQpSetLimitReply", " ", 20),
        ("ActiveQpParameterNotification", 20),
    ]
    hit(market, 15)

    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))

    assert [hit(market, 5), hit(market, 1)] == ["", "S"]


@pytest.mark.parametrize(
    ("limit", "underlying", "status"),
    [(10, "XYZ", " "), (9, "XYZ", "M"), (0, "XYZ", "E"), (50, "NOPE", "B"), (50, "SPY", "C")],
)
def test_limit_is_at_least_the_counter_and_names_an_appointment(market, limit, underlying, status):
    hit(market, 10)

    assert set_limit(market, limit, underlying)[0].status_code == status
    assert replenish(market, 1) == (" ", 9, limit if status == " " else 100)


def test_active_qp_badge_cannot_set_thresholds(market):
    request = requests.MmParameterDefinitionRequest("MM1", 2, "S", "XYZ", 1000, 1, 1, 1, 1)

    assert brief(market.send("sqf-MM1", request), "status_code") == [
        ("MmParameterDefinitionReply", "C")
    ]


def test_active_qp_purges_count_towards_the_market_wide_parameter(market):
    market.operate("risk", member="mm1", settings={"max_purges": 1})

    assert [hit(market, 101), hit(market, 101, ABC)] == ["S", "SKK"]
    assert replenish(market, 0) == ("K", 101, 100)
