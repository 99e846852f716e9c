"""Seeded disorder: every order type, auctions, away markets, halts, busts, and what must hold."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from exchange.engine.terms import TradingState
from protocols.feeds import depth, order
from protocols.feeds.trades import TradeReport
from protocols.prices import from_units
from support import mechanisms, rebuild
from support.fix import cancel_text, order_text, replace_text
from support.market import FIX_CONFIG, XYZ, Market, configured
from support.mechanisms import BLOCK, FACILITATION, MECHANISMS, PIM, QCC, STOCK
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
AUTO_MATCH = {"contra_order_type": "M", "contra_price": Decimal(0)}
RESPONSE_TYPES = {"I": "F", "B": "B", "C": "H", "S": "S", "P": "P"}
"""OTTO's letter for each of the order feed's."""


class Disorder:
    def __init__(self, seed, opening):
        self.market = Market(configured(FIX_CONFIG + EVERYONES_COPIES, f'opening = "{opening}"'))
        self.random = random.Random(seed)
        self.fix_orders, self.notices = [], []
        self.market.operate("underlying", symbol="XYZ", bid="50", ask="50.02")

    @property
    def series(self):
        return self.market.core.venue.market.find_series(XYZ)

    def step(self):
        self.market.run()  # Nothing is heard twice if the action comes to nothing.
        actions = {
            self._otto: 25,
            self._fix: 25,
            self._quote: 25,
            self._amend: 8,
            self._away: 6,
            self._start: 12,
            self._respond: 12,
            self._allocate: 4,
            self._correct: 4,
            self._wait: 8,
            self._halt: 2,
        }
        self.side, self.size = self.random.choice("BS"), self.random.choice((3, 5, 10, 20, 40))
        self.random.choices(list(actions), list(actions.values()))[0]()
        notices = (m for m in self.market.feeds["order"] if isinstance(m, order.Auction))
        self.notices += (m for m in notices if m.auction_type in RESPONSE_TYPES and m.quantity)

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

    def _start(self):
        market, pick = self.market, self.random.choice
        mechanism, ids = pick(MECHANISMS), (market.new_id(), market.new_id())
        bid, ask = self.series.bids.displayed_price(), self.series.asks.displayed_price()
        middle = dollars(self.random.randint(*sorted((bid // 100 or 100, ask // 100 or 101))))
        terms = mechanism.least + pick((-1, *[self.size] * 9)), pick((middle, self._price("B")))
        if pick((True, False)):
            more = pick(({}, AUTO_MATCH)) if mechanism in (FACILITATION, PIM) else {}
            start = mechanisms.otto_start(mechanism, "B", ids, XYZ, self.side, *terms, **more)
            market.send("otto-B", start)
        else:
            side, more = "BS".index(self.side) + 1, pick(({}, STOCK)) if mechanism is QCC else {}
            market.fix("FA", mechanisms.fix_start(mechanism, ids, side, *terms, **more))
            if mechanism is BLOCK:
                self.fix_orders.append((ids[0], side, {"t59": 3, "t204": 0}))

    def _respond(self):
        if not self.notices:
            return
        pick = self.random.choice
        notice = pick(self.notices[-2:])
        side, size = "S" if notice.side == "B" else "B", pick((3, self.size, notice.quantity))
        price, id_ = pick((notice.price, self._price(side))), notice.auction_id
        if (firm := pick(("C", "CUST", "MM1"))) in BADGES:
            self.market.sweep(firm, notice.side, size, price, msar_type="A", auction_id=id_)
        else:
            kind = RESPONSE_TYPES[notice.auction_type]
            self.market.order(firm, side, size, price, auction_type=kind, auction_id=id_)

    def _recent_trade(self):
        """It may no longer stand."""
        trades = self.market.core.venue.ledger.trades()
        return trades[self.random.choice(range(len(trades))[-10:])] if len(trades) else None

    def _allocate(self):
        trade = self._recent_trade()
        if trade is None or not trade.party(self.side).match_id:
            return
        sizes = self.random.choice((*[mechanisms.halves(trade.contracts)] * 5, [self.size]))
        terms, party = (self.market.new_id(), trade, self.side, sizes), trade.party(self.side)
        if party.firm_name == "A" and self.random.random() < 0.7:
            self.market.fix("FA", mechanisms.fix_allocation(*terms))
        elif party.firm_name in ("A", "B", "C", "CUST", "PMM"):
            self.market.send(f"otto-{party.firm_name}", mechanisms.otto_allocation(*terms))

    def _correct(self):
        if trade := self._recent_trade():
            pick = self.random.choice
            cross = {"cross_id": trade.cross_id, "match_id": pick((0, trade.key))}
            review = {"cross_ids": [trade.cross_id], "theoretical_price": pick(("0.40", "1.60"))}
            verbs = (
                ("bust", cross),
                ("adjust", cross | {"price": self._price(self.side)}),
                ("review", review | {"apply": True}),
            )
            verb, arguments = pick(verbs)
            self.market.operate(verb, **arguments)

    def _wait(self):
        self.market.wait(self.random.choice((50, 200, 1100)))

    def _halt(self):
        self.market.operate(self.random.choice(("halt", *["resume"] * 5)), underlying="XYZ")


class FixOrders:
    """Follows each FIX order through its reports."""

    def __init__(self):
        self.left = {}

    def check(self, report):
        if report[35] != "8" or report[150] == "8" or 19 in report or report[167] == "CS":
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
    """Count each new fill on this exchange once, as its owner hears of it. The away market is C."""
    found = Counter()
    for m in messages:
        if int(m.get(32, 0)) and m[30] != "C" and m[167] == "OPT" and 19 not in m:
            found["BS"[int(m[54]) - 1]] += int(m[32])
    return found


def follow_fills(fills, messages):
    """Keep (side, contracts, price) by match id, through busts, corrections and allocations."""
    for m in messages:
        if int(m.get(32, 0)):
            if m[20] != "0":
                del fills[int(m[19])]
            if m[20] != "1":
                fills[int(m[17])] = "BS"[int(m[54]) - 1], int(m[32]), Decimal(m[31])


@pytest.mark.parametrize("opening", ["immediate", "process"])
@pytest.mark.parametrize("seed", range(3))
def test_never_crossed_never_through_the_nbbo_or_a_limit_and_contracts_conserved(seed, opening):
    disorder, orders, fills, volume = Disorder(seed, opening), FixOrders(), {}, 0
    market, series = disorder.market, disorder.series

    for step in range(1500):
        was_trading = series.state is TradingState.TRADING
        old_bid, old_ask = series.bids.displayed_price(), series.asks.displayed_price()
        disorder.step()

        for report in market.heard["fix-FA"]:
            orders.check(report)
        follow_fills(fills, market.heard["fix-drop-ALL"])
        trades = [m for m in market.feeds["trades"] if isinstance(m, TradeReport)]
        trades = [trade for trade in trades if trade.trade_condition != "B"]  # A correction.
        traded = sum(trade.volume for trade in trades)
        assert contracts_by_side(market.heard["fix-drop-ALL"]) == Counter(B=traded, S=traded), step
        volume += traded
        bid, ask = series.bids.displayed_price(), series.asks.displayed_price()
        if series.state is TradingState.TRADING and bid and ask:
            assert bid < ask, step
        prints = (m for m in market.feeds["depth"] if isinstance(m, depth.Trade))
        pims = {m.cross_number for m in prints if m.cross_type == "P"}  # Judged at their start.
        trades = [trade for trade in trades if trade.cross_id not in pims]
        for trade in trades if was_trading else ():  # An away market that crosses ours is excepted.
            price = int(trade.price * 10_000)
            assert price <= (series.asks.away_price or price) or price <= old_bid, step
            assert price >= series.bids.away_price or 0 < old_ask <= price, step

    open_orders = market.core.venue.ports["fix-FA"].open_orders.values()
    expected = {name: left for name, left in orders.left.items() if left}
    assert {order.client_id.decode(): order.size for order in open_orders} == expected
    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
    rebuild.assert_ledger_agrees(market.history, market.core)
    standing = list(market.core.venue.ledger.trades().standing())
    assert fills == {
        party.match_id: (side, trade.contracts, from_units(trade.price))
        for trade in standing
        for side, party, _ in trade.sides()
    }
    assert volume > 1000
    assert len({trade.auction_type for trade in standing if trade.auction_id}) >= 3
    amended = {t.buyer.was_allocated or t.seller.was_allocated for t in standing if t.correction}
    assert amended == {True, False}, "some were allocated, and some adjusted"


@pytest.mark.parametrize(("seed", "opening"), [(0, "immediate"), (1, "process")])
def test_restart_at_any_moment_changes_nothing(seed, opening):
    steady, restarted = Disorder(seed, opening), Disorder(seed, opening)

    for step in range(500):
        steady.step()
        restarted.step()

        assert restarted.market.output.feeds == steady.market.output.feeds, step
        assert restarted.market.heard == steady.market.heard, step
        restarted.market.restart()

    ledgers = [
        list(each.market.core.venue.ledger.trades().standing()) for each in (steady, restarted)
    ]
    assert ledgers[0] == ledgers[1]
