"""Seeded random trading under NOM's rules: the engine and its feeds against NOM's model."""

import os
from collections import Counter

import msgspec
import pytest

from exchange.core.kills import list_blocks
from protocols.feeds import common, depth, trades
from support import rebuild
from support.market import XYZ
from support.nom_model import OTHER, reaches
from support.nom_trading import BADGES, NomTrading, dollars

SEEDS = int(os.environ.get("NOM_SEEDS", "4"))
PRINTS = (common.Ticker, trades.TradeReport, depth.Trade, depth.SingleSideExecutedWithPrice)


def engine_book(market):
    """Return each entry's firm, side, displayed price, trading price and size, oldest first."""
    series = market.core.venue.market.find_series(XYZ)
    entries = [e for level in series.bids.levels + series.asks.levels for e in level.entries]
    return [
        (e.firm.name, chr(e.side), e.price // 100, (e.hidden_price or e.price) // 100, e.size)
        for e in sorted(entries, key=lambda e: e.reference)
    ]


def by_side(entries):
    return sorted(entries, key=lambda entry: entry[1])


def prices_in(message):
    fields = msgspec.structs.asdict(message)
    found = {int(value * 100) for name, value in fields.items() if name.endswith("price")}
    return found.union(*map(prices_in, fields.get("levels", ()))) - {0}


def assert_feeds_show_the_model(market, model):
    def shown(found):
        return Counter((side, int(price * 100), size) for _, side, _, price, size in found.values())

    def expected(entries):
        return Counter((e.side, e.displayed, e.size) for e in entries)

    entries = rebuild.depth_entries(market.history["depth"])
    orders = rebuild.open_orders(market.history["order"])
    assert shown(entries) == expected(model.book)
    assert shown(orders) == expected(e for e in model.book if not e.is_quote)
    rebuild.assert_books_agree(market.history, entries, orders)


def assert_away_markets_are_respected(trading, before):
    """Only a displayed price that the away market itself has crossed may trade through it."""
    model = trading.model
    if trading.incoming and "iso" in trading.incoming.kind:
        return
    for entry in model.book:
        facing = model.best_away(OTHER[entry.side])
        if facing and before.get(entry) != entry.displayed:
            assert not reaches(entry.side, entry.displayed, facing), "it locks an away market"
    for resting, away_bid, away_ask in model.makers:
        is_through = {"B": away_ask and resting.price > away_ask}
        is_through["S"] = away_bid and resting.price < away_bid
        assert not is_through[OTHER[resting.side]], "the incoming side trades through"
        assert not (is_through[resting.side] and resting.is_hidden), "a hidden price does"


def check_step(trading):
    market, model = trading.market, trading.model
    before = {entry: entry.displayed for entry in model.book}

    trading.step()

    assert market.fills == [(firm, size, dollars(price)) for firm, size, price in model.fills]
    book = [(e.firm, e.side, e.displayed, e.price, e.size) for e in model.book]
    assert by_side(engine_book(market)) == by_side(book)
    assert {(each.firm, each.kind) for each in list_blocks(market.core.venue.market)} == {
        (firm, kind) for firm, kind in trading.switch.blocked if kind == "orders" or firm in BADGES
    }
    assert_away_markets_are_respected(trading, before)
    displayed = {*before.values(), *(entry.displayed for entry in model.book)}
    for stream, messages in market.feeds.items():
        for message in messages:
            if not isinstance(message, PRINTS):
                assert prices_in(message) <= displayed, f"{stream} shows a hidden price: {message}"


@pytest.mark.parametrize("seed", range(SEEDS))
def test_engine_equals_noms_model(seed):
    trading, fills = NomTrading(seed), 0

    for step in range(400):
        try:
            check_step(trading)
        except AssertionError as error:
            error.add_note(f"step {step}: {trading.story[-1]}\naway: {trading.model.away}")
            raise
        fills += len(trading.model.fills)
        if step % 100 == 99:
            assert_feeds_show_the_model(trading.market, trading.model)

    rebuild.assert_trades_agree(trading.market.history)
    assert fills > 20, "too little traded for the comparison to mean anything"
