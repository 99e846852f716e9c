"""A data directory that is kept equal to the leader's, by running the leader's records."""

import os
from collections.abc import Iterator
from pathlib import Path

from exchange.cluster.records import Entry, Part
from exchange.config.schema import Venue
from exchange.core.machine import Output
from exchange.core.memory import let_go
from exchange.logs import StorageError
from exchange.sequencer.sequencer import Diverged, Sequencer
from exchange.sequencer.sessions import delete_old_sessions
from exchange.server.snapshots import Snapshotter
from exchange.storage.folders import latest_session, ordinal, write_atomically
from exchange.storage.journal import decode_batches


class Copy:
    def __init__(self, data_dir: Path, settings: Venue, lock: int, is_whole: bool) -> None:
        """One that is not whole may have begun from a checkpoint, and have holes before that."""
        self.data_dir = data_dir
        self.snapshotter = Snapshotter(settings.snapshot_seconds, lock)
        self._settings = settings
        self._is_whole = is_whole
        folder = latest_session(data_dir)
        self.sequencer = None if folder is None else Sequencer(folder, settings.sync)

    def apply(self, entry: Entry) -> Iterator[Output | None]:
        """Yield each new batch's output once it is logged, and None as a session begins."""
        for part in entry.parts:
            folder, held = self.data_dir / "sessions" / part.folder, self.sequencer
            is_ahead = held is None or ordinal(folder) > ordinal(held.folder)
            if is_ahead and not part.offset:
                begun = self._begin(folder, part.data)
                if part is entry.parts[-1] and begun.checksum != entry.checksum:
                    raise Diverged(
                        f"{folder}: the session's first output differs from the leader's."
                        " Run one version of Strikebook on every host"
                    )
                yield None
            elif (
                held is None
                or is_ahead
                or (folder == held.folder and part.offset > held.journal.end)
            ):
                # Only the end of a session that the stream has let go can be done without.
                if part is entry.parts[-1]:
                    raise self.foreign()
            elif ordinal(folder) == ordinal(held.folder):
                batches = decode_batches(self._news(held, part))
                for batch in batches:
                    is_last = batch is batches[-1] and part is entry.parts[-1]
                    yield held.follow(batch, entry.checksum if is_last else None)

    def close(self) -> None:
        self.snapshotter.abandon()
        if self.sequencer is not None:
            self.sequencer.close()
            let_go(self.sequencer.core.venue.market)
            self.sequencer = None

    def foreign(self) -> StorageError:
        return StorageError(
            f"{self.data_dir} holds a journal that the stream {self._settings.journal_name} does"
            " not continue: give an empty --data-dir, or this venue's venue.journal_name"
        )

    def _news(self, held: Sequencer, part: Part) -> bytes:
        known = held.journal.end - part.offset
        if held.folder.name != part.folder:
            raise self.foreign()
        if known and self._is_whole:
            with held.journal.path.open("rb") as file:
                ours = os.pread(file.fileno(), min(known, len(part.data)), part.offset)
            if ours != part.data[:known]:
                raise self.foreign()
        return part.data[known:]

    def _begin(self, folder: Path, journal: bytes) -> Sequencer:
        self.snapshotter.abandon()
        if self.sequencer is not None:
            self.sequencer.write_snapshot()
        self.close()
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / "journal", journal)
        self.sequencer = Sequencer(folder, self._settings.sync)
        delete_old_sessions(self.data_dir, self._settings.keep_sessions)
        return self.sequencer
