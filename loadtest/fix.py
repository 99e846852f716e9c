"""The load test's orders over FIX."""

import socket
import time
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from loadtest.drivers import Driver
from loadtest.workload import Book, OrderFlow, OrderWriter
from protocols.clients.directory import Directory
from protocols.clients.errors import LoginRejected
from protocols.fix.framing import Framer, envelop
from protocols.fix.values import (
    printable_end,
    spells,
    timestamp,
    write_number,
    write_price,
    write_tag,
)

_TRAILER: Final = b"\x0110="


class FixWriter(OrderWriter):
    def __init__(self, sender: str, target: str, directory: Directory) -> None:
        self.now = b""
        """The SendingTime, which the driver sets once for each burst."""
        self._comp_ids = f"\x0149={sender}\x0156={target}\x0152=".encode()
        self._number: i64 = 0
        self._body = BytesWriter()
        self._series = {
            listed.instrument_id: (
                f"\x0155={listed.contract.root}\x01167=OPT\x01202={listed.contract.strike}\x01"
                f"201={listed.contract.option_type == 'C':d}\x01"
                f"541={listed.contract.expiration:%Y%m%d}\x0160="
            ).encode()
            for listed in directory
        }

    def message(self, msg_type: bytes, body: bytes) -> bytes:
        out = self._begin(msg_type)
        out.append(1)
        out.write(body)
        return envelop(out.getvalue())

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
        out = self._begin(b"D")
        write_tag(out, 11)
        out.write(order_id)
        out.write(b"\x0121=1")
        self._describe(out, book, is_buy, size)
        out.write(b"\x0140=2\x0144=")
        write_price(out, cents, 100)
        out.write(b"\x0159=3\x01204=" if is_ioc else b"\x0159=0\x01204=")
        out.write(b"0\x0177=O\x01" if is_customer else b"1\x0177=O\x01")
        return envelop(out.getvalue())

    def cancel(self, order_id: bytes, book: Book, is_buy: bool, size: int) -> bytes:
        out = self._begin(b"F")
        write_tag(out, 11)
        out.write(order_id)
        out.write(b"C\x0141=")
        out.write(order_id)
        self._describe(out, book, is_buy, size)
        out.append(1)
        return envelop(out.getvalue())

    def _begin(self, msg_type: bytes) -> BytesWriter:
        """Field by field, which compiled costs a fraction of what `%` does."""
        out = self._body
        self._number += 1
        out.truncate(0)
        out.write(b"35=")
        out.write(msg_type)
        write_tag(out, 34)
        write_number(out, self._number)
        out.write(self._comp_ids)
        out.write(self.now)
        return out

    def _describe(self, out: BytesWriter, book: Book, is_buy: bool, size: int) -> None:
        out.write(self._series[book.instrument_id])
        out.write(self.now)
        out.write(b"\x0154=1\x0138=" if is_buy else b"\x0154=2\x0138=")
        write_number(out, size)


def _value(message: bytes, prefix: bytes) -> bytes:
    """A prefix is a delimiter, a tag and `=`. Going by fields is quicker than `find`."""
    at: i64 = 0
    while (at := printable_end(message, at)) + i64(len(prefix)) <= i64(len(message)):
        start = at + i64(len(prefix))
        if message[at + 2] == prefix[2] and spells(message, at, start, prefix):
            return message[start : printable_end(message, start)]
        at += 1
    return b""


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
        if answer is None or _value(answer, b"\x0135=") != b"A":
            connection.close()
            cause = _value(answer or b"", b"\x0158=").decode() or "is the port in use?"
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
            exec_type = _value(message, b"\x01150=")
            if exec_type == b"0":
                answers += 1
            elif exec_type == b"4":
                answers += b"\x0158=" not in message  # With a reason, nobody asked for it.
            elif size := _value(message, b"\x0132="):
                self.contracts[b"B" if b"\x0154=1" in message else b"S"] += int(size)
                self._flow.executed(_value(message, b"\x0111="), int(size))
            else:
                answers += 1
                is_late = b"\x01102=0" in message or self.is_closing
                self.rejects[
                    "order_not_found" if is_late else _value(message, b"\x0158=").decode()
                ] += 1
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
