"""The time in one session for which a market maker is not answerable."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from exchange.engine.series import OptionClass, Series
from exchange.obligations.excuses import ALL, Excuse
from exchange.obligations.spans import Span, between, merged
from exchange.obligations.table import time_of_day


class Absences:
    def __init__(
        self, session: Span, failures: Iterable[Span], forgives: bool, excuses: Iterable[Excuse]
    ) -> None:
        self.failures = merged(between(failures, *session))
        self._forgiven = self.failures if forgives else []
        self._excused = [(each.member, each.symbol, each.spans(*session)) for each in excuses]

    def excused_in_class(self, member: str, option_class: OptionClass) -> list[Span]:
        return merged(self._of(member, (ALL, option_class.underlying)))

    def in_series(self, member: str, series: Series) -> list[Span]:
        if not self._excused:
            return self._forgiven
        symbols = ALL, series.option_class.underlying, str(series.contract)
        return merged((*self._forgiven, *self._of(member, symbols)))

    def _of(self, member: str, symbols: tuple[str, ...]) -> Iterator[Span]:
        for whose, symbol, spans in self._excused:
            if whose in (ALL, member) and symbol in symbols:
                yield from spans


class FailureNotes:
    """Tells a report's reader of each day's failures. Partitions may have seen the same ones."""

    def __init__(self, are_forgiven: bool) -> None:
        self._are_forgiven = are_forgiven
        self._spans: dict[date, list[Span]] = defaultdict(list)

    def add(self, day: date, absences: Absences) -> None:
        self._spans[day] += absences.failures

    def notes(self) -> list[str]:
        outcome = (
            "That time is taken out (804(e)(6))."
            if self._are_forgiven
            else "The text does not take that time out, but an excuse can."
        )
        return [
            f"On {day} the exchange took no SQF quotes {_in_words(merged(spans))}. {outcome}"
            for day, spans in sorted(self._spans.items())
            if spans
        ]


def _in_words(spans: list[Span]) -> str:
    return ", ".join(f"from {time_of_day(start)} to {time_of_day(end)}" for start, end in spans)
