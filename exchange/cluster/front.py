"""What stands in the core's place on the gateways' host, when the journal is replicated.

It passes the gateways' commands to the leader, and hears of them again only from the stream. So
it can release nothing that the stream has not committed, whatever a deposed leader does.
"""

import asyncio
import os
import socket
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from functools import partial
from pathlib import Path

import msgspec
import structlog
from prometheus_client import Gauge

from exchange import events
from exchange.cluster import checkpoints
from exchange.cluster.copy import Copy
from exchange.cluster.outbox import Outbox
from exchange.cluster.parcels import Parcels
from exchange.cluster.records import Chain, Claim, Cursor, Entry
from exchange.cluster.stream import Stream
from exchange.commands import Command, Gateway, Kind
from exchange.config.schema import Config
from exchange.core.machine import Output
from exchange.core.memory import avoid_full_collections
from exchange.jetstream import TROUBLE, connected
from exchange.server.gateway_side import TICK_SECONDS
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher
from exchange.server.server import BATCH_SECONDS, COMMAND_BYTES, CoreServer
from exchange.storage.folders import hold_lock

NO_NATS = "no NATS server can be reached"
NO_QUORUM = "the journal's stream has no quorum"
NO_LEADER = "no core leads"
_SHORTCUT_SECONDS = 3.0

log = structlog.get_logger()
_STALLED = Gauge("strikebook_stalled", "Why nothing is being acknowledged", ["why"])
_EPOCH = Gauge("strikebook_leader_epoch", "The leading core's term", ["leader"])


class Follower:
    """Keeps the gateways' data directory up with the stream, and knows how the cluster stands."""

    def __init__(self, config: Config, stream: Stream, copy: Copy, parcels: Parcels) -> None:
        self.copy, self.parcels = copy, parcels
        self.server: FrontServer | None = None
        self.has_joined = False
        self.state = events.Cluster("", 0, "")
        self._stream = stream
        self._lease_ticks = config.venue.lease_seconds / TICK_SECONDS
        self._silent_ticks = 0

    async def read(self) -> None:
        chain = Chain(await self._find_place())
        log.info("reading the stream", after=chain.sequence)
        async with aclosing(self._stream.read(chain.sequence)) as messages:
            async for message in messages:
                found = message and chain.take(*message)
                if found is None or isinstance(found, Claim):
                    continue
                self._silent_ticks = 0
                self._set_stalled("")
                if isinstance(found, Entry):
                    self._apply(found, chain.epoch)

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self._silent_ticks += 1
            if self.state.stalled != NO_NATS:
                self.parcels.tick()
            if self._silent_ticks > self._lease_ticks:
                why = await self._diagnose()
                self._set_stalled(why if self._silent_ticks else "")

    async def _find_place(self) -> Cursor:
        """Skip to the leader's last snapshot, if this journal has come as far."""
        if (held := self.copy.sequencer) is not None:
            with suppress(*TROUBLE):
                checkpoint = await checkpoints.fetch(self._stream, _SHORTCUT_SECONDS)
                if checkpoint is not None and checkpoint.is_reached_by(held):
                    return checkpoint.cursor
        return Cursor()

    def _apply(self, entry: Entry, epoch: int) -> None:
        is_new_term = epoch != self.state.epoch
        self.parcels.confirm(entry.ticket)
        if self.server is not None:
            self.server.apply(entry, is_new_term)
        else:
            for _ in self.copy.apply(entry):
                pass
        if self.parcels.confirmed and not self.has_joined:
            held = self.copy.sequencer
            if held is None or held.folder.name != entry.parts[-1].folder:
                raise self.copy.foreign()
            self.has_joined = True
        if is_new_term:
            self.state = events.Cluster(entry.leader, epoch, "")
            _EPOCH.clear()
            _EPOCH.labels(entry.leader).set(epoch)
            log.info("a core has taken the lead", leader=entry.leader, epoch=epoch)
            self.parcels.resend()

    async def _diagnose(self) -> str:
        if not self._stream.client.is_connected:
            return NO_NATS
        return NO_LEADER if await self._stream.has_quorum() else NO_QUORUM

    def _set_stalled(self, why: str) -> None:
        if why == self.state.stalled:
            return
        self.state.stalled = why
        _STALLED.clear()
        if why:
            _STALLED.labels(why).set(1)
            log.error("nothing is being acknowledged", why=why)
        else:
            log.info("acknowledging again")


class FrontServer(CoreServer):
    """The core's server, but a batch comes back later, and the leader keeps the time."""

    def __init__(
        self,
        config: Config,
        data_dir: Path,
        follower: Follower,
        publishers: list[Publisher],
        lock: int,
    ) -> None:
        assert follower.copy.sequencer is not None
        self._follower, self._parcels = follower, follower.parcels
        self._deferred: deque[tuple[int, Callable[[], None]]] = deque()
        self._joining: dict[Gateway, GatewayLink] = {}
        super().__init__(config, data_dir, follower.copy.sequencer, publishers, lock)
        self._snapshotter = follower.copy.snapshotter

    def apply(self, entry: Entry, is_new_term: bool) -> None:
        started = time.perf_counter()
        if is_new_term and (quoting := self._gateways.get(Gateway.SQF)):
            quoting.drop("another core leads, and has purged its quotes")
        operations, answers, has_rolled = self._gateways.get(Gateway.HTTP), b"", False
        for output in self._follower.copy.apply(entry):
            if output is not None:
                answers += self._release(output)
                self._answer_between_sessions(output)
            elif (begun := self._follower.copy.sequencer) is not None:
                self._enter(begun)
                has_rolled = True
        if has_rolled:
            linked = [*self._gateways.items(), *self._joining.items()]
            self._gateways.clear()
            self._joining.clear()
            for gateway, link in linked:
                self._admit(link, gateway)
        if operations is not None and answers:
            # An operation that has brought the next day is answered once that day has begun.
            if has_rolled:
                self._once_run(partial(operations.send, answers))
            else:
                operations.send(answers)
        while self._deferred and self._deferred[0][0] <= self._parcels.confirmed:
            self._deferred.popleft()[1]()
        BATCH_SECONDS.observe(time.perf_counter() - started)

    def link_closed(self, link: GatewayLink) -> None:
        for gateway in [each for each, joining in self._joining.items() if joining is link]:
            del self._joining[gateway]
            self._lose(gateway)
        super().link_closed(link)

    def take_fault(self, link: GatewayLink, number: int, payload: bytes) -> None:
        self._once_run(partial(self._faults.receive, link, number, payload))

    def status(self) -> events.Status:
        return msgspec.structs.replace(super().status(), cluster=self._follower.state)

    def tick(self, now: float) -> None:
        for gateway in self._roster.tick():
            if gateway not in self._joining:
                self._lose(gateway)
        for publisher in self._publishers:
            publisher.tick(now)
        self._rejects.tick()
        self._snapshotter.tick(self.sequencer, now)

    async def drain(self) -> None:
        """Every client loses its connection when the venue stops, if a core is there to hear."""
        for gateway in Gateway:
            self._lose(gateway)
        self._roster.close()
        has_run = asyncio.Event()
        self._once_run(has_run.set)
        with suppress(TimeoutError):
            async with asyncio.timeout(self._config.venue.lease_seconds):
                await has_run.wait()

    def _admit(self, link: GatewayLink, gateway: Gateway) -> None:
        if gateway in self._joining:
            link.drop(f"another {gateway.name.lower()} gateway is linked")
            return
        self._joining[gateway] = link
        self._announce(link, gateway)
        self._once_run(partial(self._finish_joining, link, gateway, self.sequencer.folder))

    def _answer_between_sessions(self, output: Output) -> None:
        """An operation may run in a session to which the HTTP API has yet to be welcomed."""
        link = self._joining.get(Gateway.HTTP)
        if link is None or link.gateway is Gateway.NONE:  # A new link has asked for nothing.
            return
        for event in output.events:
            if event.gateway == Gateway.HTTP and event.kind == events.Kind.REPLY:
                reply = events.encode(event.kind, event.target, event.payload)
                self._once_run(partial(link.send, reply))

    def _finish_joining(self, link: GatewayLink, gateway: Gateway, folder: Path) -> None:
        if self._joining.get(gateway) is link and folder == self.sequencer.folder:
            self._welcome(self._joining.pop(gateway), gateway)

    def _lose(self, gateway: Gateway) -> None:
        """Whether it has clients cannot be known here: a logon may be on its way."""
        if gateway is not Gateway.NONE:
            self._run_now(Command(Kind.GATEWAY_LOST, gateway).encode())

    def _once_run(self, action: Callable[[], None]) -> None:
        self._run_batch()
        if self._parcels.confirmed == self._parcels.last:
            action()
        else:
            self._deferred.append((self._parcels.last, action))

    def _submit(self, batch: bytes) -> None:
        self._parcels.send(batch)
        COMMAND_BYTES.inc(len(batch))


@asynccontextmanager
async def serve_front(
    config: Config, data_dir: Path, link: socket.socket, joins: Mapping[str, socket.socket]
) -> AsyncIterator[asyncio.Future[None]]:
    """Catch up and serve. The future that this yields fails if the front cannot go on."""
    loop = asyncio.get_running_loop()
    failure: asyncio.Future[None] = loop.create_future()

    def note_end(task: asyncio.Future[None]) -> None:
        if not (task.cancelled() or failure.done()) and (error := task.exception()):
            failure.set_exception(error)

    async with AsyncExitStack() as stack:

        def keep(task: asyncio.Task[None]) -> None:
            task.add_done_callback(note_end)
            stack.callback(task.cancel)

        lock = hold_lock(data_dir, "core")
        stack.callback(os.close, lock)
        client = await stack.enter_async_context(connected(config.venue.journal))
        stream = Stream(client, config.venue.journal_name)
        await stream.ensure()
        copy = Copy(data_dir, config.venue, lock, is_whole=True)
        stack.callback(copy.close)
        outbox = Outbox(client, stream.commands_subject)
        stack.callback(outbox.close)
        follower = Follower(config, stream, copy, Parcels(outbox.send, stream.piece_size))
        keep(asyncio.create_task(follower.read()))
        keep(asyncio.create_task(follower.watch()))
        follower.parcels.send(b"")  # When this comes back, so has everything before it.
        while not follower.has_joined:
            if (await asyncio.wait([failure], timeout=0.02))[0]:
                await failure
        publishers = []
        for name in config.streams:
            publishers.append(Publisher(name, joins[name], config.feeds))
            stack.callback(publishers[-1].close)
        server = follower.server = FrontServer(config, data_dir, follower, publishers, lock)
        listener = await loop.create_server(lambda: GatewayLink(server), sock=link)
        stack.callback(listener.close)
        server.failure.add_done_callback(note_end)
        keep(asyncio.create_task(server.keep_ticking()))
        avoid_full_collections()
        yield failure
        listener.close()
        await server.drain()
        if failure.done():
            await failure
        copy.snapshotter.abandon()
        server.sequencer.write_snapshot()
