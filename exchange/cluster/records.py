"""What the journal's stream holds, and which of it counts. No I/O.

A claim begins a term, whose epoch is the claim's sequence in the stream. The leader numbers its
messages within the term, and one counts only if it is the next of the latest term. So every reader
passes over the same strays: those of a deposed leader, those sent twice, and whatever follows a
lost message until that has been sent again.
"""

import struct
from enum import IntEnum
from typing import Final, NamedTuple

import msgspec
from msgspec import Struct

HEADER: Final = struct.Struct(">BQQ")
"""Kind, epoch, number. A parcel of commands has its front's identity in place of the epoch."""
SETTLED: Final = 5
"""A term that has committed this many messages is past whatever ended the one before."""
_MAX_DOUBLINGS: Final = 6


class Kind(IntEnum):
    CLAIM = 1
    """The payload is a `Claim`."""
    MORE = 2
    """A piece of something too large for one message."""
    LAST = 3
    BEAT = 4
    """Renews the lease."""
    RESIGN = 5


class Claim(Struct, frozen=True):
    name: str
    token: str
    """Tells a core's present life from its earlier ones."""


class Ticket(NamedTuple):
    """The last parcel of commands that has run, so that none runs twice."""

    front: int = 0
    number: int = 0


class Part(Struct, array_like=True):
    """Whole records of one session's journal file."""

    folder: str
    offset: int
    data: bytes


class Entry(Struct, array_like=True):
    """One step of the leader: usually a batch, but the day's roll spans sessions."""

    parts: list[Part]
    checksum: int
    """Of all that the last part's session has sent, this step included."""
    ticket: Ticket
    leader: str


class Cursor(Struct, frozen=True):
    """A place between entries, with all that a reader needs to go on from it."""

    sequence: int = 0
    epoch: int = 0
    number: int = 0
    openings: tuple[int, ...] = ()
    """The sequences at which the last two sessions begin."""
    ticket: Ticket = Ticket()


def encode(kind: Kind, epoch: int, number: int, payload: bytes = b"") -> bytes:
    return HEADER.pack(kind, epoch, number) + payload


def pieces(payload: bytes, size: int) -> list[tuple[Kind, bytes]]:
    cut = [payload[at : at + size] for at in range(0, len(payload), size)] or [b""]
    return [*((Kind.MORE, piece) for piece in cut[:-1]), (Kind.LAST, cut[-1])]


class Chain:
    """Takes the stream's messages in order, and returns those that count."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.sequence, self.epoch, self.number = cursor.sequence, cursor.epoch, cursor.number
        self._pieces: list[bytes] = []
        self._began_at = 0
        self._unsettled_terms = 0

    @property
    def leases(self) -> int:
        """How many leases of silence end the present term.

        A batch that outlasts the lease deposes its leader, and is the first thing that the next
        one runs. So the wait doubles with each term, until one has settled.
        """
        return 1 << min(self._unsettled_terms, _MAX_DOUBLINGS)

    def take(self, sequence: int, message: bytes) -> Claim | Entry | Kind | None:
        """Return None for a stray, and only the kind of a message that completes nothing."""
        if sequence != self.sequence + 1:  # The stream has been trimmed past this reader.
            self.epoch, self._pieces = 0, []
        self.sequence = sequence
        kind, epoch, number = HEADER.unpack_from(message)
        payload = message[HEADER.size :]
        if kind == Kind.CLAIM:
            self.epoch, self.number, self._pieces = sequence, 0, []
            self._unsettled_terms += 1
            return msgspec.msgpack.decode(payload, type=Claim)
        # A stream that has been trimmed begins with an entry that counted.
        if self.epoch and (epoch, number) != (self.epoch, self.number + 1):
            return None
        self.epoch, self.number = epoch, number
        if number >= SETTLED or kind == Kind.RESIGN:
            self._unsettled_terms = 0
        if kind in (Kind.MORE, Kind.LAST):
            if not self._pieces:
                self._began_at = sequence
            self._pieces.append(payload)
        return self._complete() if kind == Kind.LAST else Kind(kind)

    def _complete(self) -> Entry:
        entry = msgspec.msgpack.decode(b"".join(self._pieces), type=Entry)
        self._pieces.clear()
        openings = self.cursor.openings
        if any(not part.offset for part in entry.parts):
            openings = (*openings[-1:], self._began_at)
        self.cursor = Cursor(self.sequence, self.epoch, self.number, openings, entry.ticket)
        return entry
