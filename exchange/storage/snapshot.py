"""The snapshot file: the core's state at one point of the journal."""

from pathlib import Path
from typing import Final, TypeVar
from zlib import crc32

import msgspec

from exchange.core.state import CoreState
from exchange.logs import Position, StorageError
from exchange.storage.folders import write_atomically

VERSION: Final = 1
_MAGIC: Final = b"SBSNAP"


class _Place(msgspec.Struct):
    journal_offset: int


_Form = TypeVar("_Form", bound=_Place)


class Snapshot(_Place):
    output_checksum: int
    streams: dict[str, Position]
    state: CoreState


def write_snapshot(session_folder: Path, snapshot: Snapshot) -> None:
    body = msgspec.msgpack.encode(snapshot)
    header = _MAGIC + VERSION.to_bytes(2) + crc32(body).to_bytes(4)
    write_atomically(session_folder / "snapshot", header + body)


def read_snapshot(session_folder: Path) -> Snapshot | None:
    """Return None if there is none or it is damaged: the journal alone is enough."""
    return _read(session_folder, Snapshot)


def covers_journal(session_folder: Path) -> bool:
    """Whether it leaves nothing to replay, as after a clean stop."""
    place = _read(session_folder, _Place)
    return place is not None and place.journal_offset == (session_folder / "journal").stat().st_size


def _read(session_folder: Path, form: type[_Form]) -> _Form | None:
    path = session_folder / "snapshot"
    data = path.read_bytes() if path.exists() else b""
    body = memoryview(data)[12:]
    if not (data.startswith(_MAGIC) and body and crc32(body) == int.from_bytes(data[8:12])):
        return None
    if (version := int.from_bytes(data[6:8])) != VERSION:
        raise StorageError(
            f"{path} has format {version}, and this version reads format {VERSION}: run the"
            " version of Strikebook that wrote it"
        )
    try:
        return msgspec.msgpack.decode(body, type=form)
    except msgspec.ValidationError as error:
        raise StorageError(
            f"{path} holds what this version does not know ({error}): run the version of"
            " Strikebook that wrote it"
        ) from None
