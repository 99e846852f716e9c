"""Rule 804(e)(5) and (f): the absences that the exchange has excused, from a CSV file."""

import csv
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Final, NamedTuple

from exchange.config.checks import ConfigError
from exchange.config.listing import EASTERN
from exchange.config.text import read_text
from exchange.engine.market import Market
from exchange.obligations.spans import Span, between
from exchange.obligations.table import SECOND

FILE_NAME: Final = "excused.csv"
"""In the data directory."""
ALL: Final = "*"
_REQUIRED: Final = ("date", "member")
_COLUMNS: Final = (*_REQUIRED, "last_date", "symbol", "from", "to", "reason")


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


def read_excuses(path: Path) -> list[Excuse]:
    try:
        return list(_read(path, read_text(path)))
    except (ConfigError, csv.Error) as error:
        raise ConfigError(f"{path}: {error}") from None


def _read(path: Path, text: str) -> Iterator[Excuse]:
    lines = csv.reader(text.split("\n"))
    header = [name.strip().lower() for name in next(lines)]
    names = set(header)
    if not set(_REQUIRED) <= names <= set(_COLUMNS) or len(names) < len(header):
        raise ConfigError(
            f"line 1 must name the columns, once each: {' and '.join(_REQUIRED)}, and any of"
            f" {', '.join(_COLUMNS[len(_REQUIRED) :])}"
        )
    for line in lines:
        cells, place = [cell.strip() for cell in line], f"line {lines.line_num}"
        if len(cells) > len(header):
            raise ConfigError(f"{place}: it has {len(cells)} cells, for {len(header)} columns")
        if any(cells):
            row = dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=False))
            try:
                yield _excuse(f"{path}: {place}", row)
            except ValueError as error:
                raise ConfigError(f"{place}: {error}") from None


def _excuse(place: str, row: dict[str, str]) -> Excuse:
    first_day = _day(row["date"])
    last_day = _day(row["last_date"]) if row["last_date"] else first_day
    start, end = _time(row["from"]), _time(row["to"])
    if not row["member"]:
        raise ValueError(f"give a member's name, or {ALL} for all")
    if last_day < first_day:
        raise ValueError("last_date is before date")
    if end is not None and end <= (start or time()):
        raise ValueError("`to` must be later than `from`")
    symbol = row["symbol"].upper().replace(" ", "") or ALL
    return Excuse(place, first_day, last_day, row["member"], symbol, start, end)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2027-01-04") from None


def _time(text: str) -> time | None:
    if not text:
        return None
    try:
        at = time.fromisoformat(text if text[1:2] != ":" else f"0{text}")
    except ValueError:
        at = None
    if at is None or at.tzinfo:
        raise ValueError(f"{text!r} is not a US Eastern time such as 10:15 or 10:15:30")
    return at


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
