"""The console's database: an index of the logs, and what members keep at the console."""

import asyncio
import sqlite3
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, closing
from pathlib import Path
from typing import Any, Final

FILE: Final = "console.sqlite"
VERSION: Final = 1
Row = dict[str, Any]

_SCHEMA: Final = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS cursors (
    session TEXT, stream TEXT, messages INT, size INT, PRIMARY KEY (session, stream));
CREATE TABLE IF NOT EXISTS instruments (
    session TEXT, instrument INT, symbol TEXT, PRIMARY KEY (session, instrument));
CREATE TABLE IF NOT EXISTS orders (
    order_id INT UNIQUE, session TEXT, time TEXT, member TEXT, firm TEXT, port TEXT,
    client_id TEXT, instrument INT, symbol TEXT, legs TEXT, side TEXT, type TEXT, price TEXT,
    quantity INT, filled INT DEFAULT 0, time_in_force TEXT, status TEXT, note TEXT DEFAULT '');
CREATE INDEX IF NOT EXISTS orders_by_time ON orders (member, session, time);
CREATE INDEX IF NOT EXISTS orders_by_name ON orders (port, client_id);
CREATE TABLE IF NOT EXISTS executions (
    session TEXT, match_id INT, time TEXT, member TEXT, firm TEXT, order_id INT, client_id TEXT,
    symbol TEXT, side TEXT, quantity INT, price TEXT, nbbo TEXT, cross_id INT, market TEXT,
    capacity TEXT, occ INT, cmta INT, account TEXT, status TEXT, replaces INT,
    PRIMARY KEY (session, match_id));
CREATE INDEX IF NOT EXISTS executions_by_time ON executions (member, session, time);
CREATE INDEX IF NOT EXISTS all_executions_by_time ON executions (session, time);
CREATE TABLE IF NOT EXISTS audit (
    session TEXT, time TEXT, member TEXT, source TEXT, order_id INT, client_id TEXT,
    event TEXT, detail TEXT);
CREATE INDEX IF NOT EXISTS audit_by_time ON audit (member, session, time);
CREATE TABLE IF NOT EXISTS staged (
    id INTEGER PRIMARY KEY AUTOINCREMENT, member TEXT, kind TEXT, ticket TEXT);
CREATE TABLE IF NOT EXISTS children (
    session TEXT, client_id TEXT, parent INT, PRIMARY KEY (session, client_id));
CREATE INDEX IF NOT EXISTS children_by_parent ON children (parent);
"""


def _as_row(cursor: sqlite3.Cursor, values: tuple[Any, ...]) -> Row:
    return {column[0]: value for column, value in zip(cursor.description, values, strict=True)}


class Store:
    """Writes are small, and made on the event loop. Searches run in other threads."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / FILE
        self._path.touch(0o600)
        self.db = self._connect()
        if self.run("PRAGMA user_version").fetchone()["user_version"] > VERSION:
            self.db.close()
            raise sqlite3.DatabaseError("it was written by a later version")
        self.db.executescript(f"{_SCHEMA} PRAGMA user_version = {VERSION};")

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self._path, check_same_thread=False)
        db.row_factory = _as_row
        return db

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self.db.execute(statement, values)

    def one(self, statement: str, *values: object) -> Row | None:
        row: Row | None = self.run(statement, *values).fetchone()
        return row

    def put(self, table: str, **columns: object) -> int:
        """Return the row's id."""
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        statement = f"INSERT OR REPLACE INTO {table} ({names}) VALUES ({marks})"
        return self.run(statement, *columns.values()).lastrowid or 0

    async def pages(self, query: str, values: Sequence[object]) -> AsyncGenerator[list[Row], None]:
        with closing(self._connect()) as db:
            cursor = await asyncio.to_thread(db.execute, query, values)
            while rows := await asyncio.to_thread(cursor.fetchmany, 500):
                yield rows

    async def search(self, query: str, values: Sequence[object]) -> list[Row]:
        async with aclosing(self.pages(query, values)) as pages:
            return [row async for page in pages for row in page]
