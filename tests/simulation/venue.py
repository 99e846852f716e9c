"""The venue's four processes, their supervisor, and the harm that can come to them."""

import asyncio
import errno
import os
from collections import Counter
from pathlib import Path

from msgspec.structs import replace

from exchange.commands import Gateway
from exchange.config.schema import Config
from exchange.engine.market import Market
from exchange.engine.terms import Place
from exchange.logs import StorageError
from exchange.sequencer.sequencer import Sequencer
from exchange.server.server import serve_core
from gateways.fix.gateway import FixGateway
from gateways.members import SoupGateway
from simulation.disk import Disk
from simulation.network import DatagramSocket, Network
from simulation.process import Process
from simulation.world import MS, SECOND, World, require

GATEWAYS = ("otto", "sqf", "fix")
PROCESSES = ("core", *GATEWAYS)

SHORT_STALL_NS = 1200 * MS
"""Longer than an OTTO or SQF client's timeout, but too short for the core to lose a gateway."""
LONG_STALL_NS = 3500 * MS
_NOTICE_NS = 100 * MS
"""How long news of a broken link may take to get round."""


class Venue:
    def __init__(
        self, config: Config, world: World, network: Network, disk: Disk, data_dir: Path
    ) -> None:
        self.data_dir = data_dir
        self.config = replace(
            config, venue=replace(config.venue, sync=world.random.choice(("os", "disk")))
        )
        self.stalled_until = -SECOND
        """When the latest stall of any process ends."""
        self.processes: dict[str, Process] = {}
        self.faults: Counter[str] = Counter()
        self.sequencer: Sequencer | None = None
        """That of the running core, from its first tick on."""
        self.interrupted_auctions: set[int] = set()
        """The ids of those that were running when the core died."""
        self.excused_until = dict.fromkeys(GATEWAYS, -1)
        """A gateway may hang up on a connection that was opened by then."""
        self._world, self._network, self._disk = world, network, disk
        self._gateways: dict[str, SoupGateway | FixGateway] = {}
        self._stops: dict[str, asyncio.Future[None]] = {}
        self._is_snapshot_due = False

    def start(self) -> None:
        for name in PROCESSES:
            self._start(name)

    @property
    def is_whole(self) -> bool:
        return (
            self.sequencer is not None
            and self._disk.full_until < self._world.now
            and all(self._is_running(name) for name in PROCESSES)
            and all(name in self._gateways and self._gateways[name].link.is_up for name in GATEWAYS)
        )

    def _is_running(self, name: str) -> bool:
        process = self.processes[name]
        return process.is_alive and process.stalled_until < self._world.now

    # ---- supervision

    def _start(self, name: str) -> None:
        self.processes[name] = process = Process(self._world, self._network, name)
        process.on_death.append(lambda: self._died(process))
        self._stops[name] = process.create_future()
        process.create_task(self._serve(process))

    async def _serve(self, process: Process) -> None:
        name = process.name
        listener = self._network.listeners[name]
        try:
            if name == "core":
                joins = {stream: DatagramSocket(self._network) for stream in self.config.streams}
                today = self.config.venue.trade_date
                service = serve_core(self.config, self.data_dir, today, listener, joins)
            else:
                kind = FixGateway if name == "fix" else SoupGateway
                gateway = kind(Gateway.serving(name), self.config, self.data_dir, ("core", 0))
                self._gateways[name] = gateway
                service = gateway.serving({name: listener})
            async with service as failure:
                await asyncio.wait((self._stops[name], failure), return_when="FIRST_COMPLETED")
                if failure.done():
                    await failure
        except (OSError, StorageError) as error:
            if os.strerror(errno.ENOSPC) not in str(error):
                raise
            self._world.note(name, "exits, since the disk is full")
        process.kill()

    def _died(self, process: Process) -> None:
        name = process.name
        self._disk.release(process)
        self._network.listeners[name].close()
        if name == "core":
            if self.sequencer is not None and not self._stops[name].done():
                market = self.sequencer.core.venue.market
                self.interrupted_auctions.update(market.auctions)
                self.faults.update(f"crash with {each}" for each in _delicate_states(market))
            self.sequencer = None
            self._excuse("sqf")  # Its replies cannot be replayed.
        else:
            self._gateways.pop(name, None)
            self._excuse(name)
        delay = self._world.random.choice((MS, 30 * MS, 200 * MS))
        self._world.at(max(self._world.now + delay, self._disk.full_until), self._start, name)

    def _excuse(self, gateway: str, until: int = 0) -> None:
        stalls = (self.processes[name].stalled_until for name in ("core", gateway))
        until = max(until, self._world.now, *stalls) + _NOTICE_NS
        self.excused_until[gateway] = max(self.excused_until[gateway], until)

    def shut_down(self) -> None:
        for process in self.processes.values():
            process.kill()
            process.bury()

    # ---- in place of the core's `Snapshotter`, which forks

    def tick(self, sequencer: Sequencer, now: float) -> None:
        self.sequencer = sequencer
        if self._is_snapshot_due and self._disk.full_until < self._world.now:
            self._is_snapshot_due = False
            self._count("snapshot", "core")
            sequencer.write_snapshot()

    def abandon(self) -> None:
        pass

    def snapshot(self) -> None:
        self._is_snapshot_due = True

    # ---- faults

    def crash(self, *names: str) -> None:
        self._count("crash", *names)
        for name in names:
            self.processes[name].kill()

    def crash_all(self) -> None:
        """Only `sync = "disk"` promises to survive the loss of power too."""
        self.crash(*PROCESSES)
        if self.config.venue.sync == "disk":
            self._count("power cut")
            self._disk.lose_power()

    def stop_core(self) -> None:
        """A clean stop ends every client's connection."""
        if self._is_running("core") and not self._stops["core"].done():
            self._count("clean stop", "core")
            self._stops["core"].set_result(None)
            for name in GATEWAYS:
                self._excuse(name, self._world.now + SECOND)

    def stall(self, name: str, duration: int) -> None:
        """Stalls do not run into one another, so that a short one stays short."""
        now = self._world.now
        if now < self.stalled_until + 300 * MS:
            return
        self._count("long stall" if duration > SHORT_STALL_NS else "stall", name)
        self.processes[name].stalled_until = self.stalled_until = now + duration
        if duration > SHORT_STALL_NS and name != "core" and self.sequencer is not None:
            self._world.at(now + duration, self._check_lost, self.processes[name], self.sequencer)
        for gateway in GATEWAYS:
            is_lost = gateway == name and duration > SHORT_STALL_NS
            if is_lost or self.excused_until[gateway] >= now:
                self._excuse(gateway)

    def _check_lost(self, gateway: Process, sequencer: Sequencer) -> None:
        if gateway.is_alive and sequencer is self.sequencer:
            left = sequencer.core.gateways[Gateway.serving(gateway.name)].connections
            require(not left, "a silent gateway's clients are lost", gateway.name)

    def cut_link(self, gateway: str) -> None:
        for socket in self.processes[gateway].sockets:
            if socket.service == "core":
                self._count("cut link", gateway)
                socket.cut()
                self._excuse(gateway)

    def fill_disk(self, duration: int) -> None:
        self._count("full disk")
        self._disk.full_until = self._world.now + duration
        self._excuse("fix", self._disk.full_until)  # It cannot store what it would send.

    def _count(self, fault: str, *names: str) -> None:
        self.faults[fault] += 1
        self._world.note("FAULT", " ".join((fault, *names)))


def _delicate_states(market: Market) -> list[str]:
    """Return those of the rulebooks' passing states that the market is in."""
    orders = [order for series in market.series for order in series.orders()]
    found = {
        "an order held": any(auction.is_held for auction in market.auctions.values()),
        "a rotation": market.rotations.turns,
        "a halt": any(each.is_halted for each in market.classes.values()),
        "a contingent order": any(order.place is Place.CONTINGENT for order in orders),
        "a hidden price": any(order.hidden_price for order in orders),
        "an order re-priced": any(
            order.hidden_price and order.series.option_class.ticks.allow(order.hidden_price)
            for order in orders
        ),
        "a QUO order": any(order.port.enters_quotes for order in orders),
        "a firm blocked": any(firm.is_blocked for firm in market.firms.values()),
    }
    return [state for state, holds in found.items() if holds]
