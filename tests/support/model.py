"""A plain reference model of one series, written from the rule's text and sharing no engine code.

The book is a list in time order. Prices are cents.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil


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


class Model:
    def __init__(self, pmm, lowest_price):
        self.pmm = pmm
        self.lowest_price = lowest_price
        self.book = []
        self.fills = []

    def find(self, firm, name, side=None):
        matches = (e for e in self.book if (e.firm, e.name) == (firm, name))
        return next((e for e in matches if side in (None, e.side)), None)

    def order(self, entry, rests):
        entry.entered = entry.entered or entry.size
        if entry.price is None and entry.side == "S" and all(e.side == "S" for e in self.book):
            entry.price = self.lowest_price
        self._trade(entry)
        if entry.size and rests and entry.price is not None:
            self.book.append(entry)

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
        for entry in fresh:
            self._trade(entry)
        self.book += [entry for entry in fresh if entry.size]

    def remove(self, doomed):
        self.book = [entry for entry in self.book if not doomed(entry)]

    def _best(self, incoming):
        others = [e for e in self.book if e.side != incoming.side]
        if not others:
            return []
        price = (min if incoming.side == "B" else max)(e.price for e in others)
        if incoming.price is not None and (
            price > incoming.price if incoming.side == "B" else price < incoming.price
        ):
            return []
        return [e for e in others if e.price == price]

    def _trade(self, incoming):
        is_preferenced = any(
            (e.firm, e.name) == (incoming.preferred, "quote") for e in self._best(incoming)
        )
        holder = incoming.preferred if is_preferenced else self.pmm
        while incoming.size and (level := self._best(incoming)):
            for customer in [e for e in level if e.capacity == "C"]:
                self._fill(incoming, customer, incoming.size)
            professionals = [e for e in level if e.capacity != "C"]
            for quote in [e for e in professionals if (e.firm, e.name) == (holder, "quote")]:
                others = len(professionals) - 1
                percent = 60 if others < 2 else 40 if others == 2 or is_preferenced else 30
                part = max(
                    Fraction(percent, 100), Fraction(quote.size, sum(e.size for e in professionals))
                )
                if holder == self.pmm and 0 < incoming.entered <= 5:
                    part = 1
                self._fill(incoming, quote, ceil(incoming.size * part))
                professionals.remove(quote)
            professionals.sort(key=lambda e: -e.size)
            sizes = [e.size for e in professionals]
            for index, entry in enumerate(professionals):
                part = Fraction(sizes[index], sum(sizes[index:]))
                self._fill(incoming, entry, ceil(incoming.size * part))

    def _fill(self, incoming, resting, contracts):
        if contracts := min(contracts, resting.size, incoming.size):
            self.fills.append((resting.firm, contracts, f"{resting.price / 100:.2f}"))
            incoming.size -= contracts
            resting.size -= contracts
            if not resting.size:
                self.book.remove(resting)
