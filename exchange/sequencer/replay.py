"""Running a journal again, and checking that it gives what was sent at the time."""

from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

import msgspec

from exchange import commands
from exchange.commands import OpenSession
from exchange.core.machine import Core, Output
from exchange.logs import StorageError
from exchange.storage.journal import Batch, Journal


def read_opening(journal: Journal) -> OpenSession:
    first = next(journal.read(Journal.FIRST_OFFSET), None)
    if first is None:
        raise journal.damage(Journal.FIRST_OFFSET, "it has no first record")
    return msgspec.msgpack.decode(first.commands[commands.HEADER.size :], type=OpenSession)


def other_output(journal: Journal, offset: int) -> StorageError:
    return StorageError(
        f"{journal.path}: replaying the record before byte {offset} does not give what was sent at"
        " the time, so it was written under other rules. Start the version that wrote it and stop"
        " that cleanly, which leaves a snapshot"
    )


class Runner:
    """A core, with the checksum of all that it has sent."""

    def __init__(self, core: Core, checksum: int = 0) -> None:
        self.core = core
        self.checksum = checksum

    def run(self, batch: Batch) -> Output:
        output = self.core.run(batch.commands, batch.epoch_ns, batch.utc_offset_seconds)
        checksum = self.checksum
        for event in output.events:
            checksum = crc32(event.payload, checksum)
        for blocks in output.feeds:
            checksum = crc32(blocks, checksum)
        self.checksum = checksum
        return output

    def unrun(self, journal: Journal, offset: int) -> Iterator[Batch]:
        """Yield each batch from `offset` on, once it has vouched for the output before it."""
        for batch in journal.read(offset):
            if batch.output_checksum != self.checksum:
                raise other_output(journal, offset)
            offset = journal.end
            yield batch


class Replayed(NamedTuple):
    core: Core
    records: int
    end: int
    """The offset after the last of them."""


def replay(journal: Journal, last_record: int | None = None) -> Replayed:
    """Run a journal from its start, in memory alone."""
    runner, records, end = Runner(Core(read_opening(journal))), 0, Journal.FIRST_OFFSET
    for batch in runner.unrun(journal, end):
        runner.run(batch)
        records, end = records + 1, journal.end
        if records == last_record:
            break
    return Replayed(runner.core, records, end)
