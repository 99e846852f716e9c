"""NOM's Chapter VI, Section 22: the kill switch and re-entry, by identifier and by kind."""

import pytest

from exchange.core.kills import list_blocks
from exchange.core.overnight import carry
from exchange.events import Blocked
from protocols.otto.codes import RejectCode
from support.market import Market, brief, configured
from support.quo import CONFIG, nom, quo, said, switch

KILL = "UDA|1770=K1|1772=1|1324=D|1671=1|1691={}|1693=59"
GROUPS = """kill_groups = [
    { name = "QTS", firms = ["PMM"], only = "quotes" },
    { name = "ORD", firms = ["PMM"], only = "orders" },
]"""
BOTH = 'kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]'
WITH_FIX = CONFIG + '\n[[ports]]\nprotocol = "fix"\nuser = "FP"\nfirms = ["PMM"]\n'
QUOTES, ORDER = [(1, "1.00"), (2, "0.99")], [(3, "0.98")]
REENTERED = [("MarketReentryNotification", "K")] * 2  # In each of its classes.


@pytest.fixture
def market():
    market = nom(config=WITH_FIX, pmm=GROUPS)
    market.quote("PMM", bid=(1, "1.00"))
    quo(market, "PMM", "B", 2, "0.99")
    market.buy("PMM", 3, "0.98", capacity="M")
    return market


@pytest.mark.parametrize(("target", "left"), [("PMM", []), ("QTS", ORDER), ("ORD", QUOTES)])
@pytest.mark.parametrize("port", ["otto-PMM", "otto-QPMM", "fix-FP"])
def test_member_chooses_quotes_or_orders_by_the_group_that_it_names(market, port, target, left):
    if port == "fix-FP":
        assert market.fix("FP", KILL.format(target))[0][1882] == "0"
    else:
        assert said(switch(market, port, "PMM", target, "A")).count("A PMM as asked") == 1

    assert market.book() == (left, [])


@pytest.mark.parametrize(
    ("only", "told", "spared"),
    [("quotes", "otto-QPMM", "otto-PMM"), ("orders", "otto-PMM", "otto-QPMM")],
)
def test_a_kill_is_announced_on_the_ports_that_it_blocks(market, only, told, spared):
    market.operate("kill", member="pmm", only=only)
    assert said(market.heard[told]) == ["A PMM", "cancel K"]
    assert market.heard[spared] == []


def test_killed_quotes_stop_sweeps_and_a_members_own_reentry(market):
    market.operate("kill", member="pmm", only="quotes")
    assert market.sweep("PMM", "S", 1, "1.10")[0].status_code == "K"
    assert said(switch(market, "otto-QPMM", "PMM", "PMM", "R")) == ["reject 139"]


def test_quotes_and_orders_are_reenabled_apart(market):
    market.operate("kill", member="pmm")

    outcome = market.operate("reenable", member="pmm", only="orders")

    assert outcome.message == "pmm may enter orders again; still blocked: PMM's quotes"
    assert said(market.heard["otto-PMM"]) == ["R PMM"]
    assert market.heard["otto-QPMM"] == market.heard["sqf-PMM"] == []
    market.restart()
    market.buy("PMM", 3, "0.98", capacity="M")
    assert market.quote("PMM", bid=(1, "1.00")) == "K"
    assert said(quo(market, "PMM", "B", 2, "0.99")) == ["reject 105"]
    assert market.book() == (ORDER, [])

    outcome = market.operate("reenable", member="pmm", identifier="QTS")

    assert outcome.message == "QTS may enter quotes again"
    assert said(market.heard["otto-QPMM"]) == ["R PMM"]
    assert brief(market.heard["sqf-PMM"], "reentry_scope") == REENTERED
    assert market.quote("PMM", bid=(1, "1.00")) == " "


def test_order_port_hears_of_no_reentry_while_its_orders_are_blocked(market):
    market.operate("kill", member="pmm")
    market.operate("reenable", member="pmm", only="quotes")
    assert market.heard["otto-PMM"] == []
    market.buy("PMM", 3, "0.98", capacity="M")
    assert said(market.heard["otto-PMM"]) == ["reject 105"]


def test_one_firm_of_a_group_is_reenabled_and_the_other_stays_blocked_overnight():
    market = nom(alpha=BOTH)
    market.fix("FA", KILL.format("BOTH"))

    market.operate("reenable", member="alpha", identifier="a2")

    assert (said(market.heard["otto-A"]), said(market.heard["otto-A2"])) == ([], ["R A2"])
    tomorrow = Market(configured(CONFIG, 'rules = "nom"'), carried=carry(market.core.venue))
    tomorrow.buy("A", 5, "1.00")
    tomorrow.buy("A2", 7, "1.00")
    assert tomorrow.book() == ([(7, "1.00")], [])


@pytest.mark.parametrize(("asked", "told"), [("true", ["R PMM"]), ("false", [])])
def test_clearing_participant_hears_of_a_reentry_for_quotes_if_it_asked(asked, told):
    market = nom(bravo=f'clearing = {{ guarantees = ["pmm"], reentry_notices = {asked} }}')
    market.operate("kill", member="pmm")
    market.operate("reenable", member="pmm", identifier="PMM", only="quotes")
    assert said(market.heard["otto-B"]) == told


def test_status_says_which_firm_is_blocked_and_from_what(market):
    market.operate("kill", member="pmm", identifier="QTS")
    market.operate("kill", member="alpha", identifier="A2")

    assert list_blocks(market.core.venue.market) == [
        Blocked("alpha", "A2", "orders"),
        Blocked("pmm", "PMM", "quotes"),
    ]


@pytest.mark.parametrize(
    ("member", "identifier", "why"),
    [("pmm", "ORD", "ORD covers only orders"), ("alpha", "A", "A has no badge, and so no quotes")],
)
def test_a_kill_that_could_take_nothing_is_refused(market, member, identifier, why):
    outcome = market.operate("kill", member=member, identifier=identifier, only="quotes")

    assert (outcome.done, outcome.message) == (False, why)
    assert market.book() == (QUOTES + ORDER, [])


def test_reentries_that_are_refused_or_needless(market):
    def answer(market, **terms):
        outcome = market.operate("reenable", member="pmm", **terms)
        return outcome.done, outcome.message

    assert answer(market, identifier="A") == (False, "A is no firm or kill group of pmm")
    assert answer(market, only="quotes") == (True, "pmm's quotes were not blocked")
    assert answer(Market(), identifier="PMM") == (
        False,
        "MRX's kill switch covers all a member's orders, and no quote",
    )


@pytest.mark.parametrize(("target", "left"), [("A", [(7, "1.00")]), ("BOTH", [])])
def test_kill_switch_takes_one_firm_or_a_group(target, left):
    market = nom(alpha=BOTH)
    market.buy("A", 5, "1.00")
    market.buy("A2", 7, "1.00")
    market.kill("B", target)
    assert market.rejects("B") == [RejectCode.INVALID_FIRM]

    market.kill("A", target)

    assert market.book() == (left, [])


def test_kill_switch_takes_quotes_or_orders():
    market = nom()
    market.quote("PMM", bid=(10, "1.00"))
    market.buy("PMM", 3, "0.99", capacity="M")

    market.operate("kill", member="pmm", identifier="PMM", only="quotes")
    market.restart()

    assert market.quote("PMM", bid=(10, "1.00"), reentry="R") == "K"
    assert market.book() == ([(3, "0.99")], [])
    market.operate("reenable", member="pmm")
    market.operate("kill", member="pmm", only="orders")
    assert market.quote("PMM", bid=(10, "1.00")) == " "
    assert market.book() == ([(10, "1.00")], [])
    assert not market.operate("kill", member="pmm", identifier="A").done
    assert not Market().operate("kill", member="pmm", only="quotes").done


def test_killed_quotes_stay_blocked_overnight():
    market = nom()
    market.operate("kill", member="pmm", only="quotes")

    tomorrow = Market(configured(CONFIG, 'rules = "nom"'), carried=carry(market.core.venue))

    assert tomorrow.quote("PMM", bid=(10, "1.00")) == "K"
