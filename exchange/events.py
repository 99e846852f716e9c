"""Events: what the core sends back to a gateway."""

import struct
from collections.abc import Iterator
from datetime import date
from enum import IntEnum
from typing import Any, Final, Literal

from msgspec import UNSET, Struct, UnsetType

HEADER: Final = struct.Struct(">IBQ")
"""Size of the payload, kind, target."""


class Kind(IntEnum):
    SEQUENCED = 1
    """The next packets of the target port's numbered stream. They are in its log already."""
    NOTICE = 2
    """Unsequenced packets for every connection of the target port."""
    REPLY = 3
    """Unsequenced packets, or an `Outcome`, for the target connection."""
    DISCONNECT = 4
    """Hang up on the target connection; the payload says why."""
    TIMEOUT = 5
    """The target port's new persistent timeout, in decimal milliseconds."""
    SESSION_ENDED = 6
    USAGE = 7
    """From a partition: a `verbs.Usage`, for the router to pass to the others."""

    # From the core's server, outside the sequence.
    WELCOME = 32
    DONE = 33
    """The gateway's commands have run as far as the target number."""
    FAULT = 34
    """A request of `exchange.faults`. The answer names the target as its connection."""


def encode(kind: int, target: int, payload: bytes = b"") -> bytes:
    return HEADER.pack(len(payload), kind, target) + payload


class EventReader:
    """Cuts a link's bytes into events."""

    def __init__(self) -> None:
        self._unread = bytearray()

    def read(self, data: bytes) -> Iterator[tuple[int, int, bytes]]:
        unread = self._unread
        unread += data
        while len(unread) >= HEADER.size:
            size, kind, target = HEADER.unpack_from(unread)
            end = HEADER.size + size
            if end > len(unread):
                return
            payload = bytes(unread[HEADER.size : end])
            del unread[:end]
            yield kind, target, payload


class PortState(Struct):
    id: int
    name: str
    messages: int
    """How many messages the port's numbered stream holds."""
    size: int
    """How many bytes they take."""
    timeout_ms: int
    """As set by exchange operations; 0 if it has not been."""


class Welcome(Struct, omit_defaults=True):
    """Where things stand as a gateway joins."""

    session: str
    folder: str
    """The session's folder, relative to the data directory."""
    ended: bool
    last_number: int
    """The last of this gateway's commands that has run."""
    connections: list[int]
    """Those of its connections that the core still takes for logged on."""
    ports: list[PortState]
    carried: dict[int, list[bytes]] = {}
    """From a partition: by port, the client ids of the open orders of earlier sessions."""


class Outcome(Struct, omit_defaults=True):
    """What came of an operation, in words and, for a review, in figures."""

    done: bool
    message: str
    details: dict[str, Any] = {}


class Cluster(Struct):
    leader: str
    """The core that leads, or led last."""
    epoch: int
    stalled: str
    """Why nothing is being acknowledged; empty if all is well."""


class Blocked(Struct, frozen=True, order=True):
    """One firm's orders, or its quotes, are refused until staff re-enable them."""

    member: str
    firm: str
    kind: Literal["orders", "quotes"]


class Status(Struct):
    session: str
    trade_date: date
    time: str
    """Exchange time, US Eastern."""
    ended: bool
    series: int
    open_orders: int
    halted: list[str]
    blocked_members: list[str]
    connections: dict[str, int]
    """By port, for the ports that have any."""
    blocks: list[Blocked] = []
    """What is blocked of each of `blocked_members`, in alphabetical order."""
    cluster: Cluster | UnsetType = UNSET
    """Only with a replicated journal."""
    rotations: dict[str, str] | UnsetType = UNSET
    """Only under rules that have them: `delayed`, `in progress` or `announced`, by underlying."""
