"""Quote, trade against the quote, and see the trade on the feed. Start `strikebook up` first."""

import asyncio

from strikebook import Venue
from strikebook.feeds import trades


async def main() -> None:
    venue = Venue.find()
    async with venue.sqf() as maker, venue.otto() as broker, venue.feed("trades", "live") as feed:
        series = next(
            str(each.contract) for each in broker.directory if each.contract.root == "QUIET"
        )
        await maker.quote(series, "1.00", 50, "1.10", 50)

        order = await broker.buy(series, 10, "1.10")
        await order.done()
        print(f"bought {order.filled_quantity} {series} at {order.fills[0].price}")

        async for message in feed:
            if (
                isinstance(message, trades.TradeReport)
                and message.instrument_id == order.instrument_id
            ):
                print(f"the feed reports {message.volume} at {message.price}")
                break


asyncio.run(main())
