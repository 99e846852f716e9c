"""Rule 715(g): reserve orders."""

import pytest

from support.fix import order_text, replace_text, shown
from support.market import Fill, brief


@pytest.fixture
def market(fix_market):
    return fix_market


def showing(size, when="E", **terms):
    return {"display_qty": size, "display_when": when, "display_method": "I"} | terms


def sizes(market):
    return [fill[:2] for fill in market.fills]


def test_only_the_displayed_part_is_on_the_feeds(market):
    market.sell("A", 100, "1.10", **showing(10))

    assert brief(market.feeds["depth"], "volume") == [("AddOrder", 10)]
    assert brief(market.feeds["top"], "size") == [("BestAskUpdate", 10)]
    volumes = ("original_order_volume", "executable_order_volume")
    assert brief(market.feeds["order"], *volumes) == [("AddOrder", 10, 10)]


def test_incoming_reserve_order_trades_its_whole_size(market):
    market.buy("B", 30, "1.10")

    market.sell("A", 100, "1.10", **showing(10))

    assert market.fills == [Fill("B", 30, "1.10")]
    assert market.book() == ([], [(10, "1.10")])


def test_reserve_trades_after_all_displayed_size_and_before_a_worse_price(market):
    market.sell("CUST", 20, "1.10", **showing(5))
    market.sell("B", 10, "1.10")
    market.sell("C", 10, "1.11")

    market.buy("FIRM", 31, "1.11")

    assert sizes(market) == [("CUST", 5), ("B", 10), ("CUST", 15), ("C", 1)]


def test_displayed_parts_share_pro_rata_by_what_they_show(market):
    market.sell("A", 1000, "1.10", **showing(10))
    market.sell("B", 30, "1.10")

    market.buy("FIRM", 20, "1.10")

    assert sizes(market) == [("B", 15), ("A", 5)]


def test_reserves_go_to_customers_in_time_and_then_pro_rata(market):
    market.sell("A", 21, "1.10", **showing(1))
    market.sell("B", 61, "1.10", **showing(1))
    market.sell("CUST", 3, "1.10", **showing(1))
    market.sell("C", 9, "1.10", **showing(1, capacity="C"))

    market.buy("FIRM", 4 + 10 + 20, "1.10")

    assert sizes(market)[4:] == [("CUST", 2), ("C", 8), ("B", 15), ("A", 5)]


@pytest.mark.parametrize("protocol", ["otto", "fix"])
@pytest.mark.parametrize(("at_once", "displays"), [(False, [6, 10, 5]), (True, [10, 10, 5])])
def test_display_is_refreshed_when_used_up_or_after_each_trade(market, protocol, at_once, displays):
    if protocol == "otto":
        market.sell("A", 25, "1.10", **showing(10, "I" if at_once else "E"))
    else:
        market.fix("FA", order_text("X", 2, 25, "1.10", t111=10, t1083=1 if at_once else None))

    for bought, display in zip([4, 6, 10], displays, strict=True):
        market.buy("B", bought, "1.10")
        assert market.book()[1] == [(display, "1.10")]


@pytest.mark.parametrize(
    ("when", "bought", "next_up"), [("E", 4, "CUST"), ("E", 5, "C"), ("I", 1, "C")]
)
def test_refreshed_order_takes_a_new_time(market, when, bought, next_up):
    market.sell("CUST", 20, "1.10", **showing(5, when))
    market.sell("C", 5, "1.10", capacity="C")
    market.buy("B", bought, "1.10")

    market.buy("B", 1, "1.10")

    assert sizes(market) == [(next_up, 1)]


def test_reserve_trades_as_hidden_and_its_refresh_is_a_new_order_on_the_feeds(market):
    market.sell("A", 20, "1.10", **showing(5))
    [first] = market.feeds["depth"]

    market.buy("B", 8, "1.10")

    assert brief(market.heard["otto-A"][::2], "quantity", "liquidity_ind") == [
        ("OrderExecuted", 5, 1),
        ("OrderExecuted", 3, 5),
    ]
    assert brief(market.feeds["depth"], "executed_volume", "volume") == [
        ("SingleSideExecuted", 5),
        ("Trade", 3),
        ("AddOrder", 5),
    ]
    assert market.feeds["depth"][-1].order_reference_number > first.order_reference_number
    assert brief(market.feeds["order"], "order_status", "executable_order_volume") == [
        ("AddOrder", "F", 0),
        ("AddOrder", "O", 5),
    ]


@pytest.mark.parametrize("protocol", ["otto", "fix"])
def test_random_refresh_stays_within_its_range(market, protocol):
    if protocol == "otto":
        terms = showing(10, display_method="R", display_low_qty=8, display_high_qty=12)
        market.sell("A", 1000, "1.10", **terms)
    else:
        market.fix("FA", order_text("X", 2, 1000, "1.10", t111=10, t8020=2))
    displays = []

    for _ in range(60):
        displays.append(market.book()[1][0][0])
        market.buy("B", displays[-1], "1.10")

    assert (displays[0], set(displays)) == (10, {8, 9, 10, 11, 12})


def test_refresh_includes_what_was_still_displayed(market):
    market.fix("FA", order_text("X", 2, 1000, "1.10", t111=10, t8020=9, t1083=1))

    for _ in range(20):
        [(before, _)] = market.book()[1]
        market.buy("B", 1, "1.10")
        assert market.book()[1][0][0] >= before - 1


def test_display_range_may_reach_past_the_quantity(market):
    market.fix("FA", order_text("X", t111=8, t8020=3))

    assert market.book() == ([(8, "1.00")], [])


@pytest.mark.parametrize(("quantity", "first"), [(20, "CUST"), (19, "C"), (21, "C")])
def test_any_change_of_size_costs_a_reserve_order_its_priority(market, quantity, first):
    order = market.sell("CUST", 20, "1.10", **showing(5))
    market.sell("C", 5, "1.10", capacity="C")

    market.replace("CUST", order, quantity, "1.10")

    assert market.book()[1] == [(10, "1.10")]
    market.buy("B", 1, "1.10")
    assert sizes(market) == [(first, 1)]


@pytest.mark.parametrize(
    ("changes", "display"), [({}, 4), ({"t111": 6}, 6), ({"t38": 3}, 3), ({"t111": 2**40}, 4)]
)
def test_fix_replacement_keeps_the_display_size_unless_it_gives_one(market, changes, display):
    market.fix("FA", order_text("X", t111=4))

    market.fix("FA", replace_text("X", "Y", **changes))

    assert market.book()[0] == [(display, "1.00")]


@pytest.mark.parametrize(
    "terms",
    [
        showing(10),
        showing(2, "N"),
        showing(2, tif="I"),
        showing(2, price=None),
        showing(2, display_method="N"),
        showing(2, display_low_qty=1),
        showing(2, display_method="R"),
        showing(2, display_method="R", display_low_qty=3, display_high_qty=2),
        showing(2, display_method="R", display_low_qty=10, display_high_qty=12),
    ],
)
def test_unsound_reserve_order_is_rejected_over_otto(market, terms):
    market.buy("A", 10, **{"price": "1.00"} | terms)

    assert market.rejects("A") == [30]


@pytest.mark.parametrize(
    "changes",
    [
        {"t111": 0},
        {"t111": 10},
        {"t111": "1.5"},
        {"t111": 4, "t8020": 4},
        {"t111": 4, "t8020": 0},
        {"t111": 4, "t8020": "1.5"},
        {"t111": 4, "t59": 3},
    ],
)
def test_unsound_reserve_order_is_rejected_over_fix(market, changes):
    assert shown(market.fix("FA", order_text("X", **changes)), 150, 103) == ["8|150=8|103=99"]
