"""The checkpoint file: a feed's snapshot, stored so that the log before it is not needed."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Final
from zlib import crc32

from exchange.logs import LogReader, Position, sync_data

VERSION: Final = 1
SEAL_SIZE: Final = 1024

_MAGIC: Final = b"SBFEED"
_HEADER: Final = struct.Struct(">6sHI")
"""Magic, version, checksum of the rest."""
_PLACE: Final = struct.Struct(">QQI")
"""Position and seal. Each part follows, behind its size."""
_PART_SIZE: Final = struct.Struct(">I")


class UnusableCheckpoint(Exception):
    """The message says what the file is: "missing", "damaged" and so on."""


@dataclass(frozen=True)
class Snapshot:
    """An image at one position of its log."""

    position: Position
    seal: int
    parts: list[bytes]
    """Runs of frames, each small enough to handle in one turn of the loop."""

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))


def seal_at(reader: LogReader, position: Position) -> int:
    """Return a checksum of the last messages before `position`.

    They carry their times, so it differs if the log has been cut back and has gone on otherwise.
    """
    return crc32(reader.read_before(position, SEAL_SIZE))


def checkpoint_path(log: Path) -> Path:
    return log.with_suffix(".checkpoint")


def write_checkpoint(log: Path, snapshot: Snapshot) -> None:
    """Return once it is on the disk, behind the log that it stands on. It is whole or not there."""
    path = checkpoint_path(log)
    pieces = [_PLACE.pack(*snapshot.position, snapshot.seal)]
    for part in snapshot.parts:
        pieces += _PART_SIZE.pack(len(part)), part
    checksum = 0
    for piece in pieces:
        checksum = crc32(piece, checksum)
    _sync(log)
    draft = path.with_name(f"{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.writelines([_HEADER.pack(_MAGIC, VERSION, checksum), *pieces])
            file.flush()
            sync_data(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync(path.parent)


def read_checkpoint(log: Path) -> Snapshot:
    try:
        data = checkpoint_path(log).read_bytes()
    except FileNotFoundError:
        raise UnusableCheckpoint("missing") from None
    except OSError as error:
        raise UnusableCheckpoint(f"unreadable ({error.strerror})") from None
    at = _HEADER.size + _PLACE.size
    if len(data) < at:
        raise UnusableCheckpoint("damaged")
    magic, version, checksum = _HEADER.unpack_from(data)
    if magic != _MAGIC or checksum != crc32(memoryview(data)[_HEADER.size :]):
        raise UnusableCheckpoint("damaged")
    if version != VERSION:
        raise UnusableCheckpoint(f"in format {version}, and this version reads format {VERSION}")
    messages, size, seal = _PLACE.unpack_from(data, _HEADER.size)
    parts = []
    while at < len(data):
        start = at + _PART_SIZE.size
        at = start + _PART_SIZE.unpack_from(data, at)[0]
        parts.append(data[start:at])
    return Snapshot(Position(messages, size), seal, parts)


def _sync(path: Path) -> None:
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    finally:
        os.close(file)
