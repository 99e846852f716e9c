"""The ids that a login has used in this session: the one thing that grows with the day's traffic.

They are packed, not kept in a dictionary, so that ten million cost little memory, never stall the
core for a resize, and go into a snapshot as they are.
"""

from typing import Final

from librt.strings import read_u32_be
from mypy_extensions import i64

_BUCKETS: Final[i64] = 1 << 15
_PRIME: Final[i64] = (1 << 31) - 1
_PADDING: Final = b"\x01"
"""No protocol lets an id end in it."""


class UsedIds:
    def __init__(self, width: i64) -> None:
        """The width is a multiple of 4."""
        self.multiplier: i64 = 1_000_000_007
        """Spreads the ids. Each session has its own, so that nobody can aim at one bucket."""
        self.buckets: dict[int, bytearray] = {}
        """Each is a run of records: an id padded to the width, and a byte of the protocol's."""
        self._width = width

    def add(self, id_: bytes, note: i64 = 0) -> bool:
        """Return whether it is new. If not, its note stays as it was."""
        key = self._pad(id_)
        bucket = self._bucket(key)
        if self._locate(bucket, key) >= 0:
            return False
        bucket.extend(key)
        bucket.append(note)
        return True

    def set_note(self, id_: bytes, note: i64) -> None:
        key = self._pad(id_)
        bucket = self._bucket(key)
        at = self._locate(bucket, key)
        if at < 0:
            self.add(id_, note)
        else:
            bucket[at + self._width] = note

    def note(self, id_: bytes, default: i64) -> i64:
        if len(id_) > self._width:
            return default
        key = self._pad(id_)
        bucket = self._bucket(key)
        at = self._locate(bucket, key)
        return default if at < 0 else i64(bucket[at + self._width])

    def _pad(self, id_: bytes) -> bytes:
        return id_ if len(id_) == self._width else id_.ljust(self._width, _PADDING)

    def _bucket(self, key: bytes) -> bytearray:
        multiplier, mixed = self.multiplier, i64(0)
        for at in range(i64(0), self._width, 4):
            mixed = (mixed + i64(read_u32_be(key, at))) * multiplier % _PRIME
        number: int = mixed % _BUCKETS
        bucket = self.buckets.get(number)
        if bucket is None:
            bucket = self.buckets[number] = bytearray()
        return bucket

    def _locate(self, bucket: bytearray, key: bytes) -> i64:
        at: i64 = bucket.find(key)
        while at > 0 and at % (self._width + 1):  # It straddles two records.
            at = bucket.find(key, at + 1)
        return at
