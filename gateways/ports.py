"""What every gateway for members' ports does: it tells the core who is connected to which."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Generic, TypeVar

from prometheus_client import Counter, Gauge

from exchange import events
from exchange.commands import Gateway, Kind, port_name
from exchange.config import schema
from exchange.events import PortState, Welcome
from exchange.logs import LogReader, Position
from gateways.connection import Connection
from gateways.link import CoreLink, LinkListener
from protocols.frames import whole

LOGINS_REJECTED = Counter("strikebook_logins_rejected", "Logins rejected", ["service"])
_CONNECTIONS = Gauge("strikebook_connections", "Clients logged in", ["service"])
_RECEIVED = Counter("strikebook_request_bytes", "Bytes of requests passed to the core")


class PortStream(ABC):
    """A port's numbered stream, as far as the core has released it."""

    def __init__(self, folder: Path, state: PortState) -> None:
        self.name = state.name
        self.end = Position(state.messages, state.size)
        self.timeout_ms = state.timeout_ms
        self.reader = LogReader(folder, state.name)

    @abstractmethod
    def extend(self, end: Position, live_packets: bytes = b"") -> None:
        """Move `end`. Without the packets themselves, they must be read from the log."""

    def close(self) -> None:
        self.reader.close()


P = TypeVar("P", bound=PortStream)


class PortGateway(LinkListener, ABC, Generic[P]):
    def __init__(
        self, kind: Gateway, config: schema.Config, data_dir: Path, core: tuple[str, int]
    ) -> None:
        self.link = CoreLink(kind, core, data_dir)
        self.config = config
        self.session = ""
        self.has_ended = False
        self.ports: dict[int, P] = {}
        self.connections: dict[int, Connection] = {}
        self.held_logins: dict[Connection, Callable[[], None]] = {}
        """Those that came while the core was away, each with the way to try it again."""
        self._kind = kind
        self._data_dir = data_dir
        self._settings = {port.user.upper(): port for port in config.ports_for(kind.protocol)}
        self._ports_by_name: dict[str, P] = {}
        self._connection_ids = count(1)

    @abstractmethod
    def connect(self, service: str) -> Connection: ...

    @abstractmethod
    def open_port(self, folder: Path, state: PortState) -> P: ...

    @abstractmethod
    def session_ended(self) -> None: ...

    def hold_login(self, connection: Connection, try_again: Callable[[], None]) -> bool:
        """Return whether the login must wait for the core."""
        connection.set_listening(self.link.is_up)
        if not self.link.is_up:
            self.held_logins[connection] = try_again
        return not self.link.is_up

    def find_port(self, connection: Connection, user: str) -> tuple[P, schema.Port] | None:
        """Return the user's port and settings, unless it has none or may not come from there."""
        settings = self._settings.get(user.upper())
        port = self._ports_by_name.get(port_name(connection.service, user))
        if settings is None or port is None:
            return None
        if not settings.allows(connection.source):
            connection.log.warning("this address is not among the port's allowed_sources")
            return None
        return port, settings

    def log_on(self, connection: Connection, port: P) -> int:
        connection_id = next(self._connection_ids)
        self.connections[connection_id] = connection
        self.link.submit(Kind.LOGON, connection_id, port.name.encode())
        _CONNECTIONS.labels(connection.service).inc()
        return connection_id

    def log_off(self, connection_id: int, reason: str) -> None:
        connection = self.connections.pop(connection_id)
        self.link.submit(Kind.LOGOFF, connection_id)
        _CONNECTIONS.labels(connection.service).dec()
        connection.log.info("logged off", reason=reason)

    def forward(self, connection_id: int, requests: bytes) -> int:
        """Return the command's number."""
        number = self.link.submit(Kind.REQUESTS, connection_id, requests)
        _RECEIVED.inc(len(requests))
        if self.link.is_congested:
            self.connections[connection_id].set_listening(False)
        return number

    def hang_up_all(self, reason: str) -> None:
        for connection in list(self.connections.values()):
            connection.hang_up(reason)

    def relieved(self) -> None:
        for connection in self.connections.values():
            connection.set_listening(True)

    def linked(self, welcome: Welcome) -> None:
        if welcome.session != self.session:
            self._change_session(welcome)
        self.has_ended = welcome.ended
        for connection_id in self.connections.keys() - set(welcome.connections):
            self.connections[connection_id].hang_up("the core lost this connection")
        for state in welcome.ports:
            self.ports[state.id].timeout_ms = state.timeout_ms
            self.ports[state.id].extend(Position(state.messages, state.size))
        held, self.held_logins = self.held_logins, {}
        for try_again in held.values():
            try_again()

    def _change_session(self, welcome: Welcome) -> None:
        self.hang_up_all("the session has changed")
        for port in self.ports.values():
            port.close()
        folder = self._data_dir / welcome.folder
        self.session = welcome.session
        self.ports = {state.id: self.open_port(folder, state) for state in welcome.ports}
        self._ports_by_name = {port.name: port for port in self.ports.values()}

    def event(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.SEQUENCED:
            port = self.ports[target]
            end = Position(port.end.messages + whole(payload)[0], port.end.size + len(payload))
            port.extend(end, payload)
        elif kind == events.Kind.DISCONNECT and target in self.connections:
            self.connections[target].hang_up(payload.decode())
        elif kind == events.Kind.TIMEOUT:
            self.ports[target].timeout_ms = int(payload)
        elif kind == events.Kind.SESSION_ENDED:
            self.has_ended = True
            self.session_ended()

    @asynccontextmanager
    async def serving(
        self, listeners: Mapping[str, socket.socket]
    ) -> AsyncIterator[asyncio.Future[None]]:
        """`listeners` are by service. The future fails if the gateway cannot go on."""
        async with self.link.running(self), AsyncExitStack() as stack:
            stack.callback(self.hang_up_all, "the venue is stopping")
            for service, listener in listeners.items():
                server = await asyncio.get_running_loop().create_server(
                    partial(self.connect, service), sock=listener
                )
                stack.callback(server.close)
            yield self.link.failure
