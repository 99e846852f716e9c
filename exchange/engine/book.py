"""One side of a series' order book."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from librt.vecs import append, pop, vec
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
        self._ranks = vec[i64]()
        """Each level's price times the sign: a search reads one array, not many objects."""
        self.primary_quote: QuoteSide | None = None
        """The Primary Market Maker's, whether or not it rests at present."""
        self.changed_depth = UNCHANGED
        """How near the best (0) anything has changed since the feeds last looked."""

    def best(self) -> Level | None:
        return self.levels[-1] if self.levels else None

    def reaches(self, limit: i64) -> bool:
        """Whether interest from the other side, priced at `limit`, could trade here."""
        ranks = self._ranks
        return len(ranks) > 0 and ranks[len(ranks) - 1] >= limit * self._sign

    def add(self, interest: Interest) -> None:
        rank = interest.price * self._sign
        index = self._locate(interest.price)
        if index == len(self._ranks) or self._ranks[index] != rank:
            self.levels.insert(index, Level(interest.price))
            ranks = self._ranks = append(self._ranks, rank)
            for later in range(len(ranks) - 1, index, -1):
                ranks[later] = ranks[later - 1]
            ranks[index] = rank
        self.levels[index].add(interest)
        self._touch(index)

    def remove(self, interest: Interest) -> None:
        """Take `interest` off the book, leaving its size as it is."""
        index = self._locate(interest.price)
        self._touch(index)
        level = self.levels[index]
        level.remove(interest)
        if not level.size:
            self.levels.pop(index)
            self._ranks, _ = pop(self._ranks, index)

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
        ranks, rank = self._ranks, price * self._sign
        low: i64 = 0
        high: i64 = len(ranks)
        while low < high:
            middle = (low + high) >> 1
            if ranks[middle] >= rank:
                high = middle
            else:
                low = middle + 1
        return low

    def _touch(self, index: i64) -> None:
        depth: i64 = len(self._ranks) - 1 - index
        if depth < self.changed_depth:
            self.changed_depth = depth
