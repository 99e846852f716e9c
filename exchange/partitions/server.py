"""The router's process: a core's link port in front, and links to the partitions behind."""

import asyncio
import os
import shutil
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from itertools import count
from pathlib import Path
from typing import Final

import structlog
from prometheus_client import Gauge

from exchange import events
from exchange.access import LINK_SECRET, ensure_secret
from exchange.commands import Command, Gateway, Hello, Kind
from exchange.config.schema import Config
from exchange.events import Welcome
from exchange.partitions.layout import partition_dir, router_dir
from exchange.partitions.operations import Errand
from exchange.partitions.router import GATEWAYS, MAX_ALIAS, LinkState, heard
from exchange.partitions.session import Session, make_plan
from exchange.partitions.uplink import Uplink
from exchange.ports.outbox import Event
from exchange.server.gateway_side import GatewaySide
from exchange.server.link import GatewayLink
from exchange.server.snapshots import Snapshotter
from exchange.storage.folders import hold_lock, latest_session, sessions_in

MAX_QUEUED: Final = 16 << 20
"""Bytes of one gateway's requests that may await a partition that is down. Then it is held up."""

log = structlog.get_logger()
_UP = Gauge("strikebook_partition_up", "Whether the router is in step with it", ["partition"])
_QUEUED = Gauge("strikebook_partition_queued", "Commands that it has yet to run", ["partition"])


class RouterServer(GatewaySide):
    def __init__(self, config: Config, data_dir: Path, lock: int) -> None:
        super().__init__(config, data_dir, [])
        self.ready: asyncio.Future[None] = self._loop.create_future()
        """Done once every partition has been heard from."""
        self._snapshots = Snapshotter(config.venue.snapshot_seconds, lock)
        self._answers: list[bytes] = []
        """For the HTTP API. An operation that brings the next day is answered once it has begun."""
        self._inquiries: dict[int, Errand] = {}
        """Requests for the status, which are not journaled."""
        self._inquiry_ids = count()
        self.uplinks: list[Uplink] = []
        for partition in range(config.venue.partitions):
            secret = ensure_secret(partition_dir(data_dir, partition) / LINK_SECRET)
            self.uplinks += [Uplink(self, partition, gateway, secret) for gateway in GATEWAYS]
        self._to_http = [each for each in self.uplinks if each.gateway == Gateway.HTTP]
        folder = latest_session(router_dir(data_dir))
        self._stored = Session(data_dir, folder, config.venue.sync) if folder else None
        if self._stored is not None:
            self._lose(Gateway.SQF)  # Its replies of the last moments are gone.

    @property
    def _session(self) -> Session:
        assert self._stored is not None
        return self._stored

    # ---- the gateways' side

    def link_greeted(self, link: GatewayLink, gateway: Gateway, hello: Hello) -> None:
        if gateway in GATEWAYS:
            super().link_greeted(link, gateway, hello)
        else:
            link.drop("feed recovery links to its own partition")

    def _welcome(self, link: GatewayLink, gateway: Gateway) -> None:
        """Acknowledgements here only rise, so they start from what the welcome says."""
        link.acknowledged = self._session.router.fronts[gateway].last_number
        super()._welcome(link, gateway)

    def _describe_welcome(self, gateway: Gateway) -> Welcome:
        return self._session.welcome(gateway)

    def answer_status(self, link: GatewayLink, request_id: int) -> None:
        """Only the partitions know it."""
        if not all(uplink.welcome for uplink in self._to_http):
            self._answer(request_id, b"")
            return
        id_ = MAX_ALIAS + 1 + next(self._inquiry_ids) % (MAX_ALIAS - 1)
        self._inquiries[id_] = Errand(request_id, [each.partition for each in self._to_http])
        for uplink in self._to_http:
            uplink.send([Command(Kind.STATUS, Gateway.HTTP, 0, id_)])

    def _answer(self, request_id: int, payload: bytes) -> None:
        if link := self._gateways.get(Gateway.HTTP):
            link.send(events.encode(events.Kind.REPLY, request_id, payload))

    def _lose(self, gateway: Gateway) -> None:
        self._run_batch()
        if gateway in GATEWAYS and self._session.router.fronts[gateway].clients:
            self._run_now(Command(Kind.GATEWAY_LOST, gateway).encode())

    # ---- the partitions' side

    def welcomed(self, uplink: Uplink, welcome: Welcome) -> None:
        if self._stored is not None and not self._has_moved_on(uplink):
            self._join(uplink, welcome)
        elif all(self._has_moved_on(each) for each in self.uplinks):
            self._begin_session()
        if all(each.welcome for each in self.uplinks) and self._stored and not self.ready.done():
            self.ready.set_result(None)
            if ahead := [each.partition for each in self._to_http if self._has_moved_on(each)]:
                log.warning("these do not trade until all are in a new session", partitions=ahead)

    def _has_moved_on(self, uplink: Uplink) -> bool:
        """Whether its partition is in a session that the router has yet to begin."""
        if uplink.welcome is None or self._stored is None:
            return uplink.welcome is not None
        return uplink.welcome.session != self._stored.router.plan.sources[uplink.partition].session

    def _join(self, uplink: Uplink, welcome: Welcome) -> None:
        self._run_batch()
        for record in self._session.catch_up(uplink.partition, uplink.gateway, welcome):
            self._run_now(record)
        lane = self._session.router.fronts[uplink.gateway].lanes[uplink.partition]
        revives = uplink.gateway != Gateway.SQF and not welcome.ended
        uplink.send(lane.resume(welcome.last_number, welcome.connections, revives))
        uplink.is_in_step = True
        for event in uplink.early:
            self.hear(uplink, *event)
        uplink.early.clear()

    def _begin_session(self) -> None:
        previous, settings = self._stored, self._config.venue
        if previous is not None:
            self._snapshots.abandon()
            self._run_batch()
            for record in previous.finish():
                self._run_now(record)
        welcomes: list[dict[int, Welcome]] = [{} for _ in range(settings.partitions)]
        for uplink in self.uplinks:
            assert uplink.welcome is not None
            welcomes[uplink.partition][uplink.gateway] = uplink.welcome
        plan = make_plan(self._config, welcomes, previous.router.last_ticket if previous else 0)
        self._stored = Session.create(self._data_dir, plan, settings.sync)
        log.info("new session", session=plan.session, partitions=settings.partitions)
        answers, self._answers = self._answers, []
        self._admit_again()
        if previous is not None:
            self._stored.router.errands = previous.router.errands
            previous.close()
        for uplink in self.uplinks:
            self._join(uplink, welcomes[uplink.partition][uplink.gateway])
        self._answers += answers
        self._release([])
        if settings.keep_sessions is not None:
            for folder in sessions_in(router_dir(self._data_dir))[: -settings.keep_sessions]:
                shutil.rmtree(folder, ignore_errors=True)

    def hear(self, uplink: Uplink, kind: int, target: int, payload: bytes) -> None:
        is_answer = kind == events.Kind.REPLY and uplink.gateway == Gateway.HTTP
        if is_answer and target > MAX_ALIAS:
            inquiry = self._inquiries.get(target)
            if inquiry and inquiry.is_complete_with(uplink.partition, payload):
                self._answer(self._inquiries.pop(target).request_id, inquiry.status())
        elif is_answer and not target:
            return  # To another partition's usage.
        elif uplink.is_in_step or is_answer:
            self.take_commands(heard(uplink.partition, uplink.gateway, kind, target, payload))
        else:
            uplink.early.append((kind, target, payload))

    def unlinked(self, uplink: Uplink) -> None:
        if uplink.gateway == Gateway.HTTP:
            log.warning("lost a partition", partition=uplink.partition)
            while self._inquiries:
                self._answer(self._inquiries.popitem()[1].request_id, b"")
        if self._stored is not None:
            self._run_now(heard(uplink.partition, uplink.gateway, LinkState.DOWN))

    # ---- batches

    def _submit(self, batch: bytes) -> None:
        """It holds what has arrived from either side."""
        self._release(self._session.submit(batch))

    def _release(self, due: list[Event]) -> None:
        fronts = self._session.router.fronts
        done = {id_: front.last_number for id_, front in fronts.items()}
        for uplink in self.uplinks:
            lane = fronts[uplink.gateway].lanes[uplink.partition]
            if not lane.pending:
                continue
            if (unsent := lane.take_unsent()) and uplink.is_in_step:
                uplink.send(unsent)
            # What is journaled here will run. The gateway waits for more only to keep its pace.
            if uplink.is_in_step or lane.size > MAX_QUEUED:
                done[uplink.gateway] = min(done[uplink.gateway], lane.pending[0].cause - 1)
        for gateway, link in self._gateways.items():
            own = [events.encode(e.kind, e.target, e.payload) for e in due if e.gateway == gateway]
            if gateway == Gateway.HTTP:
                self._answers += own
                if all(map(self._has_moved_on, self._to_http)):
                    continue
                own, self._answers = self._answers, []
            if done[gateway] > link.acknowledged:
                link.acknowledged = done[gateway]
                own.append(events.encode(events.Kind.DONE, link.acknowledged))
            if own:
                link.send(b"".join(own))

    def tick(self, now: float) -> None:
        for gateway in self._roster.tick():
            self._lose(gateway)
        if not self.failure.done():
            self._snapshots.tick(self._session, now)
        fronts = self._session.router.fronts.values()
        for uplink in self._to_http:
            partition = uplink.partition
            _UP.labels(partition).set(uplink.is_in_step)
            _QUEUED.labels(partition).set(sum(len(f.lanes[partition].pending) for f in fronts))

    def stop(self) -> None:
        """Every client loses its connection when the venue stops."""
        for gateway in GATEWAYS:
            self._lose(gateway)
        self._roster.close()
        self._snapshots.abandon()
        if not self.failure.done():
            self._session.write_snapshot()

    def close(self) -> None:
        self.failure.cancel()  # Nothing more is run.
        self._snapshots.abandon()
        if self._stored is not None:
            self._stored.close()


@asynccontextmanager
async def serve_router(
    config: Config, data_dir: Path, link: socket.socket, partitions: Sequence[tuple[str, int]]
) -> AsyncIterator[asyncio.Future[None]]:
    """Recover, wait for every partition's link port, and serve."""
    with ExitStack() as stack:
        lock = hold_lock(data_dir, "router")
        stack.callback(os.close, lock)
        server = RouterServer(config, data_dir, lock)
        stack.callback(server.close)
        for uplink in server.uplinks:
            linking = asyncio.create_task(uplink.stay_linked(partitions[uplink.partition]))
            stack.callback(linking.cancel)
        outcomes = (server.ready, server.failure)
        for first in (await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED))[0]:
            first.result()
        listener = await asyncio.get_running_loop().create_server(
            lambda: GatewayLink(server), sock=link
        )
        stack.callback(listener.close)
        stack.callback(asyncio.create_task(server.keep_ticking()).cancel)
        yield server.failure
        server.stop()
        if server.failure.done():
            await server.failure
