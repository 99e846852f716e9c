"""Feed recovery: re-requests, replay and snapshots, all from the feed logs."""

import asyncio
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from prometheus_client import Counter

from exchange.commands import Gateway
from exchange.config.schema import Config
from exchange.events import Welcome
from exchange.logs import LogReader, Position
from gateways.connection import WRITE_BUFFER
from gateways.link import CoreLink, LinkListener
from gateways.soup import SoupConnection
from protocols.feeds.common import EndOfRecovery
from protocols.feeds.images import new_image
from protocols.frames import bodies, with_type
from protocols.mold import packets as mold
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest

_SLICE = 1 << 16
"""Bytes of log read at a time, so that no one client keeps the others waiting."""
_EVERYTHING = 1 << 62
_SNAPSHOT_SLICE = WRITE_BUFFER // 64

_SERVED = Counter("strikebook_recoveries", "Recoveries served", ["stream", "kind"])


class RecoverySockets(NamedTuple):
    request: socket.socket
    replay: socket.socket
    snapshot: socket.socket


class FeedHistory:
    """One stream of one session."""

    def __init__(self, stream: str, session: str, folder: Path) -> None:
        self.stream = stream
        self.session = session
        self.reader = LogReader(folder, stream)
        self.image = new_image(stream)
        """Brought up to date only when a snapshot is wanted."""
        self._image_position = Position()

    def retransmit(self, request: bytes) -> bytes | None:
        """Return the packet that answers a MoldUDP64 request. A bad request gets none."""
        if len(request) != mold.HEADER.size:
            return None
        session, first, count = mold.HEADER.unpack(request)
        if session != self.session.encode() or not first:
            return None
        start = self.reader.seek(first)
        blocks, end = self.reader.read(start, count, mold.MAX_PAYLOAD_SIZE)
        if not blocks or start.messages != first - 1:
            return None
        return mold.HEADER.pack(session, first, end.messages - start.messages) + blocks

    def advance_image(self) -> bool:
        """Apply the next slice of the log, and return whether that was the last."""
        blocks, self._image_position = self.reader.read(self._image_position, _EVERYTHING, _SLICE)
        self.image.apply(bodies(blocks)[0])
        return len(blocks) < _SLICE // 2


class RecoveryGateway(LinkListener):
    """The link only says which session is current, so recovery goes on while the core is down."""

    def __init__(self, data_dir: Path, streams: list[str]) -> None:
        self.histories: dict[str, FeedHistory] = {}
        self.connections: set[SoupConnection] = set()
        self._previous: dict[str, FeedHistory] = {}
        """Kept for the re-requests of subscribers who are still finishing the last session."""
        self._data_dir = data_dir
        self._streams = streams

    def linked(self, welcome: Welcome) -> None:
        for stream in self._streams:
            old = self.histories.get(stream)
            if old is None or old.session != welcome.session:
                self.hang_up_all("the session has changed")
                folder = self._data_dir / welcome.folder
                self.histories[stream] = FeedHistory(stream, welcome.session, folder)
                if stream in self._previous:
                    self._previous[stream].reader.close()
                if old is not None:
                    self._previous[stream] = old

    def hang_up_all(self, reason: str) -> None:
        for connection in list(self.connections):
            connection.hang_up(reason)

    def answer_request(self, stream: str, requests: socket.socket) -> None:
        with suppress(OSError):
            request, source = requests.recvfrom(64)
            current = self.histories[stream]
            answer = current.retransmit(request) or self._previous.get(stream, current).retransmit(
                request
            )
            if answer:
                requests.sendto(answer, source)
                _SERVED.labels(stream, "request").inc()


class RecoveryConnection(SoupConnection):
    """Market data is public, so any user and password will do. Ends with `EndOfRecovery`."""

    KIND: str

    def __init__(self, gateway: RecoveryGateway, stream: str) -> None:
        super().__init__(f"{stream} {self.KIND}")
        self._gateway = gateway
        self._stream = stream
        self._is_sending = False

    def login(self, request: LoginRequest) -> None:
        self._history = self._gateway.histories[self._stream]
        if request.session not in ("", self._history.session):
            self.reject(LoginRefusal.SESSION_UNAVAILABLE, "that session is not open")
        elif first := self._begin(request.sequence):
            self._gateway.connections.add(self)
            self.accept(LoginAccepted(self._history.session, first), packets.DEFAULT_TIMEOUT_MS)
            _SERVED.labels(self._stream, self.KIND).inc()
            self._is_sending = True
            self.writable()

    def writable(self) -> None:
        if self._is_sending and self.is_open and not self.is_backed_up:
            messages, next_sequence = self._next_slice()
            if next_sequence:
                messages.append(EndOfRecovery.at(next_sequence).encode())
                self._is_sending = False
            if messages:
                self.send(with_type(messages, packets.SEQUENCED))
            asyncio.get_running_loop().call_soon(self.writable)

    def closed(self, reason: str) -> None:
        self._gateway.connections.discard(self)

    def _begin(self, sequence: int) -> int:
        """Return the number of the first message that will be sent, or reject and return 0."""
        raise NotImplementedError

    def _next_slice(self) -> tuple[list[bytes], int]:
        """Return some messages and, if they are the last, the first live number to apply."""
        raise NotImplementedError


class ReplayConnection(RecoveryConnection):
    KIND = "replay"

    def _begin(self, sequence: int) -> int:
        self._position = self._history.reader.seek(min(sequence, _EVERYTHING) or _EVERYTHING)
        return self._position.messages + 1

    def _next_slice(self) -> tuple[list[bytes], int]:
        blocks, self._position = self._history.reader.read(self._position, _EVERYTHING, _SLICE)
        is_last = len(blocks) < _SLICE // 2
        return bodies(blocks)[0], self._position.messages + 1 if is_last else 0


class SnapshotConnection(RecoveryConnection):
    KIND = "snapshot"

    def _begin(self, sequence: int) -> int:
        self._unsent: list[bytes] = []
        self._next_sequence = 0
        if sequence == 1:
            return 1
        self.reject(LoginRefusal.SESSION_UNAVAILABLE, "a snapshot starts at number 1", tell=True)
        return 0

    def _next_slice(self) -> tuple[list[bytes], int]:
        if not self._next_sequence:
            if not self._history.advance_image():
                return [], 0
            self._unsent = self._history.image.snapshot()
            self._next_sequence = self._history.image.next_sequence
        messages = self._unsent[:_SNAPSHOT_SLICE]
        del self._unsent[:_SNAPSHOT_SLICE]
        return messages, 0 if self._unsent else self._next_sequence


@asynccontextmanager
async def serve_recovery(
    data_dir: Path,
    core: tuple[str, int],
    sockets: Mapping[str, RecoverySockets],
    config: Config | None = None,
) -> AsyncIterator[asyncio.Future[None]]:
    loop = asyncio.get_running_loop()
    gateway = RecoveryGateway(data_dir, list(sockets))
    link = CoreLink(Gateway.RECOVERY, core)
    async with link.running(gateway), AsyncExitStack() as stack:
        stack.callback(gateway.hang_up_all, "the venue is stopping")
        for stream, (request, replay, snapshot) in sockets.items():
            request.setblocking(False)
            loop.add_reader(request, gateway.answer_request, stream, request)
            stack.callback(loop.remove_reader, request)
            for kind, listener in ((ReplayConnection, replay), (SnapshotConnection, snapshot)):
                server = await loop.create_server(partial(kind, gateway, stream), sock=listener)
                stack.callback(server.close)
        yield link.failure
