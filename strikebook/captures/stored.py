"""A stored session, which may still be running. Nothing here writes to it."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Final

from exchange.config.rulebooks import RULEBOOKS
from exchange.core.machine import Core
from exchange.logs import Freed, LogReader, Position, StorageError
from exchange.partitions.layout import refuse_whole
from exchange.sequencer.replay import Runner, read_opening
from exchange.storage.folders import latest_session
from exchange.storage.journal import Journal
from protocols.feeds import STREAMS
from protocols.frames import bodies

_CHUNK: Final = 1 << 18
_DAY_NS: Final = 86_400 * 10**9


class Session:
    def __init__(self, place: Path) -> None:
        """`place` is a session's folder, or a data directory for its latest session."""
        refuse_whole(place)
        folder = place if (place / "journal").is_file() else latest_session(place)
        if folder is None:
            raise StorageError(
                f"{place} holds no journal: give a data directory or a session's folder"
            )
        self.folder = folder
        with self.journal() as journal:
            self.opening = read_opening(journal)

    def require(self, stream: str) -> None:
        """Refuse a stream that its rulebook lacks, which would pass for a quiet one."""
        rules = RULEBOOKS[self.opening.listing.rules]
        if stream not in rules.streams:
            raise ValueError(f"the session has no Spread Feed: {rules.title} has no complex orders")

    def journal(self) -> closing[Journal]:
        return closing(Journal(self.folder, read_only=True))

    def log(self, stream: str, start: Position, end: int | None = None) -> Iterator[bytes]:
        """Yield runs of whole frames, as far as byte `end` or the log's present end."""
        with closing(LogReader(self.folder, stream)) as reader:
            end = reader.size if end is None else end
            while start.size < end:
                frames, start = reader.read(start, _CHUNK, min(_CHUNK, end - start.size))
                if not frames:
                    return
                yield frames

    def messages(self, stream: str) -> Iterator[bytes]:
        """Yield a feed from its first message. What its log has freed comes from a replay."""
        count = 0
        try:
            for frames in self.log(stream, Position()):
                found = bodies(frames)[0]
                count += len(found)
                yield from found
        except (Freed, FileNotFoundError):
            yield from islice(self._replayed(STREAMS.index(stream)), count, None)

    def _replayed(self, feed: int) -> Iterator[bytes]:
        runner = Runner(Core(self.opening))
        with self.journal() as journal:
            for batch in runner.unrun(journal, Journal.FIRST_OFFSET):
                yield from bodies(runner.run(batch).feeds[feed])[0]


def time_of_day(message: bytes) -> int:
    """Every feed message has it after its type and tracking number."""
    return int.from_bytes(message[3:11])


class Timeline:
    """Gives dates to a feed's times of day, taken in order.

    A session by the real clock need not run on its trade date, nor on one day only, so the days
    are the journal's.
    """

    def __init__(self, session: Session) -> None:
        self._is_manual = session.opening.listing.clock == "manual"
        self._days = {} if self._is_manual else _journal_days(session)
        self._later = list(self._days)[:0:-1]
        self._midnight_ns = next(iter(self._days), session.opening.midnight_ns)
        self._last_ns = 0

    def epoch_ns(self, time_of_day_ns: int) -> int:
        while True:
            moment = self._midnight_ns + time_of_day_ns
            if self._is_manual and moment < self._last_ns:
                self._midnight_ns += _DAY_NS
            elif self._later and not self._last_ns <= moment <= self._days[self._midnight_ns]:
                self._midnight_ns = self._later.pop()
            else:
                self._last_ns = moment
                return moment


def _journal_days(session: Session) -> dict[int, int]:
    """Return the time of each day's last record, by that day's midnight."""
    with session.journal() as journal:
        return {
            epoch_ns - (epoch_ns + offset_seconds * 10**9) % _DAY_NS: epoch_ns
            for epoch_ns, offset_seconds, _, _ in journal.read(Journal.FIRST_OFFSET)
        }
