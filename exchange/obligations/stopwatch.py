"""How long each series was open, and for how much of that each member quoted both its sides."""

from collections import Counter
from collections.abc import Iterable

from exchange.engine.series import Series
from exchange.engine.terms import TradingState

OPEN = ""
"""In place of a member's name: the series' own time."""


class Stopwatch:
    def __init__(self) -> None:
        self.elapsed_ns: Counter[tuple[Series, str]] = Counter()
        self._running: dict[Series, tuple[int, set[str]]] = {}

    def look(self, changed: Iterable[Series], now_ns: int) -> None:
        for series in changed:
            self._stop(series, now_ns)
            if series.state is TradingState.TRADING:
                self._running[series] = now_ns, {OPEN, *_quoting(series)}

    def stop(self, now_ns: int) -> None:
        for series in list(self._running):
            self._stop(series, now_ns)

    def _stop(self, series: Series, now_ns: int) -> None:
        since_ns, names = self._running.pop(series, (now_ns, set()))
        for name in names:
            self.elapsed_ns[series, name] += now_ns - since_ns


def _quoting(series: Series) -> Iterable[str]:
    """804(e): each obligation is met separately, so a PMM's other badges do not help it."""
    primaries = [each.badge.member for each in series.appointments if each.is_primary]
    for appointment in series.appointments:
        quote, member = appointment.quotes[series.place], appointment.badge.member
        is_two_sided = quote is not None and quote.bid.size and quote.ask.size
        if is_two_sided and (appointment.is_primary or member not in primaries):
            yield member.name
