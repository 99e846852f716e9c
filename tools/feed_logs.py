"""Measures the recovery process's work on a long `depth` log under a cap.

Linux only. One process follows a log of added and deleted orders as it is written, and another
then starts from what is stored.
"""

import argparse
import asyncio
import gc
import resource
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import asynccontextmanager, closing
from functools import partial
from pathlib import Path

from librt.strings import BytesWriter

from exchange.logs import LogWriter, Position
from gateways.recovery import FeedHistory
from gateways.recovery.keeper import Keeper
from protocols.feeds import fast

CAP = 64 << 20
CASES = ((10_000_000, 100_000), (1_500_000, 1_000_000))
"""Messages, and open orders."""
BATCH = 1000
BATCHES_BETWEEN_UPKEEP = 100


def batches(messages: int, open_orders: int) -> Iterator[bytes]:
    """Once enough orders are open, the oldest is deleted before each new one."""
    added = deleted = 0
    for _ in range(messages // BATCH):
        out = BytesWriter()
        for _ in range(BATCH):
            if added - deleted < open_orders:
                added += 1
                fast.write_add_order(out, 0, 1, added, ord("B"), ord("F"), 10_000, 10)
            else:
                deleted += 1
                fast.write_delete(out, 0, 1, deleted)
        yield out.getvalue()


@asynccontextmanager
async def keeping(folder: Path) -> AsyncIterator[Keeper]:
    history = FeedHistory("depth", "BENCHMARK0", folder)
    with closing(history.reader), ThreadPoolExecutor(1) as disk:
        yield Keeper(history, CAP, disk)


async def longest_turn_ms(work: Awaitable[object]) -> float:
    """Return the most CPU time that the work took without letting the loop do anything else."""
    task, longest = asyncio.ensure_future(work), 0.0
    while not task.done():
        before = time.thread_time()
        await asyncio.sleep(0)
        longest = max(longest, time.thread_time() - before)
    await task
    return longest * 1000


async def follow(folder: Path, messages: int, open_orders: int) -> str:
    longest = 0.0
    with closing(LogWriter(folder, "depth", Position())) as writer:
        async with keeping(folder) as keeper:
            for number, batch in enumerate(batches(messages, open_orders), 1):
                writer.append(batch)
                if number % BATCHES_BETWEEN_UPKEEP == 0:
                    longest = max(longest, await longest_turn_ms(keeper.tend()))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"longest turn {longest:.0f} ms, {peak_mb:.0f} MB"


async def restart(folder: Path, messages: int) -> str:
    started = time.perf_counter()
    async with keeping(folder) as keeper:
        snapshot = await keeper.follower.snapshot()
    assert snapshot.position.messages == messages
    return f"restart to first snapshot {time.perf_counter() - started:.1f} s"


def run(job: Callable[[], Awaitable[str]]) -> str:
    gc.freeze()  # As the supervisor does before it forks.
    return asyncio.run(job())


def in_a_new_process(job: Callable[[], Awaitable[str]]) -> str:
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(run, job).result()


def main() -> None:
    for messages, open_orders in CASES:
        with tempfile.TemporaryDirectory() as name:
            following = in_a_new_process(partial(follow, Path(name), messages, open_orders))
            restarting = in_a_new_process(partial(restart, Path(name), messages))
        print(f"{messages:,} messages, {open_orders:,} open orders: {restarting}, {following}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
