"""What the OTTO and SQF clients share: a login that resumes where it was cut off."""

import asyncio
from abc import ABC, abstractmethod
from typing import Generic, Self, TypeVar

from protocols.clients.directory import Directory
from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.inbox import Inbox
from protocols.clients.soup import Address, SoupSocket
from protocols.layout import Codec, Message
from protocols.soup import packets
from protocols.soup.packets import LoginRequest, packet

M = TypeVar("M", bound=Message)

INBOX_CAPACITY = 100_000


class MemberClient(ABC, Generic[M]):
    """Use it with `async with`. Iterating over it yields every message from the venue, once."""

    def __init__(
        self,
        address: Address,
        user: str,
        password: str,
        firm: str,
        *,
        sequence: int = 1,
        session: str = "",
        directory: Directory | None = None,
        timeout_ms: int = 0,
        retry_seconds: float = 30,
    ) -> None:
        """`firm` is the mnemonic or badge that requests are sent under.

        The stream starts at message `sequence`; 0 means new messages only. The directory comes at
        the start of the stream, so to start later and still use symbols, pass one in. `timeout_ms`
        is this connection's timeout under Rule 711(d). After a drop, the client tries for
        `retry_seconds` to log in again.
        """
        self.firm = firm
        self.directory = Directory() if directory is None else directory
        self.session = session
        self.next_sequence = sequence
        self.logins = 0
        """Rises each time that the client logs in again after a drop."""
        self._address = address
        self._login = LoginRequest(user, password, timeout_ms=timeout_ms)
        self._retry_seconds = retry_seconds
        self._inbox = Inbox[M](INBOX_CAPACITY)
        self._socket: SoupSocket | None = None
        self._task: asyncio.Task[None] | None = None
        self._failure: Exception | None = Disconnected("the client is not connected")
        self._has_directory = asyncio.Event()
        self._prepare()

    async def connect(self) -> None:
        """Log in and, if the stream starts at its beginning, wait for the directory."""
        awaits_directory = self.next_sequence == 1
        await self._log_in()
        self._failure = None
        self._task = asyncio.create_task(self._run())
        if awaits_directory:
            await self._has_directory.wait()
            self._check_alive()

    async def close(self) -> None:
        """Log out, which the venue treats as a loss of communication."""
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._finish(None)  # The task may have been cancelled before it could start.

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

    async def __anext__(self) -> M:
        return await self._inbox.get()

    @property
    def is_connected(self) -> bool:
        return self._socket is not None

    def _check_alive(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _send(self, message: bytes) -> None:
        if self._socket is not None:
            self._socket.send(packet(packets.UNSEQUENCED, message))

    async def _log_in(self) -> None:
        request = self._login._replace(session=self.session, sequence=self.next_sequence)
        self._socket = await SoupSocket.open(self._address, request)
        self.session, self.next_sequence = self._socket.login
        self.logins += 1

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
        self._hang_up()
        if self._failure is None:
            self._failure = error or Disconnected("the client is closed, or its session has ended")
            self._inbox.end(error)
            self._has_directory.set()
            self._failed(self._failure)

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    async def _read_until_dropped(self) -> bool:
        """Return False if the session has ended."""
        assert self._socket is not None
        try:
            while True:
                kind, payload = await self._socket.receive()
                if kind == packets.END_OF_SESSION:
                    return False
                self.next_sequence += kind == packets.SEQUENCED
                message = self._codec.decode(payload)
                self._received(message)
                self._inbox.put(message)
        except Disconnected as drop:
            if not self._retry_seconds:
                raise
            self._dropped(drop)
            return True
        finally:
            self._hang_up()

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
                self._resumed()
                return

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the protocol's own state."""

    @property
    @abstractmethod
    def _codec(self) -> Codec[M]: ...

    @abstractmethod
    def _received(self, message: M) -> None: ...

    @abstractmethod
    def _dropped(self, cause: Disconnected) -> None: ...

    @abstractmethod
    def _resumed(self) -> None: ...

    @abstractmethod
    def _failed(self, cause: Exception) -> None:
        """The client is finished: nothing that is awaited will come."""
