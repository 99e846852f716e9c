"""A feed's image, following its log from the last checkpoint a slice at a time."""

import asyncio
from concurrent.futures import Executor
from typing import Final
from weakref import WeakValueDictionary

import structlog
from prometheus_client import Gauge

from exchange.logs import Freed, Position
from gateways.recovery.checkpoint import (
    Snapshot,
    UnusableCheckpoint,
    checkpoint_path,
    read_checkpoint,
    seal_at,
)
from gateways.recovery.history import FeedHistory
from protocols.feeds.images import Image, new_image
from protocols.feeds.spread_images import SpreadImage
from protocols.frames import bodies, framed

MAX_SNAPSHOTS: Final = 4
"""With this many different snapshots being read, whoever comes next shares the newest."""

log = structlog.get_logger()
_LOST = Gauge("strikebook_feed_image_lost", "Whether a feed's snapshots are refused", ["stream"])


class ImageLost(Exception):
    """The present state cannot be worked out from what is stored."""


class Follower:
    def __init__(self, history: FeedHistory, disk: Executor) -> None:
        self.position = Position()
        self.checkpointed = Position()
        """Where the image would start from after a restart."""
        self.is_lost = False
        self._history = history
        self._disk = disk
        self._image: Image | SpreadImage | None = None
        self._seal = 0
        self._turn = asyncio.Lock()
        self._newest: Snapshot | None = None
        self._in_use: WeakValueDictionary[Position, Snapshot] = WeakValueDictionary()
        _LOST.labels(history.stream).set(False)

    async def advance(self, size: int) -> None:
        """Apply the log as far as `size` bytes, or a little further."""
        async with self._turn:
            await self._advance(size)

    async def snapshot(self, *, may_be_old: bool = False) -> Snapshot:
        """Return a snapshot of the log as it is now. All who wait together get the same one."""
        size = self._history.reader.size
        async with self._turn:
            image, newest = await self._advance(size), self._newest
            if newest is not None and (
                newest.position.size >= size or (may_be_old and len(self._in_use) >= MAX_SNAPSHOTS)
            ):
                return newest
            parts = []
            for messages in image.snapshot_in_parts():
                parts.append(framed(messages))
                await asyncio.sleep(0)
            self._newest = self._in_use[self.position] = Snapshot(self.position, self._seal, parts)
            return self._newest

    async def _advance(self, size: int) -> Image | SpreadImage:
        if self.is_lost:
            raise ImageLost
        reader = self._history.reader
        while True:
            if self._image is None or seal_at(reader, self.position) != self._seal:
                self._image = await self._restore()
                continue
            if self.position.size >= size:
                return self._image
            try:
                messages, end = self._history.read(self.position)
                self._image.apply(messages)
            except (Freed, LookupError, ValueError):
                raise self._lose(f"the log is damaged after byte {self.position.size}") from None
            if not messages:
                return self._image
            self.position, self._seal = end, seal_at(reader, end)
            await asyncio.sleep(0)

    async def _restore(self) -> Image | SpreadImage:
        """Start from the checkpoint or, if that is no good, from the first message."""
        history, reader = self._history, self._history.reader
        self._image = self._newest = None
        try:
            start = await asyncio.wrap_future(self._disk.submit(read_checkpoint, reader.path))
            if seal_at(reader, start.position) != start.seal:
                raise UnusableCheckpoint("of other messages than the log now holds")
        except UnusableCheckpoint as error:
            why = f"{checkpoint_path(reader.path)} is {error}"
            history.oldest = reader.oldest()
            if history.oldest.size:
                raise self._lose(f"{why}, and the log's oldest messages have gone") from None
            if checkpoint_path(reader.path).exists():
                log.warning("reading the whole log", stream=history.stream, why=why)
            start = Snapshot(Position(), seal_at(reader, Position()), [])
        image = new_image(history.stream)
        for part in start.parts:
            image.apply(bodies(part)[0])
            await asyncio.sleep(0)
        image.next_sequence = start.position.messages + 1
        self.position = self.checkpointed = start.position
        self._seal = start.seal
        return image

    def _lose(self, why: str) -> ImageLost:
        self.is_lost, self._image, self._newest = True, None, None
        _LOST.labels(self._history.stream).set(True)
        log.error(
            "snapshots are refused",
            stream=self._history.stream,
            why=why,
            way_out=f"stop the venue, delete {self._history.reader.path} and start it again,"
            " which makes the log anew from the journal",
        )
        return ImageLost()
