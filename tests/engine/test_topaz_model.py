"""Seeded random trading under Topaz: the engine and its feeds against the reference model."""

import os
from collections import defaultdict

import pytest

from exchange.engine.terms import Place
from protocols.feeds import common, depth, trades
from support import rebuild
from support.market import XYZ, Market
from support.topaz_model import QUOTE, is_on_tick
from support.topaz_trading import CONFIG, TopazTrading, cents

SEEDS = int(os.environ.get("TOPAZ_SEEDS", "4"))
PRINTS = (trades.TradeReport, common.Ticker, depth.Trade, depth.SingleSideExecutedWithPrice)


def queues(oldest_first):
    found = defaultdict(list)
    for side, price, *terms in oldest_first:
        found[side, price].append(tuple(terms))
    return found


def assert_same_book(market, model):
    """At each displayed price, in time order: who rests, where it trades, and for how many."""
    series = market.core.venue.market.find_series(XYZ)
    resting = series.interests() + series.orders_in(Place.CONTINGENT)
    assert queues(
        (chr(e.side), e.price // 100, e.firm.name, (e.hidden_price or e.price) // 100, e.size)
        for e in resting
    ) == queues(
        (e.side, e.shown_price, e.firm, e.limit if e.is_contingent else model.price(e), e.size)
        for e in sorted(model.book, key=lambda e: e.is_contingent)
    )


def assert_feeds_show_the_model(market, model):
    def shown(entry):
        return (
            entry.side,
            entry.shown_price,
            QUOTE if entry.name == QUOTE else entry.capacity,
            entry.shown,
        )

    def published(entries):
        return [(s, cents(p), who, size) for _, (_, s, who, p, size) in sorted(entries.items())]

    entries = rebuild.depth_entries(market.history["depth"])
    orders = rebuild.open_orders(market.history["order"])
    assert queues(published(entries)) == queues(map(shown, model.quoted()))
    assert sorted(published(orders)) == sorted(shown(e) for e in model.book if e.name != QUOTE)
    rebuild.assert_books_agree(market.history, entries, orders)


def assert_only_trades_are_off_the_tick(feeds):
    for message in (m for stream in feeds.values() for m in stream if not isinstance(m, PRINTS)):
        for part in (message, *getattr(message, "levels", ())):
            prices = [getattr(part, name) for name in part.__struct_fields__ if "price" in name]
            assert all(is_on_tick(cents(price)) for price in prices), message


@pytest.mark.parametrize("seed", range(SEEDS))
def test_engine_equals_the_topaz_model(seed):
    trading, traded = TopazTrading(Market(CONFIG), seed), 0
    market, model = trading.market, trading.model

    for step in range(1, 401):
        assert trading.step() == model.fills, f"step {step}"

        assert_same_book(market, model)
        traded += sum(contracts for *_, contracts, _ in model.fills) // 2
        if step % 50 == 0:
            assert_feeds_show_the_model(market, model)
            market.restart()
    assert_only_trades_are_off_the_tick(market.history)
    printed = [m.volume for m in market.history["trades"] if isinstance(m, trades.TradeReport)]
    assert sum(printed) == traded > 100
