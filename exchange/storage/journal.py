"""The journal: every batch of commands, written before it runs.

The file is a format mark and then records. A record's header has its own checksum, so that a
damaged length is never mistaken for a write that a crash cut short.
"""

import os
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple
from zlib import crc32

from exchange.config.schema import Sync
from exchange.logs import StorageError, sync_data, write_all
from exchange.storage.folders import write_atomically

VERSION: Final = 1
_MAGIC: Final = b"SBJRNL"
_MARK: Final = _MAGIC + VERSION.to_bytes(2)
_FIELDS: Final = struct.Struct(">IIqiI")
_HEADER_SIZE: Final = _FIELDS.size + 4


class Batch(NamedTuple):
    epoch_ns: int
    utc_offset_seconds: int
    output_checksum: int
    """Of everything that the batches before this one sent."""
    commands: bytes

    def encode(self) -> bytes:
        commands = self.commands
        fields = _FIELDS.pack(len(commands), crc32(commands), *self[:3])
        return b"".join((fields, crc32(fields).to_bytes(4), commands))


def decode_batches(records: bytes) -> list[Batch]:
    """Take apart whole records that have come from another journal."""
    batches, at = [], 0
    while at < len(records):
        size, checksum, *stamp = _FIELDS.unpack_from(records, at)
        at += _HEADER_SIZE + size
        commands = records[at - size : at]
        if crc32(commands) != checksum:
            raise StorageError("a replicated record fails its checksum")
        batches.append(Batch(stamp[0], stamp[1], stamp[2], commands))
    return batches


class Journal:
    FIRST_OFFSET: Final = len(_MARK)

    def __init__(self, session_folder: Path, sync: Sync = "os", read_only: bool = False) -> None:
        self.path = session_folder / "journal"
        self._syncs = sync == "disk"
        self._file = os.open(self.path, os.O_RDONLY if read_only else os.O_RDWR)
        self.end = self.FIRST_OFFSET
        """Where the last batch read or written ends."""
        mark = os.pread(self._file, len(_MARK), 0)
        if mark != _MARK:
            self.close()
            if mark.startswith(_MAGIC) and len(mark) == len(_MARK):
                raise StorageError(
                    f"{self.path} has format {int.from_bytes(mark[-2:])}, and this version reads"
                    f" format {VERSION}: run the version of Strikebook that wrote it"
                )
            raise self.damage(0, "it does not begin as a journal does")

    @staticmethod
    def create(session_folder: Path, first: Batch) -> None:
        write_atomically(session_folder / "journal", _MARK + first.encode())

    @property
    def size(self) -> int:
        return os.fstat(self._file).st_size

    def read(self, offset: int) -> Iterator[Batch]:
        """Yield the batches from `offset` on, stopping before a record that was cut short."""
        self.end = offset
        with self.path.open("rb") as file:
            file.seek(offset)
            while len(header := file.read(_HEADER_SIZE)) == _HEADER_SIZE:
                if crc32(header[:-4]) != int.from_bytes(header[-4:]):
                    if not any(header) and not any(file.read()):
                        return  # A power cut can leave the file longer than its data.
                    raise self.damage(self.end, "a record's header fails its checksum")
                size, checksum, *stamp = _FIELDS.unpack_from(header)
                commands = file.read(size)
                if len(commands) < size:
                    return
                if crc32(commands) != checksum:
                    raise self.damage(self.end, "a record fails its checksum")
                self.end += _HEADER_SIZE + size
                yield Batch(stamp[0], stamp[1], stamp[2], commands)

    def cut_torn_tail(self) -> int:
        """Remove what `read` stopped before, and return its size. None of it was acknowledged."""
        torn = self.size - self.end
        if torn:
            os.ftruncate(self._file, self.end)
        return torn

    def append(self, batch: Batch) -> None:
        record = batch.encode()
        write_all(self._file, record, self.end)
        if self._syncs:
            sync_data(self._file)
        self.end += len(record)

    def copy(self, session_folder: Path, end: int) -> None:
        """Begin another folder with the records before `end`."""
        session_folder.mkdir(parents=True)
        os.truncate(shutil.copyfile(self.path, session_folder / "journal"), end)

    def sync(self) -> None:
        sync_data(self._file)

    def close(self) -> None:
        os.close(self._file)

    def damage(self, offset: int, cause: str) -> StorageError:
        return StorageError(
            f"{self.path} is damaged at byte {offset}: {cause}. Restore it from a copy, save"
            " what comes before with `strikebook journal replay --to RECORD --into DIR`, or move"
            f" {self.path.parent} away to start without that session"
        )
