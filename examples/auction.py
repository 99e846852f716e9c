"""Start a price improvement auction, and answer it. Start `strikebook up` first."""

import asyncio

from strikebook import Side, Venue


async def main() -> None:
    venue = Venue.find()
    async with venue.sqf() as maker, venue.otto() as broker:
        series = next(each for each in broker.directory if each.contract.root == "QUIET")
        await maker.quote(series.contract, "1.00", 50, "1.10", 50)

        cross = await broker.pim(series.contract, Side.BUY, 10, "1.08")
        async for auction in maker.auctions:  # It lasts 100 ms; under Topaz, a second.
            if auction.instrument_id == series.instrument_id:
                await maker.answer(auction, 4, "1.06")
                break

        await cross.done()
        for fill in cross.agency.fills:
            print(f"the customer bought {fill.quantity} at {fill.price}")


asyncio.run(main())
