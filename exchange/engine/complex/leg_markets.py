"""The legs' own books as a complex order would find them, without touching them."""

from collections import Counter
from copy import copy
from typing import NamedTuple

from exchange.engine.book import BookSide
from exchange.engine.complex.strategy import Leg, Strategy
from exchange.engine.tables import Limits
from exchange.engine.terms import BUY, MAX_PRICE, SELL, is_better, opposite


class Rung(NamedTuple):
    """What can trade at one price."""

    price: int
    size: int
    customer_depth: int
    """How much of it must trade before no Priority Customer is left."""


class Legging(NamedTuple):
    """The best that a strategy can get from its legs' books."""

    net: int
    units: int
    customer_units: int
    """Enough to clear the Priority Customers at those prices."""
    is_too_deep: bool
    """Section 16(c)(3)."""


def _ladder(book: BookSide, contracts: int) -> list[Rung]:
    """Return it best first, and one price beyond `contracts`. Legging orders are left out."""
    sizes: Counter[int] = Counter()
    depths: dict[int, int] = {}
    for quote in book.repriced:
        sizes[quote.hidden_price] += quote.size
        sizes[quote.price] -= quote.size
    if book.legging is not None:
        sizes[book.legging.price] -= book.legging.size
    for level in reversed(book.levels):
        sizes[level.price] += level.size + level.hidden_size
        depths[level.price] = level.priority_customer_size
        if level.hidden_size and any(e.is_customer and e.size > e.shown for e in level.entries):
            depths[level.price] = sizes[level.price]
        if contracts < 0 and sizes[level.price] > 0:
            break
        contracts -= max(0, sizes[level.price])
    prices = sorted((price for price in sizes if sizes[price] > 0), reverse=book.side == BUY)
    return [Rung(price, sizes[price], depths.get(price, 0)) for price in prices]


class LegMarkets:
    """For interest on `side` of the strategy, which may leg in for up to `units`."""

    def __init__(self, limits: Limits, strategy: Strategy, side: int, units: int) -> None:
        self.strategy = strategy
        self._limits = limits
        self._side = side
        self._taken = 0
        self._ladders = {
            (leg, book_side): _ladder(leg.series.book_for(book_side), units * leg.ratio)
            for leg in strategy.options
            for book_side in (BUY, SELL)
        }

    def after(self, units: int) -> "LegMarkets":
        """Return them as they would be once that many more had legged in."""
        later = copy(self)
        later._taken += units
        return later

    def best(self, leg: Leg, book_side: int) -> Rung | None:
        return next(iter(self._left(leg, book_side)), None)

    def away_limit(self, leg: Leg, book_side: int, is_strict: bool) -> int | None:
        """16(a): return how far beyond the other exchanges' bid or offer the leg may trade."""
        stock = leg.series.option_class
        if leg.series.is_stock:
            away = stock.underlying_bid if book_side == BUY else stock.underlying_ask
        else:
            away = leg.series.book_for(book_side).away_price
        allowed = 0 if is_strict else self._limits.leg_trade_through(away)
        return None if not away else away - allowed if book_side == BUY else away + allowed

    def legging(self, is_strict: bool) -> Legging | None:
        """14(d)(3). If a leg's best price has less than its ratio, one unit spans its prices."""
        net, is_too_deep = 0, False
        whole_units, customer_units = [], []
        for leg in self.strategy.legs:
            book_side = opposite(leg.side_for(self._side))
            rungs, wanted, worst = self._left(leg, book_side), leg.ratio, 0
            for rung in rungs:
                if wanted:
                    contracts, worst = min(wanted, rung.size), rung.price
                    net, wanted = net + leg.sign * contracts * rung.price, wanted - contracts
            limit = self.away_limit(leg, book_side, is_strict)
            if wanted or (limit is not None and is_better(opposite(book_side), limit, worst)):
                return None
            levels = 1 + [rung.price for rung in self._ladders[leg, book_side]].index(worst)
            is_too_deep |= limit is None and levels > leg.series.option_class.complex.price_levels
            whole_units.append(rungs[0].size // leg.ratio)
            customer_units.append(-(-rungs[0].customer_depth // leg.ratio))
        if abs(net) > MAX_PRICE:
            return None
        units = max(1, min(whole_units))
        return Legging(net, units, min(units, max(customer_units)), is_too_deep)

    def _left(self, leg: Leg, book_side: int) -> list[Rung]:
        rungs = self._ladders[leg, book_side]
        taken = 0 if book_side == leg.side_for(self._side) else self._taken * leg.ratio
        for index, (price, size, customer_depth) in enumerate(rungs):
            if taken < size:
                first = Rung(price, size - taken, max(0, customer_depth - taken))
                return [first, *rungs[index + 1 :]]
            taken -= size
        return []
