"""The reports by name, and one reading of the journals for all that are wanted."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Final, Protocol

from exchange.config.duties import Duty
from exchange.core.memory import let_go
from exchange.obligations.appointments import Appointments
from exchange.obligations.continuous import ContinuousQuoting
from exchange.obligations.customers import Customers
from exchange.obligations.excuses import Excuse, Spelling
from exchange.obligations.exposure import Exposure
from exchange.obligations.opening import Opening
from exchange.obligations.quoting import Quoting
from exchange.obligations.rotations import Rotations
from exchange.obligations.session import Session
from exchange.obligations.small_orders import SmallOrders
from exchange.obligations.table import Table


class Report(Protocol):
    def add(self, session: Session) -> None: ...

    def table(self) -> Table: ...


REPORTS: Final[dict[str, Callable[[Any], Report]]] = {
    "quoting": lambda duty: ContinuousQuoting(duty) if duty.is_continuous else Quoting(duty),
    "opening": lambda duty: Rotations(duty) if duty.is_rotation else Opening(duty),
    "appointments": Appointments,
    "small-orders": SmallOrders,
    "customers": Customers,
    "exposure": Exposure,
}
"""Each is made from the rulebook's duty of the same name."""


@dataclass
class _Reading:
    """One report, of the sessions that had one and the same duty."""

    report: Report
    duty: Duty
    rulebook: str
    days: set[date] = field(default_factory=set)
    unclosed: set[str] = field(default_factory=set)

    def add(self, session: Session, folder: Path) -> None:
        self.report.add(session)
        self.days.add(session.date)
        if "L" not in session.market.events:
            self.unclosed.add(folder.name)

    def table(self) -> Table:
        table = self.report.table()
        if not self.duty.rule:
            table.notes.append(
                f"The text that we have of {self.rulebook}'s rules sets no such duty. The figures"
                " are by MRX's measure, and there is no verdict."
            )
        table.notes += filter(None, [self.duty.remark, f"Read: {_in_words(self.days)}."])
        for name in sorted(self.unclosed):
            table.notes.append(f"Session {name} has not closed: it counts to its last record.")
        return table


def make_reports(
    folders: Iterable[Path],
    names: Iterable[str] = REPORTS,
    excuses: Sequence[Excuse] = (),
    at_router: Sequence[Path] = (),
    is_one_partition: bool = False,
) -> dict[str, Table]:
    """Sessions are replayed oldest first, and only their figures are kept.

    If a duty has changed with the rulebook, its report is of the sessions under the latest. With
    partitions, `at_router` has the router's sessions.
    """
    readings: dict[str, dict[Duty, _Reading]] = {name: {} for name in names}
    latest: dict[str, _Reading] = {}
    spelling = Spelling(excuses)
    for folder in folders:
        session = Session(folder, excuses, at_router)
        for name, by_duty in readings.items():
            duty = getattr(session.duties, name.replace("-", "_"))
            if duty not in by_duty:
                by_duty[duty] = _Reading(REPORTS[name](duty), duty, session.market.rulebook.title)
            latest[name] = by_duty[duty]
            latest[name].add(session, folder)
        spelling.compare(session.date, session.market)
        let_go(session.market)
    if not is_one_partition:
        spelling.check()
    tables = {name: reading.table() for name, reading in latest.items()}
    for name, table in tables.items():
        table.notes += [
            f"Left out, since {other.rulebook}'s duty differs: {_in_words(other.days)}."
            for other in readings[name].values()
            if other is not latest[name]
        ]
        table.notes += ["These are one partition's figures alone."] * is_one_partition
    return tables


def _in_words(days: set[date]) -> str:
    return (
        f"{len(days)} trade dates, {min(days)} to {max(days)}" if len(days) > 1 else f"{min(days)}"
    )
