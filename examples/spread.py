"""Buy a call spread from a market maker who quotes it the other way round.

Start the demo with `strikebook up`, and then run this.
"""

import asyncio

from strikebook import Strategy, Venue


async def main() -> None:
    venue = Venue.find()
    if "spread-top" not in venue.endpoints.feeds:
        raise SystemExit("this venue's rules have no complex orders: start it with --rules mrx")
    async with venue.sqf() as maker, venue.otto() as broker:
        listed = [each.contract for each in broker.directory if each.contract.root == "QUIET"]
        low, high = sorted(each for each in listed if each.option_type == "C")[:2]
        await maker.quote(low, "2.00", 10, "2.20", 10)
        await maker.quote(high, "1.50", 10, "1.70", 10)
        await maker.quote(Strategy({high: 1, low: -1}), "-0.55", 10, "-0.45", 10)

        order = await (await broker.buy(Strategy({low: 1, high: -1}), 3, "0.55", tif="I")).done()

        for fill in order.fills:
            print(f"bought {fill.quantity} at {fill.price}")
        for leg in order.legs:
            for fill in leg.fills:
                print(f"  {leg.side.name.lower()} {fill.quantity} {leg.instrument} at {fill.price}")


asyncio.run(main())
