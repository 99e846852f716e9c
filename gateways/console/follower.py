"""Keeps the market and the history up with the logs, for as long as somebody is looking."""

import asyncio
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Final

import msgspec
import structlog

from exchange import verbs
from exchange.config.schema import Config
from exchange.events import Welcome
from exchange.logs import StorageError
from gateways.console.history import History
from gateways.console.market import MarketView
from gateways.console.store import Store
from gateways.http.operations import Operations

POLL_SECONDS: Final = 0.1
IDLE_SECONDS: Final = 30
"""Without a request for so long, nothing more is read."""
PATIENCE_SECONDS: Final = 0.25
_RETRY_SECONDS: Final = 5

log = structlog.get_logger()


class Follower:
    def __init__(self, config: Config, data_dir: Path, store: Store, operations: Operations):
        self.history = History(config, data_dir, store)
        self.market: MarketView | None = None
        self.session = ""
        """Its folder's name."""
        self._data_dir = data_dir
        self._operations = operations
        self._welcome: Welcome | None = None
        self._folders: dict[str, str] = {}
        """By session name. The last words of a session arrive after the next has begun."""
        self._lacks_reports = False
        self._looked_at = 0.0
        self._task: asyncio.Task[None] | None = None
        self._caught_up = asyncio.Event()

    async def look(self) -> None:
        """Note that somebody is looking. If nobody was, give the logs a moment to be read."""
        self._looked_at = time.monotonic()
        if self._task is None or self._task.done():
            self._caught_up.clear()
            self._task = asyncio.create_task(self._follow())
            with suppress(TimeoutError):
                await asyncio.wait_for(self._caught_up.wait(), PATIENCE_SECONDS)

    async def recall_reports(self) -> None:
        """Make sure of every report that the core has made of the console's orders."""
        self._notice_session()
        if self._lacks_reports:
            first = self.history.reports_taken(self.session)
            self._lacks_reports = await self._operations.perform(verbs.Recall(first)) is None

    def take_notice(self, payload: bytes) -> None:
        notice = msgspec.msgpack.decode(payload, type=verbs.DeskReports)
        self._notice_session()
        session = self._folders.get(notice.session)
        if session and not self.history.take_reports(session, notice):
            self._lacks_reports = True

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
        self.history.close()
        if self.market is not None:
            self.market.close()

    def _notice_session(self) -> None:
        welcome = self._operations.welcome
        if welcome is None or welcome is self._welcome:
            return
        session = Path(welcome.folder).name
        if session != self.session:
            self.history.follow(session)
            market, self.market = self.market, MarketView(self._data_dir / welcome.folder)
            if market is not None:
                market.close()
            self.session = self._folders[welcome.session] = session
        self._welcome, self._lacks_reports = welcome, True

    async def _follow(self) -> None:
        while time.monotonic() - self._looked_at < IDLE_SECONDS:
            try:
                pause = await self._step()
            except (OSError, StorageError, sqlite3.Error) as error:
                log.warning("the console cannot follow the logs", why=str(error))
                pause = _RETRY_SECONDS
            await asyncio.sleep(pause)

    async def _step(self) -> float:
        """Return how long to rest: as long as it worked, so that it takes half a core at most."""
        self._notice_session()
        if self.history.is_wanted:
            await self.recall_reports()
        started = time.monotonic()
        has_more = self.market is not None and self.market.step()
        if self.history.step() or has_more:
            return time.monotonic() - started
        self._caught_up.set()
        return POLL_SECONDS
