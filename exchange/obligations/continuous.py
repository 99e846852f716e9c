"""Topaz's Rules 804(e) and 803.03: quotes that must stand at every moment until the close."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from exchange.config.duties import QuotingDuty
from exchange.engine.series import OptionClass, Series
from exchange.obligations.absences import FailureNotes
from exchange.obligations.session import Session
from exchange.obligations.spans import Span, between, common, length, without
from exchange.obligations.table import Row, Table, percent, seconds


class _Measure(NamedTuple):
    rule: str
    duty: str
    unit: str
    owed_ns: int
    kept_ns: int


class _Maker:
    """One member's day in one class."""

    def __init__(self, session: Session, member: str, option_class: OptionClass) -> None:
        self._session, self._member, self._class = session, member, option_class
        self._duty = session.duties.quoting

    def as_primary(self) -> Iterator[_Measure]:
        """(1): in all series, with none of MRX's exceptions."""
        owed = {each: self._session.stopwatch.open(each) for each in self._class.series}
        yield self._in_each("804(e)(1)", "all series", owed)

    def as_competitor(self) -> Iterator[_Measure]:
        """(2)(iii). That the higher share is owed only from the first Preferred Order is ours."""
        session, duty, seat = self._session, self._duty, (self._member, self._class)
        stopwatch, end_ns = session.stopwatch, session.end_ns
        if not (begun := session.beginnings.series_ns.get(seat)):
            return
        first_ns, preferred_ns = min(begun.values()), session.beginnings.preferenced_ns.get(seat)
        if preferred_ns is None or preferred_ns > first_ns:
            yield self._in_share(duty.competitive_percent, first_ns, preferred_ns or end_ns)
        if preferred_ns is not None:
            yield self._in_share(duty.preferred_percent, max(first_ns, preferred_ns), end_ns)
        owed = {each: between(stopwatch.open(each), ns, end_ns) for each, ns in begun.items()}
        yield self._in_each("804(e)(2)(iii)", "each series begun", owed)
        backed = {each: stopwatch.backed_up(each, self._member) for each in self._class.series}
        if any(map(length, backed.values())):
            yield self._in_each("803.03(a)", "as back-up PMM", backed)

    def _unexcused(self, series: Series, spans: list[Span]) -> tuple[list[Span], list[Span]]:
        """Return what is owed of that time, and in how much of that it quoted."""
        owed = without(spans, self._session.absences.in_series(self._member, series))
        return owed, common(owed, self._session.stopwatch.quoted(series, self._member))

    def _in_each(self, rule: str, duty: str, spans: dict[Series, list[Span]]) -> _Measure:
        both = [self._unexcused(*each) for each in spans.items()]
        owed_ns, kept_ns = (sum(length(each[at]) for each in both) for at in (0, 1))
        return _Measure(rule, duty, "series-seconds", owed_ns, kept_ns)

    def _in_share(self, share: int, first_ns: int, last_ns: int) -> _Measure:
        """The share is of the series that are open at the time, which is our choice."""
        opened: Counter[int] = Counter()
        quoted: Counter[int] = Counter()
        for series in self._class.series:
            spans = between(self._session.stopwatch.open(series), first_ns, last_ns)
            for changes, each in zip((opened, quoted), self._unexcused(series, spans), strict=True):
                for start, end in each:
                    changes[start] += 1
                    changes[end] -= 1
        owed_ns = kept_ns = open_series = quoted_series = 0
        for start, end in pairwise(sorted(opened.keys() | quoted.keys())):
            open_series += opened[start]
            quoted_series += quoted[start]
            if open_series:
                owed_ns += end - start
                kept_ns += end - start if 100 * quoted_series >= share * open_series else 0
        return _Measure("804(e)(2)(iii)", f"{share}% of series", "seconds", owed_ns, kept_ns)


class ContinuousQuoting:
    def __init__(self, duty: QuotingDuty) -> None:
        self._duty = duty
        self._rows: list[Row] = []
        self._classes: dict[tuple[str, str], Counter[bool]] = defaultdict(Counter)
        """By day and member, those that it quoted as a CMM: True if in the opening rotation."""
        self._days_without_rotation: set[str] = set()
        self._failures = FailureNotes(duty.forgives_failures)

    def add(self, session: Session) -> None:
        day, beginnings = str(session.date), session.beginnings
        self._failures.add(session.date, session.absences)
        if not session.market.runs_opening_process:
            self._days_without_rotation.add(day)
        for underlying, option_class in session.market.classes.items():
            appointments = option_class.appointments
            primaries = [each.badge.member.name for each in appointments if each.is_primary]
            for member in {each.badge.member.name for each in appointments}:
                maker, seat = _Maker(session, member, option_class), (member, option_class)
                measures = maker.as_primary() if member in primaries else maker.as_competitor()
                self._rows += [(day, member, underlying, *_figures(each)) for each in measures]
                has_opened = not beginnings.opened.isdisjoint(option_class.series)
                has_begun = seat in beginnings.quoted and seat in beginnings.series_ns
                if member not in primaries and has_begun and has_opened:
                    self._classes[day, member][seat in beginnings.in_opening] += 1

    def table(self) -> Table:
        rows = self._rows + [self._intraday(*key) for key in self._classes]
        return Table(
            self._duty.titled("Continuous quotes"),
            (
                *("date", "member", "class", "rule", "duty"),
                *("unit", "base", "figure", "percent", "result"),
            ),
            sorted(rows, key=lambda row: row[:3]),
            [
                "The text sets no share of the time, so any lapse reads 'short': 'base' is the time"
                " owed, and 'figure' the time kept. A CMM may begin as many classes intraday"
                " ('figure') as it joined in the opening rotation ('base').",
                *self._failures.notes(),
            ],
        )

    def _intraday(self, day: str, member: str) -> Row:
        joined, begun = self._classes[day, member][True], self._classes[day, member][False]
        result = "over" if begun > joined else "within"
        if day in self._days_without_rotation:
            result = "no rotation"
        duty = "804(e)(2)(ii)", "classes begun intraday", "classes"
        return day, member, "(all)", *duty, joined, begun, "", result


def _figures(measure: _Measure) -> Row:
    rule, duty, unit, owed_ns, kept_ns = measure
    result = "nothing owed" if not owed_ns else "met" if kept_ns == owed_ns else "short"
    return rule, duty, unit, seconds(owed_ns), seconds(kept_ns), percent(kept_ns, owed_ns), result
