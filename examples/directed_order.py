"""Direct an order to a market maker, who improves its price. Start `strikebook up --rules topaz`.

Usage: directed_order.py [UNDERLYING].
"""

import asyncio
import sys

from strikebook import Venue


async def main(underlying: str = "QUIET") -> None:
    venue = Venue.find()
    if venue.endpoints.rules != "topaz":
        raise SystemExit("this venue's rules have no Directed Orders: start it with --rules topaz")
    async with venue.sqf() as maker, venue.otto() as broker:
        series = next(each for each in broker.directory if each.contract.root == underlying)
        await maker.quote(series.contract, "1.00", 50, "1.10", 50)

        order = await broker.buy(series.contract, 10, directed_to=venue.preferred_id(maker.firm))
        async for auction in maker.auctions:
            if auction.is_held:  # For a second, in which to answer it or `release` it.
                print(f"{auction.firm} directs {auction.quantity}, guaranteed {auction.guarantee}")
                await maker.answer(auction, 10, "1.08")  # This starts a PIM.
                break

        await order.done()
        for fill in order.fills:
            print(f"the customer bought {fill.quantity} at {fill.price}")


asyncio.run(main(*sys.argv[1:]))
