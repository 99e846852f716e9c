"""FIX sessions: they pass members' messages to the core in order, and number its reports."""

import re
import time
from collections import deque
from functools import partial
from pathlib import Path
from typing import NamedTuple

from exchange.config import schema
from exchange.events import PortState, Welcome
from exchange.logs import Position
from gateways.connection import WRITE_BUFFER, Connection
from gateways.fix.store import StoredLedger
from gateways.ports import LOGINS_REJECTED, Login, PortGateway, PortStream
from protocols.fix.message import Message
from protocols.fix.session import FixSession, Now
from protocols.frames import with_type
from protocols.soup.packets import UNSEQUENCED

_WRONG_COMP_IDS = "the CompIDs are not those of a port that may be reached from there"
_TRAILER = b"\x0110="
_PASSWORDS = re.compile(rb"(?<=\x01(?:554|925)=)[^\x01]+")


def _now() -> Now:
    return Now(time.monotonic_ns(), time.time_ns())


def _without_passwords(message: Message) -> bytes:
    """The core journals what it gets. Only a type that it does not take can hold a password."""
    return _PASSWORDS.sub(b"*", message.data)


class _InFlight(NamedTuple):
    command: int
    connection: int
    first_number: int
    """The MsgSeqNum of its first message."""


class FixPort(PortStream):
    def __init__(
        self, folder: Path, state: PortState, comp_ids: tuple[str, str], syncs: bool
    ) -> None:
        super().__init__(folder, state)
        self.ledger = StoredLedger(folder / "fix" / f"{state.name}.store", *comp_ids, syncs)
        self.ledger.reported = min(self.ledger.reported, self.end)  # A power cut can shorten it.
        self.connection: FixConnection | None = None
        self.in_flight: deque[_InFlight] = deque()

    def extend(self, end: Position, live_packets: bytes = b"") -> None:
        """Reports are numbered and kept whether or not the member is there."""
        ledger, start, self.end = self.ledger, self.end, end
        if ledger.reported < end and self.connection is None and ledger.undelivered_from is None:
            ledger.undelivered_from = ledger.reported
        if live_packets and ledger.reported == start:
            ledger.add_reports(live_packets, _now().text)
            ledger.reported = end
        while behind := end.messages - ledger.reported.messages:
            packets, ledger.reported = self.reader.read(ledger.reported, behind, WRITE_BUFFER)
            if not packets:
                raise OSError(f"the log of {self.name} is incomplete")
            ledger.add_reports(packets, _now().text)
            self.commit()

    def commit(self) -> None:
        """A message counts as received only once the core has run it.

        If this process dies before then, the member is asked for it again.
        """
        self.ledger.commit(
            self.in_flight[0].first_number if self.in_flight else self.ledger.next_in
        )

    def close(self) -> None:
        super().close()
        self.ledger.close()


class FixConnection(Connection):
    def __init__(self, gateway: "FixGateway", service: str) -> None:
        super().__init__(service, gateway.lobby)
        self._id = 0
        self._gateway = gateway
        self._session = FixSession(_now(), gateway.config.rulebook.has_participation_orders)
        self._port: FixPort | None = None
        self._has_tried_logon = False
        self._is_catching_up = False

    def received(self, data: bytes) -> None:
        session, now = self._session, _now()
        self.heard_ns = now.monotonic_ns
        messages = session.receive(data, now)
        self.charge(max(len(messages), data.count(_TRAILER)))  # Session messages count too.
        if messages and self._port is not None:
            requests = [
                each.data if each.is_taken else _without_passwords(each) for each in messages
            ]
            command = self._gateway.forward(self._id, with_type(requests, UNSEQUENCED))
            self._port.in_flight.append(_InFlight(command, self._id, messages[0].sequence))
        if session.logon is not None and not self._has_tried_logon:
            self._has_tried_logon = True
            self._log_on(session.logon)
        elif session.end_reason:
            self.close(session.end_reason)
        elif session.has_output or not messages:
            self.flush()

    def _log_on(self, logon: Message) -> None:
        admit, refuse = partial(self._check_port, logon), self._refuse
        self._gateway.authenticate(Login(self, logon.get(49), logon.raw(554), admit, refuse))

    def _refuse(self, port: FixPort | None) -> None:
        reason = _WRONG_COMP_IDS if port is None else "wrong or missing Password (554)"
        if port is not None:
            # A stranger must not use up the member's numbers, so this one is outside them.
            self.write(port.ledger.compose("5", 1, _now().text, f"58={reason}\x01"))
        self.close(reason)

    def _check_port(self, logon: Message, port: FixPort, settings: schema.Port) -> None:
        if (logon.get(49), logon.get(56)) != (
            settings.user,
            self._gateway.config.venue.fix_comp_id,
        ):
            self.close(_WRONG_COMP_IDS)
        elif port.connection is not None:
            self.close("the port is in use")
        else:
            self._answer_logon(logon, port, settings)

    def _answer_logon(self, logon: Message, port: FixPort, settings: schema.Port) -> None:
        session, ledger, self._port = self._session, port.ledger, port
        if self._gateway.has_ended:
            session.refuse(ledger, "the session has ended", _now())
        else:
            session.accept(ledger, port.timeout_ms or settings.timeout_ms or 0, _now())
        if session.end_reason:
            self.close(session.end_reason)
            return
        if logon.get(141) == "Y":
            port.in_flight.clear()
            ledger.undelivered_from = None
        port.connection = self
        self.timeout_ms = session.timeout_ms
        self._id = self._gateway.log_on(self, port)
        self.log.info("logged in", sequence=logon.sequence, heartbeat_seconds=int(logon.get(108)))
        port.extend(port.end)
        self.flush()
        self.logged_in()

    def flush(self) -> None:
        if self._port is None:
            return
        if self._session.has_been_asked_to_resend:
            self._port.ledger.undelivered_from = None
        try:
            self._port.commit()
        except OSError as error:
            self._gateway.link.fail(error)
            return
        # Once closing, there will be no later turn in which to send the rest.
        while self._session.has_output and not self.is_backed_up:
            self.write(self._session.take_output(_now()))
            if self.is_open:
                break
        if self.is_open and self._session.has_output and not self._is_catching_up:
            self._is_catching_up = not self.is_backed_up
            if self._is_catching_up:
                self._loop.call_soon(self.writable)

    def writable(self) -> None:
        self._is_catching_up = False
        if self.is_open:
            self.flush()

    def hang_up(self, reason: str) -> None:
        if self.is_open:
            self._session.log_out(reason, _now())
            self.close(reason)

    def lose(self, count: int, inbound: bool) -> None:
        if inbound:
            self._session.inbound_to_lose = count
        else:
            self._session.outbound_to_lose = count

    def left_to_lose(self, inbound: bool) -> int:
        return self._session.inbound_to_lose if inbound else self._session.outbound_to_lose

    def lift_faults(self) -> None:
        self._session.inbound_to_lose = self._session.outbound_to_lose = 0
        super().lift_faults()

    def deadline_ns(self) -> int | None:
        return self._session.deadline_ns

    def advance(self, now_ns: int) -> None:
        self._session.advance(Now(now_ns, time.time_ns()))
        if self._session.end_reason:
            self.close(self._session.end_reason)

    def excuse_silence(self, now_ns: int) -> None:
        self._session.excuse_silence(now_ns)

    def closed(self, reason: str) -> None:
        self._gateway.held_logins.pop(self, None)
        if self._id and self._port is not None:
            self._port.connection = None
            self._gateway.log_off(self._id, reason)
        else:
            LOGINS_REJECTED.labels(self.service).inc()
            self.log.info("login rejected", reason=reason)


class FixGateway(PortGateway[FixPort]):
    def connect(self, service: str) -> FixConnection:
        return FixConnection(self, service)

    def open_port(self, folder: Path, state: PortState) -> FixPort:
        return FixPort(folder, state, self.comp_ids(state), self.config.venue.sync == "disk")

    def comp_ids(self, state: PortState) -> tuple[str, str]:
        venue, user = self.config.venue, state.name.removeprefix(f"{self._kind.protocol}-")
        member = self._settings[user].user if user in self._settings else user
        return venue.fix_comp_id, member

    def linked(self, welcome: Welcome) -> None:
        for port in self.ports.values():
            self._forget_done(port)
            # The core ignores what a lost connection sent, so the member must send it again.
            if any(each.connection not in welcome.connections for each in port.in_flight):
                if port.connection is not None:
                    port.connection.hang_up("the core lost this connection")
                port.ledger.next_in = port.in_flight[0].first_number
                port.in_flight.clear()
        super().linked(welcome)

    def settled(self) -> None:
        for port in self.ports.values():
            self._forget_done(port)
            if port.connection is None:
                port.commit()
            else:
                port.connection.flush()
        super().settled()

    def _forget_done(self, port: FixPort) -> None:
        while port.in_flight and port.in_flight[0].command <= self.link.last_done:
            port.in_flight.popleft()

    def session_ended(self) -> None:
        self.hang_up_all("the session has ended")
