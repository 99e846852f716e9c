"""Application messages, written as packets of a port's stream. Its gateway adds the envelope."""

from typing import Final

from librt.strings import BytesWriter, write_u16_be
from librt.vecs import vec
from mypy_extensions import i64, u8, u16

from protocols.fix.message import Fields, Message
from protocols.fix.values import timestamp, write_number, write_price, write_span, write_tag

_DOLLAR: Final[i64] = 10_000

_ORDER_TAGS: Final = vec[i64](
    [55, 201, 202, 54, 38, 77, 204, 40, 44, 99, 59, 432, 18, 111, 8601, 1, 76, 439, 440, 9861, 9202]
)
_CROSS_TAGS: Final = vec[i64]([55, 201, 202, 38, 40, 44, 59, 18, 548, 549, 168, 1092])
_SIDE_TAGS: Final = vec[i64]([54, 77, 204, 1, 76, 439, 440, 9861])
_LIQUIDITY: Final = b"XMT RHOC"
"""By OTTO's number, which the higher codes keep."""


def describe_order(order: Message, expiration: i64) -> bytes:
    """Return the fields that every report of an order repeats, as the member wrote them."""
    out = _begin_description(order, expiration)
    _echo(out, order, _ORDER_TAGS)
    if not order.has(59):
        out.write(b"\x0159=0")
    return out.getvalue()


def describe_side(cross: Message, side: Fields, expiration: i64) -> bytes:
    """The same, for one side of a cross."""
    out = _begin_description(cross, expiration)
    _echo(out, cross, _CROSS_TAGS)
    _echo(out, side, _SIDE_TAGS)
    return out.getvalue()


def _begin_description(order: Message, expiration: i64) -> BytesWriter:
    out = BytesWriter()
    out.write(b"\x01167=OPT\x0148=")
    _copy(out, order, 55)
    write_tag(out, 541)
    if order.has(541):
        _copy(out, order, 541)
    else:
        out.write(b"%08d" % expiration)
    return out


def _copy(out: BytesWriter, fields: Fields, tag: i64) -> None:
    start, end = fields.place(tag)
    write_span(out, fields.data, start, end)


def _echo(out: BytesWriter, fields: Fields, tags: vec[i64]) -> None:
    data = fields.data
    for tag in tags:
        start, end = fields.place(tag)
        if not end:
            continue
        if 10 <= tag <= 999:
            write_tag(out, tag)
        else:
            out.append(1)
            write_number(out, tag)
            out.append(ord("="))
        write_span(out, data, start, end)


class ReportWriter:
    """Builds one message at a time: `begin`, then its fields, then `finish`."""

    def __init__(self) -> None:
        self._body = BytesWriter()
        self._epoch_ms: i64 = -1
        self._timestamp = b""

    def begin(self, msg_type: bytes, firm: bytes) -> None:
        body = self._body
        body.truncate(0)
        body.write(msg_type)
        if len(firm):
            write_tag(body, 57)
            body.write(firm)

    def text(self, prefix: bytes, value: bytes) -> None:
        """A prefix is a delimiter, a tag and `=`."""
        self._body.write(prefix)
        self._body.write(value)

    def number(self, prefix: bytes, value: i64) -> None:
        self._body.write(prefix)
        write_number(self._body, value)

    def letter(self, prefix: bytes, value: i64) -> None:
        self._body.write(prefix)
        self._body.append(u8(value))

    def order_id(self, order_id: i64) -> None:
        if order_id:
            write_tag(self._body, 37)
            write_number(self._body, order_id)
        else:
            self._body.write(b"\x0137=NONE")

    def execution(
        self,
        description: bytes,
        cl_ord_id: bytes,
        epoch_ns: i64,
        exec_type: i64,
        status: i64,
        executed: i64,
        leaves: i64,
        notional: i64,
    ) -> None:
        """Add what every ExecutionReport has, other than its OrderID and ExecID."""
        body = self._body
        body.write(b"\x0120=0\x0111=")
        body.write(cl_ord_id)
        write_tag(body, 150)
        body.append(u8(exec_type))
        write_tag(body, 39)
        body.append(u8(status))
        body.write(description)
        write_tag(body, 14)
        write_number(body, executed)
        write_tag(body, 151)
        write_number(body, leaves)
        body.write(b"\x016=")
        average: i64 = (notional * 100 + executed // 2) // executed if executed else notional
        write_price(body, average, _DOLLAR * 100)
        self.transact_time(epoch_ns)

    def transact_time(self, epoch_ns: i64) -> None:
        if epoch_ns // 1_000_000 != self._epoch_ms:
            self._epoch_ms = epoch_ns // 1_000_000
            self._timestamp = timestamp(self._epoch_ms)
        write_tag(self._body, 60)
        self._body.write(self._timestamp)

    def fill(
        self, price: i64, contracts: i64, market: bytes, liquidity: i64, match_id: i64
    ) -> None:
        self._body.write(b"\x0131=")
        write_price(self._body, price, _DOLLAR)
        self.number(b"\x0132=", contracts)
        self.text(b"\x0130=", market)
        if liquidity < len(_LIQUIDITY):
            self.letter(b"\x019730=", _LIQUIDITY[liquidity])
        else:
            self.number(b"\x019730=", liquidity)
        self.number(b"\x011506=", match_id)

    def kill_response(self, request: Message, objection: str) -> None:
        status: i64 = 2 if objection else 0
        self.text(b"\x011770=", request.raw(1770))
        self.number(b"\x011882=", status)
        if objection:
            self.text(b"\x011881=99\x0158=", objection.encode())
        entitlements: list[Fields] = request.entries(1772)
        self.number(b"\x011772=", len(entitlements))
        for entitlement in entitlements:
            self.number(b"\x011324=D\x011671=", len(entitlement.entries(1671)))
            for party in entitlement.entries(1671):
                self.text(b"\x011691=", party.raw(1691))
                self.text(b"\x011693=", party.raw(1693))
            self.number(b"\x011883=", status)

    def business_reject(self, message: Message, reason: i64, text: str) -> None:
        self.text(b"\x0145=", message.raw(34))
        self.text(b"\x01372=", message.raw(35))
        if message.has(11):
            self.text(b"\x01379=", message.raw(11))
        self.number(b"\x01380=", reason)
        self.text(b"\x0158=", text.encode())

    def finish(self, out: BytesWriter) -> None:
        write_u16_be(out, u16(len(self._body) + 2))
        out.append(ord("S"))
        out.write(self._body.getvalue())
        out.append(1)
