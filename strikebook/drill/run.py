"""The drill itself: a cluster in a temporary folder, load, one failure, and the reckoning."""

import asyncio
import os
import secrets
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec import Struct

from exchange.access import OPERATIONS_TOKEN, read_secret
from exchange.jetstream import connected, patiently
from exchange.storage.folders import sessions_in
from protocols.otto.reports import OrderAccepted, OrderCanceled, OrderExecuted
from strikebook.drill.accounts import Account, read_journal, reconcile
from strikebook.drill.interruptions import Interruptions
from strikebook.drill.traders import Traders, logged_in
from strikebook.testing.nats import LocalCluster
from strikebook.testing.process import VenueProcess
from strikebook.venue import Venue, VenueError

Failure = Literal["kill-leader", "stall-leader", "kill-nats"]

_LIMIT_SECONDS = 48
_STOP_SECONDS = 10
_FEED_SECONDS = 5
_STREAM = "drill"
# There is no snapshot, since a core that joins from one has no journal of what came before it.
_CONFIG = """
classes = [{{ underlying = "XYZ", monthlies = 1, strikes = [45, 50, 55], pmm = "MM" }}]
members = [
  {{ name = "buyer", occ = 1, mnemonics = ["BUYR"] }},
  {{ name = "seller", occ = 2, mnemonics = ["SELR"] }},
  {{ name = "maker", occ = 3, badges = ["MM"] }},
]
ports = [
  {{ protocol = "otto", user = "BUYER", password = "{password}", firms = ["BUYR"] }},
  {{ protocol = "otto", user = "SELLER", password = "{password}", firms = ["SELR"] }},
]

[venue]
journal = "{journal}"
journal_name = "{stream}"
snapshot_seconds = 3600
"""


class Plan(NamedTuple):
    failure: Failure
    rate: float
    seconds: float
    """Of trading: half before the failure, and half after the recovery."""


class Result(Struct):
    failure: Failure
    victim: str
    leader: str
    """At the end."""
    acknowledged: int
    fills: int
    cancels: int
    feed_messages: int
    lost: int
    duplicated: int
    failover_seconds: float


def run_drill(plan: Plan, say: Callable[[str], None]) -> Result:
    """Call it from the main thread, whose signals it takes until every process has gone."""
    interruptions = Interruptions()
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="strikebook-drill-")))
        process = VenueProcess(home, ["--config", str(home / "venue.toml")])
        try:
            with (
                interruptions.held(_LIMIT_SECONDS),
                LocalCluster(home / "nats", token=secrets.token_hex(16)) as cluster,
                ExitStack() as running,
            ):
                password = secrets.token_hex(5)
                config = _CONFIG.format(journal=cluster.url, stream=_STREAM, password=password)
                (home / "venue.toml").write_text(config)
                running.callback(process.stop, _STOP_SECONDS)
                with interruptions.allowed():
                    say("Starting three NATS nodes, two cores and the gateways.")
                    process.start()
                    return asyncio.run(_Drill(plan, cluster, process.data_dir, say).run())
        except (TimeoutError, ExceptionGroup) as error:
            ending = "\n".join(process.log.splitlines()[-10:])
            raise VenueError(
                f"the drill failed: {_cause(error)}. The venue's log ends:\n{ending}"
            ) from None


def _cause(error: BaseException) -> BaseException:
    return _cause(error.exceptions[0]) if isinstance(error, ExceptionGroup) else error


class _Drill:
    def __init__(
        self, plan: Plan, cluster: LocalCluster, data_dir: Path, say: Callable[[str], None]
    ) -> None:
        self._plan, self._cluster, self._data_dir, self._say = plan, cluster, data_dir, say
        self._venue = Venue.find(data_dir, read_secret(data_dir / OPERATIONS_TOKEN))

    async def run(self) -> Result:
        async with logged_in(self._venue) as traders, asyncio.TaskGroup() as tasks:
            listening, stop = tasks.create_task(traders.listen()), asyncio.Event()
            trading = tasks.create_task(traders.trade(self._plan.rate, stop))
            victim, failover_seconds = await self._fail_midway(traders)
            stop.set()
            await trading
            forgotten = await traders.cancel_all()
            leader, told = await self._leader(), traders.told
            self._say(f"Reconciling with the books and the journal of {leader}.")
            folder = sessions_in(self._data_dir / leader)[-1]
            survived = await asyncio.to_thread(read_journal, folder)
            await _let_feed_arrive(told, survived)
            listening.cancel()
        lost, duplicated = reconcile(told, survived)
        return Result(
            failure=self._plan.failure,
            victim=victim,
            leader=leader,
            acknowledged=told.count(OrderAccepted),
            fills=told.count(OrderExecuted),
            cancels=told.count(OrderCanceled),
            feed_messages=len(told.feed),
            lost=lost + forgotten,
            duplicated=duplicated,
            failover_seconds=round(failover_seconds, 3),
        )

    async def _fail_midway(self, traders: Traders) -> tuple[str, float]:
        await traders.next_acceptance()
        await asyncio.sleep(self._plan.seconds / 2)
        is_node = self._plan.failure == "kill-nats"
        victim = await (self._leading_node() if is_node else self._leader())
        with self._failing(victim):
            failed_at = time.monotonic()
            await traders.next_acceptance()
            failover_seconds = time.monotonic() - failed_at
        await asyncio.sleep(self._plan.seconds / 2)
        return victim, failover_seconds

    @contextmanager
    def _failing(self, victim: str) -> Iterator[None]:
        """A stalled core is woken afterwards, so that it tries to go on leading."""
        with ExitStack() as stack:
            if self._plan.failure == "kill-nats":
                self._say(f"Killing {victim}, the NATS node that leads the journal's stream.")
                self._cluster.kill(int(victim.removeprefix("node")))
            elif self._plan.failure == "kill-leader":
                self._say(f"Killing {victim}, the leading core.")
                os.kill(self._pid(victim), signal.SIGKILL)
            else:
                self._say(f"Stalling {victim}, the leading core.")
                stack.callback(os.kill, self._pid(victim), signal.SIGCONT)
                os.kill(self._pid(victim), signal.SIGSTOP)
            yield

    def _pid(self, name: str) -> int:
        return Venue.find(self._data_dir).endpoints.pids[name]

    async def _leader(self) -> str:
        return str((await asyncio.to_thread(self._venue.status))["cluster"]["leader"])

    async def _leading_node(self) -> str:
        async with connected(self._cluster.url) as client:
            while True:
                info = await patiently("answer", lambda: client.jetstream().stream_info(_STREAM))
                if info.cluster and info.cluster.leader:
                    return info.cluster.leader


async def _let_feed_arrive(told: Account, survived: Account) -> None:
    with suppress(TimeoutError):  # Whatever is missing then counts as lost.
        async with asyncio.timeout(_FEED_SECONDS):
            while len(told.feed) < len(survived.feed):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
