"""The ids that a login has used in this session: the one thing that grows with the day's traffic.

They are packed, not kept in a dictionary, so that ten million cost little memory, never stall the
core for a resize, and go into a snapshot as they are.
"""

from typing import Final

from librt.strings import BytesWriter, read_i64_be, read_u32_be, write_i64_be
from librt.vecs import append, vec
from mypy_extensions import i64

_BUCKETS: Final[i64] = 1 << 15
_PRIME: Final[i64] = (1 << 31) - 1
_CHUNK_WORDS: Final[i64] = 1024
_NOTES: Final = [bytes([note]) for note in range(256)]
_PADDING: Final = b"\x01"
"""No protocol lets an id end in it."""


class UsedIds:
    def __init__(self, width: i64) -> None:
        """The width is a multiple of 4."""
        self.multiplier: i64 = 1_000_000_007
        """Spreads the ids. Each session has its own, so that nobody can aim at one bucket."""
        self._width = width
        self._paddings = [_PADDING * (width - size) for size in range(width)]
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
        return id_ + self._paddings[len(id_)] if len(id_) < self._width else id_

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
        if not len(self._buckets[number]):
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


class RisingIds(UsedIds):
    """For ids of 16 characters, padded with spaces, that carry no note.

    Most clients count up. An id above all before it is new without a search, and is appended to a
    sorted run, which saves the cache miss of a bucket. Only the others go into the buckets.
    """

    def __init__(self) -> None:
        super().__init__(16)
        self._chunks: list[bytes] = []
        self._newest = vec[i64]()
        """The run: for each id two words, moved to the right so that 10 sorts after 9."""
        self._head: i64 = 0
        self._tail: i64 = 0
        """The highest."""

    def add(self, id_: bytes, note: i64 = 0) -> bool:
        head, tail = read_i64_be(id_, 0), read_i64_be(id_, 8)
        while tail & 0xFF == 0x20:
            head, tail = head >> 8, tail >> 8 | (head & 0xFF) << 56
        if head < self._head or (head == self._head and tail <= self._tail):
            return not self._is_in_run(head, tail) and super().add(id_)
        if i64(len(self._newest)) == _CHUNK_WORDS:
            self._chunks.append(_pack(self._newest))
            self._newest = vec[i64]()
        self._newest = append(append(self._newest, head), tail)
        self._head, self._tail = head, tail
        return True

    def capture(self) -> dict[int, bytes]:
        """The run's chunks are numbered from -1 down."""
        run = [*self._chunks, _pack(self._newest)] if len(self._newest) else []
        return super().capture() | {-1 - number: chunk for number, chunk in enumerate(run)}

    def restore(self, buckets: dict[int, bytes]) -> None:
        super().restore({number: each for number, each in buckets.items() if number >= 0})
        self._chunks = [buckets[number] for number in sorted(buckets, reverse=True) if number < 0]
        if self._chunks:
            last = self._chunks.pop()
            for at in range(i64(0), i64(len(last)), 8):
                self._newest = append(self._newest, read_i64_be(last, at))
                self._head, self._tail = self._tail, read_i64_be(last, at)
        elif buckets:  # They were stored without a run, so any id may be among them.
            self._head = self._tail = 0x7F7F_7F7F_7F7F_7F7F

    def _is_in_run(self, head: i64, tail: i64) -> bool:
        low: i64 = 0
        high: i64 = (i64(len(self._chunks)) * _CHUNK_WORDS + i64(len(self._newest))) >> 1
        while low < high:
            middle = (low + high) >> 1
            its_head, its_tail = self._word(2 * middle), self._word(2 * middle + 1)
            if its_head == head and its_tail == tail:
                return True
            if its_head < head or (its_head == head and its_tail < tail):
                low = middle + 1
            else:
                high = middle
        return False

    def _word(self, index: i64) -> i64:
        chunk, at = index // _CHUNK_WORDS, index % _CHUNK_WORDS
        if chunk < i64(len(self._chunks)):
            return read_i64_be(self._chunks[chunk], 8 * at)
        return self._newest[at]


def _pack(words: vec[i64]) -> bytes:
    out = BytesWriter()
    for word in words:
        write_i64_be(out, word)
    return out.getvalue()
