"""Rule 714(b)(1)(A) to (C): limits on an order's price and size."""

import pytest

from support.fix import order_text, replace_text, shown
from support.market import CONFIG, FIX_CONFIG, SPY, Fill, Market, brief

INVALID_PRICE, SPREAD, SIZE = 14, 133, 135


def protected(settings):
    return Market(f"{FIX_CONFIG}\n[protections]\n{settings}\n")


@pytest.mark.parametrize(
    ("side", "best", "furthest", "too_far"),
    [
        ("B", "2.00", "3.00", "3.01"),
        ("S", "2.00", "1.00", "0.99"),
        ("B", "200.00", "202.00", "202.01"),  # Here 1% is more than $1.00.
        ("S", "200.00", "198.00", "197.99"),
    ],
)
def test_limit_may_be_through_the_best_price_by_the_greater_of_amount_and_percentage(
    market, side, best, furthest, too_far
):
    market.order("B", "S" if side == "B" else "B", 5, best, SPY)

    market.order("A", side, 1, too_far, SPY)
    assert market.rejects("A") == [INVALID_PRICE]
    assert not any(market.feeds.values())
    market.order("A", side, 1, furthest, SPY)
    assert market.fills == [Fill("B", 1, best)]


@pytest.mark.parametrize(
    ("best", "furthest", "too_far"), [("1.00", "1.25", "1.26"), ("10.00", "11.00", "11.01")]
)
def test_limit_price_protection_is_configurable(best, furthest, too_far):
    market = protected("limit_price_amount = 0.25\nlimit_price_percent = 10")
    market.sell("B", 5, best, SPY)

    market.buy("A", 1, too_far, SPY)
    assert market.rejects("A") == [INVALID_PRICE]
    market.buy("A", 1, furthest, SPY)
    assert market.fills == [Fill("B", 1, best)]


def test_limit_is_measured_from_this_exchange_and_not_from_the_nbbo(market):
    market.away(ask=(10, "0.50"))
    market.buy("A", 1, "9.00", tif="I")
    assert market.rejects("A") == []

    market.sell("B", 1, "1.50")
    market.buy("A", 1, "2.50", tif="I")
    assert market.rejects("A") == []
    market.buy("A", 1, "2.51", tif="I", iso="I")
    assert market.rejects("A") == [INVALID_PRICE]


def test_prices_are_not_judged_in_a_halt(market):
    market.sell("B", 1, "7.00")
    market.buy("B", 1, "1.00")
    market.operate("halt", underlying="XYZ")

    for price in ("20.00", None):
        market.buy("A", 1, price)
        assert brief(market.heard["otto-A"]) == [("OrderAccepted",)]


def test_prices_are_not_judged_before_the_opening():
    market = Market(CONFIG.replace("[venue]\n", '[venue]\nopening = "process"\n'))
    market.sell("B", 1, "7.00")

    for price in ("20.00", None):
        market.buy("A", 1, price)
        assert brief(market.heard["otto-A"]) == [("OrderAccepted",)]


def test_replacement_that_fails_the_price_check_costs_the_original(fix_market):
    market = fix_market
    market.sell("B", 1, "1.10")
    order = market.buy("A", 1, "1.00")
    market.fix("FA", order_text("X"))

    market.replace("A", order, 1, "2.11")
    assert brief(market.heard["otto-A"], "reject_code", "cancel_reason") == [
        ("Reject", INVALID_PRICE),
        ("OrderCanceled", "Z"),
    ]
    heard = market.fix("FA", replace_text("X", "Y", 1, 10, "2.11"))
    assert [(m[35], m.get(150)) for m in heard] == [("9", None), ("8", "4")]
    assert market.book() == ([], [(1, "1.10")])


@pytest.mark.parametrize("side", "BS")
@pytest.mark.parametrize(("ask", "rejects"), [("6.00", []), ("6.05", [SPREAD])])
def test_market_order_is_rejected_when_the_nbbo_is_wider_than_the_threshold(
    market, side, ask, rejects
):
    market.buy("B", 1, "1.00")
    market.sell("B", 1, ask)

    market.order("A", side, 1)

    assert market.rejects("A") == rejects
    assert len(market.fills) == 1 - len(rejects)


@pytest.mark.parametrize(("is_firm", "rejects"), [(True, []), (False, [SPREAD])])
def test_firm_away_quote_narrows_the_spread(is_firm, rejects):
    market = protected("market_order_spread = 0.50")
    market.quote("MM1", (1, "1.00"), (1, "2.00"))
    market.away(bid=(1, "1.50"), firm=is_firm)

    market.buy("A", 1)

    assert market.rejects("A") == rejects


def test_missing_bid_counts_as_zero_for_a_buyer_and_makes_a_seller_a_limit_order(market):
    market.sell("B", 1, "5.05")

    market.buy("A", 1)
    assert market.rejects("A") == [SPREAD]
    market.sell("A", 2)
    assert market.book() == ([], [(2, "0.01"), (1, "5.05")])


def test_without_an_offer_there_is_no_spread(market):
    market.buy("B", 1, "9.00")

    market.sell("A", 1)

    assert market.fills == [Fill("B", 1, "9.00")]


@pytest.mark.parametrize(("settings", "most"), [("", 10_000), ("max_order_size = 70000", 70_000)])
@pytest.mark.parametrize("is_halted", [False, True])
def test_order_over_the_size_limit_is_rejected(settings, most, is_halted):
    market = protected(settings)
    if is_halted:
        market.operate("halt", underlying="XYZ")

    market.buy("A", most + 1, "1.00")
    assert market.rejects("A") == [SIZE]
    order = market.buy("A", most, "1.00")
    assert market.book() == ([(most, "1.00")], [])
    market.replace("A", order, most + 1, "1.00")
    assert market.rejects("A") == [SIZE]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"price": "8.05"}, "too far through"),
        ({"price": None, "t40": 1}, "too wide"),
        ({"quantity": 10_001}, "size limit"),
        ({"quantity": 10_001, "t111": 10}, "size limit"),
    ],
)
def test_fix_reject_is_over_a_limit_and_says_which(fix_market, terms, words):
    fix_market.sell("B", 1, "7.00")

    heard = fix_market.fix("FA", order_text("X", **terms))

    assert shown(heard, 150, 103) == ["8|150=8|103=3"]
    assert words in heard[0][58]


def test_sqf_sweeps_and_quotes_are_exempt_from_the_price_and_size_limits(market):
    market.sell("A", 1, "1.00")
    market.sweep("MM1", "S", 10_001, "2.50")
    assert market.fills == [Fill("A", 1, "1.00")]

    assert market.quote("MM1", (10_001, "0.90")) == " "


def test_opening_sweep_is_held_to_the_size_limit():
    market = Market(CONFIG.replace("[venue]\n", '[venue]\nopening = "process"\n'))
    market.quote("MM1", (10, "1.00"), (10, "1.10"))

    heard = market.sweep("MM1", "S", 10_001, "1.00", msar_type="A")

    assert brief(heard, "status_code") == [("MsarReject", "E")]
