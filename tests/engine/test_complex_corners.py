"""Where strategies meet the other mechanisms: legging orders, exposures, busts and reports."""

from decimal import Decimal

import pytest

from protocols.cti import reports as cti
from protocols.feeds.trades import BrokenTradeReport, TradeReport
from protocols.sqf import requests as sqf
from support.auctions import (
    AUCTION_MS,
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    SOLICITATION,
    announced_id,
    notices,
    respond,
    start,
)
from support.complex import C50, C55, P50, Spreads
from support.complex_auctions import BUY_WRITE, SPREAD, spread_market, wholes
from support.fix import order_text
from support.fix_multileg import leg, multileg_cross_text, stock_leg
from support.market import CONFIG, FIX_CONFIG, LOOSE, XYZ, XYZ_55, configured
from support.trades import last_cross, standing


def conditions(market):
    return [m.trade_condition for m in market.feeds["trades"] if isinstance(m, TradeReport)]


def bust(market):
    """Return the series and contracts that the Trades Feed takes back."""
    assert market.operate("bust", cross_id=last_cross(market)).done
    assert standing(market) == []
    broken = (m for m in market.feeds["trades"] if isinstance(m, BrokenTradeReport))
    return sorted((m.instrument_id, m.original_volume) for m in broken)


def test_legging_order_does_not_trade_ahead_of_a_better_exposed_order():
    market = Spreads(legging_orders=True)
    market.two_sided(C50, "2.00", "2.10", 20)
    market.two_sided(C55, "1.00", "1.10", 20)
    spread = market.define((1, C50), (-1, C55))
    market.buy("B", 5, "1.02", spread)
    market.buy("A", 10, "1.03", spread, auction_type="E")

    market.quote("MM1", ask=(12, "2.02"), series=C50)

    assert (market.wholes("A"), market.wholes("B")) == ([(10, "1.02")], [(2, "1.02")])


def test_bust_of_a_legging_orders_trade_takes_both_legs():
    market = Spreads(legging_orders=True)
    market.buy("A", 15, "1.05", market.vertical())
    market.sell("B", 4, "2.05", C50)

    assert bust(market) == [(C50, 4), (C55, 4)]


def test_bust_of_a_complex_opening_takes_both_legs():
    market = Spreads()
    spread = market.vertical()
    market.operate("halt", underlying="LEG")
    market.buy("A", 3, "1.00", spread)
    market.sell("B", 3, "1.00", spread)
    market.operate("resume", underlying="LEG")
    assert market.wholes("A") == [(3, "1.00")]

    assert bust(market) == [(C50, 3), (C55, 3)]


def test_bust_of_a_complex_quotes_trade_takes_both_legs_and_restores_no_size():
    market = spread_market()
    quote = sqf.ComplexQuote(9, SPREAD, Decimal(0), 0, Decimal("1.05"), 5, "N")
    market.send("sqf-MM1", sqf.ComplexQuoteBlock("MM1", 1, 0, (quote,)))
    market.buy("A", 2, "1.05", SPREAD)

    assert bust(market) == [(XYZ, 2), (XYZ_55, 2)]
    assert market.book(SPREAD) == ([], [(3, "1.05")])


def test_order_that_ends_a_complex_exposure_and_legs_in_ends_a_legs_exposure_next():
    """Section 14.01(b)(iii)."""
    market = spread_market(config=FIX_CONFIG)
    market.away(ask=(50, "2.09"))
    market.fix("FA", order_text("X", 1, 10, "2.09", t9203="C"))
    in_leg = announced_id(market)
    market.buy("A", 4, "0.85", SPREAD, auction_type="E")
    in_strategy = announced_id(market)

    market.buy("B", 3, "1.10", SPREAD)

    ended = [m.auction_id for m in notices(market) if m.auction_event == "E"]
    assert ended == [in_strategy, in_leg] == [2, 1]
    assert wholes(market) == {"B": [(3, "1.10")]}


@pytest.mark.parametrize(("kind", "traded"), [(FACILITATION, [(50, "12.9352")]), (PIM, None)])
def test_any_trade_value_allowance_will_do_for_a_response_in_section_11(kind, traded):
    """Within the stock's market, 12.9352 needs the call at 2.07 and 30 shares at 50.017333."""
    none = "trade_value_allowance = 0"
    market = spread_market(config=configured(alpha=none, bravo=none))
    hedge = market.strategy((30, 0), (-1, XYZ))
    auction = start(market, kind, 50, "12.95", series=hedge)
    assert auction.auction_id
    respond(market, auction, "B", 50, "12.9352", price_protection="N")
    assert market.rejects("B") == []

    market.wait(AUCTION_MS)

    assert wholes(market).get("B") == traded


def test_auction_that_trades_against_the_legs_prints_l():
    market = spread_market(size=50)
    start(market, FACILITATION, 50, "1.00", series=SPREAD)
    market.quote("MM1", bid=(50, "1.09"), series=XYZ_55)
    market.quote("MM1", ask=(50, "2.05"))

    market.wait(AUCTION_MS)

    assert (wholes(market), conditions(market)) == ({"A": [(50, "0.96")]}, ["l", "l"])


def test_option_leg_of_a_trade_with_stock_prints_n_k_or_o():
    market = spread_market()
    market.sell("B", 1, "47.96", BUY_WRITE)
    market.buy("A", 1, "47.96", BUY_WRITE)
    assert conditions(market) == ["n"]
    start(market, PIM, 1, "47.96", series=BUY_WRITE)
    market.wait(AUCTION_MS)
    assert conditions(market) == ["k"]
    start(market, CUSTOMER_CROSS, 1, "47.96", series=BUY_WRITE)
    assert conditions(market) == ["o"]


@pytest.mark.parametrize(
    ("kind", "letters"), [(PIM, "ghij"), (FACILITATION, "fady"), (SOLICITATION, "mnuv")]
)
def test_cti_gives_each_party_to_a_complex_auction_its_origin_type(kind, letters):
    def origins():
        market.wait(AUCTION_MS)
        trades = (m for m in market.heard["cti-CA"] if isinstance(m, cti.Trade))
        return {(m.firm, m.origin_type) for m in trades}

    market, (agency, contra, order, sweep) = spread_market(config=FIX_CONFIG), letters
    start(market, kind, 500, "1.00", series=SPREAD)
    assert origins() == {("A", agency), ("A", contra)}

    auction = start(market, kind, 500, "1.00", series=SPREAD)
    respond(market, auction, "A2", 250, "0.99")
    terms = SPREAD, "A", auction.auction_id, Decimal("0.99"), "B", "C", 250, "L"
    market.send("sqf-PMM", sqf.ComplexMsarRequest("PMM", 7, *terms))
    assert origins() == {("A", agency), ("A2", order), ("PMM", sweep)}


def test_qcc_with_stock_at_a_net_price_over_two_option_legs():
    market = spread_market(config=configured(FIX_CONFIG, alpha='brokers = ["CHBC"]'))
    legs = stock_leg("S", 1), leg("LOW", 2), leg("HIGH", 1, 55)

    heard = market.fix("FA", multileg_cross_text("Q", legs, 1000, "49.01", t100="CHBC"))

    fills = {m[654]: (int(m[32]), Decimal(m[31])) for m in heard if m[11] == "AG" and 32 in m}
    (shares, stock), (sold, low), (bought, high) = fills["S"], fills["LOW"], fills["HIGH"]
    assert (shares, sold, bought) == (100_000, 1000, 1000)
    assert stock - low + high == Decimal("49.01")
    assert 2 <= low <= Decimal("2.10")
    assert 1 <= high <= Decimal("1.10")
    assert conditions(market) == ["o", "o"]


@pytest.mark.parametrize("meets_order", [False, True])
def test_strategy_never_trades_beyond_the_highest_net_price(meets_order):
    """Its legs make it about 300,000, which no message could carry."""
    market = Spreads(CONFIG + LOOSE)
    market.two_sided(C50, "99999.00", "99999.50")
    market.two_sided(P50, "1.00", "1.10")
    spread = market.define((3, C50), (-1, P50))
    if meets_order:
        market.buy("B", 1, None, spread)

    market.sell("A", 1, None, spread)

    assert market.rejects("A") == []
    assert standing(market) == []
