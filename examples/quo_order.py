"""Offer over QUO, where an order counts as a quote. Start `strikebook up --rules nom` first.

Usage: quo_order.py [UNDERLYING].
"""

import asyncio
import sys

from strikebook import Venue


async def main(underlying: str = "QUIET") -> None:
    venue = Venue.find()
    if venue.endpoints.rules != "nom":
        raise SystemExit("this venue's rules have no QUO: start it with --rules nom")
    async with venue.otto("QUO") as maker, venue.otto() as broker:
        series = next(each for each in broker.directory if each.contract.root == underlying)

        offer = await maker.sell(series.contract, 10, "3.12")
        print(f"the offer is rounded to {offer.price}")

        await broker.buy(series.contract, 10, "3.20")
        await offer.done()
        for fill in offer.fills:
            print(f"the market maker sold {fill.quantity} at {fill.price}")


asyncio.run(main(*sys.argv[1:]))
