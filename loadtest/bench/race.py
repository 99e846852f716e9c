"""Runs the workloads. The peers take turns with ours, so that a busy host slows all alike."""

import gc
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from exchange.core.memory import avoid_full_collections
from loadtest.bench import market
from loadtest.bench.peers import Requests, Resting, installed_peers
from loadtest.bench.scripts import WORKLOADS, Script

RUNS = 3
TURNS = 20
"""In each run."""

Batch = TypeVar("Batch")


class Result(NamedTuple):
    per_second: int
    """The median of the runs."""
    operations: int
    output_bytes: int


class PeerResult(NamedTuple):
    per_second: int
    final_book_agrees: bool


class Results(NamedTuple):
    workloads: dict[str, Result]
    peers: dict[str, PeerResult]
    """On `one_book`, where all orders are customers' and so the rules give price-time priority."""


class Ours:
    def __init__(self, script: Script) -> None:
        self.core = market.open_core(script.series)
        for batch in script.setup:
            market.run(self.core, batch)
        self.output_bytes = 0

    def run(self, batch: bytes) -> None:
        output = market.run(self.core, batch)
        self.output_bytes += sum(map(len, output.feeds))
        for event in output.events:
            self.output_bytes += len(event.payload)

    def resting(self) -> list[Resting]:
        series = self.core.venue.market.series[0]
        return [
            Resting(side is series.bids, level.price // 100, order.size)
            for side in (series.bids, series.asks)
            for level in reversed(side.levels)
            for order in sorted(level.entries, key=lambda each: each.reference)
        ]


def turns_of(run: Callable[[Batch], object], batches: Sequence[Batch]) -> Iterator[float]:
    """Run the batches in `TURNS` parts, and yield the seconds of each."""
    for turn in range(TURNS):
        part = batches[len(batches) * turn // TURNS : len(batches) * (turn + 1) // TURNS]
        started = time.perf_counter()
        for batch in part:
            run(batch)
        yield time.perf_counter() - started


def by_turns(runners: dict[str, Iterator[float]]) -> dict[str, float]:
    """Return the seconds of each."""
    with _collector_as_in_the_core():
        turns = list(zip(*runners.values(), strict=True))
    return dict(zip(runners, map(sum, zip(*turns, strict=True)), strict=True))


def race(operations: int) -> Results:
    with _collector_as_in_the_core():
        scripts = {name: write(operations) for name, write in WORKLOADS.items()}
        kinds = installed_peers()
        requests = Requests.of(scripts["one_book"]) if kinds else Requests([], [])
    runs: list[dict[str, float]] = []
    output_bytes: dict[str, int] = {}
    agrees: dict[str, bool] = {}
    for _ in range(RUNS):
        seconds: dict[str, float] = {}
        for workload, script in scripts.items():
            ours = Ours(script)
            runners = {workload: turns_of(ours.run, script.timed)}
            peers = {name: kind() for name, kind in kinds.items() if workload == "one_book"}
            for name, peer in peers.items():
                for batch in requests.setup:
                    peer.run(batch)
                runners[name] = turns_of(peer.run, requests.timed)
            seconds |= by_turns(runners)
            output_bytes[workload] = ours.output_bytes
            agrees |= {name: peer.resting() == ours.resting() for name, peer in peers.items()}
        runs.append(seconds)

    def per_second(name: str, script: Script) -> int:
        return round(script.operations / statistics.median(run[name] for run in runs))

    return Results(
        {
            name: Result(per_second(name, script), script.operations, output_bytes[name])
            for name, script in scripts.items()
        },
        {name: PeerResult(per_second(name, scripts["one_book"]), agrees[name]) for name in kinds},
    )


@contextmanager
def _collector_as_in_the_core() -> Iterator[None]:
    gc.collect()
    thresholds = gc.get_threshold()
    avoid_full_collections()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.set_threshold(*thresholds)
