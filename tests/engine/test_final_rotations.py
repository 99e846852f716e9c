"""Topaz's Rule 701(c): the rotation after the close."""

import pytest

from exchange.core.overnight import carry
from protocols.feeds import common
from protocols.otto import reports as otto
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, XYZ, Market, configured
from support.opening import prints, state
from support.rotations import EXPIRING, LATE, MINUTE, call, heard, refusal, rotate, topaz


@pytest.fixture
def market():
    """The PMM is 10 up at 1.00 and 1.10, in continuous trading."""
    market = topaz()
    call(market)
    return market


def test_final_rotation_follows_the_close_with_the_days_orders():
    market = topaz(LATE)
    call(market)
    market.buy("A", 8, "1.05")
    rotate(market, final=True)
    market.restart()
    market.wait(10 * MINUTE - 1)
    assert state(market) == "T"
    market.wait(1)
    assert (state(market), state(market, ABC)) == ("R", "X")
    market.sell("B", 5, "1.05")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.05")])
    assert len(heard(market, "otto-A", otto.OrderCanceled)) == 1
    assert market.book() == ([], [])


def test_minimum_that_the_final_rotation_meets_leaves_a_regular_order_overnight():
    market = topaz(LATE)
    rotate(market, final=True)
    market.wait(10 * MINUTE)
    market.fix("FA", order_text("MIN", 1, 8, "1.05", t110=5, t59=1))
    market.sell("B", 5, "1.05")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.05")])
    assert market.book() == ([(3, "1.05")], [])


def test_final_rotation_elects_no_stop():
    market = topaz(LATE)
    market.fix("FA", order_text("STOP", 1, 1, "1.10", t40=4, t99="1.05", t59=1))
    rotate(market, final=True)
    market.wait(10 * MINUTE)
    market.buy("C", 5, "1.05")
    market.sell("B", 5, "1.05")

    call(market)

    assert prints(market) == [(5, "1.05")]
    [stop] = market.core.venue.market.find_series(XYZ).orders()
    assert stop.stop_price == 10_500


@pytest.mark.parametrize("minutes", [8, 20], ids=["before the close", "after it"])
def test_non_expiring_options_have_five_minutes_notice(minutes):
    market = topaz(LATE)
    market.wait(minutes * MINUTE)
    rotate(market, final=True)
    market.wait(5 * MINUTE - 1)
    market.restart()
    market.buy("A", 5, "1.10")
    call(market)
    assert state(market) == "I"
    assert "notice" in refusal(market, "conduct")
    assert "notice" in refusal(market, "rotate")
    market.wait(1)
    assert (state(market), prints(market)) == ("R", [])

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.10")])


def test_expiring_options_need_no_notice():
    market = topaz(LATE, EXPIRING)
    market.wait(11 * MINUTE)
    assert "only a `final` rotation" in refusal(market, "rotate")
    rotate(market, final=True)
    market.buy("A", 5, "1.10")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.10")])
    listed = [m for m in market.history["top"] if isinstance(m, common.DerivativeDirectory)]
    assert [m.tradable for m in listed if m.instrument_id == XYZ] == list("YNYN")


def test_rotation_in_progress_is_halted_for_the_final_one():
    market = topaz(LATE)
    market.wait(9 * MINUTE)
    rotate(market, "*")
    market.buy("A", 5, "1.10")
    rotate(market, final=True)
    market.wait(MINUTE)

    call(market)

    assert (state(market), state(market, ABC), prints(market)) == ("I", "X", [])


def test_halt_does_not_shorten_the_notice():
    market = topaz(LATE)
    market.wait(10 * MINUTE)
    rotate(market, final=True)
    market.operate("halt", underlying="XYZ")
    market.operate("resume", underlying="XYZ")
    market.buy("A", 5, "1.10")
    call(market)
    market.wait(5 * MINUTE)
    assert prints(market) == []

    call(market)

    assert prints(market) == [(5, "1.10")]


def test_final_rotation_that_is_never_held_ends_with_system_hours():
    market = topaz(LATE)
    rotate(market, final=True)
    market.operate("delay", underlying="XYZ")
    market.buy("A", 5, "1.00")
    market.fix("FA", order_text("GTC", 1, 3, "0.95", t59=6, t432=20270115))
    market.wait(100 * MINUTE)
    assert (state(market), market.book()) == ("X", ([(3, "0.95")], []))
    assert "end of system hours" in refusal(market, "rotate", final=True)
    market.operate("end-session")

    tomorrow = Market(configured(FIX_CONFIG, 'rules = "topaz"'), carry(market.core.venue))

    assert (state(tomorrow), tomorrow.book()) == ("T", ([(3, "0.95")], []))


def test_without_trading_hours_a_final_rotation_stops_trading_at_once(market):
    rotate(market, final=True)
    assert state(market) == "I"
    market.wait(5 * MINUTE)

    call(market)

    assert state(market) == "X"
