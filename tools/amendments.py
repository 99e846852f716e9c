"""Measures how long operations on a day of 200,000 trades in one series hold the core."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from exchange import verbs
from exchange.archive import MemoryArchive
from exchange.core.operations import operate
from exchange.storage.clearing import write_matched_trades
from loadtest.bench import market
from loadtest.workload import OttoWriter

TRADES = 200_000


@contextmanager
def timed(what: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    print(f"{what}: {time.perf_counter() - started:.3f} s")


def main() -> None:
    core, writer, book = market.open_core(1), OttoWriter(market.FIRM), market.books(1)[0]
    venue, trades = core.venue, core.venue.ledger.trades()
    trades.archive = MemoryArchive()
    for number in range(TRADES):
        terms = (140 + number % 20, 1, False, True)
        sides = (
            writer.new_order(b"%15d%d" % (number, buys), book, buys, *terms)
            for buys in (False, True)
        )
        market.run(core, market.from_broker(b"".join(sides)))
    assert len(trades) == TRADES
    for what, operation in (
        ("a bust at $1.45", verbs.Bust(6)),
        ("a bust at the high", verbs.Bust(20)),
        ("a review of 25,000", verbs.Review(runs=[verbs.Run(101, 25_100)])),
    ):
        with timed(what):
            assert operate(venue, operation).done
    with tempfile.TemporaryDirectory() as folder, timed("the matched-trades files"):
        write_matched_trades(Path(folder), venue.opening.listing, trades)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
