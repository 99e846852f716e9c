"""Section 14.04 to .06, and what else befalls a resting complex order."""

import pytest

from exchange.core.overnight import carry
from protocols.otto import requests
from protocols.otto.codes import RejectCode
from support.complex import BUY_WRITE, C50, C55, FEB_C50, VERTICAL, Spreads
from support.fix_multileg import leg, multileg_text
from support.market import FIX_CONFIG, configured


@pytest.fixture
def market():
    market = Spreads()
    market.spread = market.vertical()
    return market


def halt(market):
    assert market.operate("halt", underlying="LEG").done


def resume(market):
    assert market.operate("resume", underlying="LEG").done


def opening_trades(market, firm):
    return [(m.quantity, str(m.price)) for m in market.executions(firm, "B") if is_opening(m)]


def is_opening(execution):
    return execution.liquidity_ind == 16


@pytest.mark.parametrize(
    ("bids", "asks", "opened"),
    [
        pytest.param([(5, "0.99")], [(5, "1.00")], [], id="(c) not crossed"),
        pytest.param(
            [(5, "1.05"), (5, "1.02")], [(5, "0.95"), (5, "1.02")], [(5, "1.02")] * 2, id="(d)(2)"
        ),
        pytest.param([(5, "1.05")], [(5, "1.00")], [(5, "1.02")], id="(A)(2) rounds down"),
        pytest.param([(5, "1.06"), (5, "1.02")], [(5, "0.96")], [(5, "1.04")], id="(A)(1)"),
        pytest.param([(9, "1.05")], [(5, "1.00")], [(5, "1.05")], id="(B) bids left"),
        pytest.param([(5, "1.05")], [(9, "1.00")], [(5, "1.00")], id="(B) offers left"),
        pytest.param([(5, None)], [(2, "0.98"), (3, "1.03")], [(2, "1.03"), (3, "1.03")], id="(C)"),
        pytest.param([(5, None)], [(5, None)], [], id="(D) only market orders"),
        pytest.param([(6, None)], [(5, "1.00")], [], id="(D) too many market orders"),
        pytest.param([(5, "1.30")], [(5, "1.00")], [(5, "1.10")], id="(d)(4) at the boundary"),
        pytest.param([(9, "1.30")], [(5, "1.00")], [], id="(d)(4) no valid price"),
    ],
)
def test_complex_opening_price(market, bids, asks, opened):
    halt(market)
    for size, price in bids:
        market.buy("A", size, price, market.spread)
    for size, price in asks:
        market.sell("B", size, price, market.spread)
    resume(market)
    assert opening_trades(market, "A") == opening_trades(market, "B") == opened


def test_opening_boundary_steps_inside_a_priority_customer(market):
    market.sell("CUST", 1, "2.10", C50)
    halt(market)
    market.buy("A", 5, "1.30", market.spread)
    market.sell("B", 5, "1.00", market.spread)
    resume(market)
    assert opening_trades(market, "A") == [(5, "1.09")]


def test_opening_fills_market_orders_first_and_then_by_price(market):
    halt(market)
    for firm, price in (("A", "1.02"), ("CUST", "1.04"), ("FIRM", None)):
        market.buy(firm, 4, price, market.spread)
    market.sell("B", 9, "1.00", market.spread)
    resume(market)
    got = [market.wholes(firm) for firm in ("FIRM", "CUST", "A")]
    assert got == [[(4, "1.02")], [(4, "1.02")], [(1, "1.02")]]


def test_opening_keeps_market_orders_within_what_a_spread_can_be_worth():
    market = Spreads()
    market.two_sided(C50, "7.00", "7.10")
    market.two_sided(C55, "1.00", "1.10")
    spread = market.define(*VERTICAL)  # The legs make it 5.90 bid, but it is worth 5.05 at most.
    halt(market)
    market.buy("A", 5, None, spread)
    market.sell("B", 5, "5.00", spread)
    resume(market)
    assert (market.wholes("A"), market.wholes("B")) == ([], [(5, "5.90")])


def test_strategy_waits_with_its_legs_for_a_limit_state_to_end(market):
    halt(market)
    market.buy("A", 5, None, market.spread)
    market.sell("B", 5, "1.00", market.spread)
    market.operate("luld", underlying="LEG", state="limit")
    resume(market)
    assert market.wholes("A") == []
    market.operate("luld", underlying="LEG", state="normal")
    assert market.wholes("A") == [(5, "1.00")]


def test_opening_only_order_legs_in_the_uncrossing_and_then_goes(market):
    only = {"auction_type": "O", "tif": "I"}
    market.buy("A", 12, "1.10", market.spread, **only)
    assert market.rejects("A") == [RejectCode.INSTRUMENT_STATE]
    halt(market)
    market.buy("A", 12, "1.10", market.spread, **only)
    resume(market)
    assert (market.wholes("A"), len(market.cancels("A"))) == ([(10, "1.10")], 1)


def test_quote_protections_act_between_the_orders_of_an_uncrossing():
    market = Spreads(configured(pmm="risk = { volume = 4 }"))
    market.buy("C", 20, "1.00", C55)
    market.quote("PMM", (20, "2.00"), (20, "2.10"), C50)
    spread = market.define(*VERTICAL)
    market.operate("halt", underlying=market.osi(C55))
    market.buy("A", 5, "1.10", spread)
    market.buy("B", 5, "1.10", spread)
    market.operate("resume", underlying=market.osi(C55))
    assert (market.wholes("A"), market.wholes("B")) == ([(5, "1.10")], [])


def test_stock_strategy_opens_by_uncrossing_the_oldest_order_first(market):
    market.operate("underlying", symbol="LEG", bid="50.00", ask="50.02")
    covered = market.define(*BUY_WRITE)
    halt(market)
    market.buy("A", 1, "47.99", covered)
    market.sell("B", 1, "47.95", covered)
    resume(market)
    assert market.wholes("A") == [(1, "47.95")]


def test_strategy_is_halted_while_any_leg_is(market):
    market.sell("B", 5, "1.00", market.spread)
    market.operate("halt", underlying=market.osi(C55))
    market.buy("A", 5, "1.00", market.spread)
    assert market.book(market.spread) == ([(5, "1.00")], [(5, "1.00")])
    market.restart()
    market.operate("resume", underlying=market.osi(C55))
    assert market.wholes("A") == [(5, "1.00")]


@pytest.mark.parametrize("price", ["1.00", None])
@pytest.mark.parametrize(("size", "first"), [(4, "A"), (6, "B")])
def test_complex_replacement_keeps_its_place_only_if_no_larger(price, size, first):
    market = Spreads()
    spread = market.define(*VERTICAL)
    original = market.buy("A", 5, price, spread)
    market.buy("B", 5, price, spread)
    market.replace("A", original, size, price)
    market.restart()
    market.sell("FIRM", 1, "1.00", spread)
    assert market.wholes(first) == [(1, "1.00")]


def test_limit_of_zero_replaced_by_a_market_order_trades(market):
    market.replace("A", market.buy("A", 5, "0", market.spread), 5, None)
    assert market.wholes("A") == [(5, "1.10")]


def test_kill_switch_and_disconnect_cancel_complex_orders(market):
    market.buy("A2", 1, "0.95", market.spread)
    market.buy("B", 2, "0.95", market.spread)
    market.disconnect("otto-A2")
    assert market.book(market.spread)[0] == [(2, "0.95")]
    market.kill("B")
    assert market.cancels("B") == ["K"]
    market.buy("B", 2, "0.95", market.spread)
    assert market.rejects("B") == [RejectCode.KILL_SWITCH_IN_EFFECT]


def test_mass_cancel_tells_simple_complex_and_stock_orders_apart(market):
    instruments = {"O": C50, "C": market.spread, "S": market.define(*BUY_WRITE)}
    ids = {kind: market.buy("A", 1, "0.95", each) for kind, each in instruments.items()}
    for kind in "SCO":
        request = requests.MassCancel(firm_id="A", cl_request_id=kind, instrument_type=kind)
        heard = market.send("otto-A", request)
        assert [m.cl_ord_id for m in heard if hasattr(m, "cancel_reason")] == [ids[kind]]


def good_till(market, name, price, **tags):
    """Buy 5 of a calendar spread over FIX, since OTTO has no order that outlives the day."""
    legs = leg("FAR", 1).replace("20270115", "20270219"), leg("NEAR", 2)
    acks = market.fix("FA", multileg_text(name, legs, 5, price, **tags).replace("XYZ", "LEG"))
    assert {ack[150] for ack in acks} == {"0"}


def on(day, after=None):
    config = FIX_CONFIG.replace("trade_date = 2027-01-04", f"trade_date = {day}")
    return Spreads(config, carry(after.core.venue) if after else b"")


def test_gtc_and_gtd_complex_orders_outlive_the_day_under_a_new_id():
    today = on("2027-01-04")
    today.define(*VERTICAL)
    good_till(today, "GTC", "0.50", t59=1)
    good_till(today, "GTD", "0.49", t59=6, t432=20270105)
    good_till(today, "DAY", "0.48", t59=0)
    today.operate("end-session")

    tomorrow = on("2027-01-05", today)
    calendar = tomorrow.define((1, FEB_C50), (-1, C50))
    assert calendar == 100_000_001
    assert tomorrow.book(calendar) == ([(5, "0.50"), (5, "0.49")], [])
    tomorrow.sell("B", 2, "0.50", calendar)
    assert tomorrow.wholes("B") == [(2, "0.50")]
    tomorrow.operate("end-session")
    assert tomorrow.book(calendar) == ([(3, "0.50")], [])


@pytest.mark.parametrize(
    ("day", "verb", "terms"),
    [("2027-01-15", "end-session", {}), ("2027-01-04", "corporate-action", {"underlying": "LEG"})],
)
def test_gtc_complex_order_goes_with_its_first_leg_or_a_corporate_action(day, verb, terms):
    market = on(day)
    good_till(market, "GTC", "0.50", t59=1)
    market.operate(verb, **terms)
    assert market.book(100_000_001) == ([], [])
