"""A plain model of NOM's continuous trading in one series, which shares no engine code.

It is written from Chapter VI and the choices in docs/rules.md. The book is a list in time order,
and prices are cents. An entry has three: its `limit`, the `price` at which it trades, and the one
that is `displayed`. The price protections are taken to be too wide to matter.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

OTHER = {"B": "S", "S": "B"}
BETTER = {"B": 1, "S": -1}
INCREMENTS = {"penny": (1, 5), "standard": (5, 10)}
"""Below $3, and from there on."""


@dataclass(eq=False)
class Entry:
    firm: str
    name: str
    """The order's id, or "quote" for a side that came over SQF."""
    side: str
    limit: int | None
    size: int
    capacity: str = "M"
    source: str = "sqf"
    """"sqf", "sweep", "quo", "otto" or "fix"."""
    kind: str = "day"
    """Or "ioc", "fill-or-kill", "add-liquidity", "iso", "iso-ioc" or "routable"."""
    preferred: str = ""
    entered: int = 0
    price: int = 0
    displayed: int = 0

    @property
    def is_quote(self):
        return self.source in ("sqf", "quo")

    @property
    def is_hidden(self):
        return self.price != self.displayed


def reaches(side, limit, price):
    """Return whether a limit on that side, or a market order, is at or through the price."""
    return limit is None or BETTER[side] * (limit - price) >= 0


def best(side, prices):
    return max(prices, key=lambda price: BETTER[side] * price, default=None)


class NomModel:
    def __init__(self, ticks, is_pro_rata, pmm, badges):
        self.increments = INCREMENTS[ticks]
        self.is_pro_rata = is_pro_rata
        self.pmm = pmm
        self.badges = badges
        self.book = []
        self.away = {}
        """Each firm (size, price), by exchange and side."""
        self.fills = []
        self.routed = []

    # ---- prices

    def is_on_tick(self, price):
        return price % self.increments[price >= 300] == 0

    def rounded(self, side, price):
        """Section 5(c): a bid rounds down and an offer up."""
        while not self.is_on_tick(price):
            price -= BETTER[side]
        return price

    def behind(self, side, price):
        return self.rounded(side, price - BETTER[side])

    def best_away(self, side):
        return best(side, [price for (_, s), (_, price) in self.away.items() if s == side])

    def best_here(self, side):
        return best(side, [e.price for e in self.book if e.side == side])

    def national_best(self, side):
        prices = [e.displayed for e in self.book if e.side == side] + [self.best_away(side)]
        return best(side, [price for price in prices if price is not None])

    # ---- requests

    def find(self, firm, name, side):
        return next((e for e in self.book if (e.firm, e.name, e.side) == (firm, name, side)), None)

    def remove(self, doomed):
        self.book = [entry for entry in self.book if not doomed(entry)]

    def order(self, entry):
        entry.entered = entry.entered or entry.size
        if entry.source == "quo":
            entry.limit = self.rounded(entry.side, entry.limit)
        if self._is_refused(entry):
            return
        if entry.limit is None and entry.side == "S" and self.national_best("B") is None:
            entry.limit = self.increments[0]  # Section 10(5)
        if entry.kind == "add-liquidity" and self._would_take(entry):
            return
        if entry.kind == "fill-or-kill" and self._within_reach(entry) < entry.size:
            return
        self._trade(entry)
        while entry.kind == "routable" and entry.size and self._route(entry):
            self._trade(entry)
        if entry.size and entry.kind in ("day", "add-liquidity", "iso", "routable") and entry.limit:
            self._rest(entry)

    def replace(self, old, name, total, limit):
        size = total - (old.entered - old.size)
        if old.source == "quo":
            limit = self.rounded(old.side, limit)
        if limit == old.limit and 0 < size <= old.size:
            old.name, old.size, old.entered = name, size, total
            return
        self.book.remove(old)
        if size > 0:
            terms = old.capacity, old.source, old.kind, old.preferred, total
            self.order(Entry(old.firm, name, old.side, limit, size, *terms))

    def quote(self, badge, bid, ask):
        """Each side is (size, price). Return whether the quote is accepted."""
        sides = {"B": bid, "S": ask}
        sides = {s: (size, self.rounded(s, price)) for s, (size, price) in sides.items() if size}
        prices = [price for _, price in sides.values()]
        if 0 in prices or (len(prices) == 2 and prices[0] >= prices[1]):
            return False
        fresh = []
        for side in "BS":
            old, (size, limit) = self.find(badge, "quote", side), sides.get(side, (0, 0))
            if old and not old.is_hidden and old.price == limit and size <= old.size:
                old.size = size
                continue
            self.remove(lambda e, old=old: e is old)
            if size:
                fresh.append(Entry(badge, "quote", side, limit, size))
        for entry in fresh:
            self._trade(entry)
            if entry.size:
                self._rest(entry)
        return True

    def set_away(self, exchange, bid, ask, is_firm):
        for side, (size, price) in (("B", bid), ("S", ask)):
            self.away.pop((exchange, side), None)
            if size and is_firm:
                self.away[exchange, side] = size, price
        for entry in list(self.book):
            away = self.best_away(OTHER[entry.side])
            if entry.is_hidden and away and not reaches(OTHER[entry.side], entry.price, away):
                self.book.remove(entry)  # At its hidden price it would now trade through.
                self._rest(entry)

    # ---- their steps

    def _is_refused(self, order):
        if order.limit is None:
            return False
        if order.source == "sweep" or order.kind in ("add-liquidity", "iso"):
            return not self.is_on_tick(order.limit)
        return order.limit == 0

    def _would_take(self, order):
        facing = self.best_here(OTHER[order.side]), self.best_away(OTHER[order.side])
        return any(price and reaches(order.side, order.limit, price) for price in facing)

    def _bound(self, incoming):
        """Section 7(b): return its limit or, unless it is an ISO, a nearer away price."""
        away = self.best_away(OTHER[incoming.side])
        is_held = away and "iso" not in incoming.kind
        return away if is_held and reaches(incoming.side, incoming.limit, away) else incoming.limit

    def _facing(self, incoming):
        bound = self._bound(incoming)
        others = [e for e in self.book if e.side != incoming.side]
        return [e for e in others if reaches(incoming.side, bound, e.price)]

    def _is_own(self, incoming, resting):
        return incoming.firm in self.badges and incoming.firm == resting.firm

    def _within_reach(self, incoming):
        return sum(e.size for e in self._facing(incoming) if not self._is_own(incoming, e))

    def _rest(self, entry):
        """Sections 6(b)(6), 7(c) and 7(d)."""
        away = self.best_away(OTHER[entry.side])
        if away and entry.kind != "iso" and reaches(entry.side, entry.limit, away):
            entry.price, entry.displayed = away, self.behind(entry.side, away)
        else:
            entry.price, entry.displayed = entry.limit, self.rounded(entry.side, entry.limit)
        if entry.displayed:
            self.book.append(entry)

    def _route(self, order):
        """Take the best away quote within its limit, and return whether there was one."""
        side = OTHER[order.side]
        price = self.best_away(side)
        if price is None or not reaches(order.side, order.limit, price):
            return False
        key = next(k for k, (_, at) in self.away.items() if (k[1], at) == (side, price))
        size = self.away[key][0]
        contracts = min(size, order.size)
        self.away[key] = size - contracts, price
        if contracts == size:
            del self.away[key]
        order.size -= contracts
        self.routed.append((contracts, price))
        return True

    def _trade(self, incoming):
        side, holder = OTHER[incoming.side], self.pmm
        is_preferenced = any(
            e.is_quote
            and (e.firm, e.side, e.displayed) == (incoming.preferred, side, self.national_best(side))
            for e in self.book
        )
        if is_preferenced:
            holder = incoming.preferred
        while incoming.size and (facing := self._facing(incoming)):
            level = [e for e in facing if e.price == self.best_here(side)]
            if own := [e for e in level if self._is_own(incoming, e)]:
                if any(e.source == "sqf" for e in own):
                    self.remove(lambda e: (e.firm, e.source) == (incoming.firm, "sqf"))
                self.remove(own.__contains__)
                continue
            displayed = [e for e in level if not e.is_hidden]
            hidden = [e for e in level if e.is_hidden]
            if self.is_pro_rata:
                self._share(incoming, displayed, holder, is_preferenced)
                self._share(incoming, hidden)
            else:
                for entry in displayed + hidden:
                    self._fill(incoming, entry, entry.size)

    def _share(self, incoming, entries, holder=None, is_preferenced=False):
        """Rule 713: Priority Customers, one entitlement, and the rest by size."""
        for customer in [e for e in entries if e.capacity == "C"]:
            self._fill(incoming, customer, customer.size)
        rest = sorted((e for e in entries if e.capacity != "C"), key=lambda e: -e.size)
        if quote := next((e for e in rest if e.is_quote and e.firm == holder), None):
            others = len(rest) - 1
            percent = 60 if others < 2 else 40 if others == 2 or is_preferenced else 30
            part = max(Fraction(percent, 100), Fraction(quote.size, sum(e.size for e in rest)))
            if holder == self.pmm and not incoming.is_quote and incoming.entered <= 5:
                part = 1
            rest.remove(quote)
            self._fill(incoming, quote, ceil(incoming.size * part))
        sizes = [e.size for e in rest]
        for index, entry in enumerate(rest):
            part = Fraction(sizes[index], sum(sizes[index:]))
            self._fill(incoming, entry, ceil(incoming.size * part))

    def _fill(self, incoming, resting, contracts):
        if contracts := min(contracts, resting.size, incoming.size):
            self.fills.append((resting.firm, contracts, resting.price))
            incoming.size -= contracts
            resting.size -= contracts
            if not resting.size:
                self.book.remove(resting)


class KillSwitch:
    """Section 22: the pairs of a firm and "orders" or "quotes" that are blocked."""

    def __init__(self, identifiers):
        self.identifiers = identifiers
        """The firms and the kinds that each member, firm or group stands for."""
        self.blocked = set()

    def covered(self, identifier, only=None):
        firms, kinds = self.identifiers[identifier]
        return {(firm, kind) for firm in firms for kind in kinds if only in (None, kind)}

    def blocks(self, entry):
        kind = "orders" if entry.source in ("otto", "fix") else "quotes"
        return (entry.firm, kind) in self.blocked
