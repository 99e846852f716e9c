"""The load test's orders over FIX."""

import socket
import time
from itertools import count

from loadtest.drivers import Driver
from loadtest.workload import Book, OrderFlow, OrderWriter
from protocols.clients.directory import Directory
from protocols.clients.errors import LoginRejected
from protocols.fix.framing import Framer, envelop
from protocols.fix.values import timestamp

_TRAILER = b"\x0110="
_NEW_ORDER = b"11=%b|21=1|%b|60=%b|54=%d|38=%d|40=2|44=%d.%02d|59=%d|204=%d|77=O|".replace(
    b"|", b"\1"
)
_CANCEL = b"11=%bC|41=%b|%b|60=%b|54=%d|38=%d|".replace(b"|", b"\1")


class FixWriter(OrderWriter):
    def __init__(self, sender: str, target: str, directory: Directory) -> None:
        self.now = b""
        """The SendingTime, which the driver sets once for each burst."""
        self._comp_ids = f"49={sender}\x0156={target}".encode()
        self._numbers = count(1)
        self._series = {
            listed.instrument_id: (
                f"55={listed.contract.root}\x01167=OPT\x01202={listed.contract.strike}\x01"
                f"201={listed.contract.option_type == 'C':d}\x01"
                f"541={listed.contract.expiration:%Y%m%d}"
            ).encode()
            for listed in directory
        }

    def message(self, msg_type: bytes, body: bytes) -> bytes:
        number = next(self._numbers)
        return envelop(
            b"35=%b\x0134=%d\x01%b\x0152=%b\x01%b"
            % (msg_type, number, self._comp_ids, self.now, body)
        )

    def new_order(
        self,
        order_id: bytes,
        book: Book,
        is_buy: bool,
        cents: int,
        size: int,
        is_ioc: bool,
        is_customer: bool,
    ) -> bytes:
        series, side = self._series[book.instrument_id], 1 if is_buy else 2
        terms = (side, size, cents // 100, cents % 100, 3 if is_ioc else 0, not is_customer)
        return self.message(b"D", _NEW_ORDER % (order_id, series, self.now, *terms))

    def cancel(self, order_id: bytes, book: Book, is_buy: bool, size: int) -> bytes:
        series, side = self._series[book.instrument_id], 1 if is_buy else 2
        return self.message(b"F", _CANCEL % (order_id, order_id, series, self.now, side, size))


def _value(message: bytes, tag: bytes) -> bytes:
    start = message.find(b"\x01%b=" % tag) + len(tag) + 2
    return message[start : message.find(b"\x01", start)] if start > len(tag) + 1 else b""


class FixDriver(Driver):
    def __init__(
        self,
        address: tuple[str, int],
        password: str,
        writer: FixWriter,
        flow: OrderFlow,
        rate: float,
        seconds: float,
    ) -> None:
        self._writer = writer
        self._flow = flow
        self._unanswered_cancels = 0
        self._stamp()
        super().__init__(self._log_on(address, password), flow.next, rate, seconds)

    def _stamp(self) -> None:
        self._writer.now = timestamp(time.time_ns() // 1_000_000)

    def _log_on(self, address: tuple[str, int], password: str) -> socket.socket:
        connection, framer = socket.create_connection(address, timeout=10), Framer()
        secret = f"554={password}\x01" if password else ""
        connection.sendall(
            self._writer.message(b"A", f"98=0\x01108=30\x01141=Y\x01{secret}".encode())
        )
        while (answer := framer.next_message()) is None and (data := connection.recv(1)):
            framer.feed(data)
        if answer is None or _value(answer, b"35") != b"A":
            connection.close()
            cause = _value(answer or b"", b"58").decode() or "is the port in use?"
            raise LoginRejected(f"FIX logon rejected: {cause}")
        return connection

    def send_due(self, now: float) -> None:
        self._stamp()
        super().send_due(now)

    def _heartbeat(self) -> bytes:
        return self._writer.message(b"0", b"")

    def _split(self, data: bytes) -> tuple[list[bytes], int]:
        """Each piece is a message less its checksum, behind the checksum of the one before."""
        *messages, rest = data.split(_TRAILER)
        return messages, len(data) - len(rest)

    def _read(self, received: list[bytes]) -> int:
        answers = 0
        for message in received:
            if self._flow.id_prefix not in message:  # A heartbeat, or the report of another run.
                continue
            if b"\x01150=0" in message or (b"\x01150=4" in message and b"\x0158=" not in message):
                answers += 1
            elif size := _value(message, b"32"):
                self.contracts[b"B" if b"\x0154=1" in message else b"S"] += int(size)
                self._flow.executed(_value(message, b"11"), int(size))
            elif b"\x01150=4" not in message:
                answers += 1
                is_late = b"\x01102=0" in message or self.is_closing
                self.rejects["order_not_found" if is_late else _value(message, b"58").decode()] += 1
        if self.is_closing:
            self._unanswered_cancels -= answers
            self.is_closing = self._unanswered_cancels > 0
            return 0
        return answers

    def _last_requests(self) -> bytes:
        """FIX has no mass cancel."""
        cancels = self._flow.cancel_each()
        self._unanswered_cancels = len(cancels)
        return b"".join(cancels)
