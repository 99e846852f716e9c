"""A session's journal, as far as this version replays it to what was sent at the time."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from exchange.core.machine import Core
from exchange.core.memory import let_go
from exchange.logs import StorageError
from exchange.sequencer.replay import Runner, read_opening
from exchange.storage.journal import Batch, Journal
from exchange.storage.snapshot import read_snapshot


class History(Journal):
    """Once checked, it ends where the check did, whatever a running venue has added since."""

    def __init__(self, session_folder: Path) -> None:
        super().__init__(session_folder, read_only=True)
        self._records: int | None = None

    def read(self, offset: int) -> Iterator[Batch]:
        return islice(super().read(offset), self._records)

    def check(self) -> None:
        for _ in self.checking():
            pass

    def checking(self) -> Iterator[tuple[Core, Batch]]:
        """Yield each record once it has been run. Only whole ones give the checksums."""
        runner, records, before = Runner(Core(read_opening(self))), 0, 0
        for batch in self.read(self.FIRST_OFFSET):
            if (before := batch.output_checksum) != runner.checksum:
                raise self._other_rules(runner.core)
            runner.run(batch)
            records += 1
            yield runner.core, batch
        self._records = records
        # No record vouches for the last one's output, but a clean stop's snapshot does.
        snapshot = read_snapshot(self.path.parent) if runner.checksum != before else None
        is_at_end = snapshot is not None and snapshot.journal_offset == self.end
        if snapshot is not None and is_at_end and snapshot.output_checksum != runner.checksum:
            raise self._other_rules(runner.core)
        let_go(runner.core.venue.market)

    def _other_rules(self, core: Core) -> StorageError:
        return StorageError(
            f"{self.path.parent} was traded under other rules than this version has for"
            f" {core.venue.market.rulebook.title}: at {core.venue.time_in_words()}, its replay does"
            " not give what was sent. Read it with the version of Strikebook that wrote it, or"
            " choose other sessions"
        )
