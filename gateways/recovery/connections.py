"""The replay and snapshot services, over SoupBinTCP."""

import asyncio
from abc import abstractmethod
from collections.abc import Iterator
from typing import Final, Protocol

from prometheus_client import Counter

from exchange.logs import Freed, Position
from gateways.admission import Lobby
from gateways.recovery.checkpoint import Snapshot
from gateways.recovery.follower import ImageLost
from gateways.recovery.history import SLICE
from gateways.recovery.keeper import Keeper
from gateways.soup import SoupConnection
from protocols.feeds.common import EndOfRecovery
from protocols.frames import bodies, with_type
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest

SNAPSHOT_SECONDS = 60.0
"""How long a client may take to read a snapshot, which is held in memory meanwhile."""
LEAVING_SECONDS = 30.0
"""How long a client may stay once everything has been sent."""
_LOST: Final = "this feed has no snapshot: the venue's log says why, and the way out"

SERVED = Counter("strikebook_recoveries", "Recoveries served", ["stream", "kind"])
REFUSED = Counter("strikebook_recoveries_refused", "Recoveries over a limit", ["stream", "kind"])


class Host(Protocol):
    keepers: dict[str, Keeper]
    connections: set["RecoveryConnection"]
    max_connections: int
    lobby: Lobby


class RecoveryConnection(SoupConnection):
    """Market data is public, so any user and password will do. Ends with `EndOfRecovery`.

    A slice is read only once the client has taken those before it.
    """

    KIND: str

    def __init__(self, host: Host, stream: str) -> None:
        super().__init__(f"{stream} {self.KIND}", host.lobby)
        self.stream = stream
        self._host = host
        self._slices: Iterator[list[bytes]] | None = None
        self._next_turn: asyncio.Handle | None = None
        self._time_limit: asyncio.TimerHandle | None = None

    def login(self, request: LoginRequest) -> None:
        host = self._host
        self._keeper = host.keepers[self.stream]
        if request.session not in ("", self._keeper.history.session):
            self.reject(LoginRefusal.SESSION_UNAVAILABLE, "that session is not open")
        elif len(host.connections) >= host.max_connections:
            REFUSED.labels(self.stream, self.KIND).inc()
            self._refuse(f"recovery has all the {host.max_connections} connections that it takes")
        else:
            self._begin(request.sequence)

    def writable(self) -> None:
        if self._next_turn is not None:
            self._next_turn.cancel()
        if self._slices is None or self.is_backed_up:
            return
        try:
            messages = next(self._slices, None)
        except Freed:
            self.hang_up(self._what_is_kept())
            return
        if messages is None:
            self._slices = None
            self._allow(LEAVING_SECONDS, f"the {self.KIND} is complete")
        else:
            self.send(with_type(messages, packets.SEQUENCED))
            self._next_turn = asyncio.get_running_loop().call_soon(self.writable)

    def closed(self, reason: str) -> None:
        self._host.connections.discard(self)
        self._slices = None
        if self._time_limit is not None:
            self._time_limit.cancel()

    @abstractmethod
    def _begin(self, sequence: int) -> None:
        """Call `_accept_at` or `_refuse`."""

    def _accept_at(self, first: int) -> None:
        SERVED.labels(self.stream, self.KIND).inc()
        self._host.connections.add(self)
        self.accept(LoginAccepted(self._keeper.history.session, first), packets.DEFAULT_TIMEOUT_MS)

    def _refuse(self, reason: str) -> None:
        self.reject(LoginRefusal.SESSION_UNAVAILABLE, reason, tell=True)

    def _send_all(self, slices: Iterator[list[bytes]]) -> None:
        if self.is_open:
            self._slices = slices
            self.writable()

    def _allow(self, seconds: float, reason: str) -> None:
        if self._time_limit is not None:
            self._time_limit.cancel()
        self._time_limit = asyncio.get_running_loop().call_later(seconds, self.hang_up, reason)

    def _what_is_kept(self) -> str:
        oldest = self._keeper.history.oldest.messages + 1
        return f"messages before {oldest} are no longer kept: start there, or with a snapshot"


def _ending(position: Position) -> bytes:
    return EndOfRecovery.at(position.messages + 1).encode()


class ReplayConnection(RecoveryConnection):
    KIND = "replay"

    def _begin(self, sequence: int) -> None:
        try:
            start = self._keeper.history.seek(sequence)
        except Freed:
            self._refuse(self._what_is_kept())
        else:
            self._accept_at(start.messages + 1)
            self._send_all(self._read_from(start))

    def _read_from(self, start: Position) -> Iterator[list[bytes]]:
        while True:
            messages, end = self._keeper.history.read(start)
            if end.size - start.size < SLICE // 2:
                yield [*messages, _ending(end)]
                return
            yield messages
            start = end


class SnapshotConnection(RecoveryConnection):
    KIND = "snapshot"

    _waiting: asyncio.Task[None] | None = None

    def closed(self, reason: str) -> None:
        super().closed(reason)
        if self._waiting is not None:
            self._waiting.cancel()

    def _begin(self, sequence: int) -> None:
        if sequence != 1:
            self._refuse("a snapshot starts at number 1")
        elif self._keeper.follower.is_lost:
            self._refuse(_LOST)
        else:
            self._waiting = asyncio.create_task(self._serve())
            self._accept_at(1)

    async def _serve(self) -> None:
        try:
            snapshot = await self._keeper.follower.snapshot(may_be_old=True)
        except ImageLost:
            self.hang_up(_LOST)
        else:
            self._allow(SNAPSHOT_SECONDS, f"the snapshot was not read in {SNAPSHOT_SECONDS:g} s")
            self._send_all(self._read(snapshot))

    def _read(self, snapshot: Snapshot) -> Iterator[list[bytes]]:
        for part in snapshot.parts:
            yield bodies(part)[0]
        yield [_ending(snapshot.position)]
