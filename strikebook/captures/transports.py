"""Reading SoupBinTCP streams and MoldUDP64 datagrams, sound or not."""

import re
from collections.abc import Iterator
from typing import Final

from protocols.frames import bodies
from protocols.layout import MalformedMessage
from protocols.mold import join
from protocols.mold.packets import END_OF_SESSION, HEADER
from protocols.soup import packets
from strikebook.captures.binary import MessageReader, in_hex
from strikebook.captures.items import Decoded, Item, Place, Remark

_DATA: Final = (packets.SEQUENCED, packets.UNSEQUENCED)
_CONTROL: Final = {
    packets.LOGIN_REQUEST: ("LoginRequest", (46, 51)),
    packets.LOGIN_ACCEPTED: ("LoginAccepted", (30,)),
    packets.LOGIN_REJECTED: ("LoginRejected", (1,)),
    packets.CLIENT_HEARTBEAT: ("ClientHeartbeat", (0,)),
    packets.SERVER_HEARTBEAT: ("ServerHeartbeat", (0,)),
    packets.LOGOUT_REQUEST: ("LogoutRequest", (0,)),
    packets.END_OF_SESSION: ("EndOfSession", (0,)),
}
"""Each one's name, and the sizes that its payload may have."""
_MAX_SOUGHT: Final = 0x2000
_PACKET_START: Final = re.compile(rb"(?=[\x00-\x1f].[SULAJRHOZ+])", re.DOTALL)
_JOINING: Final = {
    join.JOIN: "Join",
    join.CHALLENGE: "Challenge",
    join.LEAVE: "Leave",
    join.FULL: "Full",
}
_SESSION: Final = re.compile(rb"[ -~]{10}\x00\x00")
"""A name, and the top of a sequence number that any day could reach."""


class SoupStream:
    """One direction of a connection. After damage it looks for the next sound packet."""

    def __init__(self, reader: MessageReader, is_in_step: bool = False) -> None:
        self.has_read = False
        self._reader = reader
        self._unread = b""
        self._sequence: int | None = None
        self._is_in_step = is_in_step
        self._skipped = 0

    def read(self, data: bytes, place: Place) -> Iterator[Item]:
        data, at = self._unread + data, 0
        while len(data) - at >= packets.HEADER_SIZE:
            if not (self._is_in_step and self._is_header(data, at)):
                found = self._seek(data, at)
                start = max(at, len(data) - _MAX_SOUGHT) if found is None else found
                self._skipped, at = self._skipped + start - at, start
                self._is_in_step, self._sequence = found is not None, None
                if found is None:
                    break
            end = at + 2 + int.from_bytes(data[at : at + 2])
            if end > len(data):
                break
            if self._skipped:
                yield Remark(place, f"skipped {self._skipped} bytes that are no whole packet")
            self.has_read, self._skipped = True, 0
            yield self._packet(data[at + 2], data[at + packets.HEADER_SIZE : end], place)
            at = end
        self._unread = data[at:]

    def finish(self, place: Place) -> Iterator[Item]:
        """The bytes stop here, at least for now."""
        left = self._skipped + len(self._unread)
        if left and self._is_in_step:
            yield Remark(place, f"a SoupBinTCP packet is cut short after {left} bytes")
        elif left and self.has_read:
            yield Remark(place, f"skipped {left} bytes that are no whole packet")
        self._unread, self._skipped, self._is_in_step = b"", 0, False

    @staticmethod
    def _is_header(data: bytes, at: int) -> bool:
        size, kind = int.from_bytes(data[at : at + 2]) - 1, data[at + 2]
        if kind in _CONTROL:
            return size in _CONTROL[kind][1]
        return size >= 0 and kind in (*_DATA, packets.DEBUG)

    def _seek(self, data: bytes, start: int) -> int | None:
        """Return where the first packet that is beyond doubt begins."""
        for match in _PACKET_START.finditer(data, start):
            at = match.start()
            kind, end = data[at + 2], at + 2 + int.from_bytes(data[at : at + 2])
            if end > len(data) or not self._is_header(data, at):
                continue
            payload = data[at + packets.HEADER_SIZE : end]
            if kind in _DATA:
                if self._reader.recognises(payload):
                    return at
            elif payload.isascii() and ((len(payload) > 1 and kind in _CONTROL) or at == start):
                return at
        return None

    def _packet(self, kind: int, payload: bytes, place: Place) -> Item:
        if kind == packets.SEQUENCED and self._sequence is not None:
            self._sequence += 1
            return self._reader.read(payload, place, self._sequence - 1)
        if kind in _DATA:
            return self._reader.read(payload, place)
        if kind == packets.DEBUG:
            return Decoded(place, "soup", "Debug", {"text": payload.decode("latin-1")})
        try:
            return Decoded(place, "soup", _CONTROL[kind][0], self._control(kind, payload))
        except MalformedMessage as error:
            return Remark(place, str(error))

    def _control(self, kind: int, payload: bytes) -> dict[str, object]:
        if kind == packets.LOGIN_REQUEST:
            login = packets.LoginRequest.decode(payload)
            return login._replace(password="*" if login.password else "")._asdict()
        if kind == packets.LOGIN_ACCEPTED:
            accepted = packets.LoginAccepted.decode(payload)
            self._sequence = accepted.sequence
            return accepted._asdict()
        return {"reason": payload.decode("latin-1")} if payload else {}


def is_mold(datagram: bytes) -> bool:
    return len(datagram) >= HEADER.size and _SESSION.match(datagram) is not None


def read_joining(datagram: bytes, place: Place) -> Decoded | None:
    if len(datagram) == join.DATAGRAM_SIZE and datagram[:1] in _JOINING:
        return Decoded(place, "join", _JOINING[datagram[:1]], {})
    return None


class MoldFlow:
    """The datagrams from one address to another."""

    def __init__(self, reader: MessageReader) -> None:
        self._reader = reader
        self._session = b""
        self._next = 0

    def read(self, datagram: bytes, place: Place) -> Iterator[Item]:
        session, first, count = HEADER.unpack_from(datagram)
        header = {"session": session.decode().strip(), "sequence": first}
        if len(datagram) == HEADER.size and count not in (0, END_OF_SESSION):
            yield Decoded(place, "mold", "Request", header | {"count": count})
            return
        if session != self._session:
            self._session, self._next = session, first
        if first > self._next:
            yield Remark(place, f"gap: messages {self._next} to {first - 1}", is_damage=False)
        self._next = max(self._next, first + count % END_OF_SESSION)
        if count in (0, END_OF_SESSION):
            yield Decoded(place, "mold", "EndOfSession" if count else "Heartbeat", header)
            return
        messages, end = bodies(datagram, HEADER.size)
        for sequence, message in enumerate(messages[:count], first):
            yield self._reader.read(message, place, sequence)
        if len(messages) != count:
            yield Remark(place, f"it announces {count} messages and holds {len(messages)} whole")
        elif end < len(datagram):
            yield Remark(place, f"bytes follow its last message: {in_hex(datagram[end:])}")
