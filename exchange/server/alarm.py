"""Wakes the core when one of the engine's timers is due."""

import asyncio
import time
from collections.abc import Callable

from exchange.engine.timers import NEVER


class Alarm:
    def __init__(self, ring: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._ring = ring
        self._timer: asyncio.TimerHandle | None = None
        self._due_ns: int = NEVER

    def set(self, due_ns: int) -> None:
        """`due_ns` is Unix time, or `NEVER`."""
        if due_ns == self._due_ns:
            return
        if self._timer is not None:
            self._timer.cancel()
        self._due_ns = due_ns
        if due_ns != NEVER:
            delay = (due_ns - time.time_ns()) / 1e9
            self._timer = self._loop.call_later(max(0.001, delay + 0.001), self._wake)

    def _wake(self) -> None:
        self._due_ns = NEVER
        self._ring()
