"""Rule 714(b)(2)(A): the Acceptable Trade Range."""

import pytest

from support.fix import order_text, shown
from support.market import ABC, FIX_CONFIG, SPY, XYZ, Fill, Market, brief

WITHIN = [Fill("B", 1, "1.00"), Fill("B", 1, "1.10")]


@pytest.fixture
def market():
    """The range is $0.10 up to $2.00, and then $0.20."""
    return Market(FIX_CONFIG + "\n[protections.trade_range]\npenny = [[2, 0.10], [5, 0.20]]\n")


def offer(market, *prices, series=XYZ):
    for price in prices or ("1.00", "1.10", "1.11"):
        market.sell("B", 1, price, series)


def cancels(market, firm="A"):
    return [m.cancel_reason for m in market.heard[f"otto-{firm}"] if hasattr(m, "cancel_reason")]


@pytest.mark.parametrize("terms", [{"price": "1.50"}, {}, {"price": "1.50", "tif": "I"}])
def test_order_trades_to_the_edge_of_the_range_and_the_rest_is_cancelled(market, terms):
    offer(market)

    market.buy("A", 5, **terms)

    assert (market.fills, cancels(market)) == (WITHIN, ["P"])
    assert market.book() == ([], [(1, "1.11")])
    assert "AddOrder" not in [name for (name,) in brief(market.feeds["depth"])]


def test_sellers_range_runs_down_from_the_best_bid(market):
    for price in ("2.50", "2.30", "2.29"):
        market.buy("B", 1, price)

    market.sell("A", 5, "2.00")

    assert market.fills == [Fill("B", 1, "2.50"), Fill("B", 1, "2.30")]
    assert cancels(market) == ["P"]


@pytest.mark.parametrize(("limit", "bids"), [("1.10", [(4, "1.10")]), ("1.11", [])])
def test_balance_rests_only_if_its_limit_is_within_the_range(market, limit, bids):
    offer(market, "1.00")

    market.buy("A", 5, limit)

    assert market.book() == (bids, [])


def test_without_a_reference_price_there_is_no_range(market):
    market.buy("A", 5, "50.00")

    assert market.book() == ([(5, "50.00")], [])


@pytest.mark.parametrize(
    ("series", "prices"),
    [
        (XYZ, ("1.00", "1.30", "1.31")),
        (SPY, ("1.00", "1.25", "1.26")),
        (ABC, ("1.00", "1.50", "1.55")),
        (SPY, ("2.00", "2.25", "2.26")),
        (SPY, ("2.01", "2.41", "2.42")),
        (SPY, ("100.00", "101.80", "101.81")),
    ],
)
def test_default_range_depends_on_tick_scheme_and_reference_price(fix_market, series, prices):
    offer(fix_market, *prices, series=series)
    fix_market.buy("C", 1, "0.05" if prices[0] != "100.00" else "99.00", series)

    fix_market.buy("A", 3, None, series)

    assert [fill.price for fill in fix_market.fills] == list(prices[:2])


def test_reference_price_is_the_nbbo_even_for_an_iso(market):
    offer(market)
    market.away(ask=(1, "0.95"))

    market.buy("A", 5, "1.50", tif="I", iso="I")

    assert (market.fills, cancels(market)) == (WITHIN[:1], ["P"])


def test_all_or_none_order_has_no_range(market):
    offer(market)

    market.fix("FA", order_text("X", 1, 3, "1.50", t59=4))

    assert market.fills == [*WITHIN, Fill("B", 1, "1.11")]


def test_fix_cancel_names_the_range(market):
    offer(market)

    heard = market.fix("FA", order_text("X", 1, 5, "1.50"))

    assert shown(heard[-1:], 150, 14, 151) == ["8|150=4|14=2|151=0"]
    assert "Acceptable Trade Range" in heard[-1][58]


def test_replacement_takes_a_new_range(market):
    order = market.buy("A", 5, "0.50")
    offer(market)

    market.replace("A", order, 5, "1.50")

    assert (market.fills, cancels(market)) == (WITHIN, ["P"])


@pytest.mark.parametrize(
    ("later", "prices"),
    [("1.00", ["1.00", "1.10"]), ("0.95", ["0.95"]), ("1.05", ["1.05", "1.10"])],
)
def test_routed_order_takes_a_new_range_only_if_the_nbbo_has_improved(market, later, prices):
    offer(market, "1.10", "1.11")
    market.away(ask=(1, "1.00"))
    market.fix("FA", order_text("X", 1, 5, "1.50", t204=0))
    market.away(ask=(1, later))

    market.wait(150)

    heard = market.heard["fix-FA"]
    assert [report[31] for report in heard if 32 in report] == prices
    assert shown(heard[-1:], 150) == ["8|150=4"]


def test_sweep_stops_at_the_range(market):
    offer(market)

    heard = market.sweep("MM1", "S", 5, "1.50")

    assert market.fills == WITHIN
    assert brief(heard[-1:], "notification_type", "contracts") == [
        ("SimpleMsarNotification", "C", 3)
    ]


@pytest.mark.parametrize("old_ask", ["1.60", "1.70"])
def test_quote_that_reaches_the_range_goes_whole(market, old_ask):
    offer(market)
    market.quote("MM1", (5, "0.50"), (5, old_ask))

    assert market.quote("MM1", (5, "1.50"), (5, "1.60")) == " "

    assert market.fills == WITHIN
    assert brief(market.heard["sqf-MM1"][-1:], "instrument_id", "purge_reason") == [
        ("InstrumentPurgeNotification", XYZ, "S")
    ]
    assert market.book() == ([], [(1, "1.11")])
    assert market.quote("MM1", (5, "0.50")) == " "


def test_quotes_removal_is_sequenced_after_the_quote(market):
    offer(market)

    market.quote("MM1", (5, "1.50"))

    reply, *_, notice = market.heard["sqf-MM1"]
    assert (reply.responses[0].sequence, notice.sequence) == (1, 2)


def test_quote_filled_within_the_range_keeps_its_other_side(market):
    offer(market)

    market.quote("MM1", (2, "1.50"), (5, "1.60"))

    assert market.book() == ([], [(1, "1.11"), (5, "1.60")])
