"""One term of a leading core: it orders the front's commands, runs them and publishes the records.

It runs ahead of what the stream has committed, and tells nobody anything. So a term can end at any
moment, and all that is lost with it is this core's own copy.
"""

import asyncio
import time
from collections import deque
from datetime import date

import msgspec
import structlog
from nats.aio.msg import Msg

from exchange.cluster import checkpoints, records
from exchange.cluster.checkpoints import Checkpoint
from exchange.cluster.copy import Copy
from exchange.cluster.outbox import Outbox
from exchange.cluster.records import Chain, Entry, Kind, Part, Ticket
from exchange.cluster.stream import Stream
from exchange.commands import Command, Gateway
from exchange.commands import Kind as CommandKind
from exchange.config.schema import Config
from exchange.jetstream import TROUBLE, in_words
from exchange.sequencer import sessions
from exchange.sequencer.sequencer import Sequencer
from exchange.server.alarm import Alarm
from exchange.storage.folders import ordinal, sessions_in

BEAT_SECONDS = 0.2
_RESEND_TICKS = 6

log = structlog.get_logger()


class Deposed(Exception):
    """The term is over. The message says why."""


class Leader:
    def __init__(self, name: str, config: Config, stream: Stream, chain: Chain, copy: Copy) -> None:
        self._loop = asyncio.get_running_loop()
        self.end: asyncio.Future[Exception] = self._loop.create_future()
        """Holds what has ended the term."""
        self._name, self._config, self._stream = name, config, stream
        self._chain, self._copy, self._epoch = chain, copy, chain.epoch
        self._ticket = self._heard = chain.cursor.ticket
        self._pieces: list[bytes] = []
        self._waiting: list[bytes] = []
        self._number = 0
        self._uncommitted: deque[bytes] = deque()
        self._waited_ticks = 0
        self._sent_at = 0.0
        held = copy.sequencer
        self._shipped = (held.folder, held.journal.end) if held else None
        self.replies = stream.client.new_inbox()
        self._outbox = Outbox(stream.client, stream.subject(self._epoch), self.replies)
        self._alarm = Alarm(lambda: self._take(b""))
        self._marked: tuple[Checkpoint, int] | None = None
        self._storing: asyncio.Task[None] | None = None

    @property
    def _sequencer(self) -> Sequencer:
        assert self._copy.sequencer is not None
        return self._copy.sequencer

    def begin(self, today: date) -> None:
        """Do as a core does that has been restarted."""
        copy, held = self._copy, self._copy.sequencer
        copy.snapshotter.abandon()
        copy.sequencer = None  # One that fails, or is succeeded, is closed for us.
        if held is None:
            copy.sequencer = sessions.start_session(copy.data_dir, self._config, today)
        else:
            copy.sequencer = sessions.resume_session(copy.data_dir, self._config, held, today)
        # Market makers could not reach their quotes while nobody led.
        self._waiting.append(Command(CommandKind.GATEWAY_LOST, Gateway.SQF).encode())
        self._run_batch()

    async def hear_parcel(self, message: Msg) -> None:
        """Take only the next piece. The front sends again whatever it does not see run."""
        if not self._number:  # The term has not begun.
            return
        kind, front, number = records.HEADER.unpack_from(message.data)
        if front != self._heard.front and number == 1:
            self._pieces.clear()
        elif (front, number - 1) != self._heard:
            return
        self._heard = Ticket(front, number)
        self._pieces.append(message.data[records.HEADER.size :])
        if kind == Kind.LAST:
            self._ticket = self._heard
            self._take(b"".join(self._pieces))
            self._pieces.clear()

    async def hear_reply(self, message: Msg) -> None:
        """An empty one means that nobody listens, as while NATS elects. That may pass."""
        if b'"error"' in message.data:
            why = msgspec.json.decode(message.data)["error"].get("description")
            self.finish(Deposed(f"the stream refused a record: {why}"))

    def tick(self, now: float) -> None:
        self._resend_if_stuck()
        sequencer, snapshotter = self._sequencer, self._copy.snapshotter
        venue = sequencer.core.venue
        is_late = not venue.is_manual and venue.clock.next_due_ns < time.time_ns()
        if is_late or not sequencer.is_sealed or sessions.is_next_session_due(sequencer):
            self._take(b"")
        elif now - self._sent_at >= BEAT_SECONDS:
            self._send(Kind.BEAT)
        if self._marked and not snapshotter.is_writing and self._chain.number >= self._marked[1]:
            if snapshotter.has_succeeded:
                self._storing = asyncio.create_task(self._store(self._marked[0]))
            self._marked = None
        elif self._storing is None or self._storing.done():
            before = sequencer.snapshot_offset
            if self._marked is None or snapshotter.is_writing:
                snapshotter.tick(sequencer, now)
            if sequencer.snapshot_offset != before:
                self._marked = Checkpoint.mark(self._chain.cursor, sequencer), self._number

    async def resign(self) -> None:
        """Leave a snapshot with nothing after it, and spare a standby the wait for the lease."""
        self.finish(Deposed("it is stopping"))
        self._copy.snapshotter.abandon()
        await self._until_committed()
        if self._chain.epoch != self._epoch:
            return  # It may have run what will never count.
        if self._storing is not None:
            await self._storing
        self._send(Kind.RESIGN)
        await self._until_committed()
        self._sequencer.write_snapshot()
        await self._store(Checkpoint.mark(self._chain.cursor, self._sequencer))

    def finish(self, cause: Exception) -> None:
        if not self.end.done():
            self.end.set_result(cause)

    def close(self) -> None:
        self.finish(Deposed("it is stopping"))
        self._outbox.close()
        if self._storing is not None:
            self._storing.cancel()

    async def _until_committed(self) -> None:
        """Or until another term has begun."""
        async with asyncio.timeout(self._config.venue.lease_seconds):
            while self._chain.epoch == self._epoch and self._chain.number < self._number:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    def _resend_if_stuck(self) -> None:
        """Nothing counts after a lost message, and a message that is stored twice counts once."""
        while len(self._uncommitted) > self._number - self._chain.number:
            self._uncommitted.popleft()
            self._waited_ticks = 0
        self._waited_ticks += bool(self._uncommitted) and self._outbox.is_empty
        if self._waited_ticks >= _RESEND_TICKS:
            self._waited_ticks = 0
            for message in self._uncommitted:
                self._outbox.send(message)

    async def _store(self, checkpoint: Checkpoint) -> None:
        try:
            checkpoint.fill(self._copy.data_dir)
            await checkpoints.store(self._stream, checkpoint)
        except TROUBLE as error:
            log.warning("cannot keep a snapshot in NATS", why=in_words(error))

    def _take(self, whole_commands: bytes) -> None:
        if not self._waiting:
            self._loop.call_soon(self._run_batch)
        self._waiting.append(whole_commands)

    def _run_batch(self) -> None:
        if self.end.done():
            return
        batch, copy = b"".join(self._waiting), self._copy
        self._waiting.clear()
        try:
            self._sequencer.submit(batch)
            while sessions.is_next_session_due(previous := self._sequencer):
                copy.snapshotter.abandon()
                copy.sequencer = self._marked = None
                copy.sequencer = sessions.roll_over(copy.data_dir, self._config, previous)
            self._ship()
        except Exception as error:
            self.finish(error)
            return
        if not (venue := self._sequencer.core.venue).is_manual:
            self._alarm.set(venue.clock.next_due_ns)

    def _ship(self) -> None:
        """Publish whatever the journals have gained, as one entry."""
        sequencer, (last, offset) = self._sequencer, self._shipped or (None, 0)
        folders = [sequencer.folder]
        if has_rolled := last != sequencer.folder:
            first = ordinal(last) if last else 0
            folders = [each for each in sessions_in(self._copy.data_dir) if ordinal(each) >= first]
        parts = []
        for folder in folders:
            with (folder / "journal").open("rb") as file:
                parts.append(Part(folder.name, file.seek(offset * (folder == last)), file.read()))
        self._shipped = sequencer.folder, sequencer.journal.end
        entry = Entry(parts, sequencer.checksum, self._ticket, self._name)
        for kind, piece in records.pieces(msgspec.msgpack.encode(entry), self._stream.piece_size):
            self._send(kind, piece)
        if has_rolled:
            sessions.delete_old_sessions(self._copy.data_dir, 1)

    def _send(self, kind: Kind, payload: bytes = b"") -> None:
        self._number += 1
        self._sent_at = time.monotonic()
        self._uncommitted.append(records.encode(kind, self._epoch, self._number, payload))
        self._outbox.send(self._uncommitted[-1])
