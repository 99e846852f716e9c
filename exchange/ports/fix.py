"""What a FIX port does with each application message that its gateway has found in order."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine import kill_switch, orders
from exchange.engine.booking import cancel_order
from exchange.engine.interest import Fill, Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.terms import Block, CancelReason
from exchange.engine.timers import Clock
from exchange.ports import fix_terms
from exchange.ports.fix_reports import (
    CANCELED,
    FILLED,
    REJECTED,
    REPLACED,
    FixReports,
    open_status,
    read_message,
)
from exchange.ports.fix_terms import DISCRETION, DUPLICATE, UNKNOWN_SYMBOL, Objection, objection_to
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort
from protocols.fix.message import Message
from protocols.fix.reports import describe_order

# CxlRejReason.
_TOO_LATE: Final = 0
_UNKNOWN_ORDER: Final = 1
_REFUSED: Final = 2


def _may_be_repeat(message: Message) -> bool:
    return message.letter(43) == ord("Y") or message.letter(97) == ord("Y")


class FixPort(EntryPort):
    """`used_ids` holds, for each ClOrdID that is no longer open, the OrdStatus that it ended in."""

    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self._reports = FixReports(self)
        self._default_firm = market.firms[listed.firms[0]]
        self._cancel_request_id = b""
        """The ClOrdID of the cancel request in hand."""

    def id_width(self) -> i64:
        return 24  # Room for the byte before a kill switch's id.

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        message = read_message(data[at:end])
        if message.type == "UDA":
            self._kill(message)
        elif message.type != "D" and message.type != "F" and message.type != "G":
            self._reports.not_taken(message)
        elif missing := fix_terms.find_missing(message):
            self._reports.incomplete(message, missing)
        else:
            self._handle_order(message)

    def _find_firm(self, message: Message) -> Firm | None:
        """Without a SenderSubID, the port's first firm is meant."""
        if not message.has(50):
            return self._default_firm
        return self.firms.get(int.from_bytes(message.raw(50).ljust(4)))

    def _addressee(self, message: Message) -> bytes:
        return message.raw(50) or self._default_firm.encoded_name

    def _handle_order(self, message: Message) -> None:
        client_id, firm = message.raw(11), self._find_firm(message)
        objection = fix_terms.check_lengths(message)
        if len(client_id) <= 20 and not self.used_ids.add(client_id, REJECTED):
            if _may_be_repeat(message):
                return
            objection = Objection(DUPLICATE, "this ClOrdID has been used already")
        if objection is None and firm is None:
            objection = Objection(DISCRETION, f"this port does not act for {message.get(50)}")
        if message.type != "D":
            self._amend(message, client_id, objection)
            return
        if objection is None and firm is not None:
            objection = self._enter(firm, client_id, message)
        if objection is not None:
            description = describe_order(message, fix_terms.expiration(message))
            number, code, text = self.market.next_reference(), objection.code, objection.text
            addressee = self._addressee(message)
            self._reports.rejected(addressee, description, client_id, number, code, text)

    def _enter(self, firm: Firm, client_id: bytes, message: Message) -> Objection | None:
        series = fix_terms.find_series(self.market, message)
        if series is None:
            return Objection(UNKNOWN_SYMBOL, "no such series is listed")
        objection = fix_terms.check_terms(message)
        if objection is not None:
            return objection
        order = Order(
            self,
            client_id,
            firm,
            series,
            fix_terms.side(message),
            message.number(44, 4),
            message.number(38),
            fix_terms.CAPACITIES[message.number(204)],
            fix_terms.time_in_force(message),
        )
        order.connection = self.speaker
        objection = fix_terms.apply_terms(self.market, order, message)
        if objection is not None:
            return objection
        refusal = orders.enter_order(self.market, order)
        return None if refusal is None else objection_to(refusal)

    def _amend(self, request: Message, client_id: bytes, objection: Objection | None) -> None:
        order = self.open_orders.get(request.raw(41))
        if objection is not None:
            self._refuse(request, order, _REFUSED, objection.text)
        elif order is None and self._final_status(request) == REJECTED:
            self._refuse(request, None, _UNKNOWN_ORDER, "this port has no such order")
        elif order is None:
            self._refuse(request, None, _TOO_LATE, "the order is no longer open")
        elif different := fix_terms.find_difference(order, request):
            self._refuse(request, order, _REFUSED, f"{different} is not the order's")
        elif request.type == "F":
            self._cancel_request_id = client_id
            cancel_order(self.market, order, CancelReason.USER)
            self._cancel_request_id = b""
        else:
            self._replace(fix_terms.inherit(order, request), client_id, order)

    def _replace(self, request: Message, client_id: bytes, order: Order) -> None:
        quantity, objection = request.number(38), fix_terms.check_terms(request)
        if objection is not None:
            self._refuse(request, order, _REFUSED, objection.text)
        elif quantity <= 0:
            self._refuse(request, order, _REFUSED, "the quantity must be a whole number above 0")
        elif quantity <= order.executed:
            cancel_order(self.market, order, CancelReason.USER)
        else:
            price, time_in_force = request.number(44, 4), fix_terms.time_in_force(request)
            replacement = order.amended(client_id, price, quantity, time_in_force)
            replacement.connection = self.speaker
            fix_terms.apply_terms(self.market, replacement, request)
            refusal = orders.replace_order(self.market, order, replacement)
            if refusal is not None:
                self._refuse(request, order, _REFUSED, refusal.value)
                if orders.costs_original(refusal):
                    cancel_order(self.market, order, CancelReason.REPLACE_REJECTED)

    def _final_status(self, request: Message) -> i64:
        return self.used_ids.note(request.raw(41), REJECTED)

    def _refuse(self, request: Message, order: Order | None, code: i64, text: str) -> None:
        firm = self._addressee(request)
        if order is None:
            self._reports.cancel_rejected(firm, request, 0, self._final_status(request), code, text)
        else:
            status = open_status(order)
            self._reports.cancel_rejected(firm, request, order.order_id, status, code, text)

    def _kill(self, request: Message) -> None:
        request_id = b"\x01" + request.raw(1770)[:20]  # No ClOrdID can begin so.
        if not self.used_ids.add(request_id, REJECTED) and _may_be_repeat(request):
            return
        firm, entitlements = self._find_firm(request), request.entries(1772)
        parties = entitlements[0].entries(1671) if len(entitlements) == 1 else []
        target = self.market.firms.get(parties[0].get(1691)) if parties else None
        if not self.may_kill:
            objection = "this port may not use the kill switch"
        elif len(parties) != 1 or parties[0].number(1693) != 59:
            objection = "name one firm, with PartyDetailRole 59"
        elif firm is None or target is None or target.member is not firm.member:
            objection = "that is not one of this member's firms"
        else:
            self._reports.kill_answered(request, "")
            kill_switch.kill(self.market, firm.member, firm, "")
            return
        self._reports.kill_answered(request, objection)

    def order_accepted(self, order: Order) -> None:
        self._reports.accepted(order, order.description, order.client_id)

    def order_replaced(self, old: Order, new: Order) -> None:
        self.used_ids.set_note(old.client_id, REPLACED)
        self._reports.replaced(new, new.description, new.client_id, old.client_id)

    def order_filled(self, order: Order, fill: Fill) -> None:
        if not order.size:
            self.used_ids.set_note(order.client_id, FILLED)
        self._reports.filled(order, order.description, order.client_id, fill)

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        self.used_ids.set_note(order.client_id, CANCELED)
        request_id = self._cancel_request_id if reason is CancelReason.USER else b""
        self._reports.canceled(order, order.description, order.client_id, reason, request_id)

    def block_changed(
        self, firms: list[Firm], block: Block, requester: Firm | None, request_id: str
    ) -> None:
        """The dialect has no message for it, beyond the answer to the request."""
