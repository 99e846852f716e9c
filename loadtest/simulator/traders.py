"""A market maker and a customer."""

import asyncio
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Generic, TypeVar

from loadtest.simulator import auctions, spreads
from loadtest.simulator.pricing import Stock, to_tick
from protocols.clients.directory import Listed
from protocols.clients.errors import Disconnected, Rejected
from protocols.clients.orders import Order
from protocols.clients.otto import OttoClient
from protocols.clients.sqf import Quote, SqfClient
from protocols.clients.strategies import Strategy
from protocols.otto.codes import Side
from protocols.prices import from_units
from protocols.sqf import reports
from protocols.sqf.codes import Status

_MAX_RESTING = 60
_Client = TypeVar("_Client", OttoClient, SqfClient)


class Trader(ABC, Generic[_Client]):
    """Spreads draw their own random numbers, so that they change nothing else that a seed does."""

    def __init__(
        self,
        client: _Client,
        series: list[Listed],
        stocks: Mapping[str, Stock],
        seed: str,
        strategies: Sequence[Strategy] = (),
    ) -> None:
        self._client: _Client = client
        self._series = series
        self._stocks = stocks
        self._strategies = strategies
        self._seed = seed
        self._random = random.Random(seed)
        self._spread_random = random.Random(f"{seed} spreads")
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Set up what is its own."""

    def _value(self, listed: Listed) -> float:
        return self._stocks[listed.contract.root].value(listed.contract)


class MarketMaker(Trader[SqfClient]):
    """Quotes around the theoretical value, and again once it has moved or the quote was hit."""

    def _prepare(self) -> None:
        self._auction_random = random.Random(f"{self._seed} auctions")
        self._edge = self._random.uniform(0.008, 0.016)
        self._quoted_at: dict[int, float] = {}
        self._logins = self._client.logins

    async def requote(self) -> None:
        if self._logins != self._client.logins:  # The drop purged every quote.
            self._logins = self._client.logins
            self._quoted_at.clear()
        quotes = []
        for listed in self._series:
            value = self._value(listed)
            half_spread = 0.02 + value * self._edge
            quoted_at = self._quoted_at.get(listed.instrument_id)
            if quoted_at is None or abs(value - quoted_at) > half_spread / 3:
                self._quoted_at[listed.instrument_id] = value
                quotes.append(self._quote(listed, value, half_spread))
        with suppress(Disconnected):
            statuses = await self._client.quote_all(quotes, reenter=True)
            if Status.MARKET_CLOSED in statuses:
                self._quoted_at.clear()
            else:
                with suppress(Rejected):  # A venue that lists no strategies just now.
                    await self._requote_strategies()

    async def _requote_strategies(self) -> None:
        quotes = []
        for strategy in self._strategies:
            instrument_id = (await self._client.listing(strategy)).instrument_id
            value, half_spread = spreads.worth(strategy, self._stocks[strategy.underlying])
            quoted_at = self._quoted_at.get(instrument_id)
            if quoted_at is None or abs(value - quoted_at) > half_spread / 3:
                self._quoted_at[instrument_id] = value
                quotes.append(spreads.quote(strategy, value, half_spread, self._spread_random))
        await self._client.quote_all(quotes, reenter=True)

    def _quote(self, listed: Listed, value: float, half_spread: float) -> Quote:
        bid = to_tick(value - half_spread, listed.mpv, up=False)
        ask = to_tick(value + half_spread, listed.mpv, up=True)
        bid_size, ask_size = (5 * self._random.randint(2, 12) for _ in range(2))
        return Quote(
            listed.instrument_id,
            from_units(bid, 2),
            bid_size if bid else 0,
            from_units(ask, 2),
            ask_size,
        )

    async def listen(self) -> None:
        async for message in self._client:
            match message:
                case (
                    reports.SimpleQuoteExecutionNotification()
                    | reports.ComplexQuoteExecutionNotification()
                    | reports.InstrumentPurgeNotification()
                ):
                    self._quoted_at.pop(message.instrument_id, None)
                case reports.AuctionNotification(auction_type="O", auction_event="S", volume=0):
                    self._quoted_at.pop(message.instrument_id, None)  # A rotation awaits a quote.
                case reports.UnderlyingPurgeNotification():
                    self._quoted_at.clear()
        raise Disconnected("the session has ended")

    async def answer_auctions(self) -> None:
        appointed = {listed.instrument_id: listed for listed in self._series}
        roots = {listed.contract.root for listed in self._series}
        async for auction in self._client.auctions:
            strategy = self._client.directory.strategies.get(auction.instrument_id)
            if strategy and strategy.underlying in roots:
                stock = self._stocks[strategy.underlying]
                if answer := spreads.answer_to(auction, strategy, stock, self._spread_random):
                    with suppress(Rejected, Disconnected):
                        await self._client.answer(auction, *answer)
            elif listed := appointed.get(auction.instrument_id):
                value = self._value(listed)
                answers = auctions.answers_to(auction, listed.mpv, value, self._auction_random)
                for side, contracts, price in answers:
                    with suppress(Rejected, Disconnected):  # It has just ended, say.
                        await self._client.answer(auction, contracts, price, side=side)


class Customer(Trader[OttoClient]):
    """Mostly takes the market; sometimes rests, starts an auction or trades a spread."""

    def _prepare(self) -> None:
        self._resting: deque[Order] = deque()

    async def trade(self, orders_per_second: float) -> None:
        while True:
            await asyncio.sleep(self._random.expovariate(orders_per_second))
            with suppress(Rejected):  # A halt, say, or a cancel that came too late.
                await self._enter()
                if len(self._resting) > _MAX_RESTING:
                    oldest = self._resting.popleft()
                    if oldest.open_quantity:
                        await self._client.cancel(oldest)

    async def listen(self) -> None:
        """The client keeps the orders up to date; this only keeps its inbox empty."""
        async for _ in self._client:
            pass

    async def _enter(self) -> None:
        if self._strategies and self._spread_random.random() < spreads.SHARE_OF_FLOW:
            strategy = self._spread_random.choice(self._strategies)
            stock = self._stocks[strategy.underlying]
            if left := await spreads.trade_one(self._client, strategy, stock, self._spread_random):
                self._resting.append(left)
            return
        draw = self._random
        listed = min(draw.choices(self._series, k=3), key=self._distance_from_the_money)
        value = self._value(listed)
        if draw.random() < auctions.SHARE_OF_FLOW:
            await auctions.start_one(self._client, listed, value, draw)
            return
        is_buy, takes = draw.random() < 0.5, draw.random() < 0.6
        concession = (0.06 + value * 0.03) * (1 if takes else -draw.random())
        cents = to_tick(
            value + (concession if is_buy else -concession), listed.mpv, is_buy == takes
        )
        if not cents:
            return
        order = await self._client.order(
            listed.instrument_id,
            Side.BUY if is_buy else Side.SELL,
            draw.choice((1, 1, 2, 3, 5, 5, 10, 10, 20, 50)),
            from_units(cents, 2),
            tif="I" if takes else "D",
            # Never for its own account, which must not meet its customers at once (717(d)).
            capacity=draw.choices("CP", weights=(8, 2))[0],
        )
        if not takes:
            self._resting.append(order)

    def _distance_from_the_money(self, listed: Listed) -> float:
        return abs(float(listed.contract.strike) / self._stocks[listed.contract.root].price - 1)
