"""Members who trade at a steady rate, whatever happens, and write down all that they hear."""

import asyncio
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from itertools import count

from protocols.clients.errors import Rejected
from protocols.clients.feed import FeedClient
from protocols.clients.otto import OttoClient
from protocols.otto.codes import Side
from strikebook.drill.accounts import FEED, Account
from strikebook.venue import Venue

_PRICES = ("0.95", "1.00", "1.05")
_CANCELED_SHARE = 0.5


class Traders:
    def __init__(self, buyer: OttoClient, seller: OttoClient, feed: FeedClient) -> None:
        self.told = Account()
        self._clients = {Side.BUY: buyer, Side.SELL: seller}
        self._feed = feed
        self._series = [listed.instrument_id for listed in buyer.directory]
        self._random = random.Random(1)
        self._latest_accepted = 0.0
        """When the newest of the accepted orders was sent."""
        self._accepted = asyncio.Event()

    async def listen(self) -> None:
        async def to_port(client: OttoClient) -> None:
            async for report in client:
                self.told.reports.append(report)

        async def to_feed() -> None:
            async for message in self._feed:
                self.told.feed.append((self._feed.sequence, message))

        await asyncio.gather(to_feed(), *map(to_port, self._clients.values()))

    async def trade(self, rate: float, stop: asyncio.Event) -> None:
        """Return once it has been stopped and every request has its answer."""
        started = time.monotonic()
        async with asyncio.TaskGroup() as orders:
            for number in count():
                await asyncio.sleep(started + number / rate - time.monotonic())
                if stop.is_set():
                    break
                orders.create_task(self._enter())

    async def next_acceptance(self) -> None:
        """Wait until an order that has yet to be sent is accepted."""
        now = time.monotonic()
        while self._latest_accepted <= now:
            self._accepted.clear()
            await self._accepted.wait()

    async def cancel_all(self) -> int:
        """Return how many orders are open as far as we were told, but not in the core's books."""
        for client in self._clients.values():
            await client.mass_cancel()
        return sum(len(client.orders) for client in self._clients.values())

    async def _enter(self) -> None:
        choose, sent = self._random.choice, time.monotonic()
        side = choose(list(self._clients))
        client, size = self._clients[side], self._random.randint(1, 9)
        order = await client.order(choose(self._series), side, size, choose(_PRICES))
        self._latest_accepted = max(self._latest_accepted, sent)
        self._accepted.set()
        if order.open_quantity and self._random.random() < _CANCELED_SHARE:
            with suppress(Rejected):  # It has been filled meanwhile.
                await client.cancel(order)


@asynccontextmanager
async def logged_in(venue: Venue) -> AsyncIterator[Traders]:
    async with (
        venue.otto("BUYER") as buyer,
        venue.otto("SELLER") as seller,
        venue.feed(FEED, 1) as feed,
    ):
        yield Traders(buyer, seller, feed)
