"""One run: random trading and faults, a calm in which everybody catches up, and the checks."""

import hashlib
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from exchange import ledger
from protocols.feeds import STREAMS
from protocols.mold.packets import Packet
from simulation import auctions, invariants, spreads
from simulation.accounts import Stream
from simulation.client import Client
from simulation.disk import Disk
from simulation.fix_client import FixClient
from simulation.network import Network
from simulation.otto_client import OttoClient
from simulation.patches import patched
from simulation.process import Process
from simulation.rules import config_under, rules_of
from simulation.sqf_client import SqfClient
from simulation.staff import Staff
from simulation.venue import GATEWAYS, LONG_STALL_NS, PROCESSES, SHORT_STALL_NS, Venue
from simulation.world import MS, SECOND, US, World, require

STEPS = 100
_CLIENTS = {"otto": OttoClient, "sqf": SqfClient, "fix": FixClient}
_PAUSES_NS = (0, 0, 50 * US, 300 * US, 2 * MS, 10 * MS, 30 * MS, 100 * MS)
_DELICATE_MOMENTS = ("logged in", "logged in", "logged off", "lost the core")
"""Lines of the product's log. Chance alone would seldom put a fault just behind one."""
_CALM_NS = 150 * MS
_PATIENCE_NS = 15 * SECOND
_SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


class Outcome(NamedTuple):
    digest: str
    """Of the trace, the logs and the final state."""
    counts: Counter[str]


class Failure(Exception):
    def __init__(self, seed: int, steps: int, error: BaseException, trace: list[str]) -> None:
        command = f"python tests/simulation --first {seed} --seeds 1 --steps {steps} --trace"
        cause = f"{type(error).__name__}: {error}"
        super().__init__(f"seed {seed}: {cause}\n  again, under {rules_of(seed)}: {command}")
        self.trace = trace


def simulate(seed: int, steps: int = STEPS) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="strikebook-", dir=_SCRATCH) as data_dir:
        scenario = Scenario(seed, Path(data_dir))
        try:
            return scenario.run(steps)
        except Exception as error:
            raise Failure(seed, steps, error, scenario.trace()) from error


class Scenario:
    def __init__(self, seed: int, data_dir: Path) -> None:
        self._world = world = World(seed)
        self._network, self._disk = Network(world), Disk(world)
        config = config_under(rules_of(seed))
        self._venue = Venue(config, world, self._network, self._disk, data_dir)
        members = Process(world, self._network, "members")
        self._clients: list[Client] = [
            _CLIENTS[port.protocol](port, members, self._network, self._venue)
            for port in config.ports
        ]
        self._staff = Staff(members, self._venue)
        self._feeds = [Stream(name) for name in config.streams]
        for feed in self._feeds:
            for destination in config.feeds.stream(feed.name).destinations:
                self._network.receivers[int(destination.split(":")[1])] = partial(_hear, feed)

    def run(self, steps: int) -> Outcome:
        venue = self._venue
        with patched(self._world, self._network, self._disk, lambda *_, **__: venue):
            try:
                venue.start()
                self._act(steps)
                self._settle()
                return self._check()
            finally:
                venue.shut_down()
                self._disk.release(None)

    def trace(self) -> list[str]:
        folder = str(self._venue.data_dir)
        return [
            f"{when / SECOND:10.6f} {who:7} {what} {details or ''}".replace(folder, "DATA")
            for when, who, what, details in self._world.trace
        ]

    def _act(self, steps: int) -> None:
        """Each seed has only some kinds of fault, so that the harsh ones do not hide the rest."""
        world, random = self._world, self._world.random
        kinds = [(fault, weight) for fault, weight in self._faults() if world.chance(0.6)]
        faults = [fault for fault, weight in kinds for _ in range(weight)]
        fault_chance = random.choice((0.04, 0.1, 0.2))
        pauses = (*_PAUSES_NS, self._venue.config.rulebook.least_auction_ms * MS // 4)
        staff_chance = random.choice((0, 0.05, 0.12))
        for _ in range(steps):
            world.run_for(random.choice(pauses))
            ready = [client for client in self._clients if client.is_talking]
            if faults and world.chance(fault_chance):
                if world.chance(0.3):
                    world.ambushes[random.choice(_DELICATE_MOMENTS)] = random.choice(faults)
                else:
                    random.choice(faults)()
            elif world.chance(0.03):
                self._venue.snapshot()
            elif world.chance(staff_chance):
                self._staff.act()
                if faults and world.chance(0.3):  # Before it is undone.
                    world.at(world.now + random.choice((MS, 40 * MS)), self._venue.crash, "core")
            elif not ready:
                world.run_for(50 * MS)
            elif world.chance(0.06):
                random.choice(ready).repeat()
            else:
                random.choice(ready).trade()

    def _faults(self) -> list[tuple[Callable[[], None], int]]:
        venue, disk, random = self._venue, self._disk, self._world.random
        pick = random.choice
        return [
            (lambda: pick(self._clients).drop(), 10),
            (lambda: pick(self._clients).go_mute(), 2),
            (lambda: venue.crash("core"), 4),
            (lambda: venue.crash(pick(GATEWAYS)), 6),
            (venue.crash_all, 3),
            (venue.stop_core, 1),
            (lambda: venue.cut_link(pick(GATEWAYS)), 4),
            (lambda: venue.stall(pick(PROCESSES), random.randint(MS, 100 * MS)), 4),
            (lambda: venue.stall(pick(PROCESSES), SHORT_STALL_NS), 2),
            (lambda: venue.stall(pick(PROCESSES), LONG_STALL_NS), 1),
            (lambda: disk.tear("core", random.randrange(12)), 4),
            (lambda: disk.tear("fix", random.randrange(4)), 3),
            (lambda: venue.fill_disk(random.randint(MS, 200 * MS)), 2),
        ]

    def _settle(self) -> None:
        """Wait until the venue is whole and the same connections have lived through a calm."""
        self._world.ambushes.clear()
        self._world.run_for(50 * MS)
        self._disk.mend()
        world, before = self._world, None
        deadline = world.now + _PATIENCE_NS
        while True:
            away = [client.name for client in self._clients if not client.is_talking]
            is_back = self._venue.is_whole and not away and self._staff.is_idle
            is_calm = is_back and not self._venue.sequencer.core.venue.market.auctions
            now = [(each.connection, len(each.account.answered_on)) for each in self._clients]
            if is_calm and now == before:
                return
            promise = "auctions end" if is_back else "the venue comes back, and drops the silent"
            require(world.now < deadline, promise, away)
            before = now if is_calm else None
            world.run_for(_CALM_NS)

    def _check(self) -> Outcome:
        sequencer, clients = self._venue.sequencer, self._clients
        assert sequencer is not None
        core, folder = sequencer.core, sequencer.folder
        self._venue.shut_down()
        for client in clients:
            invariants.check_orders(core, client)
            invariants.check_loss_of_communication(core, client)
        contracts = invariants.check_trades(folder, clients)
        names = [*STREAMS, ledger.STREAM, *(client.name for client in clients)]
        logs = {name: invariants.read_log(folder, name) for name in names}
        for feed in self._feeds:
            invariants.check_stream(feed, logs[feed.name], is_complete=False)
        for client in clients:
            if client.port.protocol != "fix":  # Its gateway numbers the messages.
                invariants.check_stream(client.stream, logs[client.name], is_complete=True)
        trades = auctions.trades_in(logs[ledger.STREAM])
        auctions.check_ledger(trades, clients)
        traded = auctions.check_auctions(core, logs, trades, clients)
        final_state = invariants.check_recovery(folder, core, logs)
        counts = self._venue.faults + self._disk.faults + spreads.check_spreads(core, logs, trades)
        counts.update({f"verb: {verb}": times for verb, times in self._staff.done.items()})
        counts[f"run under {core.venue.opening.listing.rules}"] = 1
        counts["order"] = sum(len(client.account.sent_on) for client in clients)
        counts["contract traded"] = contracts
        counts["reconnection"] = sum(client.connection - 1 for client in clients)
        counts["cancel on disconnect"] = sum(len(c.account.lost_to_disconnect) for c in clients)
        counts["auction"] = core.venue.market.last_auction_id
        counts["auction that traded"] = len(traded)
        counts["auction running at a crash"] = len(self._venue.interrupted_auctions)
        counts["auction that traded after a crash"] = len(traded & self._venue.interrupted_auctions)
        complex_ids = {trade.auction_id for trade in trades if trade.leg}
        counts["complex auction that traded after a crash"] = len(
            complex_ids & self._venue.interrupted_auctions
        )
        for client in clients:
            named = client.account.roles | client.account.kinds
            roles = (role for order, role in named.items() if order in client.account.traded)
            counts.update(f"traded over {client.port.protocol}: {role}" for role in roles)
            counts[f"traded over {client.port.protocol}: strategy"] += len(
                client.account.complex & client.account.traded
            )
        record = repr((self.trace(), logs)).encode() + final_state
        return Outcome(hashlib.sha256(record).hexdigest(), +counts)


def _hear(feed: Stream, datagram: bytes) -> None:
    packet = Packet.decode(datagram)
    for number, message in enumerate(packet.messages, packet.sequence):
        feed.read(number, message)
