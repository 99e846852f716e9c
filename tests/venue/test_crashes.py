"""SIGKILL and a full disk in the middle of load, over every protocol at once."""

import asyncio
import resource
import sys
from collections import Counter
from itertools import count

import pytest

from strikebook import Recovery, feeds
from support.market import FIX_CONFIG, configured
from support.running import XYZ_CALL, wait_until

EVERYTHING = ("core", "otto", "sqf", "fix", "drop", "recovery", "http")
XYZ_PUT = "XYZ270115P00050000"


async def replayed(venue, stream):
    replay = Recovery(stream, venue.handle.endpoints.feeds[stream]["replay"])
    return [message async for message in replay.messages()]


async def under_load(venue, *mishaps):
    """OTTO buys and FIX sells, each order in a size of its own, while each mishap happens."""
    handle, sizes, orders, is_over = venue.handle, count(1), [], False

    async def keep_trading(enter):
        while not is_over:
            orders.append(await enter(XYZ_CALL, next(sizes), "1.00"))
            await asyncio.sleep(0.01)

    async def more_orders():
        wanted = len(orders) + 10
        await asyncio.to_thread(wait_until, lambda: len(orders) > wanted)

    async with (
        handle.otto("A") as buyer,
        handle.fix("FA") as seller,
        handle.feed("depth", 1) as feed,
    ):
        traders = asyncio.gather(*map(keep_trading, (buyer.buy, seller.sell) * 2))
        for mishap in mishaps:
            await more_orders()
            await asyncio.to_thread(mishap)
        await more_orders()
        is_over = True
        await traders
        for client in (buyer, seller):  # Each hears of its last fills before this answer.
            await (await client.buy(XYZ_PUT, 1, "0.01", tif="I")).done()
        stored = await replayed(venue, "depth")
        assert [await anext(feed) for _ in stored] == stored

    assert sorted(o.open_quantity + o.filled_quantity for o in orders) == [*range(1, next(sizes))]
    filled = Counter()
    for order in orders:
        filled[order.side] += order.filled_quantity
    reports = [
        m for m in await replayed(venue, "trades") if isinstance(m, feeds.trades.TradeReport)
    ]
    assert filled["B"] == filled["S"] == sum(report.volume for report in reports) > 0
    assert handle.status()["open_orders"] == sum(order.open_quantity > 0 for order in orders)


async def test_every_order_is_accounted_for_once_whatever_is_killed(stopped_venue):
    stopped_venue.config = configured(FIX_CONFIG, "snapshot_seconds = 0.5")
    venue = stopped_venue.start()
    victims = (("core",), ("fix",), ("otto", "recovery"), EVERYTHING)

    await under_load(venue, *(lambda names=names: venue.crash(*names) for names in victims))


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
async def test_full_disk_stops_acknowledgements_and_loses_nothing(fix_venue):
    def fill_the_disk_of(name, file):
        """Its next write there is cut short. Its successor has room again."""
        pid = fix_venue.endpoints["pids"][name]
        size = next(fix_venue.data_dir.glob(f"sessions/*/{file}")).stat().st_size + 7
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, size))
        wait_until(lambda: fix_venue.endpoints["pids"][name] != pid, "the restart")

    await under_load(
        fix_venue,
        lambda: fill_the_disk_of("core", "journal"),
        lambda: fill_the_disk_of("fix", "fix/fix-FA.store"),
    )


async def test_stops_counters_and_rule_711_still_act_after_everything_is_killed(stopped_venue):
    limit = "risk = { max_orders = 2, orders_ms = 3600000 }"
    stopped_venue.config = configured(FIX_CONFIG, charlie=limit)
    venue = stopped_venue.start()
    handle = venue.handle
    async with handle.otto("C") as limited, handle.fix("FA") as broker:
        for _ in range(2):
            await limited.sell(XYZ_CALL, 1, "1.10")
        stop = await broker.buy(XYZ_CALL, 1, tags={40: 3, 99: "1.05"})
        async with handle.otto("A2") as cancelling, handle.sqf("MM1") as maker:
            await cancelling.sell(XYZ_CALL, 5, "1.08")
            await maker.quote(XYZ_CALL, "0.50", 5, "1.09", 5)
            await asyncio.to_thread(venue.crash, *EVERYTHING)

            await limited.buy(XYZ_CALL, 1, "1.05")  # Its third order, which elects the stop.
            assert [str(fill.price) for fill in (await stop.done()).fills] == ["1.10"]

    assert handle.status()["blocked_members"] == ["charlie"]
