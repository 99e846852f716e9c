"""Seeded random openings and reopenings, against what must hold whatever the price."""

import random
from collections import Counter
from decimal import Decimal

import msgspec
import pytest

from exchange.core import state as core_state
from protocols.otto.reports import OrderExecuted
from protocols.sqf.reports import SimpleMsarNotification, SimpleQuoteExecutionNotification
from support import rebuild
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Market, configured
from support.opening import imbalances, prints, state

BADGES = ("PMM", "MM1", "MM2")
RESERVE = {"display_qty": 2, "display_when": "E", "display_method": "I"}


def cents(amount):
    return Decimal(max(amount, 1)) / 100


class RandomOpenings:
    """Traffic in one series, which is halted again whenever it has opened."""

    def __init__(self, seed, opening):
        self.market = Market(configured(FIX_CONFIG, f'opening = "{opening}"'))
        self.random = random.Random(seed)
        self.centre = 110
        self.orders = {}
        """The side and limit of each, by client id."""
        self.quotes = {}
        self.away_sides = {}
        """The size left and the price, by exchange and the side of the orders that it can fill."""

    def steps(self, rounds):
        """Yield after each call to the market."""
        market, draw = self.market, self.random
        market.operate("underlying", symbol="XYZ", bid="49.99", ask="50.01")
        for _ in range(rounds):
            market.operate("halt", underlying="XYZ")
            self.centre = draw.choice((8, 110, 110, 110))
            for _ in range(draw.randint(3, 14)):
                draw.choice((self.quote, self.order, self.order, self.away, self.sweep))()
                yield
            market.operate("resume", underlying="XYZ")
            yield
            while state(market) != "T":
                draw.choice((self.quote, self.order, self.away, *[self.wait] * 7))()
                yield
            self.wait()
            yield

    def price(self, spread=30):
        return self.centre + self.random.randint(-spread, spread)

    def size(self):
        return self.random.choice((3, 5, 10, 10, 25))

    def wait(self):
        self.market.wait(self.random.choice((50, 250, 1000)))

    def quote(self):
        badge, bid = self.random.choice(BADGES), self.price(10)
        ask = max(bid, 0) + self.random.choice((2, 5, 10, 20, 40))
        self.quotes[badge] = {"B": cents(bid), "S": cents(ask)}
        self.market.quote(badge, (self.size() * (bid > 0), cents(bid)), (self.size(), cents(ask)))

    def away(self):
        draw, low = self.random, self.price(10) - 5
        bid = [self.size() * (low > 0 and draw.random() < 0.7), cents(low)]
        ask = [self.size() * (draw.random() < 0.7), cents(max(low, 1) + self.size())]
        letter, percent = draw.choice("CX"), draw.choice((0, 50, 100, 100))
        self.away_sides |= {(letter, "S"): bid, (letter, "B"): ask}
        self.market.away(bid, ask, market=letter, fill_percent=percent)

    def sweep(self):
        badge, hits = self.random.choice(BADGES), self.random.choice("BS")
        self.market.sweep(badge, hits, self.size(), cents(self.price()), msar_type="A")

    def order(self):
        market, draw = self.market, self.random
        side, size, kind = draw.choice("BS"), self.size(), draw.random()
        limit = cents(self.price()) if draw.random() < 0.85 else None
        if kind < 0.5:
            name, tags = market.new_id(), {"t111": 2} if limit and kind < 0.1 else {}
            tags |= {"t204": draw.choice((0, 0, 0, 1)), "t40": 2 if limit else 1}
            market.fix("FA", order_text(name, "BS".index(side) + 1, size, limit, **tags))
        else:
            terms = draw.choice(({}, {}, RESERVE, {"tif": "I", "auction_type": "O"}))
            name = market.order(draw.choice(("B", "CUST")), side, size, limit, **terms)
        self.orders[name] = side, limit

    def fills(self):
        """Yield (side, limit, price, contracts, where) for the last call."""
        for m in self.market.heard["fix-FA"]:
            if 32 in m:
                where = m[30] if m[9730] == "10" else "here"
                yield *self.orders[m[11]], Decimal(m[31]), int(m[32]), where
        for m in self.market.heard["otto-B"] + self.market.heard["otto-CUST"]:
            if isinstance(m, OrderExecuted):
                yield *self.orders[m.cl_ord_id], m.price, m.quantity, "here"
        for badge in BADGES:
            for m in self.market.heard[f"sqf-{badge}"]:
                if isinstance(m, SimpleQuoteExecutionNotification):
                    yield m.side, self.quotes[badge][m.side], m.price, m.contracts, "here"
                elif isinstance(m, SimpleMsarNotification) and m.notification_type == "E":
                    yield "S" if m.side == "B" else "B", None, m.price, m.contracts, "here"


@pytest.mark.parametrize("opening", ["process", "immediate"])
@pytest.mark.parametrize("seed", range(4))
def test_random_openings_keep_the_invariants(seed, opening):
    traffic, totals = RandomOpenings(seed, opening), Counter()
    market = traffic.market
    series = market.core.venue.market.find_series(XYZ)

    for _ in traffic.steps(40):
        away_bid, away_ask = series.bids.away_price, series.asks.away_price or 10**9
        for side, limit, price, contracts, where in traffic.fills():
            assert limit is None or (price <= limit if side == "B" else price >= limit)
            if where == "here" and away_bid <= away_ask:
                assert away_bid <= price * 10_000 <= away_ask
            elif where != "here":
                quote = traffic.away_sides[where, side]
                quote[0] -= contracts
                assert (quote[0] >= 0, quote[1]) == (True, price)
            totals[side, where] += contracts
        assert totals["B", "here"] == totals["S", "here"]
        if state(market) == "T":
            bid, ask = series.bids.displayed_price(), series.asks.displayed_price() or 10**9
            assert bid < min(ask, away_ask)
            assert ask > away_bid
            rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))

    rebuild.assert_trades_agree(market.history)
    assert totals["B", "here"] == sum(volume for volume, _ in prints(market)) > 100
    if opening == "process":
        assert len(imbalances(market)) > 20
        assert totals.total() > totals["B", "here"] * 2, "nothing was routed"


@pytest.mark.parametrize("seed", range(3))
def test_core_restored_in_the_middle_of_an_opening_goes_on_with_the_same_bytes(seed):
    first, second = RandomOpenings(seed, "process"), RandomOpenings(seed, "process")
    steady, restarted = first.market, second.market

    for _ in zip(first.steps(15), second.steps(15), strict=True):
        assert restarted.output.feeds == steady.output.feeds
        assert restarted.heard == steady.heard
        stored = msgspec.msgpack.encode(core_state.capture(restarted.core))
        decoded = msgspec.msgpack.decode(stored, type=core_state.CoreState)
        restarted.core = core_state.restore(decoded)

    assert imbalances(steady)
