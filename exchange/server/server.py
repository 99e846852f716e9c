"""Gathers the gateways' commands into batches, and releases what comes of each."""

import asyncio
import os
import socket
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import ExitStack, asynccontextmanager
from datetime import date, datetime
from pathlib import Path

import msgspec
import structlog
from prometheus_client import Counter, Gauge, Histogram

from exchange import events
from exchange.access import LINK_SECRET, ensure_secret
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.config.listing import EASTERN
from exchange.config.schema import Config
from exchange.core.machine import Output
from exchange.core.memory import avoid_full_collections
from exchange.engine.timers import NEVER
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import is_next_session_due, roll_over, start_session
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.rejects import RejectLog
from exchange.server.snapshots import Snapshotter
from exchange.storage.folders import hold_lock
from protocols.feeds import STREAMS

TICK_SECONDS = 0.1
SILENT_TICKS = 30
"""A gateway that says nothing for this many ticks is lost.

Counting ticks, not time, keeps a stall of the core's own from being blamed on its gateways.
"""
MAX_STRANGERS = 64
"""Connections that may be in their handshake at once. One more displaces the oldest."""
_REFUSAL_LOG_TICKS = 10

log = structlog.get_logger()
_COMMAND_BYTES = Counter("strikebook_command_bytes", "Bytes of commands journaled")
_BATCH_SECONDS = Histogram(
    "strikebook_batch_seconds",
    "Time to journal, run and release a batch",
    buckets=(5e-5, 1e-4, 2.5e-4, 1e-3, 5e-3, 0.025, 0.1),
)
_GATEWAYS = Gauge("strikebook_gateways_linked", "Gateways linked to the core")
_REFUSALS = Counter("strikebook_links_refused", "Connections that failed the link handshake")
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
        self._snapshotter = Snapshotter(config.venue.snapshot_seconds, lock)
        self._rejects = RejectLog()
        self._links: list[GatewayLink] = []
        """Oldest first."""
        self._gateways: dict[int, GatewayLink] = {}
        self._waiting: list[bytes] = []
        self._ticks = 0
        self._next_refusal_log_tick = 0
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_ns = NEVER
        self._enter(sequencer)
        _GATEWAYS.set_function(lambda: len(self._gateways))
        _OPEN_ORDERS.set_function(self._count_open_orders)
        # Market makers could not reach their quotes while the core was down.
        self._lose(Gateway.SQF)

    def _enter(self, sequencer: Sequencer) -> None:
        self.sequencer, self._core = sequencer, sequencer.core
        for publisher, feed_log in zip(self._publishers, sequencer.feed_logs, strict=True):
            publisher.follow(self._core.venue.opening.session, feed_log)

    def link_opened(self, link: GatewayLink) -> None:
        strangers = [each for each in self._links if each.is_stranger]
        if len(strangers) >= MAX_STRANGERS:
            strangers[0].drop("too many connections are in their handshake")
        self._links.append(link)

    def link_refused(self, link: GatewayLink, reason: str) -> None:
        """Anyone can cause these, so all are counted but only one a second is logged."""
        _REFUSALS.inc()
        if self._ticks >= self._next_refusal_log_tick:
            self._next_refusal_log_tick = self._ticks + _REFUSAL_LOG_TICKS
            log.warning("refusing a link", source=link.source, reason=reason)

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
        welcome = msgspec.json.encode(self._welcome(gateway))
        link.send(events.encode(events.Kind.WELCOME, 0, welcome))

    def link_closed(self, link: GatewayLink) -> None:
        self._links.remove(link)
        if self._gateways.get(link.gateway) is link:
            del self._gateways[link.gateway]
            self._lose(link.gateway)

    def take_commands(self, whole_commands: bytes) -> None:
        """A batch is whatever arrives in one turn of the event loop."""
        if not self._waiting:
            self._loop.call_soon(self._run_batch)
        self._waiting.append(whole_commands)

    def status(self) -> events.Status:
        venue = self._core.venue
        market = venue.market
        return events.Status(
            session=venue.opening.session,
            trade_date=venue.opening.trade_date,
            time=venue.time_in_words()
            if venue.is_manual
            else f"{datetime.now(EASTERN):%F %T.%f}"[:-3],
            ended=venue.has_ended,
            series=len(market.series),
            open_orders=self._count_open_orders(),
            halted=[
                *["*"] * market.is_halted,
                *(name for name, each in market.classes.items() if each.is_halted),
                *(str(series.contract) for series in market.series if series.is_halted),
            ],
            blocked_members=[name for name, each in market.members.items() if each.is_blocked],
            connections={p.name: p.connections for p in venue.ports.values() if p.connections},
        )

    def tick(self, now: float) -> None:
        self._ticks += 1
        for link in list(self._links):
            link.silent_ticks += 1
            if link.silent_ticks > SILENT_TICKS:
                link.drop("its handshake is overdue" if link.is_stranger else "it has gone silent")
        if self._ticks == SILENT_TICKS:
            for gateway in Gateway:
                if gateway not in self._gateways:
                    self._lose(gateway)  # It has not come back since the core restarted.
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
        self._gateways.clear()
        for link in list(self._links):
            link.close()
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
        self._set_alarm()
        _COMMAND_BYTES.inc(len(batch))
        _BATCH_SECONDS.observe(time.perf_counter() - started)

    def _set_alarm(self) -> None:
        """An empty batch brings the time to the engine when one of its timers is due."""
        venue = self._core.venue
        due_ns = venue.clock.next_due_ns
        if due_ns == self._alarm_ns or venue.is_manual:
            return
        if self._alarm is not None:
            self._alarm.cancel()
        self._alarm_ns = due_ns
        if due_ns != NEVER:
            delay = (int(due_ns) - time.time_ns()) / 1e9
            self._alarm = self._loop.call_later(max(0.001, delay + 0.001), self._wake)

    def _wake(self) -> None:
        self._alarm_ns = NEVER
        self.take_commands(b"")

    def _roll_over(self) -> None:
        self._snapshotter.abandon()
        while is_next_session_due(self.sequencer):
            self._enter(roll_over(self._data_dir, self._config, self.sequencer))
        linked, self._gateways = self._gateways, {}
        for link in linked.values():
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
        for publisher, blocks in zip(self._publishers, output.feeds, strict=True):
            if blocks:
                publisher.publish(blocks)
        if self._core.venue.has_ended:
            for publisher in self._publishers:
                if not publisher.has_ended:
                    publisher.has_ended = True
                    publisher.send_heartbeat()
        self._rejects.write(output.rejects)
        return answers

    def _welcome(self, gateway: Gateway) -> events.Welcome:
        venue, state = self._core.venue, self._core.gateways[gateway]
        ports = zip(venue.ports.values(), self.sequencer.port_logs, strict=True)
        return events.Welcome(
            session=venue.opening.session,
            folder=str(self.sequencer.folder.relative_to(self._data_dir)),
            ended=venue.has_ended,
            last_number=state.last_number,
            connections=list(state.connections),
            ports=[
                events.PortState(port.channel.port_id, port.name, *logged.position, port.timeout_ms)
                for port, logged in ports
                if port.channel.gateway == gateway
            ],
        )

    def _count_open_orders(self) -> int:
        return sum(len(port.open_orders) for port in self._core.venue.entry_ports)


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
        for stream in STREAMS:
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
