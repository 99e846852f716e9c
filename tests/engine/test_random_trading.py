"""Seeded random trading: the engine against the reference model, its feeds and its snapshots."""

import random
from collections import defaultdict

import msgspec
import pytest

from exchange.core import state
from protocols.feeds.codecs import CODECS
from protocols.feeds.images import new_image
from support import rebuild
from support.market import Market
from support.trading import RandomTrading


def queues(oldest_first):
    """Return the sizes in time order, by side and price in cents."""
    sizes = defaultdict(list)
    for side, price, size in oldest_first:
        sizes[side, price].append(size)
    return sizes


@pytest.mark.parametrize("seed", range(8))
def test_engine_equals_the_reference_model(market, seed):
    trading, trades = RandomTrading(market, seed), 0

    for step in range(1500):
        trading.step()

        assert trading.fills == trading.model.fills, f"step {step}"
        entries = [entry for _, entry in sorted(rebuild.engine_entries(market.core).items())]
        for series, model in trading.models.items():
            found = queues((e[1], e[3] * 100, e[4]) for e in entries if e[0] == series)
            assert found == queues((e.side, e.price, e.shown) for e in model.book), f"step {step}"
        trades += len(trading.fills)
    assert trades > 300


def trade_with_halts(market, seed, steps):
    """The model knows no halts, so this only borrows its traffic. Yields after each step."""
    trading, halts = RandomTrading(market, seed), random.Random(seed)
    for _ in range(steps):
        trading.step()
        yield
        if halts.random() < 0.03:
            market.operate(halts.choice(("halt", "resume", "resume")), underlying="XYZ")
            yield


@pytest.mark.parametrize("seed", range(4))
def test_books_rebuilt_from_each_feed_and_snapshot_equal_the_engines(market, seed):
    images = {stream: new_image(stream) for stream in CODECS}

    for step, _ in enumerate(trade_with_halts(market, seed, 1200)):
        if step % 40 == 0:
            entries = rebuild.engine_entries(market.core)
            rebuild.assert_books_agree(market.history, entries)
            snapshots = {}
            for stream, image in images.items():
                image.apply(market.raw_history[stream][image.next_sequence - 1 :])
                snapshots[stream] = [CODECS[stream].decode(raw) for raw in image.snapshot()]
            rebuild.assert_books_agree(snapshots, entries)
            assert rebuild.tickers(snapshots["top"]) == rebuild.tickers(market.history["top"])

    rebuild.assert_trades_agree(market.history)
    assert {b"c", b"q", b"e", b"k", b"G", b"X"} <= {m.TYPE for m in market.history["depth"]}


@pytest.mark.parametrize("seed", range(2))
def test_core_restored_from_its_state_goes_on_with_the_same_bytes(seed):
    steady, restarted = Market(), Market()
    both = zip(*(trade_with_halts(m, seed, 800) for m in (steady, restarted)), strict=True)

    for step, _ in enumerate(both):
        assert restarted.output.feeds == steady.output.feeds
        assert restarted.heard == steady.heard
        if step % 7 == 0:
            stored = msgspec.msgpack.encode(state.capture(restarted.core))
            restarted.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))
