"""TCP that delays, splits and breaks, and UDP that loses packets."""

import asyncio
import errno
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from simulation.world import MS, US, World

if TYPE_CHECKING:
    from simulation.process import Process

_DELAYS_NS = (100 * US,) * 5 + (MS, MS, 8 * MS)


class Socket(asyncio.Transport):
    """One end of a connection. Bytes arrive in order, in pieces that end anywhere."""

    peer: "Socket"

    def __init__(self, network: "Network", service: str) -> None:
        super().__init__({"peername": ("127.0.0.1", 1)})
        self.service = service
        self.is_silenced = False
        """Nothing that it sends arrives any more, not even its closing."""
        self._network, self._world = network, network.world
        self._process: Process | None = None
        self._protocol: Any = None
        self._inbox = b""
        self._has_ended = False
        self._is_closing = False
        self._is_reading = True
        self._last_arrival = 0
        self._unsent = 0
        self._window: int | None = None
        self._is_full = False

    def attach(self, process: "Process", protocol: asyncio.BaseProtocol) -> None:
        self._process, self._protocol = process, protocol
        process.sockets[self] = None
        protocol.connection_made(self)
        self._poll()

    def cut(self) -> None:
        """What is on its way is lost, and both ends learn of it, each in its own time."""
        for end in (self, self.peer):
            end.is_silenced = True
            self._world.at(self._world.now + self._world.random.choice(_DELAYS_NS), end._end)

    def orphan(self) -> None:
        """Its process has died. The kernel may or may not deliver what it had taken."""
        self._is_closing = True
        if self._world.chance(0.5) and not self.is_silenced:
            self.cut()
        else:
            self._send(b"")

    def read(self) -> None:
        if self._is_closing or not self._is_reading:
            return
        if self._inbox:
            data, self._inbox = self._inbox, b""
            try:
                self._protocol.data_received(data)
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
                self.abort()  # As a real loop does.
            self._poll()
        elif self._has_ended:
            if not self.peer.is_silenced:
                self._protocol.eof_received()
            self.close()

    def _poll(self) -> None:
        if self._process is not None and (self._inbox or self._has_ended):
            self._process.poll(self)

    def _send(self, piece: bytes) -> None:
        """An empty piece is the end of the stream."""
        world = self._world
        delay = _DELAYS_NS[world.random.getrandbits(3)]
        self._last_arrival = max(self._last_arrival, world.now + delay)
        world.at(self._last_arrival, self._arrive, piece)

    def _arrive(self, piece: bytes) -> None:
        self._unsent -= len(piece)
        if self._is_full and not self._unsent and self._process is not None:
            self._process.call_soon(self._drained)
        if self.is_silenced:
            return
        if piece:
            self.peer._inbox += piece
            self.peer._poll()
        else:
            self.peer._end()

    def _drained(self) -> None:
        if self._is_full and not self._is_closing:
            self._is_full = False
            self._protocol.resume_writing()

    def _end(self) -> None:
        self._has_ended = True
        self._poll()

    # ---- asyncio

    def write(self, data) -> None:
        if self._is_closing or not data:
            return
        data = bytes(data)
        self._unsent += len(data)
        while len(data) > 1 and self._world.chance(self._network.split_chance):
            at = self._world.random.randrange(1, len(data))
            self._send(data[:at])
            self._last_arrival += 50 * US
            data = data[at:]
        self._send(data)
        if self._window is not None and self._unsent > self._window and not self._is_full:
            self._is_full = True
            self._protocol.pause_writing()

    def set_write_buffer_limits(self, high=None, low=None) -> None:
        """A short run would never fill the real buffer, so some connections get a tiny one."""
        self._window = self._world.random.choice((high, high, 100))

    def get_write_buffer_size(self) -> int:
        return self._unsent

    def pause_reading(self) -> None:
        self._is_reading = False

    def resume_reading(self) -> None:
        self._is_reading = True
        self._poll()

    def is_closing(self) -> bool:
        return self._is_closing

    def close(self) -> None:
        if not self._is_closing and self._process is not None:
            self._is_closing = True
            del self._process.sockets[self]
            self._send(b"")
            self._process.call_soon(self._protocol.connection_lost, None)

    abort = close


class Listener:
    """The supervisor holds it, so connections queue while its process is away."""

    def __init__(self) -> None:
        self._queue: deque[Socket] = deque()
        self._process: Process | None = None

    def serve(self, process: "Process", make_protocol: Callable[[], asyncio.BaseProtocol]) -> None:
        self._process, self._make_protocol = process, make_protocol
        process.poll(self)

    def offer(self, socket: Socket) -> None:
        self._queue.append(socket)
        if self._process is not None:
            self._process.poll(self)

    def read(self) -> None:
        while self._queue and self._process is not None:
            self._queue.popleft().attach(self._process, self._make_protocol())

    def close(self) -> None:
        self._process = None


class Network:
    """A host's name is that of the service."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.split_chance = world.random.choice((0.05, 0.2, 0.5))
        self.listeners = {name: Listener() for name in ("core", "otto", "sqf", "fix")}
        self.receivers: dict[int, Callable[[bytes], None]] = {}
        """Of datagrams, by port."""

    def connect(self, service: str) -> Socket:
        near, far = Socket(self, service), Socket(self, service)
        near.peer, far.peer = far, near
        self.listeners[service].offer(far)
        return near


class DatagramSocket:
    def __init__(self, network: Network) -> None:
        self._network = network

    def sendto(self, datagram: bytes, address: tuple[str, int]) -> None:
        world = self._network.world
        if world.running.is_alive and world.chance(0.95):
            world.at(world.now, self._network.receivers[address[1]], datagram)

    def setblocking(self, blocks: bool) -> None:
        pass

    def close(self) -> None:
        pass
