"""GEMX's Rule 714 with partitions: XYZ is in the first, and ABC in the second."""

from random import Random

import pytest

from exchange.partitions.router import LinkState
from protocols.otto.codes import RejectCode
from protocols.sqf.codes import Status
from support.market import ABC, FIX_CONFIG, XYZ, brief, configured
from support.partitions import PartitionedMarket

BLOCKED = [RejectCode.KILL_SWITCH_IN_EFFECT]


def gemx(rng=None, **members):
    return PartitionedMarket(configured(FIX_CONFIG, 'rules = "gemx"', **members), rng=rng)


def answers_in_each(market, firm):
    answers = []
    for series in (XYZ, ABC):
        market.buy(firm, 1, "0.50", series)
        answers.append(market.rejects(firm))
    return answers


@pytest.mark.parametrize("seed", range(3))
def test_report_counts_once_for_a_group_that_trades_in_both_partitions(seed):
    group = 'firms = ["A"], max_contracts = 20, sister_rates = true, cancel_on_breach = true'
    market = gemx(Random(seed), alpha=f"risk_groups = [{{ {group} }}]")
    for series in (XYZ, ABC):
        market.sell("B", 4, "1.00", series)
        market.buy("A", 5, "1.00", series)

    outcome = market.operate("sister", member="A", contracts=12)
    assert outcome.message.endswith("contracts at 20 of 20")  # 4 + 4 + 12.

    assert market.operate("sister", member="A", contracts=1).details["reject_orders"]
    told = [name for (name,) in brief(market.heard["otto-A"])]
    assert sorted(told) == ["MemberKillSwitchNotification", "OrderCanceled", "OrderCanceled"]
    assert answers_in_each(market, "A") == [BLOCKED, BLOCKED]
    assert not market.operate("sister", member="A2").details["reject_orders"]

    market.operate("reenable", member="alpha")
    assert answers_in_each(market, "A") == [[], []]


def hear_late(market, act):
    """The second partition learns of `act` 600 ms late, and so still counts it 500 ms later."""
    market.run(market.core.link_record(1, LinkState.DOWN))
    act()
    market.wait(600)
    market.run(market.core.link_record(1, LinkState.UP))
    market.wait(500)


def test_report_that_exceeds_a_rate_in_one_partition_blocks_in_all():
    market = gemx(alpha="risk = { max_orders = 5, sister_rates = true }")
    hear_late(market, lambda: market.buy("A", 1, "1.00", XYZ))

    outcome = market.operate("sister", member="alpha", orders=5)

    assert "partition 0: alpha, with ISE: orders are at 5 of 5" in outcome.message
    assert "partition 1: alpha, with ISE: orders are at 6 of 5" in outcome.message
    assert outcome.details["reject_orders"]
    assert answers_in_each(market, "A") == [BLOCKED, BLOCKED]


def test_report_that_exceeds_the_purges_in_one_partition_takes_the_quotes_in_all():
    market = gemx(pmm="risk = { volume = 1, max_purges = 2, sister_purges = true }")

    def trip():
        market.connections["sqf-PMM"] = market.connect("sqf-PMM")
        market.quote("PMM", bid=(5, "1.00"))
        market.sell("A", 2, "1.00")

    hear_late(market, trip)
    assert market.quote("PMM", bid=(5, "1.00"), reentry="R") == Status.OK

    assert market.operate("sister", member="PMM", purges=2).details["remove_quotes"]

    assert market.book() == ([], [])
    assert market.quote("PMM", bid=(5, "1.00"), reentry="R") == Status.KILL_SWITCH_REENTRY_NEEDED
