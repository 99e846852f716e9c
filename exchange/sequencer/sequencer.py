"""One session's journal, core and stream logs, kept in step."""

import time
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import msgspec
import structlog

from exchange import ledger
from exchange.commands import Command, Kind, OpenSession
from exchange.config.listing import EASTERN
from exchange.config.schema import Sync
from exchange.core import state
from exchange.core.machine import Core, Output
from exchange.logs import LogWriter, Position, StorageError
from exchange.ports.outbox import SEQUENCED
from exchange.sequencer.replay import Runner, other_output, read_opening
from exchange.storage.clearing import write_matched_trades
from exchange.storage.journal import Batch, Journal
from exchange.storage.ledger import LedgerFile
from exchange.storage.snapshot import Snapshot, read_snapshot, write_snapshot
from protocols.feeds import STREAMS

log = structlog.get_logger()

Clock = Callable[[], int]


@lru_cache(maxsize=1)
def _utc_offset_seconds(epoch_hour: int) -> int:
    offset = datetime.fromtimestamp(epoch_hour * 3600, EASTERN).utcoffset()
    assert offset is not None
    return int(offset.total_seconds())


def _stamp(batch: bytes, epoch_ns: int, output_checksum: int) -> Batch:
    return Batch(
        epoch_ns, _utc_offset_seconds(epoch_ns // 3_600_000_000_000), output_checksum, batch
    )


class Diverged(StorageError):
    """Another core's records give other output here than they gave there."""


class Sequencer:
    @classmethod
    def create(
        cls, folder: Path, opening: OpenSession, sync: Sync = "os", clock: Clock = time.time_ns
    ) -> "Sequencer":
        """Begin a session in an empty folder."""
        first = Command(Kind.OPEN_SESSION, payload=msgspec.msgpack.encode(opening))
        Journal.create(folder, _stamp(first.encode(), clock(), 0))
        return cls(folder, sync, clock)

    def __init__(self, folder: Path, sync: Sync = "os", clock: Clock = time.time_ns) -> None:
        """Recover a session: its snapshot, then the rest of its journal."""
        self.folder = folder
        self.journal = Journal(folder, sync)
        self._clock = clock
        self._logs: dict[str, LogWriter] = {}
        try:
            self._recover()
        except BaseException:
            self.close()
            raise

    def _recover(self) -> None:
        snapshot = self._usable_snapshot()
        if snapshot is None:
            self._runner = Runner(Core(read_opening(self.journal)))
            offset, positions = Journal.FIRST_OFFSET, {}
        else:
            self._runner = Runner(state.restore(snapshot.state), snapshot.output_checksum)
            offset, positions = snapshot.journal_offset, snapshot.streams
        self.core, self.snapshot_offset = self._runner.core, offset
        for stream in (*self.core.venue.ports, *STREAMS, ledger.STREAM):
            self._logs[stream] = LogWriter(self.folder, stream, positions.get(stream, Position()))
        self.port_logs = [self._logs[name] for name in self.core.venue.ports]
        self.feed_logs = [self._logs[stream] for stream in STREAMS]
        self._ledger = LedgerFile(self._logs[ledger.STREAM])
        self.core.venue.ledger.trades().archive = self._ledger
        if snapshot is not None and ledger.STREAM not in positions:
            self._rebuild_ledger(offset)
        self._is_cleared = False
        self._replay(offset)
        if torn := self.journal.cut_torn_tail():
            log.warning("cut an unfinished record off the journal", bytes=torn)
        for stream_log in self._logs.values():
            stream_log.trim()
        self.is_sealed = False
        """Whether the journal has the checksum of the last output. An empty batch adds it."""

    def _usable_snapshot(self) -> Snapshot | None:
        for draft in self.folder.glob("*.draft"):
            draft.unlink()
        snapshot = read_snapshot(self.folder)
        if snapshot is None:
            return None
        if snapshot.journal_offset > self.journal.size:
            raise self.journal.damage(self.journal.size, "it ends before its snapshot")
        if all(LogWriter.holds(self.folder, *stream) for stream in snapshot.streams.items()):
            return snapshot
        log.warning("a stream log is short or missing, so the whole journal is replayed")
        return None

    def _rebuild_ledger(self, end: int) -> None:
        """A snapshot need not have a ledger behind it. The journal has the trades."""
        runner = Runner(Core(read_opening(self.journal)))
        runner.core.venue.ledger.trades().archive = self._ledger
        try:
            for batch in runner.unrun(self.journal, Journal.FIRST_OFFSET):
                self._ledger.commit()
                if self.journal.end > end:
                    break
                runner.run(batch)
        except StorageError as error:
            log.warning("the ledger lacks some of this session's trades", why=str(error))
        else:
            self._ledger.commit()

    def _replay(self, offset: int) -> None:
        """A batch's output is logged only once the next record has vouched for it.

        None follows the last, so that must agree with as much of it as the logs have.
        """
        started = time.perf_counter()
        unchecked: Output | None = None
        for batch in self._runner.unrun(self.journal, offset):
            if unchecked is not None:
                self._log(unchecked)
            unchecked = self._runner.run(batch)
        if unchecked is not None:
            if self._contradicts_logs(unchecked):
                raise other_output(self.journal, self.journal.end)
            self._log(unchecked)
        self.replay_seconds = time.perf_counter() - started
        """About how long a recovery would spend on what follows the snapshot."""

    def _contradicts_logs(self, output: Output) -> bool:
        for_ports: list[list[bytes]] = [[] for _ in self.port_logs]
        for event in output.events:
            if event.kind == SEQUENCED:
                for_ports[event.target].append(event.payload)
        due = (*map(b"".join, for_ports), *output.feeds)
        return any(map(LogWriter.contradicts, (*self.port_logs, *self.feed_logs), due))

    def submit(self, batch: bytes) -> Output:
        """Journal whole commands, run them and log the result, which may then be released."""
        stamped = _stamp(batch, self._clock(), self._runner.checksum)
        self.journal.append(stamped)
        started = time.perf_counter()
        output = self._runner.run(stamped)
        self._log(output)
        self.replay_seconds += time.perf_counter() - started
        self.is_sealed = self._runner.checksum == stamped.output_checksum
        if self.core.venue.has_ended:
            self._clear()
        return output

    @property
    def checksum(self) -> int:
        """Of all that the session has sent."""
        return self._runner.checksum

    def follow(self, batch: Batch, checksum_after: int | None) -> Output:
        """Run a batch that another core has run. Nothing is written unless the two agree."""
        started = time.perf_counter()
        agrees = batch.output_checksum == self.checksum
        output = self._runner.run(batch)
        if not agrees or checksum_after not in (None, self.checksum):
            raise Diverged(
                f"{self.journal.path}: the output at byte {self.journal.end} differs from the"
                " leader's. Run one version of Strikebook on every host"
            )
        self.journal.append(batch)
        self._log(output)
        self.replay_seconds += time.perf_counter() - started
        if self.core.venue.has_ended:
            self._clear()
        return output

    def _clear(self) -> None:
        if not self._is_cleared:
            venue = self.core.venue
            write_matched_trades(self.folder, venue.opening.listing, venue.ledger.trades())
            self._is_cleared = True

    def _log(self, output: Output) -> None:
        for event in output.events:
            if event.kind == SEQUENCED:
                self.port_logs[event.target].append(event.payload)
        for feed_log, blocks in zip(self.feed_logs, output.feeds, strict=True):
            if blocks:
                feed_log.append(blocks)
        self._ledger.commit()

    def write_snapshot(self) -> None:
        """What the snapshot stands on reaches the disk before it does."""
        self.journal.sync()
        for stream_log in self._logs.values():
            stream_log.sync()
        positions = {stream: stream_log.position for stream, stream_log in self._logs.items()}
        checksum, captured = self._runner.checksum, state.capture(self.core)
        write_snapshot(self.folder, Snapshot(self.journal.end, checksum, positions, captured))

    def close(self) -> None:
        self.journal.close()
        for stream_log in self._logs.values():
            stream_log.close()
