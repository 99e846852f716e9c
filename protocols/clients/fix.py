"""A FIX client, for order entry or for a drop copy."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from enum import IntEnum
from ssl import SSLContext
from typing import Any, Unpack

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
from protocols.clients.fills import Allocation
from protocols.clients.fix_orders import Key, OrderTracker, SentMultileg
from protocols.clients.fix_requests import CAPACITIES, SERIES_TAGS, SIDES, TIMES_IN_FORCE, Tags
from protocols.clients.fix_session import FixInitiator, FixMessage, Pairs
from protocols.clients.orders import Fill, Order, OrderLeg, opposite
from protocols.clients.soup import Address
from protocols.clients.strategies import Strategy
from protocols.osi import Contract
from protocols.otto.codes import Capacity, Side, TimeInForce
from protocols.prices import PriceLike, to_decimal

Named = str | Contract | Strategy
"""FIX has no instrument ids."""

REPLY_SECONDS = 60.0

_ALL_LEGS = 0x3FF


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
        self._tracker = OrderTracker(self._answer)
        self.orders = self._tracker.orders
        """This client's open orders, by ClOrdID."""
        self._session = FixInitiator(address, sender, target, password, heartbeat_seconds, ssl)
        self._resets = numbers is None
        self._session.next_out, self._session.next_in = numbers or (1, 1)
        self._pending: dict[str, asyncio.Future[Any]] = {}
        self._ids_by_number: dict[int, str] = {}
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
        directed_to: str = "",
        participation_price: PriceLike | None = None,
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
            multileg = SentMultileg(series, side, group)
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
        fields |= fix_requests.market_maker(preferred_party, directed_to)
        if participation_price is not None:
            fields |= {9043: 2, 9044: f"{to_decimal(participation_price):f}"}
        fields |= tags or {}
        request_id = str(fields[11])
        msg_type, sent_as = "AB" if multileg else "D", {Key(request_id): fields}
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
        (order, holder), alloc_id = self._tracker.fills.owner_of(fill), next(self._ids)
        named = self._tracker.sent_as[order]
        if isinstance(holder, OrderLeg):
            leg = holder.instrument
            named = {55: leg, 167: "CS"} if isinstance(leg, str) else fix_requests.series_tags(leg)
        await self._ask(
            "J", alloc_id, fix_requests.allocation(alloc_id, named, holder.side, fill, parts)
        )
        return await self._tracker.fills.parts_of(holder, fill, len(parts))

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
        terms = self._tracker.open_terms(order)
        fields = {tag: value for tag, value in terms.items() if tag not in entry_only}
        if quantity is not None:
            fields[38] = quantity
        legs = self._tracker.legs.get(order)
        if price is not None:
            limit = to_decimal(price)
            fields[44] = f"{fix_legs.net_price(limit, order.side) if legs else limit:f}"
        fields |= {11: next(self._ids)} | (tags or {})
        request_id = str(fields[11])
        pairs = [*fields.items(), (41, order.cl_ord_id), *(legs.group if legs else ())]
        with self._tracker.replacing(order, request_id, fields):
            await self._ask("AC" if legs else "G", request_id, pairs)
        return order

    async def cancel(self, order: Order) -> None:
        terms, request_id = self._tracker.open_terms(order), next(self._ids)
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
        sent_as: dict[Key, Tags] = {}
        marks = []
        for party in (request.agency, request.contra):
            cl_ord_id = party.cl_ord_id or next(self._ids)
            own = fix_requests.cross_side(side, party, cl_ord_id)
            del own[54], own[77]  # The legs have them.
            pairs += own.items()
            sent_as[Key(cl_ord_id)] = {21: 1, 167: "MLEG"} | common | own
            marks.append((_ALL_LEGS * party.opens_position, party.stock_leg_short_sale))
        multileg = SentMultileg(strategy, side, fix_legs.group(strategy, side, *marks))
        return await self._enter("As", cross_id, pairs, sent_as, multileg)

    async def _enter_cross(
        self, series: str | Contract, request: CrossRequest, stock: Tags
    ) -> list[Order]:
        cross_id = next(self._ids)
        common = fix_requests.series_tags(series) | fix_requests.cross_order(request)
        pairs = [(548, cross_id), *(common | fix_requests.cross_terms(request) | stock).items()]
        pairs.append((552, 2))
        sent_as: dict[Key, Tags] = {}
        for side, party in (
            (request.side, request.agency),
            (opposite(request.side), request.contra),
        ):
            cl_ord_id = party.cl_ord_id or next(self._ids)
            own = fix_requests.cross_side(side, party, cl_ord_id)
            pairs += own.items()
            sent_as[Key(cl_ord_id)] = {21: 1} | common | own
        if stock:
            sent_as |= {Key(key.cl_ord_id, True): {55: common[55]} for key in sent_as}
        return await self._enter("s", cross_id, pairs, sent_as)

    async def _enter(
        self,
        msg_type: str,
        request_id: str,
        pairs: Pairs,
        sent_as: dict[Key, Tags],
        multileg: SentMultileg | None = None,
    ) -> list[Order]:
        with self._tracker.entering(request_id, sent_as, multileg) as entry:
            await self._ask(msg_type, request_id, [*pairs, *(multileg.group if multileg else ())])
        return [entry.accepted[key] for key in sent_as]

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
            self._tracker.read_amendment(message)
        elif message.type == "8" and message[150] == "8":
            refusal = FixRejected(FixRefusal.ORDER_REJECTED, message)
            self._answer(self._tracker.request_of(message), refusal)
        elif message.type == "8":
            self._tracker.read_execution(message)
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

    def _hang_up(self, is_final: bool) -> None:
        if is_final:
            self._session.log_out()
        self._session.drop()

    def _failed(self, cause: Exception) -> None:
        for answer in self._pending.values():
            settle(answer, cause)
        self._tracker.fail(cause)
