"""The events that one batch of commands leaves for the gateways, in the order they are due."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from exchange.events import Kind
from protocols.frames import emptied

SEQUENCED: Final[int] = Kind.SEQUENCED.value
_NOTICE: Final[int] = Kind.NOTICE.value
_REPLY: Final[int] = Kind.REPLY.value


class Event:
    def __init__(self, gateway: int, kind: int, target: int, payload: bytes) -> None:
        self.gateway = gateway
        self.kind = kind
        self.target = target
        self.payload = payload


Reject = tuple[str, bytes, str]
"""A port's name, a request's id, and why it was rejected."""


class Outbox:
    def __init__(self) -> None:
        self._events: list[Event] = []
        self.rejects: list[Reject] = []
        self.open_channels: list[Channel] = []

    def post(self, gateway: int, kind: int, target: int, payload: bytes) -> Event:
        event = Event(gateway, kind, target, payload)
        self._events.append(event)
        return event

    def flush(self) -> None:
        for channel in self.open_channels:
            channel.close()
        self.open_channels.clear()

    def take_rejects(self) -> list[Reject]:
        rejects, self.rejects = self.rejects, []
        return rejects

    def take(self) -> list[Event]:
        self.flush()
        events, self._events = self._events, []
        return events


class Channel:
    """One port's output. Sequenced packets gather into one event until something must follow."""

    def __init__(self, outbox: Outbox, gateway: int, port_id: int) -> None:
        self.gateway = gateway
        self.port_id = port_id
        self.outbox = outbox
        self._sequenced = BytesWriter()
        self._is_open = False

    def sequenced(self) -> BytesWriter:
        """Return the place to write whole Sequenced Data packets."""
        if not self._is_open:
            self._is_open = True
            self.outbox.open_channels.append(self)
        return self._sequenced

    def notice(self, packets: bytes) -> None:
        self.flush()
        self.outbox.post(self.gateway, _NOTICE, self.port_id, packets)

    def reserve_reply(self, connection: i64) -> Event:
        """Hold a place for a reply, ahead of whatever its request goes on to cause."""
        self.flush()
        return self.outbox.post(self.gateway, _REPLY, connection, b"")

    def close(self) -> None:
        self.flush()
        self._is_open = False

    def flush(self) -> None:
        if len(self._sequenced):
            self.outbox.post(self.gateway, SEQUENCED, self.port_id, self._sequenced.getvalue())
            self._sequenced = emptied(self._sequenced)
