"""Random complex trading, checked against Sections 7(k), 14 and 16 by brute force."""

import random
from collections import Counter, defaultdict
from itertools import product

import pytest

from exchange.engine.complex.solver import Unknown, solve
from protocols.otto import reports as otto
from support.complex import BUTTERFLY, BUY_WRITE, C50, C55, C60, STOCK, VERTICAL, Spreads

STEPS = 200
WORTH = {C50: 250, C55: 150, C60: 80, STOCK: 5000}
"""In cents, and all below $3, where a tick is one."""
OPTIONS = (C50, C55, C60)
SHAPES = (
    *(VERTICAL, ((-1, C55), (1, C60)), ((1, C50), (-1, C60)), ((1, C50), (1, C55))),
    *(((2, C55), (-3, C60)), BUTTERFLY, BUY_WRITE),
)
FIRMS = ("A", "B", "CUST")


def dollars(cents):
    return f"{cents / 100:.2f}"


def weight(ratio, series):
    return ratio // 100 if series == STOCK else ratio


class Session:
    """Two markets get the same commands, and one of them keeps restarting."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        priority = ("time", "pro-rata")[seed % 2]
        self.twins = [Spreads(legging_orders=True, priority=priority) for _ in range(2)]
        self.market = self.twins[0]
        self.both("operate", "underlying", symbol="LEG", bid="49.99", ask="50.01")
        self.shapes = {self.both("define", *legs): legs for legs in SHAPES}
        self.orders, self.left, self.seen = {}, {}, Counter()

    def both(self, method, *arguments, **terms):
        results = [getattr(each, method)(*arguments, **terms) for each in self.twins]
        one, other = (each.output for each in self.twins)
        assert [each.payload for each in one.events] == [each.payload for each in other.events]
        assert one.feeds == other.feeds
        return results[0]

    def step(self):
        draw, pick, between = self.random.random(), self.random.choice, self.random.randint
        series, before = pick(OPTIONS), self.leg_markets()
        if draw < 0.65:
            self.enter(pick(list(self.shapes)) if draw < 0.35 else series)
        elif draw < 0.75:
            bid = WORTH[series] - between(-1, 4)
            sides = (between(1, 9), dollars(bid)), (between(1, 9), dollars(bid + between(1, 6)))
            self.both("quote", pick(("PMM", "MM1")), *sides, series)
        elif draw < 0.80:
            bid = WORTH[series] - between(-3, 9)
            self.both("away", (5, dollars(bid)), (5, dollars(bid + between(2, 12))), series)
        elif draw < 0.83:
            verb = pick(("halt", "resume", "resume", "resume"))
            self.both("operate", verb, underlying=self.market.osi(series) * (verb == "halt") or "*")
        elif draw < 0.86:
            self.both("wait", 200)
        elif live := [name for name, left in self.left.items() if left]:
            self.amend(pick(live))
        self.check_reports(before if draw < 0.35 and before == self.leg_markets() else None)
        self.check_books()
        if self.random.random() < 0.1:
            self.twins[1].restart()

    def enter(self, instrument):
        pick, between = self.random.choice, self.random.randint
        legs = self.shapes.get(instrument)
        firm, side, size = pick(FIRMS), pick("BS"), between(1, 9)
        worth = sum(weight(*leg) * WORTH[leg[1]] for leg in legs or [(1, instrument)])
        limit = worth + (1 if side == "B" else -1) * between(-5, 4 if legs else 1)
        limit = None if legs and self.random.random() < 0.07 else limit
        terms = {"tif": pick("DDDDDIF"), "price_protection": pick("LLLN") if legs else "L"}
        if not legs and size > 3 and terms["tif"] == "D" and self.random.random() < 0.2:
            terms |= {"display_qty": 2, "display_when": "I", "display_method": "I"}
        if legs and terms["tif"] != "F" and self.random.random() < 0.1:
            terms["auction_type"] = "E"
        price = None if limit is None else dollars(limit)
        name = self.both("order", firm, side, size, price, instrument, **terms)
        if not self.market.rejects(firm):
            self.orders[name], self.left[name] = (firm, side, limit, size), size

    def amend(self, name):
        firm, side, limit, size = self.orders[name]
        if self.random.random() < 0.4:
            self.both("cancel", firm, name)
            return
        filled, left = size - self.left[name], self.random.randint(1, 9)
        limit = None if limit is None else limit + self.random.randint(-2, 2)
        price = None if limit is None else dollars(limit)
        new = self.both("replace", firm, name, filled + left, price)
        if not self.market.rejects(firm):
            self.orders[new] = firm, side, limit, filled + left
            self.left[name], self.left[new] = 0, left

    def listed(self, instrument):
        return self.market.core.venue.market.find_instrument(instrument)

    def leg_markets(self):
        return {
            (series, side): [
                ((each.hidden_price or each.price) // 100, each.size, each.is_customer)
                for level in book.levels
                for each in sorted(level.entries, key=lambda each: each.reference)
                if each is not book.legging
            ]
            for series in OPTIONS
            for side, book in ((1, self.listed(series).bids), (-1, self.listed(series).asks))
        }

    def check_reports(self, markets):
        """`markets` are the legs', if only complex orders have met."""
        trades = defaultdict(list)
        for message in (each for firm in FIRMS for each in self.market.heard[f"otto-{firm}"]):
            if isinstance(message, otto.OrderCanceled):
                self.left[message.cl_ord_id] = 0
            elif type(message) is otto.OrderExecuted and message.ord_exec_type in "CD":
                trades[message.cl_ord_id].append(message)
            elif type(message) is otto.OrderExecuted:
                _, side, limit, _ = self.orders[message.cl_ord_id]
                sign = 1 if side == "B" else -1
                assert limit is None or sign * (limit - 100 * message.price) >= 0
                self.left[message.cl_ord_id] -= message.quantity
                if message.ord_exec_type == "B":
                    self.check_whole(message, sign, trades.pop(message.cl_ord_id), markets)
        assert not trades

    def check_whole(self, whole, sign, trades, markets):
        legs, bought, paid = self.shapes[whole.instrument_id], Counter(), 0
        for trade in trades:
            quantity = trade.quantity if trade.side == "B" else -trade.quantity
            bought[trade.leg_instrument_id] += quantity
            paid += quantity * trade.price / (100 if trade.leg_instrument_id == STOCK else 1)
        assert bought == {series: sign * ratio * whole.quantity for ratio, series in legs}
        assert paid == sign * whole.quantity * whole.price
        self.seen["paired" if markets else "other"] += 1
        if markets and legs != BUY_WRITE:
            assert is_lawful(legs, [100 * trade.price for trade in trades], markets)

    def check_books(self):
        core = self.market.core.venue.market
        assert not core.has_follow_up
        resting = {
            order.client_id.decode().strip(): order.size
            for instrument in (*OPTIONS, *self.shapes)
            for order in self.listed(instrument).orders()
        }
        assert resting == {name: left for name, left in self.left.items() if left}
        markets = self.leg_markets()
        for instrument, legs in self.shapes.items():
            if self.listed(instrument).state.name == "TRADING" and len(legs) == 2:
                self.check_nothing_could_trade(self.listed(instrument), legs, markets)
        for series in map(self.listed, OPTIONS):
            for book in (series.bids, series.asks):
                if book.legging is not None and book.legging.level is not None:
                    self.seen["legging orders"] += 1
                    assert book.legging.firm_size(core) == book.legging.size
                    assert book.legging.price == book.displayed_price()
            bid, ask = series.bids.displayed_price(), series.asks.displayed_price()
            assert series.state.name != "TRADING" or not ask or bid < ask

    def check_nothing_could_trade(self, strategy, legs, markets):
        """It looks only within the NBBO, where the strictest order may trade."""
        if legs == BUY_WRITE:
            return
        bid, ask = strategy.bids.best(), strategy.asks.best()
        inside = []
        for _, series in legs:
            listed = self.listed(series)
            low = max(best(markets, series, 1)[0] or 0, listed.bids.away_price // 100)
            highs = filter(None, (best(markets, series, -1)[0], listed.asks.away_price // 100))
            high = min(highs, default=0)
            inside.append(range(low, high + 1) if low else range(0))
        for prices in product(*inside):
            net = 100 * sum(ratio * price for (ratio, _), price in zip(legs, prices, strict=True))
            if bid and ask and ask.price <= net <= bid.price:
                assert not is_lawful(legs, prices, markets)
            for sign, level in ((1, bid), (-1, ask)):
                if level and sign * net <= sign * level.price and legs[0][0] * legs[1][0] == -1:
                    taken = [best(markets, series, -sign * ratio)[0] for ratio, series in legs]
                    assert list(prices) != taken


def best(markets, series, side):
    """Return its price, and whether a Priority Customer is there."""
    entries = markets[series, side]
    price = max((each[0] for each in entries), key=lambda price: side * price, default=None)
    return price, any(is_customer for at, _, is_customer in entries if at == price)


def is_lawful(legs, prices, markets):
    """14(c)(2)(i)."""
    for sign in (1, -1):
        gains, has_customer = [], False
        for (ratio, series), price in zip(legs, prices, strict=True):
            side = sign if ratio > 0 else -sign
            joined, is_customer = best(markets, series, side)
            gains.append(1 if joined is None else side * (price - joined))
            has_customer |= is_customer
        if min(gains) < 0 or (has_customer and max(gains) < 1):
            return False
    return True


@pytest.mark.parametrize("seed", range(2))
def test_random_complex_trading_keeps_every_rule(seed):
    session = Session(seed)
    for _ in range(STEPS):
        session.step()
    assert session.seen.keys() == {"paired", "other", "legging orders"}


@pytest.mark.parametrize("seed", range(2))
def test_leg_prices_are_found_whenever_there_are_any(seed):
    draw = random.Random(seed)
    for _ in range(60):
        unknowns = []
        for _ in range(draw.randint(2, 4)):
            low, ratio = draw.randint(1, 9), draw.choice((-1, 1)) * draw.randint(1, 9)
            unknowns.append(Unknown(ratio, low, low + draw.randint(0, 6), draw.randint(0, 15)))
        each = [[u.weight * value for value in range(u.low, u.high + 1)] for u in unknowns]
        totals = set(map(sum, product(*each)))
        for total in range(min(totals) - 1, max(totals) + 2, 3):
            values = solve(unknowns, total)
            assert (values is not None) == (total in totals)
            if values is not None:
                pairs = list(zip(unknowns, values, strict=True))
                assert sum(u.weight * value for u, value in pairs) == total
                assert all(u.low <= value <= u.high for u, value in pairs)
