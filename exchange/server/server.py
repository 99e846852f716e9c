"""Gathers the gateways' commands into batches, and releases what comes of each."""

import asyncio
import os
import socket
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import ExitStack, asynccontextmanager
from datetime import date
from pathlib import Path

import msgspec
import structlog
from prometheus_client import Counter, Gauge, Histogram

from exchange import events
from exchange.access import LINK_SECRET, ensure_secret
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.config.schema import Config
from exchange.core.machine import Output
from exchange.core.memory import avoid_full_collections
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import is_next_session_due, roll_over, start_session
from exchange.server.alarm import Alarm
from exchange.server.faults import FaultDesk
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.rejects import RejectLog
from exchange.server.roster import Roster
from exchange.server.snapshots import Snapshotter
from exchange.server.status import count_open_orders, describe_status, describe_welcome
from exchange.storage.folders import hold_lock

TICK_SECONDS = 0.1

log = structlog.get_logger()
_COMMAND_BYTES = Counter("strikebook_command_bytes", "Bytes of commands journaled")
_BATCH_SECONDS = Histogram(
    "strikebook_batch_seconds",
    "Time to journal, run and release a batch",
    buckets=(5e-5, 1e-4, 2.5e-4, 1e-3, 5e-3, 0.025, 0.1),
)
_OPEN_ORDERS = Gauge("strikebook_open_orders", "Orders resting on the books")


class CoreServer:
    def __init__(
        self,
        config: Config,
        data_dir: Path,
        sequencer: Sequencer,
        publishers: list[Publisher],
        lock: int,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[None] = self._loop.create_future()
        """Holds the error after which nothing more may be acknowledged."""
        self.link_secret = ensure_secret(data_dir / LINK_SECRET)
        self._config = config
        self._data_dir = data_dir
        self._publishers = publishers
        """One for each stream of the configuration's rulebook."""
        self._snapshotter = Snapshotter(config.venue.snapshot_seconds, lock)
        self._rejects = RejectLog()
        self._roster = Roster()
        self._gateways = self._roster.gateways
        self._faults = FaultDesk(config.faults, publishers, self._gateways)
        self._waiting: list[bytes] = []
        # An empty batch brings the time to the engine.
        self._alarm = Alarm(lambda: self.take_commands(b""))
        self._enter(sequencer)
        _OPEN_ORDERS.set_function(lambda: count_open_orders(self.sequencer))
        # Market makers could not reach their quotes while the core was down.
        self._lose(Gateway.SQF)

    def _enter(self, sequencer: Sequencer) -> None:
        self.sequencer, self._core = sequencer, sequencer.core
        for publisher, feed_log in zip(self._publishers, sequencer.feed_logs, strict=False):
            publisher.follow(self._core.venue.opening.session, feed_log)
        # A replicated journal's session follows the rules of the core that began it.
        rulebook = self._core.venue.market.rulebook
        if unserved := rulebook.streams[len(self._publishers) :]:
            log.warning(
                "this session's rules have feeds that ours lack: restart with the same rules",
                rules=rulebook.title,
                unserved=" ".join(unserved),
            )

    def link_opened(self, link: GatewayLink) -> None:
        self._roster.add(link)

    def link_refused(self, link: GatewayLink, reason: str) -> None:
        self._roster.note_refusal(link, reason)

    def link_greeted(self, link: GatewayLink, gateway: Gateway, hello: Hello) -> None:
        if gateway in self._gateways:
            link.drop(f"another {gateway.name.lower()} gateway is linked")
            return
        link.incarnation = hello.incarnation
        self._admit(link, gateway)

    def _admit(self, link: GatewayLink, gateway: Gateway) -> None:
        self._run_now(Command(Kind.GATEWAY_UP, gateway, payload=link.incarnation.encode()))
        link.gateway = gateway
        self._gateways[gateway] = link
        welcome = msgspec.json.encode(describe_welcome(self.sequencer, gateway, self._data_dir))
        link.send(events.encode(events.Kind.WELCOME, 0, welcome))

    def link_closed(self, link: GatewayLink) -> None:
        self._faults.link_closed(link)
        if self._roster.remove(link):
            self._lose(link.gateway)

    def take_commands(self, whole_commands: bytes) -> None:
        """A batch is whatever arrives in one turn of the event loop."""
        if not self._waiting:
            self._loop.call_soon(self._run_batch)
        self._waiting.append(whole_commands)

    def take_fault(self, link: GatewayLink, number: int, payload: bytes) -> None:
        self._run_batch()  # A connection that has been cut is lost before anyone is told so.
        self._faults.receive(link, number, payload)

    def status(self) -> events.Status:
        return describe_status(self.sequencer)

    def tick(self, now: float) -> None:
        for gateway in self._roster.tick():
            self._lose(gateway)
        for publisher in self._publishers:
            publisher.tick(now)
        self._rejects.tick()
        self._snapshotter.tick(self.sequencer, now)
        venue = self._core.venue
        is_late = not venue.is_manual and venue.clock.next_due_ns < time.time_ns()  # After a sleep.
        if is_late or not self.sequencer.is_sealed or is_next_session_due(self.sequencer):
            self.take_commands(b"")

    def stop(self) -> None:
        """Every client loses its connection when the venue stops."""
        for gateway in Gateway:
            self._lose(gateway)
        self._run_batch()
        self._roster.close()
        self._snapshotter.abandon()
        if not self.failure.done():
            self.sequencer.write_snapshot()

    def _lose(self, gateway: Gateway) -> None:
        self._run_batch()
        if connections := len(self._core.gateways[gateway].connections):
            log.info(
                "gateway's clients lost", gateway=gateway.name.lower(), connections=connections
            )
            self._run_now(Command(Kind.GATEWAY_LOST, gateway))

    def _run_now(self, command: Command) -> None:
        self._waiting.append(command.encode())
        self._run_batch()

    def _run_batch(self) -> None:
        if not self._waiting or self.failure.done():
            return
        started = time.perf_counter()
        batch = b"".join(self._waiting)
        self._waiting.clear()
        try:
            output = self.sequencer.submit(batch)
            # An operation that has brought the next day is answered once that day has begun.
            operations = self._gateways.get(Gateway.HTTP)
            answers = self._release(output)
            if is_next_session_due(self.sequencer):
                self._roll_over()
            if operations is not None and answers:
                operations.send(answers)
        except Exception as error:
            self.failure.set_exception(error)
            return
        if not (venue := self._core.venue).is_manual:
            self._alarm.set(venue.clock.next_due_ns)
        _COMMAND_BYTES.inc(len(batch))
        _BATCH_SECONDS.observe(time.perf_counter() - started)

    def _roll_over(self) -> None:
        self._snapshotter.abandon()
        while is_next_session_due(self.sequencer):
            self._enter(roll_over(self._data_dir, self._config, self.sequencer))
        linked = list(self._gateways.values())
        self._gateways.clear()
        for link in linked:
            self._admit(link, link.gateway)

    def _release(self, output: Output) -> bytes:
        """Send it all but the events for the HTTP API, which are returned."""
        answers = b""
        for gateway, link in self._gateways.items():
            due = [
                events.encode(event.kind, event.target, event.payload)
                for event in output.events
                if event.gateway == gateway
            ]
            last_number = self._core.gateways[gateway].last_number
            if last_number != link.acknowledged:
                link.acknowledged = last_number
                due.append(events.encode(events.Kind.DONE, last_number))
            if gateway == Gateway.HTTP:
                answers = b"".join(due)
            elif due:
                link.send(b"".join(due))
        for publisher, blocks in zip(self._publishers, output.feeds, strict=False):
            if blocks:
                publisher.publish(blocks)
        if self._core.venue.has_ended:
            for publisher in self._publishers:
                publisher.end_session()
        self._rejects.write(output.rejects)
        return answers


@asynccontextmanager
async def serve_core(
    config: Config,
    data_dir: Path,
    today: date,
    link: socket.socket,
    joins: Mapping[str, socket.socket],
) -> AsyncIterator[asyncio.Future[None]]:
    """Recover and serve. The future that this yields fails if the core cannot go on."""
    with ExitStack() as stack:
        lock = hold_lock(data_dir, "core")
        stack.callback(os.close, lock)
        publishers = []
        for stream in config.streams:
            publishers.append(Publisher(stream, joins[stream], config.feeds))
            stack.callback(publishers[-1].close)
        server = CoreServer(
            config, data_dir, start_session(data_dir, config, today), publishers, lock
        )
        stack.callback(lambda: server.sequencer.close())
        listener = await asyncio.get_running_loop().create_server(
            lambda: GatewayLink(server), sock=link
        )
        stack.callback(listener.close)
        ticker = asyncio.create_task(_tick(server))
        stack.callback(ticker.cancel)
        avoid_full_collections()
        yield server.failure
        server.stop()
        if server.failure.done():
            await server.failure


async def _tick(server: CoreServer) -> None:
    while True:
        await asyncio.sleep(TICK_SECONDS)
        if server.failure.done():
            return
        try:
            server.tick(time.monotonic())
        except Exception as error:
            server.failure.set_exception(error)
