"""FIX DROP, Rule 718(b)(3): its firms' orders and executions, whichever port they came through."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.interest import Fill, Interest, Order, QuoteSide
from exchange.engine.terms import BUY, CancelReason, TimeInForce
from exchange.ports import fix_reports
from exchange.ports.fix import read_ticket
from exchange.ports.port import CopyPort
from exchange.ports.sqf_reports import SqfReports
from protocols.fix.tickets import Terms

_CUSTOMER_OR_FIRM: Final = {ord(k): v for k, v in zip("CFBMOP", "012458", strict=True)}


def client_name(order: Order) -> str:
    """A sweep goes by its message id, in decimal."""
    if isinstance(order.port, SqfReports):
        return str(int.from_bytes(order.client_id))
    return order.client_id.decode().rstrip()


def describe(interest: Interest) -> Terms:
    """Put any order, or a side of a quote, in FIX's terms."""
    if isinstance(interest, Order) and isinstance(interest.memo, Terms):
        return interest.memo
    series = interest.series
    terms = Terms(
        interest.firm.name,
        "",
        series.option_class.underlying,
        series.expiration_number,
        "1" if series.is_call else "0",
        series.strike,
        "1" if interest.side == BUY else "2",
        interest.quantity,
        "2",
        interest.price,
        "0",
        "O",
        _CUSTOMER_OR_FIRM[interest.capacity],
    )
    if isinstance(interest, QuoteSide):
        terms.cl_ord_id = str(int(interest.quote_id) % 2**64)
    elif isinstance(interest, Order):
        _add_order_terms(terms, interest)
    return terms


def _add_order_terms(terms: Terms, order: Order) -> None:
    terms.cl_ord_id = client_name(order)
    if order.is_market:
        terms.ord_type = "1"
    if order.time_in_force is TimeInForce.IOC:
        terms.time_in_force = "3"
    if not order.opens_position:
        terms.open_close = "C"
    clearing = order.clearing
    if clearing is not order.firm.member.clearing:
        terms.give_up, terms.cmta = clearing.occ, clearing.cmta
        terms.account = clearing.customer_account.decode().rstrip()
        terms.clearing_account = clearing.account.decode().rstrip()


class FixDropPort(CopyPort):
    def handle(self, data: bytes, at: i64, end: i64) -> None:
        read_ticket(self, data, at, end)  # Its gateway sends only its own business rejects.

    def copy_accepted(self, order: Order) -> None:
        fix_reports.send_accepted(self, describe(order), order)

    def copy_replaced(self, old: Order, new: Order) -> None:
        fix_reports.send_replaced(self, describe(new), new, client_name(old))

    def copy_canceled(self, order: Order, reason: CancelReason) -> None:
        fix_reports.send_canceled(self, describe(order), order, reason, "")

    def copy_fill(self, interest: Interest, fill: Fill, contra: Interest) -> None:
        fix_reports.send_fill(self, describe(interest), interest, fill)
