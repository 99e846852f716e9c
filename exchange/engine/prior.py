"""Rule 720(b): what a later review must know of the market just before a trade."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64, mypyc_attr

from exchange.engine.interest import QuoteSide
from exchange.engine.terms import TradingState, is_better

if TYPE_CHECKING:
    from exchange.engine.book import BookSide
    from exchange.engine.members import Member
    from exchange.engine.series import Series

_NO_QUOTES: Final[list[tuple[i64, Member]]] = []


def wide_quote_amount(bid: i64) -> i64:
    """720(b)(3)."""
    if bid < 20_000:
        return 7_500
    if bid <= 50_000:
        return 12_500
    if bid <= 100_000:
        return 15_000
    if bid <= 200_000:
        return 25_000
    if bid <= 500_000:
        return 30_000
    return 45_000 if bid <= 1_000_000 else 60_000


def _published(series: Series, book: BookSide) -> i64:
    """Until a series opens, its book is no part of the NBBO."""
    return book.national_price() if series.state is TradingState.TRADING else book.away_price


def note_width(series: Series, now_ns: i64) -> None:
    if series.is_narrow:
        series.last_narrow_ns = now_ns
    bid, ask = _published(series, series.bids), _published(series, series.asks)
    series.is_narrow = ask != 0 and ask - bid < wide_quote_amount(bid)


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class PriorSide:
    """One side of the NBBO, and what it would have been without some member's quotes."""

    def __init__(self, series: Series, book: BookSide) -> None:
        self.national = _published(series, book)
        self._unquoted = book.away_price
        """The best price that is not a quote of this exchange's."""
        self._quotes = _NO_QUOTES
        """Those that are better, best first."""
        if series.state is TradingState.TRADING and book.market_makers:
            self._read(book)
        else:
            self._unquoted = self.national

    def _read(self, book: BookSide) -> None:
        self._quotes = []
        for level in reversed(book.levels):
            if self._unquoted and not is_better(book.side, self._unquoted, level.price):
                return
            for interest in level.entries:
                if not isinstance(interest, QuoteSide):
                    self._unquoted = level.price
                    return
                self._quotes.append((level.price, interest.firm.member))

    def valid_price(self, buyer: Member, seller: Member) -> i64:
        """720(b)(2)(B): the parties' own quotes do not count. It is 0 if nothing else is there."""
        for price, member in self._quotes:
            if member is not buyer and member is not seller:
                return price
        return self._unquoted


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class PriorMarket:
    def __init__(self, series: Series) -> None:
        self.bids = PriorSide(series, series.bids)
        self.asks = PriorSide(series, series.asks)


def look(series: Series) -> PriorMarket:
    """Call it before an event's first trade: every price that it reaches is judged by that."""
    prior = series.prior
    if prior is None:
        prior = series.prior = PriorMarket(series)
    return prior
