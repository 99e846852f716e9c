"""Topaz's Rules 811, 723 and 715(f) through the gateways: one venue, and a series for each test."""

import asyncio
from contextlib import AsyncExitStack
from decimal import Decimal

import pytest

from protocols.cti import reports as cti
from protocols.otto.codes import RejectCode
from strikebook import CancelReason, Rejected, Side
from strikebook.feeds import order as order_feed
from strikebook.otto import reports as otto
from support.awaiting import done, fills, first
from support.market import FIX_CONFIG, configured
from support.running import PATIENCE, running_venue

CONFIG = configured(
    FIX_CONFIG.replace("[50, 55]", str(list(range(30, 50)))).replace(
        'user = "CUST"\n', 'user = "CUST"\ndirected_to = "PMM"\n'
    ),
    'clock = "manual"\nstart_time = 10:00:00\nrules = "topaz"',
    pmm="takes_directed_orders = true",
)


class Floor:
    """The PMM over SQF, a customer's broker over FIX, and a rival over OTTO."""

    def __init__(self, venue, stack, series):
        self.venue, self.series, self.enter = venue, series, stack.enter_async_context
        self.handle, self.operate = venue.handle, venue.handle.operate

    async def open(self):
        self.maker = await self.enter(self.handle.sqf("PMM"))
        self.broker = await self.enter(self.handle.fix("FA"))
        self.rival = await self.enter(self.handle.otto("B"))
        await self.maker.reenter()
        return self

    async def quote(self, offered):
        await self.maker.quote(self.series, "1.00", 10, "1.10", offered)

    async def direct(self, quantity, price="1.10", **terms):
        """Return the order, and the notice of its hold."""
        order = await self.broker.buy(self.series, quantity, price, directed_to="PMM", **terms)
        return order, await next_auction(self.maker)

    def second(self):
        self.operate("advance", seconds=1)


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with running_venue(tmp_path_factory.mktemp("directed"), CONFIG) as running:
        yield running


@pytest.fixture(scope="module")
def strikes():
    return iter(range(30, 50))


@pytest.fixture
async def floor(venue, strikes):
    async with AsyncExitStack() as stack:
        yield await Floor(venue, stack, f"XYZ270115C{next(strikes):05}000").open()


async def next_auction(client):
    return await asyncio.wait_for(anext(client.auctions), PATIENCE)


async def refusal(request):
    with pytest.raises(Rejected) as caught:
        await request
    return caught.value


async def test_release_then_broadcast_then_the_guarantee(floor):
    clearing = await floor.enter(floor.handle.cti("CA"))
    feed = await floor.enter(floor.handle.feed("order", "live"))
    await floor.quote(7)
    await floor.rival.sell(floor.series, 1, "1.10", capacity="F")
    order, held = await floor.direct(10)
    assert (held.is_held, held.firm, held.guarantee) == (True, "A", Decimal("1.10"))
    await floor.quote(0)

    await floor.maker.release(held)

    broadcast = await next_auction(floor.rival)
    assert (broadcast.is_held, broadcast.quantity) == (False, 9)
    with pytest.raises(ValueError, match="no Directed Order that is held"):
        await floor.rival.release(broadcast)
    assert (await first(feed, order_feed.Auction)).auction_id == broadcast.auction_id
    await floor.rival.answer(broadcast, 2, "1.10", capacity="F")
    floor.second()
    assert (await done(order)).fills == fills((1, "1.10"), (2, "1.10"), (7, "1.10"))
    await first(floor.rival, otto.OrderExecuted, liquidity_ind=34)
    await first(clearing, cti.Trade, order_indicators=0x0800)
    await first(clearing, cti.Trade, liquidity=34)


async def test_otto_directs_and_releases_and_the_market_maker_then_waits(floor):
    own = await floor.enter(floor.handle.otto("PMM"))
    order = await floor.rival.buy(floor.series, 5, "1.05", directed_to="PMM")

    await own.release(await next_auction(own))

    too_soon = await refusal(own.sell(floor.series, 5, "1.05", capacity="M", tif="I"))
    assert too_soon.code is RejectCode.NOT_PERMITTED
    floor.second()
    await floor.maker.sweep(floor.series, Side.SELL, 5, "1.05")
    assert (await done(order)).fills == fills((5, "1.05"))


async def test_ports_default_and_a_held_order_that_is_cancelled(floor):
    customer = await floor.enter(floor.handle.otto("CUST"))
    order = await customer.buy(floor.series, 5, "1.05")
    assert (await next_auction(floor.maker)).firm == "CUST"
    assert (await refusal(customer.replace(order, price="1.06"))).code is RejectCode.AUCTION
    await customer.cancel(order)
    assert not order.open_quantity


async def test_pim_at_the_best_price(floor):
    await floor.quote(5)
    order, held = await floor.direct(20)
    contra = await floor.maker.answer(held, 20, "1.10")
    assert (await next_auction(floor.rival)).quantity == 20
    floor.second()
    await floor.rival.answer(await next_auction(floor.rival), 15, "1.10", capacity="F")
    floor.second()
    assert (await done(order)).fills == fills((5, "1.10"), (8, "1.10"), (7, "1.10"))
    assert (await done(contra)).fills == fills((8, "1.10"))


async def test_counter_side_is_improved_over_sqf(floor):
    order, held = await floor.direct(10)
    first_offer = await floor.maker.answer(held, 10, "1.08")
    pim = await next_auction(floor.maker)
    second_offer = await floor.maker.answer(pim, 10, "1.06")
    assert (await done(first_offer)).fills == []
    await floor.rival.answer(pim, 10, "1.06", capacity="F")
    floor.second()
    assert (await done(second_offer)).fills == fills((4, "1.06"))
    assert (await done(order)).fills == fills((4, "1.06"), (6, "1.06"))


async def test_counter_side_auto_matches_over_otto(floor):
    own = await floor.enter(floor.handle.otto("PMM"))
    order, held = await floor.direct(10)
    contra = await own.answer(held, 10, "1.08", auto_match="1.05", capacity="M")
    pim = await next_auction(floor.rival)
    with pytest.raises(ValueError, match="held Directed Order"):
        await floor.rival.answer(pim, 2, "1.05", auto_match="1.04")
    await floor.rival.answer(pim, 2, "1.05", capacity="F")
    floor.second()
    assert (await done(contra)).fills == fills((2, "1.05"), (6, "1.08"))
    assert not (await done(order)).open_quantity


async def test_order_outlives_a_counter_side_that_is_killed(floor):
    await floor.quote(10)
    order, held = await floor.direct(10)
    contra = await floor.maker.answer(held, 10, "1.05")
    floor.operate("kill", member="pmm")
    floor.operate("reenable", member="pmm")
    floor.second()
    assert (await done(contra)).fills == []
    assert (await done(order)).fills == fills((10, "1.10"))


async def test_order_directed_to_the_pmm_is_broadcast_and_then_sent_away(floor):
    floor.operate("away", series=floor.series, bid=0, bid_size=0, ask="1.05", ask_size=10)
    order, held = await floor.direct(5, "1.05")
    await floor.maker.release(held)
    assert (await next_auction(floor.rival)).price == Decimal("1.05")
    sweep = {9303: 1, 8601: 1}
    assert "no sweep" in str(
        await refusal(floor.broker.buy(floor.series, 5, "1.05", tif="I", tags=sweep))
    )
    firms = await floor.broker.buy(floor.series, 5, "1.05", capacity="F")
    floor.second()
    assert (await done(order)).fills == fills((5, "1.05"))
    assert (await done(firms)).fills == []


async def test_election(floor):
    assert "does not accept" in floor.venue.cli("ops", "directed", "pmm", "--off").stdout
    assert "does not take Directed" in str(await refusal(floor.direct(1)))
    floor.operate("directed", member="pmm")
    order, held = await floor.direct(1)
    assert (held.is_held, held.guarantee) == (True, None)
    await floor.broker.cancel(order)


async def test_new_participation_orders_join_for_the_agency_orders_size(floor):
    terms = {"capacity": "P", "participation_price": "1.06"}
    large = await floor.broker.sell(floor.series, 90, "1.10", **terms)
    small = await floor.rival.sell(floor.series, 10, "1.10", **terms)
    starter = await floor.enter(floor.handle.otto("C"))
    pim = await starter.pim(floor.series, Side.BUY, 10, "1.08")
    notice = await first(floor.rival, otto.AuctionNotification, quantity=10, price=Decimal("1.08"))
    assert (notice.best_response_price, notice.best_response_size) == (Decimal("1.06"), 20)
    floor.second()
    await done(pim.agency)
    await floor.broker.cancel(large)
    await floor.rival.cancel(small)
    assert large.fills == small.fills == fills((5, "1.06"))


async def test_pim_meets_the_book_and_ranks_non_members_ahead_of_the_counter_side(floor):
    await floor.quote(4)
    starter = await floor.enter(floor.handle.otto("C"))
    for price, iso in [("1.00", False), ("1.11", False), ("1.05", True)]:
        await refusal(starter.pim(floor.series, Side.BUY, 20, price, iso=iso))
    pim = await starter.pim(floor.series, Side.BUY, 20, "1.10")
    auction = await next_auction(floor.rival)
    dealers = await refusal(floor.rival.answer(auction, 6, "1.10", capacity="B"))
    assert dealers.code is RejectCode.INVALID_CAPACITY
    await floor.rival.answer(auction, 6, "1.10", capacity="P")
    await first(floor.rival, otto.AuctionNotification, auction_event="U", best_response_size=22)
    await floor.maker.answer(auction, 16, "1.10")
    floor.second()
    shares = [fill.quantity for fill in (await done(pim.agency)).fills]
    assert shares == [4, 6, 8, 2]
    assert (await done(pim.contra)).cancel_reason is CancelReason.UNFILLED_AUCTION_RESPONSE
