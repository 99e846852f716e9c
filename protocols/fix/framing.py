"""Cutting a byte stream into FIX messages, and putting the envelope around one."""

from typing import Final

from mypy_extensions import i64

MAX_BODY_LENGTH: Final[i64] = 8192
_START: Final = b"8=FIX"
_MAX_PREFIX: Final[i64] = 32  # Room for BeginString and BodyLength.
_TRAILER_SIZE: Final[i64] = 7


class TooLarge(Exception):
    pass


def checksum(data: bytes, start: i64, end: i64) -> i64:
    total: i64 = 0
    for at in range(start, end):
        total += i64(data[at])
    return total & 255


def envelop(body: bytes) -> bytes:
    """`body` runs from MsgType to the delimiter before CheckSum."""
    message = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (message, checksum(message, 0, len(message)))


def body_of(message: bytes) -> bytes:
    return message[message.index(b"\x0135=") + 1 : len(message) - _TRAILER_SIZE]


class Framer:
    """Finds messages whatever the splits, and holds no more than one of the largest size."""

    def __init__(self, max_body_length: i64 = MAX_BODY_LENGTH) -> None:
        self.garbled = 0
        """How many times bytes were thrown away."""
        self._max_body_length = max_body_length
        self._data = b""
        self._at: i64 = 0

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._at :] + data
        self._at = 0

    def next_message(self) -> bytes | None:
        """Return the next whole message whose length and checksum are right."""
        data = self._data
        while True:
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
            digits = data[first_end + 3 : body - 1]
            if data[first_end + 1 : first_end + 3] != b"9=" or not digits.isdigit():
                self._skip_to(start + 1)
                continue
            if int(digits) > self._max_body_length:
                raise TooLarge(f"BodyLength {int(digits)} is over {self._max_body_length}")
            body_end: i64 = body + int(digits)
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
    expected = b"10=%03d\x01" % checksum(data, start, trailer)
    return data[body : body + 3] == b"35=" and data[trailer : trailer + _TRAILER_SIZE] == expected
