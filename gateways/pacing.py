"""How fast a port's connections are read: by its message rate, and by how the core keeps up."""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic_ns
from typing import Protocol

from prometheus_client import Counter

SLICE = 1 << 13
"""Bytes taken from one connection before the others have their turn."""
WINDOW = 1 << 15
"""Bytes of a port's requests that may await the core, and so stand in front of anyone else's."""

_SECOND = 1_000_000_000
_PAUSES = Counter("strikebook_read_pauses", "Times that a port had to wait", ["cause"])
_FOR_RATE, _FOR_CORE = _PAUSES.labels("rate"), _PAUSES.labels("core")


class Progress(Protocol):
    """What a pacer needs to know of the link to the core."""

    @property
    def last_done(self) -> int: ...

    @property
    def is_congested(self) -> bool: ...


class Pacer:
    """Shared by a port's connections, and outliving them, so that more of them gain nothing.

    Each message costs a fixed time, paid after it is read. An idle port saves up to a second.
    """

    def __init__(self, link: Progress, messages_per_second: int, stalled: "list[Pacer]") -> None:
        """It joins `stalled` to wait for the core; the list's owner calls `wake` on any news."""
        self.slice = min(SLICE, messages_per_second)
        """Smaller at a low rate, so that one slice is never many seconds' worth."""
        self._link = link
        self._per_second = messages_per_second
        self._stalled = stalled
        self._paid_until_ns = monotonic_ns() - _SECOND
        self._in_flight: deque[tuple[int, int]] = deque()
        """Commands' numbers and sizes."""
        self._in_flight_size = 0
        self._queue: list[Callable[[], None]] = []

    def charge(self, messages: int) -> None:
        start = max(self._paid_until_ns, monotonic_ns() - _SECOND)
        self._paid_until_ns = start + messages * _SECOND // self._per_second

    def sent(self, command: int, size: int) -> None:
        self._in_flight.append((command, size))
        self._in_flight_size += size

    def grants_turn(self, try_again: Callable[[], None]) -> bool:
        """Return whether a slice may be read now. If not, `try_again` is called in its turn."""
        if not self._queue:  # Otherwise a wake-up is arranged already.
            if self._is_ahead_of_core():
                _FOR_CORE.inc()
                self._stalled.append(self)
            elif (debt_ns := self._paid_until_ns - monotonic_ns()) > 0:
                _FOR_RATE.inc()
                asyncio.get_running_loop().call_later(max(0.001, debt_ns / _SECOND), self.wake)
            else:
                return True
        self._queue.append(try_again)
        return False

    def wake(self) -> None:
        queue, self._queue = self._queue, []
        for try_again in queue:
            try_again()

    def forget(self, try_again: Callable[[], None]) -> None:
        """A connection has closed. The last one stays, to show that a wake-up is arranged."""
        if len(self._queue) > 1 and try_again in self._queue:
            self._queue.remove(try_again)

    def _is_ahead_of_core(self) -> bool:
        """A port with nothing in flight never waits, however many others are flooding."""
        in_flight, last_done = self._in_flight, self._link.last_done
        while in_flight and in_flight[0][0] <= last_done:
            self._in_flight_size -= in_flight.popleft()[1]
        return bool(in_flight) and (self._in_flight_size >= WINDOW or self._link.is_congested)
