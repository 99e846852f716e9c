"""The ids that a login has used in this session: the one thing that grows with the day's traffic.

They are packed, not kept in a dictionary, so that ten million cost little memory, never stall the
core for a resize, and go into a snapshot as they are.
"""

from typing import Final

from librt.strings import read_u32_be
from mypy_extensions import i64

_BUCKETS: Final[i64] = 1 << 15
_PRIME: Final[i64] = (1 << 31) - 1
_NOTES: Final = [bytes([note]) for note in range(256)]
_PADDING: Final = b"\x01"
"""No protocol lets an id end in it."""


class UsedIds:
    def __init__(self, width: i64) -> None:
        """The width is a multiple of 4."""
        self.multiplier: i64 = 1_000_000_007
        """Spreads the ids. Each session has its own, so that nobody can aim at one bucket."""
        self._width = width
        self._buckets: list[bytes] = []
        """Each is a run of records: an id padded to the width, and a byte of the protocol's."""
        self._in_use: list[int] = []

    def add(self, id_: bytes, note: i64 = 0) -> bool:
        """Return whether it is new. If not, its note stays as it was."""
        key = self._pad(id_)
        number = self._number(key)
        bucket = self._bucket(number)
        if self._locate(bucket, key) >= 0:
            return False
        self._store(number, bucket + (key + _NOTES[note]))
        return True

    def set_note(self, id_: bytes, note: i64) -> None:
        key = self._pad(id_)
        number = self._number(key)
        bucket = self._bucket(number)
        at = self._locate(bucket, key)
        if at < 0:
            self.add(id_, note)
        else:
            at += self._width
            self._store(number, bucket[:at] + _NOTES[note] + bucket[at + 1 :])

    def note(self, id_: bytes, default: i64) -> i64:
        if len(id_) > self._width:
            return default
        key = self._pad(id_)
        bucket = self._bucket(self._number(key))
        at = self._locate(bucket, key)
        return default if at < 0 else i64(bucket[at + self._width])

    def capture(self) -> dict[int, bytes]:
        return {number: self._buckets[number] for number in self._in_use}

    def restore(self, buckets: dict[int, bytes]) -> None:
        for number, bucket in buckets.items():
            self._store(number, bucket)

    def _pad(self, id_: bytes) -> bytes:
        return id_ if len(id_) == self._width else id_.ljust(self._width, _PADDING)

    def _number(self, key: bytes) -> i64:
        mixed: i64 = 0
        for at in range(i64(0), self._width, 4):
            mixed = (mixed + i64(read_u32_be(key, at))) * self.multiplier % _PRIME
        return mixed % _BUCKETS

    def _bucket(self, number: i64) -> bytes:
        return self._buckets[number] if self._buckets else b""

    def _store(self, number: i64, bucket: bytes) -> None:
        if not self._buckets:  # A port that sends nothing costs nothing.
            self._buckets = [b""] * int(_BUCKETS)
        if not self._buckets[number]:
            self._in_use.append(number)
        self._buckets[number] = bucket

    def _locate(self, bucket: bytes, key: bytes) -> i64:
        """Compare from the end, where ids that count up differ."""
        width, size, at = self._width, i64(len(bucket)), i64(0)
        while at < size:
            word = width - 4
            while word >= 0 and read_u32_be(bucket, at + word) == read_u32_be(key, word):
                word -= 4
            if word < 0:
                return at
            at += width + 1
        return -1
