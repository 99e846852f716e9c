"""The recovery process: its sockets, and which session's logs they serve."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from time import monotonic_ns
from typing import Final, NamedTuple

import structlog

from exchange.commands import Gateway
from exchange.config.schema import Config, Feeds, Limits
from exchange.events import Welcome
from gateways.admission import MIN_LOBBY, Lobby
from gateways.link import CoreLink, LinkListener
from gateways.recovery.connections import (
    REFUSED,
    SERVED,
    RecoveryConnection,
    ReplayConnection,
    SnapshotConnection,
)
from gateways.recovery.history import FeedHistory
from gateways.recovery.keeper import Keeper
from gateways.recovery.throttle import Throttle
from gateways.sockets import allow_open_files

_REQUESTS_PER_TURN: Final = 16
_OTHER_FILES: Final = 128
"""Listeners, logs and checkpoints."""

log = structlog.get_logger()


class RecoverySockets(NamedTuple):
    request: socket.socket
    replay: socket.socket
    snapshot: socket.socket


class RecoveryGateway(LinkListener):
    """The link only says which session is current, so recovery goes on while the core is down."""

    def __init__(
        self,
        data_dir: Path,
        streams: list[str],
        feeds: Feeds,
        limits: Limits,
        fail: Callable[[Exception], None],
    ) -> None:
        self.keepers: dict[str, Keeper] = {}
        self.connections: set[RecoveryConnection] = set()
        """Those that have logged in."""
        self.max_connections = limits.connections
        self.lobby = Lobby(max(MIN_LOBBY, limits.connections))
        self._previous: dict[str, FeedHistory] = {}
        """Kept for the re-requests of subscribers who are still finishing the last session."""
        self._data_dir = data_dir
        self._cap = feeds.max_log_mb << 20
        self._fail = fail
        self._throttles = {stream: Throttle(limits.requests_per_second) for stream in streams}
        self._upkeep: dict[str, asyncio.Task[None]] = {}
        self._disk = ThreadPoolExecutor(1, "disk")

    def linked(self, welcome: Welcome) -> None:
        for stream in self._throttles:
            if old := self.keepers.get(stream):
                if old.history.session != welcome.session:
                    self._stop_serving(stream, "the session has changed")
                    if stream in self._previous:
                        self._previous[stream].reader.close()
                    self._previous[stream] = old.history
                elif old.history.reader.is_replaced or old.follower.is_lost:
                    self._stop_serving(stream, "the core has restarted")
                    old.history.reader.close()
                else:
                    continue
            history = FeedHistory(stream, welcome.session, self._data_dir / welcome.folder)
            self.keepers[stream] = Keeper(history, self._cap, self._disk)
            self._upkeep[stream] = asyncio.create_task(self._keep(self.keepers[stream]))

    def answer_requests(self, stream: str, requests: socket.socket) -> None:
        with suppress(OSError):
            for _ in range(_REQUESTS_PER_TURN):
                request, source = requests.recvfrom(64)
                if not self._throttles[stream].allows(source[0], monotonic_ns()):
                    REFUSED.labels(stream, "request").inc()
                elif answer := self._retransmit(stream, request):
                    requests.sendto(answer, source)
                    SERVED.labels(stream, "request").inc()

    def close(self) -> None:
        for stream, keeper in self.keepers.items():
            self._stop_serving(stream, "the venue is stopping")
            keeper.history.reader.close()
        for history in self._previous.values():
            history.reader.close()
        self._disk.shutdown()

    def _retransmit(self, stream: str, request: bytes) -> bytes | None:
        answer = self.keepers[stream].history.retransmit(request)
        if answer is None and stream in self._previous:
            return self._previous[stream].retransmit(request)
        return answer

    def _stop_serving(self, stream: str, reason: str) -> None:
        self._upkeep[stream].cancel()
        for connection in list(self.connections):
            if connection.stream == stream:
                connection.hang_up(reason)

    async def _keep(self, keeper: Keeper) -> None:
        try:
            await keeper.run()
        except Exception as error:
            self._fail(error)


@asynccontextmanager
async def serve_recovery(
    data_dir: Path,
    core: tuple[str, int],
    sockets: Mapping[str, RecoverySockets],
    config: Config,
) -> AsyncIterator[asyncio.Future[None]]:
    loop = asyncio.get_running_loop()
    connections = config.limits.connections
    files = connections + max(MIN_LOBBY, connections) + _OTHER_FILES
    if (allowed := allow_open_files(files)) < files:
        log.warning("limits.connections needs a higher `ulimit -n`", needs=files, has=allowed)
    link = CoreLink(Gateway.RECOVERY, core, data_dir)
    gateway = RecoveryGateway(data_dir, list(sockets), config.feeds, config.limits, link.fail)
    async with AsyncExitStack() as stack:
        stack.callback(gateway.close)
        await stack.enter_async_context(link.running(gateway))
        for stream, (request, replay, snapshot) in sockets.items():
            request.setblocking(False)
            loop.add_reader(request, gateway.answer_requests, stream, request)
            stack.callback(loop.remove_reader, request)
            for kind, listener in ((ReplayConnection, replay), (SnapshotConnection, snapshot)):
                server = await loop.create_server(partial(kind, gateway, stream), sock=listener)
                stack.callback(server.close)
        yield link.failure
