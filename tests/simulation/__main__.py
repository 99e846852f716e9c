"""Run the simulation for any number of seeds."""

import argparse
import gc
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from simulation.scenario import STEPS, Failure, simulate
from strikebook.settings import is_compiled


def run_seed(seed: int, steps: int, shows_trace: bool) -> Counter[str]:
    try:
        return simulate(seed, steps).counts
    except Failure as failure:
        if shows_trace:
            print(*failure.trace, "".join(traceback.format_exception(failure.__cause__)), sep="\n")
        print(failure, flush=True)
        return Counter(failure=1)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tests/simulation", description=__doc__)
    parser.add_argument("--seeds", type=positive, default=100, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--steps", type=positive, default=STEPS, help="actions in each run")
    parser.add_argument("--jobs", type=positive, default=1, help="processes to run them in")
    parser.add_argument("--trace", action="store_true", help="show what led to each failure")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    run = partial(run_seed, steps=options.steps, shows_trace=options.trace)
    gc.freeze()
    gc.set_threshold(50_000)
    started = time.monotonic()
    if options.jobs == 1:
        counts = sum(map(run, seeds), Counter())
    else:
        with ProcessPoolExecutor(options.jobs) as pool:
            counts = sum(pool.map(run, seeds, chunksize=20), Counter())
    failures = counts.pop("failure", 0)
    for name, number in sorted(counts.items()):
        print(f"{number:12,} {name}")
    print(
        f"{len(seeds):,} seeds from {options.first}, {options.steps} steps each, on the"
        f" {'compiled' if is_compiled() else 'plain'} build: {failures} failed,"
        f" in {time.monotonic() - started:.1f} s"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
