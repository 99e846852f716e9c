"""Snapshots in NATS, from which an empty core joins without running the whole session.

A core reads back nothing but its snapshot and its ledger. The journal and the other logs are
therefore only given their lengths, as sparse files; the whole ones are the front's.
"""

import asyncio
import io
import os
from pathlib import Path

import msgspec
import structlog
from msgspec import Struct
from nats.js.api import ObjectMeta, ObjectMetaOptions
from nats.js.errors import DigestMismatchError, NotFoundError
from nats.js.object_store import ObjectStore

from exchange import ledger
from exchange.cluster.records import Cursor
from exchange.cluster.stream import Stream
from exchange.jetstream import REPLICAS
from exchange.sequencer.sequencer import Sequencer
from exchange.storage.journal import Journal

_NAME = "latest"
_CHUNK_SIZE = 1 << 17
FETCH_SECONDS = 30.0
_WATCH_SECONDS = 0.25

log = structlog.get_logger()


class Checkpoint(Struct):
    cursor: Cursor
    """At or before the snapshot."""
    folder: str
    sizes: dict[str, int]
    """Of the session's files when the snapshot was taken, by relative path."""
    contents: dict[str, bytes] = {}
    session: str = ""

    @classmethod
    def mark(cls, cursor: Cursor, sequencer: Sequencer) -> "Checkpoint":
        folder = sequencer.folder
        paths = (folder / "journal", *folder.glob("streams/*.log"))
        sizes = {str(path.relative_to(folder)): path.stat().st_size for path in paths}
        return cls(cursor, folder.name, sizes, session=sequencer.core.venue.opening.session)

    def is_reached_by(self, sequencer: Sequencer) -> bool:
        """Whether it has run all that the stream holds before the cursor."""
        is_same = sequencer.core.venue.opening.session == self.session
        return is_same and sequencer.journal.end >= self.sizes["journal"]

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


async def fetch(stream: Stream, seconds: float = FETCH_SECONDS) -> Checkpoint | None:
    """One that cannot be read is done without, since the stream holds its whole session."""
    patience = asyncio.timeout(seconds)  # Reading one whose chunks are gone never ends.
    try:
        async with patience:
            bucket = await _bucket(stream)
            while (stored := await _read_unless_replaced(bucket)) is None:
                pass
    except NotFoundError:
        return None
    except (DigestMismatchError, TimeoutError) as error:
        if isinstance(error, TimeoutError) and not patience.expired():
            raise
        log.warning("the snapshot in NATS cannot be read, so the whole stream is")
        return None
    return msgspec.msgpack.decode(stored, type=Checkpoint)


async def _read_unless_replaced(bucket: ObjectStore) -> bytes | None:
    """A newer one takes the chunks away from under a reader, which is not told."""
    version, content = (await bucket.get_info(_NAME)).nuid, io.BytesIO()
    reading = asyncio.create_task(bucket.get(_NAME, content))
    try:
        while not (await asyncio.wait([reading], timeout=_WATCH_SECONDS))[0]:
            if (await bucket.get_info(_NAME)).nuid != version:
                return None
        reading.result()
        return content.getvalue()
    finally:
        reading.cancel()
