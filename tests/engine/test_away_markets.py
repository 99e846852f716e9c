"""Rule 714(a): protecting other exchanges' quotes, and routing to them."""

import pytest

from support.fix import order_text, replace_text, shown
from support.market import XYZ, XYZ_PUT, Fill, brief

SWEEP = {"t59": 3, "t9303": 1, "t8601": 1}


@pytest.fixture
def market(fix_market):
    return fix_market


def executions(market):
    """Return the size, price, market and liquidity of each of the FIX order's fills."""
    return [(int(m[32]), m[31], m[30], m[9730]) for m in market.heard["fix-FA"] if 32 in m]


def route(market, *what, **changes):
    market.fix("FA", order_text("X", *what, **changes))
    market.wait(150)
    return executions(market)


def offer(market, series, price):
    terms = {"bid": 0, "bid_size": 0, "ask": price, "ask_size": 5}
    return {"verb": "away", "series": market.osi(series), **terms}


@pytest.mark.parametrize("protocol", ["otto", "fix", "sqf"])
def test_order_trades_as_far_as_the_away_price_and_no_further(market, protocol):
    for price in ("1.09", "1.10", "1.11"):
        market.sell("B", 1, price)
    market.away(ask=(10, "1.10"))

    if protocol == "otto":
        market.buy("A", 5, "1.11", tif="I")
    elif protocol == "fix":
        market.fix("FA", order_text("X", 1, 5, "1.11", t59=3))
    else:
        market.sweep("MM1", "S", 5, "1.11")

    assert market.fills == [Fill("B", 1, "1.09"), Fill("B", 1, "1.10")]
    assert market.book() == ([], [(1, "1.11")])


def test_immediate_order_is_neither_exposed_nor_routed(market):
    market.away(bid=(10, "1.00"))

    heard = market.fix("FA", order_text("X", 2, t59=3))

    assert shown(heard, 150, 14) == ["8|150=0|14=0", "8|150=4|14=0"]
    assert not any(market.feeds.values())


def test_order_that_does_not_reach_the_away_price_rests(market):
    market.away(bid=(10, "1.00"), ask=(10, "1.10"))

    market.buy("A", 1, "1.09")

    assert market.book() == ([(1, "1.09")], [])


def test_resting_order_that_another_exchange_crosses_stays_firm_at_its_price(market):
    market.buy("A", 1, "1.09")
    market.away(ask=(10, "1.05"))

    market.sell("B", 1, "1.05")

    assert market.fills == [Fill("A", 1, "1.09")]


@pytest.mark.parametrize(
    "change", [{"ask": (10, "1.05"), "firm": False}, {}, {"ask": (10, "1.11")}]
)
def test_quote_that_is_not_firm_or_has_gone_is_not_protected(market, change):
    market.sell("B", 1, "1.10")
    market.away(ask=(10, "1.05"))
    market.away(**change)

    market.buy("A", 1, "1.10")

    assert market.fills == [Fill("B", 1, "1.10")]


def test_each_exchange_is_protected_whatever_the_others_quote(market):
    market.sell("B", 1, "1.10")
    market.away(ask=(10, "1.05"), market="X")
    market.away(ask=(10, "1.20"), market="C")

    market.buy("A", 1, "1.10", tif="I")

    assert market.fills == []


@pytest.mark.parametrize(("put_price", "is_taken"), [("1.05", True), ("1.055", False)])
def test_bulk_quotes_are_all_taken_or_none(market, put_price, is_taken):
    quotes = [offer(market, XYZ, "1.05"), offer(market, XYZ_PUT, put_price)]

    assert market.operate("markets", away=quotes).done == is_taken

    for series in (XYZ, XYZ_PUT):
        market.buy("A", 1, "1.05", series, alo_inst="Y")
        assert market.book(series)[0] == ([] if is_taken else [(1, "1.05")])


@pytest.mark.parametrize("price", ["1.10", None])
def test_do_not_route_order_is_cancelled_after_its_exposure(market, price):
    market.away(ask=(10, "1.10"))
    market.buy("A", 5, price)
    market.fix("FA", order_text("X", 1, 5, price, t18="h", t40=2 if price else 1))

    market.wait(150)

    assert ("OrderCanceled", "D") in brief(market.heard["otto-A"], "cancel_reason")
    assert shown(market.heard["fix-FA"], 150, 14, 58) == [
        "8|150=4|14=0|58=an away market has a better price"
    ]


def test_order_that_declines_exposure_is_cancelled_at_once(market):
    market.sell("B", 1, "1.10")
    market.away(ask=(10, "1.10"))

    heard = market.fix("FA", order_text("X", 1, 5, "1.10", t8601=1))

    assert shown(heard, 150, 14) == ["8|150=0|14=0", "8|150=1|14=1", "8|150=4|14=1"]


@pytest.mark.parametrize("side", [1, 2])
def test_order_is_routed_after_its_exposure_and_trades_at_the_away_price(market, side):
    market.away(bid=(10, "1.00"), ask=(10, "1.10"), market="X")

    fills = route(market, side, 4, None, t40=1)

    assert fills == [(4, "1.10" if side == 1 else "1.00", "X", "10")]
    assert not any(market.feeds.values())


def test_routing_takes_prices_in_order_here_and_away_and_then_the_rest_is_booked(market):
    market.sell("B", 3, "1.11")
    market.away(ask=(2, "1.11"), market="X")
    market.away(ask=(1, "1.10"), market="C")
    market.away(ask=(9, "1.10"), market="N", firm=False)
    market.away(ask=(9, "1.13"), market="Z")

    assert route(market, 1, 10, "1.12") == [
        (1, "1.10", "C", "10"),
        (3, "1.11", "J", "T"),
        (2, "1.11", "X", "10"),
    ]
    assert market.book() == ([(4, "1.12")], [])


@pytest.mark.parametrize(
    ("percent", "fills"),
    [
        (100, [(10, "1.10", "C", "10")]),
        (40, [(4, "1.10", "C", "10"), (6, "1.12", "J", "T")]),
        (0, [(10, "1.12", "J", "T")]),
    ],
    ids=["fill", "part fill", "miss"],
)
def test_what_the_away_market_does_not_fill_trades_here(market, percent, fills):
    market.sell("B", 10, "1.12")
    market.away(ask=(20, "1.10"), fill_percent=percent)

    assert route(market, 1, 10, "1.12") == fills


def test_routed_contracts_come_off_the_away_quote(market):
    market.away(ask=(10, "1.10"))
    route(market, 1, 7, "1.10")

    market.fix("FA", order_text("Y", 1, 7, "1.10", **SWEEP))

    assert executions(market) == [(3, "1.10", "C", "51")]


def test_routing_stops_at_the_acceptable_trade_range(market):
    market.away(ask=(1, "1.10"), market="C")
    market.away(ask=(1, "1.41"), market="X")

    assert route(market, 1, 5, "1.50") == [(1, "1.10", "C", "10")]
    assert market.heard["fix-FA"][-1][58] == "it reached the Acceptable Trade Range"


def test_replacement_that_reaches_the_away_price_is_exposed_and_routed(market):
    market.away(ask=(10, "1.10"))
    market.fix("FA", order_text("X", t18="h"))

    market.fix("FA", replace_text("X", "Y", 1, 10, "1.10"))
    assert market.book() == ([], [])
    market.wait(150)

    assert executions(market) == [(10, "1.10", "C", "10")]


def test_routed_fill_is_copied_to_fix_drop_and_cti(market):
    market.away(ask=(10, "1.10"), market="X")

    route(market, 1, 4, "1.10")

    assert market.heard["fix-drop-DA"] == market.heard["fix-FA"]
    fields = ("execution_market", "liquidity", "trade_contracts", "contra_occ_clearing_number")
    assert brief(market.heard["cti-CA"], *fields) == [("Trade", "X", 10, 4, 0)]


def test_sweep_trades_here_and_away_at_once_and_never_rests(market):
    market.sell("B", 1, "1.09")
    market.sell("B", 3, "1.11")
    market.away(ask=(4, "1.10"), fill_percent=50)

    heard = market.fix("FA", order_text("X", 1, 10, "1.11", t204=0, **SWEEP))

    assert executions(market) == [
        (1, "1.09", "J", "T"),
        (2, "1.10", "C", "51"),
        (3, "1.11", "J", "T"),
    ]
    assert shown(heard[-1:], 150, 14) == ["8|150=4|14=6"]
    assert market.heard["otto-C"] == []


def test_sweep_that_is_not_marketable_is_cancelled(market):
    market.away(ask=(10, "1.01"))

    assert shown(market.fix("FA", order_text("X", **SWEEP)), 150) == ["8|150=0", "8|150=4"]


@pytest.mark.parametrize(
    "changes",
    [
        {"t59": 0},
        {"t8601": None},
        {"t40": 1, "t44": None},
        {"t40": 4, "t99": "1.00"},
        {"t111": 2},
        *[{"t18": letter} for letter in "fhG6"],
    ],
)
def test_sweep_takes_no_other_instruction(market, changes):
    heard = market.fix("FA", order_text("X", **SWEEP | changes))

    assert shown(heard, 150, 103) == ["8|150=8|103=99"]


def test_sweep_is_for_continuous_trading(market):
    market.operate("halt", underlying="XYZ")

    assert shown(market.fix("FA", order_text("X", **SWEEP)), 150, 58) == [
        "8|150=8|58=this is taken only in continuous trading"
    ]
