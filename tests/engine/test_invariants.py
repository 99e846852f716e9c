"""Seeded disorder: every order type, away markets, halts and timers, and what must still hold."""

import random
from collections import Counter
from decimal import Decimal

import msgspec
import pytest

from exchange.core import state
from exchange.engine.terms import TradingState
from protocols.feeds.trades import TradeReport
from support import rebuild
from support.fix import cancel_text, order_text, replace_text
from support.market import FIX_CONFIG, XYZ, Market, configured
from support.trading import BADGES, KINDS, dollars

FIRMS = '["A", "A2", "B", "C", "CUST", "FIRM", "PMM", "MM1", "MM2", "MM3"]'
EVERYONES_COPIES = f"""
[[ports]]
protocol = "fix-drop"
user = "ALL"
firms = {FIRMS}
"""
FIX_KINDS = (
    {},
    {},
    {"t59": 1},
    {"t59": 2},
    {"t59": 3},
    {"t59": 4},
    {"t18": "h"},
    {"t18": "6 1"},
    {"t111": 2},
    {"t40": 1, "t44": None},
    {"t40": 3, "t44": None, "t99": "1.00"},
    {"t40": 4, "t99": "1.01"},
    {"t59": 3, "t8601": 1, "t9303": 1},
)


class Disorder:
    def __init__(self, seed, opening):
        self.market = Market(configured(FIX_CONFIG + EVERYONES_COPIES, f'opening = "{opening}"'))
        self.random = random.Random(seed)
        self.series = self.market.core.venue.market.find_series(XYZ)
        self.fix_orders = []
        self.market.operate("underlying", symbol="XYZ", bid="50", ask="50.02")

    def step(self):
        actions = {
            self._otto: 25,
            self._fix: 25,
            self._quote: 25,
            self._amend: 8,
            self._away: 6,
            self._respond: 4,
            self._wait: 8,
            self._halt: 2,
        }
        self.side, self.size = self.random.choice("BS"), self.random.choice((3, 5, 10, 20, 40))
        self.random.choices(list(actions), list(actions.values()))[0]()

    def _price(self, side):
        away = self.random.randint(-4, 6)
        return dollars(100 - away if side == "B" else 101 + away)

    def _otto(self):
        terms = dict(self.random.choice(({}, {}, {"tif": "I"}, *KINDS.values())))
        if "display_when" in terms:
            terms["display_qty"] = 2
        firm = self.random.choice(("A", "B", "CUST", "PMM"))
        self.market.order(firm, self.side, self.size, self._price(self.side), **terms)

    def _fix(self):
        terms = self.random.choice(FIX_KINDS) | {"t204": self.random.choice((0, 1))}
        order = self.market.new_id(), "BS".index(self.side) + 1
        self.market.fix("FA", order_text(*order, self.size, self._price(self.side), **terms))
        self.fix_orders.append((*order, terms))

    def _amend(self):
        name, side, terms = self.random.choice(self.fix_orders[-8:] or [("NONE", 1, {})])
        new, price = self.market.new_id(), self._price("BS"[side - 1])
        self.fix_orders.append((new, side, terms))
        replace = replace_text(name, new, side, self.size, price, **terms)
        self.market.fix("FA", self.random.choice((replace, cancel_text(name, new, side))))

    def _quote(self):
        sides = ((self.size, self._price(side)) for side in "BS")
        self.market.quote(self.random.choice(BADGES), *sides)

    def _away(self):
        bid, size = self.random.randint(94, 103), self.random.choice((0, 5, 30))
        self.market.away(
            (size, dollars(bid)),
            (size, dollars(bid + self.random.randint(1, 6))),
            fill_percent=self.random.choice((0, 50, 100)),
        )

    def _respond(self):
        latest = self.market.core.venue.market.last_auction_id
        price = self._price(self.side)
        self.market.order("C", self.side, 3, price, auction_type="F", auction_id=latest)

    def _wait(self):
        self.market.wait(self.random.choice((50, 200, 1100)))

    def _halt(self):
        self.market.operate(self.random.choice(("halt", *["resume"] * 5)), underlying="XYZ")


class Ledger:
    """Follows each FIX order through its reports."""

    def __init__(self):
        self.left = {}

    def check(self, report):
        if report[35] != "8" or report[150] == "8":
            return
        name, left = report[11], int(report[151])
        if int(report.get(32, 0)):
            if report[40] in "24":
                worse = Decimal(report[31]) - Decimal(report[44])
                assert worse * (1 if report[54] == "1" else -1) <= 0, "through its limit"
            assert left == self.left[name] - int(report[32])
        if left:
            assert left + int(report[14]) == int(report[38])
        self.left.pop(report.get(41), None)
        self.left[name] = left


def contracts_by_side(messages):
    """Count each fill on this exchange once, as its owner hears of it. The away market is C."""
    found = Counter()
    for m in messages:
        if isinstance(m, dict) and int(m.get(32, 0)) and m[30] != "C":
            found["BS"[int(m[54]) - 1]] += int(m[32])
    return found


@pytest.mark.parametrize("opening", ["immediate", "process"])
@pytest.mark.parametrize("seed", range(3))
def test_never_crossed_never_through_the_nbbo_or_a_limit_and_contracts_conserved(seed, opening):
    disorder, ledger, volume = Disorder(seed, opening), Ledger(), 0
    market, series = disorder.market, disorder.series

    for step in range(1500):
        was_trading = series.state is TradingState.TRADING
        old_bid, old_ask = series.bids.displayed_price(), series.asks.displayed_price()
        disorder.step()

        for report in market.heard["fix-FA"]:
            ledger.check(report)
        trades = [m for m in market.feeds["trades"] if isinstance(m, TradeReport)]
        traded = sum(trade.volume for trade in trades)
        assert contracts_by_side(market.heard["fix-drop-ALL"]) == Counter(B=traded, S=traded), step
        volume += traded
        bid, ask = series.bids.displayed_price(), series.asks.displayed_price()
        if series.state is TradingState.TRADING and bid and ask:
            assert bid < ask, step
        for trade in trades if was_trading else ():  # An away market that crosses ours is excepted.
            price = int(trade.price * 10_000)
            assert price <= (series.asks.away_price or price) or price <= old_bid, step
            assert price >= series.bids.away_price or 0 < old_ask <= price, step

    open_orders = market.core.venue.ports["fix-FA"].open_orders.values()
    expected = {name: left for name, left in ledger.left.items() if left}
    assert {order.client_id.decode(): order.size for order in open_orders} == expected
    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
    assert volume > 1000


@pytest.mark.parametrize(("seed", "opening"), [(0, "immediate"), (1, "process")])
def test_restart_at_any_moment_changes_nothing(seed, opening):
    steady, restarted = Disorder(seed, opening), Disorder(seed, opening)

    for step in range(500):
        steady.step()
        restarted.step()

        assert restarted.market.output.feeds == steady.market.output.feeds, step
        assert restarted.market.heard == steady.market.heard, step
        stored = msgspec.msgpack.encode(state.capture(restarted.market.core))
        restarted.market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))
