"""The core's end of its connection with one gateway."""

import asyncio
from typing import Protocol, cast

import msgspec
import structlog

from exchange import commands
from exchange.commands import Gateway, Hello, Kind
from exchange.handshake import Handshake, HandshakeError, Role

MAX_BACKLOG = 64 << 20
"""Bytes of events that a gateway may leave unread before it counts as lost."""

_JOURNALED = frozenset({Kind.REQUESTS, Kind.LOGON, Kind.LOGOFF, Kind.OPERATION})

log = structlog.get_logger()


class LinkOwner(Protocol):
    link_secret: str

    def link_opened(self, link: "GatewayLink") -> None: ...
    def link_greeted(self, link: "GatewayLink", gateway: Gateway, hello: Hello) -> None: ...
    def link_refused(self, link: "GatewayLink", reason: str) -> None: ...
    def link_closed(self, link: "GatewayLink") -> None: ...
    def take_commands(self, whole_commands: bytes) -> None: ...
    def take_fault(self, link: "GatewayLink", number: int, payload: bytes) -> None: ...
    def answer_status(self, link: "GatewayLink", request_id: int) -> None: ...


class GatewayLink(asyncio.Protocol):
    """Lets through only whole commands that this gateway may send, once it has proved itself."""

    def __init__(self, owner: LinkOwner) -> None:
        self.gateway = Gateway.NONE
        """Set by the owner when it accepts the gateway's greeting."""
        self.incarnation = ""
        self.source = ""
        self.silent_ticks = 0
        """Nothing counts as a word until the handshake is done, so this also limits its time."""
        self.acknowledged = 0
        self._owner = owner
        self._handshake = Handshake(Role.CORE, owner.link_secret)
        self._unread = b""

    @property
    def is_stranger(self) -> bool:
        """Whether it is connected, and has yet to prove itself."""
        return not (self._handshake.is_done or self._transport.is_closing())

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.source = (transport.get_extra_info("peername") or ("",))[0]
        self._owner.link_opened(self)
        self.send(self._handshake.take_output())

    def connection_lost(self, exc: Exception | None) -> None:
        self._owner.link_closed(self)

    def data_received(self, data: bytes) -> None:
        if not self._handshake.is_done:
            data = self._shake_hands(data)
        if self._handshake.is_done:
            self._read_commands(data)

    def _shake_hands(self, data: bytes) -> bytes:
        try:
            rest = self._handshake.receive(data)
        except HandshakeError as error:
            self.drop(str(error))
            return b""
        if answer := self._handshake.take_output():
            self.send(answer)
        return rest

    def _read_commands(self, data: bytes) -> None:
        self.silent_ticks = 0
        data = self._unread + data
        at = 0
        while at + commands.HEADER.size <= len(data) and not self._transport.is_closing():
            size, kind, gateway, number, connection = commands.HEADER.unpack_from(data, at)
            is_mine = gateway == self.gateway != Gateway.NONE
            if not commands.HEADER.size <= size <= commands.MAX_SIZE:
                return self.drop("it sent something that is no command")
            if at + size > len(data):
                break
            if is_mine and kind in _JOURNALED and 0 < number < 1 << 63:
                self._owner.take_commands(data[at : at + size])
            elif is_mine and kind == Kind.STATUS:
                self._owner.answer_status(self, connection)
            elif is_mine and kind == Kind.FAULT:
                payload = data[at + commands.HEADER.size : at + size]
                self._owner.take_fault(self, connection, payload)
            elif kind == Kind.HELLO and self.gateway is Gateway.NONE:
                self._greet(gateway, data[at + commands.HEADER.size : at + size])
            elif kind != Kind.HEARTBEAT:
                return self.drop(f"it may not send a command of kind {kind}")
            at += size
        self._unread = data[at:]
        return None

    def _greet(self, gateway: int, payload: bytes) -> None:
        try:
            hello = msgspec.json.decode(payload, type=Hello)
            if Gateway(gateway) is Gateway.NONE:
                raise ValueError("it names no gateway")
        except ValueError as error:
            self.drop(f"bad greeting: {error}")
        else:
            self._owner.link_greeted(self, Gateway(gateway), hello)

    def send(self, encoded_events: bytes) -> None:
        if self._transport.is_closing():
            return
        self._transport.write(encoded_events)
        if self._transport.get_write_buffer_size() > MAX_BACKLOG:
            self.drop("it has stopped reading")

    def drop(self, reason: str) -> None:
        if self._transport.is_closing():
            return
        if self._handshake.is_done:
            log.warning("dropping a gateway", gateway=self.gateway.name.lower(), reason=reason)
        else:
            self._owner.link_refused(self, reason)
        self._transport.abort()

    def close(self) -> None:
        self._transport.close()
