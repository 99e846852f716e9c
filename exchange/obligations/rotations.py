"""Topaz's Rule 701(b): how long after its underlying each class was opened."""

from exchange.config.duties import NO_VERDICT, OpeningDuty
from exchange.obligations.session import Session
from exchange.obligations.table import Row, Table, seconds, time_of_day


class Rotations:
    def __init__(self, duty: OpeningDuty) -> None:
        self._duty = duty
        self._rows: list[Row] = []

    def add(self, session: Session) -> None:
        for minute in session.first_minutes.minutes:
            option_class, began_ns = minute.pmm.option_class, minute.began_ns
            listed = session.listed_overnight.intersection(option_class.series)
            opened_ns = [spans[0][0] for spans in map(session.stopwatch.open, listed) if spans]
            by_backup = len(listed & session.beginnings.opened_by_backup)
            waits = ["", ""]
            if began_ns and opened_ns and session.market.runs_opening_process:
                waits = [seconds(max(0, each(opened_ns) - began_ns)) for each in (min, max)]
            whose = str(session.date), option_class.underlying, minute.pmm.badge.name
            began = time_of_day(began_ns) if began_ns else ""
            result = NO_VERDICT if began_ns else "underlying not open"
            self._rows.append(
                (*whose, began, len(listed), len(opened_ns), by_backup, *waits, result)
            )

    def table(self) -> Table:
        return Table(
            self._duty.titled("The PMM's opening rotations"),
            (
                *("date", "class", "pmm", "began", "series", "opened"),
                *("by_backup", "first_s", "last_s", "result"),
            ),
            sorted(self._rows, key=lambda row: row[:2]),
            [
                "A rotation is due 'promptly' after the underlying opens (701(b)(2)). The text sets"
                " no time and no share of the series, so there is no verdict."
            ],
        )
