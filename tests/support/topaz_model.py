"""A plain reference model of one series in Topaz's continuous trading, sharing no engine code.

It follows Rules 713, 714(a), 715, 803.03 and 804(b), and our choices in docs/rules.md. Everything
that rests is in one list, in time order, and whatever can be worked out from that list is worked
out each time. Prices are cents, in a class with standard ticks that takes penny orders. Nobody
responds to an exposure, nothing is routed, and no price protection is reached.
"""

from collections import Counter
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil

OTHER = {"B": "S", "S": "B"}
SIGN = {"B": 1, "S": -1}
QUOTE = "quote"


def is_on_tick(price):
    return price % (5 if price < 300 else 10) == 0


def tick_at_or_behind(side, price):
    while not is_on_tick(price):
        price -= SIGN[side]
    return price


def reaches(side, limit, price):
    """Return whether a bid or an offer at `limit` would trade at `price`. None is the market."""
    return limit is None or SIGN[side] * (limit - price) >= 0


def best(side, prices):
    return max((p for p in prices if p), key=lambda p: SIGN[side] * p, default=None)


def in_turn(entries):
    """Bids and then offers, each by limit, then Priority Customers, then as they are listed."""
    return sorted(entries, key=lambda e: (-SIGN[e.side] * e.limit, not e.is_customer))


@dataclass(eq=False)
class Entry:
    firm: str
    name: str
    """The order's id, or `QUOTE`."""
    side: str
    limit: int | None
    size: int
    capacity: str = "M"
    entered: int = 0
    preferred: str = ""
    is_preferenced: bool = False
    minimum: int = 0
    is_minimum_once: bool = False
    is_iso: bool = False
    adds_liquidity: bool = False
    display: int = 0
    refreshes_at_once: bool = False
    reserve: int = 0
    repriced: tuple[int, int] | None = None
    """Of a quote that arrived across an away price: where it trades and where it is displayed."""

    @property
    def shown(self):
        return self.size - self.reserve

    @property
    def shown_price(self):
        """715(b)(4), 804(b)(1)."""
        return self.repriced[1] if self.repriced else tick_at_or_behind(self.side, self.limit)

    @property
    def least(self):
        """715(l), (q): a balance below the minimum is all-or-none, unless it holds only once."""
        is_spent = self.is_minimum_once and self.size < self.entered
        return 0 if is_spent else min(self.minimum, self.size)

    @property
    def is_contingent(self):
        return self.minimum > 0

    @property
    def is_customer(self):
        return self.capacity == "C"


@dataclass
class Sweep:
    """What is remembered while one order or quote trades."""

    taker: Entry
    holder: str
    """Whose quote has the entitlement."""
    is_preferenced: bool
    earned: Counter = field(default_factory=Counter)
    """713(f): by member, what it traded at the last price at which professionals did."""
    filled: Counter = field(default_factory=Counter)
    """What each entry has traded at this price, in the order of their first fills."""


class TopazModel:
    def __init__(self, pmm, volunteers, badges, members):
        self.pmm, self.volunteers, self.badges, self.members = pmm, volunteers, badges, members
        self.backup = None
        self.away = {"B": None, "S": None}
        self.book = []
        self.fills = []
        """(side, firm, name, contracts, price): of each trade, the resting side and the taker."""

    # ---- what members and other exchanges do

    def order(self, order, rests):
        self._receive(order)
        self._work(order, rests)
        self._settle()

    def replace(self, old, name, total, limit):
        """715.02."""
        self._receive(old)
        size = total - (old.entered - old.size)
        if old.minimum == old.entered:  # All-or-none.
            old.minimum = total
        if limit == old.limit and 0 < size <= old.size:
            old.name, old.size, old.entered = name, size, total
        else:
            self.book.remove(old)
            if size > 0:
                old.name, old.size, old.entered, old.limit = name, size, total, limit
                self._work(old, rests=True)
        self._settle()

    def quote(self, badge, bid, ask):
        fresh = []
        for side, (size, limit) in (("B", bid), ("S", ask)):
            old = self.find(badge, QUOTE, side)
            if old and old.limit == limit and 0 < size <= old.size and not old.repriced:
                old.size = size
                continue
            if old:
                self.book.remove(old)
            if size:
                fresh.append(Entry(badge, QUOTE, side, limit, size))
        self._choose_backup(self.book + fresh)
        for quote in fresh:
            self._take(quote)
            if self._locks_away(quote.side, quote.limit):
                away = self.away[OTHER[quote.side]]
                quote.repriced = away, tick_at_or_behind(quote.side, away - SIGN[quote.side])
        self.book += [quote for quote in fresh if quote.size]
        self._settle()

    def cancel(self, doomed):
        self.book = [e for e in self.book if not doomed(e)]
        self._settle()

    def set_away(self, bid, ask):
        held = [e for e in self.quoted() if self.price(e) != e.limit and not e.repriced]
        self.away = {"B": bid, "S": ask}
        for quote in [e for e in self.book if e.repriced]:
            if self._locks_away(quote.side, quote.shown_price):  # It gives way, for good.
                quote.limit, quote.repriced = quote.shown_price, None
        freed = [e for e in held if not self._locks_away(e.side, e.limit)]
        for entry in in_turn(freed):
            contra = [self.price(e) for e in self.quoted(OTHER[entry.side])]
            if entry in self.book and any(reaches(entry.side, entry.limit, p) for p in contra):
                self.book.remove(entry)
                self._take(entry)
                self.book += [entry] if entry.size else []
                self._choose_backup(self.book)
        self._settle()

    # ---- the book

    def find(self, firm, name, side=None):
        matches = (e for e in self.book if (e.firm, e.name) == (firm, name))
        return next((e for e in matches if side in (None, e.side)), None)

    def quoted(self, side=None):
        """713.02: a contingent order is outside the quote."""
        return [e for e in self.book if not e.is_contingent and side in (None, e.side)]

    def price(self, entry):
        """Return where it trades now. A penny price is held back while an away price locks it."""
        if entry.repriced:
            return entry.repriced[0]
        return entry.shown_price if self._locks_away(entry.side, entry.limit) else entry.limit

    def nbbo(self, side):
        return best(side, [self.away[side], *(e.shown_price for e in self.quoted(side))])

    def _locks_away(self, side, limit):
        away = self.away[OTHER[side]]
        return away is not None and reaches(side, limit, away)

    def _rest(self, entry):
        entry.reserve = max(0, entry.size - entry.display) if entry.display else 0
        self.book.append(entry)

    def _choose_backup(self, entries):
        """803.03: the lowest, largest and oldest offer. It keeps the role while it quotes."""
        quotes = [e for e in entries if e.name == QUOTE]
        quoting = {e.firm for e in quotes}
        if self.pmm in quoting:
            self.backup = None
        elif self.backup not in quoting:
            offers = [e for e in quotes if e.side == "S"]
            ranked = sorted(offers, key=lambda e: (self.price(e), -e.size)) + quotes
            self.backup = next((e.firm for e in ranked if e.firm in self.volunteers), None)

    # ---- an incoming order or quote

    def _receive(self, order):
        """713.03(b), (c)."""
        side = OTHER[order.side]
        quote = self.find(order.preferred, QUOTE, side)
        order.is_preferenced = quote is not None and quote.shown_price == self.nbbo(side)

    def _work(self, order, rests):
        order.entered = order.entered or order.size
        if order.adds_liquidity:  # 715(n)
            contra = [self.price(e) for e in self.book if e.side != order.side]
            if any(reaches(order.side, order.limit, price) for price in contra):
                return
        self._take_if_enough(order)
        order.minimum = order.minimum if order.least else 0
        # 714(a), 715(m): what would lock an away price is exposed, and then cancelled.
        may_rest = (
            order.is_contingent or order.is_iso or not self._locks_away(order.side, order.limit)
        )
        if order.size and rests and order.limit and may_rest:
            self._rest(order)

    def _settle(self):
        self._choose_backup(self.book)
        if any(self._moves(order) for order in in_turn(e for e in self.book if e.is_contingent)):
            self._settle()

    def _moves(self, order):
        """713.02: a contingent order takes the book once enough has gathered."""
        if not order.least:  # 715(q): its balance is a regular order.
            self.book.remove(order)
            order.minimum = 0
            self._work(order, rests=True)
        elif self._waits(order) or not self._take_if_enough(order):
            return False
        elif not order.size:
            self.book.remove(order)
        return True

    def _waits(self, order):
        """713.02: for all other interest at its price."""
        return any(reaches(order.side, self.price(e), order.limit) for e in self.quoted(order.side))

    def _take_if_enough(self, order):
        """715(c), (l), (q): try it on a copy first. Return whether it traded."""
        if order.least:
            model, trial = copy(self), copy(order)
            model.book, model.fills = [copy(e) for e in self.book], []
            model._take(trial)
            if order.size - trial.size < order.least:
                return False
        self._take(order)
        return True

    def _take(self, taker):
        """713(b), 714(a): best price first, as far as its limit and the away price."""
        side = OTHER[taker.side]
        if taker.is_preferenced:
            sweep = Sweep(taker, taker.preferred, is_preferenced=True)
        else:
            sweep = Sweep(taker, self.backup or self.pmm, is_preferenced=False)
        contra = [e for e in self.book if e.side == side]
        if taker.name == QUOTE:  # A contingent order meets a quote only once that rests.
            contra = self.quoted(side)
        prices = {e: self._price_against(e, taker) for e in contra}
        for price in sorted(set(prices.values()), reverse=side == "B"):
            bounds = taker.limit, None if taker.is_iso else self.away[side]
            if taker.size and all(reaches(taker.side, bound, price) for bound in bounds):
                self._take_at(sweep, price, [e for e in contra if prices[e] == price])

    def _price_against(self, resting, taker):
        """A contingent order that is priced through a market, here or away, trades at it."""
        if not resting.is_contingent:
            return self.price(resting)
        rivals = [self.away[taker.side], *map(self.price, self.quoted(taker.side))]
        return best(taker.side, [resting.limit, *rivals])

    # ---- at one price

    def _take_at(self, sweep, price, level):
        taker, sweep.filled = sweep.taker, Counter()
        reserves = {e: e.reserve for e in level}
        displayed = [e for e in level if not e.is_contingent and e.shown_price == price]
        hidden = [e for e in level if not e.is_contingent and e.shown_price != price]
        self._allocate(sweep, price, displayed, sweep.holder)
        self._allocate(sweep, price, hidden, holder=None)
        for order in in_turn(e for e in level if e.is_contingent):  # 713.02
            if taker.size >= order.least:
                self._fill(sweep, price, order, order.size)
        sweep.earned = self._by_member(sweep.filled) or sweep.earned
        for entry in sweep.filled:
            is_due = entry.refreshes_at_once or reserves[entry] >= entry.size
            if entry.size and reserves[entry] and is_due:  # 715(g)(4)
                self.book.remove(entry)
                self._rest(entry)

    def _by_member(self, filled):
        totals = Counter()
        for entry, contracts in filled.items():
            if not entry.is_customer:
                totals[self.members[entry.firm]] += contracts
        return totals

    def _allocate(self, sweep, price, entries, holder):
        taker = sweep.taker
        for own in [e for e in entries if taker.size and e.firm == taker.firm in self.badges]:
            self.book = [e for e in self.book if (e.firm, e.name) != (own.firm, own.name)]
        customers = [e for e in entries if e in self.book and e.is_customer]
        professionals = [e for e in entries if e in self.book and not e.is_customer]
        for customer in customers:  # 713(c), (d)
            self._fill(sweep, price, customer, customer.shown)
        for member in sweep.earned:  # 713(f)
            for entry in [e for e in professionals if self.members[e.firm] == member]:
                due = sweep.earned - self._by_member(sweep.filled)
                self._fill(sweep, price, entry, due[member])
        sharing = [e for e in professionals if e.size]
        for quote in [e for e in sharing if (e.firm, e.name) == (holder, QUOTE)]:
            self._fill(sweep, price, quote, self._entitlement(sweep, quote, sharing))
            sharing.remove(quote)
        self._share(sweep, price, sharing)
        if taker.size:  # 715(g)(5): all that was displayed is gone.
            for entry in entries:
                entry.reserve = 0
            for customer in customers:
                self._fill(sweep, price, customer, customer.size)
            self._share(sweep, price, professionals)

    def _entitlement(self, sweep, quote, sharing):
        """713.01(b), (c) and .03(c)."""
        taker, others = sweep.taker, len(sharing) - 1
        if not sweep.is_preferenced and 0 < taker.entered <= 5:
            return taker.size
        percent = 60 if others < 2 else 40 if others == 2 or sweep.is_preferenced else 30
        by_size = Fraction(quote.size, sum(e.shown for e in sharing))
        return ceil(taker.size * max(Fraction(percent, 100), by_size))

    def _share(self, sweep, price, entries):
        """713.01(a)."""
        entries = sorted((e for e in entries if e.shown), key=lambda e: -e.shown)
        sizes = [e.shown for e in entries]
        for index, entry in enumerate(entries):
            part = Fraction(sizes[index], sum(sizes[index:]))
            self._fill(sweep, price, entry, ceil(sweep.taker.size * part))

    def _fill(self, sweep, price, resting, contracts):
        taker = sweep.taker
        if contracts := min(contracts, resting.shown, taker.size):
            self.fills += [(e.side, e.firm, e.name, contracts, price) for e in (resting, taker)]
            sweep.filled[resting] += contracts
            taker.size -= contracts
            resting.size -= contracts
            if not resting.size:
                self.book.remove(resting)
