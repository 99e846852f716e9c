"""The router's link to one partition, on which it stands in for one gateway."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from typing import Final, Protocol, cast

import msgspec

from exchange import events
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.events import Welcome
from exchange.handshake import Handshake, HandshakeError, Role

HEARTBEAT_SECONDS: Final = 0.25
RETRY_SECONDS: Final = 0.05
_HELLO: Final = msgspec.json.encode(Hello("router"))
"""Always the same, since the router's numbers outlive its process."""


class UplinkOwner(Protocol):
    def welcomed(self, uplink: "Uplink", welcome: Welcome) -> None: ...
    def hear(self, uplink: "Uplink", kind: int, target: int, payload: bytes) -> None: ...
    def unlinked(self, uplink: "Uplink") -> None: ...
    def fail(self, error: Exception) -> None: ...


class Uplink(asyncio.Protocol):
    def __init__(self, owner: UplinkOwner, partition: int, gateway: Gateway, secret: str) -> None:
        self.partition = partition
        self.gateway = gateway
        self.welcome: Welcome | None = None
        """None while it is down."""
        self.is_in_step = False
        """Whether the partition is in the router's session, and all that it said is merged."""
        self.early: list[tuple[int, int, bytes]] = []
        """What it has said since its welcome, while not in step."""
        self._owner = owner
        self._secret = secret
        self._transport: asyncio.Transport | None = None

    async def stay_linked(self, address: tuple[str, int]) -> None:
        loop = asyncio.get_running_loop()
        try:
            while True:
                self._closed: asyncio.Future[None] = loop.create_future()
                with suppress(OSError):
                    await loop.create_connection(lambda: self, *address)
                    while not (await asyncio.wait([self._closed], timeout=HEARTBEAT_SECONDS))[0]:
                        self.send([Command(Kind.HEARTBEAT, self.gateway)])
                await asyncio.sleep(RETRY_SECONDS)
        finally:
            self.welcome = None
            if self._transport is not None:
                self._transport.close()

    def send(self, commands: Iterable[Command]) -> None:
        transport = self._transport
        if transport is not None and self._handshake.is_done and not transport.is_closing():
            transport.write(b"".join(command.encode() for command in commands))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._handshake = Handshake(Role.GATEWAY, self._secret)
        self._events = events.EventReader()
        self._transport.write(self._handshake.take_output())

    def data_received(self, data: bytes) -> None:
        try:
            if self._handshake.is_done:
                self._read(data)
            else:
                self._shake_hands(data)
        except Exception as error:
            self._owner.fail(error)

    def _shake_hands(self, data: bytes) -> None:
        assert self._transport is not None
        try:
            self._handshake.receive(data)
        except HandshakeError as error:
            raise OSError(f"partition {self.partition} is not this venue's: {error}") from None
        self._transport.write(self._handshake.take_output())
        self.send([Command(Kind.HELLO, self.gateway, payload=_HELLO)])

    def _read(self, data: bytes) -> None:
        for kind, target, payload in self._events.read(data):
            if kind == events.Kind.WELCOME:
                self.welcome = msgspec.json.decode(payload, type=Welcome)
                self.is_in_step, self.early = False, []
                self._owner.welcomed(self, self.welcome)
            else:
                self._owner.hear(self, kind, target, payload)

    def connection_lost(self, exc: Exception | None) -> None:
        was_up, self.welcome, self.is_in_step = self.welcome is not None, None, False
        self._closed.set_result(None)
        if was_up:
            self._owner.unlinked(self)
