"""Cutting a byte stream into FIX messages, and putting the envelope around one."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, read_u16_be
from mypy_extensions import i64

from protocols.fix.values import digits, spells, write_number, write_span, write_tag

MAX_BODY_LENGTH: Final[i64] = 8192
_START: Final = b"8=FIX"
_MAX_PREFIX: Final[i64] = 32  # Room for BeginString and BodyLength.
_PREFIX: Final = b"8=FIX.4.2\x019="
_TRAILER_SIZE: Final[i64] = 7
_EVEN_BYTES: Final[i64] = 0x00FF_00FF_00FF_00FF
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


class TooLarge(Exception):
    pass


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """Eight bytes at a time, into four sums that share a word."""
    sums: i64 = 0
    while start + 8 <= end:
        word = read_i64_le(data, start)
        sums = (sums + (word & _EVEN_BYTES) + (word >> 8 & _EVEN_BYTES)) & _EVEN_BYTES
        start += 8
    total = sums + (sums >> 16) + (sums >> 32) + (sums >> 48)
    for at in range(start, end):
        total += i64(data[at])
    return total & 255


def envelop(body: bytes) -> bytes:
    """`body` runs from MsgType to the delimiter before CheckSum."""
    out = BytesWriter()
    _begin(out, len(body))
    out.write(body)
    return _finish(out)


def _begin(out: BytesWriter, body_length: i64) -> None:
    out.truncate(0)
    out.write(_PREFIX)
    write_number(out, body_length)
    out.append(1)


def _finish(out: BytesWriter) -> bytes:
    message = out.getvalue()
    return message + _TRAILERS[checksum(message, 0, len(message))]


def _width(number: i64) -> i64:
    width: i64 = 1
    limit: i64 = 10
    while number >= limit:
        width, limit = width + 1, limit * 10
    return width


def number_each(packets: bytes, first: i64, header: bytes) -> list[bytes]:
    """Make a whole message of each packet of a port's stream.

    A packet holds a MsgType, a delimiter, and all that follows `header`'s SendingTime.
    """
    messages: list[bytes] = []
    out = BytesWriter()
    at: i64 = 0
    while at < len(packets):
        end = at + 2 + i64(read_u16_be(packets, at))
        rest = at + 4
        while packets[rest - 1] != 1:
            rest += 1
        number = first + i64(len(messages))
        _begin(out, i64(len(b"35=34=") + len(header)) + _width(number) + end - (at + 3))
        out.write(b"35=")
        write_span(out, packets, at + 3, rest - 1)
        write_tag(out, 34)
        write_number(out, number)
        out.write(header)
        out.write(packets[rest:end])
        messages.append(_finish(out))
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
        if _has_at(data, start, _PREFIX):  # Mostly it is sound, and right here.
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
    return _has_at(data, body, b"35=") and _has_at(data, trailer, expected)


def _has_at(data: bytes, at: i64, text: bytes) -> bool:
    end = at + i64(len(text))
    return end <= i64(len(data)) and spells(data, at, end, text)
