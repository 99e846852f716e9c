"""Topaz's Rules 701, 803, 805 and 811."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from protocols.otto import reports as otto
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Fill, Market, brief, configured

VOLUNTEERS = {f"mm{n}": f'backup_pmm = ["MM{n}"]' for n in (2, 3)}
ELECTIONS = {"pmm": "takes_directed_orders = true", "mm1": "takes_directed_orders = true"}
TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"', **VOLUNTEERS, **ELECTIONS)


@pytest.fixture
def market():
    return Market(TOPAZ)


def direct(market, quantity, price, to="MM1", **tags):
    tags = {"t204": 0, "t7901": f"{to}DO"} | tags
    return market.fix("FA", order_text(market.new_id(), 1, quantity, price, **tags))


def notices(market, firm):
    heard = market.heard[f"otto-{firm}"]
    return [m for m in heard if isinstance(m, otto.AuctionNotification) and m.auction_event != "E"]


def answering(market, firm):
    [notice] = notices(market, firm)
    return {"auction_type": notice.auction_type, "auction_id": notice.auction_id}


def after_a_second(market):
    market.restart()
    market.wait(999)
    assert market.fills == []
    market.wait(1)
    return [fill for fill in market.fills if fill.firm != "A"]


def test_appointed_market_maker_may_not_rest_an_order(market):
    market.sell("A", 5, "1.10")
    market.buy("PMM", 1, "1.00", capacity="M")
    assert len(market.rejects("PMM")) == 1
    market.buy("PMM", 1, "1.10", capacity="M", tif="I")
    assert market.fills == [Fill("A", 1, "1.10")]
    market.buy("PMM", 2, capacity="M")
    assert market.fills == [Fill("A", 2, "1.10")]
    market.buy("PMM", 1, "1.00", series=7, capacity="M")
    assert market.book(7) == ([(1, "1.00")], [])


def test_backup_has_the_small_orders_until_the_pmm_returns(market):
    for badge, size in [("PMM", 10), ("MM1", 90), ("MM2", 20), ("MM3", 21)]:
        market.quote(badge, ask=(size, "1.10"))
    market.purge("PMM")
    market.quote("MM2", ask=(50, "1.10"))  # Too late: the choice has been made.
    market.restart()
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM3", 5, "1.10")]
    market.quote("MM3")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM2", 5, "1.10")]
    market.quote("PMM", ask=(10, "1.10"), reentry="R")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("PMM", 5, "1.10")]


def test_pmm_resumes_its_role_with_a_quote_and_not_with_an_empty_one(market):
    market.quote("MM2", ask=(20, "1.10"))
    market.quote("MM3", ask=(50, "1.10"))
    market.quote("PMM")
    market.buy("A", 5, "1.10")
    assert market.fills == [Fill("MM2", 5, "1.10")]
    market.quote("PMM", bid=(10, "1.10"))  # No back-up's 60% is left: 15 and 50 share pro-rata.
    assert market.fills == [Fill("MM3", 8, "1.10"), Fill("MM2", 2, "1.10")]


@pytest.mark.parametrize("opener", ["PMM", "MM2"])
def test_only_the_pmm_or_its_backup_opens_a_series(opener):
    market = Market(configured(TOPAZ, 'opening = "process"'))
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.quote("MM1", (10, "1.00"), (10, "1.10"))
    market.wait(180_000)
    series = market.core.venue.market.find_series(XYZ)
    assert series.is_opening
    market.quote(opener, (10, "1.00"), (10, "1.10"))
    assert not series.is_opening


def test_only_a_public_customers_order_is_sent_away(market):
    market.away(ask=(10, "1.05"))
    for capacity, status in [(1, "4"), (0, "2")]:
        market.fix("FA", order_text(market.new_id(), 1, 5, "1.05", t204=capacity))
        market.wait(150)
        assert market.heard["fix-FA"][-1][39] == status


def test_directed_market_maker_alone_is_told_and_is_last_at_each_price(market):
    market.quote("PMM", ask=(50, "1.10"))
    market.sell("B", 4, "1.10")
    direct(market, 10, "1.10", to="PMM")
    assert [m.firm_id for m in notices(market, "PMM")] == ["A"]
    assert notices(market, "FIRM") == market.feeds["order"] == []

    assert after_a_second(market) == [Fill("B", 4, "1.10")]
    [broadcast] = notices(market, "FIRM")
    market.sell(
        "C", 1, "1.10", auction_type=broadcast.auction_type, auction_id=broadcast.auction_id
    )
    assert after_a_second(market) == [Fill("C", 1, "1.10"), Fill("PMM", 5, "1.10")]
    assert market.book() == ([], [(45, "1.10")])


@pytest.mark.parametrize(("limit", "rest"), [("1.10", []), ("1.15", [Fill("MM1", 3, "1.15")])])
def test_guarantee_outlives_the_quote(market, limit, rest):
    market.quote("MM1", ask=(7, "1.10"))
    direct(market, 10, limit)
    market.quote("MM1", ask=(7, "1.15"))
    assert after_a_second(market) == []
    assert after_a_second(market) == [Fill("MM1", 7, "1.10"), *rest]
    assert market.book() == (([], [(4, "1.15")]) if rest else ([(3, "1.10")], [(7, "1.15")]))


def test_without_a_guarantee_there_is_no_broadcast(market):
    market.sell("B", 2, "1.09")
    market.quote("MM1", ask=(50, "1.10"))
    market.sell("C", 3, "1.10")
    direct(market, 6, "1.10")
    assert after_a_second(market) == [
        Fill("B", 2, "1.09"),
        Fill("C", 3, "1.10"),
        Fill("MM1", 1, "1.10"),
    ]


def test_order_directed_to_the_pmm_is_broadcast_before_it_is_sent_away(market):
    market.away(ask=(10, "1.05"))
    direct(market, 5, "1.05", to="PMM")
    market.wait(1999)
    assert market.heard["fix-FA"] == []
    market.wait(1)
    assert market.heard["fix-FA"][-1][39] == "2"


@pytest.mark.parametrize("protocol", ["otto", "sqf"])
def test_directed_market_maker_starts_a_pim_by_responding(market, protocol):
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    direct(market, 10, "1.10", to="PMM")
    held = answering(market, "PMM")
    for firm, size, price in [("B", 10, "1.05"), ("PMM", 9, "1.05"), ("PMM", 10, "1.10")]:
        market.sell(firm, size, price, **held)
        assert len(market.rejects(firm)) == 1
    if protocol == "otto":
        market.sell("PMM", 10, "1.05", capacity="M", **held)
    else:
        market.sweep("PMM", "B", 10, "1.05", XYZ, "A", held["auction_id"])
    market.sell("C", 10, "1.05", **answering(market, "FIRM"))
    assert after_a_second(market)[-1] == Fill("C", 6, "1.05")
    assert [(m[32], m[39]) for m in market.heard["fix-FA"]] == [("4", "1"), ("6", "2")]
    told = brief(market.heard[f"{protocol}-PMM"], "quantity", "contracts")
    assert any(each[1:] == (4,) for each in told)


def test_directed_market_maker_waits_a_second_to_trade_with_what_rests(market):
    direct(market, 10, "1.05", to="PMM")
    market.wait(1999)
    market.sell("PMM", 1, "1.05", capacity="M", tif="I")
    assert len(market.rejects("PMM")) == 1
    market.wait(1)
    market.sell("PMM", 1, "1.05", capacity="M", tif="I")
    assert market.fills == [Fill("A", 1, "1.05")]


def test_held_order_may_be_cancelled_and_rests_in_a_halt(market):
    market.fix("FA", order_text("X", t204=0, t7901="MM1DO"))
    assert (
        market.fix(
            "FA",
            order_text(
                "Y", msg_type="F", t41="X", t21=None, t40=None, t44=None, t77=None, t204=None
            ),
        )[-1][39]
        == "4"
    )
    direct(market, 3, "1.05")
    market.operate("halt", underlying="XYZ")
    market.wait(1000)
    assert market.book() == ([(3, "1.05")], [])


def test_directed_orders_that_are_refused(market):
    assert "does not take Directed" in direct(market, 1, "1.00", to="MM2")[0][58]
    assert "Public Customer's" in direct(market, 1, "1.00", t204=1)[0][58]
    assert direct(Market(FIX_CONFIG), 1, "1.00")[0][39] == "8"


def test_other_rulebooks_refuse_the_elections():
    for members, cause in [(VOLUNTEERS, "no Back-Up"), (ELECTIONS, "no Directed Orders")]:
        with pytest.raises(ConfigError, match=cause):
            parse_config(configured(FIX_CONFIG, **members))
