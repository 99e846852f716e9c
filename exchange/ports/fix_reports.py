"""Execution reports, for a FIX port and for a drop copy alike."""

from typing import Final

from librt.strings import write_u16_be
from mypy_extensions import u16

from exchange.engine.interest import Fill, Interest, Order
from exchange.engine.terms import CancelReason
from exchange.ports.port import Port, liquidity_code
from protocols.fix import tickets
from protocols.fix.tickets import Execution, Terms
from protocols.soup import packets

NEW: Final = "0"
PARTLY_FILLED: Final = "1"
FILLED: Final = "2"
CANCELED: Final = "4"
REPLACED: Final = "5"
REJECTED: Final = "8"

_THIS_MARKET: Final = "J"  # MRX
_CANCEL_TEXTS: Final = {
    CancelReason.USER: "",
    CancelReason.UNFILLED: "not filled at once",
    CancelReason.REPLACE_REJECTED: "its replacement was rejected",
    CancelReason.KILL_SWITCH: "kill switch",
    CancelReason.DISCONNECT: "loss of communication",
    CancelReason.EXPIRED: "expired",
}


def send_report(port: Port, report: tickets.Report) -> None:
    encoded: bytes = tickets.encode(report)
    out = port.channel.sequenced()
    write_u16_be(out, u16(len(encoded) + 1))
    out.append(packets.SEQUENCED)
    out.write(encoded)


def open_status(order: Order) -> str:
    return PARTLY_FILLED if order.executed else NEW


def send_accepted(port: Port, terms: Terms, order: Order) -> None:
    order_id, now = order.order_id, port.clock.epoch_ns
    send_report(port, Execution(terms, now, order_id, f"{order_id}N", NEW, NEW, 0, order.size, 0))


def send_replaced(port: Port, terms: Terms, order: Order, orig_cl_ord_id: str) -> None:
    """In FIX 4.2, being partly filled outranks having been replaced."""
    send_report(
        port,
        Execution(
            terms, port.clock.epoch_ns, order.order_id, f"{order.order_id}R",
            REPLACED, PARTLY_FILLED if order.executed else REPLACED,
            order.executed, order.size, order.notional, "", orig_cl_ord_id,
        ),
    )  # fmt: skip


def send_canceled(
    port: Port, terms: Terms, order: Order, reason: CancelReason, request_id: str
) -> None:
    """Without a request's id, both ids are the order's own."""
    send_report(
        port,
        Execution(
            terms, port.clock.epoch_ns, order.order_id, f"{order.order_id}C", CANCELED, CANCELED,
            order.executed, 0, order.notional, request_id, terms.cl_ord_id, _CANCEL_TEXTS[reason],
        ),
    )  # fmt: skip


def send_fill(port: Port, terms: Terms, interest: Interest, fill: Fill) -> None:
    status = PARTLY_FILLED if interest.size else FILLED
    order_id = interest.order_id if isinstance(interest, Order) else interest.reference
    send_report(
        port,
        Execution(
            terms, port.clock.epoch_ns, order_id, str(fill.match_id), status, status,
            interest.executed, interest.size, interest.notional, "", "", "", 0,
            fill.price, fill.contracts, liquidity_code(fill.liquidity), _THIS_MARKET,
        ),
    )  # fmt: skip
