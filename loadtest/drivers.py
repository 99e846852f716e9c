"""One connection of the load test: it sends on a fixed schedule and accounts for every answer.

Plain sockets, because an event loop's millisecond timers would show up in the latencies.
"""

import socket
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

from loadtest.latency import Latencies
from loadtest.workload import OrderFlow, QuoteFlow
from protocols.clients.errors import Disconnected, LoginRejected
from protocols.clients.soup import REFUSALS
from protocols.frames import bodies
from protocols.layout import layout_of
from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from protocols.otto.requests import MassCancel
from protocols.soup import packets
from protocols.soup.packets import LoginRequest
from protocols.sqf import reports as sqf
from protocols.sqf.codes import Status

_MAX_UNSENT = 1 << 20
_MAX_BURST = 5000
_HEARTBEAT_SECONDS = 0.25


class Driver(ABC):
    """Request number n is due at n / rate. Its latency runs from then, however late it is sent."""

    def __init__(
        self,
        logged_in: socket.socket,
        next_request: Callable[[], bytes],
        rate: float,
        seconds: float,
    ) -> None:
        self.rate = rate
        self.planned = max(1, round(rate * seconds))
        self.sent = 0
        self.answered = 0
        self.last_answer_at = 0.0
        self.latencies = Latencies.for_run(rate, seconds)
        self.rejects: Counter[str] = Counter()
        self.contracts: Counter[bytes] = Counter()
        """Bought under `B`, sold under `S`."""
        self.unsent = b""
        self.is_closing = False
        self._next_request = next_request
        self._unread = b""
        self._sent_at = 0.0
        self.socket = logged_in
        logged_in.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        logged_in.setblocking(False)

    def fileno(self) -> int:
        return self.socket.fileno()

    @property
    def next_due(self) -> float | None:
        return self.sent / self.rate if self.sent < self.planned else None

    def send_due(self, now: float) -> None:
        due = min(self.planned, int(now * self.rate) + 1, self.sent + _MAX_BURST)
        if due > self.sent and len(self.unsent) < _MAX_UNSENT:
            self.unsent += b"".join([self._next_request() for _ in range(due - self.sent)])
            self.sent = due
            self.planned = max(self.planned, due)  # It may have been cut short just now.
        if not self.unsent and now - self._sent_at > _HEARTBEAT_SECONDS:
            self.unsent = self._heartbeat()
        if self.unsent:
            try:
                self.unsent = self.unsent[self.socket.send(self.unsent) :]
            except BlockingIOError:
                return
            self._sent_at = now

    def receive(self, now: float) -> None:
        data = self.socket.recv(1 << 20)
        if not data:
            raise Disconnected("the venue closed a connection of the load test")
        data = self._unread + data
        received, end = self._split(data)
        self._unread = data[end:]
        # Each request gets exactly one answer, and they come in order.
        if answers := self._read(received):
            numbers = range(self.answered, self.answered + answers)
            microseconds = [int((now - number / self.rate) * 1e6) for number in numbers]
            self.latencies.record(microseconds, now)
            self.answered += answers
            self.last_answer_at = now

    def begin_closing(self) -> None:
        """Clean up. The answer to that shows that every earlier fill has come."""
        self.is_closing = True
        self.unsent += self._last_requests()

    def _heartbeat(self) -> bytes:
        return packets.packet(packets.CLIENT_HEARTBEAT)

    def _split(self, data: bytes) -> tuple[list[bytes], int]:
        """Return the whole messages, and where they end."""
        return bodies(data)

    @abstractmethod
    def _read(self, received: list[bytes]) -> int:
        """Take in packet bodies, and return how many of them answer a request."""

    @abstractmethod
    def _last_requests(self) -> bytes: ...


def _log_in(address: tuple[str, int], login: LoginRequest) -> socket.socket:
    connection = socket.create_connection(address, timeout=10)
    connection.sendall(login.encode())
    connection.setblocking(True)
    answer = connection.recv(33, socket.MSG_WAITALL)
    if answer[2:3] != b"A":
        connection.close()
        cause = REFUSALS.get(answer[3:], "the venue hung up")
        raise LoginRejected(f"login as {login.user} rejected: {cause}")
    return connection


def _in_packet(message: type[otto.Report | sqf.Report], field: str) -> slice:
    place = layout_of(message).slice_of(field)
    return slice(place.start + 1, place.stop + 1)


_ORDER_ID = _in_packet(otto.OrderExecuted, "cl_ord_id")
_ORDER_SIDE = _in_packet(otto.OrderExecuted, "side")
_ORDER_QUANTITY = _in_packet(otto.OrderExecuted, "quantity")
_REJECT_CODE = _in_packet(otto.Reject, "reject_code")
_QUOTE_SERIES = _in_packet(sqf.SimpleQuoteExecutionNotification, "instrument_id")
_QUOTE_SIDE = _in_packet(sqf.SimpleQuoteExecutionNotification, "side")
_QUOTE_CONTRACTS = _in_packet(sqf.SimpleQuoteExecutionNotification, "contracts")
_QUOTE_COUNT = _in_packet(sqf.QuoteBlockReply, "quote_count")
_VALID_QUOTE_COUNT = _in_packet(sqf.QuoteBlockReply, "valid_quote_count")


class OrderDriver(Driver):
    def __init__(
        self,
        address: tuple[str, int],
        login: LoginRequest,
        flow: OrderFlow,
        clean_up: MassCancel,
        rate: float,
        seconds: float,
    ) -> None:
        super().__init__(_log_in(address, login), flow.next, rate, seconds)
        self._flow = flow
        self._clean_up = clean_up

    def _read(self, received: list[bytes]) -> int:
        answers = 0
        for body in received:
            if self._flow.id_prefix not in body:  # Somebody else may be using the login too.
                continue
            kind = body[:2]
            if kind == b"Sb" or (kind == b"Sc" and body.endswith(b"U")):
                answers += 1
            elif kind == b"Se":
                contracts = int.from_bytes(body[_ORDER_QUANTITY])
                self.contracts[body[_ORDER_SIDE]] += contracts
                self._flow.executed(body[_ORDER_ID], contracts)
            elif kind == b"Sj":
                answers += 1
                self.rejects[RejectCode(int.from_bytes(body[_REJECT_CODE])).name.lower()] += 1
            elif kind == b"Su":
                self.is_closing = False
                return 0
        return 0 if self.is_closing else answers

    def _last_requests(self) -> bytes:
        return packets.packet(packets.UNSEQUENCED, self._clean_up.encode())


class QuoteDriver(Driver):
    def __init__(
        self,
        address: tuple[str, int],
        login: LoginRequest,
        flow: QuoteFlow,
        rate: float,
        seconds: float,
    ) -> None:
        super().__init__(_log_in(address, login), flow.next, rate, seconds)
        self._own_series = {book.instrument_id.to_bytes(4) for book in flow.books}

    def _read(self, received: list[bytes]) -> int:
        answers = 0
        for body in received:
            if body.startswith(b"UQS") and self.is_closing:
                self.is_closing = False
            elif body.startswith(b"UQS"):
                answers += 1
                if body[_VALID_QUOTE_COUNT] != body[_QUOTE_COUNT]:
                    reply = layout_of(sqf.QuoteBlockReply).unpack(body[1:])
                    statuses = (Status(each.quote_status_code) for each in reply.responses)
                    self.rejects.update(s.name.lower() for s in statuses if s is not Status.OK)
            elif body.startswith(b"SNE") and body[_QUOTE_SERIES] in self._own_series:
                self.contracts[body[_QUOTE_SIDE]] += int.from_bytes(body[_QUOTE_CONTRACTS])
        return answers

    def _last_requests(self) -> bytes:
        return self._next_request()
