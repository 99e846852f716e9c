"""Rule 701(c)(3): the PMM's Valid Width Quotes within a minute of the underlying's opening."""

from exchange.config.duties import OpeningDuty
from exchange.obligations.first_minute import MINUTE, Minute
from exchange.obligations.session import Session
from exchange.obligations.spans import between
from exchange.obligations.table import Row, Table, percent, time_of_day


class Opening:
    def __init__(self, duty: OpeningDuty) -> None:
        self._duty = duty
        self._rows: list[Row] = []

    def add(self, session: Session) -> None:
        for minute in session.first_minutes.minutes:
            assigned, began_ns, pmm = minute.assigned, minute.began_ns, minute.pmm
            quoted = assigned - len(minute.lacking)
            result = self._duty.verdict(self._result(session, minute, quoted))
            unopened = sum(not session.stopwatch.open(each) for each in minute.lacking)
            whose = str(session.date), pmm.option_class.underlying, pmm.badge.name
            due = time_of_day(began_ns + MINUTE) if began_ns else ""
            share = percent(quoted, assigned) if began_ns else ""
            self._rows.append((*whose, due, assigned, quoted, share, unopened, result))

    def _result(self, session: Session, minute: Minute, quoted: int) -> str:
        """That an absence in any part of the minute excuses it is our choice."""
        if not minute.began_ns:
            return "underlying not open"
        if 100 * quoted >= self._duty.percent * minute.assigned:
            return "met"
        due_ns, pmm = minute.began_ns + MINUTE, minute.pmm
        absences = session.absences.excused_in_class(pmm.badge.member.name, pmm.option_class)
        if between(absences, minute.began_ns, due_ns):
            return "excused"
        return "short" if session.end_ns >= due_ns else "minute not over"

    def table(self) -> Table:
        rest = (
            f"{self._duty.percent}% are due in the minute and the rest 'promptly', which the rule"
            " does not measure: 'unopened' counts those of the rest that never opened."
        )
        return Table(
            self._duty.titled("The PMM's opening quotes"),
            ("date", "class", "pmm", "due", "series", "quoted", "percent", "unopened", "result"),
            sorted(self._rows),
            [rest] * bool(self._duty.rule),
        )
