"""The reports by name, and one reading of the journals for all that are wanted."""

from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Final, Protocol

from exchange.obligations.appointments import Appointments
from exchange.obligations.customers import Customers
from exchange.obligations.exposure import Exposure
from exchange.obligations.opening import Opening
from exchange.obligations.quoting import Quoting
from exchange.obligations.session import Session
from exchange.obligations.small_orders import SmallOrders
from exchange.obligations.table import Table


class Report(Protocol):
    def add(self, session: Session) -> None: ...

    def table(self) -> Table: ...


REPORTS: Final[dict[str, Callable[[], Report]]] = {
    "quoting": Quoting,
    "opening": Opening,
    "appointments": Appointments,
    "small-orders": SmallOrders,
    "customers": Customers,
    "exposure": Exposure,
}
_RULEBOOKS_MEASURED: Final = ("mrx", "gemx")


def make_reports(folders: Iterable[Path], names: Iterable[str] = REPORTS) -> dict[str, Table]:
    """Sessions are replayed one after another, and only their figures are kept."""
    reports = {name: REPORTS[name]() for name in names}
    days: set[date] = set()
    caveats: list[str] = []
    for folder in folders:
        session = Session(folder)
        days.add(session.date)
        if "L" not in session.market.events:
            caveats.append(f"Session {folder.name} has not closed: it counts to its last record.")
        if session.listing.rules not in _RULEBOOKS_MEASURED:
            title = session.market.rulebook.title
            caveats.append(f"The measures are MRX's and GEMX's, and {title}'s own text differs.")
        for report in reports.values():
            report.add(session)
    span = f"{len(days)} trade dates, {min(days)} to {max(days)}" if len(days) > 1 else min(days)
    tables = {name: report.table() for name, report in reports.items()}
    for table in tables.values():
        table.notes += [f"Read: {span}.", *dict.fromkeys(caveats)]
    return tables
