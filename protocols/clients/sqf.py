"""An SQF client, for the quote port or the purge port."""

import asyncio
import secrets
import time
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

from protocols.clients import sqf_requests
from protocols.clients.auctions import Auction, Auctions
from protocols.clients.base import settle
from protocols.clients.directory import Instrument
from protocols.clients.errors import Disconnected, Rejected
from protocols.clients.fills import Fills
from protocols.clients.member import TradingClient
from protocols.clients.multileg import in_own_terms
from protocols.clients.orders import Fill, Order
from protocols.clients.sqf_requests import Interest, Msar
from protocols.clients.sqf_requests import Quote as Quote
from protocols.clients.strategies import is_strategy_id
from protocols.layout import Codec
from protocols.otto.codes import CancelReason, Side
from protocols.prices import PriceLike, to_decimal
from protocols.sqf import reports, requests
from protocols.sqf.codes import ALL_UNDERLYINGS, MAX_QUOTES_PER_BLOCK, Status
from protocols.sqf.reports import Report

_Outcome = reports.SimpleMsarNotification | reports.ComplexMsarNotification


class _Response(NamedTuple):
    auction_id: int
    order: Order


class SqfClient(TradingClient[Report]):
    """Each call returns once the venue has answered, and raises `Rejected` if it refused.

    A drop purges every quote, so nothing is sent again after one: calls raise `Disconnected` until
    the client is back, and the caller then quotes afresh. Fills are replayed.
    """

    def _prepare(self) -> None:
        super()._prepare()
        self._fills = Fills()
        self.auctions = Auctions()
        """Iterate over it to hear of auctions as they start."""
        self._responses: dict[int, _Response] = {}
        self._pending: dict[int, asyncio.Future[Any]] = {}
        self._sweeps: dict[int, Order] = {}
        self._ids = count(secrets.randbits(31) << 32)

    async def quote(
        self, series: Instrument, bid: PriceLike, bid_size: int, ask: PriceLike, ask_size: int
    ) -> None:
        [status] = await self.quote_all([Quote(series, bid, bid_size, ask, ask_size)])
        _check(status)

    async def quote_all(self, quotes: Iterable[Quote], *, reenter: bool = False) -> list[Status]:
        """Send any number of quotes, in blocks, and return the status of each."""
        reentry = "R" if reenter else "N"
        simple: dict[int, requests.ShortQuote] = {}
        complex_: dict[int, requests.ComplexQuote] = {}
        for place, quote in enumerate(quotes):
            listing = await self.listing(quote.series)
            if is_strategy_id(listing.instrument_id):
                complex_[place] = sqf_requests.complex_quote(
                    quote, listing, next(self._ids), reentry
                )
            else:
                simple[place] = sqf_requests.simple_quote(quote, listing.instrument_id, reentry)
        statuses = await self._send_quotes(requests.SimpleQuoteBlockShort, [*simple.values()])
        statuses += await self._send_quotes(requests.ComplexQuoteBlock, [*complex_.values()])
        return [status for _, status in sorted(zip([*simple, *complex_], statuses, strict=True))]

    async def _send_quotes(
        self,
        form: type[requests.SimpleQuoteBlockShort | requests.ComplexQuoteBlock],
        entries: list[Any],
    ) -> list[Status]:
        statuses: list[Status] = []
        for start in range(0, len(entries), MAX_QUOTES_PER_BLOCK):
            block = tuple(entries[start : start + MAX_QUOTES_PER_BLOCK])
            reply: reports.QuoteBlockReply = await self._ask(
                form(self.firm, next(self._ids), time.time_ns(), block)
            )
            _check(reply.block_status_code)
            statuses += (Status(response.quote_status_code) for response in reply.responses)
        return statuses

    async def purge(self, underlying: str = ALL_UNDERLYINGS, *, strategies: bool = False) -> None:
        """Remove the badge's quotes in series, or else in strategies, until it re-enters."""
        request = requests.UnderlyingPurgeRequest(
            self.firm, next(self._ids), time.time_ns(), underlying, "C" if strategies else "O"
        )
        _check((await self._ask(request)).status_code)

    async def reenter(self, underlying: str = ALL_UNDERLYINGS, *, strategies: bool = False) -> None:
        kind = "C" if strategies else "O"
        request = requests.MarketReentryRequest(self.firm, next(self._ids), underlying, kind)
        _check((await self._ask(request)).status_code)

    async def _add_strategy(self, root: str, legs: list[tuple[int, str, int]]) -> None:
        named = tuple(requests.ComplexLeg(*leg) for leg in legs)
        request = requests.AddComplexInstrumentRequest(self.firm, next(self._ids), root, named)
        _check((await self._ask(request)).status_code)

    async def subscribe(self, letters: str) -> None:
        """Choose the port's notifications, by the letters of `Subscription`."""
        request = requests.NotificationSubscriptionRequest(self.firm, next(self._ids), letters)
        _check((await self._ask(request)).status_code)

    async def set_thresholds(
        self,
        underlying: str,
        *,
        interval_ms: int,
        percentage: int,
        volume: int,
        delta: int,
        vega: int,
        strategies: bool = False,
    ) -> None:
        limits = (interval_ms, percentage, volume, delta, vega)
        request = requests.MmParameterDefinitionRequest(
            self.firm, next(self._ids), "C" if strategies else "S", underlying, *limits
        )
        _check((await self._ask(request)).status_code)

    async def set_contract_limit(self, underlying: str, contracts: int) -> None:
        """For an ActiveQP badge, as is `replenish`."""
        request = requests.ActiveQpSetLimitRequest(
            self.firm, next(self._ids), underlying, contracts
        )
        _check((await self._ask(request)).status_code)

    async def replenish(self, underlying: str, contracts: int = 0) -> int:
        """Take contracts off the counter, or with 0 reset it and re-enter. Return the counter."""
        request = requests.ActiveQpReplenishmentRequest(
            self.firm, next(self._ids), underlying, contracts
        )
        reply: reports.ActiveQpReplenishmentReply = await self._ask(request)
        _check(reply.status_code)
        return reply.active_counter_value

    async def respond(
        self,
        series: Instrument,
        side: Side | str,
        contracts: int,
        price: PriceLike,
        auction_id: int = 0,
    ) -> None:
        """Respond to an auction or, before the opening, enter an opening sweep. Size 0 cancels.

        `side` is the sender's own. The outcome comes by iterating.
        """
        listing = await self.listing(series)
        interest = Interest(listing, Side(side), contracts, to_decimal(price), auction_id)
        await self._send_msar(sqf_requests.msar(self.firm, next(self._ids), "A", interest))

    async def answer(
        self,
        auction: Auction,
        contracts: int,
        price: PriceLike,
        *,
        side: Side | str | None = None,
        stock_leg_short_sale: str = "N",
    ) -> Order:
        """Respond, in place of the badge's response at that price. `side` is for a hidden one.

        The port must be subscribed to sweep outcomes, as it is by default.
        """
        if contracts <= 0:
            raise ValueError("a response is for 1 contract or more; withdraw() takes one back")
        listing, side = self.directory.listing(auction.instrument_id), auction.answering_side(side)
        terms = contracts, to_decimal(price), auction.auction_id, stock_leg_short_sale
        request, order = self._msar("A", Interest(listing, side, *terms))
        self._responses[request.message_id] = _Response(auction.auction_id, order)
        try:
            await self._send_msar(request)
        except BaseException:
            self._responses.pop(request.message_id, None)
            raise
        return order

    async def release(self, held: Auction) -> None:
        """Topaz's Rule 811(c)(3): send a Directed Order on to the book at once."""
        await self.respond(held.instrument_id, held.releasing_side(), 0, 0, held.auction_id)

    async def withdraw(self, response: Order) -> None:
        """Cancel a response. One to a PIM can only be improved."""
        auction_id = next((id_ for id_, each in self._responses.values() if each is response), 0)
        if not auction_id or response.price is None:
            raise ValueError(f"response {response.cl_ord_id} is no longer open")
        await self.respond(response.instrument_id, response.side, 0, response.price, auction_id)
        await response.done()

    async def sweep(
        self,
        series: Instrument,
        side: Side | str,
        contracts: int,
        price: PriceLike,
        *,
        stock_leg_short_sale: str = "N",
        price_protection: str = "L",
    ) -> list[Fill]:
        """Buy or sell at once, and return the fills. `side` is the sender's own.

        The port must be subscribed to sweep outcomes, as it is by default.
        """
        terms = contracts, to_decimal(price), 0, stock_leg_short_sale, price_protection
        request, order = self._msar("M", Interest(await self.listing(series), Side(side), *terms))
        self._sweeps[request.message_id] = order
        try:
            await self._send_msar(request)
        finally:
            del self._sweeps[request.message_id]
        return order.fills

    def _msar(self, kind: str, interest: Interest) -> tuple[Msar, Order]:
        request = sqf_requests.msar(self.firm, next(self._ids), kind, interest)
        listing = interest.listing
        terms = listing.side(interest.side), listing.price(interest.price), interest.contracts
        order = Order(str(request.message_id), 0, self.firm, listing.instrument_id, *terms)
        return request, in_own_terms(order, listing)

    async def _send_msar(self, request: Msar) -> None:
        reply = await self._ask(request)
        if isinstance(reply, reports.MsarReject | reports.ComplexMsarReject):
            _check(reply.status_code)

    async def _ask(self, request: requests.Request) -> Any:
        self._check_alive()
        if not self.is_connected:
            raise Disconnected("the client is reconnecting, and its quotes have been purged")
        self._send(request.encode())
        answer = self._pending[request.message_id] = asyncio.get_running_loop().create_future()
        try:
            return await answer
        finally:
            del self._pending[request.message_id]

    def _answer(self, message_id: int, message: Report) -> None:
        settle(self._pending.get(message_id), message)

    @property
    def _codec(self) -> Codec[Report]:
        return reports.REPORTS

    def _received(self, message: Report) -> None:
        match message:
            case reports.MsarAccept(msar_type="M") | reports.ComplexMsarAccept(msar_type="M"):
                pass  # The sweep's outcome follows.
            case reports.Reply():
                self._answer(message.message_id, message)
            case reports.SimpleMsarNotification() | reports.ComplexMsarNotification():
                self._read_outcome(message)
            case reports.ComplexMsarLegNotification(notification_type="E"):
                if order := self._find_order(message.message_id):
                    self._fills.add_leg(order, message.leg_id, _fill(message))
            case reports.ComplexInstrumentDirectory():
                legs = [
                    (leg.leg_instrument_id, leg.leg_side, leg.leg_ratio) for leg in message.legs
                ]
                self._note_strategy(message.instrument_id, message.underlying_symbol, legs)
            case reports.AuctionNotification():
                self.auctions.hear(message)
            case reports.SimpleInstrumentDirectory():
                self.directory.add(message.instrument_id, message.contract, message.mpv)
            case reports.SystemEvent(event_code="S"):
                self._has_directory.set()

    def _find_order(self, message_id: int) -> Order | None:
        response = self._responses.get(message_id)
        return response.order if response else self._sweeps.get(message_id)

    def _read_outcome(self, outcome: _Outcome) -> None:
        """SQF gives no reason for a cancel."""
        order = self._find_order(outcome.message_id)
        if order is None:
            return
        order.open_quantity -= outcome.contracts
        if outcome.notification_type == "E":
            self._fills.add(order, _fill(outcome))
        else:
            order.cancel_reason = CancelReason.UNFILLED_AUCTION_RESPONSE
        if outcome.message_id in self._sweeps:
            if order.cancel_reason or not order.open_quantity:
                self._answer(outcome.message_id, outcome)
        elif not order.open_quantity:
            del self._responses[outcome.message_id]
            order.finish()

    def _ended(self, error: Exception | None) -> None:
        super()._ended(error)
        self.auctions.end(error)

    def _dropped(self, cause: Exception) -> None:
        self.auctions.forget()
        for answer in self._pending.values():
            settle(answer, cause)

    def _failed(self, cause: Exception) -> None:
        super()._failed(cause)
        self._dropped(cause)
        for response in self._responses.values():
            response.order.finish(cause)


def _fill(outcome: _Outcome | reports.ComplexMsarLegNotification) -> Fill:
    return Fill(outcome.contracts, outcome.price, outcome.match_id, outcome.cross_id)


def _check(status: str) -> None:
    if status != Status.OK:
        raise Rejected(Status(status))
