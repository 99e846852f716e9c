"""Snapshots while trading: a forked child writes one from its copy of memory."""

import os
import signal
import stat
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import structlog
from prometheus_client import Gauge

from exchange.storage.journal import Journal

MAX_REPLAY_SECONDS = 1.5
"""A busy venue takes its snapshots early, so that recovery is short."""

log = structlog.get_logger()
_STALL = Gauge("strikebook_snapshot_stall_seconds", "The longest that a snapshot has held trading")


class Recoverable(Protocol):
    """A core's sequencer, or a router's session."""

    snapshot_offset: int
    replay_seconds: float

    @property
    def journal(self) -> Journal: ...
    def write_snapshot(self) -> None: ...


class Snapshotter:
    def __init__(self, interval_seconds: float, lock: int) -> None:
        self.has_succeeded = False
        """Whether the last one that was begun has been written."""
        self._interval = interval_seconds
        self._lock = lock
        self._due_at = time.monotonic() + interval_seconds
        self._child = 0
        self._longest_stall = 0.0

    @property
    def is_writing(self) -> bool:
        return bool(self._child)

    def tick(self, sequencer: Recoverable, now: float) -> None:
        if self._child:
            finished, status = os.waitpid(self._child, os.WNOHANG)
            if finished:
                self._child, self.has_succeeded = 0, not status
                if status:
                    log.error("a snapshot failed; the journal still holds everything")
        elif now >= self._due_at or sequencer.replay_seconds > MAX_REPLAY_SECONDS:
            self._due_at = now + self._interval
            if sequencer.journal.end > sequencer.snapshot_offset:
                sequencer.snapshot_offset, sequencer.replay_seconds = sequencer.journal.end, 0
                started = time.perf_counter()
                self._fork(sequencer)
                self._longest_stall = max(self._longest_stall, time.perf_counter() - started)
                _STALL.set(self._longest_stall)

    def abandon(self) -> None:
        """Make way for a session's last snapshot, which no earlier one may overtake."""
        if self._child:
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)
            self._child = 0

    def _fork(self, sequencer: Recoverable) -> None:
        self.has_succeeded = False
        try:
            self._child = os.fork()
        except OSError as error:
            log.error("cannot start a snapshot", why=str(error))
            return
        if self._child:
            return
        status = 1
        try:
            # If the core dies now, its gateways and its successor must not wait for this child.
            os.close(self._lock)
            _close_channels()
            os.nice(3)
            sequencer.write_snapshot()
            status = 0
        except OSError as error:
            log.error("cannot write a snapshot", why=str(error))
        finally:
            os._exit(status)


def _close_channels() -> None:
    """Close every socket and pipe but the log."""
    for descriptor in [int(path.name) for path in Path("/dev/fd").iterdir()]:
        with suppress(OSError):
            mode = os.fstat(descriptor).st_mode
            if descriptor != 2 and (stat.S_ISSOCK(mode) or stat.S_ISFIFO(mode)):
                os.close(descriptor)
