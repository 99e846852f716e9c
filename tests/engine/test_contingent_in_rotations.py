"""Topaz's Rule 713.02: all-or-none and minimum-quantity orders in a rotation."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from protocols.feeds import order
from protocols.otto import reports as otto
from support import rebuild
from support.opening import prints, state
from support.rotations import EXPIRING, LATE, MINUTE, call, heard, rotate, topaz

OPENING = 6
"""The liquidity indicator of a trade in a cross."""


def executed(market, firm):
    return sum(each.quantity for each in heard(market, f"otto-{firm}", otto.OrderExecuted))


@pytest.fixture
def market():
    """The PMM is 10 up at 1.00 and 1.10, in continuous trading."""
    market = topaz()
    call(market)
    return market


@pytest.mark.parametrize(("selling", "all_or_none"), [(13, 0), (14, 4)])
def test_all_or_none_trades_in_a_rotation_after_all_else(market, selling, all_or_none):
    rotate(market)
    market.buy("CUST", 4, "1.02", min_qty=4)
    market.sell("B", selling, "1.00", tif="I", auction_type="O")

    call(market)

    assert prints(market) == [(10 + all_or_none, "1.00")]
    assert executed(market, "CUST") == all_or_none


def test_minimum_quantity_order_takes_what_is_left_and_is_broadcast(market):
    rotate(market)
    market.buy("A", 9, "1.00", min_qty=3)
    market.sell("B", 15, "1.00")

    call(market)

    assert (prints(market), executed(market, "A")) == ([(15, "1.00")], 5)
    shown = [m for m in market.feeds["order"] if isinstance(m, order.AddOrder)]
    assert [m.executable_order_volume for m in shown if m.all_or_none == "Y"] == [4]


def test_contingent_orders_on_both_sides_make_up_each_others_size(market):
    rotate(market)
    market.buy("A", 2, "1.05")
    market.sell("B", 6, "1.05")
    market.buy("CUST", 10, "1.05", min_qty=10)
    market.sell("C", 6, "1.05", min_qty=6)

    call(market)

    assert prints(market) == [(12, "1.05")]


def test_two_contingent_orders_fill_a_third(market):
    rotate(market)
    market.sell("B", 4, "1.05", min_qty=4)
    market.sell("C", 6, "1.05", min_qty=6)
    market.buy("A", 10, "1.05", min_qty=10)

    call(market)

    assert prints(market) == [(10, "1.05")]


@pytest.mark.parametrize(("size", "printed"), [(15, [(15, "1.10")]), (16, [])])
def test_contingent_order_trades_within_the_quotes_when_nothing_else_crosses(size, printed):
    market = topaz(LATE, EXPIRING)
    market.wait(10 * MINUTE)
    rotate(market, final=True)
    market.sell("B", 5, "1.05")
    market.sell("C", 5, "1.20")
    market.buy("A", size, "1.20", min_qty=size)

    call(market)

    assert (state(market), prints(market)) == ("X", printed)


@pytest.mark.parametrize("seed", range(4))
def test_random_rotations_keep_each_limit_and_minimum_and_serve_others_first(seed):
    draw = random.Random(seed)
    market = topaz()
    for _ in range(10):
        rotate(market, market.osi())
        entered = {}
        for _ in range(draw.randint(2, 9)):
            side, size = draw.choice("BS"), draw.randint(2, 12)
            limit, least = Decimal(draw.randint(102, 108)) / 100, draw.choice((0, 0, 2, size))
            entered[market.order("A", side, size, limit, min_qty=least)] = side, size, limit, least

        call(market)

        trades = heard(market, "otto-A", otto.OrderExecuted)
        crossed = [each for each in trades if each.liquidity_ind == OPENING]
        filled = Counter()
        for each in crossed:
            filled[each.cl_ord_id] += each.quantity
        assert len({each.price for each in crossed}) <= 1
        served_last = {entered[name][0] for name in filled if entered[name][3]}
        for name, (side, size, limit, least) in entered.items() if crossed else ():
            reaches = limit >= crossed[0].price if side == "B" else limit <= crossed[0].price
            assert not filled[name] or (reaches and least <= filled[name] <= size)
            assert filled[name] == size or least or not (reaches and side in served_last)
        assert state(market) == "T"
        for name in entered:
            market.cancel("A", name)
    rebuild.assert_trades_agree(market.history)
