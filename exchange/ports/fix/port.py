"""What a FIX port does with each application message that its gateway has found in order."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine import kill_switch, orders
from exchange.engine.booking import cancel_order, check_cancel
from exchange.engine.directed_checks import direct_by_default
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import Block, CancelReason, Refusal
from exchange.engine.timers import Clock
from exchange.ledger import Amendment
from exchange.ports.fix import allocations, amendments, crosses, multileg, multileg_crosses, terms
from exchange.ports.fix.descriptions import with_give_up
from exchange.ports.fix.leg_reports import LegReports
from exchange.ports.fix.objections import (
    UNKNOWN_SYMBOL,
    Objection,
    foreign_firm,
    objection_to,
    used_id,
)
from exchange.ports.fix.reports import (
    CANCELED,
    FILLED,
    REJECTED,
    REPLACED,
    FixReports,
    open_status,
    read_message,
)
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort
from exchange.ports.used_ids import UsedIds
from protocols.fix.message import Message
from protocols.fix.reports import describe_order

_ORDER_TYPES: Final = frozenset(("D", "F", "G", "AB", "AC"))
TYPES: Final = _ORDER_TYPES | {"s", "As", "J"}

# CxlRejReason.
_TOO_LATE: Final = 0
_UNKNOWN_ORDER: Final = 1
_REFUSED: Final = 2


def _check_amendment(order: Order, request: Message) -> Refusal | None:
    if request.type == "F":
        return check_cancel(order)
    return None if order.auction is None or multileg.is_exposed(order) else Refusal.IN_AUCTION


def _find_difference(market: Market, order: Order, request: Message) -> str:
    if order.multileg is None:
        return terms.find_difference(order, request)
    return multileg.find_difference(market, order, request)


class FixPort(EntryPort):
    """`used_ids` holds, for each ClOrdID that is no longer open, the OrdStatus that it ended in."""

    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self.reports = FixReports(self)
        self._leg_reports = LegReports(self.reports, clock)
        self._default_firm = market.firms[listed.firms[0]]
        self._cancel_request_id = b""
        """The ClOrdID of the cancel request in hand."""

    def new_used_ids(self) -> UsedIds:
        return UsedIds(24)  # Room for the byte before a kill switch's id.

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        message = read_message(data[at:end], self.market.reads_multileg())
        if message.type == "UDA":
            self._kill(message)
        elif message.type not in TYPES or not message.is_taken:
            self.reports.not_taken(message)
        elif missing := terms.find_missing(message):
            self.reports.incomplete(message, missing)
        elif message.type in _ORDER_TYPES:
            self._handle_order(message)
        elif message.type == "s":
            crosses.enter_cross(self, message)
        elif message.type == "As":
            multileg_crosses.enter_cross(self, message)
        else:
            allocations.allocate(self, message)

    def find_firm(self, message: Message) -> Firm | None:
        """Without a SenderSubID, the port's first firm is meant."""
        if not message.has(50):
            return self._default_firm
        return self.firms.get(int.from_bytes(message.raw(50).ljust(4)))

    def addressee(self, message: Message) -> bytes:
        return message.raw(50) or self._default_firm.encoded_name

    def is_new(self, client_id: bytes) -> bool:
        """It is used from now on, unless it is too long to be an id at all."""
        return len(client_id) > 20 or self.used_ids.add(client_id, REJECTED)

    def _handle_order(self, message: Message) -> None:
        client_id, firm = message.raw(11), self.find_firm(message)
        objection = terms.check_lengths(message)
        if not self.is_new(client_id):
            if terms.may_be_repeat(message):
                return
            objection = used_id()
        if objection is None and firm is None:
            objection = foreign_firm(message)
        if message.type != "D":
            if message.type == "AB":
                multileg.enter_order(self, firm, message, objection)
            else:
                self._amend(message, client_id, objection)
            return
        if objection is None and firm is not None:
            objection = self._enter(firm, client_id, message)
        if objection is not None:
            description = describe_order(message, terms.expiration(message))
            self.reject(message, description, client_id, objection)

    def reject(
        self, message: Message, description: bytes, client_id: bytes, objection: Objection
    ) -> None:
        number, code, text = self.market.next_reference(), objection.code, objection.text
        self.reports.rejected(self.addressee(message), description, client_id, number, code, text)

    def _enter(self, firm: Firm, client_id: bytes, message: Message) -> Objection | None:
        series = terms.find_series(self.market, message)
        if series is None:
            return Objection(UNKNOWN_SYMBOL, "no such series is listed")
        objection = terms.check_terms(message, self.market)
        if objection is not None:
            return objection
        order = Order(
            self,
            client_id,
            firm,
            series,
            terms.side(message),
            message.number(44, 4),
            message.number(38),
            terms.CAPACITIES[message.number(204)],
            terms.time_in_force(message),
        )
        order.connection = self.speaker
        objection = terms.apply_terms(self.market, order, message)
        if objection is not None:
            return objection
        if message.has(9202):
            return crosses.enter_block(self.market, order, message)
        if self.directed_to is not None and order.preferred is None:
            direct_by_default(order, self.directed_to)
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
        elif (refusal := _check_amendment(order, request)) is not None:
            self._refuse(request, order, _REFUSED, refusal.value)
        elif different := _find_difference(self.market, order, request):
            self._refuse(request, order, _REFUSED, f"{different} is not the order's")
        elif request.type == "F":
            self._cancel_request_id = client_id
            cancel_order(self.market, order, CancelReason.USER)
        else:
            self._replace(terms.inherit(order, request), client_id, order)

    def _replace(self, request: Message, client_id: bytes, order: Order) -> None:
        quantity, is_single = request.number(38), order.multileg is None
        objection = (
            terms.check_terms(request, self.market) if is_single else multileg.check_terms(request)
        )
        if objection is not None:
            self._refuse(request, order, _REFUSED, objection.text)
        elif quantity <= 0:
            self._refuse(request, order, _REFUSED, "the quantity must be a whole number above 0")
        elif quantity <= order.executed:
            cancel_order(self.market, order, CancelReason.USER)
        else:
            price = request.number(44, 4) if is_single else i64(multileg.price_for(order, request))
            replacement = order.amended(client_id, price, quantity, terms.time_in_force(request))
            replacement.connection = self.speaker
            if is_single:
                terms.apply_terms(self.market, replacement, request)
            else:
                multileg.apply_terms(self.market, replacement, request)
            refusal = orders.replace_order(self.market, order, replacement)
            if refusal is not None:
                self._refuse(request, order, _REFUSED, refusal.value)
                if orders.costs_original(order, refusal):
                    cancel_order(self.market, order, CancelReason.REPLACE_REJECTED)

    def _final_status(self, request: Message) -> i64:
        return self.used_ids.note(request.raw(41), REJECTED)

    def _refuse(self, request: Message, order: Order | None, code: i64, text: str) -> None:
        firm = self.addressee(request)
        if order is None:
            self.reports.cancel_rejected(firm, request, 0, self._final_status(request), code, text)
        else:
            status = open_status(order)
            self.reports.cancel_rejected(firm, request, order.order_id, status, code, text)

    def _kill(self, request: Message) -> None:
        request_id = b"\x01" + request.raw(1770)[:20]  # No ClOrdID can begin so.
        if not self.used_ids.add(request_id, REJECTED) and terms.may_be_repeat(request):
            return
        firm, entitlements = self.find_firm(request), request.entries(1772)
        parties = entitlements[0].entries(1671) if len(entitlements) == 1 else []
        name = parties[0].get(1691) if parties else ""
        target = kill_switch.find_target(self.market, firm.member, name) if firm else None
        if not self.may_kill:
            objection = "this port may not use the kill switch"
        elif len(parties) != 1 or parties[0].number(1693) != 59:
            objection = "name one firm, with PartyDetailRole 59"
        elif target is None or not target.firms:
            objection = "that is not one of this member's firms"
        else:
            self._answer_kill(request, "")
            kill_switch.kill(self.market, target, firm, "")
            return
        self._answer_kill(request, objection)

    def _answer_kill(self, request: Message, objection: str) -> None:
        """Every partition gets the request, and the first speaks for all."""
        share = self.market.share
        if share is None or not share.partition:
            self.reports.kill_answered(request, objection)

    def order_accepted(self, order: Order) -> None:
        if order.multileg is None:
            self.reports.accepted(order, order.description, order.client_id)
        else:
            self._leg_reports.accepted(order, order.client_id)

    def cross_accepted(self, agency: Order, contra: Order) -> None:
        self.order_accepted(agency)
        self.order_accepted(contra)

    def give_up_replaced(self, order: Order) -> None:
        legs, occ = order.multileg, order.clearing.occ
        if legs is None:
            order.description = with_give_up(order.description, occ)
        else:
            legs.descriptions = [with_give_up(each, occ) for each in legs.descriptions]

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        for side, party, _ in amendment.old.sides():
            if self.hears_of(party, amendment):
                amendments.report(self.reports, self.clock.epoch_ns, series, amendment, side)

    def order_replaced(self, old: Order, new: Order) -> None:
        self.used_ids.set_note(old.client_id, REPLACED)
        if new.multileg is None:
            self.reports.replaced(new, new.description, new.client_id, old.client_id)
        else:
            self._leg_reports.replaced(new, new.client_id, old.client_id)

    def order_filled(self, order: Order, fill: Fill) -> None:
        if not order.size:
            self.used_ids.set_note(order.client_id, FILLED)
        if order.multileg is None:
            self.reports.filled(order, order.description, order.client_id, fill)
        else:
            self._leg_reports.filled(order, order.client_id, fill)

    def stock_failed(self, order: Order) -> None:
        self._leg_reports.stock_failed(order, order.client_id)

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        if not order.series.is_stock:
            self.used_ids.set_note(order.client_id, CANCELED)
        request_id, self._cancel_request_id = self._cancel_request_id, b""
        if order.multileg is None:
            self.reports.canceled(order, order.description, order.client_id, reason, request_id)
        else:
            self._leg_reports.canceled(order, order.client_id, reason, request_id)

    def block_changed(
        self, firms: list[Firm], block: Block, requester: Firm | None, request_id: str
    ) -> None:
        """The dialect has no message for it, beyond the answer to the request."""
