"""Stream logs: a file for each numbered stream, which the core appends to and gateways read.

A log is a header and then the stream's frames exactly as they were sent, so replay is a copy. A
sparse index beside it finds a message by number. Both can be made again from the journal.

The oldest messages of a feed's log may have been freed. They then read as zeros, which no frame
begins with, and every later message is where it always was.
"""

import os
import struct
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Final, NamedTuple

from protocols.frames import span, whole

_HEADER: Final = b"SBLOG\0\0\1"
_INDEX_ENTRY: Final = struct.Struct(">QQ")
_INDEX_INTERVAL: Final = 1 << 16
_SCAN_SIZE: Final = 1 << 17  # More than any frame.
_FREED: Final = bytes(2)


class StorageError(Exception):
    """The data directory cannot be used. The message says where, why and the way out."""


class Freed(StorageError):
    """The messages wanted are no longer kept."""


class Position(NamedTuple):
    """A place in a stream, as the number of messages and of bytes before it."""

    messages: int = 0
    size: int = 0


def _paths(session_folder: Path, stream: str) -> tuple[Path, Path]:
    folder = session_folder / "streams"
    return folder / f"{stream}.log", folder / f"{stream}.index"


sync_data: Final = getattr(os, "fdatasync", os.fsync)


def write_all(file: int, data: bytes, offset: int) -> None:
    """A write can be cut short, as when the disk fills; the next one then says why."""
    while (written := os.pwrite(file, data, offset)) < len(data):
        data, offset = data[written:], offset + written


class _Index:
    """The start of the log and then each indexed position, read from the file as it is wanted."""

    def __init__(self, file: int) -> None:
        self._file = file

    def __len__(self) -> int:
        return 1 + os.fstat(self._file).st_size // _INDEX_ENTRY.size

    def __getitem__(self, number: int) -> Position:
        if not number:
            return Position()
        entry = os.pread(self._file, _INDEX_ENTRY.size, (number - 1) * _INDEX_ENTRY.size)
        return Position(*_INDEX_ENTRY.unpack(entry))

    def last_within(self, size: int) -> int:
        return bisect_right(self, size, key=lambda entry: entry.size) - 1


class LogWriter:
    """Writes from `start` on. Recovery writes the same bytes again, which disturbs no reader."""

    def __init__(self, session_folder: Path, stream: str, start: Position) -> None:
        self.path, index_path = _paths(session_folder, stream)
        self.path.parent.mkdir(exist_ok=True)
        self._log = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o644)
        self._index = os.open(index_path, os.O_RDWR | os.O_CREAT, 0o644)
        write_all(self._log, _HEADER, 0)
        self.messages, self.size = start
        entries = _Index(self._index)
        last = entries.last_within(self.size)
        self._index_size = last * _INDEX_ENTRY.size
        self._indexed_size = entries[last].size

    @staticmethod
    def holds(session_folder: Path, stream: str, position: Position) -> bool:
        """Whether the stored log reaches as far as `position`."""
        path = _paths(session_folder, stream)[0]
        return path.exists() and path.stat().st_size >= len(_HEADER) + position.size

    @property
    def position(self) -> Position:
        return Position(self.messages, self.size)

    def append(self, frames: bytes) -> None:
        write_all(self._log, frames, len(_HEADER) + self.size)
        self.messages += whole(frames)[0]
        self.size += len(frames)
        if self.size - self._indexed_size >= _INDEX_INTERVAL:
            write_all(self._index, _INDEX_ENTRY.pack(self.messages, self.size), self._index_size)
            self._index_size += _INDEX_ENTRY.size
            self._indexed_size = self.size

    def contradicts(self, frames: bytes) -> bool:
        """Whether others lie where these would be appended. A power cut may leave few, or zeros."""
        stored = os.pread(self._log, len(frames), len(_HEADER) + self.size)
        return not frames.startswith(stored) and any(
            old and old != new for old, new in zip(stored, frames, strict=False)
        )

    def read(self, start: int, size: int) -> bytes:
        return os.pread(self._log, min(size, self.size - start), len(_HEADER) + start)

    def trim(self) -> None:
        """Cut off whatever lies beyond the position: the journal no longer stands behind it."""
        os.ftruncate(self._log, len(_HEADER) + self.size)
        os.ftruncate(self._index, self._index_size)

    def sync(self) -> None:
        os.fsync(self._log)
        os.fsync(self._index)

    def close(self) -> None:
        os.close(self._log)
        os.close(self._index)


class LogReader:
    """Reads a log, perhaps while it grows. It holds nothing of it in memory."""

    FIRST_OFFSET: Final = len(_HEADER)

    def __init__(self, session_folder: Path, stream: str) -> None:
        self.path, index_path = _paths(session_folder, stream)
        self._log = os.open(self.path, os.O_RDONLY)
        self._index = os.open(index_path, os.O_RDONLY)
        self._entries = _Index(self._index)

    @property
    def size(self) -> int:
        """The bytes of the stream so far, kept or not."""
        return max(0, os.fstat(self._log).st_size - len(_HEADER))

    @property
    def size_on_disk(self) -> int:
        return os.fstat(self._log).st_blocks * 512

    @property
    def is_replaced(self) -> bool:
        """Whether the file was deleted, so that the core now writes another."""
        return not os.fstat(self._log).st_nlink

    def seek(self, sequence: int) -> Position:
        """Return the position of message `sequence`, or of the end if there is none such yet."""
        before = sequence - 1
        nearest = bisect_right(self._entries, before, key=lambda entry: entry.messages) - 1
        position = self._entries[max(0, nearest)]
        while position.messages < before:
            frames, position = self.read(position, before - position.messages, _SCAN_SIZE)
            if not frames:
                break
        return position

    def read(self, start: Position, max_messages: int, max_bytes: int) -> tuple[bytes, Position]:
        """Return the whole frames from `start` that fit both limits, and the position after."""
        data = os.pread(self._log, max_bytes, len(_HEADER) + start.size)
        if data.startswith(_FREED):
            raise Freed(f"{self.path}: message {start.messages + 1} is no longer kept")
        count, size = span(data, 0, min(max_messages, len(data)), max_bytes)
        return data[:size], Position(start.messages + count, start.size + size)

    def read_before(self, end: Position, max_bytes: int) -> bytes:
        """Return the bytes that lead up to `end`, whole frames or not."""
        size = min(max_bytes, end.size)
        return os.pread(self._log, size, len(_HEADER) + end.size - size)

    def indexed_within(self, size: int) -> Position:
        """Return the last indexed position that has at most `size` bytes before it."""
        return self._entries[self._entries.last_within(max(0, size))]

    def oldest(self) -> Position:
        """Return the first indexed position that has not been freed, or failing that the last."""

        def is_kept(entry: Position) -> bool:
            return os.pread(self._log, len(_FREED), len(_HEADER) + entry.size) != _FREED

        last = len(self._entries) - 1
        return self._entries[bisect_left(self._entries, True, hi=last, key=is_kept)]

    def close(self) -> None:
        os.close(self._log)
        os.close(self._index)
