"""Rule 701(c)(3): the PMM's Valid Width Quotes within a minute of the underlying's opening."""

from typing import Final

from exchange.obligations.first_minute import MINUTE
from exchange.obligations.session import Session
from exchange.obligations.stopwatch import OPEN
from exchange.obligations.table import Row, Table, percent, time_of_day

REQUIRED_PERCENT: Final = 90


class Opening:
    def __init__(self) -> None:
        self._rows: list[Row] = []

    def add(self, session: Session) -> None:
        for minute in session.first_minutes.minutes:
            assigned, began_ns, pmm = minute.assigned, minute.began_ns, minute.pmm
            quoted = assigned - len(minute.lacking)
            if not began_ns:
                result = "underlying not open"
            elif 100 * quoted >= REQUIRED_PERCENT * assigned:
                result = "met"
            else:
                result = "short" if session.end_ns >= began_ns + MINUTE else "minute not over"
            unopened = sum((s, OPEN) not in session.stopwatch.elapsed_ns for s in minute.lacking)
            whose = str(session.date), pmm.option_class.underlying, pmm.badge.name
            due = time_of_day(began_ns + MINUTE) if began_ns else ""
            share = percent(quoted, assigned) if began_ns else ""
            self._rows.append((*whose, due, assigned, quoted, share, unopened, result))

    def table(self) -> Table:
        return Table(
            "The PMM's opening quotes, Rule 701(c)(3)",
            ("date", "class", "pmm", "due", "series", "quoted", "percent", "unopened", "result"),
            sorted(self._rows),
            [
                f"{REQUIRED_PERCENT}% are due in the minute and the rest 'promptly', which the"
                " rule does not measure: 'unopened' counts those of the rest that never opened."
            ],
        )
