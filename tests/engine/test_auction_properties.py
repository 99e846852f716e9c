"""What holds of every auction, whatever the market and whoever answers."""

import random
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import pytest

from support import rebuild
from support.auctions import (
    AUCTION_MS,
    BLOCK,
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    SOLICITATION,
    auto_match,
    cancels,
    executions,
    has_ended,
    respond,
    respond_over_sqf,
    start,
)
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, SPY, XYZ, Market

CASES = 40
CENT = Decimal("0.01")
TICKS = {XYZ: ("0.01", "0.05"), ABC: ("0.05", "0.10"), SPY: ("0.01", "0.01")}
"""Below $3.00, and from there up."""
SIZES = {BLOCK: (50, 120), FACILITATION: (50, 120), SOLICITATION: (500, 600), PIM: (1, 80)}
RESERVE = {"display_qty": 1, "display_when": "E", "display_method": "I"}


class Entry(NamedTuple):
    """An order or a response against the agency order."""

    price: Decimal
    size: int
    is_customer: bool


def ladder(series, middle, increment):
    """Return the prices within four ticks or so of `middle`, lowest first."""
    low, high = (Decimal(tick) for tick in TICKS[series])
    reach = 4 * (low if middle < 3 else high)
    prices = (middle - reach + Decimal("0.005") * n for n in range(int(400 * reach) + 1))
    return [price for price in prices if price % increment(low if price < 3 else high) == 0]


class Case:
    """One auction in a random market, with random orders and responses."""

    def __init__(self, market, rng):
        self.market, self.rng = market, rng
        self.kind, self.series = rng.choice(list(SIZES)), rng.choice(list(TICKS))
        self.side, self.other_side = rng.choice(["BS", "SB"])
        self.sign = 1 if self.side == "B" else -1
        self.size = rng.randint(*SIZES[self.kind])
        middle, is_split = Decimal(rng.choice([1, 3, 5])), self.kind in (FACILITATION, SOLICITATION)
        # Both run from the agency order's best price to its worst.
        self.ticks = ladder(self.series, middle, lambda tick: tick)[:: self.sign]
        self.prices = ladder(
            self.series, middle, lambda tick: max(CENT, tick / 2) if is_split else CENT
        )[:: self.sign]
        self.price = rng.choice(self.prices[len(self.prices) // 3 :])
        self.split = rng.randint(1, 3)
        """The agency order's side of the market is at the ticks before this one."""
        self.entries, self.own_side, self.away = {}, [], None

    def is_better(self, price, other):
        return self.sign * price < self.sign * other

    def play(self):
        """Return whether the auction was accepted, and so has run."""
        market, rng = self.market, self.rng
        for _ in range(rng.randint(0, 4)):
            self._rest_order()
        if rng.random() < 0.3:
            self.away = rng.choice(self.ticks[self.split :])
            market.away(series=self.series, **{"ask" if self.sign > 0 else "bid": (1, self.away)})
        terms = {}
        if self.kind in (FACILITATION, PIM):
            terms = rng.choice([{}, {}, auto_match(), auto_match(rng.choice(self.prices))])
            terms["auction_alloc_pct"] = rng.choice([0, 15, 40, 40])
        self.auction = start(
            market, self.kind, self.size, self.price, self.side, self.series, **terms
        )
        if not self.auction.auction_id:
            assert market.rejects("A") == [14]
            return False
        for firm in rng.sample(["B", "C", "CUST"], rng.randint(0, 3)):
            price, size = rng.choice([self.price, *self.prices]), rng.randint(1, self.size)
            self._note(firm, respond(market, self.auction, firm, size, price), price, size)
        if rng.random() < 0.3:
            size, price = rng.randint(1, self.size), rng.choice(self.prices)
            respond_over_sqf(market, self.auction, "MM1", size, price)
        if rng.random() < 0.1:
            market.restart()
        market.wait(AUCTION_MS)
        return True

    def _rest_order(self):
        market, rng = self.market, self.rng
        firm, size = rng.choice(["CUST", "FIRM"]), rng.randint(2, self.size + 1)
        if rng.random() < 0.3:
            price = rng.choice(self.ticks[: self.split])
            market.order(firm, self.side, size, price, self.series)
            self.own_side.append(Entry(price, size, firm == "CUST"))
        else:
            price, terms = rng.choice(self.ticks[self.split :]), rng.choice([{}, {}, RESERVE])
            order = market.order(firm, self.other_side, size, price, self.series, **terms)
            self._note(firm, order, price, size)

    def _note(self, firm, order, price, size):
        if not self.market.rejects(firm):
            self.entries[order] = Entry(price, size, firm == "CUST")

    def clear(self):
        market = self.market
        for order in market.core.venue.market.find_series(self.series).orders():
            market.cancel(order.firm.name, order.client_id.decode().rstrip())
        market.away(series=self.series)


def check(case):
    market, auction = case.market, case.auction
    sides = [(order, fill.contracts, Decimal(fill.price)) for fill, order in executions(market)]
    own = [side for side in sides if side[0] == auction.agency]
    others = [side for side in sides if side[0] != auction.agency]
    filled = Counter()
    for order, contracts, _ in sides:
        filled[order] += contracts
    done = filled[auction.agency]

    # Contracts are conserved, and nothing of the auction is left open.
    assert [side[1:] for side in own] == [side[1:] for side in others]
    assert all(filled[order] <= entry.size for order, entry in case.entries.items())
    assert done <= case.size if case.kind == BLOCK else done in (0, case.size)
    assert done == case.size or case.kind in (BLOCK, SOLICITATION)
    unfilled = [o for o in (auction.agency, auction.contra) if o and filled[o] < case.size]
    assert [order for order, _ in cancels(market)] == unfilled
    assert has_ended(market, auction)
    assert not market.core.venue.market.find_series(case.series).off_book

    # Nobody does worse than its price, and no market is traded through.
    for order, _, price in others:
        assert not case.is_better(case.price, price)
        assert price in case.prices
        assert case.away is None or not case.is_better(case.away, price)
        assert order not in case.entries or not case.is_better(price, case.entries[order].price)
        for entry in case.own_side:
            assert not case.is_better(price, entry.price)
            assert not (entry.is_customer and price == entry.price)

    # A customer who is left wanting has lost to nobody but a better price or an earlier customer.
    floor = min((price for _, _, price in others), key=lambda p: case.sign * p, default=None)
    for name, customer in case.entries.items():
        if not customer.is_customer or filled[name] == customer.size:
            continue
        for order, _, price in others:
            entry = case.entries.get(order)
            if entry is not None and entry.is_customer:
                assert price == floor or not case.is_better(customer.price, entry.price)
            elif case.kind != BLOCK:
                assert case.is_better(price, customer.price)
            elif entry is not None:  # All trade at one price, so judge by their own.
                assert case.is_better(entry.price, customer.price)
    return bool(done)


def run(seed, cases):
    market, rng, traded = Market(), random.Random(seed), set()
    for _ in range(cases):
        case = Case(market, rng)
        if case.play() and check(case):
            traded.add(case.kind)
        case.clear()
    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
    rebuild.assert_trades_agree(market.history)
    return traded


@pytest.mark.parametrize("seed", range(4))
def test_agency_order_is_never_worse_off_no_customer_is_passed_and_contracts_balance(seed):
    assert len(run(seed, CASES)) > 1


def disturb(market, rng, running):
    """Do one of the things that can happen in a series while auctions run there."""
    cents, side, size = rng.randint(100, 112), rng.choice("BS"), rng.randint(1, 60)
    price, firm, roll = cents * CENT, rng.choice(["B", "C", "CUST"]), rng.random()
    if roll < 0.2:
        kind = rng.choice([BLOCK, FACILITATION, SOLICITATION, PIM, PIM, CUSTOMER_CROSS])
        terms = auto_match() if kind in (FACILITATION, PIM) and size % 2 else {}
        auction = start(market, kind, size + SIZES.get(kind, [0])[0], price, side, **terms)
        running += [auction] * bool(auction.auction_id)
    elif roll < 0.4 and running:
        respond(market, rng.choice(running[-3:]), firm, size, price)
    elif roll < 0.46 and running:
        respond_over_sqf(market, rng.choice(running[-3:]), "MM1", size, price)
    elif roll < 0.49 and running:
        market.cancel("A", rng.choice(running[-3:]).agency)
    elif roll < 0.53 and running and running[-1].contra:
        market.replace("A", running[-1].contra, rng.randint(1, 61), price)
    elif roll < 0.7:
        terms = rng.choice([{}, {}, {"tif": "I"}, {"tif": "F"}, {"alo_inst": "Y"}, RESERVE])
        market.order(firm, side, size, rng.choice([price, price, None]), **terms)
    elif roll < 0.73:
        stop = {"t40": 3, "t99": price}
        market.fix("FB", order_text(market.new_id(), 1 + size % 2, size, None, **stop))
    elif roll < 0.82:
        market.quote(rng.choice(["PMM", "MM1"]), (size, price - 4 * CENT), (size, price + 4 * CENT))
    elif roll < 0.87:
        market.away((size, price - 4 * CENT), (size, price + 4 * CENT))
    elif roll < 0.88:
        market.operate("halt", underlying="XYZ")
        market.operate("resume", underlying="XYZ")
    elif roll < 0.89:
        market.kill("A")
        market.operate("reenable", member="alpha")
    else:
        market.wait(rng.choice([20, 60]))


def run_twins(seed, steps):
    steady, restarted = markets = Market(FIX_CONFIG), Market(FIX_CONFIG)
    twins = [(market, random.Random(seed), []) for market in markets]
    for step in range(steps):
        for twin in twins:
            disturb(*twin)
        assert (restarted.heard, restarted.feeds) == (steady.heard, steady.feeds)
        bids, asks = steady.book()
        assert not (bids and asks) or Decimal(bids[0][1]) < Decimal(asks[0][1])
        if step % 10 == 0:
            restarted.restart()
    steady.wait(1000)
    assert not steady.core.venue.market.auctions
    rebuild.assert_books_agree(steady.history, rebuild.engine_entries(steady.core))
    rebuild.assert_trades_agree(steady.history)


@pytest.mark.parametrize("seed", range(2))
def test_overlapping_auctions_in_a_busy_series_say_the_same_through_restarts(seed):
    run_twins(seed, 200)
