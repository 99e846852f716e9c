"""Runs batches of commands, and keeps account of the gateways that send them."""

from typing import Final

import msgspec
from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from exchange import commands, events, verbs
from exchange.commands import Gateway, Kind, OpenSession
from exchange.core.desk import Desk
from exchange.core.operations import operate
from exchange.core.overnight import open_session
from exchange.core.usage import report_usage
from exchange.core.venue import Venue
from exchange.engine.follow_up import follow_up, pass_time
from exchange.engine.ids import halt_if_short_of_ids
from exchange.ports.outbox import Event, Reject
from exchange.ports.port import HangUp, Port

_HEADER_SIZE: Final[i64] = commands.HEADER.size
_REQUESTS: Final[i64] = Kind.REQUESTS.value
_SECOND: Final = 1_000_000_000


class GatewayState:
    def __init__(self, gateway: int) -> None:
        self.id = gateway
        self.incarnation = ""
        self.last_number: i64 = 0
        self.connections: dict[int, Port] = {}


class Output:
    def __init__(
        self, for_gateways: list[Event], feeds: list[bytes], rejects: list[Reject]
    ) -> None:
        self.events = for_gateways
        self.feeds = feeds
        """Message blocks for each of `STREAMS`."""
        self.rejects = rejects
        """For the log."""


class Core:
    def __init__(self, opening: OpenSession) -> None:
        """Nothing is announced until the `OPEN_SESSION` command runs."""
        self.venue = Venue(opening)
        self.desk: Desk | None = None
        """Until somebody trades through the console."""
        self.has_announced_end = False
        self.gateways = [GatewayState(gateway.value) for gateway in Gateway]

    def run(self, batch: bytes, epoch_ns: i64, utc_offset_seconds: i64) -> Output:
        """Run whole commands, all at one instant."""
        venue = self.venue
        if not venue.is_manual:
            venue.clock.utc_offset_ns = utc_offset_seconds * _SECOND
            pass_time(venue.market, epoch_ns)
            self._notice_end()
        at: i64 = 0
        while at < len(batch):
            end = at + i64(read_u32_be(batch, at))
            kind: i64 = batch[at + 4]
            gateway = self.gateways[batch[at + 5]]
            number = read_i64_be(batch, at + 6)
            connection = i64(read_u32_be(batch, at + 14))
            if not number or number > gateway.last_number:
                gateway.last_number = max(gateway.last_number, number)
                if kind == _REQUESTS:
                    self._serve(gateway, connection, batch, at + _HEADER_SIZE, end)
                else:
                    self._control(Kind(kind), gateway, connection, batch[at + _HEADER_SIZE : end])
            at = end
        halt_if_short_of_ids(venue.market)
        if self.desk is not None:
            self.desk.flush()
        venue.ledger.flush()
        if venue.market.share is not None:
            report_usage(venue)
        return Output(venue.outbox.take(), venue.take_feeds(), venue.outbox.take_rejects())

    def open_desk(self) -> Desk:
        if self.desk is None:
            self.desk = Desk(self.venue)
        return self.desk

    def _serve(
        self, gateway: GatewayState, connection: i64, data: bytes, at: i64, end: i64
    ) -> None:
        port = gateway.connections.get(connection)
        if port is None:
            return  # Sent before its gateway heard that we had hung up.
        try:
            port.receive(data, at, end, connection)
        except HangUp as reason:
            self._hang_up(gateway, connection, str(reason))

    def _control(self, kind: Kind, gateway: GatewayState, connection: int, payload: bytes) -> None:
        if kind is Kind.LOGON:
            self._log_on(gateway, connection, payload.decode("latin-1"))
        elif kind is Kind.LOGOFF:
            self._lose(gateway, connection)
        elif kind is Kind.OPERATION:
            self._operate(gateway, connection, payload)
        elif kind is Kind.OPEN_SESSION:
            open_session(self.venue)
            self._notice_end()
        elif kind is Kind.GATEWAY_LOST:
            self._lose_all(gateway)
        elif kind is Kind.GATEWAY_UP and payload.decode() != gateway.incarnation:
            self._lose_all(gateway)
            gateway.incarnation = payload.decode()
            gateway.last_number = 0

    def _log_on(self, gateway: GatewayState, connection: int, name: str) -> None:
        port = self.venue.ports.get(name)
        if port is None or port.channel.gateway != gateway.id or connection in gateway.connections:
            self._hang_up(gateway, connection, "this port is not in the venue's session")
        elif self.venue.has_ended:
            self._hang_up(gateway, connection, "the session has ended")
        else:
            gateway.connections[connection] = port
            port.connections += 1

    def _hang_up(self, gateway: GatewayState, connection: int, reason: str) -> None:
        port = gateway.connections.get(connection)
        if port is not None:
            port.channel.flush()  # What it has earned so far goes out first.
        self.venue.outbox.post(gateway.id, events.Kind.DISCONNECT, connection, reason.encode())
        self._lose(gateway, connection)

    def _lose(self, gateway: GatewayState, connection: int) -> None:
        port = gateway.connections.pop(connection, None)
        if port is not None:
            port.connections -= 1
            if not self.venue.has_ended:
                port.connection_lost(connection)
                follow_up(self.venue.market)

    def _lose_all(self, gateway: GatewayState) -> None:
        """Losing a gateway is a loss of communication for each of its clients."""
        for connection in list(gateway.connections):
            self._lose(gateway, connection)

    def _notice_end(self) -> None:
        if self.venue.has_ended and not self.has_announced_end:
            self.has_announced_end = True
            self.venue.outbox.flush()
            for gateway in self.gateways:
                self._lose_all(gateway)
                self.venue.outbox.post(gateway.id, events.Kind.SESSION_ENDED, 0, b"")

    def _operate(self, gateway: GatewayState, connection: int, payload: bytes) -> None:
        venue = self.venue
        try:
            operation = verbs.decode_operation(payload)
            if isinstance(operation, verbs.DeskRequest):
                outcome = self.open_desk().serve(operation)
            else:
                outcome = operate(venue, operation)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            outcome = events.Outcome(False, f"not an operation: {error}")
        if self.desk is not None:
            self.desk.flush()
        venue.outbox.flush()
        self._notice_end()
        venue.outbox.post(gateway.id, events.Kind.REPLY, connection, msgspec.json.encode(outcome))
