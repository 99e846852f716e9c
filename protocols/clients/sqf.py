"""An SQF client, for the quote port or the purge port."""

import asyncio
import secrets
import time
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

from protocols.clients.auctions import Auction, Auctions
from protocols.clients.base import settle
from protocols.clients.directory import SeriesLike
from protocols.clients.errors import Disconnected, Rejected
from protocols.clients.member import MemberClient
from protocols.clients.orders import Fill, Order, opposite
from protocols.layout import Codec
from protocols.otto.codes import CancelReason, Side
from protocols.prices import PriceLike, to_decimal
from protocols.sqf import reports, requests
from protocols.sqf.codes import ALL_UNDERLYINGS, MAX_QUOTES_PER_BLOCK, Status
from protocols.sqf.reports import Report


class Quote(NamedTuple):
    """A side of size 0 is absent; with both at 0, the quote is withdrawn."""

    series: SeriesLike
    bid: PriceLike = 0
    bid_size: int = 0
    ask: PriceLike = 0
    ask_size: int = 0


class _Sweep(NamedTuple):
    contracts: int
    fills: list[Fill]


class _Response(NamedTuple):
    auction_id: int
    order: Order


class SqfClient(MemberClient[Report]):
    """Each call returns once the venue has answered, and raises `Rejected` if it refused.

    A drop purges every quote, so nothing is sent again after one: calls raise `Disconnected` until
    the client is back, and the caller then quotes afresh. Fills are replayed.
    """

    def _prepare(self) -> None:
        self.auctions = Auctions()
        """Iterate over it to hear of auctions as they start."""
        self._responses: dict[int, _Response] = {}
        self._pending: dict[int, asyncio.Future[Any]] = {}
        self._sweeps: dict[int, _Sweep] = {}
        self._ids = count(secrets.randbits(31) << 32)

    async def quote(
        self, series: SeriesLike, bid: PriceLike, bid_size: int, ask: PriceLike, ask_size: int
    ) -> None:
        [status] = await self.quote_all([Quote(series, bid, bid_size, ask, ask_size)])
        _check(status)

    async def quote_all(self, quotes: Iterable[Quote], *, reenter: bool = False) -> list[Status]:
        """Send any number of quotes, in blocks, and return the status of each."""
        entries = [
            requests.ShortQuote(
                self.directory.instrument_id(quote.series),
                to_decimal(quote.bid),
                quote.bid_size,
                to_decimal(quote.ask),
                quote.ask_size,
                "R" if reenter else "N",
            )
            for quote in quotes
        ]
        statuses: list[Status] = []
        for start in range(0, len(entries), MAX_QUOTES_PER_BLOCK):
            block = tuple(entries[start : start + MAX_QUOTES_PER_BLOCK])
            reply: reports.QuoteBlockReply = await self._ask(
                requests.SimpleQuoteBlockShort(self.firm, next(self._ids), time.time_ns(), block)
            )
            _check(reply.block_status_code)
            statuses += (Status(response.quote_status_code) for response in reply.responses)
        return statuses

    async def purge(self, underlying: str = ALL_UNDERLYINGS) -> None:
        """Remove the badge's quotes. It cannot quote there again until it re-enters."""
        now = time.time_ns()
        request = requests.UnderlyingPurgeRequest(self.firm, next(self._ids), now, underlying)
        _check((await self._ask(request)).status_code)

    async def reenter(self, underlying: str = ALL_UNDERLYINGS) -> None:
        request = requests.MarketReentryRequest(self.firm, next(self._ids), underlying)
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
    ) -> None:
        limits = (interval_ms, percentage, volume, delta, vega)
        request = requests.MmParameterDefinitionRequest(
            self.firm, next(self._ids), "S", underlying, *limits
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
        series: SeriesLike,
        side: Side | str,
        contracts: int,
        price: PriceLike,
        auction_id: int = 0,
    ) -> None:
        """Respond to an auction or, before the opening, enter an opening sweep. Size 0 cancels.

        `side` is the sender's own. The outcome comes by iterating.
        """
        await self._respond(self._msar("A", series, side, contracts, price, auction_id))

    async def answer(
        self, auction: Auction, contracts: int, price: PriceLike, *, side: Side | str | None = None
    ) -> Order:
        """Respond, in place of the badge's response at that price. `side` is for a hidden one.

        The port must be subscribed to sweep outcomes, as it is by default.
        """
        if contracts <= 0:
            raise ValueError("a response is for 1 contract or more; withdraw() takes one back")
        series, side = auction.instrument_id, auction.answering_side(side)
        request = self._msar("A", series, side, contracts, price, auction.auction_id)
        order = Order(str(request.message_id), 0, self.firm, series, side, request.price, contracts)
        self._responses[request.message_id] = _Response(auction.auction_id, order)
        try:
            await self._respond(request)
        except BaseException:
            self._responses.pop(request.message_id, None)
            raise
        return order

    async def withdraw(self, response: Order) -> None:
        """Cancel a response. One to a PIM can only be improved."""
        auction_id = next((id_ for id_, each in self._responses.values() if each is response), 0)
        if not auction_id or response.price is None:
            raise ValueError(f"response {response.cl_ord_id} is no longer open")
        await self.respond(response.instrument_id, response.side, 0, response.price, auction_id)
        await response.done()

    async def _respond(self, request: requests.SimpleMsarRequest) -> None:
        reply = await self._ask(request)
        if isinstance(reply, reports.MsarReject):
            _check(reply.status_code)

    def _msar(
        self,
        kind: str,
        series: SeriesLike,
        side: Side | str,
        contracts: int,
        price: PriceLike,
        auction_id: int,
    ) -> requests.SimpleMsarRequest:
        return requests.SimpleMsarRequest(
            badge=self.firm,
            message_id=next(self._ids),
            instrument_id=self.directory.instrument_id(series),
            msar_type=kind,
            auction_id=auction_id,
            price=to_decimal(price),
            side=opposite(Side(side)),
            contracts=contracts,
        )

    async def sweep(
        self, series: SeriesLike, side: Side | str, contracts: int, price: PriceLike
    ) -> list[Fill]:
        """Buy or sell at once, and return the fills. `side` is the sender's own.

        The port must be subscribed to sweep outcomes, as it is by default.
        """
        request = self._msar("M", series, side, contracts, price, 0)
        sweep = self._sweeps[request.message_id] = _Sweep(contracts, [])
        try:
            last = await self._ask(request)
        finally:
            del self._sweeps[request.message_id]
        if isinstance(last, reports.MsarReject):
            _check(last.status_code)
        return sweep.fills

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
            case reports.MsarAccept(msar_type="M"):
                pass  # The sweep's outcome follows.
            case reports.Reply():
                self._answer(message.message_id, message)
            case reports.SimpleMsarNotification() if sweep := self._sweeps.get(message.message_id):
                is_fill = message.notification_type == "E"
                if is_fill:
                    sweep.fills.append(_fill(message))
                if not is_fill or sum(fill.quantity for fill in sweep.fills) == sweep.contracts:
                    self._answer(message.message_id, message)
            case reports.SimpleMsarNotification() if message.message_id in self._responses:
                self._read_outcome(message)
            case reports.AuctionNotification():
                self.auctions.hear(message)
            case reports.SimpleInstrumentDirectory():
                self.directory.add(message.instrument_id, message.contract, message.mpv)
            case reports.SystemEvent(event_code="S"):
                self._has_directory.set()

    def _read_outcome(self, outcome: reports.SimpleMsarNotification) -> None:
        """SQF gives no reason for a cancel."""
        order = self._responses[outcome.message_id].order
        order.open_quantity -= outcome.contracts
        if outcome.notification_type == "E":
            order.executed_quantity += outcome.contracts
            order.fills.append(_fill(outcome))
        else:
            order.cancel_reason = CancelReason.UNFILLED_AUCTION_RESPONSE
        if not order.open_quantity:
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


def _fill(outcome: reports.SimpleMsarNotification) -> Fill:
    return Fill(outcome.contracts, outcome.price, outcome.match_id, outcome.cross_id)


def _check(status: str) -> None:
    if status != Status.OK:
        raise Rejected(Status(status))
