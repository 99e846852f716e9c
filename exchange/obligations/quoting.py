"""Rule 804(e): the share of the open time in which each member quoted both sides."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Final

from exchange.config.calendar import business_day_from
from exchange.config.duties import QuotingDuty
from exchange.engine.series import OptionClass, Series
from exchange.obligations.absences import FailureNotes
from exchange.obligations.session import Session
from exchange.obligations.spans import length, without
from exchange.obligations.table import Row, Table, percent, seconds

LONG_TERM_MONTHS: Final = 9

_Key = tuple[str, str, str]
"""A day or a month, a member and a role."""


def is_long_term(expiration: date, today: date) -> bool:
    months = 12 * (expiration.year - today.year) + expiration.month - today.month
    return (months, expiration.day) >= (LONG_TERM_MONTHS, today.day)


def is_quarterly(expiration: date) -> bool:
    """A listing does not say, so we take those that expire on a quarter's last business day."""
    month = expiration.month
    return month % 3 == 0 and business_day_from(expiration + timedelta(1)).month != month


def _is_eligible(session: Session, series: Series, role: str) -> bool:
    if series not in session.listed_overnight:
        return False
    expiration = series.expiration
    return role == "PMM" or not (is_quarterly(expiration) or is_long_term(expiration, session.date))


def _obligations(session: Session) -> Iterator[tuple[str, str, OptionClass]]:
    """A CMM owes nothing in a class until it quotes, enters an order (805(a)) or is preferenced."""
    for option_class in session.market.classes.values():
        appointments = option_class.appointments
        primaries = [each.badge.member.name for each in appointments if each.is_primary]
        for member in {each.badge.member.name for each in appointments}:
            if member in primaries:
                yield member, "PMM", option_class
            elif (member, option_class) in session.beginnings.preferenced_ns:
                yield member, "Preferred CMM", option_class
            elif (member, option_class) in session.beginnings.series_ns:
                yield member, "CMM", option_class


class Quoting:
    def __init__(self, duty: QuotingDuty) -> None:
        self._duty = duty
        self._required = {
            "PMM": duty.primary_percent,
            "Preferred CMM": duty.preferred_percent,
            "CMM": duty.competitive_percent,
        }
        self._open_ns: Counter[_Key] = Counter()
        self._quoted_ns: Counter[_Key] = Counter()
        self._excused_ns: Counter[_Key] = Counter()
        self._failures = FailureNotes(duty.forgives_failures)

    def add(self, session: Session) -> None:
        self._failures.add(session.date, session.absences)
        for member, role, option_class in _obligations(session):
            open_ns = owed_ns = quoted_ns = 0
            for series in option_class.series:
                if _is_eligible(session, series, role):
                    absences = session.absences.in_series(member, series)
                    open_ns += length(session.stopwatch.open(series))
                    owed_ns += length(without(session.stopwatch.open(series), absences))
                    quoted_ns += length(without(session.stopwatch.quoted(series, member), absences))
            for period in (f"{session.date}", f"{session.date:%Y-%m}"):
                key = period, member, role
                self._open_ns[key] += owed_ns
                self._quoted_ns[key] += quoted_ns
                self._excused_ns[key] += open_ns - owed_ns

    def table(self) -> Table:
        """A month has rows of its own if more than one of its days was read."""
        periods = {period for period, _, _ in self._open_ns}
        months = Counter(period[:7] for period in periods if len(period) > 7)
        keys = sorted(self._open_ns, key=lambda key: (-len(key[0]), key))
        monthly = (
            "The duty is daily, but compliance is determined by the month (804(e)(5)), which one"
            " session cannot settle."
        )
        return Table(
            self._duty.titled("Quoting time"),
            (
                *("period", "member", "role", "open_s", "quoted_s"),
                *("percent", "required", "result", "excused_s"),
            ),
            [self._row(key) for key in keys if months[key[0]] != 1],
            [monthly] * bool(self._duty.rule) + self._failures.notes(),
        )

    def _row(self, key: _Key) -> Row:
        open_ns, quoted_ns, excused_ns = (
            self._open_ns[key],
            self._quoted_ns[key],
            self._excused_ns[key],
        )
        required = self._required[key[2]]
        if open_ns:
            result = "met" if 100 * quoted_ns >= required * open_ns else "short"
        else:
            result = "excused" if excused_ns else "nothing open"
        figures = seconds(open_ns), seconds(quoted_ns), percent(quoted_ns, open_ns)
        judgement = self._duty.bound(required), self._duty.verdict(result)
        return *key, *figures, *judgement, seconds(excused_ns)
