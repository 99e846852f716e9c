"""Buy over FIX, and see the drop copy. Start `strikebook up` first."""

import asyncio

from strikebook import Venue


async def main() -> None:
    venue = Venue.find()
    series = next(each.contract for each in await venue.directory() if each.contract.root == "ACME")
    async with venue.fix_drop() as drop, venue.fix() as broker:
        order = await broker.buy(series, 5, tags={1: "MY ACCOUNT"})
        await order.done()
        print(f"bought {order.filled_quantity} {series} at {order.fills[0].price}")

        async for report in drop:
            if report[11] == order.cl_ord_id and report[39] == "2":
                print(f"the drop copy says: {report}")
                break


asyncio.run(main())
