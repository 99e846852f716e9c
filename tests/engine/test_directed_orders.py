"""Topaz's Rule 811. Firm A directs each order, which buys."""

from decimal import Decimal

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.core.overnight import carry
from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from protocols.sqf import reports as sqf
from protocols.sqf.codes import Status
from support.auctions import PIM, start
from support.fix import order_text, replace_text
from support.market import ABC, FIX_CONFIG, XYZ, Fill, Market, brief, configured

ELECTIONS = {"pmm": "takes_directed_orders = true", "mm1": "takes_directed_orders = true"}
TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"', **ELECTIONS)
PROTOCOLS = pytest.mark.parametrize("protocol", ["otto", "sqf"])


@pytest.fixture
def market():
    return Market(TOPAZ)


def with_port_setting(config, setting, *users):
    for user in users:
        config = config.replace(f'user = "{user}"\n', f'user = "{user}"\n{setting}\n')
    return config


def respond(market, protocol, held, contracts, price):
    """As the PMM. No contracts release the order."""
    if protocol == "otto":
        market.sell("PMM", contracts, price, capacity="M", **held)
    else:
        market.sweep("PMM", "B", contracts, price, XYZ, "A", held["auction_id"])


def executions(market):
    """What the Directed Order has just been told, as contracts and price."""
    return [(int(m[32]), m[31]) for m in market.heard["fix-FA"] if 32 in m]


def announced(market):
    return [(m.auction_type, m.quantity, str(m.price)) for m in notices(market, "FIRM")]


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


# ---- (e)(1) with 723.08: a PIM at this book's best price


@PROTOCOLS
def test_pim_at_the_best_price_trades_with_others_then_the_quote_then_is_auctioned(
    market, protocol
):
    market.quote("PMM", (10, "1.00"), (5, "1.10"))
    market.sell("B", 2, "1.10")
    direct(market, 20, "1.10", to="PMM")
    respond(market, protocol, answering(market, "PMM"), 20, "1.10")
    assert market.fills == [Fill("B", 2, "1.10")]
    assert announced(market) == [("F", 18, "1.10")]
    market.sell("A", 1, "1.10", **answering(market, "FIRM"))
    assert 549 not in market.heard["fix-drop-DA"][0]  # A broadcast is no cross.

    assert after_a_second(market) == [Fill("PMM", 5, "1.10")]
    assert executions(market) == [(1, "1.10"), (5, "1.10")]
    assert announced(market) == [("P", 12, "1.10")]
    market.sell("C", 12, "1.10", **answering(market, "FIRM"))

    assert after_a_second(market)[-1] == Fill("C", 4, "1.10")
    assert executions(market) == [(8, "1.10"), (4, "1.10")]  # 40% of the 20 first.
    assert not market.core.venue.market.find_series(XYZ).off_book


@pytest.mark.parametrize(("offered", "notice"), [(4, [("P", 6, "1.10")]), (10, [])])
def test_pim_at_a_best_price_that_is_not_the_market_makers_needs_no_broadcast(
    market, offered, notice
):
    market.sell("B", offered, "1.10")
    direct(market, 10, "1.10", to="PMM")
    respond(market, "otto", answering(market, "PMM"), 10, "1.10")
    assert market.fills == [Fill("B", offered, "1.10")]
    assert announced(market) == notice
    assert (("OrderCanceled",) in brief(market.heard["otto-PMM"])) == (not notice)


def entered_at_the_best_price(market):
    """Return the ids of the order of 20 and its counter-side. The PMM guarantees 5 at 1.10."""
    market.quote("PMM", ask=(5, "1.10"))
    order = market.buy("A", 20, "1.10", capacity="C", auction_type="P", preferred_party="PMM")
    return order, market.sell("PMM", 20, "1.10", capacity="M", **answering(market, "PMM"))


def test_neither_side_may_be_cancelled_while_the_pim_is_to_come(market):
    for firm, order in zip(("A", "PMM"), entered_at_the_best_price(market), strict=True):
        market.cancel(firm, order)
        assert market.rejects(firm) == [RejectCode.AUCTION]


def test_balance_is_released_if_its_pim_can_no_longer_start(market):
    entered_at_the_best_price(market)
    market.wait(500)
    start(market, PIM, 1, "1.05")
    market.wait(500)
    assert Fill("PMM", 5, "1.10") in market.fills
    assert ("OrderCanceled",) in brief(market.heard["otto-PMM"])
    assert market.book() == ([(15, "1.10")], [])  # The Guarantee is not owed twice.


# ---- the order is the customer's, whatever becomes of the counter-side


def in_a_pim(market, protocol="otto", **tags):
    market.quote("PMM", (10, "1.00"), (7, "1.10"))
    direct(market, 10, "1.10", to="PMM", **tags)
    respond(market, protocol, answering(market, "PMM"), 10, "1.05")


@PROTOCOLS
def test_order_is_released_with_its_guarantee_when_the_counter_side_is_killed(market, protocol):
    in_a_pim(market, protocol)
    market.quote("PMM")
    market.restart()
    market.operate("kill", member="pmm")
    assert market.heard["fix-FA"] == []
    assert announced(market) == [("F", 10, "1.10")]
    assert after_a_second(market) == [Fill("PMM", 7, "1.10")]
    assert market.book() == ([(3, "1.10")], [])


def test_counter_side_may_be_improved_over_otto(market):
    direct(market, 10, "1.10", to="PMM")
    contra = market.sell("PMM", 10, "1.05", capacity="M", **answering(market, "PMM"))
    market.replace("PMM", contra, 10, "1.04")
    market.wait(1000)
    assert executions(market) == [(10, "1.04")]


def test_broadcast_goes_on_without_a_counter_side_that_is_killed(market):
    entered_at_the_best_price(market)
    market.kill("PMM")
    assert after_a_second(market) == [Fill("PMM", 5, "1.10")]
    assert market.book() == ([(15, "1.10")], [])


@PROTOCOLS
def test_counter_side_stands_when_its_connection_is_lost(protocol):
    market = Market(with_port_setting(TOPAZ, "cancel_on_disconnect = true", "PMM"))
    in_a_pim(market, protocol)
    market.disconnect(f"{protocol}-PMM")
    market.wait(1000)
    assert executions(market) == [(10, "1.05")]


@pytest.mark.parametrize(("time_in_force", "bids"), [(0, [(10, "1.10")]), (3, [])])
@pytest.mark.parametrize("is_held", [True, False])
def test_halt_books_the_order_unless_it_is_immediate(market, is_held, time_in_force, bids):
    if is_held:
        direct(market, 10, "1.10", t59=time_in_force)
    else:
        in_a_pim(market, t59=time_in_force)
    market.operate("halt", underlying="XYZ")
    assert market.book() == (bids, [])
    assert [m[39] for m in market.heard["fix-FA"]] == ([] if bids else ["4"])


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
