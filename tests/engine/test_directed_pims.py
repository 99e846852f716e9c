"""Topaz's Rule 811: a Directed Order in a PIM. Firm A directs each order, which buys."""

import pytest

from protocols.otto.codes import RejectCode
from support.auctions import PIM, start
from support.directed import (
    PROTOCOLS,
    TOPAZ,
    after_a_second,
    announced,
    answering,
    direct,
    executions,
    respond,
    with_port_setting,
)
from support.market import XYZ, Fill, Market, brief


@pytest.fixture
def market():
    return Market(TOPAZ)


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
