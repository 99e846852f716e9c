"""FIX DROP, Rule 718(b)(3): its firms' orders and executions, whichever port they came through."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from exchange.config.listing import ListedPort
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, CancelReason
from exchange.engine.timers import Clock
from exchange.ledger import Amendment
from exchange.ports.fix import amendments
from exchange.ports.fix.descriptions import describe_instructions, describe_series
from exchange.ports.fix.leg_reports import LegReports
from exchange.ports.fix.reports import FixReports, read_message
from exchange.ports.fix.terms import CAPACITIES
from exchange.ports.outbox import Channel
from exchange.ports.port import CopyPort
from protocols.fix.values import write_number, write_price

_DOLLAR: Final[i64] = 10_000
_CAPACITY_DIGITS: Final = bytes([ord("0") + CAPACITIES.find(letter) for letter in range(128)])


def _name(interest: Interest) -> bytes:
    """A quote or a sweep goes by its SQF id, in decimal."""
    if isinstance(interest, QuoteSide):
        return b"%d" % (int(interest.quote_id) % 2**64)
    assert isinstance(interest, Order)
    if interest.is_from_sqf:
        return b"%d" % int.from_bytes(interest.client_id[:8])
    return interest.client_id if len(interest.request) else interest.client_id.rstrip()


def _describe(interest: Interest) -> bytes:
    """Put any order, or a side of a quote, in FIX's terms."""
    if isinstance(interest, Order) and len(interest.description):
        return interest.description
    out = BytesWriter()
    out.write(describe_series(interest.series))
    out.write(b"\x0154=1\x0138=" if interest.side == BUY else b"\x0154=2\x0138=")
    write_number(out, interest.quantity)
    out.write(b"\x01204=")
    out.append(u8(_CAPACITY_DIGITS[interest.capacity]))
    if interest.price:
        out.write(b"\x0140=2\x0144=")
        write_price(out, interest.price, _DOLLAR)
    else:
        out.write(b"\x0140=1")
    if not isinstance(interest, Order):
        return out.getvalue() + b"\x0177=O\x0159=0"
    out.write(b"\x0177=O" if interest.opens_position else b"\x0177=C")
    out.write(describe_instructions(interest))
    interest.description = out.getvalue()
    return interest.description


class FixDropPort(CopyPort):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self._reports = FixReports(self)
        self._leg_reports = LegReports(self._reports, clock)

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        self._reports.not_taken(read_message(data[at:end], self.market.offers_complex))

    def copy_accepted(self, order: Order) -> None:
        if order.multileg is None:
            self._reports.accepted(order, _describe(order), _name(order))
        else:
            self._leg_reports.accepted(order, _name(order))

    def copy_replaced(self, old: Order, new: Order) -> None:
        if new.multileg is None:
            self._reports.replaced(new, _describe(new), _name(new), _name(old))
        else:
            self._leg_reports.replaced(new, _name(new), _name(old))

    def copy_canceled(self, order: Order, reason: CancelReason) -> None:
        if order.multileg is None:
            self._reports.canceled(order, _describe(order), _name(order), reason, b"")
        else:
            self._leg_reports.canceled(order, _name(order), reason, b"")

    def copy_stock_failed(self, order: Order) -> None:
        self._leg_reports.stock_failed(order, _name(order))

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        for side, party, _ in amendment.old.sides():
            if self.acts_for(party):
                amendments.report(self._reports, self.clock.epoch_ns, series, amendment, side)

    def copy_fill(self, interest: Interest, fill: Fill, contra: Interest | None) -> None:
        if interest.multileg is None:
            self._reports.filled(interest, _describe(interest), _name(interest), fill)
        else:
            self._leg_reports.filled(interest, _name(interest), fill)
