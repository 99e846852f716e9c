"""Rule 804(e): the share of the open time in which each member quoted both sides."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Final

from exchange.config.calendar import business_day_from
from exchange.engine.series import OptionClass, Series
from exchange.obligations.session import Session
from exchange.obligations.stopwatch import OPEN
from exchange.obligations.table import Row, Table, percent, seconds

REQUIRED_PERCENT: Final = {"PMM": 90, "Preferred CMM": 90, "CMM": 60}
LONG_TERM_MONTHS: Final = 9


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
    begun = session.quoted_classes() | session.ordered
    for underlying, option_class in session.market.classes.items():
        appointments = option_class.appointments
        primaries = [each.badge.member.name for each in appointments if each.is_primary]
        for member in {each.badge.member.name for each in appointments}:
            if member in primaries:
                yield member, "PMM", option_class
            elif (member, underlying) in session.preferenced:
                yield member, "Preferred CMM", option_class
            elif (member, underlying) in begun:
                yield member, "CMM", option_class


class Quoting:
    def __init__(self) -> None:
        self._open_ns: Counter[tuple[str, str, str]] = Counter()
        self._quoted_ns: Counter[tuple[str, str, str]] = Counter()

    def add(self, session: Session) -> None:
        elapsed_ns = session.stopwatch.elapsed_ns
        for member, role, option_class in _obligations(session):
            eligible = [each for each in option_class.series if _is_eligible(session, each, role)]
            for period in (f"{session.date}", f"{session.date:%Y-%m}"):
                key = period, member, role
                self._open_ns[key] += sum(elapsed_ns[each, OPEN] for each in eligible)
                self._quoted_ns[key] += sum(elapsed_ns[each, member] for each in eligible)

    def table(self) -> Table:
        """A month has rows of its own if more than one of its days was read."""
        periods = {period for period, _, _ in self._open_ns}
        months = Counter(period[:7] for period in periods if len(period) > 7)
        keys = sorted(self._open_ns, key=lambda key: (-len(key[0]), key))
        return Table(
            "Quoting time, Rule 804(e)",
            ("period", "member", "role", "open_s", "quoted_s", "percent", "required", "result"),
            [self._row(key) for key in keys if months[key[0]] != 1],
            [
                "The duty is daily, but compliance is determined by the month (804(e)(5)), which"
                " one session cannot settle. Time lost to a failure of the exchange (804(e)(6))"
                " is not taken out."
            ],
        )

    def _row(self, key: tuple[str, str, str]) -> Row:
        open_ns, quoted_ns = self._open_ns[key], self._quoted_ns[key]
        required = REQUIRED_PERCENT[key[2]]
        result = "met" if 100 * quoted_ns >= required * open_ns else "short"
        figures = seconds(open_ns), seconds(quoted_ns), percent(quoted_ns, open_ns), required
        return *key, *figures, result if open_ns else "nothing open"
