"""What the SoupBinTCP clients share: a login that resumes where it was cut off."""

import asyncio
from abc import abstractmethod
from contextlib import suppress
from ssl import SSLContext
from typing import TypeVar

from protocols.clients.base import ResumingClient
from protocols.clients.directory import Directory, Instrument
from protocols.clients.soup import Address, SoupSocket
from protocols.clients.strategies import Listing, Strategy
from protocols.layout import Codec, Message
from protocols.soup import packets
from protocols.soup.packets import LoginRequest, packet

M = TypeVar("M", bound=Message)

_DIRECTORY_PAUSE_SECONDS = 0.5


class MemberClient(ResumingClient[M]):
    def __init__(
        self,
        address: Address,
        user: str,
        password: str,
        firm: str = "",
        *,
        sequence: int = 1,
        session: str = "",
        directory: Directory | None = None,
        timeout_ms: int = 0,
        retry_seconds: float = 30,
        ssl: SSLContext | None = None,
    ) -> None:
        """`firm` is the mnemonic or badge that requests are sent under.

        The stream starts at message `sequence`; 0 means new messages only. The directory comes at
        the start of the stream, so to start later and still use symbols, pass one in. `timeout_ms`
        is this connection's timeout under Rule 711(d). After a drop, the client tries for
        `retry_seconds` to log in again. With `ssl`, it connects over TLS.
        """
        super().__init__(retry_seconds)
        self.firm = firm
        self.directory = Directory() if directory is None else directory
        self.session = session
        self.next_sequence = sequence
        self._address = address
        self._ssl = ssl
        self._login = LoginRequest(user, password, timeout_ms=timeout_ms)
        self._socket: SoupSocket | None = None
        self._has_directory = asyncio.Event()
        self._prepare()

    async def connect(self) -> None:
        """Log in and, if the stream starts at its beginning, wait for the directory."""
        awaits_directory = self.next_sequence == 1
        await super().connect()
        if awaits_directory:
            # Before the exchange's hours, no system event follows the directory to mark its end.
            listed = -1
            while len(self.directory) > listed or not listed:
                listed = len(self.directory)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._has_directory.wait(), _DIRECTORY_PAUSE_SECONDS)
                    break
            self._check_alive()

    @property
    def is_connected(self) -> bool:
        return self._socket is not None

    def _send(self, message: bytes) -> None:
        if self._socket is not None:
            self._socket.send(packet(packets.UNSEQUENCED, message))

    async def _log_in(self) -> None:
        request = self._login._replace(session=self.session, sequence=self.next_sequence)
        self._socket = await SoupSocket.open(self._address, request, self._ssl)
        self.session, self.next_sequence = self._socket.login

    async def _next_message(self) -> M | None:
        assert self._socket is not None
        kind, payload = await self._socket.receive()
        if kind == packets.END_OF_SESSION:
            return None
        self.next_sequence += kind == packets.SEQUENCED
        message = self._codec.decode(payload)
        self._received(message)
        return message

    def _hang_up(self, is_final: bool) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _failed(self, cause: Exception) -> None:
        self._has_directory.set()

    def _prepare(self) -> None:
        """Set up the protocol's own state."""

    @property
    @abstractmethod
    def _codec(self) -> Codec[M]: ...

    @abstractmethod
    def _received(self, message: M) -> None: ...


class TradingClient(MemberClient[M]):
    """One that can have strategies listed."""

    def _prepare(self) -> None:
        self._heard_strategy = asyncio.Event()

    async def listing(self, instrument: Instrument) -> Listing:
        """Return how the venue knows an instrument. A strategy is listed if it has to be."""
        if (found := self.directory.find(instrument)) is not None:
            return found
        assert isinstance(instrument, Strategy)
        await self._add_strategy(instrument.underlying, self.directory.leg_ids(instrument))
        while (found := self.directory.find(instrument)) is None:  # Its legs may follow the reply.
            self._check_alive()
            self._heard_strategy.clear()
            await self._heard_strategy.wait()
        return found

    def _note_strategy(
        self, instrument_id: int, root: str, legs: list[tuple[int, str, int]]
    ) -> None:
        self.directory.add_by_ids(instrument_id, root, legs)
        self._heard_strategy.set()

    def _failed(self, cause: Exception) -> None:
        super()._failed(cause)
        self._heard_strategy.set()

    @abstractmethod
    async def _add_strategy(self, root: str, legs: list[tuple[int, str, int]]) -> None: ...
