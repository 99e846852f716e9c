"""What every client does, and a member's besides: it stays logged in, and queues what it hears."""

import asyncio
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import count
from typing import Any, Generic, Self, TypeVar

from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.inbox import Inbox

M = TypeVar("M")

INBOX_CAPACITY = 100_000


def new_ids() -> Iterator[str]:
    """Yield ids that no other run of a client is likely to have used today."""
    return (f"{number:016X}" for number in count(secrets.randbits(39) << 24))


def settle(answer: "asyncio.Future[Any] | None", result: object) -> None:
    """Give a caller its result, or raise it there, if the caller is still waiting."""
    if answer is None or answer.done():
        return
    if isinstance(result, Exception):
        answer.set_exception(result)
    else:
        answer.set_result(result)


class Client(ABC):
    """Connected within `async with`, and its own iterator."""

    @abstractmethod
    async def connect(self) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...

    async def __aenter__(self) -> Self:
        try:
            await self.connect()
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self


class ResumingClient(Client, Generic[M]):
    """Use it with `async with`. Iterating over it yields every message from the venue, once."""

    def __init__(self, retry_seconds: float) -> None:
        self.logins = 0
        """Rises each time that the client logs in again after a drop."""
        self._retry_seconds = retry_seconds
        self._inbox = Inbox[M](INBOX_CAPACITY)
        self._task: asyncio.Task[None] | None = None
        self._failure: Exception | None = Disconnected("the client is not connected")

    async def connect(self) -> None:
        await self._log_in()
        self.logins += 1
        self._failure = None
        self._task = asyncio.create_task(self._run())

    async def close(self) -> None:
        """Log out, which the venue treats as a loss of communication."""
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._finish(None)  # The task may have been cancelled before it could start.

    async def __anext__(self) -> M:
        return await self._inbox.get()

    def _check_alive(self) -> None:
        if self._failure is not None:
            raise self._failure

    async def _run(self) -> None:
        error: Exception | None = None
        try:
            while await self._read_until_dropped():
                await self._resume()
        except Exception as failure:
            error = failure
        finally:
            self._finish(error)

    def _finish(self, error: Exception | None) -> None:
        self._hang_up(is_final=True)
        if self._failure is None:
            self._failure = error or Disconnected("the client is closed, or its session has ended")
            self._ended(error)
            self._failed(self._failure)

    def _ended(self, error: Exception | None) -> None:
        """Iteration stops, or raises `error`."""
        self._inbox.end(error)

    async def _read_until_dropped(self) -> bool:
        """Return False if the session has ended."""
        try:
            while (message := await self._next_message()) is not None:
                self._inbox.put(message)
        except Disconnected as drop:
            self._hang_up(is_final=False)
            if not self._retry_seconds:
                raise
            self._dropped(drop)
            return True
        return False

    async def _resume(self) -> None:
        loop = asyncio.get_running_loop()
        deadline, pause = loop.time() + self._retry_seconds, 0.02
        while True:
            await asyncio.sleep(pause)
            try:
                await self._log_in()
            except LoginRejected:
                raise
            except Disconnected:
                if loop.time() > deadline:
                    raise
                pause = min(1.0, pause * 2)
            else:
                self.logins += 1
                self._resumed()
                return

    @abstractmethod
    async def _log_in(self) -> None: ...

    @abstractmethod
    async def _next_message(self) -> M | None:
        """Act on the next message and return it; None at the end of the session."""

    @abstractmethod
    def _hang_up(self, is_final: bool) -> None: ...

    def _dropped(self, cause: Disconnected) -> None:
        """By default nothing is lost, since every answer will be replayed."""

    def _resumed(self) -> None:
        """By default nothing is sent again."""

    @abstractmethod
    def _failed(self, cause: Exception) -> None:
        """The client is finished: nothing that is awaited will come."""
