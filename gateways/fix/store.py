"""A FIX session's numbers and sent messages, on disk.

Each record holds the messages since the one before and the session's state after them, so one
write keeps the two in step. Nothing is sent before its record is written.
"""

import os
import struct
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple
from zlib import crc32

from exchange.logs import Position, StorageError, sync_data, write_all
from protocols.fix.ledger import Ledger
from protocols.frames import bodies, framed

_MARK: Final = b"SBFIXS\0\1"
_HEADER: Final = struct.Struct(">II")
"""Size and checksum of the rest."""
_STATE: Final = struct.Struct(">QQQQ?QQ")
_INDEX_INTERVAL: Final = 1 << 16


class _Record(NamedTuple):
    first: int
    next_in: int
    reported: Position
    undelivered_from: Position | None
    messages: list[bytes]

    def encode(self) -> bytes:
        away = self.undelivered_from
        state = _STATE.pack(
            self.first, self.next_in, *self.reported, away is not None, *(away or Position())
        )
        rest = state + framed(self.messages)
        return _HEADER.pack(len(rest), crc32(rest)) + rest

    @classmethod
    def decode(cls, rest: bytes) -> "_Record":
        first, next_in, messages, size, is_away, *away = _STATE.unpack_from(rest)
        undelivered_from = Position(*away) if is_away else None
        sent = bodies(rest, _STATE.size)[0]
        return cls(first, next_in, Position(messages, size), undelivered_from, sent)


class StoredLedger(Ledger):
    def __init__(self, path: Path, our_comp_id: str, their_comp_id: str, syncs: bool) -> None:
        super().__init__(our_comp_id, their_comp_id)
        self.reported = Position()
        """How much of the core's stream has been made into messages."""
        self.undelivered_from: Position | None = None
        """Where the reports begin that were numbered while the member was away."""
        self._path = path
        self._syncs = syncs
        self._recent: list[bytes] = []
        """The newest messages, of which the last `_unwritten` are not in the file yet."""
        self._unwritten = 0
        self._written_state: object = None
        self._index: list[tuple[int, int]] = []
        """Some records' first numbers and offsets."""
        self._was_reset = False
        self._copied = 0
        path.parent.mkdir(exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
        self._end = len(_MARK)
        self._load()

    def _load(self) -> None:
        if not _MARK.startswith(os.pread(self._file, len(_MARK), 0)):
            raise self._damage(0, "it is no FIX store of this version")
        write_all(self._file, _MARK, 0)
        for record, end in self._records(self._end, os.fstat(self._file).st_size):
            self._note(record.first, end)
            self.next_out, self.next_in = record.first + len(record.messages), record.next_in
            self.reported, self.undelivered_from = record.reported, record.undelivered_from
        os.ftruncate(self._file, self._end)  # A torn record was never sent.

    def _records(self, offset: int, limit: int) -> Iterator[tuple[_Record, int]]:
        """Yield each whole record and where it ends."""
        while offset + _HEADER.size <= limit:
            size, checksum = _HEADER.unpack(os.pread(self._file, _HEADER.size, offset))
            end = offset + _HEADER.size + size
            if end > limit or not size:
                return
            rest = os.pread(self._file, size, offset + _HEADER.size)
            if crc32(rest) != checksum:
                raise self._damage(offset, "a record fails its checksum")
            yield _Record.decode(rest), end
            offset = end

    def _note(self, first: int, end: int) -> None:
        if not self._index or self._end - self._index[-1][1] >= _INDEX_INTERVAL:
            self._index.append((first, self._end))
        self._end = end

    def _keep(self, messages: list[bytes]) -> None:
        if not self._unwritten:
            self._recent = []
        self._recent += messages
        self._unwritten += len(messages)

    def commit(self, next_in: int) -> None:
        """Store what has changed. `next_in` is the number to expect after a restart."""
        state = (next_in, self.reported, self.undelivered_from)
        if not self._unwritten and state == self._written_state:
            return
        first = self.next_out - self._unwritten
        record = _Record(first, *state, self._recent if self._unwritten else []).encode()
        if self._was_reset:
            self._start_afresh(record)
        else:
            write_all(self._file, record, self._end)
        if self._syncs:
            sync_data(self._file)
        self._note(first, self._end + len(record))
        self._unwritten, self._written_state = 0, state

    def _start_afresh(self, record: bytes) -> None:
        draft = self._path.with_name(f"{self._path.name}.draft")
        draft.write_bytes(_MARK + record)
        draft.replace(self._path)
        os.close(self._file)
        self._file = os.open(self._path, os.O_RDWR)
        self._end, self._index, self._was_reset = len(_MARK), [], False
        self._copied = 0

    def take_uncopied(self) -> tuple[int, bytes]:
        """Return where a copy of the file must be cut off, and what must then be added to it."""
        offset, self._copied = self._copied, self._end
        return offset, os.pread(self._file, self._end - offset, offset)

    def count_as_copied(self) -> None:
        self._copied = self._end

    def reset(self) -> None:
        """What the member could not have seen is numbered again, and so is not lost."""
        super().reset()
        self.reported = self.undelivered_from or self.reported
        self._recent, self._unwritten, self._was_reset = [], 0, True

    def read(self, first: int) -> list[bytes]:
        oldest_recent = self.next_out - len(self._recent)
        if first >= oldest_recent:
            return self._recent[first - oldest_recent :]
        place = bisect_right(self._index, first, key=lambda entry: entry[0]) - 1
        limit = self._index[place + 1][1] if place + 1 < len(self._index) else self._end
        number, offset = self._index[place]
        sent = [each for record, _ in self._records(offset, limit) for each in record.messages]
        return sent[first - number :]

    def close(self) -> None:
        os.close(self._file)

    def _damage(self, offset: int, cause: str) -> StorageError:
        return StorageError(
            f"{self._path} is damaged at byte {offset}: {cause}. Restore it from a copy, or remove"
            " it and have the member log on with ResetSeqNumFlag"
        )
