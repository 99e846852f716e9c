"""NOM's Chapter VI: its book and its settings. XYZ trades in pennies, and ABC in nickels."""

from decimal import Decimal

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from protocols.otto.codes import RejectCode
from support.fix import order_text
from support.market import ABC, CONFIG, FIX_CONFIG, SPY, Fill, Market, brief, configured

QUO = '\n[[ports]]\nprotocol = "otto"\nuser = "MM1"\npassword = "x"\nfirms = ["MM1"]\nquo = true\n'
GROUP = 'kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]'


def nom(config=CONFIG + QUO, **members):
    return configured(config, 'rules = "nom"', **members)


@pytest.fixture
def market():
    return Market(nom())


def test_price_time_serves_the_oldest_whoever_it_is(market):
    first = market.sell("A", 8, "1.10")
    market.quote("PMM", ask=(50, "1.10"))
    market.sell("CUST", 10, "1.10")
    market.replace("A", first, 5, "1.10")
    market.restart()

    market.buy("FIRM", 58, "1.10")

    assert market.fills == [Fill("A", 5, "1.10"), Fill("PMM", 50, "1.10"), Fill("CUST", 3, "1.10")]


def test_a_class_may_stay_pro_rata():
    market = Market(nom(CONFIG.replace('"penny"\n', '"penny"\nallocation = "pro-rata"\n')))
    market.sell("A", 10, "1.11")
    market.sell("B", 30, "1.11")

    market.buy("FIRM", 20, "1.11")

    assert market.fills == [Fill("B", 15, "1.11"), Fill("A", 5, "1.11")]


def test_price_time_holds_in_the_opening(market):
    market.operate("halt", underlying="XYZ")
    market.sell("A", 5, "1.11")
    market.sell("CUST", 50, "1.11")
    market.buy("FIRM", 6, "1.11")

    market.operate("resume", underlying="XYZ")

    assert brief(market.heard["otto-CUST"], "quantity").count(("OrderExecuted", 1)) == 1
    assert market.book() == ([], [(49, "1.11")])


def test_quote_is_rounded_to_the_tick(market):
    assert market.quote("MM1", (5, "2.99"), (7, "3.01"), ABC) == " "
    assert market.book(ABC) == ([(5, "2.95")], [(7, "3.10")])
    assert market.quote("MM1", (5, "0.04"), series=ABC) == "F"


def test_order_is_repriced_to_the_away_price(market):
    market.away(ask=(10, "1.12"))
    market.buy("A", 5, "1.15")
    assert market.book() == ([(5, "1.11")], [])
    assert [m.limit_price for m in market.feeds["order"]] == [Decimal("1.11")]
    market.quote("MM2", bid=(50, "1.20"))
    market.restart()

    market.sell("FIRM", 7, "1.12")

    assert market.fills == [Fill("A", 5, "1.12"), Fill("MM2", 2, "1.12")]


@pytest.mark.parametrize("is_halted", [False, True])
def test_market_order_is_repriced_and_does_not_trade_through(market, is_halted):
    market.away(ask=(10, "1.12"))
    market.sell("B", 2, "1.12")
    market.sell("C", 9, "1.15")
    if is_halted:
        market.operate("halt", underlying="XYZ")
    market.buy("A", 5)
    market.operate("resume", underlying="XYZ")
    assert market.book() == ([(3, "1.11")], [(9, "1.15")])
    market.restart()

    market.sell("FIRM", 7, "1.10")

    assert market.fills == [Fill("A", 3, "1.12")]


@pytest.mark.parametrize(("limit", "tif"), [("0.02", "D"), (None, "D"), ("0.02", "I")])
def test_order_that_cannot_be_repriced_is_cancelled(market, limit, tif):
    market.away(ask=(10, "0.01" if tif == "D" else "0.02"))
    market.buy("A", 5, limit, tif=tif)
    assert brief(market.heard["otto-A"]) == [("OrderAccepted",), ("OrderCanceled",)]


def test_routable_order_is_routed_at_once():
    market = Market(nom(FIX_CONFIG))
    market.away(ask=(10, "1.12"))
    heard = market.fix("FA", order_text("X", 1, 5, "1.15"))
    assert [(m[32], m[31]) for m in heard if m.get(32, "0") != "0"] == [("5", "1.12")]


def test_price_improving_order_trades_between_ticks(market):
    market.buy("A", 5, "1.00", ABC)
    market.buy("B", 5, "1.03", ABC)
    market.sell("C", 5, "1.04", ABC)
    assert market.book(ABC) == ([(10, "1.00")], [(5, "1.05")])
    market.restart()

    market.sell("FIRM", 6, "1.00", ABC)

    assert market.fills == [Fill("B", 5, "1.03"), Fill("A", 1, "1.00")]


def test_price_improving_order_has_limits(market):
    for price, terms in (("0.03", {}), ("1.035", {}), ("1.03", {"alo_inst": "Y"})):
        market.buy("A", 5, price, ABC, **terms)
        assert market.rejects("A") == [RejectCode.INVALID_PRICE]


def test_price_improving_order_is_first_in_an_opening_that_stays_on_the_tick(market):
    market.operate("halt", underlying="ABC")
    market.buy("A", 5, "1.00", ABC)
    market.buy("B", 5, "1.03", ABC)
    market.sell("FIRM", 3, "1.00", ABC)
    assert market.book(ABC) == ([(10, "1.00")], [(3, "1.00")])
    market.restart()

    market.operate("resume", underlying="ABC")

    assert sorted(market.fills) == [Fill("B", 3, "1.00"), Fill("FIRM", 3, "1.00")]
    market.sell("FIRM", 3, "1.00", ABC)
    assert market.fills == [Fill("B", 2, "1.03"), Fill("A", 1, "1.00")]


def test_price_improving_order_that_crosses_an_away_market_in_a_halt_is_repriced(market):
    market.away(ask=(10, "1.00"), series=ABC)
    market.operate("halt", underlying="ABC")
    market.buy("B", 5, "1.03", ABC)
    assert market.core.venue.market.find_series(ABC).bids.tradable_price() == 10_000

    market.operate("resume", underlying="ABC")

    assert market.book(ABC) == ([(5, "0.95")], [])


def test_repriced_order_counts_at_its_limit_in_an_opening(market):
    market.away(ask=(10, "1.12"))
    market.buy("A", 5, "1.15")
    market.operate("halt", underlying="XYZ")
    market.away(ask=(10, "1.30"))
    market.buy("B", 5, "1.14")
    market.sell("FIRM", 5, "1.14")

    market.operate("resume", underlying="XYZ")

    assert sorted(market.fills) == [Fill("A", 5, "1.15"), Fill("FIRM", 5, "1.15")]


def test_what_is_left_of_an_opening_at_the_away_price_is_repriced(market):
    market.away(ask=(10, "1.12"))
    market.buy("A", 5, "1.15")
    market.operate("halt", underlying="XYZ")
    market.sell("FIRM", 2, "1.10")

    market.operate("resume", underlying="XYZ")

    assert sorted(market.fills) == [Fill("A", 2, "1.12"), Fill("FIRM", 2, "1.12")]
    assert market.book() == ([(3, "1.11")], [])


@pytest.mark.parametrize("is_halted", [False, True])
def test_market_orders_to_sell_with_no_bid_rest_in_the_order_of_receipt(market, is_halted):
    if is_halted:
        market.operate("halt", underlying="ABC")
    market.sell("A", 5, None, ABC)
    market.sell("B", 5, "0.05", ABC)
    market.sell("C", 5, None, ABC)
    market.operate("resume", underlying="ABC")
    market.restart()

    market.buy("FIRM", 12, "0.05", ABC)

    assert market.fills == [Fill("A", 5, "0.05"), Fill("B", 5, "0.05"), Fill("C", 2, "0.05")]


def test_away_market_is_protected_only_while_it_is_firm(market):
    market.away(ask=(10, "1.05"), firm=False)
    market.sell("A", 10, "1.10")
    market.buy("B", 2, "1.10")
    assert market.fills == [Fill("A", 2, "1.10")]
    market.quote("MM2", bid=(3, "1.10"))
    assert market.fills == [Fill("A", 3, "1.10")]

    market.away(ask=(10, "1.05"))

    market.buy("B", 2, "1.10")
    market.quote("MM2", bid=(3, "1.10"))
    assert market.book() == ([(5, "1.04")], [(5, "1.10")])


@pytest.mark.parametrize(("rules", "rejects"), [("nom", 0), ("mrx", 1)])
def test_market_maker_enters_orders_in_any_class(rules, rejects):
    config = CONFIG.replace('badges = ["PMM"]', 'badges = ["PMM", "PMM2"]').replace(
        '"otto"\nuser = "PMM"\npassword = "secret"\nfirms = ["PMM"]',
        '"otto"\nuser = "PMM"\npassword = "secret"\nfirms = ["PMM", "PMM2"]',
    )
    market = Market(configured(config, f'rules = "{rules}"'))
    market.send("otto-PMM", market.new_order("PMM2", "B", 5, "1.00", capacity="M"))
    assert len(market.rejects("PMM")) == rejects  # The class is its other badge's.

    market.buy("PMM", 5, "1.00", SPY, capacity="M")
    market.sell("PMM", 5, "9.00", SPY, capacity="M")
    assert len(market.rejects("PMM")) == rejects  # Wider than a quote may be.


def test_replacing_an_order_with_a_hidden_price(market):
    a, b = market.buy("A", 5, "1.03", ABC), market.buy("B", 5, "1.00", ABC)
    c = market.buy("C", 5, "1.04", ABC)
    market.replace("B", b, 5, "1.03")
    market.replace("A", a, 2, "1.03")
    market.replace("C", c, 5, "1.00")

    market.sell("FIRM", 8, "1.00", ABC)

    assert market.fills == [Fill("A", 2, "1.03"), Fill("B", 5, "1.03"), Fill("C", 1, "1.00")]


def test_hidden_price_gives_way_to_an_away_market_and_the_order_keeps_its_place(market):
    first = market.buy("A", 5, "1.03", ABC)
    market.buy("B", 5, "1.00", ABC)
    market.away(ask=(10, "1.00"), series=ABC)
    market.away(ask=(10, "1.20"), series=ABC)
    market.replace("A", first, 4, "1.03")

    market.sell("FIRM", 6, "1.00", ABC)

    assert market.fills == [Fill("A", 4, "1.00"), Fill("B", 2, "1.00")]


def test_hidden_price_is_worked_afresh_after_a_halt(market):
    market.away(ask=(10, "1.12"))
    market.buy("A", 5, "1.15")
    market.operate("halt", underlying="XYZ")
    market.away(ask=(10, "1.30"))

    market.operate("resume", underlying="XYZ")

    assert market.book() == ([(5, "1.15")], [])


def test_there_are_no_reserve_orders(market):
    market.buy("A", 50, "1.00", display_qty=5, display_when="E", display_method="I")
    assert market.rejects("A") == [RejectCode.INVALID_RESERVE]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (CONFIG + QUO, "MRX's rules have no QUO"),
        (configured(alpha=GROUP), "covers the whole member"),
        (CONFIG.replace('"penny"\n', '"penny"\nallocation = "price-time"\n'), "no price-time"),
        (nom(bravo=GROUP), "A2 is not one of B"),
        (nom(CONFIG + QUO.replace('["MM1"]', '["A"]')), "whose firms are all badges"),
    ],
    ids=["quo", "groups", "allocation", "stranger", "mnemonic"],
)
def test_settings_that_the_rules_lack_are_refused(config, cause):
    with pytest.raises(ConfigError, match=cause):
        parse_config(config)
