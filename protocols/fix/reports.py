"""Application messages, written as packets of a port's stream. Its gateway adds the envelope."""

from typing import Final

from librt.strings import BytesWriter, write_u16_be
from mypy_extensions import i64, u8, u16

from protocols.fix.message import Fields, Message
from protocols.fix.values import timestamp, write_number, write_price

_DOLLAR: Final[i64] = 10_000


def _prefixed(*tags: int) -> list[tuple[int, bytes]]:
    return [(tag, b"\x01%d=" % tag) for tag in tags]


_ORDER_TAGS: Final = _prefixed(
    55, 201, 202, 54, 38, 77, 204, 40, 44, 99, 59, 432, 18, 111, 8601, 1, 76, 439, 440, 9861, 9202
)
_CROSS_TAGS: Final = _prefixed(55, 201, 202, 38, 40, 44, 59, 18, 548, 549, 168, 1092)
_SIDE_TAGS: Final = _prefixed(54, 77, 204, 1, 76, 439, 440, 9861)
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
    out.write(order.raw(55))
    out.write(b"\x01541=")
    if order.has(541):
        out.write(order.raw(541))
    else:
        out.write(b"%08d" % expiration)
    return out


def _echo(out: BytesWriter, fields: Fields, tags: list[tuple[int, bytes]]) -> None:
    for tag, prefix in tags:
        if fields.has(tag):
            out.write(prefix)
            out.write(fields.raw(tag))


class ReportWriter:
    """Builds one message at a time: `begin`, then its fields, then `finish`."""

    def __init__(self) -> None:
        self._body = BytesWriter()
        self._epoch_ms: i64 = -1
        self._timestamp = b""

    def begin(self, msg_type: bytes, firm: bytes) -> None:
        self._body.truncate(0)
        self._body.write(msg_type)
        if len(firm):
            self.text(b"\x0157=", firm)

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
            self.number(b"\x0137=", order_id)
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
        self.text(b"\x0120=0\x0111=", cl_ord_id)
        self.letter(b"\x01150=", exec_type)
        self.letter(b"\x0139=", status)
        self._body.write(description)
        self.number(b"\x0114=", executed)
        self.number(b"\x01151=", leaves)
        self._body.write(b"\x016=")
        average: i64 = (notional * 100 + executed // 2) // executed if executed else notional
        write_price(self._body, average, _DOLLAR * 100)
        self.transact_time(epoch_ns)

    def transact_time(self, epoch_ns: i64) -> None:
        if epoch_ns // 1_000_000 != self._epoch_ms:
            self._epoch_ms = epoch_ns // 1_000_000
            self._timestamp = timestamp(self._epoch_ms)
        self.text(b"\x0160=", self._timestamp)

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
