"""The core's process: it runs each batch of the gateways' commands, and releases the result."""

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
from exchange.commands import Command, Gateway, Kind
from exchange.config.schema import Config
from exchange.core.machine import Output
from exchange.core.memory import avoid_full_collections
from exchange.engine.ids import is_short_of_ids
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import is_next_session_due, roll_over, start_session
from exchange.server.alarm import Alarm
from exchange.server.gateway_side import GatewaySide
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.rejects import RejectLog
from exchange.server.snapshots import Snapshotter
from exchange.server.status import count_open_orders, describe_status, describe_welcome
from exchange.storage.folders import hold_lock

log = structlog.get_logger()
COMMAND_BYTES = Counter("strikebook_command_bytes", "Bytes of commands journaled")
BATCH_SECONDS = Histogram(
    "strikebook_batch_seconds",
    "Time to journal, run and release a batch",
    buckets=(5e-5, 1e-4, 2.5e-4, 1e-3, 5e-3, 0.025, 0.1),
)
_OPEN_ORDERS = Gauge("strikebook_open_orders", "Orders resting on the books")
_IDS_LEFT = Gauge("strikebook_ids_left", "Cross, match or auction ids that the session has left")


class CoreServer(GatewaySide):
    def __init__(
        self,
        config: Config,
        data_dir: Path,
        sequencer: Sequencer,
        publishers: list[Publisher],
        lock: int,
    ) -> None:
        super().__init__(config, data_dir, publishers)
        self._publishers = publishers
        """One for each stream of the configuration's rulebook."""
        self._snapshotter = Snapshotter(config.venue.snapshot_seconds, lock)
        self._rejects = RejectLog()
        # An empty batch brings the time to the engine.
        self._alarm = Alarm(lambda: self.take_commands(b""))
        self._enter(sequencer)
        _OPEN_ORDERS.set_function(lambda: count_open_orders(self.sequencer))
        _IDS_LEFT.set_function(lambda: int(self._core.venue.market.ids_left()))
        # Market makers could not reach their quotes while the core was down.
        self._lose(Gateway.SQF)

    def _enter(self, sequencer: Sequencer) -> None:
        self.sequencer, self._core = sequencer, sequencer.core
        self._has_told_of_ids = False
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

    def answer_status(self, link: GatewayLink, request_id: int) -> None:
        link.send(events.encode(events.Kind.REPLY, request_id, msgspec.json.encode(self.status())))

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
            self._run_now(Command(Kind.GATEWAY_LOST, gateway).encode())

    def _announce(self, link: GatewayLink, gateway: Gateway) -> None:
        before = self.sequencer
        super()._announce(link, gateway)
        if self.sequencer is not before:  # That batch has brought the next day.
            super()._announce(link, gateway)

    def _describe_welcome(self, gateway: Gateway) -> events.Welcome:
        return describe_welcome(self.sequencer, gateway, self._data_dir)

    def _submit(self, batch: bytes) -> None:
        started = time.perf_counter()
        output = self.sequencer.submit(batch)
        # An operation that has brought the next day is answered once that day has begun.
        operations = self._gateways.get(Gateway.HTTP)
        answers = self._release(output)
        if is_next_session_due(self.sequencer):
            self._roll_over()
        if operations is not None and answers:
            operations.send(answers)
        if not (venue := self._core.venue).is_manual:
            self._alarm.set(venue.clock.next_due_ns)
        COMMAND_BYTES.inc(len(batch))
        BATCH_SECONDS.observe(time.perf_counter() - started)

    def _roll_over(self) -> None:
        self._snapshotter.abandon()
        while is_next_session_due(self.sequencer):
            self._enter(roll_over(self._data_dir, self._config, self.sequencer))
        self._admit_again()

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
        if not self._has_told_of_ids and is_short_of_ids(self._core.venue.market):
            self._has_told_of_ids = True
            log.error("ids are running out, so trading is halted until the next session")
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
        ticker = asyncio.create_task(server.keep_ticking())
        stack.callback(ticker.cancel)
        avoid_full_collections()
        yield server.failure
        server.stop()
        if server.failure.done():
            await server.failure
