"""Options 3, Section 16, and Section 9(d)(2)."""

import pytest

from protocols.otto.codes import RejectCode
from support.complex import (
    BOX,
    BUTTERFLY,
    BUY_WRITE,
    C50,
    C55,
    FEB_C50,
    P50,
    P55,
    STOCK,
    VERTICAL,
    Spreads,
)
from support.market import CONFIG


@pytest.fixture
def market():
    return Spreads()


def refusals(market, side, price, strategy, size=1):
    market.order("A", side, size, price, strategy, tif="I")
    return market.rejects("A")


def test_leg_trades_through_another_exchange_by_five_cents_at_most(market):
    spread = market.vertical()
    market.away((5, "1.90"), (5, "2.04"), C50)
    market.buy("B", 1, "1.10", spread)
    market.buy("A", 1, "1.10", spread, price_protection="N")
    assert market.book(spread)[0] == [(2, "1.10")]
    market.away((5, "1.90"), (5, "2.05"), C50)
    assert (market.wholes("B"), market.wholes("A")) == ([(1, "1.10")], [])
    market.away((5, "1.90"), (5, "2.10"), C50)
    assert market.wholes("A") == [(1, "1.10")]


def test_leg_trade_through_is_the_lesser_of_the_amount_and_the_percentage():
    market = Spreads(CONFIG + "[protections]\nleg_trade_through_percent = 1\n")
    spread = market.vertical()
    market.away((5, "1.90"), (5, "2.07"), C50)
    market.buy("B", 1, "1.10", spread)
    assert market.wholes("B") == []
    market.away((5, "1.90"), (5, "2.08"), C50)
    assert market.wholes("B") == [(1, "1.10")]


def test_net_price_is_within_what_the_strategy_can_be_worth(market):
    for legs, refused, taken in [
        ([(2, C50), (3, P50)], "0.04", "0.05"),  # (a)(1)
        ([(-2, C55), (-3, P55)], "-0.04", "-0.05"),
        ([(100, STOCK), (1, P50)], "0.01", "0.0101"),
        (VERTICAL, "-0.06", "-0.05"),  # (b)(1)
        (VERTICAL, "5.06", "5.05"),
        ([(1, P50), (-1, P55)], "0.06", "0.05"),
        ([(1, P50), (-1, P55)], "-5.06", "-5.05"),
        ([(1, FEB_C50), (-1, C50)], "-0.06", "-0.05"),  # (b)(2)
        (BUTTERFLY, "-0.06", "-0.05"),  # (b)(3)
        (BUTTERFLY, "5.06", "5.05"),
        (BOX, "-0.06", "-0.05"),  # (b)(4)
        (BOX, "5.06", "5.05"),
    ]:
        strategy = market.define(*legs)
        for side in "BS":
            assert refusals(market, side, refused, strategy) == [RejectCode.INVALID_PRICE], legs
            assert refusals(market, side, taken, strategy) == [], legs


def test_spread_buffer_is_the_lesser_of_the_amount_and_the_percentage():
    market = Spreads(CONFIG + "[protections]\nspread_buffer = 1\nspread_buffer_percent = 2\n")
    spread = market.define(*VERTICAL)
    market.operate("halt", underlying="LEG")
    for price, count in (("5.10", 0), ("5.11", 1), ("-1.00", 0), ("-1.01", 1)):
        market.buy("A", 1, price, spread)
        assert len(market.rejects("A")) == count


def test_market_order_stops_at_what_a_spread_can_be_worth(market):
    market.sell("C", 1, "6.05", C50)
    market.sell("C", 1, "6.10", C50)
    market.buy("C", 2, "1.00", C55)
    market.buy("B", 2, None, market.define(*VERTICAL))
    assert (market.wholes("B"), market.cancels("B")) == ([(1, "5.05")], [])


def test_complex_limit_may_be_a_dollar_through_the_legs(market):
    market.vertical()
    spread = market.define((1, C50), (-2, C55))  # -0.20 to 0.10
    assert refusals(market, "B", "1.11", spread) == [RejectCode.INVALID_PRICE]
    assert refusals(market, "S", "-1.21", spread) == [RejectCode.INVALID_PRICE]
    assert refusals(market, "B", "1.10", spread) == refusals(market, "S", "-1.20", spread) == []


def test_size_limit_counts_the_largest_leg():
    market = Spreads(CONFIG + "[protections]\nmax_order_shares = 100000\n")
    for legs, price, most in ((BUTTERFLY, "1.00", 5000), (BUY_WRITE, "48.00", 1000)):
        strategy = market.define(*legs)
        assert refusals(market, "B", price, strategy, most) == []
        assert refusals(market, "B", price, strategy, most + 1) == [RejectCode.SIZE]


@pytest.mark.parametrize(("has_away", "levels", "cancels"), [(False, 2, 1), (True, 3, 0)])
def test_price_levels_are_limited_where_no_other_exchange_quotes(has_away, levels, cancels):
    market = Spreads(price_levels=2)
    for price in ("2.10", "2.11", "2.12"):
        market.sell("C", 1, price, C50)
    market.buy("C", 10, "1.00", C55)
    if has_away:
        market.away(ask=(5, "2.20"), series=C50)
    market.buy("B", 4, "1.20", market.define(*VERTICAL))
    assert market.wholes("B") == [(1, "1.10"), (1, "1.11"), (1, "1.12")][:levels]
    assert len(market.cancels("B")) == cancels


def test_limit_state_refuses_market_complex_orders_and_cancels_those_that_could_trade(market):
    spread = market.define(*VERTICAL)
    market.buy("B", 1, None, spread)
    market.operate("luld", underlying="LEG", state="limit")
    assert market.cancels("B") == []
    assert refusals(market, "B", None, spread) == [RejectCode.LULD_IN_EFFECT]
    market.sell("A", 1, "1.00", spread)
    assert (market.wholes("B"), len(market.cancels("B"))) == ([], 1)
    assert market.book(spread) == ([], [(1, "1.00")])
