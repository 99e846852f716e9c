"""GEMX's Rule 714: limits that count a member's activity on the sister exchange too."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.core.overnight import carry
from protocols.otto.codes import RejectCode
from protocols.sqf.codes import Status
from support.market import ABC, Market, configured

BLOCKED = [RejectCode.KILL_SWITCH_IN_EFFECT]


def gemx(**members):
    return Market(configured(venue='rules = "gemx"', **members))


def test_orders_on_both_exchanges_count_together():
    market = gemx(alpha="risk = { max_orders = 5, max_contracts = 90, sister_rates = true }")
    market.buy("A", 1, "1.00")

    outcome = market.operate("sister", member="alpha", orders=4, contracts=7)
    assert outcome.message == "alpha, with ISE: orders are at 5 of 5, contracts at 7 of 90"
    market.restart()

    market.buy("A", 1, "1.00")  # The sixth is taken, and exceeds the limit.
    assert market.rejects("A") == []
    market.buy("A", 1, "1.00")
    assert market.rejects("A") == BLOCKED


@pytest.mark.parametrize(("cancels", "bids"), [("true", []), ("false", [(1, "1.00")])])
def test_report_that_exceeds_a_limit_blocks_and_may_cancel(cancels, bids):
    market = gemx(
        alpha=f"risk = {{ max_contracts = 90, sister_rates = true, cancel_on_breach = {cancels} }}"
    )
    market.buy("A", 1, "1.00")

    assert market.operate("sister", member="A", contracts=91).message.endswith(
        "it is blocked; ISE is to reject its orders"
    )

    market.buy("A", 1, "1.00")
    assert (market.rejects("A"), market.book()) == (BLOCKED, (bids, []))


@pytest.mark.parametrize(("ms", "rejects"), [(999, BLOCKED), (1000, [])])
def test_reported_contracts_leave_the_window_as_any_do(ms, rejects):
    market = gemx(alpha="risk = { max_contracts = 90, sister_rates = true }")
    market.operate("sister", member="alpha", contracts=90)
    market.wait(ms)
    market.sell("B", 1, "1.00")
    market.buy("A", 1, "1.00")

    market.buy("A", 1, "1.00")

    assert market.rejects("A") == rejects


def test_report_counts_for_the_group_of_the_firm_that_it_names():
    market = gemx(alpha='risk_groups = [{ firms = ["A"], max_orders = 5, sister_rates = true }]')

    market.operate("sister", member="alpha", orders=6)
    market.buy("A", 1, "1.00")
    assert market.rejects("A") == []

    market.operate("sister", member="A", orders=5)
    market.buy("A", 1, "1.00")
    assert market.rejects("A") == BLOCKED


def test_purges_on_both_exchanges_count_together():
    market = gemx()
    settings = {"max_purges": 2, "volume": 1, "sister_purges": True}
    assert market.operate("risk", member="PMM", settings=settings).done
    market.quote("PMM", ask=(5, "1.00"))
    market.buy("A", 2, "1.00")  # One removal here.

    market.operate("sister", member="PMM", purges=1)
    assert market.quote("PMM", ask=(5, "1.00"), series=ABC) == Status.OK

    outcome = market.operate("sister", member="PMM", purges=1)
    assert outcome.message.endswith("at 3 of 2, and it may not quote; ISE is to remove its quotes")
    assert market.book(ABC) == ([], [])
    assert market.quote("PMM", ask=(5, "1.00"), series=ABC) == Status.KILL_SWITCH_REENTRY_NEEDED


def test_only_what_the_member_has_chosen_is_counted():
    market = gemx()
    market.operate("risk", member="PMM", settings={"max_orders": 1, "max_purges": 1})

    outcome = market.operate("sister", member="PMM", orders=9, purges=9)

    assert outcome.message.partition(": ")[2] == (
        "orders and contracts are not counted, since sister_rates is off;"
        " purges are not counted, since sister_purges is off"
    )
    assert not market.core.venue.market.firms["PMM"].member.is_blocked


def test_report_that_makes_no_sense_is_refused():
    market = gemx(alpha='risk_groups = [{ firms = ["A", "A2"] }]')

    outcomes = [
        market.operate("sister", member="alpha", **counts) for counts in ({}, {"purges": 1})
    ]

    assert [(each.done, each.message) for each in outcomes] == [
        (False, "each firm of alpha is in a risk group: name one of them"),
        (False, "alpha is no market maker, so it has no quotes to be purged"),
    ]


def test_mrx_has_no_sister_exchange():
    market, cause = Market(), "MRX's limits span no sister exchange"

    assert market.operate("sister", member="alpha", orders=1).message == cause
    assert market.operate("risk", member="alpha", settings={"sister_rates": True}).message == cause
    assert "sister_rates" not in market.operate("console-risk", member="alpha").details["risk"]
    with pytest.raises(ConfigError, match=cause):
        parse_config(configured(alpha="risk = { sister_rates = true }"))


def duties(market, member, **counts):
    details = market.operate("sister", member=member, **counts).details
    return [duty for duty, is_due in details.items() if is_due]


@pytest.mark.parametrize(
    ("choices", "due"),
    [
        ("cancel_on_breach = true", []),
        ("sister_rates = true, cancel_on_breach = true", ["reject_orders"]),
        (
            "sister_rates = true, cancel_on_breach = true, sister_cancels = true",
            ["reject_orders", "cancel_orders"],
        ),
    ],
)
def test_member_chooses_what_a_breach_here_does_on_the_sister_exchange(choices, due):
    market = gemx(alpha=f"risk = {{ max_orders = 1, {choices} }}")
    market.buy("A", 1, "1.00")
    assert duties(market, "alpha") == []

    market.buy("A", 1, "1.00")

    assert (duties(market, "alpha"), market.book()) == (due, ([], []))


def test_block_of_the_sister_exchange_lasts_until_staff_lift_it():
    config = configured(
        venue='rules = "gemx"', alpha="risk = { max_orders = 1, sister_rates = true }"
    )
    market = Market(config)
    market.operate("sister", member="alpha", orders=2)
    market.wait(5000)
    market.restart()
    market.operate("end-session")

    tomorrow = Market(config, carry(market.core.venue))
    assert duties(tomorrow, "alpha") == ["reject_orders"]
    tomorrow.operate("reenable", member="alpha")
    assert duties(tomorrow, "alpha") == []


def test_kill_switch_does_not_reach_the_sister_exchange():
    market = gemx(alpha="risk = { max_orders = 5, sister_rates = true }")
    market.kill("A")

    assert duties(market, "alpha", orders=5) == []
    assert duties(market, "alpha", orders=1) == ["reject_orders"]


def test_asking_blocks_nobody_even_under_a_limit_that_was_lowered():
    market = gemx(pmm="risk = { sister_rates = true, sister_purges = true }")
    market.operate("sister", member="PMM", orders=3, purges=3)
    market.operate("risk", member="PMM", settings={"max_orders": 2, "max_purges": 2})

    assert market.operate("sister", member="PMM").message == (
        "pmm, with ISE: orders are at 3 of 2, contracts at 0 of 1000000000; purges are at 3 of 2"
    )


def test_cancelling_on_the_sister_exchange_needs_the_other_choices():
    with pytest.raises(ConfigError, match=r"risk_groups\[0\].sister_cancels: it needs sister_"):
        gemx(alpha='risk_groups = [{ firms = ["A"], sister_rates = true, sister_cancels = true }]')
