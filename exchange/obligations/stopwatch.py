"""How long each series was open, and for how much of that each member quoted both its sides."""

from collections import Counter
from collections.abc import Iterable

from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, TradingState

OPEN = ""
"""In place of a member's name: the series' own time."""


class Stopwatch:
    def __init__(self, has_quo: bool) -> None:
        self._has_quo = has_quo
        self.elapsed_ns: Counter[tuple[Series, str]] = Counter()
        self.quoted_over_quo: set[tuple[str, str]] = set()
        """Each member that rested a QUO order, with the underlying."""
        self._running: dict[Series, tuple[int, set[str]]] = {}

    def look(self, changed: Iterable[Series], now_ns: int) -> None:
        for series in changed:
            self._stop(series, now_ns)
            quo = _quo_sides(series) if self._has_quo else set()
            underlying = series.option_class.underlying
            self.quoted_over_quo |= {(badge.member.name, underlying) for badge, _ in quo}
            if series.state is TradingState.TRADING:
                self._running[series] = now_ns, {OPEN, *_quoting(series, quo)}

    def stop(self, now_ns: int) -> None:
        for series in list(self._running):
            self._stop(series, now_ns)

    def _stop(self, series: Series, now_ns: int) -> None:
        since_ns, names = self._running.pop(series, (now_ns, set()))
        for name in names:
            self.elapsed_ns[series, name] += now_ns - since_ns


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
