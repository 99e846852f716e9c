"""The OTTO, SQF and CTI gateways: logins, heartbeats and replay. The core reads the messages."""

import asyncio
from functools import partial
from pathlib import Path

from exchange import events
from exchange.commands import Gateway
from exchange.config import schema
from exchange.events import PortState
from exchange.logs import Position
from gateways.connection import WRITE_BUFFER
from gateways.ports import LOGINS_REJECTED, Login, PortGateway, PortStream
from gateways.soup import SoupConnection
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest


class SoupPort(PortStream):
    def __init__(self, folder: Path, state: PortState) -> None:
        super().__init__(folder, state)
        self.connections: list[MemberConnection] = []

    def extend(self, end: Position, live_packets: bytes = b"") -> None:
        start, self.end = self.end, end
        for connection in list(self.connections):
            connection.follow(start, live_packets)


class MemberConnection(SoupConnection):
    def __init__(self, gateway: "SoupGateway", service: str) -> None:
        super().__init__(service, gateway.lobby)
        self._id = 0
        self._gateway = gateway
        self._port: SoupPort | None = None
        self._position = Position()
        """How much of the port's stream has been written to the client."""
        self._is_catching_up = False

    def login(self, request: LoginRequest) -> None:
        self._gateway.authenticate(
            Login(
                self,
                request.user,
                request.password.encode("latin-1"),
                admit=partial(self._answer_login, request),
                refuse=lambda _: self._refuse(
                    LoginRefusal.NOT_AUTHORIZED, "wrong user or password"
                ),
            )
        )

    def _answer_login(self, request: LoginRequest, port: SoupPort, settings: schema.Port) -> None:
        gateway = self._gateway
        if gateway.has_ended or request.session not in ("", gateway.session):
            self._refuse(LoginRefusal.SESSION_UNAVAILABLE, "that session is not open")
        elif 0 < request.timeout_ms < packets.MIN_TIMEOUT_MS:
            reason = f"the timeout must be {packets.MIN_TIMEOUT_MS} to {packets.MAX_TIMEOUT_MS} ms"
            self._refuse(LoginRefusal.NOT_AUTHORIZED, reason, tell=True)
        elif excess := gateway.find_excess(len(port.connections)):
            self.turn_away(excess)
        else:
            # Rule 711(d): this connection's own timeout, else the persistent one, else the rule's.
            persistent_ms = port.timeout_ms or settings.timeout_ms or packets.DEFAULT_TIMEOUT_MS
            self._admit(port, request.sequence, request.timeout_ms or persistent_ms)

    def turn_away(self, reason: str) -> None:
        """Not Login Rejected, which clients take as final."""
        LOGINS_REJECTED.labels(self.service).inc()
        self.log.info("login rejected", reason=reason)
        self.hang_up(reason)

    def _refuse(self, refusal: LoginRefusal, reason: str, tell: bool = False) -> None:
        LOGINS_REJECTED.labels(self.service).inc()
        self.reject(refusal, reason, tell)

    def _admit(self, port: SoupPort, sequence: int, timeout_ms: int) -> None:
        self._port = port
        is_past = 0 < sequence <= port.end.messages
        self._position = port.reader.seek(sequence) if is_past else port.end
        self._id = self._gateway.log_on(self, port)
        port.connections.append(self)
        self.accept(LoginAccepted(self._gateway.session, self._position.messages + 1), timeout_ms)
        self.log.info("logged in", sequence=self._position.messages + 1, timeout_ms=timeout_ms)
        self.writable()

    def requests(self, packets: bytes) -> None:
        self._gateway.forward(self._id, packets)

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
            self._port.connections.remove(self)
            self._gateway.log_off(self._id, reason)


class SoupGateway(PortGateway[SoupPort]):
    def connect(self, service: str) -> MemberConnection:
        return MemberConnection(self, service)

    def open_port(self, folder: Path, state: PortState) -> SoupPort:
        return SoupPort(folder, state)

    def unlinked(self) -> None:
        """SQF's replies are unsequenced, so a connection could not recover them after a gap."""
        if self._kind is Gateway.SQF:
            self.hang_up_all("the core is restarting")

    def session_ended(self) -> None:
        for connection in list(self.connections.values()):
            connection.writable()

    def event(self, kind: int, target: int, payload: bytes) -> None:
        if kind == events.Kind.REPLY:
            connection = self.connections.get(target)
            if payload and isinstance(connection, MemberConnection):
                connection.send(payload)
        elif kind == events.Kind.NOTICE:
            for connection in list(self.ports[target].connections):
                connection.send(payload)
        else:
            super().event(kind, target, payload)
