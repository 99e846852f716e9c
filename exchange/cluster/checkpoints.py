"""Snapshots in NATS, from which an empty core joins without running the whole session.

A core reads back nothing but its snapshot and its ledger. The journal and the other logs are
therefore only given their lengths, as sparse files; the whole ones are the front's.
"""

import asyncio
import os
from pathlib import Path

import msgspec
from msgspec import Struct
from nats.js.api import ObjectMeta, ObjectMetaOptions
from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from exchange import ledger
from exchange.cluster.records import Cursor
from exchange.cluster.stream import Stream
from exchange.jetstream import REPLICAS
from exchange.storage.journal import Journal

_NAME = "latest"
_CHUNK_SIZE = 1 << 17
_FETCH_SECONDS = 30


class Checkpoint(Struct):
    cursor: Cursor
    """At or before the snapshot."""
    folder: str
    sizes: dict[str, int]
    """Of the session's files when the snapshot was taken, by relative path."""
    contents: dict[str, bytes] = {}

    @classmethod
    def mark(cls, cursor: Cursor, folder: Path) -> "Checkpoint":
        paths = (folder / "journal", *folder.glob("streams/*.log"))
        return cls(
            cursor, folder.name, {str(p.relative_to(folder)): p.stat().st_size for p in paths}
        )

    def fill(self, data_dir: Path) -> None:
        """Call this once the snapshot has been written."""
        folder, trades = data_dir / "sessions" / self.folder, f"streams/{ledger.STREAM}.log"
        wanted = {"snapshot": -1, "journal": Journal.FIRST_OFFSET, trades: self.sizes[trades]}
        for name, size in wanted.items():
            with (folder / name).open("rb") as file:
                self.contents[name] = file.read(size)

    def unpack(self, data_dir: Path) -> None:
        folder = data_dir / "sessions" / self.folder
        (folder / "streams").mkdir(parents=True)
        for name in {*self.sizes, *self.contents}:
            (folder / name).write_bytes(self.contents.get(name, b""))
        for name, size in self.sizes.items():
            os.truncate(folder / name, size)


async def _bucket(stream: Stream) -> ObjectStore:
    return await stream.jetstream.object_store(f"{stream.name}-snapshots")


async def ensure_bucket(stream: Stream) -> None:
    try:
        await _bucket(stream)
    except NotFoundError:
        await stream.jetstream.create_object_store(f"{stream.name}-snapshots", replicas=REPLICAS)


async def store(stream: Stream, checkpoint: Checkpoint) -> None:
    """Then let go of the stream's sessions but the last two."""
    options = ObjectMetaOptions(max_chunk_size=min(stream.piece_size, _CHUNK_SIZE))
    bucket, meta = await _bucket(stream), ObjectMeta(_NAME, options=options)
    await bucket.put(_NAME, msgspec.msgpack.encode(checkpoint), meta)
    if len(openings := checkpoint.cursor.openings) == 2:
        await stream.jetstream.purge_stream(stream.name, seq=openings[0])


async def fetch(stream: Stream) -> Checkpoint | None:
    try:
        async with asyncio.timeout(_FETCH_SECONDS):  # One that is replaced meanwhile never ends.
            stored = await (await _bucket(stream)).get(_NAME)
    except NotFoundError:
        return None
    return msgspec.msgpack.decode(stored.data or b"", type=Checkpoint)
