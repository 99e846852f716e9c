"""What every gateway for members' ports does: it tells the core who is connected to which."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from time import monotonic_ns
from typing import Generic, TypeVar

import msgspec
import structlog
from prometheus_client import Counter, Gauge

from exchange import events
from exchange.commands import Gateway, Kind, port_name
from exchange.config import credentials, schema
from exchange.config.checks import ConfigError
from exchange.events import PortState, Welcome
from exchange.logs import LogReader, Position
from gateways.admission import MIN_LOBBY, FailedLogins, Lobby, Password
from gateways.connection import Connection
from gateways.faults import LoginFaults
from gateways.link import CoreLink, LinkListener
from gateways.pacing import Pacer
from gateways.register import Register
from gateways.sockets import allow_open_files
from gateways.tls import TlsServer
from protocols.frames import whole

_SPARE_FILES = 256

log = structlog.get_logger()
LOGINS_REJECTED = Counter("strikebook_logins_rejected", "Logins rejected", ["service"])
_CONNECTIONS = Gauge("strikebook_connections", "Clients logged in", ["service"])
_REQUESTS = Counter("strikebook_requests", "Requests passed to the core", ["protocol"])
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


@dataclass(frozen=True)
class Login(Generic[P]):
    """A claim to a port, and what to do about the verdict."""

    connection: Connection
    user: str
    password: bytes = field(repr=False)
    admit: Callable[[P, schema.Port], None]
    refuse: Callable[[P | None], None]
    """It is given the port if only the password was wrong."""


class PortGateway(LinkListener, ABC, Generic[P]):
    def __init__(
        self, kind: Gateway, config: schema.Config, data_dir: Path, core: tuple[str, int]
    ) -> None:
        if missing := list(credentials.find_missing(config, kind.protocol)):
            raise ConfigError("\n".join(missing))
        self.link = CoreLink(kind, core, data_dir)
        self.config = config
        self.session = ""
        self.has_ended = False
        self.ports: dict[int, P] = {}
        self.connections: dict[int, Connection] = {}
        self.held_logins: dict[Connection, Login[P]] = {}
        """Those that came while the core was away."""
        self.lobby = Lobby(max(MIN_LOBBY, config.limits.connections))
        self._kind = kind
        self._requests = _REQUESTS.labels(kind.protocol)
        self._data_dir = data_dir
        self._settings = {port.user.upper(): port for port in config.ports_for(kind.protocol)}
        self._register = Register(data_dir, kind.protocol)
        users = [port.user for port in self._settings.values()]
        self._faults = LoginFaults(kind.protocol, users, self._register)
        self._ports_by_name: dict[str, P] = {}
        self._connection_ids = count(1)
        self._passwords = {user: Password(port) for user, port in self._settings.items()}
        self._failures = FailedLogins(config.limits.failed_logins)
        self._hashing = asyncio.Lock()
        self._hash_checks: set[asyncio.Task[None]] = set()
        self._pacers: dict[str, Pacer] = {}
        self._pacer_of: dict[int, Pacer] = {}
        self._stalled: list[Pacer] = []

    @abstractmethod
    def connect(self, service: str) -> Connection: ...

    @abstractmethod
    def open_port(self, folder: Path, state: PortState) -> P: ...

    @abstractmethod
    def session_ended(self) -> None: ...

    def authenticate(self, login: Login[P]) -> None:
        """Give the verdict now or, if it needs the core or a hash, later."""
        connection, user = login.connection, login.user.upper()
        if not self.link.is_up:
            connection.await_verdict()
            self.held_logins[connection] = login
            return
        if user in self._settings:  # Anything else could be a password in the wrong field.
            connection.log = connection.log.bind(user=login.user)
        if self._is_barred(login):
            connection.turn_away("too many failed logins from this address; wait a minute")
        elif (found := self._find_port(connection, user)) is None:
            self._fail(login, None)
        elif not self._passwords[user].is_known:
            connection.await_verdict()
            check = asyncio.create_task(self._check_hash(login))
            self._hash_checks.add(check)
            check.add_done_callback(self._hash_checks.discard)
        elif self._passwords[user].matches(login.password):
            self._failures.succeeded(connection.source, user)
            login.admit(*found)
        else:
            self._fail(login, found[0])

    async def _check_hash(self, login: Login[P]) -> None:
        """One at a time, so that guesses sent together are barred like those sent in turn."""
        connection, password = login.connection, self._passwords[login.user.upper()]
        async with self._hashing:
            is_due = connection.is_open and not password.is_known and not self._is_barred(login)
            if is_due and not await password.learn(login.password):
                found = self._find_port(connection, login.user)
                self._fail(login, found[0] if found else None)
            elif connection.is_open:
                self.authenticate(login)

    def _is_barred(self, login: Login[P]) -> bool:
        return self._failures.bars(login.connection.source, login.user.upper(), monotonic_ns())

    def _fail(self, login: Login[P], port: P | None) -> None:
        self._failures.failed(login.connection.source, login.user.upper(), monotonic_ns())
        if login.connection.is_open:
            login.refuse(port)

    def find_excess(self, port_connections: int) -> str:
        """Say which limit one more connection would pass. A port's first always has room."""
        limits = self.config.limits
        if port_connections >= limits.connections_per_port:
            return f"the port has its limit of {limits.connections_per_port} connections"
        if port_connections and len(self.connections) >= limits.connections:
            return f"the gateway has its limit of {limits.connections} connections"
        return ""

    def _find_port(self, connection: Connection, user: str) -> tuple[P, schema.Port] | None:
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
        user = self._settings[port.name.removeprefix(f"{connection.service}-")].user
        self._register.add(connection_id, user, connection)
        self._faults.logged_on(user, connection)
        if port.name not in self._pacers:
            rate = self.config.limits.messages_per_second
            self._pacers[port.name] = Pacer(self.link, rate, self._stalled)
        self._pacer_of[connection_id] = self._pacers[port.name]
        connection.pace(self._pacers[port.name])
        self.link.submit(Kind.LOGON, connection_id, port.name.encode())
        _CONNECTIONS.labels(connection.service).inc()
        return connection_id

    def log_off(self, connection_id: int, reason: str) -> None:
        connection = self.connections.pop(connection_id)
        del self._pacer_of[connection_id]
        self._register.remove(connection_id)
        self.link.submit(Kind.LOGOFF, connection_id)
        _CONNECTIONS.labels(connection.service).dec()
        connection.log.info("logged off", reason=reason)

    def forward(self, connection_id: int, requests: bytes) -> int:
        """Return the command's number."""
        number = self.link.submit(Kind.REQUESTS, connection_id, requests)
        self._requests.inc(int(whole(requests)[0]))
        _RECEIVED.inc(len(requests))
        self._pacer_of[connection_id].sent(number, len(requests))
        return number

    def hang_up_all(self, reason: str) -> None:
        for connection in list(self.connections.values()):
            connection.hang_up(reason)

    def settled(self) -> None:
        if self._stalled:
            stalled = self._stalled.copy()
            self._stalled.clear()
            for pacer in stalled:
                pacer.wake()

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
        for login in held.values():
            if login.connection.is_open:
                self.authenticate(login)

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
        elif kind == events.Kind.FAULT:
            self.link.ask(Kind.FAULT, target, msgspec.json.encode(self._faults.act(payload)))

    @asynccontextmanager
    async def serving(
        self, listeners: Mapping[str, socket.socket]
    ) -> AsyncIterator[asyncio.Future[None]]:
        """`listeners` are by service. The future fails if the gateway cannot go on."""
        self._reserve_files()
        network = self.config.network
        context = (
            credentials.server_context(network) if self._kind.protocol in network.tls else None
        )
        async with self.link.running(self), AsyncExitStack() as stack:
            stack.callback(self.hang_up_all, "the venue is stopping")
            stack.enter_context(self._register.published())
            for service, listener in listeners.items():
                connect = partial(self.connect, service)
                if context is not None:
                    stack.callback(TlsServer(connect, listener, context, self.lobby).close)
                else:
                    server = await asyncio.get_running_loop().create_server(connect, sock=listener)
                    stack.callback(server.close)
            yield self.link.failure

    def _reserve_files(self) -> None:
        """Both drop-copy gateways run in one process, and each has a lobby."""
        connections = max(MIN_LOBBY, self.config.limits.connections)
        wanted = 4 * (connections + len(self.config.ports)) + _SPARE_FILES
        if (allowed := allow_open_files(wanted)) < wanted:
            log.warning("raise `ulimit -n` or lower limits.connections", has=allowed, needs=wanted)
