"""Rule 715: fill-or-kill, all-or-none, ISO, attributable, add liquidity, GTD and GTC orders."""

import pytest

from support.fix import order_text, replace_text, shown
from support.market import ABC, FIX_CONFIG, Fill, Market, brief

REPRICING = FIX_CONFIG.replace('user = "A"\n', 'user = "A"\nreprice_add_liquidity = true\n')
OTTO_ALL_OR_NONE = [{"tif": "F"}, {"tif": "F", "min_qty": 10}, {"tif": "I", "min_qty": 10}]
FIX_ALL_OR_NONE = [{"t59": 4}, {"t59": 3, "t18": "G"}]


@pytest.fixture
def market(fix_market):
    return fix_market


def told(market, *fields):
    return brief(market.heard["otto-A"], *fields, "cancel_reason", "reject_code")


@pytest.mark.parametrize("price", ["1.11", None])
@pytest.mark.parametrize("terms", OTTO_ALL_OR_NONE)
def test_all_or_none_trades_only_if_it_can_be_filled(market, terms, price):
    market.sell("B", 4, "1.10")
    market.quote("MM1", ask=(5, "1.11"))

    market.buy("A", 10, price, **terms)
    assert told(market) == [("OrderAccepted",), ("OrderCanceled", "I")]
    assert not any(market.feeds.values())

    market.sell("C", 1, "1.09")
    market.buy("A", 10, price, **terms)
    assert market.fills == [Fill("C", 1, "1.09"), Fill("B", 4, "1.10"), Fill("MM1", 5, "1.11")]


@pytest.mark.parametrize("terms", FIX_ALL_OR_NONE)
@pytest.mark.parametrize(("offered", "end"), [(9, "150=4|14=0"), (10, "150=2|14=10")])
def test_fill_or_kill_over_fix(market, terms, offered, end):
    market.sell("B", offered, "1.00")
    market.sell("B", 50, "1.01")

    heard = market.fix("FA", order_text("X", **terms))

    assert shown(heard, 150, 14) == ["8|150=0|14=0", f"8|{end}"]


def test_all_or_none_counts_reserve_size(market):
    market.sell("B", 10, "1.10", display_qty=2, display_when="E", display_method="I")

    market.buy("A", 10, "1.10", tif="F")

    assert market.fills == [Fill("B", 2, "1.10"), Fill("B", 8, "1.10")]


def test_all_or_none_does_not_count_what_would_trade_through(market):
    market.sell("B", 5, "1.10")
    market.sell("B", 5, "1.12")
    market.away(ask=(50, "1.11"))

    market.buy("A", 10, "1.12", tif="F")

    assert told(market) == [("OrderAccepted",), ("OrderCanceled", "I")]


def test_all_or_none_must_be_immediate(market):
    market.buy("A", 10, "1.00", min_qty=10)
    assert market.rejects("A") == [28]
    assert shown(market.fix("FA", order_text("X", t18="G")), 103, 58) == [
        "8|103=99|58=an all-or-none order must be immediate-or-cancel"
    ]


@pytest.mark.parametrize("terms", [{"tif": "F"}, {"alo_inst": "Y"}])
def test_all_or_none_and_add_liquidity_are_for_continuous_trading(market, terms):
    market.operate("halt", underlying="XYZ")

    market.buy("A", 10, "1.00", **terms)

    assert market.rejects("A") == [101]


def test_replacement_that_is_fill_or_kill_takes_the_original_with_it(market):
    market.sell("B", 9, "1.10")

    market.replace("A", market.buy("A", 10, "1.00"), 10, "1.10", tif="F")

    assert told(market) == [("OrderReplaced",), ("OrderCanceled", "I")]
    assert market.book() == ([], [(9, "1.10")])


@pytest.mark.parametrize("protocol", ["otto", "fix"])
def test_iso_trades_through_an_away_market_and_rests_across_it(market, protocol):
    market.sell("B", 4, "1.10")
    market.away(ask=(50, "1.05"))

    if protocol == "otto":
        market.buy("A", 10, "1.10", iso="I")
    else:
        market.fix("FA", order_text("X", 1, 10, "1.10", t18="f"))

    assert market.fills == [Fill("B", 4, "1.10")]
    assert market.book() == ([(6, "1.10")], [])
    assert [trade.trade_condition for trade in market.feeds["trades"][:1]] == ["S"]
    assert shown(market.heard["fix-drop-DA"], 150, 18) == ["8|150=0|18=f", "8|150=1|18=f"]


def test_replacement_is_an_iso_over_otto_and_over_fix_only_if_it_says_so(market):
    market.away(ask=(50, "1.05"))
    market.fix("FA", order_text("X", t18="f"))

    market.replace("A", market.buy("A", 5, "1.00", iso="I"), 5, "1.10")
    assert told(market, "iso") == [("OrderReplaced", "I")]
    market.fix("FA", replace_text("X", "Y", 1, 10, "1.10"))

    assert market.book() == ([(5, "1.10")], [])


@pytest.mark.parametrize(
    "changes", [{"t40": 1, "t44": None}, {"t40": 4, "t99": "1.00"}, {"t111": 2}]
)
def test_iso_is_a_plain_limit_order(market, changes):
    assert shown(market.fix("FA", order_text("X", t18="f", **changes)), 103, 58) == [
        "8|103=99|58=an ISO is a limit order, and no stop or reserve order"
    ]


@pytest.mark.parametrize(
    ("mask", "flags", "disclosed"),
    [
        (0, None, ("", "", "")),
        (1, "C", ("A", "", "")),
        (6, "G M", ("", "555", "7")),
        (7, "E", ("A", "555", "7")),
    ],
)
def test_attributable_order_is_named_on_the_order_feed(market, mask, flags, disclosed):
    def published():
        return brief(market.feeds["order"], "owner_id", "giveup", "cmta")

    order = market.buy("A", 10, "1.00", occ_account=555, cmta=7, disclosure_mask=mask)
    assert published() == [("AddOrder", *disclosed)]
    market.replace("A", order, 9, "1.00")
    assert published() == [("AddOrder", *disclosed)]
    market.fix("FA", order_text("X", t76=555, t439=7, t9203=flags))
    assert published() == [("AddOrder", *disclosed)]
    market.fix("FA", replace_text("X", "Y", 1, 9, t76=555, t439=7))
    assert published() == [("AddOrder", *disclosed)]


def test_add_liquidity_order_rests_and_then_trades(market):
    market.sell("B", 10, "1.10")
    market.buy("A", 10, "1.09", alo_inst="Y")

    market.sell("B", 4, "1.09")

    assert market.fills == [Fill("A", 4, "1.09")]
    assert brief(market.heard["cti-CA"], "order_indicators") == [("Trade", 0x2000)]


@pytest.mark.parametrize("where", ["here", "away"])
def test_add_liquidity_order_that_would_lock_is_cancelled(market, where):
    if where == "here":
        market.sell("B", 10, "1.00")
    else:
        market.away(ask=(10, "1.00"))

    market.buy("A", 10, "1.00", alo_inst="Y")
    assert told(market) == [("OrderAccepted",), ("OrderCanceled", "B")]
    heard = market.fix("FA", order_text("X", t18="6"))
    assert shown(heard, 150, 58) == ["8|150=0", "8|150=4|58=it would not add liquidity"]


@pytest.mark.parametrize(
    ("here", "away", "limit", "rests_at"),
    [
        ("1.10", "1.20", "1.25", "1.09"),
        ("1.20", "1.10", "1.15", "1.09"),
        ("3.00", "3.10", "3.00", "2.99"),
        ("3.10", "3.10", "3.10", "3.05"),
        ("1.10", "1.10", "1.05", "1.05"),
    ],
)
def test_add_liquidity_order_may_be_repriced_a_tick_behind_the_nbbo(here, away, limit, rests_at):
    market = Market(REPRICING)
    market.sell("B", 10, here)
    market.away(ask=(10, away))

    market.buy("A", 5, limit, alo_inst="Y")
    assert told(market, "price") == [("OrderAccepted", rests_at)]
    heard = market.fix("FA", order_text("X", 1, 10, limit, t18="1 6"))
    assert shown(heard, 150, 44) == [f"8|150=0|44={limit}"]
    assert brief(market.feeds["depth"], "price") == [("AddOrder", rests_at)]
    assert market.book()[0] == [(15, rests_at)]


def test_add_liquidity_order_is_repriced_only_once(market):
    market.away(bid=(10, "1.00"), series=ABC)
    market.fix("FA", order_text("X", 2, 10, "0.90", t18="6 1", t55="ABC", t202="22.5"))

    market.away(bid=(10, "0.80"), series=ABC)
    market.buy("B", 4, "1.10", series=ABC)

    assert market.fills == [Fill("A", 4, "1.05")]


def test_add_liquidity_order_stays_behind_a_price_that_is_not_displayed(market):
    market.away(bid=(10, "1.00"))
    market.quote("MM1", ask=(10, "1.00"))  # It is displayed at 1.01.

    market.fix("FA", order_text("X", 1, 10, "1.00", t18="6 1"))

    assert market.book() == ([(10, "0.99")], [(10, "1.01")])


def test_add_liquidity_order_with_no_price_to_move_to_is_cancelled(market):
    market.sell("B", 10, "0.01")

    heard = market.fix("FA", order_text("X", 1, 10, "0.01", t18="6 1"))

    assert shown(heard, 150) == ["8|150=0", "8|150=4"]


def test_add_liquidity_iso_may_lock_an_away_market(market):
    market.away(ask=(10, "1.00"))

    market.buy("A", 10, "1.00", alo_inst="Y", iso="I")

    assert market.book() == ([(10, "1.00")], [])


@pytest.mark.parametrize(
    ("config", "answers", "bids"),
    [
        (FIX_CONFIG, [("OrderReplaced", "1.10"), ("OrderCanceled", "B")], []),
        (REPRICING, [("OrderReplaced", "1.09")], [(5, "1.09")]),
    ],
    ids=["cancel", "reprice"],
)
def test_replacement_of_an_add_liquidity_order_never_takes(config, answers, bids):
    market = Market(config)
    market.sell("B", 10, "1.10")

    market.replace("A", market.buy("A", 5, "1.00", alo_inst="Y"), 5, "1.10")

    assert told(market, "price") == answers
    assert market.book() == (bids, [(10, "1.10")])


@pytest.mark.parametrize(
    "changes",
    [
        {"t18": "6", "t59": 1},
        {"t18": "6", "t59": 3},
        {"t18": "6", "t40": 1, "t44": None},
        {"t18": "6", "t40": 4, "t99": "1.00"},
        {"t18": "1"},
    ],
)
def test_add_liquidity_order_is_a_limit_order_for_the_day(market, changes):
    assert shown(market.fix("FA", order_text("X", **changes)), 150, 103) == ["8|150=8|103=99"]


@pytest.mark.parametrize(
    ("changes", "letter"), [({"t59": 1}, "G"), ({"t59": 6, "t432": 20270104}, "T")]
)
def test_gtc_and_gtd_orders_are_marked_on_the_order_feed_and_cti(market, changes, letter):
    market.fix("FA", order_text("X", **changes))
    assert brief(market.feeds["order"], "time_in_force") == [("AddOrder", "G")]

    market.sell("B", 1, "1.00")

    entered = 27 << 9 | 1 << 5 | 4
    assert brief(market.heard["cti-CA"], "tif", "order_date") == [("Trade", letter, entered)]


@pytest.mark.parametrize(
    "changes",
    [
        {"t59": 6},
        {"t59": 6, "t432": 20270103},
        {"t59": 1, "t432": 20270105},
        {"t59": 6, "t432": 20270105, "t40": 1, "t44": None},
    ],
)
def test_gtd_order_is_a_limit_order_with_a_date_that_has_not_passed(market, changes):
    assert shown(market.fix("FA", order_text("X", **changes)), 150, 103) == ["8|150=8|103=99"]


@pytest.mark.parametrize(("quantity", "first"), [(4, "CUST"), (6, "C")])
def test_smaller_market_order_keeps_its_turn_for_the_reopening(market, quantity, first):
    market.operate("halt", underlying="XYZ")
    order = market.buy("CUST", 5)
    market.buy("C", 5, capacity="C")
    market.sell("B", 1, "1.00")

    market.replace("CUST", order, quantity)
    market.operate("resume", underlying="XYZ")

    assert {fill.firm for fill in market.fills} == {first, "B"}


def test_replacing_the_time_in_force_keeps_priority(market):
    market.fix("FA", order_text("X", t204=0))
    market.buy("CUST", 10, "1.00")
    market.fix("FA", replace_text("X", "Y", t204=0, t59=1))

    market.sell("B", 1, "1.00")

    assert shown(market.heard["fix-FA"], 11, 32, 59) == ["8|11=Y|32=1|59=1"]
