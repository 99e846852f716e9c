"""Rule 707: restricted OCC numbers. Rule 711(c)(2): the Clearing Member's notice."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.core.overnight import carry
from support.fix import order_text, replace_text, shown
from support.market import FIX_CONFIG, Market, brief, configured
from support.trades import allocation_text, modify, split, standing


def config(more="", charlie="numbers = [203, 900, 901], restricted = [900]"):
    return configured(FIX_CONFIG, charlie=f"clearing = {{ {charlie}{more} }}")


def cleared_through(market, occ, firm="A"):
    market.sell(firm, 1, "1.10", occ_account=occ)
    market.buy("B", 1, "1.10")
    return market.heard[f"otto-{firm}"][-1].occ_account


@pytest.mark.parametrize(
    ("more", "firm", "occ", "used"),
    [
        ("", "A", 901, 901),
        ("", "A", 555, 555),
        ("", "A", 900, 201),
        ("", "C", 900, 900),
        (', authorized = ["alpha"]', "A2", 900, 900),
        (', authorized = ["alpha"]', "FIRM", 900, 205),
        (', guarantees = ["alpha"]', "A", 900, 900),
    ],
)
def test_restricted_number_gives_way_to_the_default_unless_authorized(more, firm, occ, used):
    assert cleared_through(Market(config(more)), occ, firm) == used


def test_no_report_repeats_a_number_that_was_not_allowed():
    market = Market(config())
    heard = market.fix("FA", order_text("X", 2, 10, "1.10", t76=900, t439=77))
    heard += market.fix("FA", replace_text("X", "Y", 2, 9, "1.10", t76=900, t439=77))
    market.buy("B", 1, "1.10")
    heard += market.heard["fix-FA"] + market.heard["fix-drop-DA"]

    assert shown(heard, 76, 439) == ["8|76=201|439=77"] * 4
    assert market.heard["cti-CA"][0].give_up_occ_clearing_number == 201


def test_allocation_cannot_reach_a_restricted_number_either():
    market = Market(config())
    market.sell("A", 10, "1.10", cl_ord_id="SALE")
    market.buy("B", 10, "1.10")
    assert modify(market, split(10, 901))[-1].occ_account == 901
    assert modify(market, split(10, 900), match_id=4)[-1].occ_account == 201

    market.fix("FA", order_text("FIX", 2, 10, "1.10"))
    market.buy("B", 10, "1.10")
    heard = market.fix("FA", allocation_text("80=10|76=900", order="FIX", execution=7))
    assert shown(heard[-1:], 20, 76) == ["8|20=0|76=201"]


def test_authorization_changes_during_the_day_and_lasts():
    market = Market(config())
    assert market.operate("give-up", occ=900, member="alpha").done
    market.restart()
    assert cleared_through(market, 900) == 900
    market.operate("end-session")
    market = Market(config(), carry(market.core.venue))
    assert cleared_through(market, 900) == 900

    market.fix("FA", order_text("OPEN", 2, 1, "1.10", t76=900))
    assert market.operate("give-up", occ=900, member="A", on=False).done
    market.restart()
    market.buy("B", 1, "1.10")
    assert shown(market.heard["fix-FA"], 76) == ["8|76=201"]
    assert [each.seller.occ for each in standing(market)] == [900, 201]


def test_authorization_that_makes_no_sense_is_refused():
    market = Market(config(', guarantees = ["alpha"]'))
    for occ, member, cause in [
        (901, "bravo", "901 is not restricted"),
        (900, "nobody", "there is no member"),
        (900, "alpha", "Letter of Guarantee"),
    ]:
        outcome = market.operate("give-up", occ=occ, member=member, on=False)
        assert not outcome.done
        assert cause in outcome.message


@pytest.mark.parametrize(
    ("clearing", "complaint"),
    [
        ("restricted = [900]", "900 is not one of this member's numbers"),
        ('authorized = ["zulu"]', "there is no member zulu"),
        ("numbers = [900, 900]", "900 appears 2 times"),
        ("numbers = [201], restricted = [201]", "charlie has restricted 201: add alpha"),
    ],
)
def test_mistakes_in_clearing_settings_are_named(clearing, complaint):
    with pytest.raises(ConfigError, match=complaint):
        parse_config(config(charlie=clearing))


@pytest.mark.parametrize(
    ("clearing", "is_told"),
    [
        ('guarantees = ["bravo"], reentry_notices = true', True),
        ("numbers = [202], reentry_notices = true", True),
        ('guarantees = ["bravo"]', False),
        ('authorized = ["bravo"], reentry_notices = true', False),
    ],
)
def test_clearing_member_hears_of_a_reentry_if_it_asked_to(clearing, is_told):
    market = Market(config(charlie=clearing))
    market.kill("B")
    assert "otto-C" not in market.heard
    market.operate("reenable", member="bravo")
    notice = [("MemberKillSwitchNotification", "B", "R")]
    assert brief(market.heard["otto-B"], "target_firm_id", "kill_action") == notice
    assert brief(market.heard["otto-C"], "target_firm_id", "kill_action") == notice * is_told
