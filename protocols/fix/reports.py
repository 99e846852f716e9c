"""From the core's report to the text of a FIX message."""

from typing import Final

from protocols.fix import tickets
from protocols.fix.ledger import Ledger
from protocols.fix.tickets import CancelReject, Execution, KillResponse, Terms
from protocols.fix.values import price_text, timestamp_text
from protocols.frames import bodies

_LIQUIDITY: Final = {0: "X", 1: "M", 2: "T", 4: "R", 5: "H", 6: "O", 7: "C"}
"""The rest keep OTTO's numbers."""


def add_reports(ledger: Ledger, packets: bytes, sending_time: str) -> None:
    """Number and keep a message for each packet of the core's stream."""
    for packet in bodies(packets)[0]:
        msg_type, rest = _render(packet[1:])
        ledger.add(msg_type, sending_time, rest)


def _render(encoded: bytes) -> tuple[str, str]:
    """Return the MsgType, and everything that follows SendingTime."""
    report = tickets.decode_report(encoded)
    if isinstance(report, Execution):
        return "8", _addressed(report.terms.firm, _execution(report))
    if isinstance(report, CancelReject):
        return "9", _addressed(report.ticket.terms.firm, _cancel_reject(report))
    if isinstance(report, KillResponse):
        return "UDB", _addressed(report.ticket.firm, _kill_response(report))
    return report.msg_type, _addressed(report.firm, report.body)


def _addressed(firm: str, body: str) -> str:
    return f"57={firm}\x01{body}" if firm else body


def _execution(report: Execution) -> str:
    terms, executed = report.terms, report.cum_quantity
    average = (report.notional * 100 + executed // 2) // executed if executed else 0
    text = (
        f"37={report.order_id or 'NONE'}\x0117={report.exec_id}\x01"
        f"11={report.cl_ord_id or terms.cl_ord_id}\x0120=0\x01"
        f"150={report.exec_type}\x0139={report.status}\x01"
        f"55={terms.root}\x01201={terms.put_or_call}\x01202={price_text(max(0, terms.strike))}\x01"
        f"541={str(terms.expiration).rjust(8, '0')}\x0148={terms.root}\x01167=OPT\x01"
        f"54={terms.side}\x0138={max(0, terms.quantity)}\x0114={executed}\x01"
        f"151={report.leaves_quantity}\x016={price_text(average, 6)}\x01"
        f"60={timestamp_text(report.epoch_ns // 1_000_000)}\x01{_echo(terms)}"
    )
    if report.orig_cl_ord_id:
        text += f"41={report.orig_cl_ord_id}\x01"
    if report.last_quantity:
        liquidity = _LIQUIDITY.get(report.liquidity) or str(report.liquidity)
        text += (
            f"31={price_text(report.last_price)}\x0132={report.last_quantity}\x01"
            f"30={report.market}\x019730={liquidity}\x011506={report.exec_id}\x01"
        )
    if report.exec_type == "8":
        text += f"103={report.reject_code}\x01"
    if report.text:
        text += f"58={report.text}\x01"
    return text


def _echo(terms: Terms) -> str:
    text = f"77={terms.open_close}\x01204={terms.customer_or_firm}\x0140={terms.ord_type}\x01"
    if terms.price > 0:
        text += f"44={price_text(terms.price)}\x01"
    if terms.stop_price > 0:
        text += f"99={price_text(terms.stop_price)}\x01"
    text += f"59={terms.time_in_force or '0'}\x01"
    if terms.expire_date:
        text += f"432={str(terms.expire_date).rjust(8, '0')}\x01"
    if terms.exec_inst:
        text += f"18={terms.exec_inst}\x01"
    if terms.max_floor > 0:
        text += f"111={terms.max_floor}\x01"
    if terms.auction_inst:
        text += f"8601={terms.auction_inst}\x01"
    if terms.account:
        text += f"1={terms.account}\x01"
    if terms.give_up > 0:
        text += f"76={terms.give_up}\x01"
    if terms.cmta > 0:
        text += f"439={terms.cmta}\x01"
    if terms.clearing_account:
        text += f"440={terms.clearing_account}\x01"
    if terms.branch:
        text += f"9861={terms.branch}\x01"
    return text


def _cancel_reject(report: CancelReject) -> str:
    ticket = report.ticket
    return (
        f"37={report.order_id or 'NONE'}\x0111={ticket.terms.cl_ord_id}\x01"
        f"41={ticket.orig_cl_ord_id}\x0139={report.status}\x01"
        f"434={1 if ticket.msg_type == 'F' else 2}\x01102={report.reason}\x0158={report.text}\x01"
    )


def _kill_response(report: KillResponse) -> str:
    ticket, status = report.ticket, 2 if report.objection else 0
    text = f"1770={ticket.request_id}\x011882={status}\x01"
    if report.objection:
        text += f"1881=99\x0158={report.objection}\x01"
    text += f"1772={len(ticket.entitlements)}\x01"
    for parties in ticket.entitlements:
        text += f"1324=D\x011671={len(parties)}\x01"
        text += "".join([f"1691={party}\x011693={role}\x01" for party, role in parties])
        text += f"1883={status}\x01"
    return text
