"""The prices at which quotes are taken and shown: away markets, 803(b)(4) and 804(h)."""

import msgspec
import pytest

from exchange.core import state
from support.market import ABC, CONFIG, XYZ, XYZ_PUT, Fill, Market, brief

AWAY = (10, "1.00"), (10, "1.10")


def restore(market):
    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))


def top(market):
    return [each[1:] for each in brief(market.feeds["top"], "price", "size") if len(each) > 1]


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(
    ("side", "price", "displayed", "traded"),
    [
        ("bid", "1.10", "1.09", "1.10"),
        ("bid", "1.90", "1.09", "1.10"),
        ("ask", "1.00", "1.01", "1.00"),
        ("ask", "0.95", "1.01", "1.00"),
    ],
)
def test_quote_that_locks_or_crosses_away_trades_there_and_shows_a_tick_behind(
    market, side, price, displayed, traded, is_restored
):
    market.away(*AWAY)

    assert market.quote("MM1", **{side: (5, price)}) == " "
    assert top(market) == [(displayed, 5)]
    if is_restored:
        restore(market)

    market.order("A", "S" if side == "bid" else "B", 2, displayed)
    assert market.fills == [Fill("MM1", 2, traded)]
    assert brief(market.feeds["depth"], "price", "volume") == [
        ("SingleSideExecutedWithPrice", traded, 2)
    ]
    assert top(market) == [(displayed, 3)]


@pytest.mark.parametrize(
    ("series", "side", "displayed"),
    [(XYZ, "bid", "2.99"), (XYZ, "ask", "3.05"), (ABC, "bid", "2.95"), (ABC, "ask", "3.10")],
)
def test_tick_behind_is_that_of_the_displayed_price(market, series, side, displayed):
    market.away(series=series, **{"ask" if side == "bid" else "bid": (1, "3.00")})

    market.quote("MM1", series=series, **{side: (5, "3.00")})

    assert top(market) == [(displayed, 5)]


def test_quote_trades_here_as_far_as_the_away_price_and_no_further(market):
    for price in ("1.09", "1.10", "1.11"):
        market.sell("A", 1, price)
    market.away(*AWAY)

    market.quote("MM1", (5, "1.15"), (5, "1.20"))

    assert market.fills == [Fill("A", 1, "1.09"), Fill("A", 1, "1.10")]
    assert market.book() == ([(3, "1.09")], [(1, "1.11"), (5, "1.20")])


def test_repriced_quotes_share_pro_rata_ahead_of_the_price_that_they_show(market):
    market.away(*AWAY)
    market.buy("CUST", 5, "1.09")
    market.quote("MM1", (10, "1.10"))
    market.quote("MM2", (30, "1.10"))

    market.sell("A", 8, "1.10")
    assert market.fills == [Fill("MM2", 6, "1.10"), Fill("MM1", 2, "1.10")]
    market.sell("A", 33, "1.09")
    assert market.fills == [
        Fill("MM2", 24, "1.10"),
        Fill("MM1", 8, "1.10"),
        Fill("CUST", 1, "1.09"),
    ]


@pytest.mark.parametrize("price", ["1.09", "1.10"])
def test_repriced_quote_stays_put_until_it_is_sent_again(market, price):
    market.away(*AWAY)
    market.quote("MM1", (5, "1.10"))
    market.away()
    assert market.book() == ([(5, "1.09")], [])

    market.quote("MM1", (5, price))

    assert market.book() == ([(5, price)], [])
    market.sell("A", 1, "1.00")
    assert market.fills == [Fill("MM1", 1, price)]


def test_quote_may_lock_a_market_that_is_not_firm(market):
    market.away(*AWAY, firm=False)

    market.quote("MM1", (5, "1.10"))

    assert top(market) == [("1.10", 5)]


def test_quote_with_no_price_to_show_is_removed(market):
    market.away(ask=(1, "0.01"))

    market.quote("MM1", (5, "0.01"), (5, "0.05"))

    assert brief(market.heard["sqf-MM1"][1:], "purge_reason") == [
        ("InstrumentPurgeNotification", "S")
    ]
    assert not any(market.feeds.values())


@pytest.mark.parametrize(
    ("settings", "widest", "too_wide"),
    [("", "6.00", "6.05"), ("quote_width = 0.25", "1.25", "1.26")],
)
def test_quote_wider_than_the_limit_is_refused_and_the_old_one_stays(settings, widest, too_wide):
    market = Market(f"{CONFIG}\n[protections]\n{settings}\n")

    statuses = [market.quote("MM1", (1, "1.00"), (1, ask)) for ask in (widest, too_wide)]

    assert statuses == [" ", "G"]
    assert market.book() == ([(1, "1.00")], [(1, widest)])
    assert market.quote("MM1", ask=(1, "50.00")) == " "


@pytest.mark.parametrize(
    ("stock_bid", "series", "ask", "status"),
    [
        (60, XYZ, "18.00", " "),
        (60, XYZ, "18.05", "G"),
        (60, XYZ_PUT, "18.00", "G"),
        (30, XYZ_PUT, "18.00", " "),
        (30, XYZ, "18.00", "G"),
        (46, XYZ, "18.00", "G"),
    ],
)
def test_in_the_money_series_may_be_as_wide_as_its_underlying(
    market, stock_bid, series, ask, status
):
    market.operate("underlying", symbol="XYZ", bid=stock_bid, ask=stock_bid + 8)

    assert market.quote("MM1", (1, "10.00"), (1, ask), series) == status


def test_width_is_free_until_the_series_opens():
    market = Market(CONFIG.replace("[venue]\n", '[venue]\nopening = "process"\n'))

    assert market.quote("MM1", (1, "1.00"), (1, "9.00")) == " "


@pytest.fixture
def mitigated():
    market = Market(
        CONFIG.replace('ticks = "penny"\n', 'ticks = "penny"\nsize_update_percent = 20\n')
    )
    market.buy("A", 100, "1.00")
    return market


@pytest.mark.parametrize("is_restored", [False, True])
def test_top_waits_until_size_has_grown_by_the_percentage_of_what_it_last_sent(
    mitigated, is_restored
):
    for contracts in (10, 9):
        mitigated.buy("A", contracts, "1.00")
        assert top(mitigated) == []
        assert brief(mitigated.feeds["depth"]) == [("AddOrder",)]
    if is_restored:
        restore(mitigated)

    mitigated.buy("A", 1, "1.00")

    assert top(mitigated) == [("1.00", 120)]


def test_top_always_sends_a_new_price_or_a_smaller_size(mitigated):
    mitigated.sell("B", 1, "1.00")
    assert top(mitigated) == [("1.00", 99)]
    mitigated.buy("A", 100, "1.01")
    assert top(mitigated) == [("1.01", 100)]


def test_other_classes_send_every_increase(mitigated):
    mitigated.buy("A", 100, "1.00", ABC)

    mitigated.buy("A", 1, "1.00", ABC)

    assert top(mitigated) == [("1.00", 101)]


def test_repriced_quote_gives_way_to_a_better_away_offer(market):
    market.away(ask=(5, "1.05"))
    market.quote("MM1", (10, "1.10"))
    market.away(ask=(5, "1.04"))

    market.sell("A", 1, "1.00")

    assert market.fills == [("MM1", 1, "1.04")]
