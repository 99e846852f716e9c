"""A plain reference model of one series in Topaz's continuous trading, sharing no engine code.

It follows Rules 713, 714(a), 715, 803.03 and 804(b), and our choices in docs/rules.md. Everything
that rests is in one list, in time order, and whatever can be worked out from that list is worked
out each time. Prices are cents, in a class with standard ticks that takes penny orders. Nobody
responds to an exposure, nothing is routed, and no price protection is reached.
"""

from collections import Counter
from copy import deepcopy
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
    minimum: int = 0
    is_minimum_once: bool = False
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
        """715(l): a balance below the minimum is all-or-none."""
        return min(self.minimum, self.size)

    @property
    def is_customer(self):
        return self.capacity == "C"


@dataclass
class Sweep:
    """What is remembered while one order or quote trades."""

    taker: Entry
    preferred: str
    earned: Counter = field(default_factory=Counter)
    """713(f): by member, what it traded at the last price that had professionals."""


class TopazModel:
    def __init__(self, pmm, volunteers, badges, members):
        self.pmm, self.volunteers, self.badges, self.members = pmm, volunteers, badges, members
        self.backup = None
        self.away = {"B": None, "S": None}
        self.book = []
        self.trades = []
        """(buyer, seller, contracts, price), where a party is (firm, name)."""

    # ---- what members and other exchanges do

    def order(self, order, rests):
        self._work(order, rests)
        self._settle()

    def replace(self, old, name, total, limit):
        """715.02."""
        size = total - (old.entered - old.size)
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
        if fresh and badge == self.pmm:
            self.backup = None
        self._arriving = badge if fresh else None
        for quote in fresh:
            self._take(quote)
            if self._locks_away(quote.side, quote.limit):
                away = self.away[OTHER[quote.side]]
                quote.repriced = away, tick_at_or_behind(quote.side, away - SIGN[quote.side])
            if quote.size:
                self.book.append(quote)
        self._arriving = None
        self._settle()

    _arriving = None

    def cancel(self, doomed):
        self.book = [e for e in self.book if not doomed(e)]
        self._settle()

    def set_away(self, bid, ask):
        held = [e for e in self.firm_interest() if self.price(e) != e.limit and not e.repriced]
        self.away = {"B": bid, "S": ask}
        for quote in [e for e in self.book if e.repriced]:
            price, shown = quote.repriced
            if self._locks_away(quote.side, price - SIGN[quote.side]):
                quote.repriced = shown, shown
        for entry in held:
            contra = best(OTHER[entry.side], map(self.price, self.firm_interest(OTHER[entry.side])))
            is_free = entry in self.book and self.price(entry) == entry.limit
            if is_free and contra and reaches(entry.side, entry.limit, contra):
                self.book.remove(entry)
                self._take(entry)
                if entry.size:
                    self.book.append(entry)
        self._settle()

    # ---- the book

    def find(self, firm, name, side=None):
        matches = (e for e in self.book if (e.firm, e.name) == (firm, name))
        return next((e for e in matches if side in (None, e.side)), None)

    def firm_interest(self, side=None):
        """713.02: a contingent order is outside the quote."""
        return [e for e in self.book if not e.minimum and side in (None, e.side)]

    def price(self, entry):
        """Return where it trades now. A penny price is held back while an away price locks it."""
        if entry.repriced:
            return entry.repriced[0]
        return entry.shown_price if self._locks_away(entry.side, entry.limit) else entry.limit

    def nbbo(self, side):
        return best(side, [self.away[side], *(e.shown_price for e in self.firm_interest(side))])

    def _locks_away(self, side, limit):
        away = self.away[OTHER[side]]
        return away is not None and reaches(side, limit, away)

    def _rest(self, entry):
        entry.reserve = max(0, entry.size - entry.display) if entry.display else 0
        self.book.append(entry)

    def _primary(self):
        """803.03: return who has the PMM's privileges. A back-up keeps them while it quotes."""
        quotes = [e for e in self.book if e.name == QUOTE]
        quoting = {e.firm for e in quotes} | {self._arriving}
        if self.pmm in quoting:
            self.backup = None
        elif self.backup not in quoting or not self.backup:
            offers = [e for e in quotes if e.side == "S"]
            ranked = sorted(offers, key=lambda e: (self.price(e), -e.size)) + quotes
            self.backup = next((e.firm for e in ranked if e.firm in self.volunteers), None)
        return self.backup or self.pmm

    # ---- an incoming order or quote

    def _work(self, order, rests):
        order.entered = order.entered or order.size
        if order.adds_liquidity:  # 715(n)
            contra = [self.price(e) for e in self.book if e.side != order.side]
            if any(reaches(order.side, order.limit, price) for price in contra):
                return
        self._take_if_enough(order)
        # 714(a), 715(m): what would lock an away price is exposed, and then cancelled.
        may_rest = order.minimum or not self._locks_away(order.side, order.limit)
        if order.size and rests and order.limit and may_rest:
            self._rest(order)

    def _settle(self):
        """A contingent order takes the book once enough has gathered."""
        self._primary()
        waiting = [e for e in self.book if e.minimum]
        for order in sorted(waiting, key=lambda e: not e.is_customer):
            if self._take_if_enough(order):
                if not order.minimum or not order.size:
                    self.book.remove(order)
                    self._work(order, rests=True)
                return self._settle()
        return None

    def _take_if_enough(self, order):
        """715(c), (l), (q): try it on a copy first. Return whether it traded."""
        if order.minimum:
            model, trial = deepcopy((self, order))
            model._take(trial)
            if order.size - trial.size < order.least:
                return False
        self._take(order)
        if order.is_minimum_once:
            order.minimum = 0
        return True

    def _take(self, taker):
        """713(b), 714(a): best price first, as far as its limit and the away price."""
        side = OTHER[taker.side]
        quote = self.find(taker.preferred, QUOTE, side)
        is_preferenced = quote and quote.shown_price == self.nbbo(side)  # 713.03(b)
        sweep = Sweep(taker, taker.preferred if is_preferenced else "")
        prices = {self.price(e) for e in self.book if e.side == side}
        for price in sorted(prices, reverse=side == "B"):
            if taker.size and all(
                reaches(taker.side, bound, price) for bound in (taker.limit, self.away[side])
            ):
                self._take_at(sweep, price)

    def _take_at(self, sweep, price):
        taker = sweep.taker

        def level():
            return [e for e in self.book if e.side != taker.side and self.price(e) == price]

        for own in [e for e in level() if e.firm == taker.firm in self.badges]:  # 714(b)(3)(A)
            self.book = [e for e in self.book if (e.firm, e.name) != (own.firm, own.name)]
        firm = [e for e in level() if not e.minimum]
        before = {e: (e.size, e.reserve) for e in level()}
        self._allocate(sweep, [e for e in firm if e.shown_price == price], price, entitles=True)
        self._allocate(sweep, [e for e in firm if e.shown_price != price], price, entitles=False)
        if taker.name != QUOTE:
            self._fill_contingent(taker, [e for e in level() if e.minimum], price)
        traded = {e: size - e.size for e, (size, _) in before.items() if e.size < size}
        if any(not e.is_customer for e in traded):
            sweep.earned = Counter()
        for entry, contracts in traded.items():
            if not entry.is_customer:
                sweep.earned[self.members[entry.firm]] += contracts
        for entry in self._in_order_of_fills(traded):  # 715(g)(4)
            had_reserve = before[entry][1]
            if entry.size and had_reserve and (entry.refreshes_at_once or had_reserve >= entry.size):
                self.book.remove(entry)
                self._rest(entry)

    def _in_order_of_fills(self, entries):
        parties = [party for trade in self.trades[self._mark :] for party in trade[:2]]
        return sorted(entries, key=lambda e: parties.index((e.firm, e.name)))

    _mark = 0

    # ---- at one price

    def _allocate(self, sweep, entries, price, entitles):
        taker = sweep.taker
        holder = (sweep.preferred or self._primary()) if entitles else None
        customers = [e for e in entries if e.is_customer]
        professionals = [e for e in entries if not e.is_customer]
        for customer in customers:  # 713(c), (d)
            self._fill(taker, customer, customer.shown, price)
        for entry in professionals:  # 713(f)
            member = self.members[entry.firm]
            sweep.earned[member] -= self._fill(taker, entry, sweep.earned[member], price)
        sharing = [e for e in professionals if e.shown]
        for quote in [e for e in sharing if (e.firm, e.name) == (holder, QUOTE)]:
            self._fill(taker, quote, self._entitlement(sweep, quote, sharing), price)
            sharing.remove(quote)
        self._share(taker, sharing, price)
        if taker.size:  # 715(g)(5): all that was displayed is gone.
            for entry in entries:
                entry.reserve = 0
            for customer in customers:
                self._fill(taker, customer, customer.size, price)
            self._share(taker, [e for e in professionals if e.size], price)

    def _entitlement(self, sweep, quote, sharing):
        """713.01(b), (c) and .03(c)."""
        taker, others = sweep.taker, len(sharing) - 1
        if not sweep.preferred and 0 < taker.entered <= 5:
            return taker.size
        percent = 60 if others < 2 else 40 if others == 2 or sweep.preferred else 30
        by_size = Fraction(quote.size, sum(e.shown for e in sharing))
        return ceil(taker.size * max(Fraction(percent, 100), by_size))

    def _share(self, taker, entries, price):
        """713.01(a)."""
        entries = sorted(entries, key=lambda e: -e.shown)
        sizes = [e.shown for e in entries]
        for index, entry in enumerate(entries):
            part = Fraction(sizes[index], sum(sizes[index:]))
            self._fill(taker, entry, ceil(taker.size * part), price)

    def _fill_contingent(self, taker, orders, price):
        """713.02. None trades through a better price, here or away."""
        rivals = [self.away[taker.side], *map(self.price, self.firm_interest(taker.side))]
        if not reaches(taker.side, price, best(taker.side, rivals) or price):
            return
        for order in sorted(orders, key=lambda e: not e.is_customer):
            if taker.size >= order.least:
                self._fill(taker, order, order.size, price)
                if order.is_minimum_once and order.size:
                    self.book.remove(order)
                    order.minimum = 0
                    self._work(order, rests=True)

    def _fill(self, taker, resting, contracts, price):
        if contracts := min(contracts, resting.shown, taker.size):
            buyer, seller = (taker, resting) if taker.side == "B" else (resting, taker)
            parties = (buyer.firm, buyer.name), (seller.firm, seller.name)
            self.trades.append((*parties, contracts, price))
            taker.size -= contracts
            resting.size -= contracts
            if not resting.size:
                self.book.remove(resting)
        return contracts
