"""A replicated core. It follows the stream, and leads it once the lease has run out.

Its folder is only a working copy. Each life begins from what NATS holds, since a leader may have
run what the stream never took.
"""

import asyncio
import os
import secrets
import shutil
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from datetime import date
from pathlib import Path

import structlog
from msgspec.structs import replace
from nats.aio.subscription import Subscription
from nats.js.errors import BadRequestError
from prometheus_client import Gauge

from exchange.cluster import checkpoints
from exchange.cluster.copy import Copy
from exchange.cluster.leader import Deposed, Leader
from exchange.cluster.records import Chain, Claim, Cursor, Entry, Kind
from exchange.cluster.stream import Stream
from exchange.config.schema import Config
from exchange.core.memory import avoid_full_collections
from exchange.jetstream import TROUBLE, connected, in_words, patiently
from exchange.sequencer.sequencer import Diverged
from exchange.storage.folders import hold_lock

TICK_SECONDS = 0.05
_ELECTION_TICKS = round(10 / TICK_SECONDS)
"""NATS may take this long to replace a node. A leader that nobody has deposed waits it out."""
_GRACE_TICKS = round(0.8 / TICK_SECONDS)
"""Enough for a leader to send its records again, once NATS is back."""

log = structlog.get_logger()
_LEADING = Gauge("strikebook_replica_leading", "Whether this core holds the lease")
_DIVERGED = Gauge("strikebook_replica_diverged", "Whether its output differed from the leader's")


class Life:
    """A core from its joining until the end of the one term that it may lead."""

    def __init__(
        self, name: str, config: Config, today: date, stream: Stream, copy: Copy, cursor: Cursor
    ) -> None:
        self.leader: Leader | None = None
        self._config, self._today, self._stream, self._copy = config, today, stream, copy
        self._claim = Claim(name, secrets.token_hex(8))
        self._chain = Chain(cursor)
        self._lease_ticks = round(config.venue.lease_seconds / TICK_SECONDS)
        self._silent_ticks = 0
        """Counting ticks, not time, keeps a stall of our own from being blamed on the leader."""
        self._is_caught_up = False
        self._is_vacant = not cursor.sequence
        self._has_won = False
        self._doubts_nats = False

    async def run(self, stop: asyncio.Event) -> None:
        reading = asyncio.create_task(self._read())
        try:
            while not stop.is_set():
                await asyncio.wait([reading], timeout=TICK_SECONDS)
                if reading.done():
                    reading.result()
                self._silent_ticks += 1
                if self._has_won:
                    await self._lead(reading, stop)
                elif self._may_claim and not stop.is_set():
                    await self._try_to_claim()
        finally:
            reading.cancel()
            await asyncio.wait([reading])

    @property
    def _allowed_ticks(self) -> int:
        return self._lease_ticks * self._chain.leases

    @property
    def _may_claim(self) -> bool:
        return self._is_caught_up and (self._is_vacant or self._silent_ticks > self._allowed_ticks)

    async def _try_to_claim(self) -> None:
        """Whether it has won, only the stream can say. Nobody is deposed for NATS's silence."""
        if not self._doubts_nats:
            try:
                with suppress(BadRequestError):  # There is more to read.
                    await self._stream.claim(self._claim, self._chain.sequence)
            except TROUBLE:
                self._doubts_nats = True
        elif await self._stream.has_quorum():
            self._doubts_nats = False
            self._silent_ticks = min(self._silent_ticks, self._allowed_ticks - _GRACE_TICKS)

    async def _read(self) -> None:
        async with aclosing(self._stream.read(self._chain.sequence)) as messages:
            async for message in messages:
                if message is None:
                    self._is_caught_up = True
                elif (found := self._chain.take(*message)) is not None:
                    self._silent_ticks, self._is_vacant = 0, found is Kind.RESIGN
                    self._doubts_nats = False
                    self._note(found)

    def _note(self, found: Claim | Entry | Kind) -> None:
        if isinstance(found, Claim):
            if self._has_won:
                deposed = Deposed(f"{found.name} has taken the lease")
                if self.leader is not None:
                    self.leader.finish(deposed)
                raise deposed
            self._has_won = found == self._claim
        elif isinstance(found, Entry) and not self._has_won:
            for _ in self._copy.apply(found):
                pass

    async def _lead(self, reading: asyncio.Task[None], stop: asyncio.Event) -> None:
        stream, name, epoch = self._stream, self._claim.name, self._chain.epoch
        async with AsyncExitStack() as stack:
            leader = Leader(name, self._config, stream, self._chain, self._copy)
            self.leader = leader
            stack.callback(leader.close)
            try:
                async with asyncio.timeout(_ELECTION_TICKS * TICK_SECONDS):
                    await patiently("open a term", lambda: stream.fence(epoch))
                replies = await stream.client.subscribe(leader.replies, cb=leader.hear_reply)
                stack.push_async_callback(_unsubscribe, replies)
                parcels = await stream.client.subscribe(
                    stream.commands_subject, cb=leader.hear_parcel
                )
                stack.push_async_callback(_unsubscribe, parcels)
            except TROUBLE as error:
                raise Deposed(f"it cannot begin its term: {in_words(error)}") from None
            if reading.done():
                reading.result()
            leader.begin(self._today)
            log.info("leading", epoch=epoch)
            _LEADING.set(1)
            stack.callback(_LEADING.set, 0)
            self._silent_ticks = 0
            while not stop.is_set():
                await asyncio.sleep(TICK_SECONDS)
                if leader.end.done():
                    raise leader.end.result()
                if reading.done():
                    reading.result()
                self._silent_ticks += 1
                if self._silent_ticks > self._lease_ticks + _ELECTION_TICKS:
                    raise Deposed("the stream has stopped committing its records")
                leader.tick(time.monotonic())
            with suppress(*TROUBLE):
                await leader.resign()


async def _unsubscribe(subscription: Subscription) -> None:
    with suppress(*TROUBLE):
        await subscription.unsubscribe()


class Replica:
    def __init__(self, name: str, config: Config, folder: Path, today: date, lock: int) -> None:
        self.stop = asyncio.Event()
        self.life: Life | None = None
        self.copy: Copy | None = None
        self.has_diverged = False
        self._name, self._folder, self._today, self._lock = name, folder, today, lock
        # A leader deletes a session only once it has published it.
        self._config = replace(config, venue=replace(config.venue, sync="os", keep_sessions=None))

    async def run(self) -> None:
        async with connected(self._config.venue.journal) as client:
            stream = Stream(client, self._config.venue.journal_name)
            await stream.ensure()
            await patiently("keep snapshots", lambda: checkpoints.ensure_bucket(stream))
            while not self.stop.is_set():
                try:
                    await self._live(stream)
                except Deposed as cause:
                    log.warning("no longer leading", why=str(cause))
                except Diverged as error:
                    log.error("this core will not lead", why=str(error))
                    self.has_diverged = True
                    _DIVERGED.set(1)
                    await self.stop.wait()

    async def _live(self, stream: Stream) -> None:
        self.life = self.copy = None
        checkpoint = await patiently("give its snapshot", lambda: checkpoints.fetch(stream))
        with suppress(FileNotFoundError):
            shutil.rmtree(self._folder / "sessions")
        if checkpoint is not None:
            checkpoint.unpack(self._folder)
        cursor = checkpoint.cursor if checkpoint else Cursor()
        log.info("following", from_snapshot=checkpoint is not None, sequence=cursor.sequence)
        settings = replace(self._config.venue, keep_sessions=1)
        self.copy = Copy(self._folder, settings, self._lock, is_whole=False)
        try:
            self.life = Life(self._name, self._config, self._today, stream, self.copy, cursor)
            await self.life.run(self.stop)
        finally:
            self.copy.close()


@asynccontextmanager
async def serve_replica(
    name: str, config: Config, folder: Path, today: date
) -> AsyncIterator[asyncio.Future[None]]:
    """Follow or lead. The future that this yields fails if the core cannot go on."""
    lock = hold_lock(folder, "replica")
    replica = Replica(name, config, folder, today, lock)
    running = asyncio.create_task(replica.run())
    avoid_full_collections()
    try:
        yield running
    finally:
        replica.stop.set()
        if replica.life is None:
            running.cancel()
        await asyncio.wait([running])
        os.close(lock)
