"""Messages waiting for a client's user to read them."""

import asyncio
from collections import deque
from typing import Generic, TypeVar

from protocols.clients.errors import Overrun

T = TypeVar("T")


class Inbox(Generic[T]):
    """Keeps the newest `capacity` messages, so a user who never reads them loses no memory."""

    def __init__(self, capacity: int) -> None:
        self._messages: deque[T] = deque(maxlen=capacity)
        self._dropped = 0
        self._changed = asyncio.Event()
        self._end: Exception | None = None

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: T) -> None:
        self._dropped += len(self._messages) == self._messages.maxlen
        self._messages.append(message)
        self._changed.set()

    def end(self, error: Exception | None = None) -> None:
        """Once what is here has been read, iteration stops or raises `error`."""
        self._end = self._end or error or StopAsyncIteration()
        self._changed.set()

    async def get(self) -> T:
        while not self._messages:
            if self._end is not None:
                raise self._end
            self._changed.clear()
            await self._changed.wait()
        if self._dropped:
            dropped, self._dropped = self._dropped, 0
            raise Overrun(f"{dropped} messages were not read in time")
        return self._messages.popleft()
