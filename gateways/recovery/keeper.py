"""The upkeep of one feed's log: checkpoint its image, and only then free what lies before."""

import asyncio
import errno
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Final

import structlog

from exchange.logs import LogReader
from gateways.recovery.checkpoint import SEAL_SIZE, checkpoint_path, write_checkpoint
from gateways.recovery.follower import Follower, ImageLost
from gateways.recovery.history import FeedHistory
from gateways.recovery.holes import punch_hole

CHECKPOINT_INTERVAL: Final = 8 << 20
"""Bytes of log between checkpoints, or the last checkpoint's size if that is more."""
_REST_SECONDS: Final = 0.1
_RETRY_SECONDS: Final = 10

log = structlog.get_logger()


class Keeper:
    """Once a log holds 7/8 of its cap, all but the newest 3/4 of the cap is freed."""

    def __init__(self, history: FeedHistory, cap: int, disk: Executor) -> None:
        """`disk` does whatever waits for the disk, one thing at a time."""
        self.history = history
        self.follower = Follower(history, disk)
        self._cap = cap
        self._disk = disk
        self._interval = CHECKPOINT_INTERVAL
        self._is_failing = False
        self._can_free = True

    async def run(self) -> None:
        while True:
            await self.tend()
            await asyncio.sleep(_RETRY_SECONDS if self._is_failing else _REST_SECONDS)

    async def tend(self) -> None:
        """Do all that is due."""
        reader, follower = self.history.reader, self.follower
        with suppress(ImageLost):
            await follower.advance(reader.size)
        is_full = self._can_free and reader.size_on_disk > self._cap * 7 // 8
        surplus = reader.size - self._cap * 3 // 4 if is_full else 0
        was_failing, self._is_failing = self._is_failing, False
        try:
            if not follower.is_lost:
                surplus = await self._checkpoint(surplus)
            if surplus > 0:
                await self._free(surplus)
        except OSError as error:
            self._is_failing = True
            if not was_failing:
                log.warning(
                    "feeds.max_log_mb does not hold: cannot checkpoint or free the log",
                    log=str(reader.path),
                    why=error.strerror,
                )

    async def _checkpoint(self, surplus: int) -> int:
        """Write one if it is due or `surplus` needs it. Return how much of that may be freed."""
        follower, path = self.follower, self.history.reader.path
        stored = follower.checkpointed.size
        if (
            follower.position.size - stored >= self._interval
            or surplus > max(0, stored - SEAL_SIZE)
            or (stored and not checkpoint_path(path).exists())
        ):
            with suppress(ImageLost):
                snapshot = await follower.snapshot()
                await self._on_disk(lambda: write_checkpoint(path, snapshot))
                follower.checkpointed = snapshot.position
                self._interval = max(CHECKPOINT_INTERVAL, snapshot.size)
        return min(surplus, follower.checkpointed.size - SEAL_SIZE)

    async def _free(self, size: int) -> None:
        """It starts at the very beginning, which a core that replays its journal writes again."""
        history, first = self.history, LogReader.FIRST_OFFSET
        oldest = history.oldest = max(history.oldest, history.reader.indexed_within(size))
        try:
            await self._on_disk(lambda: punch_hole(history.reader.path, first, first + oldest.size))
        except OSError as error:
            self._can_free = error.errno not in (errno.EOPNOTSUPP, errno.ENOSYS)
            history.oldest = history.reader.oldest()
            raise

    async def _on_disk(self, job: Callable[[], None]) -> None:
        await asyncio.wrap_future(self._disk.submit(job))
