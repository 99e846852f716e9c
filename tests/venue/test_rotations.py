"""A day of Topaz's rotations on a running venue."""

import asyncio
from contextlib import AsyncExitStack, suppress
from decimal import Decimal

import pytest

from protocols.feeds.common import TradingAction
from strikebook import Fill, Rejected, VenueError
from strikebook.sqf import reports as sqf
from support.market import FIX_CONFIG, configured
from support.running import PATIENCE, running_venue, wait_until

CONFIG = configured(
    FIX_CONFIG.replace('pmm = "PMM"', 'pmm = "PMM"\nopening_quote_size = 10'),
    'rules = "topaz"\nopening = "process"\nhours = "exchange"\n'
    'clock = "manual"\nstart_time = 09:30:00',
    mm2='backup_pmm = ["MM2"]',
)
CALL, PUT = "XYZ270115C00050000", "XYZ270115P00050000"


@pytest.fixture
def running(tmp_path):
    with running_venue(tmp_path, CONFIG) as venue:
        yield venue


class Pit:
    """Three market makers, two brokers and the top feed."""

    async def connect(self, venue, enter):
        handle = venue.handle
        self.venue, self.operate = venue, handle.operate
        self.pmm, self.cmm, self.backup = [
            await enter(handle.sqf(user)) for user in ("PMM", "MM1", "MM2")
        ]
        self.otto, self.fix = await enter(handle.otto("B")), await enter(handle.fix("FA"))
        self.feed = await enter(handle.feed("top", "live"))

    def ops(self, *words):
        result = self.venue.cli("ops", *words)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def rotations(self):
        return self.venue.handle.status()["rotations"]

    async def next_state(self, series=CALL):
        instrument_id = self.feed.directory.instrument_id(series)
        async for message in self.feed:
            if isinstance(message, TradingAction) and message.instrument_id == instrument_id:
                return message.current_trading_state
        raise AssertionError("the feed ended")

    async def restart_core(self):
        def answers():
            with suppress(VenueError):
                return self.operate("advance", seconds=0)

        await asyncio.to_thread(self.venue.crash, "core")
        await asyncio.to_thread(wait_until, answers)


async def fills_of(order):
    return (await order.done()).fills


def fill(quantity, price):
    return [Fill(quantity, Decimal(price))]


async def the_opening(pit, enter):
    for size, ask, status in ((10, "1.26", "G"), (9, "1.10", "E")):
        with pytest.raises(Rejected) as refusal:
            await pit.pmm.quote(CALL, "1.00", size, ask, size)
        assert refusal.value.code == status
    own_orders = await enter(pit.venue.handle.otto("PMM"))
    with pytest.raises(Rejected):
        await own_orders.buy(CALL, 5, "1.00", capacity="M")
    whole = await pit.otto.buy(CALL, 4, "1.00", min_qty=4)
    seller = await pit.fix.sell(CALL, 24, "1.00")
    await pit.cmm.quote(CALL, "1.00", 10, "1.10", 10)
    pit.operate("delay", underlying="XYZ")
    pit.ops("rotate", "XYZ", "--without-underlying")
    await pit.pmm.quote(CALL, "1.00", 10, "1.10", 10)
    assert pit.rotations() == {"XYZ": "delayed"}

    pit.ops("delay", "XYZ", "--off")

    assert await pit.next_state() == "T"
    assert await fills_of(whole) == fill(4, "1.00")
    await seller.done()
    await pit.cmm.quote(PUT, "1.00", 10, "1.10", 10)
    assert pit.rotations() == {"XYZ": "in progress"}
    await pit.backup.quote(PUT, "1.00", 10, "1.10", 10)
    assert await pit.next_state(PUT) == "T"
    assert pit.operate("conduct", underlying="XYZ").startswith("2 series rotated; 2 series left")


async def a_fast_market(pit):
    await pit.pmm.quote(CALL, "1.00", 10, "1.10", 10)
    pit.operate("fast", underlying="XYZ")
    pit.operate("rotate", underlying=CALL)
    assert await pit.next_state() == "R"
    assert await fills_of(await pit.otto.buy(CALL, 5, "1.10", tif="I")) == []
    buyer = await pit.fix.buy(CALL, 5, "1.08")
    await pit.otto.sell(CALL, 5, "1.02")

    assert pit.ops("conduct", CALL, "--price", "1.03") == "1 series rotated"

    assert await fills_of(buyer) == fill(5, "1.03")
    assert await pit.next_state() == "T"


async def after_the_close(pit, enter):
    buyer = await pit.otto.buy(CALL, 5, "1.05")
    pit.operate("advance", seconds=(6 * 60 + 28) * 60)  # 15:58
    pit.operate("rotate", underlying=CALL, final=True)
    pit.operate("advance", seconds=299)
    assert await pit.next_state() == "I"
    await pit.restart_core()
    assert pit.rotations() == {"XYZ": "announced"}
    pmm = await enter(pit.venue.handle.sqf("PMMB"))
    await pit.fix.sell(CALL, 5, "1.05")
    pit.operate("advance", seconds=1)
    async for message in pmm:
        if isinstance(message, sqf.AuctionNotification):
            assert (message.auction_type, message.auction_event) == ("O", "S")
            break

    await pmm.quote(CALL, "1.00", 10, "1.10", 10)

    assert await fills_of(buyer) == fill(5, "1.05")
    assert [await pit.next_state(), await pit.next_state()] == ["R", "X"]


async def test_a_day_of_rotations(running):
    async with asyncio.timeout(4 * PATIENCE), AsyncExitStack() as stack:
        pit, enter = Pit(), stack.enter_async_context
        await pit.connect(running, enter)
        await the_opening(pit, enter)
        await a_fast_market(pit)
        await after_the_close(pit, enter)
