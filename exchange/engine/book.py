"""One side of a series' order book."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from librt.vecs import append, pop, vec
from mypy_extensions import i64, mypyc_attr

from exchange.engine.level import Level
from exchange.engine.terms import BUY, MARKET_MAKER

if TYPE_CHECKING:
    from exchange.engine.interest import ImpliedOrder, Interest, QuoteSide

UNCHANGED: Final[i64] = 1 << 62
WATCHED_DEPTH: Final[i64] = 5
"""No feed summarises more levels than this."""
_NO_RANK: Final[i64] = -(1 << 62)
_NOBODY: Final[list[Interest]] = []


@mypyc_attr(acyclic=True)
class BookSide:
    def __init__(self, side: i64) -> None:
        self.side = side
        self._sign: i64 = 1 if side == BUY else -1
        self.levels: list[Level] = []
        """Best last, since that is the end at which levels come and go."""
        self._ranks = vec[i64]()
        """Each level's price times the sign: a search reads one array, not many objects."""
        self._best_price: i64 = 0
        self.is_price_time = False
        self.market_makers: i64 = 0
        """How many of its entries are theirs."""
        self.primary_quote: QuoteSide | None = None
        """The Primary Market Maker's, whether or not it rests at present."""
        self.repriced = _NOBODY
        """Interest that is displayed a tick behind the price at which it trades."""
        self.legging: ImpliedOrder | None = None
        self._best_hidden_rank = _NO_RANK
        self.away_price: i64 = 0
        """The best firm price on this side at another exchange; 0 if there is none."""
        self.changed_depth = UNCHANGED
        """How near the best (0) anything has changed since the feeds last looked."""

    def best(self) -> Level | None:
        return self.levels[-1] if self.levels else None

    def displayed_price(self) -> i64:
        """Like the next two, it is 0 if there is none."""
        return self._best_price

    def tradable_price(self) -> i64:
        return self._or_hidden(self.displayed_price())

    def outright_level(self) -> Level | None:
        """Return the best that holds more than a legging order."""
        legging, count = self.legging, len(self.levels)
        if legging is not None and legging.level is self.levels[-1]:
            count -= len(self.levels[-1].entries) == 1
        return self.levels[count - 1] if count else None

    def outright_price(self) -> i64:
        """Return the best at which anything but a legging order trades."""
        level = self.outright_level()
        return 0 if level is None else self._or_hidden(level.price)

    def _or_hidden(self, price: i64) -> i64:
        hidden = self._best_hidden_rank
        return hidden * self._sign if hidden > price * self._sign else price

    def national_price(self) -> i64:
        """Return this side of the NBBO."""
        own, away = self.displayed_price(), self.away_price
        return away if away and (not own or away * self._sign > own * self._sign) else own

    def reaches(self, limit: i64) -> bool:
        """Whether interest from the other side, priced at `limit`, could trade here."""
        price = self.tradable_price()
        return price != 0 and price * self._sign >= limit * self._sign

    def away_reaches(self, limit: i64) -> bool:
        """Whether it could trade at another exchange, and so would lock or cross that market."""
        return self.away_price != 0 and self.away_price * self._sign >= limit * self._sign

    def add(self, interest: Interest, shown: i64) -> None:
        interest.shown = shown
        if self.is_price_time:
            interest.has_priority = True
        if interest.hidden_price:
            self.repriced = [*self.repriced, interest]
            self._rank_repriced()
        rank = interest.price * self._sign
        index = self._locate(interest.price)
        is_best = index == i64(len(self._ranks))
        if is_best or self._ranks[index] != rank:
            if is_best:
                self._best_price = interest.price
            self.levels.insert(index, Level(interest.price))
            ranks = self._ranks = append(self._ranks, rank)
            for later in range(len(ranks) - 1, index, -1):
                ranks[later] = ranks[later - 1]
            ranks[index] = rank
        self.levels[index].add(interest)
        self._touch(interest.price)
        if interest.capacity == MARKET_MAKER:
            self.market_makers += 1

    def remove(self, interest: Interest) -> None:
        """Take `interest` off the book, leaving its size as it is."""
        level = interest.level
        assert level is not None
        self._touch(interest.price)
        level.remove(interest)
        if interest.capacity == MARKET_MAKER:
            self.market_makers -= 1
        if interest.hidden_price:
            self.repriced.remove(interest)
            self._rank_repriced()
            interest.hidden_price = 0
        if not level.entries:
            index = self._locate(interest.price)
            self.levels.pop(index)
            self._ranks, _ = pop(self._ranks, index)
            if not self.levels:
                self._best_price = 0
            elif index == i64(len(self._ranks)):
                self._best_price = self._ranks[index - 1] * self._sign

    def reduce(self, interest: Interest, contracts: i64) -> None:
        """Take `contracts` off its size. With none left it leaves the book."""
        if contracts == interest.size:
            self.remove(interest)
            interest.size = interest.shown = 0
        else:
            assert interest.level is not None
            self._touch(interest.price)
            interest.level.reduce(interest, contracts)

    def substitute(self, old: Interest, new: Interest) -> None:
        """Put `new`, of the same price and size, in the very place of `old`."""
        level = self.levels[self._locate(old.price)]
        new.reference, new.shown = old.reference, old.shown
        if self.is_price_time:
            new.has_priority = True
        if old.hidden_price:
            new.hidden_price = old.hidden_price
            self.repriced = [new if each is old else each for each in self.repriced]
        level.remove(old)
        level.add(new)
        self.market_makers += (new.capacity == MARKET_MAKER) - (old.capacity == MARKET_MAKER)

    def hold_within(self, away_price: i64) -> None:
        """Let no re-priced quote trade through the other side's away market."""
        limit = away_price * self._sign
        for quote in self.repriced:
            if quote.hidden_price * self._sign > limit:
                quote.hidden_price = away_price if limit > quote.price * self._sign else 0
        self.repriced = [quote for quote in self.repriced if quote.hidden_price]
        self._rank_repriced()

    def hide_at(self, interest: Interest, price: i64) -> None:
        """Let resting interest trade at a better price than so far. It keeps its place."""
        if not interest.hidden_price:
            self.repriced = [*self.repriced, interest]
        interest.hidden_price = price
        self._rank_repriced()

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

    def _rank_repriced(self) -> None:
        ranks = [quote.hidden_price * self._sign for quote in self.repriced]
        self._best_hidden_rank = max(ranks) if ranks else _NO_RANK

    def _touch(self, price: i64) -> None:
        """There is a level at that price."""
        ranks, rank = self._ranks, price * self._sign
        best: i64 = len(ranks) - 1
        if best >= WATCHED_DEPTH and rank <= ranks[best - WATCHED_DEPTH]:
            return
        depth: i64 = 0
        while ranks[best - depth] != rank:
            depth += 1
        if depth < self.changed_depth:
            self.changed_depth = depth
