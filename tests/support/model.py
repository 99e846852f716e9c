"""A plain reference model of one series, written from the rule's text and sharing no engine code.

The book is a list in time order. Prices are cents, and the protections are the defaults for a penny
class under $2.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

PRICE_PROTECTION = 100
TRADE_RANGE = 30


@dataclass(eq=False)
class Entry:
    firm: str
    name: str
    """The order's id, or "quote"."""
    side: str
    price: int | None
    size: int
    capacity: str
    entered: int = 0
    preferred: str = ""
    kind: str = ""
    """"fill-or-kill", "add-liquidity", or a reserve order's "at-once" or "when-exhausted"."""
    display: int = 0
    hidden: int = 0

    @property
    def shown(self):
        return self.size - self.hidden

    def beyond(self, price, limit):
        """Return how much worse than `limit` that price is for it."""
        return price - limit if self.side == "B" else limit - price

    def accepts(self, price):
        return self.price is None or self.beyond(price, self.price) <= 0


class Model:
    def __init__(self, pmm, badges, lowest_price):
        self.pmm = pmm
        self.badges = badges
        self.lowest_price = lowest_price
        self.book = []
        self.fills = []

    def find(self, firm, name, side=None):
        matches = (e for e in self.book if (e.firm, e.name) == (firm, name))
        return next((e for e in matches if side in (None, e.side)), None)

    def order(self, entry, rests):
        entry.entered = entry.entered or entry.size
        if self._is_refused(entry):
            return
        if entry.price is None and entry.side == "S" and self._best_price(entry) is None:
            entry.price = self.lowest_price
        reachable = [e for e in self.book if e.side != entry.side and entry.accepts(e.price)]
        if entry.kind == "add-liquidity" and reachable:
            return
        others = sum(e.size for e in reachable if not self._is_own(entry, e))
        if entry.kind == "fill-or-kill" and others < entry.size:
            return
        may_rest = self._trade(entry)
        if entry.size and rests and may_rest and entry.price is not None:
            self._rest(entry)

    def replace(self, old, name, total, price, rests):
        size = total - (old.entered - old.size)
        if size > 0 and rests and price == old.price and size <= old.size:
            old.name, old.size, old.entered = name, size, total
            return
        self.book.remove(old)
        if size > 0:
            new = Entry(old.firm, name, old.side, price, size, old.capacity, total, old.preferred)
            self.order(new, rests)

    def quote(self, badge, bid, ask):
        fresh = []
        for side, (size, price) in (("B", bid), ("S", ask)):
            old = self.find(badge, "quote", side)
            if old and old.price == price and 0 < size <= old.size:
                old.size = size
                continue
            if old:
                self.book.remove(old)
            if size:
                fresh.append(Entry(badge, "quote", side, price, size, "M"))
        if all(self._trade(entry) or not entry.size for entry in fresh):
            self.book += [entry for entry in fresh if entry.size]
        else:
            self._pull_quote(badge)

    def remove(self, doomed):
        self.book = [entry for entry in self.book if not doomed(entry)]

    def _pull_quote(self, badge):
        self.remove(lambda e: (e.firm, e.name) == (badge, "quote"))

    def _rest(self, entry):
        entry.hidden = max(0, entry.size - entry.display) if entry.display else 0
        self.book.append(entry)

    def _is_refused(self, order):
        if order.display and (order.capacity == "M" or order.firm in self.badges):
            return True  # 805
        best = self._best_price(order)
        if order.name == "sweep" or order.price is None or best is None:
            return False
        return order.beyond(order.price, best) > PRICE_PROTECTION

    def _is_own(self, incoming, resting):
        return incoming.firm in self.badges and incoming.firm == resting.firm

    def _best_price(self, incoming):
        prices = [e.price for e in self.book if e.side != incoming.side]
        return (min if incoming.side == "B" else max)(prices, default=None)

    def _best(self, incoming):
        price = self._best_price(incoming)
        level = [e for e in self.book if e.side != incoming.side and e.price == price]
        return level if level and incoming.accepts(price) else []

    def _trade(self, incoming):
        """Return whether its limit is within the Acceptable Trade Range."""
        reference = None if incoming.kind == "fill-or-kill" else self._best_price(incoming)

        def is_in_range(price):
            return None in (price, reference) or incoming.beyond(price, reference) <= TRADE_RANGE

        is_preferenced = any(
            (e.firm, e.name) == (incoming.preferred, "quote") for e in self._best(incoming)
        )
        while incoming.size and (level := self._best(incoming)) and is_in_range(level[0].price):
            own = [e for e in level if self._is_own(incoming, e)]
            if any(e.name == "quote" for e in own):
                self._pull_quote(incoming.firm)
            self.remove(own.__contains__)
            if not own:
                self._trade_at_one_price(incoming, level, is_preferenced)
        return is_in_range(incoming.price)

    def _trade_at_one_price(self, incoming, level, is_preferenced):
        self._touched = {}
        holder = incoming.preferred if is_preferenced else self.pmm
        customers = [e for e in level if e.capacity == "C"]
        professionals = [e for e in level if e.capacity != "C"]
        for customer in customers:
            self._fill(incoming, customer, min(incoming.size, customer.shown))
        for quote in [e for e in professionals if (e.firm, e.name) == (holder, "quote")]:
            others = len(professionals) - 1
            percent = 60 if others < 2 else 40 if others == 2 or is_preferenced else 30
            part = max(
                Fraction(percent, 100), Fraction(quote.size, sum(e.shown for e in professionals))
            )
            if holder == self.pmm and 0 < incoming.entered <= 5:
                part = 1
            self._fill(incoming, quote, ceil(incoming.size * part))
            professionals.remove(quote)
        self._share(incoming, professionals)
        if incoming.size:  # All that was displayed is gone, so the reserves come into play.
            for entry in level:
                entry.hidden = 0
            for customer in customers:
                self._fill(incoming, customer, incoming.size)
            self._share(incoming, [e for e in professionals if e.size])
        for entry, had_reserve in self._touched.items():
            is_due = entry.kind == "at-once" or had_reserve >= entry.size
            if entry.size and had_reserve and is_due:
                self.book.remove(entry)
                self._rest(entry)

    def _share(self, incoming, entries):
        entries = sorted(entries, key=lambda e: -e.shown)
        sizes = [e.shown for e in entries]
        for index, entry in enumerate(entries):
            part = Fraction(sizes[index], sum(sizes[index:]))
            self._fill(incoming, entry, ceil(incoming.size * part))

    def _fill(self, incoming, resting, contracts):
        if contracts := min(contracts, resting.shown, incoming.size):
            self._touched.setdefault(resting, resting.hidden)
            self.fills.append((resting.firm, contracts, f"{resting.price / 100:.2f}"))
            incoming.size -= contracts
            resting.size -= contracts
            if not resting.size:
                self.book.remove(resting)
