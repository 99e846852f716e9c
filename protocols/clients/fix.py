"""A FIX client, for order entry or for a drop copy."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from enum import IntEnum
from ssl import SSLContext
from typing import Any, NamedTuple, Unpack
from weakref import WeakKeyDictionary

from protocols.clients import fix_legs, fix_requests
from protocols.clients.base import ResumingClient, new_ids, settle
from protocols.clients.crosses import (
    Cross,
    CrossCalls,
    CrossRequest,
    CrossTerms,
    Disclosure,
    Mechanism,
)
from protocols.clients.errors import Rejected
from protocols.clients.fills import Allocation, Fills
from protocols.clients.fix_requests import CAPACITIES, SERIES_TAGS, SIDES, TIMES_IN_FORCE, Tags
from protocols.clients.fix_session import FixInitiator, FixMessage, Pairs
from protocols.clients.multileg import in_own_terms
from protocols.clients.orders import Fill, Order, OrderLeg, opposite
from protocols.clients.soup import Address
from protocols.clients.strategies import Strategy
from protocols.osi import Contract
from protocols.otto.codes import CancelReason, Capacity, Side, TimeInForce
from protocols.prices import PriceLike, to_decimal

Named = str | Contract | Strategy
"""FIX has no instrument ids."""

REPLY_SECONDS = 60.0

_ALL_LEGS = 0x3FF

_CANCEL_REASONS = {
    None: CancelReason.USER,
    "not filled at once": CancelReason.IOC,
    "not executed in the opening": CancelReason.IOC,
    "its replacement was rejected": CancelReason.REPLACE_REJECTED,
    "kill switch": CancelReason.KILL_SWITCH,
    "loss of communication": CancelReason.DISCONNECT,
    "an away market has a better price": CancelReason.REGULATORY,
    "no market order is taken in this market": CancelReason.REGULATORY,
    "it reached the Acceptable Trade Range": CancelReason.ATR_LIMIT,
    "anti-internalization": CancelReason.ANTI_INTERNALIZATION,
    "it would not add liquidity": CancelReason.ALO,
    "the auction ended": CancelReason.UNFILLED_AUCTION_RESPONSE,
    "the market or a Priority Customer has priority at that price": CancelReason.REGULATORY,
    "the options did not trade": CancelReason.REGULATORY,
}


class FixRefusal(IntEnum):
    """Which message said no, as the tag that holds its code."""

    ORDER_REJECTED = 103
    CANCEL_REJECTED = 102
    MESSAGE_REJECTED = 373
    BUSINESS_REJECTED = 380
    KILL_SWITCH_REJECTED = 1881
    ALLOCATION_REJECTED = 88


class FixRejected(Rejected):
    def __init__(self, code: FixRefusal, message: FixMessage) -> None:
        super().__init__(code)
        self.args = (f"{message.get(58)} ({code.value}={message.get(code)})",)
        self.message = message


class _Key(NamedTuple):
    """The stock of a cross is reported under the ClOrdIDs of its options."""

    cl_ord_id: str
    is_stock: bool = False


class _Entry(NamedTuple):
    """A request that enters orders. It is answered once all of them are accepted."""

    request_id: str
    sent_as: dict[_Key, Tags]
    accepted: dict[_Key, Order]
    multileg: "_Multileg | None"


class _Multileg(NamedTuple):
    strategy: Strategy
    side: Side
    """That of the first order of the request."""
    group: list[tuple[int, object]]


class FixClient(ResumingClient[FixMessage], CrossCalls[Named]):
    """Each call returns once the venue has answered, and raises `FixRejected` if it refused.

    After a drop it logs on under the next numbers, and each side resends what the other missed.
    """

    def __init__(
        self,
        address: Address,
        sender: str,
        *,
        target: str = "ISE",
        password: str = "",
        firm: str = "",
        heartbeat_seconds: int = 30,
        numbers: tuple[int, int] | None = None,
        retry_seconds: float = 30,
        ssl: SSLContext | None = None,
    ) -> None:
        """`numbers` are an earlier client's, to go on from. Without them, both start at 1."""
        super().__init__(retry_seconds)
        self.firm = firm
        self.orders: dict[str, Order] = {}
        """This client's open orders, by ClOrdID."""
        self._session = FixInitiator(address, sender, target, password, heartbeat_seconds, ssl)
        self._resets = numbers is None
        self._session.next_out, self._session.next_in = numbers or (1, 1)
        self._stock_orders: dict[str, Order] = {}
        self._sent_as = WeakKeyDictionary[Order, Tags]()
        self._legs = WeakKeyDictionary[Order, fix_legs.LegReports]()
        self._fills = Fills()
        self._pending: dict[str, asyncio.Future[Any]] = {}
        self._ids_by_number: dict[int, str] = {}
        self._entering: dict[_Key, _Entry] = {}
        self._replacing: dict[Order, str] = {}
        self._ids = new_ids()

    @property
    def numbers(self) -> tuple[int, int]:
        """The next MsgSeqNum to send, and the next expected."""
        return self._session.next_out, self._session.next_in

    @property
    def is_connected(self) -> bool:
        return self._session.is_connected

    async def buy(
        self, series: Named, quantity: int, price: PriceLike | None = None, **terms: Any
    ) -> Order:
        return await self.order(series, Side.BUY, quantity, price, **terms)

    async def sell(
        self, series: Named, quantity: int, price: PriceLike | None = None, **terms: Any
    ) -> Order:
        return await self.order(series, Side.SELL, quantity, price, **terms)

    async def order(
        self,
        series: Named,
        side: Side | str,
        quantity: int,
        price: PriceLike | None = None,
        *,
        tif: TimeInForce | str = TimeInForce.DAY,
        capacity: Capacity | str = Capacity.CUSTOMER,
        preferred_party: str = "",
        position_effect_mask: int = _ALL_LEGS,
        stock_leg_short_sale: str = "N",
        tags: dict[int, object] | None = None,
    ) -> Order:
        """Enter an order. `tags` add to the message, or replace what it would have held."""
        side, multileg = Side(side), None
        fix_legs.check_short_sale(series, side, stock_leg_short_sale)
        limit = None if price is None else to_decimal(price)
        if isinstance(series, Strategy):
            group = fix_legs.group(series, side, (position_effect_mask, stock_leg_short_sale))
            multileg = _Multileg(series, side, group)
            named: Tags = {167: "MLEG"}
            limit = None if limit is None else fix_legs.net_price(limit, side)
        else:
            position = "CO"[position_effect_mask & 1]
            named = fix_requests.series_tags(series) | {54: SIDES[side], 77: position}
        fields: Tags = {
            11: next(self._ids),
            21: 1,
            **named,
            38: quantity,
            40: 1 if price is None else 2,
            59: TIMES_IN_FORCE[TimeInForce(tif)],
            204: CAPACITIES[Capacity(capacity)],
        }
        if limit is not None:
            fields[44] = f"{limit:f}"
        if preferred_party:
            fields[7901] = f"{preferred_party}PR"
        fields |= tags or {}
        request_id = str(fields[11])
        msg_type, sent_as = "AB" if multileg else "D", {_Key(request_id): fields}
        [order] = await self._enter(msg_type, request_id, fields.items(), sent_as, multileg)
        return order

    async def block(
        self,
        series: Named,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        *,
        show: Disclosure = Disclosure.TERMS,
        all_or_none: bool = False,
        capacity: Capacity | str = Capacity.CUSTOMER,
        tags: dict[int, object] | None = None,
    ) -> Order:
        """Rule 716(a): ask for responses to an order of 50 contracts or more."""
        tif = TimeInForce.FOK if all_or_none else TimeInForce.IOC
        tags = {9202: "B", **fix_requests.exposure_flag(show), **(tags or {})}
        return await self.order(
            series, side, quantity, price, tif=tif, capacity=capacity, tags=tags
        )

    async def qcc_with_stock(
        self,
        series: str | Contract,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        *,
        shares: int,
        stock_price: PriceLike,
        broker: str,
        **terms: Unpack[CrossTerms],
    ) -> tuple[Cross, Cross]:
        """Cross the options, and have `broker` cross the stock that hedges them. Return both."""
        request = CrossRequest.of(Mechanism.QCC, side, quantity, price, terms)
        stock: Tags = {100: broker, 810: f"{to_decimal(stock_price):f}", 879: shares}
        orders = await self._enter_cross(series, request, stock)
        return Cross(*orders[:2]), Cross(*orders[2:])

    async def allocate(self, fill: Fill, parts: Sequence[Allocation]) -> list[Fill]:
        """Split one of today's fills, or change who clears it. Return what takes its place."""
        (order, holder), alloc_id = self._fills.owner_of(fill), next(self._ids)
        named = self._sent_as[order]
        if isinstance(holder, OrderLeg):
            leg = holder.instrument
            named = {55: leg, 167: "CS"} if isinstance(leg, str) else fix_requests.series_tags(leg)
        await self._ask(
            "J", alloc_id, fix_requests.allocation(alloc_id, named, holder.side, fill, parts)
        )
        return await self._fills.parts_of(holder, fill, len(parts))

    async def replace(
        self,
        order: Order,
        *,
        quantity: int | None = None,
        price: PriceLike | None = None,
        tags: dict[int, object] | None = None,
    ) -> Order:
        """Change the total quantity or the price. `tags` are as in `order`."""
        entry_only = (7901, 8601, 9202, 9203, 9303)
        fields = {tag: value for tag, value in self._terms(order).items() if tag not in entry_only}
        if quantity is not None:
            fields[38] = quantity
        legs = self._legs.get(order)
        if price is not None:
            limit = to_decimal(price)
            fields[44] = f"{fix_legs.net_price(limit, order.side) if legs else limit:f}"
        fields |= {11: next(self._ids)} | (tags or {})
        request_id = str(fields[11])
        self._replacing[order] = request_id
        try:
            pairs = [*fields.items(), (41, order.cl_ord_id), *(legs.group if legs else ())]
            await self._ask("AC" if legs else "G", request_id, pairs)
        finally:
            self._replacing.pop(order, None)
        self._sent_as[order] = fields
        return order

    async def cancel(self, order: Order) -> None:
        terms, request_id = self._terms(order), next(self._ids)
        named = [(tag, terms[tag]) for tag in (*SERIES_TAGS, 54, 38) if tag in terms]
        await self._ask("F", request_id, [(11, request_id), (41, order.cl_ord_id), *named])

    async def kill_switch(self, firm: str = "") -> None:
        """Cancel all the member's orders, and block new ones until exchange staff allow them."""
        request_id = next(self._ids)
        party = [(1671, 1), (1691, firm or self.firm), (1693, 59)]
        await self._ask("UDA", request_id, [(1770, request_id), (1772, 1), (1324, "D"), *party])

    def send(self, msg_type: str, pairs: Pairs) -> None:
        """Send any message. Its answers come by iterating."""
        self._check_alive()
        self._session.send(msg_type, [*[(50, self.firm)] * bool(self.firm), *pairs])

    async def _cross(self, series: Named, request: CrossRequest) -> Cross:
        for side, party in (
            (request.side, request.agency),
            (opposite(request.side), request.contra),
        ):
            fix_legs.check_short_sale(series, side, party.stock_leg_short_sale)
        if isinstance(series, Strategy):
            return Cross(*await self._enter_multileg_cross(series, request))
        return Cross(*await self._enter_cross(series, request, {}))

    async def _enter_multileg_cross(self, strategy: Strategy, request: CrossRequest) -> list[Order]:
        cross_id, side, limit = next(self._ids), request.side, request.auto_match_limit
        request = replace(
            request,
            price=fix_legs.net_price(request.price, side),
            auto_match_limit=None if limit is None else fix_legs.net_price(limit, side),
        )
        common = fix_requests.cross_order(request)
        pairs = [(548, cross_id), *(common | fix_requests.cross_terms(request)).items(), (552, 2)]
        sent_as: dict[_Key, Tags] = {}
        marks = []
        for party in (request.agency, request.contra):
            cl_ord_id = party.cl_ord_id or next(self._ids)
            own = fix_requests.cross_side(side, party, cl_ord_id)
            del own[54], own[77]  # The legs have them.
            pairs += own.items()
            sent_as[_Key(cl_ord_id)] = {21: 1, 167: "MLEG"} | common | own
            marks.append((_ALL_LEGS * party.opens_position, party.stock_leg_short_sale))
        multileg = _Multileg(strategy, side, fix_legs.group(strategy, side, *marks))
        return await self._enter("As", cross_id, pairs, sent_as, multileg)

    async def _enter_cross(
        self, series: str | Contract, request: CrossRequest, stock: Tags
    ) -> list[Order]:
        cross_id = next(self._ids)
        common = fix_requests.series_tags(series) | fix_requests.cross_order(request)
        pairs = [(548, cross_id), *(common | fix_requests.cross_terms(request) | stock).items()]
        pairs.append((552, 2))
        sent_as: dict[_Key, Tags] = {}
        for side, party in (
            (request.side, request.agency),
            (opposite(request.side), request.contra),
        ):
            cl_ord_id = party.cl_ord_id or next(self._ids)
            own = fix_requests.cross_side(side, party, cl_ord_id)
            pairs += own.items()
            sent_as[_Key(cl_ord_id)] = {21: 1} | common | own
        if stock:
            sent_as |= {_Key(key.cl_ord_id, True): {55: common[55]} for key in sent_as}
        return await self._enter("s", cross_id, pairs, sent_as)

    async def _enter(
        self,
        msg_type: str,
        request_id: str,
        pairs: Pairs,
        sent_as: dict[_Key, Tags],
        multileg: _Multileg | None = None,
    ) -> list[Order]:
        entry = _Entry(request_id, sent_as, {}, multileg)
        self._entering |= dict.fromkeys(sent_as, entry)
        try:
            await self._ask(msg_type, request_id, [*pairs, *(multileg.group if multileg else ())])
        finally:
            for key in sent_as:
                self._entering.pop(key, None)
        return [entry.accepted[key] for key in sent_as]

    def _terms(self, order: Order) -> Tags:
        if self.orders.get(order.cl_ord_id) is not order:
            raise ValueError(f"order {order.cl_ord_id} is no longer open")
        return self._sent_as[order]

    async def _ask(self, msg_type: str, request_id: str, pairs: Pairs) -> Any:
        number, now = self._session.next_out, datetime.now(UTC)
        transact_time = [(60, f"{now:%Y%m%d-%H:%M:%S.%f}"[:-3])] * (msg_type != "UDA")
        self.send(msg_type, [*pairs, *transact_time])
        self._ids_by_number[number] = request_id
        self._pending[request_id] = asyncio.get_running_loop().create_future()
        try:
            return await asyncio.wait_for(self._pending[request_id], REPLY_SECONDS)
        finally:
            del self._ids_by_number[number]
            self._pending.pop(request_id, None)

    def _answer(self, request_id: str | None, result: object) -> None:
        settle(self._pending.get(request_id or ""), result)

    async def _log_in(self) -> None:
        await self._session.log_on(reset=self._resets)
        self._resets = False

    async def _next_message(self) -> FixMessage | None:
        message = await self._session.receive()
        if message.type == "8" and 19 in message:
            self._read_amendment(message)
        elif message.type == "8":
            self._read_execution(message)
        elif message.type == "P":
            refusal = FixRejected(FixRefusal.ALLOCATION_REJECTED, message)
            self._answer(message[70], message if message[87] == "0" else refusal)
        elif message.type == "9":
            self._answer(message[11], FixRejected(FixRefusal.CANCEL_REJECTED, message))
        elif message.type == "UDB":
            refusal = FixRejected(FixRefusal.KILL_SWITCH_REJECTED, message)
            self._answer(message[1770], message if message[1882] == "0" else refusal)
        elif message.type in ("3", "j"):
            code = FixRefusal(373 if message.type == "3" else 380)
            self._answer(self._ids_by_number.get(int(message[45])), FixRejected(code, message))
        return message

    def _read_amendment(self, report: FixMessage) -> None:
        """ExecTransType 1 takes a fill back, 2 corrects it, and 0 is one part of an allocation."""
        old_match_id = int(report[19])
        self._fills.take_back(old_match_id)
        if report[20] != "1":
            self._fills.add_successor(_fill(report, old_match_id))

    def _read_execution(self, report: FixMessage) -> None:
        request_id, kind, is_stock = report[11], report[150], report.get(167) == "CS"
        key, orders = _Key(request_id, is_stock), self._stock_orders if is_stock else self.orders
        entry = self._entering.get(key)
        if kind == "8":
            refusal = FixRejected(FixRefusal.ORDER_REJECTED, report)
            self._answer(entry.request_id if entry else request_id, refusal)
            return
        if kind == "0" and entry and entry.multileg and key not in entry.accepted:
            self._open_multileg(key, entry, entry.multileg, report)
        known = orders.get(report.get(41, request_id)) or orders.get(request_id)
        if known and known.multileg:
            self._read_leg(known, entry, report)
            return
        if kind == "0" and entry:
            side = Side.BUY if report[54] == "1" else Side.SELL
            new = Order(request_id, 0, report[57], 0, side, None, 0)
            orders[request_id] = entry.accepted[key] = new
            self._sent_as[new] = entry.sent_as[key]
            if len(entry.accepted) == len(entry.sent_as):
                self._answer(entry.request_id, None)
        order = orders.pop(report.get(41, request_id), None)
        if order is None:
            return
        order.order_id, order.open_quantity = int(report[37]), int(report[151])
        order.price = Decimal(report[44]) if 44 in report else None
        if kind == "4":
            order.cancel_reason = _CANCEL_REASONS.get(report.get(58), CancelReason.SUPERVISORY)
        elif kind == "5":
            order.cl_ord_id = request_id
        elif 32 in report:
            self._fills.add(order, _fill(report))
        if order.open_quantity:
            orders[order.cl_ord_id] = order
        else:
            order.finish()
        if entry is None:
            self._answer(request_id, order)
        if kind == "4" and 58 not in report:  # A replace that leaves nothing open is a cancel.
            self._answer(self._replacing.get(order), order)

    def _open_multileg(self, key: _Key, entry: _Entry, sent: _Multileg, report: FixMessage) -> None:
        side = sent.side if key == next(iter(entry.sent_as)) else opposite(sent.side)
        limit = fix_legs.net_price(Decimal(report[44]), sent.side) if 44 in report else None
        order = Order(key.cl_ord_id, 0, report[57], 0, side, limit, 0)
        self.orders[key.cl_ord_id] = entry.accepted[key] = order
        self._sent_as[order] = entry.sent_as[key]
        self._legs[order] = fix_legs.LegReports(sent.strategy, sent.group)
        in_own_terms(order, fix_legs.listing(sent.strategy))

    def _read_leg(self, order: Order, entry: _Entry | None, report: FixMessage) -> None:
        """Each event is reported for every leg, and a request is answered by the last of them."""
        assert order.multileg is not None
        request_id, kind, place, legs = report[11], report[150], int(report[654]), self._legs[order]
        order.order_id, order.open_quantity = int(report[37]), legs.note(place, int(report[151]))
        if kind == "0":
            if legs.acknowledge() and entry and len(entry.accepted) == len(entry.sent_as):
                self._answer(entry.request_id, None)
            return
        if kind == "5":
            if legs.acknowledge():
                self.orders[request_id] = self.orders.pop(order.cl_ord_id)
                order.cl_ord_id = request_id
                if 44 in report:
                    order.price = fix_legs.net_price(Decimal(report[44]), order.side)
                self._answer(request_id, order)
            return
        if kind == "4":
            order.cancel_reason = _CANCEL_REASONS.get(report.get(58), CancelReason.SUPERVISORY)
        elif 32 in report:
            self._fills.add_leg(order, place, _fill(report))
        # The options of a QCC stand even if its stock is cancelled.
        is_cancelled = order.cancel_reason is not None and not order.open_quantity
        if whole := order.multileg.add_up(without_stock=is_cancelled):
            self._fills.add(order, whole)
        if not order.open_quantity:
            self.orders.pop(order.cl_ord_id).finish()
            if kind == "4" and 58 not in report:
                self._answer(request_id, order)
                self._answer(self._replacing.get(order), order)

    def _hang_up(self, is_final: bool) -> None:
        if is_final:
            self._session.log_out()
        self._session.drop()

    def _failed(self, cause: Exception) -> None:
        for answer in self._pending.values():
            settle(answer, cause)
        for order in (*self.orders.values(), *self._stock_orders.values()):
            order.finish(cause)
        self._fills.fail(cause)


def _fill(report: FixMessage, replaces: int = 0) -> Fill:
    return Fill(int(report[32]), Decimal(report[31]), int(report[17]), 0, report[11], replaces)
