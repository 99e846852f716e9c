"""A plain model of NOM's continuous trading in one series, which shares no engine code.

It is written from Chapter VI and the choices in docs/rules.md. The book is a list in time order,
and prices are cents. An entry has three: its `limit`, the `price` at which it trades, and the one
that is `displayed`.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

OTHER = {"B": "S", "S": "B"}
BETTER = {"B": 1, "S": -1}
INCREMENTS = {"penny": (1, 5), "standard": (5, 10)}
"""Below $3, and from there on."""
TRADE_RANGE = 22
PRICE_PROTECTION = 20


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
    range_limit: int | None = None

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
        """Each one's `preferred_id`, in the order of appointment."""
        self.book = []
        self.away = {}
        """Each firm (size, price), by exchange and side."""
        self.fills = []
        self.makers = []
        """The resting side of each trade here, with the away bid and offer of that moment."""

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
        if entry.kind != "fill-or-kill":
            self._set_range(entry)
        elif self._within_reach(entry) < entry.size:
            return
        self._trade(entry)
        while entry.kind == "routable" and entry.size and self._route(entry):
            self._trade(entry)
        away = self.best_away(OTHER[entry.side])
        if entry.limit is None and away and reaches(entry.side, self._reach(entry), away):
            entry.limit = away  # Section 7(d)
        if entry.size and entry.kind in ("day", "add-liquidity", "iso", "routable") and entry.limit:
            self._rest(entry)

    def replace(self, old, name, total, limit):
        size = total - (old.entered - old.size)
        if old.source == "quo":
            limit = self.rounded(old.side, limit)
        terms = old.capacity, old.source, old.kind, old.preferred, total
        new = Entry(old.firm, name, old.side, limit, size, *terms)
        if limit == old.limit and 0 < size <= old.size and not self._is_refused(new):
            old.name, old.size, old.entered = name, size, total
            return
        self.book.remove(old)
        if size > 0:
            self.order(new)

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
            self._set_range(entry)
            self._trade(entry)
        if not all(self._rest(entry) for entry in fresh if entry.size):
            self.remove(lambda e: (e.firm, e.source) == (badge, "sqf"))  # A quote goes whole.
        return True

    def set_away(self, exchange, bid, ask, is_firm):
        for side, (size, price) in (("B", bid), ("S", ask)):
            self.away.pop((exchange, side), None)
            if size and is_firm:
                self.away[exchange, side] = size, price
        for entry in self.book:  # No hidden price may come to trade through it.
            if away := self.best_away(OTHER[entry.side]):
                held = best(OTHER[entry.side], [entry.price, away])
                entry.price = best(entry.side, [held, entry.displayed])

    # ---- their steps

    def _is_refused(self, order):
        if order.limit is None:
            return False
        if order.kind in ("add-liquidity", "iso") and not self.is_on_tick(order.limit):
            return True
        side = OTHER[order.side]
        facing = best(side, [e.displayed for e in self.book if e.side == side])
        is_far = facing and BETTER[order.side] * (order.limit - facing) > PRICE_PROTECTION
        if is_far and order.source in ("otto", "fix"):
            return True
        return self.rounded(order.side, order.limit) == 0

    def _set_range(self, incoming):
        if reference := self.national_best(OTHER[incoming.side]):
            incoming.range_limit = reference + BETTER[incoming.side] * TRADE_RANGE

    def _reach(self, incoming):
        """Return the worst price at which it may trade anywhere."""
        limits = [each for each in (incoming.limit, incoming.range_limit) if each is not None]
        return best(OTHER[incoming.side], limits)

    def _would_take(self, order):
        facing = self.best_here(OTHER[order.side]), self.best_away(OTHER[order.side])
        return any(price and reaches(order.side, order.limit, price) for price in facing)

    def _bound(self, incoming):
        """Section 7(b): return its reach or, unless it is an ISO, a nearer away price."""
        away, reach = self.best_away(OTHER[incoming.side]), self._reach(incoming)
        is_held = away and "iso" not in incoming.kind
        return away if is_held and reaches(incoming.side, reach, away) else reach

    def _facing(self, incoming):
        bound = self._bound(incoming)
        others = [e for e in self.book if e.side != incoming.side]
        return [e for e in others if reaches(incoming.side, bound, e.price)]

    def _is_own(self, incoming, resting):
        return incoming.firm in self.badges and incoming.firm == resting.firm

    def _within_reach(self, incoming):
        return sum(e.size for e in self._facing(incoming) if not self._is_own(incoming, e))

    def _rest(self, entry):
        """Sections 6(b)(6), 7(c) and 7(d). Return whether it found a place."""
        away = self.best_away(OTHER[entry.side])
        if away and entry.kind != "iso" and reaches(entry.side, self._reach(entry), away):
            entry.price, entry.displayed = away, self.behind(entry.side, away)
        elif self._reach(entry) == entry.limit:
            entry.price, entry.displayed = entry.limit, self.rounded(entry.side, entry.limit)
        if entry.displayed:
            self.book.append(entry)
        return entry.displayed != 0

    def _route(self, order):
        """Take the best away quote within its limit, and return whether there was one."""
        side = OTHER[order.side]
        price = self.best_away(side)
        if price is None or not reaches(order.side, self._reach(order), price):
            return False
        key = next(k for k, (_, at) in self.away.items() if (k[1], at) == (side, price))
        size = self.away[key][0]
        contracts = min(size, order.size)
        self.away[key] = size - contracts, price
        if contracts == size:
            del self.away[key]
        order.size -= contracts
        self.fills.append((order.firm, contracts, price))
        return True

    def _quote_of(self, badge, entries):
        """Return its largest, then its oldest. Only what is displayed at its price is entitled."""
        own = [e for e in entries if e.is_quote and e.firm == badge]
        return min(own, key=lambda e: (e.is_hidden, -e.size), default=None)

    def _preferred_quote(self, incoming):
        side = OTHER[incoming.side]
        at_nbbo = [
            e for e in self.book if (e.side, e.displayed) == (side, self.national_best(side))
        ]
        badges = [badge for badge, member in self.badges.items() if member == incoming.preferred]
        return next(filter(None, (self._quote_of(badge, at_nbbo) for badge in badges)), None)

    def _trade(self, incoming):
        """What is hidden at a price is reached after what is displayed there."""
        side, preferred = OTHER[incoming.side], self._preferred_quote(incoming)
        while incoming.size and (facing := self._facing(incoming)):
            level = [e for e in facing if e.price == self.best_here(side)]
            displayed = [e for e in level if not e.is_hidden]
            level = displayed or level
            if own := [e for e in level if self._is_own(incoming, e)]:
                if any(e.source == "sqf" for e in own):
                    self.remove(lambda e: (e.firm, e.source) == (incoming.firm, "sqf"))
                self.remove(own.__contains__)
            elif self.is_pro_rata:
                entitled = preferred or self._quote_of(self.pmm, level)
                self._share(incoming, level, entitled in displayed and entitled, bool(preferred))
            else:
                for entry in level:
                    self._fill(incoming, entry, entry.size)

    def _share(self, incoming, entries, quote, is_preferenced):
        """Rule 713: Priority Customers, one entitlement, and the rest by size."""
        for customer in [e for e in entries if e.capacity == "C"]:
            self._fill(incoming, customer, customer.size)
        rest = sorted((e for e in entries if e.capacity != "C"), key=lambda e: -e.size)
        if quote:
            others = len(rest) - 1
            percent = 60 if others < 2 else 40 if others == 2 or is_preferenced else 30
            part = max(Fraction(percent, 100), Fraction(quote.size, sum(e.size for e in rest)))
            if quote.firm == self.pmm and not incoming.is_quote and incoming.entered <= 5:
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
            self.makers.append((resting, self.best_away("B"), self.best_away("S")))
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
        kinds = {"otto": ["orders"], "fix": ["orders"], "sweep": ["orders", "quotes"]}
        return any((entry.firm, k) in self.blocked for k in kinds.get(entry.source, ["quotes"]))
