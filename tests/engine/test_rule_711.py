"""The kill switch, and what a loss of communication removes."""

from decimal import Decimal

import pytest

from exchange.commands import Command, Gateway, Kind
from protocols.sqf.requests import SimpleMsarRequest
from support.market import ABC, brief

BID, ASK = (10, "1.00"), (10, "1.10")
KILL_FIELDS = ("firm_id", "target_firm_id", "kill_action", "cancel_reason")


def test_kill_switch_cancels_every_order_of_the_member_and_no_other(market):
    market.buy("A", 1, "0.90")
    market.buy("A2", 2, "0.80", ABC)
    market.buy("B", 3, "0.70")

    heard = market.kill("A")

    assert brief(heard, *KILL_FIELDS) == [
        ("MemberKillSwitchNotification", "A", "A", "A"),
        ("OrderCanceled", "A", "K"),
    ]
    assert brief(market.heard["otto-A2"], *KILL_FIELDS) == [
        ("MemberKillSwitchNotification", "A", "A2", "A"),
        ("OrderCanceled", "A2", "K"),
    ]
    assert market.heard["otto-B"] == []
    assert (market.book(), market.book(ABC)) == (([(3, "0.70")], []), ([], []))


def test_member_stays_blocked_until_staff_reenable_it(market):
    order = market.buy("A2", 1, "0.90")
    market.kill("A")

    market.buy("A2", 1, "0.90")
    assert market.rejects("A2") == [105]
    market.replace("A2", order, 1, "0.90")
    assert market.rejects("A2") == [105]
    market.cancel("A2", order)
    assert market.rejects("A2") == [108]  # Taken, though there is nothing left to cancel.
    market.kill("A", kill_action="R")
    assert market.rejects("A") == [40]

    assert market.operate("reenable", member="alpha").done
    for firm in ("A", "A2"):
        assert brief(market.heard[f"otto-{firm}"], *KILL_FIELDS) == [
            ("MemberKillSwitchNotification", "", firm, "R")
        ]
    market.buy("A2", 1, "0.90")
    assert market.book() == ([(1, "0.90")], [])


@pytest.mark.parametrize("target", ["B", "NOPE"])
def test_nobody_can_pull_another_members_kill_switch(market, target):
    market.buy("B", 3, "0.70")

    market.kill("A", target)

    assert market.rejects("A") == [10]
    assert market.book() == ([(3, "0.70")], [])


def test_kill_switch_blocks_sweeps_and_leaves_quotes(market):
    market.quote("PMM", BID, ASK)

    market.operate("kill", member="PMM")

    assert market.book() == ([BID], [ASK])
    assert market.quote("PMM", BID, (5, "1.20")) == " "
    assert brief(market.sweep("PMM", "B", 1, "0.50"), "status_code") == [("MsarReject", "K")]
    market.operate("reenable", member="pmm")
    assert (
        brief(market.heard["sqf-PMM"], "reentry_scope") == [("MarketReentryNotification", "K")] * 2
    )


def test_lost_sqf_connection_purges_the_badge_on_every_login_and_nobody_else(market):
    market.quote("PMM", BID, ASK, port="sqf-PMMB")
    market.quote("PMM", BID, ASK, ABC)
    market.quote("MM1", (1, "0.90"))
    market.buy("PMM", 2, "0.80")

    market.disconnect("sqf-PMM")

    assert (market.book(), market.book(ABC)) == (([(1, "0.90"), (2, "0.80")], []), ([], []))
    assert brief(market.heard["sqf-PMMB"], "underlying_symbol", "purge_reason", "message_id") == [
        ("UnderlyingPurgeNotification", symbol, "P", 0x2020202020202020)
        for symbol in ("XYZ", "ABC")
    ]
    assert market.quote("PMM", BID, ASK, port="sqf-PMMB") == " "


def test_losing_the_purge_port_purges_nothing(market):
    market.quote("PMM", BID, ASK)

    market.disconnect("sqf_purge-PMM")

    assert market.book() == ([BID], [ASK])


def test_lost_otto_connection_cancels_that_ports_orders_if_so_elected(market):
    market.buy("A", 1, "0.90")
    market.buy("A2", 2, "0.80")
    market.disconnect("otto-A")
    assert market.book() == ([(1, "0.90"), (2, "0.80")], [])

    market.disconnect("otto-A2")

    assert brief(market.heard["otto-A2"], "cancel_reason") == [("OrderCanceled", "C")]
    assert market.book() == ([(1, "0.90")], [])


def test_lost_connection_takes_only_its_own_orders_when_a_login_has_two(market):
    first = market.connections["otto-A2"]
    market.buy("A2", 1, "0.90")
    market.connections["otto-A2"] = market.connect("otto-A2")
    market.buy("A2", 2, "0.80")

    market.disconnect("otto-A2", first)
    assert market.book() == ([(2, "0.80")], [])
    market.disconnect("otto-A2")
    assert market.book() == ([], [])


@pytest.mark.parametrize(("kind", "payload"), [(Kind.GATEWAY_LOST, b""), (Kind.GATEWAY_UP, b"new")])
def test_losing_a_gateway_loses_its_clients_only(market, kind, payload):
    market.quote("PMM", BID, ASK)
    market.buy("A2", 2, "0.80")

    market.run(Command(kind, Gateway.SQF, payload=payload))

    assert market.book() == ([(2, "0.80")], [])


def test_command_sent_twice_runs_once(market):
    market.buy("A", 10, "1.00")
    sweep = SimpleMsarRequest("MM1", 1, 1, "M", 0, Decimal(1), "B", 1)
    command = market.request("sqf-MM1", sweep)._replace(number=1)

    market.run(command, command)
    market.run(command)

    assert market.book() == ([(9, "1.00")], [])
