"""Rule 721: crosses that trade at once. The market is 1.00 to 1.10, ten up."""

import pytest

from protocols.cti import reports as cti
from support.auctions import (
    AGREED_MS,
    CUSTOMER_CROSS,
    QCC,
    cancels,
    cross_text,
    notices,
    quoted,
    start,
    trades,
)
from support.fix import shown
from support.market import ABC, FIX_CONFIG, Fill, brief, configured

both = pytest.mark.parametrize("kind", [CUSTOMER_CROSS, QCC])
STOCK = {"t100": "CHBC", "t810": "50.1234", "t879": 40_000}


@pytest.fixture
def market():
    return quoted()


@both
@pytest.mark.parametrize("price", ["1.00", "1.05", "1.10"])
def test_cross_trades_at_once_at_or_between_the_best_prices(market, kind, price):
    start(market, kind, 1000, price)

    assert trades(market) == [Fill("A", 1000, price)]
    assert (market.heard["otto-A"][0].auction_id, notices(market)) == (0, [])
    assert market.book() == ([(10, "1.00")], [(10, "1.10")])


@both
@pytest.mark.parametrize(
    ("customer", "away", "price"),
    [
        (None, {}, "0.99"),
        (None, {}, "1.11"),
        ("B", {}, "1.05"),
        ("S", {}, "1.05"),
        (None, {"bid": (1, "1.06")}, "1.05"),
        (None, {"ask": (1, "1.04")}, "1.05"),
    ],
)
def test_cross_is_cancelled_outside_the_nbbo_or_at_a_customers_price(
    market, kind, customer, away, price
):
    market.away(**away)
    if customer:
        market.order("CUST", customer, 1, price)
    cross = start(market, kind, 1000, price)

    assert trades(market) == []
    assert cancels(market) == [(cross.agency, "D"), (cross.contra, "D")]


@both
def test_cross_is_in_regular_increments(market, kind):
    start(market, kind, 1000, "1.075", series=ABC)
    assert market.rejects("A") == [14]


@pytest.mark.parametrize(
    ("kind", "quantity", "terms", "code"),
    [
        (CUSTOMER_CROSS, 1, {"primary_capacity": "P"}, 23),
        (CUSTOMER_CROSS, 1, {"contra_capacity": "F"}, 23),
        (CUSTOMER_CROSS, 1, {"contra_quantity": 2}, 13),
        (CUSTOMER_CROSS, 1, {"iso": "I"}, 17),
        (QCC, 999, {}, 13),
        (QCC, 1000, {"effective_time": AGREED_MS}, 45),
    ],
)
def test_cross_is_two_priority_customers_or_a_thousand_contracts(
    market, kind, quantity, terms, code
):
    start(market, kind, quantity, "1.05", **terms)
    assert market.rejects("A") == [code]


def test_customer_cross_gains_nothing_by_being_stopped(market):
    market.away(bid=(1, "1.06"))
    cross = start(market, CUSTOMER_CROSS, 1, "1.05", effective_time=AGREED_MS)
    assert cancels(market) == [(cross.agency, "D"), (cross.contra, "D")]


@pytest.mark.parametrize(("kind", "code", "origins"), [("C", 42, "OO"), ("Q", 41, "LK")])
def test_cross_over_fix_has_its_codes_everywhere(market, kind, code, origins):
    heard = market.fix("FA", cross_text(kind, 1000, "1.05", (0, 0)))

    assert shown(heard, 11, 150, 548, 549, 9730) == [
        f"8|11=AG|150=0|548=X1|549={kind}",
        f"8|11=CO|150=0|548=X1|549={kind}",
        f"8|11=CO|150=2|548=X1|549={kind}|9730={code}",
        f"8|11=AG|150=2|548=X1|549={kind}|9730={code}",
    ]
    assert brief(market.heard["cti-CA"], "liquidity", "auction_id", "origin_type") == [
        ("Trade", code, 0, origin) for origin in origins
    ]
    assert brief(market.feeds["depth"], "cross_type", "volume", "trade_condition") == [
        ("Trade", "N", 1000, "c")
    ]


def test_solicitation_between_customers_is_a_customer_cross_over_fix(market):
    heard = market.fix("FA", cross_text("S", 500, "1.05", (0, 0), t59=4))
    assert [report.get(9730) for report in heard] == [None, None, "42", "42"]


def test_stock_of_a_qcc_goes_to_the_broker_once_the_options_trade(market):
    heard = market.fix("FA", cross_text("Q", 1000, "1.05", **STOCK))

    assert shown([m for m in heard if 32 in m], 11, 167, 54, 32, 31, 30) == [
        "8|11=CO|167=OPT|54=2|32=1000|31=1.05|30=J",
        "8|11=AG|167=OPT|54=1|32=1000|31=1.05|30=J",
        "8|11=AG|167=CS|54=2|32=40000|31=50.1234|30=8",  # Who buys calls sells stock.
        "8|11=CO|167=CS|54=1|32=40000|31=50.1234|30=8",
    ]
    assert shown(market.heard["fix-drop-DA"], 11, 17, 167) == shown(heard, 11, 17, 167)
    cleared = [m for m in market.heard["cti-CA"] if isinstance(m, cti.Trade)]
    assert [(m.option_id, m.trade_contracts) for m in cleared] == [(1, 1000)] * 2 + [
        (0, 40_000)
    ] * 2
    assert brief(market.feeds["trades"], "volume") == [("TradeReport", 1000), ("Ticker", 1000)]


def test_qcc_that_cannot_trade_is_cancelled_with_its_stock(market):
    heard = market.fix("FA", cross_text("Q", 1000, "1.11", **STOCK))

    assert shown([m for m in heard if m[150] != "0"], 11, 167, 150) == [
        "8|11=AG|167=OPT|150=4",
        "8|11=CO|167=OPT|150=4",
        "8|11=AG|167=CS|150=4",
        "8|11=CO|167=CS|150=4",
    ]


def test_options_stand_when_the_broker_fails(market):
    assert market.operate("broker", name="CHBC", fails=True).done
    market.restart()
    heard = market.fix("FA", cross_text("Q", 1000, "1.05", **STOCK))

    failed = "8|167=CS|150=4|58=the broker-dealer did not execute the stock"
    assert shown([m for m in heard if m[150] != "0"], 167, 150, 58) == [
        *["8|167=OPT|150=2"] * 2,
        *[failed] * 2,
    ]
    other = cross_text("Q", 1000, "1.05", ids=("AG2", "CO2"), **STOCK | {"t100": "BNY"})
    assert shown(market.fix("FA", other)[-1:], 167, 150, 30) == ["8|167=CS|150=2|30=1"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"t100": "FOGS"}, "no agreement"),
        ({"t810": None}, "810 and 879"),
        ({"t810": 0}, "the price"),
        ({"t879": 10_000_000}, "shares"),
        ({"t879": "1.5"}, "shares"),
    ],
)
def test_qcc_with_stock_needs_an_agreement_and_sound_stock(changes, cause):
    market = quoted(configured(FIX_CONFIG, alpha='brokers = ["CHBC"]'))
    heard = market.fix("FA", cross_text("Q", 1000, "1.05", **STOCK | changes))

    assert shown(heard, 11, 150) == ["8|11=AG|150=8", "8|11=CO|150=8"]
    assert cause in heard[0][58]
