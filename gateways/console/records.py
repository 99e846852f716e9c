"""Rule 718(b)(2): searching orders, executions and the audit trail, and downloading them."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Final, NamedTuple

from gateways.console.guard import Refused

PAGE: Final = 200
_NUMBER: Final = re.compile(r"-?\d+(\.\d+)?")


class Table(NamedTuple):
    source: str
    columns: str
    searched: tuple[str, ...]
    """For any part of their text."""
    matched: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return self.columns.split()


TABLES: Final = {
    "orders": Table(
        """(SELECT o.rowid AS turn, o.session, time, member, order_id, o.client_id, firm, port,
            coalesce(o.symbol, i.symbol) AS symbol, side, type, price, quantity, filled,
            time_in_force, status, note, parent
            FROM orders o LEFT JOIN instruments i USING (session, instrument)
            LEFT JOIN children c
            ON port = 'console' AND c.session = o.session AND c.client_id = o.client_id)""",
        "session time order_id client_id firm port symbol side type price quantity filled"
        " time_in_force status note parent",
        ("symbol", "client_id", "order_id"),
        ("status", "side", "type", "firm", "port", "session", "parent"),
    ),
    "executions": Table(
        "(SELECT rowid AS turn, * FROM executions)",
        "session time match_id cross_id order_id client_id firm symbol side quantity price nbbo"
        " market capacity occ cmta account status replaces",
        ("symbol", "client_id", "order_id", "account", "cross_id"),
        ("status", "side", "firm", "session"),
    ),
    "audit": Table(
        "(SELECT rowid AS turn, * FROM audit)",
        "session time source order_id client_id event detail",
        ("client_id", "order_id", "event", "detail"),
        ("session", "order_id"),
    ),
}


def query(table: Table, member: str | None, filters: Mapping[str, str]) -> tuple[str, list[str]]:
    """Newest first. Without a member it finds everyone's."""
    conditions, values = (["1"], []) if member is None else (["member = ?"], [member])
    for name in table.matched:
        if filters.get(name):
            conditions.append(f"{name} = ?")
            values.append(filters[name])
    if text := filters.get("text", "").strip():
        parts = [f"instr(upper({name}), ?)" for name in table.searched]
        conditions.append(f"({' OR '.join(parts)})")
        values += [text.upper()] * len(parts)
    return (
        f"SELECT {', '.join(table.names)} FROM {table.source} WHERE {' AND '.join(conditions)}"
        " ORDER BY session DESC, time DESC, turn DESC",
        values,
    )


def page_clause(page: str) -> str:
    if not re.fullmatch(r"[0-9]{1,6}", page):
        raise Refused(400, "the page is a number from 0 up")
    return f" LIMIT {PAGE + 1} OFFSET {int(page) * PAGE}"


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows([_inert(cell) for cell in row] for row in rows)
    return out.getvalue().encode()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula. An apostrophe keeps it text."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    is_formula = cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(tuple("\t\r\n"))
    # Where the separator is a semicolon or a tab, a cell can also begin in the middle of ours.
    cell = re.sub(r"""([;\t\r\n][ "]*)(?=[=+\-@])""", r"\1'", cell)
    return f"'{cell}" if is_formula else cell
