"""When each series was open, and when in that time each member quoted both its sides."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto

from exchange.engine.backup import backup_in
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, TradingState
from exchange.obligations.spans import Span


class _Fact(Enum):
    OPEN = auto()
    QUOTED = auto()
    BACKED_UP = auto()


_Watch = tuple[_Fact, str]
"""With the member of whom it is true."""


class Stopwatch:
    def __init__(self, has_quo: bool) -> None:
        self._has_quo = has_quo
        self._spans: dict[tuple[Series, _Watch], list[Span]] = defaultdict(list)
        self._running: dict[Series, dict[_Watch, int]] = defaultdict(dict)

    def open(self, series: Series) -> list[Span]:
        return self._spans.get((series, (_Fact.OPEN, "")), [])

    def quoted(self, series: Series, member: str) -> list[Span]:
        return self._spans.get((series, (_Fact.QUOTED, member)), [])

    def backed_up(self, series: Series, member: str) -> list[Span]:
        """Topaz's Rule 803.03: while it stood in for the Primary Market Maker."""
        return self._spans.get((series, (_Fact.BACKED_UP, member)), [])

    def look(self, changed: Iterable[Series], now_ns: int) -> None:
        for series in changed:
            self._switch(series, set(self._facts(series)), now_ns)

    def stop(self, now_ns: int) -> None:
        for series in self._running:
            self._switch(series, set(), now_ns)

    def _facts(self, series: Series) -> Iterator[_Watch]:
        if series.state is not TradingState.TRADING:
            return
        yield _Fact.OPEN, ""
        for member in _quoting(series, _quo_sides(series) if self._has_quo else set()):
            yield _Fact.QUOTED, member
        if backup := backup_in(series):
            yield _Fact.BACKED_UP, backup.badge.member.name

    def _switch(self, series: Series, facts: set[_Watch], now_ns: int) -> None:
        running = self._running[series]
        for watch in running.keys() - facts:
            self._spans[series, watch].append((running.pop(watch), now_ns))
        for watch in facts:
            running.setdefault(watch, now_ns)


def _quo_sides(series: Series) -> set[tuple[Firm, int]]:
    return {(order.firm, order.side) for order in series.orders() if order.port.enters_quotes}


def _quoting(series: Series, quo: set[tuple[Firm, int]]) -> Iterable[str]:
    """804(e): each obligation is met separately, so a PMM's other badges do not help it."""
    primaries = [each.badge.member for each in series.appointments if each.is_primary]
    for appointment in series.appointments:
        quote, member = appointment.quotes[series.place], appointment.badge.member
        bids = (quote is not None and quote.bid.size) or (appointment.badge, BUY) in quo
        offers = (quote is not None and quote.ask.size) or (appointment.badge, SELL) in quo
        if bids and offers and (appointment.is_primary or member not in primaries):
            yield member.name
