"""A gateway's connection to the core, which outlives any one TCP connection."""

import asyncio
import secrets
from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import cast

import msgspec
import structlog
from prometheus_client import Gauge

from exchange import commands, events
from exchange.access import LINK_SECRET, ensure_secret
from exchange.commands import Gateway, Hello, Kind
from exchange.events import Welcome
from exchange.handshake import Handshake, HandshakeError, Role

HEARTBEAT_SECONDS = 0.25
RETRY_SECONDS = 0.05
REFUSED_RETRY_SECONDS = 1.0
HANDSHAKE_SECONDS = 10.0
"""Generous, since under the supervisor a connection waits while the core recovers."""
MAX_IN_FLIGHT = 1 << 19
"""Bytes of commands that may await the core before the link counts as congested."""

log = structlog.get_logger()
_LINKED = Gauge("strikebook_linked", "Whether the gateway is linked to the core", ["gateway"])


class LinkListener:
    """What a gateway hears from its link."""

    def linked(self, welcome: Welcome) -> None: ...

    def unlinked(self) -> None: ...

    def event(self, kind: int, target: int, payload: bytes) -> None: ...

    def settled(self) -> None:
        """Every event that has arrived has been passed on."""


class CoreLink:
    """Numbers each command, and keeps it until the core has run it, to send again if need be."""

    def __init__(self, gateway: Gateway, address: tuple[str, int], data_dir: Path) -> None:
        self.is_up = False
        self.last_done = 0
        """The number of the last command that the core is known to have run."""
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        """Holds the error after which the gateway cannot go on."""
        self._gateway = gateway
        self._address = address
        self._secret = ensure_secret(data_dir / LINK_SECRET)
        self._incarnation = secrets.token_hex(8)
        self._session = ""
        self._last_number = 0
        self._in_flight: deque[tuple[int, bytes]] = deque()
        self._in_flight_size = 0
        self._transport: asyncio.Transport | None = None
        """Only ever one whose other end has proved to be the core."""
        self._listener = LinkListener()
        self._first_welcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        _LINKED.labels(gateway.protocol).set_function(lambda: self.is_up)

    @property
    def is_congested(self) -> bool:
        return self._in_flight_size > MAX_IN_FLIGHT

    @asynccontextmanager
    async def running(self, listener: LinkListener) -> AsyncIterator[None]:
        """Wait for the core, and stay linked to it until the block ends."""
        self._listener = listener
        task = asyncio.create_task(self._stay_linked())
        try:
            outcomes = (self._first_welcome, self.failure)
            for first in (await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED))[0]:
                first.result()
            yield
        finally:
            self._listener = LinkListener()
            task.cancel()
            if self._transport is not None:
                self._transport.close()

    def submit(self, kind: Kind, connection: int, payload: bytes = b"") -> int:
        """Return the command's number."""
        self._last_number += 1
        command = self._encode(kind, self._last_number, connection, payload)
        self._in_flight.append((self._last_number, command))
        self._in_flight_size += len(command)
        if self.is_up:
            self._write(command)
        return self._last_number

    def fail(self, error: Exception) -> None:
        if not self.failure.done():
            self.failure.set_exception(error)

    def ask(self, kind: Kind, connection: int = 0, payload: bytes = b"") -> None:
        """Send something that changes nothing, and so has no number and is never sent again."""
        self._write(self._encode(kind, 0, connection, payload))

    def _encode(self, kind: Kind, number: int, connection: int, payload: bytes) -> bytes:
        size = commands.HEADER.size + len(payload)
        return commands.HEADER.pack(size, kind, self._gateway, number, connection) + payload

    def _write(self, data: bytes) -> None:
        if self._transport is not None and not self._transport.is_closing():
            self._transport.write(data)

    async def _stay_linked(self) -> None:
        hello = msgspec.json.encode(Hello(self._incarnation))
        last_complaint = ""
        while True:
            pause = RETRY_SECONDS
            try:
                self._transport, closed = await self._connect()
            except (OSError, HandshakeError) as error:
                is_refusal = isinstance(error, HandshakeError)
                if str(error) != last_complaint:
                    say = log.warning if is_refusal else log.info
                    say("waiting for the core", address=self._address, why=str(error))
                last_complaint = str(error)
                if is_refusal:
                    pause = REFUSED_RETRY_SECONDS
            else:
                last_complaint = ""
                self.ask(Kind.HELLO, payload=hello)
                while not (await asyncio.wait([closed], timeout=HEARTBEAT_SECONDS))[0]:
                    self.ask(Kind.HEARTBEAT)
                if self.is_up:
                    self.is_up = False
                    log.warning("lost the core")
                    self._listener.unlinked()
                else:
                    pause = REFUSED_RETRY_SECONDS  # The core turned us away, and its log says why.
            await asyncio.sleep(pause)

    async def _connect(self) -> tuple[asyncio.Transport, asyncio.Future[None]]:
        """Return a connection to what has proved to be the core, and the sign of its end."""
        transport, reader = await asyncio.get_running_loop().create_connection(
            lambda: _Reader(self, Handshake(Role.GATEWAY, self._secret)), *self._address
        )
        try:
            if not (await asyncio.wait([reader.verdict], timeout=HANDSHAKE_SECONDS))[0]:
                raise TimeoutError("its handshake is overdue")
            if error := reader.verdict.result():
                raise error
        except BaseException:
            transport.close()
            raise
        return transport, reader.closed

    def receive(self, arrived: Iterable[tuple[int, int, bytes]]) -> None:
        try:
            for kind, target, payload in arrived:
                self._receive(kind, target, payload)
            self._listener.settled()
        except Exception as error:
            self.fail(error)

    def _receive(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.DONE:
            self._forget(target)
        elif kind == events.Kind.WELCOME:
            self._welcomed(msgspec.json.decode(payload, type=Welcome))
        else:
            self._listener.event(kind, target, payload)

    def _welcomed(self, welcome: Welcome) -> None:
        is_same_session = welcome.session == self._session
        self._session = welcome.session
        self._forget(welcome.last_number if is_same_session else self._last_number)
        self._write(b"".join(command for _, command in self._in_flight))
        for _, command in self._in_flight:
            _, kind, _, _, connection = commands.HEADER.unpack_from(command)
            if kind == Kind.LOGON:  # Not lost: the core is about to hear of it.
                welcome.connections.append(connection)
        self.is_up = True
        self._listener.linked(welcome)
        if not self._first_welcome.done():
            self._first_welcome.set_result(None)

    def _forget(self, last_number: int) -> None:
        self.last_done = last_number
        while self._in_flight and self._in_flight[0][0] <= last_number:
            self._in_flight_size -= len(self._in_flight.popleft()[1])


class _Reader(asyncio.Protocol):
    """Passes on no event until the other end has proved itself."""

    def __init__(self, link: CoreLink, handshake: Handshake) -> None:
        loop = asyncio.get_running_loop()
        self.verdict: asyncio.Future[Exception | None] = loop.create_future()
        """Why the handshake failed, or None once it has succeeded."""
        self.closed: asyncio.Future[None] = loop.create_future()
        self._link = link
        self._handshake = handshake
        self._events = events.EventReader()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.write(self._handshake.take_output())

    def data_received(self, data: bytes) -> None:
        if self._handshake.is_done:
            self._link.receive(self._events.read(data))
        elif not self.verdict.done():
            self._shake_hands(data)

    def _shake_hands(self, data: bytes) -> None:
        try:
            if self._handshake.receive(data):
                self.verdict.set_result(HandshakeError("it sent events before it was greeted"))
            elif self._handshake.is_done:
                self.verdict.set_result(None)
        except HandshakeError as error:
            self.verdict.set_result(error)
        if answer := self._handshake.take_output():  # Even to a stranger, so that it can say why.
            self._transport.write(answer)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.verdict.done():
            self.verdict.set_result(ConnectionError("it hung up during the handshake"))
        self.closed.set_result(None)
