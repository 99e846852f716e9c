"""`strikebook journal`: reading a venue's journals, whether or not it is running."""

from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

if TYPE_CHECKING:
    from exchange.core.machine import Core
    from exchange.storage.journal import Batch

app = Typer(help="List, verify and replay journals.", no_args_is_help=True)

Place = Annotated[
    Path, Argument(help="A session's folder, or a data directory for its latest session.")
]


def _sessions(place: Path) -> list[Path]:
    from exchange.logs import StorageError
    from exchange.partitions.layout import refuse_whole
    from exchange.storage.folders import sessions_in

    refuse_whole(place)
    folder = place.parent if place.name == "journal" else place
    found = [folder] if (folder / "journal").is_file() else sessions_in(folder)
    if not found:
        raise StorageError(f"{place} holds no journal: give a data directory or a session's folder")
    return found


def _describe(batch: "Batch") -> str:
    from exchange.commands import HEADER, Gateway, Kind

    kinds: Counter[str] = Counter()
    at = 0
    while at < len(batch.commands):
        size, kind, gateway, _, _ = HEADER.unpack_from(batch.commands, at)
        source = f"{Gateway(gateway).protocol} " if gateway else ""
        kinds[source + Kind(kind).name.lower()] += 1
        at += size
    moment = datetime.fromtimestamp(0, UTC) + timedelta(
        seconds=batch.utc_offset_seconds, microseconds=batch.epoch_ns // 1000
    )
    what = ", ".join(name if n == 1 else f"{name} x{n}" for name, n in kinds.items())
    return f"{moment:%F %T.%f} {len(batch.commands):8} {what or 'time passes'}"


@app.command()
def sessions(data_dir: Path) -> None:
    """List the stored sessions."""
    from exchange.sequencer.replay import read_opening
    from exchange.storage.journal import Journal

    for folder in _sessions(data_dir):
        with closing(Journal(folder, read_only=True)) as journal:
            print(f"{folder}  {read_opening(journal).session}  {journal.size:,} bytes")


@app.command("list")
def list_records(
    place: Place,
    first: Annotated[int, Option("--from", min=1, help="The first record to show.")] = 1,
    count: Annotated[int | None, Option(min=1)] = None,
) -> None:
    """List a journal's records: number, offset, US Eastern time, size and commands."""
    from exchange.storage.journal import Journal

    with closing(Journal(_sessions(place)[-1], read_only=True)) as journal:
        offset = Journal.FIRST_OFFSET
        for number, batch in enumerate(journal.read(offset), 1):
            if count is not None and number >= first + count:
                break
            if number >= first:
                print(f"{number:8} {offset:11} {_describe(batch)}")
            offset = journal.end


@app.command()
def verify(place: Place) -> None:
    """Check every checksum, and that a replay gives what was sent at the time."""
    from exchange.sequencer.replay import replay
    from exchange.storage.journal import Journal

    with closing(Journal(_sessions(place)[-1], read_only=True)) as journal:
        replayed = replay(journal)
        print(f"{journal.path}: {replayed.records:,} records are sound")
        if unfinished := journal.size - replayed.end:
            print(f"{unfinished:,} bytes after them are unfinished, and were never acknowledged")


@app.command("replay")
def replay_to(
    place: Place,
    to: Annotated[int | None, Option(min=1, help="The last record to run.")] = None,
    into: Annotated[
        Path | None, Option(help="Make a new data directory that starts from there.")
    ] = None,
) -> None:
    """Show the books as they were after any record."""
    from exchange.sequencer.replay import replay
    from exchange.storage.journal import Journal

    if into is not None and into.exists() and any(into.iterdir()):
        raise ValueError(f"{into} is not empty: give a new folder")
    folder = _sessions(place)[-1]
    with closing(Journal(folder, read_only=True)) as journal:
        replayed = replay(journal, to)
        if to is not None and replayed.records < to:
            raise ValueError(f"{journal.path} has only {replayed.records:,} records")
        print(f"after record {replayed.records:,}, at {replayed.core.venue.time_in_words()}")
        _print_books(replayed.core)
        if into is not None:
            journal.copy(into / "sessions" / folder.resolve().name, replayed.end)
            print(f"to go on from here: strikebook up --data-dir {into}, with the same --config")


def _print_books(core: "Core") -> None:
    from protocols.prices import from_units

    for series in core.venue.market.series:
        for name, side in (("bids", series.bids), ("asks", series.asks)):
            if levels := [f"{x.size}@{from_units(x.price)}" for x in reversed(side.levels)]:
                print(series.contract, name, *levels)
