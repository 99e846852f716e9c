"""Topaz's book, block trades and errors through the gateways: one venue, and a series a test."""

import asyncio
from contextlib import AsyncExitStack, suppress
from decimal import Decimal
from types import SimpleNamespace

import pytest

from strikebook import Rejected, Side, VenueError
from strikebook.feeds import order as order_feed
from strikebook.feeds import top, trades
from strikebook.sqf import reports as sqf
from support.awaiting import fills, first, soon
from support.market import FIX_CONFIG, configured
from support.running import running_venue, wait_until
from support.trades import UNPROTECTED

STRIKES = str(list(range(30, 45)))
CONFIG = configured(
    (FIX_CONFIG + UNPROTECTED)
    .replace("[50, 55]", STRIKES)
    .replace("[22.5]", STRIKES)
    .replace('"standard"', '"standard"\npenny_orders = true'),
    'clock = "manual"\nstart_time = 10:00:00\nrules = "topaz"',
    mm2='backup_pmm = ["MM2"]',
)


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with running_venue(tmp_path_factory.mktemp("topaz-book"), CONFIG) as running:
        yield running


@pytest.fixture
async def floor(venue):
    handle = venue.handle
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        floor = SimpleNamespace(
            operate=handle.operate,
            feed=lambda stream: enter(handle.feed(stream, "live")),
            otto=lambda user: enter(handle.otto(user)),
            sqf=lambda user: enter(handle.sqf(user)),
            cti=lambda: enter(handle.cti("CA")),
            fix=await enter(handle.fix("FA")),
            b=await enter(handle.otto("B")),
            c=await enter(handle.otto("C")),
            pmm=await enter(handle.sqf("PMM")),
            mm1=await enter(handle.sqf("MM1")),
        )
        await floor.pmm.reenter()
        await floor.mm1.reenter()
        yield floor


def xyz(strike, kind="C"):
    """It trades in pennies."""
    return f"XYZ270115{kind}{strike:05}000"


def abc(strike):
    """It trades in nickels."""
    return f"ABC270115C{strike:05}000"


async def filled(order):
    return (await soon(order.done())).fills


async def catch_up(client):
    """Whatever the venue sent before it refused this has been read."""
    with pytest.raises(Rejected):
        await client.buy(xyz(30), 0, "1.00")


async def restart_core(venue):
    def answers():
        with suppress(VenueError):
            return venue.handle.operate("advance", seconds=0.001)

    await asyncio.to_thread(venue.crash, "core")
    await asyncio.to_thread(wait_until, answers)


def away(floor, series, bid=0, ask=0):
    sizes = {"bid_size": 10 if bid else 0, "ask_size": 10 if ask else 0}
    floor.operate("away", series=series, bid=bid, ask=ask, **sizes)


async def test_order_types_that_topaz_lacks_are_refused(floor):
    with pytest.raises(Rejected, match="no sweep"):
        await floor.fix.buy(xyz(30), 1, "1.00", tags={59: 3, 9303: 1, 8601: 1})
    for broker in (floor.fix, floor.b):
        with pytest.raises(Rejected, match=r"(?i)iso"):
            await broker.facilitate(xyz(30), Side.BUY, 50, "1.00", iso=True)


async def test_all_or_none_order_is_replaced_and_a_minimum_holds_once(floor):
    feed = await floor.feed("order")
    whole = await floor.c.sell(xyz(35), 12, "1.10", min_qty=12)
    await first(feed, order_feed.AddOrder, all_or_none="Y", executable_order_volume=12)
    await floor.c.replace(whole, quantity=10)
    assert await filled(await floor.b.buy(xyz(35), 9, "1.10", tif="I")) == []
    await floor.b.buy(xyz(35), 10, "1.10", tif="I")
    assert await filled(whole) == fills((10, "1.10"))

    least = await floor.fix.sell(xyz(35), 8, "1.10", tags={110: 5})
    for quantity in (4, 5, 1, 2):
        await floor.b.buy(xyz(35), quantity, "1.10", tif="I")
    assert await filled(least) == fills((5, "1.10"), (1, "1.10"), (2, "1.10"))


async def test_penny_orders_and_quotes_show_on_the_tick(floor):
    feed = await floor.feed("top")
    await floor.fix.buy(abc(35), 5, "2.01")
    assert (await first(feed, top.BestSideUpdate, size=5)).price == Decimal("2.00")
    await floor.mm1.quote(abc(35), 0, 0, "2.04", 7)
    assert (await first(feed, top.BestSideUpdate, size=7)).price == Decimal("2.05")

    assert await filled(await floor.b.sell(abc(35), 5, "2.00")) == fills((5, "2.01"))
    assert await filled(await floor.b.buy(abc(35), 7, "2.05")) == fills((7, "2.04"))


async def test_only_a_customer_has_a_better_away_price_from_the_pmm_or_by_routing(floor):
    series = xyz(30, "P")
    await floor.pmm.quote(series, "1.00", 50, "1.10", 50)
    away(floor, series, ask="1.05")

    customer = await floor.fix.buy(series, 10, "1.10")
    response = await floor.pmm.answer(await first(floor.pmm.auctions, quantity=10), 4, "1.05")
    floor.operate("advance", seconds=1)
    assert await filled(customer) == fills((4, "1.05"), (6, "1.05"))
    assert await filled(response) == fills((4, "1.05"))

    firm = await floor.fix.buy(series, 2, "1.10", capacity="F")
    floor.operate("advance", seconds=1)
    assert await filled(firm) == []


async def test_market_maker_rests_no_order_in_its_own_class(floor):
    maker = await floor.otto("PMM")
    with pytest.raises(Rejected, match="not permitted"):
        await maker.buy(xyz(31, "P"), 1, "0.90", capacity="M")
    assert await filled(await maker.buy(xyz(31, "P"), 1, "0.90", capacity="M", tif="I")) == []


async def test_split_price_priority(floor):
    await floor.b.buy(xyz(36), 30, "1.08", capacity="F")
    await floor.fix.buy(xyz(36), 6, "1.10", capacity="F")
    second = await floor.fix.buy(xyz(36), 10, "1.08", capacity="F")

    await floor.c.sell(xyz(36), 12, "1.08")

    await catch_up(floor.fix)
    assert second.fills == fills((6, "1.08"))


async def test_backup_pmm_has_the_small_orders(floor):
    backup = await floor.sqf("MM2")
    await floor.mm1.quote(xyz(37), 0, 0, "1.10", 90)
    await backup.quote(xyz(37), 0, 0, "1.10", 10)
    await floor.b.buy(xyz(37), 5, "1.10")
    assert (await first(backup, sqf.SimpleQuoteExecutionNotification)).contracts == 5


async def test_market_sell_stops_at_a_nickel_and_is_published_as_a_customers(floor):
    feed = await floor.feed("top")
    await floor.pmm.quote(xyz(30), "0.02", 10, "0.05", 10)
    await floor.b.sell(xyz(30), 4)
    await floor.c.sell(xyz(30), 3, "0.05", capacity="P")
    offer = await first(feed, top.BestSideUpdate, size=17)
    assert (offer.price, offer.cust_size, offer.pro_cust_size) == (Decimal("0.05"), 4, 3)


async def test_small_order_preferenced_to_the_pmm_is_shared(floor):
    await floor.pmm.quote(xyz(31), "1.00", 10, "1.10", 10)
    await floor.mm1.quote(xyz(31), "1.00", 10, "1.10", 10)
    order = await floor.fix.buy(xyz(31), 5, "1.10", tags={7901: "PMMPR"})
    assert await filled(order) == fills((3, "1.10"), (2, "1.10"))


async def test_all_or_none_order_repels_added_liquidity_and_takes_what_gathers(floor):
    whole = await floor.b.buy(xyz(32), 10, "1.05", min_qty=10)
    assert await filled(await floor.c.sell(xyz(32), 5, "1.05", alo_inst="Y")) == []
    await floor.c.sell(xyz(32), 4, "1.04")
    await floor.pmm.quote(xyz(32), "1.00", 6, "1.05", 6)
    assert await filled(whole) == fills((4, "1.04"), (6, "1.05"))


async def test_block_has_the_entitlement_and_then_an_all_or_none_order(floor):
    feed, clearing = await floor.feed("order"), await floor.cti()
    await floor.pmm.quote(xyz(33), "1.00", 10, "1.10", 50)
    whole = await floor.fix.sell(xyz(33), 20, "1.05", tags={18: "G"})
    await catch_up(floor.fix)
    block = await floor.b.block(xyz(33), Side.BUY, 70, "1.10")
    await floor.c.answer(await soon(anext(floor.c.auctions)), 50, "1.10")

    floor.operate("advance", seconds=1)

    # Of the last 50 the PMM has 60%, ahead of a customer's response.
    assert await filled(block) == fills((20, "1.10"), (30, "1.10"), (20, "1.10"))
    assert await filled(whole) == fills((20, "1.10"))
    await first(feed, order_feed.AddOrder, all_or_none="Y", order_status="F")
    await first(clearing, match_id=whole.fills[0].match_id)


async def test_facilitation_meets_a_hidden_price_and_a_minimum(floor):
    await floor.c.buy(abc(30), 5, "2.03", capacity="F")
    await floor.b.buy(abc(30), 99, "2.05", capacity="F", min_qty=60)
    await floor.b.buy(abc(30), 20, "2.05", capacity="F", min_qty=20)
    cross = await floor.fix.facilitate(abc(30), Side.SELL, 50, "2.00")
    floor.operate("advance", seconds=0.999)
    await catch_up(floor.fix)
    assert cross.agency.fills == []

    floor.operate("advance", seconds=0.001)

    assert await filled(cross.agency) == fills((20, "2.05"), (5, "2.025"), (25, "2.00"))


async def test_solicitation_crosses_unless_a_better_price_is_there(floor):
    await floor.c.buy(abc(32), 5, "2.03", capacity="F")
    whole = await floor.c.buy(abc(33), 500, "2.05", min_qty=500)
    crosses = [await floor.b.solicit(abc(n), Side.SELL, 500, "2.00") for n in (31, 32, 33)]

    floor.operate("advance", seconds=1)

    assert [await filled(each.contra) for each in crosses] == [fills((500, "2.00")), [], []]
    assert await filled(whole) == fills((500, "2.05"))


async def test_customer_cross_and_qcc_pass_an_all_or_none_order(floor):
    await floor.c.buy(xyz(34), 9, "1.05", min_qty=9)
    for cross, size in ((floor.b.customer_cross, 5), (floor.fix.qcc, 1000)):
        agency = (await cross(xyz(34), Side.SELL, size, "1.05")).agency
        assert await filled(agency) == fills((size, "1.05"))


async def test_penny_order_regains_its_limit(floor):
    bid = await floor.fix.buy(abc(34), 5, "2.04")
    away(floor, abc(34), ask="2.00")
    await floor.c.sell(abc(34), 1, "2.00")
    await floor.c.sell(abc(34), 1, "2.03")
    away(floor, abc(34), ask="2.10")
    await floor.c.sell(abc(34), 3, "2.00")
    assert await filled(bid) == fills((1, "2.00"), (1, "2.03"), (3, "2.04"))


async def test_penny_quote_regains_its_limit(floor):
    await floor.mm1.quote(abc(44), "2.04", 5, 0, 0)
    away(floor, abc(44), ask="2.00")
    held = await floor.c.sell(abc(44), 1, "2.00")
    away(floor, abc(44), ask="2.10")
    freed = await floor.c.sell(abc(44), 4, "2.00")
    assert await filled(held) + await filled(freed) == fills((1, "2.00"), (4, "2.04"))


async def test_error_between_market_makers_is_adjusted(floor):
    feed = await floor.feed("trades")
    await floor.pmm.quote(xyz(44, "P"), 0, 0, "3.00", 300)
    await floor.mm1.quote(xyz(44, "P"), "3.00", 300, 0, 0)
    cross_id = (await first(feed, trades.TradeReport)).cross_id
    with pytest.raises(VenueError, match="no significant market events"):
        floor.operate("market-event", cross_ids=[cross_id])

    floor.operate("review", cross_ids=[cross_id], theoretical_price="2.50", apply=True)

    assert (await first(feed, trades.TradeReport)).price == Decimal("2.65")


async def test_catastrophic_error_is_adjusted_from_a_wide_nbbo_past_a_customers_limit(floor):
    away(floor, xyz(43, "P"), "1.00", "4.00")
    await floor.b.buy(xyz(43, "P"), 10, "7.00", iso="I", capacity="F")
    sale = await floor.c.sell(xyz(43, "P"), 10, "7.00", iso="I")
    [fill] = await filled(sale)
    floor.operate("advance", seconds=3600)

    floor.operate("review", cross_ids=[fill.cross_id], apply=True)

    await catch_up(floor.c)
    assert sale.fills == fills((10, "6.00"))  # The offer of 4.00, and $2.


async def test_no_bid_trade_is_nullified_after_the_core_has_died(venue, floor):
    await floor.c.sell(xyz(41, "P"), 10, "0.05", capacity="F")
    await floor.fix.sell(xyz(40, "P"), 10, "0.10")
    purchase = await floor.b.buy(xyz(40, "P"), 10, "0.10")
    [fill] = await filled(purchase)

    await restart_core(venue)

    assert "720.05" in venue.cli("ops", "review", fill.cross_id, "--apply").stdout
    await catch_up(floor.b)
    assert purchase.fills == []


async def test_pim_lasts_a_second_across_a_restart_and_ranks_members_last(venue, floor):
    broker, feed = await floor.otto("A"), await floor.feed("order")
    away(floor, xyz(39), "1.00", "1.10")
    pim = await broker.pim(xyz(39), Side.BUY, 100, "1.05")
    last = await floor.c.answer(await soon(anext(floor.c.auctions)), 90, "1.05", capacity="F")
    update = await first(feed, order_feed.Auction, auction_event="U")
    assert (update.price, update.imbalance_volume) == (Decimal("1.05"), 190)
    await restart_core(venue)
    floor.operate("advance", seconds=0.99)
    ahead = await floor.b.answer(await soon(anext(floor.b.auctions)), 50, "1.05", capacity="P")

    floor.operate("advance", seconds=0.01)

    for order, quantity in ((ahead, 50), (pim.contra, 40), (last, 10)):
        assert await filled(order) == fills((quantity, "1.05"))
