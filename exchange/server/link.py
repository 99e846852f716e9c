"""The core's end of its connection with one gateway."""

import asyncio
from typing import Protocol, cast

import msgspec
import structlog

from exchange import commands, events
from exchange.commands import Gateway, Hello, Kind

MAX_BACKLOG = 64 << 20
"""Bytes of events that a gateway may leave unread before it counts as lost."""

_JOURNALED = frozenset({Kind.REQUESTS, Kind.LOGON, Kind.LOGOFF, Kind.OPERATION})

log = structlog.get_logger()


class LinkOwner(Protocol):
    def link_opened(self, link: "GatewayLink") -> None: ...
    def link_greeted(self, link: "GatewayLink", gateway: Gateway, hello: Hello) -> None: ...
    def link_closed(self, link: "GatewayLink") -> None: ...
    def take_commands(self, whole_commands: bytes) -> None: ...
    def status(self) -> events.Status: ...


class GatewayLink(asyncio.Protocol):
    """Lets through only whole commands that this gateway may send."""

    def __init__(self, owner: LinkOwner) -> None:
        self.gateway = Gateway.NONE
        """Set by the owner when it accepts the gateway's greeting."""
        self.incarnation = ""
        self.silent_ticks = 0
        self.acknowledged = 0
        self._owner = owner
        self._unread = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._owner.link_opened(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._owner.link_closed(self)

    def data_received(self, data: bytes) -> None:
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
                status = msgspec.json.encode(self._owner.status())
                self.send(events.encode(events.Kind.REPLY, connection, status))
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
            if hello.version != commands.LINK_VERSION or Gateway(gateway) is Gateway.NONE:
                raise ValueError("it is not a gateway of this version")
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
        if not self._transport.is_closing():
            log.warning("dropping a gateway", gateway=self.gateway.name.lower(), reason=reason)
            self._transport.abort()

    def close(self) -> None:
        self._transport.close()
