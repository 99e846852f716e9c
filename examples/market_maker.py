"""Quote a series, and lean the quote against the position. Start `strikebook up` first.

Usage: market_maker.py [UNDERLYING]. Ctrl-C ends it, and the venue then purges its quote.
"""

import asyncio
import sys
from contextlib import suppress
from decimal import Decimal

from strikebook import Venue
from strikebook.sqf import reports

FAIR, HALF_WIDTH, TICK = Decimal("1.05"), Decimal("0.05"), Decimal("0.01")
SIZE, MAX_POSITION = 10, 50


async def main(underlying: str = "QUIET") -> None:
    async with Venue.find().sqf() as maker:
        series = next(each.contract for each in maker.directory if each.contract.root == underlying)
        position = 0

        async def quote() -> None:
            middle = FAIR - TICK * int(position / SIZE)  # When long, be keener to sell.
            bid, ask = middle - HALF_WIDTH, middle + HALF_WIDTH
            bid_size = max(0, min(SIZE, MAX_POSITION - position))
            ask_size = max(0, min(SIZE, MAX_POSITION + position))
            # A side that has no size has no price.
            await maker.quote(
                series, bid if bid_size else 0, bid_size, ask if ask_size else 0, ask_size
            )
            print(
                f"{series} {bid_size} at {bid}, {ask_size} at {ask}; position {position}",
                flush=True,
            )

        await quote()
        async for message in maker:
            if isinstance(message, reports.SimpleQuoteExecutionNotification):
                position += message.contracts if message.side == "B" else -message.contracts
                await quote()


with suppress(KeyboardInterrupt):
    asyncio.run(main(*sys.argv[1:]))
