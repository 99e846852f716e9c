"""Execution reports, for a FIX port and for a drop copy alike."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order
from exchange.engine.terms import CancelReason
from exchange.ports.codes import liquidity_code
from exchange.ports.port import HangUp, Port
from protocols.fix.message import Message, parse
from protocols.fix.reports import ReportWriter

# OrdStatus, and ExecType.
NEW: Final[i64] = 0x30
PARTLY_FILLED: Final[i64] = 0x31
FILLED: Final[i64] = 0x32
CANCELED: Final[i64] = 0x34
REPLACED: Final[i64] = 0x35
REJECTED: Final[i64] = 0x38

BROKER_MARKETS: Final = {"BNY": b"1", "CHBC": b"8", "LBKI": b"9", "FOGS": b"10"}


def market_of(away_market: i64) -> bytes:
    """Return LastMkt. J is MRX."""
    return bytes([away_market]) if away_market > 0x20 else b"J"


def read_message(data: bytes, takes_multileg: bool = True) -> Message:
    message = parse(data, takes_multileg)
    if message is None or message.fault is not None:
        raise HangUp("the gateway passed on a message that it should have rejected")
    return message


def open_status(order: Order) -> i64:
    return PARTLY_FILLED if order.executed else NEW


class FixReports:
    """A `description` is the fields that every report of an order repeats.

    An ExecID is a fill's match id, or else an order id and a letter, so a drop copy has the same.
    """

    def __init__(self, port: Port) -> None:
        self._port = port
        self._channel = port.channel
        self._clock = port.clock
        self.writer = ReportWriter()

    def accepted(self, order: Order, description: bytes, name: bytes) -> None:
        self._begin_order(order, b"N", description, name, NEW, NEW, order.size)
        self.finish()

    def replaced(self, order: Order, description: bytes, name: bytes, old_name: bytes) -> None:
        """In FIX 4.2, being partly filled outranks having been replaced."""
        status = PARTLY_FILLED if order.executed else REPLACED
        self._begin_order(order, b"R", description, name, REPLACED, status, order.size)
        self.writer.text(b"\x0141=", old_name)
        self.finish()

    def canceled(
        self, order: Order, description: bytes, name: bytes, reason: CancelReason, request: bytes
    ) -> None:
        """Without a request's id, both ids are the order's own."""
        self._begin_order(order, b"C", description, request or name, CANCELED, CANCELED, 0)
        self.writer.text(b"\x0141=", name)
        if reason is not CancelReason.USER:
            self.writer.text(b"\x0158=", reason.value.encode())
        self.finish()

    def filled(self, interest: Interest, description: bytes, name: bytes, fill: Fill) -> None:
        writer, status = self.writer, PARTLY_FILLED if interest.size else FILLED
        writer.begin(b"8", interest.firm.encoded_name)
        writer.order_id(interest.order_id if isinstance(interest, Order) else interest.reference)
        writer.number(b"\x0117=", fill.match_id)
        self._add_state(interest, description, name, status, status, interest.size)
        liquidity = liquidity_code(fill)
        market = BROKER_MARKETS[fill.broker] if fill.broker else market_of(fill.away_market)
        writer.fill(fill.price, fill.contracts, market, liquidity, fill.match_id)
        self.finish()

    def rejected(
        self, firm: bytes, description: bytes, name: bytes, number: i64, code: i64, text: str
    ) -> None:
        writer = self.writer
        writer.begin(b"8", firm)
        writer.order_id(0)
        writer.number(b"\x0117=X", number)
        writer.execution(description, name, self._clock.epoch_ns, REJECTED, REJECTED, 0, 0, 0)
        self._port.log_reject(name, text)
        writer.number(b"\x01103=", code)
        writer.text(b"\x0158=", text.encode())
        self.finish()

    def cancel_rejected(
        self, firm: bytes, request: Message, order_id: i64, status: i64, code: i64, text: str
    ) -> None:
        writer = self.writer
        writer.begin(b"9", firm)
        writer.order_id(order_id)
        writer.text(b"\x0111=", request.raw(11))
        writer.text(b"\x0141=", request.raw(41))
        writer.letter(b"\x0139=", status)
        writer.text(b"\x01434=", b"1" if request.type == "F" else b"2")
        self._port.log_reject(request.raw(11), text)
        writer.number(b"\x01102=", code)
        writer.text(b"\x0158=", text.encode())
        self.finish()

    def kill_answered(self, request: Message, objection: str) -> None:
        if objection:
            self._port.log_reject(request.raw(1770), objection)
        self.writer.begin(b"UDB", request.raw(50))
        self.writer.kill_response(request, objection)
        self.finish()

    def incomplete(self, message: Message, text: str) -> None:
        self._reject(message, 0, text)

    def not_taken(self, message: Message) -> None:
        self._reject(message, 3, f"MsgType {message.type} is not taken on this port")

    def _reject(self, message: Message, reason: i64, text: str) -> None:
        self._port.log_reject(message.raw(11), text)
        self.writer.begin(b"j", message.raw(50))
        self.writer.business_reject(message, reason, text)
        self.finish()

    def _begin_order(
        self,
        order: Order,
        event: bytes,
        description: bytes,
        name: bytes,
        exec_type: i64,
        status: i64,
        leaves: i64,
    ) -> None:
        writer = self.writer
        writer.begin(b"8", order.firm.encoded_name)
        writer.order_id(order.order_id)
        writer.text(b"\x0117=", event)
        writer.number(b"", order.order_id)
        self._add_state(order, description, name, exec_type, status, leaves)

    def _add_state(
        self,
        interest: Interest,
        description: bytes,
        name: bytes,
        exec_type: i64,
        status: i64,
        leaves: i64,
    ) -> None:
        now, executed, notional = self._clock.epoch_ns, interest.executed, interest.notional
        self.writer.execution(description, name, now, exec_type, status, executed, leaves, notional)

    def finish(self) -> None:
        self.writer.finish(self._channel.sequenced())
