"""The OTTO and SQF gateways: logins, heartbeats and replay. The core reads the messages."""

import asyncio
import hmac
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from itertools import count
from pathlib import Path

from prometheus_client import Counter, Gauge

from exchange import events
from exchange.commands import Gateway, Kind, port_name
from exchange.config import schema
from exchange.events import PortState, Welcome
from exchange.logs import LogReader, Position
from gateways.connection import WRITE_BUFFER, SoupConnection
from gateways.link import CoreLink, LinkListener
from protocols.frames import whole
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest

_CONNECTIONS = Gauge("strikebook_connections", "Clients logged in", ["service"])
_REJECTED = Counter("strikebook_logins_rejected", "Logins rejected", ["service"])
_RECEIVED = Counter("strikebook_request_bytes", "Bytes of requests passed to the core")


class PortStream:
    """A port's numbered stream as far as the core has released it, and who is reading it."""

    def __init__(self, folder: Path, state: PortState) -> None:
        self.name = state.name
        self.end = Position(state.messages, state.size)
        self.timeout_ms = state.timeout_ms
        self.reader = LogReader(folder, state.name)
        self.connections: list[MemberConnection] = []

    def extend(self, end: Position, live_packets: bytes = b"") -> None:
        """Without the packets themselves, every connection reads them from the log."""
        start, self.end = self.end, end
        for connection in list(self.connections):
            connection.follow(start, live_packets)


class MemberConnection(SoupConnection):
    def __init__(self, gateway: "MemberGateway", service: str) -> None:
        super().__init__(service)
        self.id = 0
        self._gateway = gateway
        self._service = service
        self._port: PortStream | None = None
        self._position = Position()
        """How much of the port's stream has been written to the client."""
        self._is_catching_up = False

    def login(self, request: LoginRequest) -> None:
        gateway = self._gateway
        if not gateway.link.is_up:
            self.set_listening(False)
            gateway.held_logins[self] = request
            return
        self.set_listening(True)
        self.log = self.log.bind(user=request.user)
        settings = gateway.authenticate(request)
        port = gateway.ports_by_name.get(port_name(self._service, request.user))
        if settings is None or port is None:
            self._refuse(LoginRefusal.NOT_AUTHORIZED, "wrong user or password")
        elif gateway.has_ended or request.session not in ("", gateway.session):
            self._refuse(LoginRefusal.SESSION_UNAVAILABLE, "that session is not open")
        elif 0 < request.timeout_ms < packets.MIN_TIMEOUT_MS:
            reason = f"the timeout must be {packets.MIN_TIMEOUT_MS} to {packets.MAX_TIMEOUT_MS} ms"
            self._refuse(LoginRefusal.NOT_AUTHORIZED, reason, tell=True)
        else:
            # Rule 711(d): this connection's own timeout, else the persistent one, else the rule's.
            persistent_ms = port.timeout_ms or settings.timeout_ms or packets.DEFAULT_TIMEOUT_MS
            self._admit(port, request.sequence, request.timeout_ms or persistent_ms)

    def _refuse(self, refusal: LoginRefusal, reason: str, tell: bool = False) -> None:
        _REJECTED.labels(self._service).inc()
        self.reject(refusal, reason, tell)

    def _admit(self, port: PortStream, sequence: int, timeout_ms: int) -> None:
        self._port = port
        self._position = (
            port.reader.seek(sequence) if 0 < sequence <= port.end.messages else port.end
        )
        self.id = self._gateway.log_on(self, port)
        self.accept(LoginAccepted(self._gateway.session, self._position.messages + 1), timeout_ms)
        _CONNECTIONS.labels(self._service).inc()
        self.log.info("logged in", sequence=self._position.messages + 1, timeout_ms=timeout_ms)
        self.writable()

    def requests(self, packets: bytes) -> None:
        self._gateway.forward(self, packets)

    def follow(self, start: Position, live_packets: bytes) -> None:
        """A client that is behind is fed from the log, so it costs no memory however slow."""
        assert self._port is not None
        if live_packets and self._position == start and not self.is_backed_up:
            self._position = self._port.end
            self.send(live_packets)
        elif not self._is_catching_up:
            self.writable()

    def writable(self) -> None:
        port = self._port
        self._is_catching_up = False
        if port is None or not self.is_open or self.is_backed_up:
            return
        if behind := port.end.messages - self._position.messages:
            frames, self._position = port.reader.read(self._position, behind, WRITE_BUFFER)
            if not frames:
                self.hang_up("the port's log is incomplete")
                return
            self.send(frames)
            self._is_catching_up = True
            asyncio.get_running_loop().call_soon(self.writable)
        elif self._gateway.has_ended:
            self.send(packets.packet(packets.END_OF_SESSION))
            self.close("the session has ended")

    def closed(self, reason: str) -> None:
        self._gateway.held_logins.pop(self, None)
        if self._port is not None:
            self._gateway.log_off(self, self._port)
            _CONNECTIONS.labels(self._service).dec()
            self.log.info("logged off", reason=reason)


class MemberGateway(LinkListener):
    def __init__(
        self, link: CoreLink, data_dir: Path, logins: list[schema.Port], outlives_core: bool
    ) -> None:
        """With `outlives_core`, clients stay connected while the core restarts."""
        self.link = link
        self.session = ""
        self.has_ended = False
        self.ports_by_name: dict[str, PortStream] = {}
        self.held_logins: dict[MemberConnection, LoginRequest] = {}
        self._data_dir = data_dir
        self._logins = {login.user.upper(): login for login in logins}
        self._outlives_core = outlives_core
        self._ports: dict[int, PortStream] = {}
        self._connections: dict[int, MemberConnection] = {}
        self._connection_ids = count(1)

    def authenticate(self, request: LoginRequest) -> schema.Port | None:
        """SoupBinTCP ignores case in both the user and the password."""
        login = self._logins.get(request.user.upper())
        if login is None:
            return None
        given = request.password.encode("latin-1").upper()
        return login if hmac.compare_digest(given, login.password.encode().upper()) else None

    def log_on(self, connection: MemberConnection, port: PortStream) -> int:
        connection_id = next(self._connection_ids)
        self._connections[connection_id] = connection
        port.connections.append(connection)
        self.link.submit(Kind.LOGON, connection_id, port.name.encode())
        return connection_id

    def log_off(self, connection: MemberConnection, port: PortStream) -> None:
        del self._connections[connection.id]
        port.connections.remove(connection)
        self.link.submit(Kind.LOGOFF, connection.id)

    def forward(self, connection: MemberConnection, requests: bytes) -> None:
        self.link.submit(Kind.REQUESTS, connection.id, requests)
        _RECEIVED.inc(len(requests))
        if self.link.is_congested:
            connection.set_listening(False)

    def hang_up_all(self, reason: str) -> None:
        for connection in list(self._connections.values()):
            connection.hang_up(reason)

    def relieved(self) -> None:
        for connection in self._connections.values():
            connection.set_listening(True)

    def unlinked(self) -> None:
        if not self._outlives_core:
            self.hang_up_all("the core is restarting")

    def linked(self, welcome: Welcome) -> None:
        if welcome.session != self.session:
            self._change_session(welcome)
        self.has_ended = welcome.ended
        for connection_id in self._connections.keys() - set(welcome.connections):
            self._connections[connection_id].hang_up("the core lost this connection")
        for state in welcome.ports:
            self._ports[state.id].timeout_ms = state.timeout_ms
            self._ports[state.id].extend(Position(state.messages, state.size))
        held, self.held_logins = self.held_logins, {}
        for connection, request in held.items():
            connection.login(request)

    def _change_session(self, welcome: Welcome) -> None:
        self.hang_up_all("the session has changed")
        for port in self._ports.values():
            port.reader.close()
        folder = self._data_dir / welcome.folder
        self.session = welcome.session
        self._ports = {state.id: PortStream(folder, state) for state in welcome.ports}
        self.ports_by_name = {port.name: port for port in self._ports.values()}

    def event(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.SEQUENCED:
            port = self._ports[target]
            end = Position(port.end.messages + whole(payload)[0], port.end.size + len(payload))
            port.extend(end, payload)
        elif kind == events.Kind.REPLY and payload and target in self._connections:
            self._connections[target].send(payload)
        elif kind == events.Kind.NOTICE:
            for connection in list(self._ports[target].connections):
                connection.send(payload)
        elif kind == events.Kind.DISCONNECT and target in self._connections:
            self._connections[target].hang_up(payload.decode())
        elif kind == events.Kind.TIMEOUT:
            self._ports[target].timeout_ms = int(payload)
        elif kind == events.Kind.SESSION_ENDED:
            self.has_ended = True
            for connection in list(self._connections.values()):
                connection.writable()


@asynccontextmanager
async def serve_members(
    kind: Gateway,
    config: schema.Config,
    data_dir: Path,
    core: tuple[str, int],
    listeners: Mapping[str, socket.socket],
) -> AsyncIterator[None]:
    """Serve OTTO or SQF. `listeners` are by service: `otto`, or `sqf` and `sqf_purge`."""
    link = CoreLink(kind, core)
    # SQF's replies are unsequenced, so a connection could not recover them after a gap.
    logins, outlives_core = config.ports_for(kind.name.lower()), kind is not Gateway.SQF
    gateway = MemberGateway(link, data_dir, logins, outlives_core)
    async with link.running(gateway), AsyncExitStack() as stack:
        stack.callback(gateway.hang_up_all, "the venue is stopping")
        for service, listener in listeners.items():
            server = await asyncio.get_running_loop().create_server(
                partial(MemberConnection, gateway, service), sock=listener
            )
            stack.callback(server.close)
        yield
