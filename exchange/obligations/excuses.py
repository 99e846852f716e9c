"""Rule 804(e)(5) and (f): the absences that the exchange has excused."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Final, NamedTuple

from exchange.config.checks import ConfigError
from exchange.config.listing import EASTERN
from exchange.engine.market import Market
from exchange.obligations.spans import Span, between
from exchange.obligations.table import SECOND

ALL: Final = "*"


class Excuse(NamedTuple):
    place: str
    """Its file and line."""
    first_day: date
    last_day: date
    member: str
    symbol: str
    """An underlying or a series."""
    start: time | None
    end: time | None

    def is_of(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def spans(self, first_ns: int, last_ns: int) -> list[Span]:
        """Return its hours in a session, whose clock may run on other days than its trade date."""
        first, last = (
            datetime.fromtimestamp(ns // SECOND, EASTERN).date() for ns in (first_ns, last_ns)
        )
        days = (first + timedelta(count) for count in range((last - first).days + 1))
        return between(map(self._hours_on, days), first_ns, last_ns)

    def _hours_on(self, day: date) -> Span:
        end = _epoch_ns(day, self.end) if self.end else _epoch_ns(day + timedelta(1), time())
        return _epoch_ns(day, self.start or time()), end


def _epoch_ns(day: date, at: time) -> int:
    whole = datetime.combine(day, at.replace(microsecond=0), EASTERN)
    return int(whole.timestamp()) * SECOND + at.microsecond * 1000


class Spelling:
    """A mistyped name would excuse nobody in silence. Partitions each know only their classes."""

    def __init__(self, excuses: Sequence[Excuse]) -> None:
        self._excuses = excuses
        self._unknown: dict[Excuse, set[tuple[str, str]]] = {}

    def compare(self, day: date, market: Market) -> None:
        if not (todays := [each for each in self._excuses if each.is_of(day)]):
            return
        symbols = (ALL, *market.classes, *(str(each.contract) for each in market.own_series))
        known = {("member", name) for name in (ALL, *market.members)}
        known |= {("class or series", symbol) for symbol in symbols}
        for each in todays:
            names = {("member", each.member), ("class or series", each.symbol)}
            self._unknown[each] = self._unknown.get(each, names) - known

    def check(self) -> None:
        mistakes = [
            f"{excuse.place}: there is no {kind} {name!r} on that date"
            for excuse, unknown in self._unknown.items()
            for kind, name in sorted(unknown)
        ]
        if mistakes:
            raise ConfigError("\n".join(mistakes))
