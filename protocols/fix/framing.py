"""Cutting a byte stream into FIX messages, and putting the envelope around one."""

from typing import Final

from librt.strings import BytesWriter, read_u16_be
from mypy_extensions import i64

from protocols.fix.values import digits, write_number

MAX_BODY_LENGTH: Final[i64] = 8192
_START: Final = b"8=FIX"
_MAX_PREFIX: Final[i64] = 32  # Room for BeginString and BodyLength.
_PREFIX: Final = b"8=FIX.4.2\x019="
_TRAILER_SIZE: Final[i64] = 7
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


class TooLarge(Exception):
    pass


def checksum(data: bytes, start: i64, end: i64) -> i64:
    total: i64 = 0
    for at in range(start, end):
        total += i64(data[at])
    return total & 255


def envelop(body: bytes) -> bytes:
    """`body` runs from MsgType to the delimiter before CheckSum."""
    out = BytesWriter()
    out.write(_PREFIX)
    write_number(out, len(body))
    out.append(1)
    total = checksum(out.getvalue(), 0, len(out)) + checksum(body, 0, len(body))
    out.write(body)
    out.write(_TRAILERS[total & 255])
    return out.getvalue()


def number_each(packets: bytes, first: i64, header: bytes) -> list[bytes]:
    """Make a whole message of each packet of a port's stream.

    A packet holds a MsgType, a delimiter, and all that follows `header`'s SendingTime.
    """
    messages: list[bytes] = []
    body = BytesWriter()
    at: i64 = 0
    while at < len(packets):
        end = at + 2 + i64(read_u16_be(packets, at))
        rest = at + 4
        while packets[rest - 1] != 1:
            rest += 1
        body.truncate(0)
        body.write(b"35=")
        body.write(packets[at + 3 : rest])
        body.write(b"34=")
        write_number(body, first + len(messages))
        body.write(header)
        body.write(packets[rest:end])
        messages.append(envelop(body.getvalue()))
        at = end
    return messages


def body_of(message: bytes) -> bytes:
    return message[message.index(b"\x0135=") + 1 : len(message) - _TRAILER_SIZE]


class Framer:
    """Finds messages whatever the splits, and holds no more than one of the largest size."""

    def __init__(self, max_body_length: i64 = MAX_BODY_LENGTH) -> None:
        self.garbled = 0
        """How many times bytes were thrown away."""
        self.skips_garbage = True
        """If not, it finds nothing beyond the first."""
        self._max_body_length = max_body_length
        self._data = b""
        self._at: i64 = 0

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._at :] + data
        self._at = 0

    def next_message(self) -> bytes | None:
        """Return the next whole message whose length and checksum are right."""
        data, start = self._data, self._at
        if data[start : start + len(_PREFIX)] == _PREFIX:  # Mostly it is sound, and right here.
            length_at = body = start + len(_PREFIX)
            while body < len(data) and body < start + _MAX_PREFIX and data[body] != 1:
                body += 1
            length = digits(data, length_at, body)
            trailer = body + 1 + length
            is_here = 0 < length <= self._max_body_length and trailer < len(data)
            if is_here and data[trailer - 1] == 1 and _is_sound(data, start, body + 1, trailer):
                self._at = trailer + _TRAILER_SIZE
                return data[start : self._at]
        return self._search()

    def _search(self) -> bytes | None:
        data = self._data
        while self.skips_garbage or not self.garbled:
            start: i64 = data.find(_START, self._at)
            if start < 0:
                self._skip_to(self._possible_start())
                return None
            self._skip_to(start)
            first_end: i64 = data.find(b"\x01", start, start + _MAX_PREFIX)
            body: i64 = data.find(b"\x01", first_end + 1, start + _MAX_PREFIX) + 1
            if first_end < 0 or not body:
                if len(data) < start + _MAX_PREFIX:
                    return None
                self._skip_to(start + 1)
                continue
            length = data[first_end + 3 : body - 1]
            if data[first_end + 1 : first_end + 3] != b"9=" or not length.isdigit():
                self._skip_to(start + 1)
                continue
            if int(length) > self._max_body_length:
                raise TooLarge(f"BodyLength {int(length)} is over {self._max_body_length}")
            body_end: i64 = body + int(length)
            # A wrong length costs everything up to the first trailer at or after its end.
            limit: i64 = body_end + self._max_body_length + _MAX_PREFIX
            trailer: i64 = data.find(b"\x0110=", body_end - 1, limit) + 1
            if not trailer and len(data) >= limit:
                self._skip_to(start + 1)
                continue
            end = trailer + _TRAILER_SIZE
            if not trailer or end > len(data):
                return None
            if trailer == body_end and _is_sound(data, start, body, trailer):
                self._at = end
                return data[start:end]
            self._skip_to(trailer)
        return None

    def _possible_start(self) -> i64:
        """Return where the data's end could be the beginning of a message."""
        data = self._data
        at: i64 = len(data) - len(_START) + 1
        if at < self._at:
            at = self._at
        while not _START.startswith(data[at:]):
            at += 1
        return at

    def _skip_to(self, at: i64) -> None:
        if at > self._at:
            self.garbled += 1
            self._at = at


def _is_sound(data: bytes, start: i64, body: i64, trailer: i64) -> bool:
    expected = _TRAILERS[checksum(data, start, trailer)]
    return data[body : body + 3] == b"35=" and data[trailer : trailer + _TRAILER_SIZE] == expected
