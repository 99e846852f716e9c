"""An OTTO client."""

import asyncio
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypedDict, Unpack

import msgspec

from protocols.clients import otto_requests
from protocols.clients.auctions import Auction, Auctions
from protocols.clients.base import new_ids, settle
from protocols.clients.crosses import Cross, CrossCalls, CrossRequest, Disclosure
from protocols.clients.directory import Instrument
from protocols.clients.errors import Rejected
from protocols.clients.fills import Allocation
from protocols.clients.member import TradingClient
from protocols.clients.multileg import listing_of
from protocols.clients.orders import Fill, Order
from protocols.clients.otto_orders import OrderTracker
from protocols.clients.strategies import Listing
from protocols.layout import Codec
from protocols.otto import reports, requests
from protocols.otto.codes import AuctionType, Capacity, KillAction, RejectCode, Side, TimeInForce
from protocols.otto.reports import Report
from protocols.prices import PriceLike, to_decimal

REPLY_SECONDS = 60.0


class OrderTerms(TypedDict, total=False):
    """An order's optional fields, by their names in OTTO, which has none for the first two."""

    directed_to: str
    participation_price: PriceLike
    firm_id: str
    cl_ord_id: str
    tif: TimeInForce | str
    capacity: Capacity | str
    position_effect_mask: int
    preferred_party: str
    cmta: int
    clearing_account: str
    occ_account: int
    cust_acct: str
    iso: str
    alo_inst: str
    min_qty: int
    auction_type: str
    auction_id: int
    disclosure_mask: int
    display_qty: int
    display_when: str
    display_method: str
    display_low_qty: int
    display_high_qty: int
    price_protection: str
    stock_leg_short_sale: str
    stock_leg_mpid: str
    stock_capacity: str


class _Pending(NamedTuple):
    request: requests.Request
    answer: "asyncio.Future[Any]"
    listing: Listing | None


_SHORT_FORM = frozenset(requests.NewOrderShort.__struct_fields__)


class OttoClient(TradingClient[Report], CrossCalls[Instrument]):
    """Each call returns once the venue has answered, and raises `Rejected` if it refused.

    Requests still unanswered after a drop are sent again; the venue runs each only once.
    """

    def _prepare(self) -> None:
        super()._prepare()
        self.capacity = Capacity.CUSTOMER
        """That of an order which gives none."""
        self._tracker = OrderTracker()
        self.orders = self._tracker.orders
        """The open orders that this client has seen accepted, by `cl_ord_id`."""
        self.auctions = Auctions()
        """Iterate over it to hear of auctions as they start."""
        self._pending: dict[tuple[bool, str], _Pending] = {}
        """By whether it is a cancel, which borrows its order's id, and by id."""
        self._ids = new_ids()

    def new_id(self) -> str:
        return next(self._ids)

    async def buy(
        self,
        series: Instrument,
        quantity: int,
        price: PriceLike | None = None,
        **terms: Unpack[OrderTerms],
    ) -> Order:
        return await self.order(series, Side.BUY, quantity, price, **terms)

    async def sell(
        self,
        series: Instrument,
        quantity: int,
        price: PriceLike | None = None,
        **terms: Unpack[OrderTerms],
    ) -> Order:
        return await self.order(series, Side.SELL, quantity, price, **terms)

    async def order(
        self,
        series: Instrument,
        side: Side | str,
        quantity: int,
        price: PriceLike | None = None,
        **terms: Unpack[OrderTerms],
    ) -> Order:
        """Enter an order: without a price a market order, and by default a day order."""
        listing = await self.listing(series)
        fields: dict[str, Any] = {
            "firm_id": self.firm,
            "cl_ord_id": self.new_id(),
            "instrument_id": listing.instrument_id,
            "side": listing.side(side) if listing.is_reversed else side,
            "order_type": "M" if price is None else "L",
            "price": listing.price(to_decimal(0 if price is None else price)),
            "quantity": quantity,
            "capacity": self.capacity,
            **otto_requests.order_fields(terms),
        }
        mask = terms.get("position_effect_mask")
        fields["position_effect_mask"] = (
            listing.all_opening if mask is None else listing.position_effects(mask)
        )
        if terms.get("display_qty"):
            fields = {"display_when": "E", "display_method": "I"} | fields
        is_short = quantity <= 0xFFFF and fields.keys() <= _SHORT_FORM
        form = requests.NewOrderShort if is_short else requests.NewOrderLong
        order: Order = await self._ask(form(**fields), fields["cl_ord_id"], listing)
        return order

    async def block(
        self,
        series: Instrument,
        side: Side | str,
        quantity: int,
        price: PriceLike,
        *,
        show: Disclosure = Disclosure.TERMS,
        all_or_none: bool = False,
        **terms: Unpack[OrderTerms],
    ) -> Order:
        """Rule 716(a): ask for responses to an order of 50 contracts or more."""
        block = OrderTerms(
            auction_type=AuctionType.BLOCK,
            tif=TimeInForce.IOC,
            min_qty=quantity if all_or_none else 0,
            disclosure_mask=int(show),
        )
        return await self.order(series, side, quantity, price, **(block | terms))

    async def _cross(self, series: Instrument, request: CrossRequest) -> Cross:
        ids = (party.cl_ord_id or self.new_id() for party in (request.agency, request.contra))
        listing = await self.listing(series)
        message = otto_requests.new_cross(self.firm, listing, request, *ids)
        cross: Cross = await self._ask(message, message.primary_cl_ord_id, listing)
        return cross

    async def _add_strategy(self, root: str, legs: list[tuple[int, str, int]]) -> None:
        request = requests.AddComplexInstrument(
            firm_id=self.firm,
            cl_request_id=self.new_id(),
            product_name=root,
            legs=tuple(requests.Leg("O" if leg[0] else "S", *leg) for leg in legs),
        )
        await self._ask(request, request.cl_request_id)

    async def improve(self, pim: Cross, price: PriceLike) -> None:
        """Rule 723(b)(4): give the agency order a better price from the counter-side."""
        await self.replace(pim.contra, price=price, tif=TimeInForce.IOC)

    async def answer(
        self,
        auction: Auction,
        quantity: int,
        price: PriceLike,
        *,
        side: Side | str | None = None,
        auto_match: PriceLike | None = None,
        **terms: Unpack[OrderTerms],
    ) -> Order:
        """Respond, in place of this connection's last response. `side` is for a hidden one.

        The counter-side of a held Directed Order matches better prices as far as `auto_match`.
        """
        named = terms | OrderTerms(auction_type=auction.type, auction_id=auction.auction_id)
        if auto_match is not None:
            if not auction.is_held:
                raise ValueError("auto_match is for the counter-side of a held Directed Order")
            named["participation_price"] = auto_match
        side = auction.answering_side(side)
        return await self.order(auction.instrument_id, side, quantity, price, **named)

    async def release(self, held: Auction, **terms: Unpack[OrderTerms]) -> None:
        """Topaz's Rule 811(c)(3): send a Directed Order on to the book at once."""
        side, own = held.releasing_side(), OrderTerms(capacity=Capacity.MARKET_MAKER)
        await (await self.answer(held, 0, 0, side=side, **(own | terms))).done()

    async def withdraw(self, response: Order) -> None:
        """Cancel a response. One to a PIM can only be improved."""
        await self.cancel(response)

    async def allocate(self, fill: Fill, parts: Sequence[Allocation]) -> list[Fill]:
        """Split one of today's fills, or change who clears it. Return what takes its place."""
        order, holder = self._tracker.fills.owner_of(fill)
        request = otto_requests.modify_trade(self.new_id(), order, holder.side, fill, parts)
        await self._ask(request, request.cl_request_id)
        return await self._tracker.fills.parts_of(holder, fill, len(parts))

    async def replace(
        self,
        order: Order,
        *,
        quantity: int | None = None,
        price: PriceLike | None = None,
        tif: TimeInForce | str = TimeInForce.DAY,
    ) -> Order:
        """Change the total quantity or the price. If the new terms are refused, it is cancelled."""
        limit = order.price if price is None else to_decimal(price)
        request = requests.ReplaceOrder(
            firm_id=order.firm,
            orig_cl_ord_id=order.cl_ord_id,
            cl_ord_id=self.new_id(),
            quantity=order.open_quantity + order.executed_quantity
            if quantity is None
            else quantity,
            order_type="M" if limit is None else "L",
            price=listing_of(order).price(limit or Decimal(0)),
            tif=tif,
            cust_acct=order.cust_acct,
            price_protection="N" if order in self._tracker.strict else "L",
        )
        await self._ask(request, request.cl_ord_id)
        return order

    async def cancel(self, order: Order | str) -> None:
        """Cancel an order, or the one with this `cl_ord_id`."""
        firm, id_ = (self.firm, order) if isinstance(order, str) else (order.firm, order.cl_ord_id)
        await self._ask(requests.CancelOrder(firm_id=firm, cl_ord_id=id_), id_)

    async def mass_cancel(self, *, series: Instrument | None = None, underlying: str = "") -> int:
        """Cancel this port's orders for its firm, everywhere by default. Return how many."""
        instrument_id = 0 if series is None else (await self.listing(series)).instrument_id
        request = requests.MassCancel(
            firm_id=self.firm,
            cl_request_id=self.new_id(),
            scope="I" if series is not None else "P" if underlying else "F",
            instrument_id=instrument_id,
            underlying_symbol=underlying,
        )
        response: reports.MassCancelResponse = await self._ask(request, request.cl_request_id)
        return response.num_canceled

    async def kill_switch(self, firm: str = "") -> None:
        """Cancel all the member's orders, and block new ones until exchange staff allow them.

        Under NOM's rules it covers one firm or kill group, by default this client's firm.
        """
        await self._switch(firm, KillAction.BLOCK_AND_CANCEL)

    async def reenter(self, badge: str = "") -> None:
        """Over QUO: quote again in every class from which the badge's quotes were purged."""
        await self._switch(badge, KillAction.UNBLOCK)

    async def _switch(self, target: str, action: KillAction) -> None:
        request = requests.MemberKillSwitchRequest(
            firm_id=self.firm,
            cl_request_id=self.new_id(),
            target_firm_id=target or self.firm,
            kill_action=action,
        )
        await self._ask(request, request.cl_request_id)

    async def subscribe(self, letters: str) -> None:
        """Choose the port's optional messages, by the letters of `Subscription`."""
        request = requests.SubscriptionRequest(
            firm_id=self.firm, cl_request_id=self.new_id(), subscription=letters
        )
        await self._ask(request, request.cl_request_id)

    async def _ask(
        self, request: requests.Request, request_id: str, listing: Listing | None = None
    ) -> Any:
        self._check_alive()
        request_id = request_id.rstrip(" ")  # As it will come back.
        key = (isinstance(request, requests.CancelOrder), request_id)
        for name, value in msgspec.structs.asdict(request).items():
            # The venue would hang up, and we would send the same again.
            if isinstance(value, str) and not (value.isascii() and value.isprintable()):
                raise ValueError(f"{name} = {value!r}: OTTO takes printable ASCII only")
        if key in self._pending or (not key[0] and request_id in self.orders):
            raise ValueError(f"a request with the id {request_id!r} is still open")
        encoded = request.encode()
        pending = _Pending(request, asyncio.get_running_loop().create_future(), listing)
        self._pending[key] = pending
        self._send(encoded)
        try:
            async with asyncio.timeout(REPLY_SECONDS):
                return await pending.answer
        except TimeoutError:
            raise TimeoutError(
                f"no answer to {request_id!r}: the venue ignores an id that was used earlier today"
            ) from None
        finally:
            self._pending.pop(key, None)

    def _answer(self, request_id: str, result: object, is_cancel: bool = False) -> None:
        pending = self._pending.pop((is_cancel, request_id), None)
        settle(pending.answer if pending else None, result)

    @property
    def _codec(self) -> Codec[Report]:
        return reports.REPORTS

    def _received(self, message: Report) -> None:
        match message:
            case reports.OrderAcceptedShort() | reports.OrderAcceptedLong():
                listing = self._as_asked(message.cl_ord_id, message.instrument_id)
                self._answer(message.cl_ord_id, self._tracker.open(message, listing))
            case reports.CrossOrderAccepted():
                listing = self._as_asked(message.primary_cl_ord_id, message.instrument_id)
                self._answer(message.primary_cl_ord_id, self._tracker.open_cross(message, listing))
            case reports.OrderExecuted():
                self._tracker.read_execution(message)
            case reports.TradeDetails():
                self._tracker.read_amendment(message)
            case reports.AuctionNotification():
                self.auctions.hear(message)
            case reports.OrderReplaced():
                self._tracker.read_replacement(message)
                self._answer(message.cl_ord_id, message)
            case reports.OrderCanceled():
                self._tracker.read_cancel(message)
                self._answer(message.cl_ord_id, message, is_cancel=True)
            case reports.Reject():
                self._read_reject(message)
            case reports.Response() | reports.ModifyTradeResponse():
                self._answer(message.cl_request_id, message)
            case reports.SimpleInstrumentDirectory():
                self.directory.add(message.instrument_id, message.contract, message.mpv)
            case reports.ComplexInstrumentDirectory():
                legs = [
                    (leg.leg_instrument_id, leg.leg_side, leg.leg_ratio) for leg in message.legs
                ]
                self._note_strategy(message.instrument_id, message.product_name, legs)
            case reports.SystemEvent(event_code="S"):
                self._has_directory.set()

    def _read_reject(self, reject: reports.Reject) -> None:
        code, is_cancel = RejectCode(reject.reject_code), reject.reject_msg_type == "C"
        if pending := self._pending.get((is_cancel, reject.cl_ord_id)):
            hint = otto_requests.hint_for(pending.request, code)
            self._answer(reject.cl_ord_id, Rejected(code, hint), is_cancel)

    def _as_asked(self, request_id: str, instrument_id: int) -> Listing:
        """An order that is only replayed to this client is in the venue's terms."""
        pending = self._pending.get((False, request_id))
        return (pending.listing if pending else None) or self.directory.listing(instrument_id)

    def _ended(self, error: Exception | None) -> None:
        super()._ended(error)
        self.auctions.end(error)

    def _resumed(self) -> None:
        for pending in self._pending.values():
            self._send(pending.request.encode())

    def _failed(self, cause: Exception) -> None:
        super()._failed(cause)
        for is_cancel, request_id in list(self._pending):
            self._answer(request_id, cause, is_cancel)
        self._tracker.fail(cause)
