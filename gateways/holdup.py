"""Keeps back what is written to a connection that a fault has delayed or stalled."""

import asyncio
import math
from collections import deque
from collections.abc import Callable


class Holdup:
    """Bytes leave in the order in which they came. Its owner bounds `size`."""

    def __init__(self, transport: asyncio.WriteTransport, changed: Callable[[], None]) -> None:
        self.size = 0
        self._transport = transport
        self._changed = changed
        self._loop = asyncio.get_running_loop()
        self._delay = 0.0
        self._stalled_until: float | None = None
        self._held: deque[tuple[float, bytes]] = deque()
        """When each is due, and the bytes."""
        self._timer: asyncio.TimerHandle | None = None

    @property
    def is_stalled(self) -> bool:
        return self._stalled_until is not None

    @property
    def stall_left_ms(self) -> int | None:
        """None unless there is a stall that will end by itself."""
        if self._stalled_until is None or self._stalled_until == math.inf:
            return None
        return max(1, round((self._stalled_until - self._loop.time()) * 1000))

    @property
    def is_spent(self) -> bool:
        return not (self._delay or self.is_stalled or self._held)

    def delay(self, ms: int) -> None:
        self._delay = ms / 1000

    def stall(self, ms: int | None) -> None:
        self._stalled_until = math.inf if ms is None else self._loop.time() + ms / 1000
        self._arm()
        self._changed()

    def lift(self) -> None:
        self._delay, self._stalled_until = 0.0, None
        self._release(math.inf)

    def write(self, data: bytes) -> None:
        self._held.append((self._loop.time() + self._delay, data))
        self.size += len(data)
        if len(self._held) == 1:
            self._arm()
        self._changed()

    def _wake(self) -> None:
        now = self._loop.time()
        if self._stalled_until is not None and self._stalled_until <= now:
            self._stalled_until = None
        self._release(now)

    def _release(self, due_by: float) -> None:
        due = []
        while self._held and self._held[0][0] <= due_by and not self.is_stalled:
            due.append(self._held.popleft()[1])
        self.size -= sum(map(len, due))
        if due and not self._transport.is_closing():
            self._transport.write(b"".join(due))
        self._arm()
        self._changed()

    def _arm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        due = self._stalled_until or (self._held[0][0] if self._held else math.inf)
        if due != math.inf:
            self._timer = self._loop.call_later(max(0.001, due - self._loop.time()), self._wake)
