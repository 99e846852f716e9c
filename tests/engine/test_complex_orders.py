"""Options 3, Section 14(a) to (d): strategies, order types, leg prices, priority and legging."""

from decimal import Decimal

import pytest

from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from support.complex import (
    BOX,
    BUTTERFLY,
    BUY_WRITE,
    C50,
    C55,
    C60,
    FEB_C50,
    P50,
    P55,
    STOCK,
    VERTICAL,
    Spreads,
)
from support.market import CONFIG, XYZ, configured


@pytest.fixture
def market():
    return Spreads()


def test_strategy_is_one_whatever_the_order_or_sign_of_its_legs(market):
    first = market.define((-1, C55), (1, C50))
    names = [type(m).__name__ for m in market.heard["otto-A"]]
    assert names == ["ComplexInstrumentDirectory", "AddComplexInstrumentResponse"]

    assert market.define((-1, C50), (1, C55), firm="B") == first == 100_000_001

    response, directory = market.heard["otto-B"]
    assert isinstance(response, otto.AddComplexInstrumentResponse)
    assert [(leg.leg_instrument_id, leg.leg_side) for leg in directory.legs] == [
        (C55, "S"),
        (C50, "B"),
    ]
    assert market.define((1, C50), (1, C55)) == first + 1


def test_strategy_keeps_to_the_ratios_and_legs_of_its_definition(market):
    ratio, count = RejectCode.INVALID_LEG_RATIO, RejectCode.INVALID_LEG_COUNT
    for legs, code in [
        ([(1, C50), (-3, C55)], None),
        ([(3, C50), (-10, C55)], ratio),
        ([(2, C50), (-2, C55)], ratio),
        ([(0, C50), (-1, C55)], ratio),
        ([(1, C50)], count),
        ([(1, series) for series in range(9, 19)], None),
        ([(1, series) for series in range(9, 20)], count),
        ([(1, C50), (-1, C50)], RejectCode.INVALID_INSTRUMENT),
        ([(1, C50), (-1, XYZ)], RejectCode.INVALID_INSTRUMENT),
        ([(100, STOCK), (1, P50)], None),
        ([(100, STOCK), (1, C50)], ratio),  # The same side of the market.
        ([(25, STOCK), (-2, C50)], None),  # Eight to one.
        ([(12, STOCK), (-1, C50)], ratio),
        ([(101, STOCK), (-1, C50)], ratio),
        ([(100, STOCK), (-1, C55), (1, P50)], None),
    ]:
        market.define(*legs)
        assert market.rejects("A") == ([code] if code else []), legs


def test_class_limits_legs_and_the_venue_limits_strategies():
    market = Spreads(CONFIG + "[protections]\nmax_strategies = 1\n", max_legs=3)
    market.define(*BOX)
    assert market.rejects("A") == [RejectCode.INVALID_LEG_COUNT]
    assert market.define(*BUTTERFLY) == market.define(*BUTTERFLY) == 100_000_001
    market.define(*VERTICAL)
    assert market.rejects("A") == [RejectCode.TOO_MANY_COMBOS]


def test_complex_orders_trade_at_the_resting_price_legs_first(market):
    spread = market.vertical()
    market.sell("A", 5, "1.00", spread)
    market.buy("B", 8, "1.04", spread)

    assert [m.ord_exec_type for m in market.executions("B")] == ["C", "C", "B"]
    assert market.legs("B") == [(C50, "B", 5, "2.05"), (C55, "S", 5, "1.05")]
    assert market.legs("A") == [(C50, "S", 5, "2.05"), (C55, "B", 5, "1.05")]
    assert market.wholes("A") == market.wholes("B") == [(5, "1.00")]
    assert market.book(spread) == ([(3, "1.04")], [])


@pytest.mark.parametrize("net", ["0.00", "-0.07"])
def test_net_price_may_be_zero_or_a_credit(market, net):
    market.two_sided(C50, "1.00", "1.10")
    market.two_sided(P50, "1.00", "1.10")
    combo = market.define((1, C50), (-1, P50))
    market.buy("A", 1, net, combo)
    market.sell("B", 1, "-0.09", combo)

    assert market.wholes("B") == [(1, net)]
    call, put = (Decimal(price) for *_, price in market.legs("B"))
    assert call - put == Decimal(net)


def test_net_prices_and_legs_are_in_cents_whatever_the_tick(market):
    market.two_sided(C50, "5.00", "5.10")
    market.two_sided(C55, "4.00", "4.10")
    spread = market.define(*VERTICAL)
    market.sell("A", 1, "1.085", spread)
    assert market.rejects("A") == [RejectCode.INVALID_PRICE]
    market.sell("A", 1, "1.09", spread)
    market.buy("B", 1, "1.09", spread)
    assert [price for *_, price in market.legs("B")] in (["5.09", "4.00"], ["5.10", "4.01"])


def test_market_complex_order_rests_ahead_of_every_limit(market):
    spread = market.define(*VERTICAL)
    market.buy("A", 5, "1.00", spread)
    market.buy("B", 5, None, spread)
    assert market.cancels("B") == []
    market.sell("FIRM", 6, "0.95", spread)
    assert (market.wholes("B"), market.wholes("A")) == ([(5, "1.00")], [(1, "1.00")])


def test_immediate_complex_orders_never_rest(market):
    spread = market.vertical()
    market.sell("A", 5, "1.00", spread)
    for terms in ({"tif": "F"}, {"tif": "I", "min_qty": 16}):
        market.buy("B", 16, "1.10", spread, **terms)
        assert (market.wholes("B"), market.cancels("B")) == ([], ["I"])
    market.buy("B", 16, "1.10", spread, min_qty=16)
    assert market.rejects("B") == [RejectCode.INVALID_MIN_QUANTITY]

    market.buy("B", 7, "1.10", spread, tif="F")
    assert market.wholes("B") == [(5, "1.00"), (2, "1.10")]
    market.buy("B", 9, None, spread, tif="I")
    assert (market.wholes("B"), market.cancels("B")) == ([(8, "1.10")], ["I"])


@pytest.mark.parametrize(("mask", "owner"), [(0, ""), (1, "A")])
def test_complex_order_names_its_firm_only_if_attributable(market, mask, owner):
    market.buy("A", 5, "1.00", market.vertical(), disclosure_mask=mask)
    assert [message.owner_id for message in market.feeds["spread-order"]] == [owner]


def test_complex_order_may_not_have_single_leg_instructions(market):
    spread = market.vertical()
    reserve = {"display_qty": 1, "display_when": "I", "display_method": "I"}
    for terms in ({"iso": "I", "tif": "I"}, {"alo_inst": "C"}, reserve):
        market.buy("A", 5, "1.00", spread, **terms)
        assert len(market.rejects("A")) == 1
    assert market.book(spread) == ([], [])


@pytest.mark.parametrize(
    ("priority", "shares"), [("time", (10, 15, 0)), ("pro-rata", (8, 15, 2))]
)  # 60 of 100 earns 15; then 30 of 40 earns 8 of the last 10.
def test_complex_book_shares_a_price_by_time_or_size_alone(priority, shares):
    market = Spreads(priority=priority)
    spread = market.vertical()
    sizes = (10, 30, 60) if priority == "time" else (30, 60, 10)
    for firm, size in zip(("A", "B", "CUST"), sizes, strict=True):
        market.sell(firm, size, "1.00", spread)
    market.buy("FIRM", 25, "1.00", spread)
    got = tuple(sum(units for units, _ in market.wholes(firm)) for firm in ("A", "B", "CUST"))
    assert got == shares


def test_complex_trade_is_never_worse_than_the_legs_markets(market):
    market.two_sided(C50, "2.00", "2.10")
    market.two_sided(C55, "1.00", "1.10")
    both = market.define((1, C50), (1, C55))  # 3.00 to 3.20, and it may not leg.
    market.sell("A", 1, "3.21", both)
    market.buy("B", 1, "3.25", both)
    assert market.wholes("B") == []
    market.sell("FIRM", 1, "3.10", both)
    assert market.wholes("B") == [(1, "3.20")]


def test_one_leg_improves_by_a_tick_on_a_priority_customer(market):
    market.two_sided(C50, "5.00", "5.20")
    market.two_sided(C55, "4.00", "4.20")
    customer = market.sell("CUST", 1, "5.20", C50)
    both = market.define((1, C50), (1, C55))
    market.sell("A", 1, "9.36", both)
    market.buy("B", 2, "9.40", both)
    assert market.wholes("B") == []
    market.sell("FIRM", 1, "9.35", both)
    assert market.wholes("FIRM") == [(1, "9.35")]

    market.cancel("CUST", customer)
    assert market.wholes("A") == [(1, "9.40")]  # .06(b): the older order takes the other.


def test_at_one_price_customers_in_the_legs_then_the_complex_book_then_the_legs(market):
    spread = market.vertical()
    market.sell("CUST", 3, "2.10", C50)
    market.sell("A", 4, "1.10", spread)
    market.buy("B", 9, "1.10", spread)

    assert market.wholes("B") == [(3, "1.10"), (4, "1.10"), (2, "1.10")]
    assert market.singles("CUST") == [(C50, 3, "2.10")]
    assert market.singles("C") == [(C55, 3, "1.00"), (C50, 2, "2.10"), (C55, 2, "1.00")]


def test_better_complex_price_trades_as_soon_as_the_customer_is_cleared(market):
    market.two_sided(C50, "5.00", "5.20")
    market.two_sided(C55, "4.00", "4.20")
    market.sell("CUST", 2, "5.20", C50)
    spread = market.define(*VERTICAL)
    market.sell("A", 5, "1.18", spread)  # Less than a tick inside the legs' 1.20.
    market.buy("B", 8, "1.20", spread)
    assert market.wholes("B") == [(2, "1.20"), (5, "1.18"), (1, "1.20")]


def test_legging_keeps_the_ratio_and_walks_the_legs(market):
    market.sell("A", 10, "2.10", C50)
    market.buy("C", 5, "1.00", C55)
    market.buy("C", 4, "0.98", C55)
    ratio = market.define((1, C50), (-2, C55))
    market.buy("B", 6, "0.20", ratio)

    assert market.wholes("B") == [(2, "0.10"), (1, "0.12"), (1, "0.14")]
    assert market.book(C55) == ([(1, "0.98")], [])
    assert market.book(ratio) == ([(2, "0.20")], [])


def test_some_strategies_never_leg():
    market = Spreads(max_legging_legs=3)
    for series in (C50, C55, C60, P50, P55, FEB_C50):
        market.two_sided(series, "1.00", "1.01", 50)
    for legs, does in [
        ([(1, C50), (1, P50)], True),
        ([(1, C50), (1, FEB_C50)], False),  # (A)
        ([(-1, P50), (-1, P55)], False),
        ([(1, C50), (1, C55), (1, P50)], False),  # (B)
        (BUTTERFLY, True),
        (BOX, False),
        (BUY_WRITE, False),
    ]:
        market.buy("B", 1, None, market.define(*legs), tif="I")
        assert (len(market.wholes("B")), market.cancels("B")) == ((1, []) if does else (0, ["I"]))


def test_resting_complex_orders_wake_in_priority_when_a_leg_moves(market):
    spread = market.vertical()
    market.buy("A", 3, "1.05", spread)
    market.buy("B", 3, "1.06", spread)
    market.quote("PMM", (4, "1.05"), (4, "1.10"), C55)
    assert (market.wholes("B"), market.wholes("A")) == ([(3, "1.05")], [(1, "1.05")])


def stocked(config=CONFIG):
    market = Spreads(config)
    market.operate("underlying", symbol="LEG", bid="50.00", ask="50.02")
    market.two_sided(C50, "2.00", "2.10")
    return market


def test_stock_leg_takes_up_what_the_option_leaves():
    market = stocked()
    covered = market.define(*BUY_WRITE)
    market.sell("A", 3, "47.9625", covered, stock_leg_short_sale="H")
    market.buy("B", 3, "48.00", covered)
    assert market.legs("B") == [(STOCK, "B", 300, "50.0125"), (C50, "S", 3, "2.05")]
    assert [m.stock_leg_short_sale for m in market.executions("A", "D")] == ["H"]
    market.buy("B", 3, "48.00", covered, stock_leg_short_sale="H")
    assert market.rejects("B") == [RejectCode.INVALID_SHORT_SALE]


def test_option_leg_of_a_stock_option_order_yields_to_customers_alone():
    market = stocked()
    covered = market.define(*BUY_WRITE)
    customer = market.buy("CUST", 1, "2.00", C50)
    market.sell("A", 1, "48.02", covered, price_protection="N")
    market.buy("B", 1, "48.02", covered)
    assert market.legs("B") == []
    market.cancel("CUST", customer)
    assert market.legs("B") == [(STOCK, "B", 100, "50.02"), (C50, "S", 1, "2.00")]


def test_stock_option_orders_wake_when_the_stock_moves():
    market = stocked()
    covered = market.define(*BUY_WRITE)
    market.sell("A", 1, "48.50", covered)
    market.buy("B", 1, "48.50", covered)
    assert market.wholes("B") == []
    market.operate("underlying", symbol="LEG", bid="50.54", ask="50.56")
    assert market.wholes("B") == [(1, "48.50")]


def test_failed_stock_leg_trades_nothing_and_cancels_the_taker():
    market = stocked()
    covered = market.define(*BUY_WRITE)
    market.operate("broker", name="CHBC", fails=True)
    market.sell("A", 3, "47.96", covered)
    market.buy("B", 3, "47.96", covered)
    assert market.executions("A") == market.executions("B") == []
    assert len(market.cancels("B")) == 1
    assert market.book(covered) == ([], [(3, "47.96")])


def test_stock_option_order_needs_a_broker():
    market = stocked(configured(alpha="brokers = []"))
    market.buy("A", 1, "47.96", market.define(*BUY_WRITE))
    assert market.rejects("A") == [RejectCode.STOCK_COMBO_NOT_ALLOWED]


@pytest.mark.parametrize(("allowance", "wholes"), [(0, []), (0.01, [(1, "12.9501")])])
def test_trade_value_allowance_admits_a_net_that_the_legs_cannot_make(allowance, wholes):
    """Thirty shares are worth 0.3 of the price, and no whole cents of option leave a multiple."""
    market = Spreads(configured(bravo=f"trade_value_allowance = {allowance}"))
    market.operate("underlying", symbol="LEG", bid="50.00", ask="50.02")
    market.two_sided(C50, "2.05", "2.06")
    hedge = market.define((30, STOCK), (-1, C50))
    market.sell("A", 1, "12.9501", hedge, price_protection="N")
    market.buy("B", 1, "12.9501", hedge)
    assert market.wholes("B") == wholes
