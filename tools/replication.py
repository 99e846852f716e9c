"""Measures what a replicated journal costs against a local one: latency, and the highest rate held.

Run it with the Python that `strikebook[cluster]` is installed in. It starts venues and a NATS
cluster of its own on loopback, which share this machine's processors and its temporary folder's
disk: point TMPDIR at the disk that matters.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from latency import CONFIG
from scratch import run_load, scratch_venue

from strikebook.testing.nats import LocalCluster

STEADY_RATE = 1_000
RATES = (4_000, 12_000, 30_000, 60_000, 100_000, 150_000, 250_000)
"""Climbed in turn: a rate far beyond the venue would take all the time there is to drain."""
HELD_MICROSECONDS = 50_000
"""A rate is held if 99% of its orders are answered within this long."""
TRIAL_SECONDS = 1


def load(folder: Path, rate: int, seconds: float) -> dict[str, int] | None:
    """Return the latencies in microseconds, unless an order went unanswered."""
    flow, failures = run_load(folder, f"--quotes=0 --orders={rate}", seconds)
    return None if failures else flow["latency_us"]


def highest_rate(folder: Path, held: int, deadline: float) -> tuple[int, int | None]:
    """Climb and then bisect. Return the highest held, and the lowest that was not."""
    missed, rate, took = None, RATES[0], 0.0
    while (started := time.monotonic()) + took < deadline:
        latency = load(folder, rate, TRIAL_SECONDS)
        if latency and latency["p99"] <= HELD_MICROSECONDS:
            held = rate
        else:
            missed = rate
        higher = next((each for each in RATES if each > rate), 2 * rate)
        rate = higher if missed is None else (held + missed) // 2
        took = time.monotonic() - started
    return held, missed


def measure(name: str, setting: str, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    with scratch_venue(f"{CONFIG}\n[venue]\n{setting}\n") as (_, folder, _):
        latency = load(folder, STEADY_RATE, seconds / 6)
        if latency is None:
            sys.exit(f"{name}: orders went unanswered at {STEADY_RATE:,} a second")
        held = STEADY_RATE if latency["p99"] <= HELD_MICROSECONDS else 0
        held, missed = highest_rate(folder, held, deadline)
    beyond = "no higher rate was tried" if missed is None else f"not {missed:,}"
    print(
        f"{name:14} at {STEADY_RATE:,} a second, p50 {latency['p50']:,} µs and"
        f" p99 {latency['p99']:,} µs; held {held:,} a second ({beyond})",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=17, help="for each of the three settings")
    seconds = parser.parse_args().seconds
    for setting in ('sync = "os"', 'sync = "disk"'):
        measure(setting, setting, seconds)
    with tempfile.TemporaryDirectory() as folder, LocalCluster(Path(folder)) as cluster:
        measure("replicated", f'journal = "{cluster.url}"', seconds)


if __name__ == "__main__":
    main()
