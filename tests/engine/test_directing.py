"""Topaz's Rule 811: the ways to direct an order, and the election to accept one."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.core.overnight import carry
from protocols.otto.codes import RejectCode
from support.directed import TOPAZ, direct, notices, with_port_setting
from support.fix import order_text
from support.market import FIX_CONFIG, Market


@pytest.fixture
def market():
    return Market(TOPAZ)


# ---- directing over OTTO, and by a port's default


def test_otto_directs_with_auction_type_p_and_a_preferred_party(market):
    def attempt(market, firm="CUST", **terms):
        market.buy(firm, 5, "1.05", auction_type="P", **terms)
        return market.rejects(firm)

    assert attempt(market, preferred_party="PMM") == []
    assert [m.firm_id for m in notices(market, "PMM")] == ["CUST"]
    assert attempt(market) == [RejectCode.INVALID_PREFERRED_PARTY]
    assert attempt(market, preferred_party="MM2") == [RejectCode.INVALID_PREFERRED_PARTY]
    barred = [RejectCode.PREFERENCING_NOT_ALLOWED]
    assert attempt(market, "A", preferred_party="PMM") == barred
    assert attempt(market, "PMM", capacity="C", preferred_party="MM1") == barred
    assert attempt(Market(), preferred_party="PMM") == [RejectCode.INVALID_AUCTION_ID]


def test_ports_default_directs_what_may_be_directed_and_names_nobody():
    market = Market(with_port_setting(TOPAZ, 'directed_to = "PMM"', "CUST", "FA"))

    def is_held():
        return bool(notices(market, "PMM"))

    market.buy("CUST", 1, "1.00")
    assert is_held()
    market.fix("FA", order_text("customer", t204=0))
    assert is_held()
    market.fix("FA", order_text("firm", t204=1))
    assert not is_held()
    market.fix("FA", order_text("elsewhere", t204=0, t7901="MM1DO"))
    assert not is_held()
    market.buy("CUST", 1, "1.00", preferred_party="PMM")
    assert not is_held()
    market.operate("directed", member="pmm", on=False)
    market.buy("CUST", 1, "0.50")
    assert market.book()[0][-1] == (1, "0.50")


@pytest.mark.parametrize(
    ("config", "maker", "user", "cause"),
    [
        (FIX_CONFIG, "PMM", "FA", "MRX has no Directed Orders"),
        (TOPAZ, "ZZZ", "FA", "ZZZ is no market maker's preferred_id"),
        (TOPAZ, "PMM", "CA", "only an OTTO or a FIX port"),
    ],
    ids=["rulebook", "maker", "protocol"],
)
def test_senseless_default_is_a_mistake_in_the_configuration(config, maker, user, cause):
    with pytest.raises(ConfigError, match=cause):
        parse_config(with_port_setting(config, f'directed_to = "{maker}"', user))


# ---- (b): the daily election


def test_election_lasts_through_a_restart_and_lapses_overnight(market):
    def takers(market):
        return [to for to in ("MM1", "MM2") if direct(market, 1, "1.00", to)[0][39] == "0"]

    assert market.operate("directed", member="mm1", on=False).done
    assert market.operate("directed", member="MM2").done
    market.restart()
    assert takers(market) == ["MM2"]
    market.operate("end-session")
    assert takers(Market(TOPAZ, carry(market.core.venue))) == ["MM1"]


def test_election_is_a_market_makers_and_topazs(market):
    assert "no market maker" in market.operate("directed", member="alpha").message
    assert "MRX has no Directed" in Market().operate("directed", member="pmm").message
