"""Measures the CPU time of the router's logic alone: there and back, with no socket or journal.

Two partitions run in memory, and the router's journal is then replayed through a new router.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from exchange.commands import Command, Gateway, Kind
from exchange.partitions.router import Router
from loadtest.workload import Book, OttoWriter, QuoteFlow
from strikebook.settings import is_compiled

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.market import CONFIG, EASTERN_OFFSET, TEN_AM, configured
from support.partitions import Partitions

BATCHES, RUNS = 200, 5
ORDERS_IN_A_BATCH, QUOTES_IN_A_BLOCK = 50, 100
STRIKES = str(list(range(1, 51)))
VENUE = configured(
    CONFIG.replace("[50, 55]", STRIKES).replace("[22.5]", STRIKES).replace("standard", "penny"),
    "partitions = 2",
)
BOOKS = [Book.for_series(1 + index, "P") for index in range(200)]
"""The first hundred are in one partition, and the rest in the other."""


def record(gateway: Gateway, port: str, batches: Iterable[bytes]) -> tuple[Partitions, int]:
    """Return the venue that has run them, and where they begin in its router's journal."""
    venue = Partitions(VENUE)
    for command in (Command(Kind.OPEN_SESSION), Command(Kind.LOGON, gateway, 0, 1, port.encode())):
        venue.run(command.encode(), TEN_AM, EASTERN_OFFSET)
    first = len(venue.journal)
    for packets in batches:
        command = Command(Kind.REQUESTS, gateway, 0, 1, packets)
        assert venue.run(command.encode(), TEN_AM, EASTERN_OFFSET).events
    return venue, first


def replay(router: Router, journal: list[bytes]) -> float:
    lanes = [lane for front in router.fronts.values() for lane in front.lanes]
    started = time.process_time()
    for batch in journal:
        router.run(batch)
        for lane in lanes:
            for command in lane.take_unsent():
                command.encode()
    return time.process_time() - started


def microseconds_a_batch(gateway: Gateway, port: str, next_batch: Callable[[], bytes]) -> float:
    venue, first = record(gateway, port, (next_batch() for _ in range(BATCHES)))
    seconds = []
    for _ in range(RUNS):
        router = Router(venue.router.plan)
        replay(router, venue.journal[:first])
        seconds.append(replay(router, venue.journal[first:]))
    return statistics.median(seconds) / BATCHES * 1e6


def main() -> None:
    writer, ids = OttoWriter("A"), count()

    def orders() -> bytes:
        return b"".join(
            writer.new_order(b"%16d" % next(ids), book, True, 100, 1, False, False)
            for book in BOOKS[:ORDERS_IN_A_BATCH]
        )

    print("compiled" if is_compiled() else "plain")
    each = microseconds_a_batch(Gateway.OTTO, "otto-A", orders) / ORDERS_IN_A_BATCH
    print(f"a resting OTTO order, in batches of {ORDERS_IN_A_BATCH}: {each:.1f} µs")
    for partitions, books in (("one partition", BOOKS[:100]), ("two", BOOKS[50:150])):
        blocks = QuoteFlow(0, "PMM", books, QUOTES_IN_A_BLOCK)
        each = microseconds_a_batch(Gateway.SQF, "sqf-PMM", blocks.next)
        print(f"a block of {QUOTES_IN_A_BLOCK} quotes for {partitions}: {each:.0f} µs")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
