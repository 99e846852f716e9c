"""What a FIX port does with each ticket from its gateway."""

from typing import Final

import msgspec
from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine import kill_switch, orders
from exchange.engine.interest import Fill, Order
from exchange.engine.market import Clock, Market
from exchange.engine.members import Firm, Member
from exchange.engine.terms import CancelReason
from exchange.ports import fix_reports, fix_terms
from exchange.ports.fix_reports import CANCELED, FILLED, REJECTED, REPLACED, send_report
from exchange.ports.fix_terms import DISCRETION, REFUSALS, Objection
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort, HangUp, Port
from protocols.fix import tickets
from protocols.fix.requests import UNKNOWN_SYMBOL
from protocols.fix.tickets import KillTicket, OrderTicket, Terms

_DUPLICATE: Final = 6  # OrdRejReason

# CxlRejReason.
_TOO_LATE: Final = 0
_UNKNOWN_ORDER: Final = 1
_REFUSED: Final = 2


def read_ticket(port: Port, data: bytes, at: i64, end: i64) -> OrderTicket | KillTicket | None:
    """A message that the gateway has finished goes straight back, in its turn."""
    try:
        ticket = tickets.decode_ticket(data[at:end])
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise HangUp("the gateway sent something that is no ticket") from None
    if isinstance(ticket, tickets.Verbatim):
        send_report(port, ticket)
        return None
    request: OrderTicket | KillTicket = ticket
    return request


def terms_of(order: Order) -> Terms:
    assert isinstance(order.memo, Terms)
    return order.memo


class FixPort(EntryPort):
    """`used_ids` holds, for each ClOrdID that is no longer open, the OrdStatus that it ended in."""

    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self._default_firm = market.firms[listed.firms[0]]
        self._cancel_request_id = ""
        """The ClOrdID of the cancel request in hand."""

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        ticket = read_ticket(self, data, at, end)
        if isinstance(ticket, OrderTicket):
            self._handle_order(ticket)
        elif ticket is not None:
            self._kill(ticket)

    def _find_firm(self, name: str) -> Firm | None:
        """Without a SenderSubID, the port's first firm is meant."""
        if not name:
            return self._default_firm
        return self.firms.get(int.from_bytes(name.ljust(4).encode()))

    def _handle_order(self, ticket: OrderTicket) -> None:
        terms = ticket.terms
        client_id = terms.cl_ord_id.encode()
        firm = self._find_firm(terms.firm)
        if firm is not None:
            terms.firm = firm.name
        objection: Objection | None = None
        if client_id in self.used_ids:
            if ticket.may_be_repeat:
                return
            objection = Objection(_DUPLICATE, "this ClOrdID has been used already")
        else:
            self.used_ids[client_id] = ord(REJECTED)
            if ticket.objection:
                objection = Objection(ticket.objection_code, ticket.objection)
            elif firm is None:
                objection = Objection(DISCRETION, f"this port does not act for {terms.firm}")
        if ticket.msg_type != "D":
            self._amend(ticket, client_id, objection)
            return
        if objection is None and firm is not None:
            objection = self._enter(firm, client_id, terms)
        if objection is not None:
            self._reject(terms, objection)

    def _enter(self, firm: Firm, client_id: bytes, terms: Terms) -> Objection | None:
        market = self.market
        series = market.series_by_terms.get(
            (terms.root, terms.expiration, terms.put_or_call == "1", terms.strike)
        )
        if series is None:
            return Objection(UNKNOWN_SYMBOL, "no such series is listed")
        objection = fix_terms.check_terms(terms)
        if objection is not None:
            return objection
        order = Order(
            self,
            client_id,
            firm,
            series,
            fix_terms.SIDES[terms.side],
            terms.price,
            terms.quantity,
            ord(fix_terms.CAPACITIES[terms.customer_or_firm]),
            fix_terms.TIMES_IN_FORCE[terms.time_in_force],
        )
        order.connection = self.speaker
        objection = fix_terms.apply_terms(market, order, terms)
        if objection is not None:
            return objection
        refusal = orders.enter_order(market, order)
        return None if refusal is None else REFUSALS[refusal]

    def _reject(self, terms: Terms, objection: Objection) -> None:
        exec_id = f"{self.market.next_reference()}X"
        report = tickets.Execution(
            terms, self.clock.epoch_ns, 0, exec_id, REJECTED, REJECTED, 0, 0, 0
        )
        report.text, report.reject_code = objection.text, objection.code
        send_report(self, report)

    def _amend(self, ticket: OrderTicket, client_id: bytes, objection: Objection | None) -> None:
        original_id = ticket.orig_cl_ord_id.encode()
        order = self.resting_orders.get(original_id)
        if objection is not None:
            self._refuse(ticket, order, _REFUSED, objection.text)
        elif order is None:
            is_known = self.used_ids.get(original_id, ord(REJECTED)) != ord(REJECTED)
            if is_known:
                self._refuse(ticket, None, _TOO_LATE, "the order is no longer open")
            else:
                self._refuse(ticket, None, _UNKNOWN_ORDER, "this port has no such order")
        elif different := fix_terms.check_same_order(terms_of(order), ticket.terms):
            self._refuse(ticket, order, _REFUSED, f"{different} is not the order's")
        elif ticket.msg_type == "F":
            self._cancel_request_id = ticket.terms.cl_ord_id
            self.used_ids[client_id] = ord(CANCELED)
            orders.cancel_order(self.market, order, CancelReason.USER)
            self._cancel_request_id = ""
        else:
            self._replace(ticket, client_id, order)

    def _replace(self, ticket: OrderTicket, client_id: bytes, order: Order) -> None:
        terms = fix_terms.inherit(terms_of(order), ticket.terms)
        objection = fix_terms.check_terms(terms)
        if objection is None and terms.quantity <= 0:
            objection = Objection(DISCRETION, "the quantity must be a whole number above 0")
        if objection is not None:
            self._refuse(ticket, order, _REFUSED, objection.text)
            return
        if terms.quantity <= order.executed:
            self.used_ids[client_id] = ord(CANCELED)
            orders.cancel_order(self.market, order, CancelReason.USER)
            return
        time_in_force = fix_terms.TIMES_IN_FORCE[terms.time_in_force]
        replacement = order.amended(client_id, terms.price, terms.quantity, time_in_force)
        replacement.connection = self.speaker
        fix_terms.apply_terms(self.market, replacement, terms)
        refusal = orders.replace_order(self.market, order, replacement)
        if refusal is not None:
            self._refuse(ticket, order, _REFUSED, REFUSALS[refusal].text)
            orders.cancel_order(self.market, order, CancelReason.REPLACE_REJECTED)  # 715.02

    def _refuse(self, ticket: OrderTicket, order: Order | None, reason: int, text: str) -> None:
        if order is None:
            status = chr(self.used_ids.get(ticket.orig_cl_ord_id.encode(), ord(REJECTED)))
            send_report(self, tickets.CancelReject(ticket, 0, status, reason, text))
        else:
            status = fix_reports.open_status(order)
            send_report(self, tickets.CancelReject(ticket, order.order_id, status, reason, text))

    def _kill(self, ticket: KillTicket) -> None:
        request_id = b"\x01" + ticket.request_id.encode()  # No ClOrdID can begin so.
        if ticket.may_be_repeat and request_id in self.used_ids:
            return
        self.used_ids[request_id] = ord(REJECTED)
        firm = self._find_firm(ticket.firm)
        parties = ticket.entitlements[0] if len(ticket.entitlements) == 1 else []
        target = self.market.firms.get(parties[0][0]) if parties else None
        if not self.may_kill:
            objection = "this port may not use the kill switch"
        elif len(parties) != 1 or parties[0][1] != "59":
            objection = "name one firm, with PartyDetailRole 59"
        elif firm is None or target is None or target.member is not firm.member:
            objection = f"{parties[0][0]} is not one of this member's firms"
        else:
            send_report(self, tickets.KillResponse(ticket, ""))
            kill_switch.kill(self.market, firm.member, firm, "")
            return
        send_report(self, tickets.KillResponse(ticket, objection))

    def order_accepted(self, order: Order) -> None:
        fix_reports.send_accepted(self, terms_of(order), order)

    def order_replaced(self, old: Order, new: Order) -> None:
        self.used_ids[old.client_id] = ord(REPLACED)
        fix_reports.send_replaced(self, terms_of(new), new, terms_of(old).cl_ord_id)

    def order_filled(self, order: Order, fill: Fill) -> None:
        if not order.size:
            self.used_ids[order.client_id] = ord(FILLED)
        fix_reports.send_fill(self, terms_of(order), order, fill)

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        self.used_ids[order.client_id] = ord(CANCELED)
        request_id = self._cancel_request_id if reason is CancelReason.USER else ""
        fix_reports.send_canceled(self, terms_of(order), order, reason, request_id)

    def kill_switch_changed(self, member: Member, requester: Firm | None, request_id: str) -> None:
        """The dialect has no message for it, beyond the answer to the request."""
