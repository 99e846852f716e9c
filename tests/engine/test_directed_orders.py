"""Topaz's Rule 811: the hold, the release and the Guarantee. Firm A directs an order to buy."""

from decimal import Decimal

import pytest

from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from protocols.sqf import reports as sqf
from protocols.sqf.codes import Status
from support.directed import (
    PROTOCOLS,
    TOPAZ,
    after_a_second,
    announced,
    answering,
    direct,
    executions,
    notices,
    respond,
)
from support.fix import order_text, replace_text
from support.market import ABC, FIX_CONFIG, XYZ, Fill, Market, brief


@pytest.fixture
def market():
    return Market(TOPAZ)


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
    for firm, size, price in [("B", 10, "1.05"), ("PMM", 9, "1.05"), ("PMM", 10, "1.00")]:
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


# ---- (c)(3): release


@PROTOCOLS
def test_response_for_no_contracts_releases_the_order_at_once(market, protocol):
    market.sell("B", 4, "1.10")
    direct(market, 10, "1.10", to="PMM")
    respond(market, protocol, answering(market, "PMM"), 0, "0")
    assert executions(market) == [(4, "1.10")]
    assert market.book() == ([(6, "1.10")], [])
    replies = {"otto": ["OrderAccepted", "OrderCanceled"], "sqf": ["MsarAccept"]}[protocol]
    heard = [name for (name,) in brief(market.heard[f"{protocol}-PMM"])]
    assert heard == [*replies, "AuctionNotification"]
    assert [m[57] for m in market.heard["fix-drop-DA"]] == ["A"]  # A release is no order.
    market.wait(1000)  # The hold's own timer finds nothing to do.
    assert not market.heard


def test_only_its_market_maker_releases_an_order_and_only_while_it_is_held(market):
    market.quote("PMM", ask=(10, "1.10"))
    direct(market, 10, "1.10", to="PMM")
    held = answering(market, "PMM")
    market.sell("B", 0, "0", **held)
    assert market.rejects("B") == [RejectCode.INVALID_AUCTION_ID]
    market.sweep("MM1", "B", 0, "0", XYZ, "A", held["auction_id"])
    assert announced(market) == []
    market.wait(1000)
    respond(market, "otto", answering(market, "FIRM"), 0, "0")
    assert market.rejects("PMM") == [RejectCode.INVALID_QUANTITY]
    respond(market, "otto", held, 0, "0")
    assert market.rejects("PMM") == [RejectCode.TOO_LATE_TO_ACT]


def test_wait_runs_from_an_early_release_whatever_the_market_maker_then_elects(market):
    direct(market, 10, "1.05", to="PMM")
    held = answering(market, "PMM")
    market.wait(300)
    respond(market, "sqf", held, 0, "0")
    market.operate("directed", member="pmm", on=False)
    market.restart()
    market.wait(999)
    market.sell("PMM", 1, "1.05", capacity="M", tif="I")
    assert market.rejects("PMM") == [RejectCode.NOT_PERMITTED]
    market.wait(1)
    market.sell("PMM", 1, "1.05", capacity="M", tif="I")
    assert market.fills == [Fill("A", 1, "1.05")]


def test_wait_covers_an_order_that_rests_at_a_hidden_price():
    market = Market(TOPAZ.replace('"standard"', '"standard"\npenny_orders = true'))
    market.buy("A", 5, "1.03", series=ABC, capacity="C", auction_type="P", preferred_party="MM1")
    market.wait(1000)
    assert market.sweep("MM1", "B", 5, "1.03", ABC)[0].status_code == Status.NOT_PERMITTED


@pytest.mark.parametrize(("limit", "guarantee"), [("1.10", "1.10"), ("1.09", "0")])
def test_notice_of_a_hold_has_its_size_and_the_guarantee_as_best_response(market, limit, guarantee):
    market.quote("PMM", ask=(7, "1.10"))
    direct(market, 10, limit, to="PMM")
    for protocol in ("otto", "sqf"):
        [notice] = market.heard[f"{protocol}-PMM"]
        assert (notice.best_response_size, notice.best_response_price) == (10, Decimal(guarantee))


# ---- (e)(1): Rule 713 holds for everyone else


def test_pmm_has_its_entitlement_at_the_prices_after_a_broadcast(market):
    market.quote("MM1", ask=(2, "1.10"))
    market.quote("PMM", ask=(10, "1.11"))
    market.sell("B", 30, "1.11")
    direct(market, 12, "1.11")
    market.wait(1000)
    assert after_a_second(market) == [
        Fill("MM1", 2, "1.10"),
        Fill("PMM", 6, "1.11"),  # 60% of the 10 left.
        Fill("B", 4, "1.11"),
    ]


def test_split_price_priority_holds_against_a_directed_order(market):
    market.sell("B", 3, "1.10")
    market.sell("C", 30, "1.11")
    market.sell("B", 3, "1.11")
    direct(market, 6, "1.11")
    assert after_a_second(market) == [Fill("B", 3, "1.10"), Fill("B", 3, "1.11")]


def test_all_or_none_order_trades_ahead_of_the_market_maker(market):
    market.quote("MM1", ask=(10, "1.10"))
    market.sell("B", 4, "1.10", min_qty=4)
    direct(market, 4, "1.10")
    assert after_a_second(market) == [Fill("B", 4, "1.10")]


def test_replacement_of_a_released_order_is_an_ordinary_order(market):
    market.quote("MM1", ask=(10, "1.10"))
    market.fix("FA", order_text("X", 1, 5, "1.05", t204=0, t7901="MM1DO"))
    market.wait(1000)
    market.operate("directed", member="mm1", on=False)
    market.fix("FA", replace_text("X", "Y", 1, 5, "1.10", t204=0))
    assert market.fills == [Fill("MM1", 5, "1.10")]


def test_response_and_guarantee_have_liquidity_34_and_cti_flags_the_order(market):
    market.quote("PMM", ask=(7, "1.10"))
    direct(market, 10, "1.10", to="PMM")
    market.quote("PMM", ask=(2, "1.10"))
    market.wait(1000)
    market.sell("A", 3, "1.10", **answering(market, "FIRM"))
    market.wait(1000)
    assert [m.liquidity_ind for m in market.heard["otto-A"] if type(m) is otto.OrderExecuted] == [
        34
    ]
    quoted = [m for m in market.heard["sqf-PMM"] if type(m) is sqf.SimpleQuoteExecutionNotification]
    assert sorted((m.contracts, m.liquidity_indicator) for m in quoted) == [(2, 1), (5, 34)]
    cleared = [(m.liquidity, m.order_indicators) for m in market.heard["cti-CA"]]
    assert sorted(cleared) == [(1, 0), *[(8, 0x0800)] * 3, (34, 0), (34, 0)]
