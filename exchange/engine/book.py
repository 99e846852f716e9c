"""One side of a series' order book."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from exchange.engine.level import Level
from exchange.engine.terms import BUY

if TYPE_CHECKING:
    from exchange.engine.interest import Interest, QuoteSide

UNCHANGED: Final[i64] = 1 << 62


class BookSide:
    def __init__(self, side: i64) -> None:
        self.side = side
        self._sign: i64 = 1 if side == BUY else -1
        self.levels: list[Level] = []
        """Best last, since that is the end at which levels come and go."""
        self.primary_quote: QuoteSide | None = None
        """The Primary Market Maker's, whether or not it rests at present."""
        self.changed_depth = UNCHANGED
        """How near the best (0) anything has changed since the feeds last looked."""

    def best(self) -> Level | None:
        return self.levels[-1] if self.levels else None

    def is_within(self, price: i64, limit: i64) -> bool:
        """Whether `price` on this side is `limit` or better."""
        return price * self._sign >= limit * self._sign

    def reaches(self, limit: i64) -> bool:
        """Whether interest from the other side, priced at `limit`, could trade here."""
        return len(self.levels) > 0 and self.is_within(self.levels[-1].price, limit)

    def add(self, interest: Interest) -> None:
        levels = self.levels
        index = self._locate(interest.price)
        if index == len(levels) or levels[index].price != interest.price:
            levels.insert(index, Level(interest.price))
        levels[index].add(interest)
        self._touch(index)

    def remove(self, interest: Interest) -> None:
        """Take `interest` off the book, leaving its size as it is."""
        index = self._locate(interest.price)
        self._touch(index)
        level = self.levels[index]
        level.remove(interest)
        if not level.size:
            self.levels.pop(index)

    def reduce(self, interest: Interest, contracts: i64) -> None:
        """Take `contracts` off its size. With none left it leaves the book."""
        if contracts == interest.size:
            self.remove(interest)
            interest.size = 0
        else:
            index = self._locate(interest.price)
            self._touch(index)
            self.levels[index].reduce(interest, contracts)

    def substitute(self, old: Interest, new: Interest) -> None:
        """Put `new`, of the same price and size, in the very place of `old`."""
        level = self.levels[self._locate(old.price)]
        new.reference = old.reference
        level.remove(old)
        level.add(new)

    def _locate(self, price: i64) -> i64:
        """Return the index of the level at `price`, or the one that such a level would take."""
        levels = self.levels
        low: i64 = 0
        high: i64 = len(levels)
        while low < high:
            middle = (low + high) >> 1
            if self.is_within(levels[middle].price, price):
                high = middle
            else:
                low = middle + 1
        return low

    def _touch(self, index: i64) -> None:
        depth: i64 = len(self.levels) - 1 - index
        if depth < self.changed_depth:
            self.changed_depth = depth
