"""Retakes docs/images/console.png from the demo, in headless Chromium, in about a minute."""

import argparse
import asyncio
import random
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from png import unfiltered
from scratch import scratch_venue

from strikebook import Venue

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import CHROMIUM, Page, browse  # noqa: E402

PICTURE = ROOT / "docs" / "images" / "console.png"
TRADES = 30
BID, ASK = 4, 5
"""Columns of the chain."""
ROW = "document.querySelector('#chain td.chosen').parentNode"
"""The series on show, which is the call at the money."""


async def shown(page: Page, column: int) -> Decimal:
    return Decimal(await page.until(f"{ROW}.cells[{column}].textContent"))


async def send(page: Page, side: str, quantity: int, price: Decimal, **terms: str) -> None:
    await page.run("document.querySelector('#message').textContent = ''")
    await page.fill("#ticket", quantity=quantity, price=price, **terms)
    await page.click("#ticket button", side)
    await page.sees("#message", "is accepted")


async def trade(page: Page) -> None:
    """Give the chart a history, the ladder some depth, and the ticket a spread."""
    draw = random.Random(0)
    for _ in range(TRADES):
        side, column = draw.choice((("Buy", ASK), ("Sell", BID)))
        quantity = draw.choice((2, 5, 10, 15, 25))
        await send(page, side, quantity, await shown(page, column), time_in_force="ioc")
        await asyncio.sleep(draw.uniform(0.2, 1.6))
    for cents in (2, 4, 7):
        for side, column, sign in (("Buy", BID, -1), ("Sell", ASK, 1)):
            price = await shown(page, column) + Decimal(sign * cents) / 100
            await send(page, side, draw.choice((15, 30, 40, 80)), price, time_in_force="day")
    await page.click("#ticket button", "Add leg")
    bid = await shown(page, BID)
    await page.run(f"{ROW}.nextSibling.cells[{BID}].click()")
    await asyncio.sleep(1)
    await send(page, "Buy", 10, bid - await shown(page, ASK))
    await page.run(f"{ROW}.previousSibling.cells[0].click()")
    await asyncio.sleep(1)


async def take_picture(venue: Venue, profile: Path) -> bytes:
    async with browse(profile, "http://{}:{}/".format(*venue.endpoints.http)) as page:
        await page.fill("#ticket", user="DEMO", password="demo")
        await page.click("#ticket button", "Log in")
        await page.until("document.querySelector('.leg input').value")
        await trade(page)
        return await page.screenshot()


def main() -> None:
    if CHROMIUM is None:
        sys.exit("this needs chromium on the PATH")
    with scratch_venue() as (venue, _, _), tempfile.TemporaryDirectory() as profile:
        picture = asyncio.run(take_picture(venue, Path(profile)))
    size = PICTURE.write_bytes(unfiltered(picture))
    print(f"{PICTURE}: {size:,} bytes")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
