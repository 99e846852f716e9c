"""Auctions, crosses and amended trades through the clients, on one venue with a manual clock."""

import asyncio
from contextlib import AsyncExitStack
from datetime import UTC, date, datetime
from decimal import Decimal
from types import SimpleNamespace

import pytest

from exchange.config import schema
from loadtest.simulator.pricing import Stock
from loadtest.simulator.traders import Customer, MarketMaker
from strikebook import (
    Allocation,
    AuctionType,
    CancelReason,
    Disclosure,
    Party,
    Rejected,
    Side,
)
from strikebook.cli.display import describe
from strikebook.feeds import order as order_feed
from strikebook.feeds import trades
from strikebook.otto import reports as otto
from strikebook.sqf import reports as sqf
from support.awaiting import fills, soon
from support.market import FIX_CONFIG
from support.running import PATIENCE, XYZ_CALL, running_venue

BUY, SELL = Side.BUY, Side.SELL
AT_THE_OPEN = datetime(2027, 1, 4, 14, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    config = FIX_CONFIG.replace("[venue]", '[venue]\nclock = "manual"\nstart_time = 10:00:00')
    with running_venue(tmp_path_factory.mktemp("auctions"), config) as running:
        yield running


@pytest.fixture
async def floor(venue):
    """The call is quoted 1.00 to 1.10, 50 a side."""
    handle = venue.handle
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        maker = await enter(handle.sqf("MM1"))
        await maker.reenter()
        await maker.quote(XYZ_CALL, "1.00", 50, "1.10", 50)
        yield SimpleNamespace(
            enter=enter,
            handle=handle,
            operate=handle.operate,
            end_auctions=lambda: handle.operate("advance", seconds=0.1),
            maker=maker,
            rival=await enter(handle.otto("B")),
        )
        handle.operate("advance", seconds=1)


@pytest.fixture(params=["otto", "fix"])
async def broker(request, floor):
    handle = floor.handle
    return await floor.enter(handle.otto("A") if request.param == "otto" else handle.fix("FA"))


async def first(messages, wanted):
    async with asyncio.timeout(PATIENCE):
        async for message in messages:
            if wanted(message):
                return message
    raise AssertionError("the messages ended first")


async def next_auction(client):
    return await soon(anext(client.auctions))


async def next_line(feed, kind):
    """As `strikebook feed` prints it, after the number, the time and the series."""
    message = await first(feed, lambda each: isinstance(each, kind))
    return describe(message, 0, feed.directory).split(maxsplit=3)[3]


async def catch_up(client):
    """Whatever the venue sent before it refused this has been read."""
    with pytest.raises(Rejected):
        await client.buy(XYZ_CALL, 0, "1.00")


async def test_block_order_hides_its_terms_and_trades_at_one_price(floor, broker):
    feed = await floor.enter(floor.handle.feed("order", "live"))
    block = await broker.block(XYZ_CALL, BUY, 60, "1.08", show=Disclosure.SIZE | Disclosure.FIRM)

    auction = await next_auction(floor.maker)
    assert auction[1:] == (AuctionType.BLOCK, 1, None, 60, None, False, "C", "A", False, None)
    assert await next_auction(floor.rival) == auction
    with pytest.raises(ValueError, match="hides its side"):
        await floor.maker.answer(auction, 20, "1.05")
    kept = await floor.maker.answer(auction, 20, "1.05", side=SELL)
    withdrawn = await floor.maker.answer(auction, 60, "1.04", side=SELL)
    await floor.maker.withdraw(withdrawn)
    with pytest.raises(ValueError, match="no longer open"):
        await floor.maker.withdraw(withdrawn)
    await floor.rival.withdraw(await floor.rival.answer(auction, 60, "1.03", side=SELL))
    await floor.rival.answer(auction, 30, "1.07", side=SELL, capacity="F")
    floor.end_auctions()

    assert (await soon(block.done())).fills == fills((20, "1.07"), (30, "1.07"))
    assert block.cancel_reason is CancelReason.IOC
    assert (await soon(kept.done())).fills == fills((20, "1.07"))
    name = f"Auction {auction.auction_id} block"
    assert [await next_line(feed, order_feed.Auction) for _ in range(2)] == [
        f"{name} starts: (side hidden) 60 at (price hidden), order_capacity=C owner_id=A",
        f"{name} ends",
    ]


async def test_all_or_none_block_order_takes_no_part_fill(floor, broker):
    block = await broker.block(XYZ_CALL, SELL, 50, "1.05", all_or_none=True)
    auction = await next_auction(floor.maker)
    response = await floor.maker.answer(auction, 49, "1.05")
    floor.end_auctions()

    assert auction[3:7] == (SELL, 50, Decimal("1.05"), True)
    assert (await soon(block.done())).fills == (await soon(response.done())).fills == []
    assert response.cancel_reason is CancelReason.UNFILLED_AUCTION_RESPONSE


@pytest.mark.parametrize(
    ("terms", "contra_fills"),
    [
        ({}, [(40, "1.08")]),
        ({"share": 10}, [(10, "1.08")]),
        ({"share": 0}, []),
        ({"auto_match": True}, [(10, "1.05"), (10, "1.06"), (40, "1.08")]),
        ({"auto_match": "1.06"}, [(10, "1.06"), (40, "1.08")]),
    ],
)
async def test_facilitating_firm_gets_what_it_elected(floor, broker, terms, contra_fills):
    cross = await broker.facilitate(XYZ_CALL, BUY, 100, "1.08", **terms)
    auction = await next_auction(floor.maker)
    for contracts, price in ((10, "1.05"), (10, "1.06"), (100, "1.08")):
        await floor.maker.answer(auction, contracts, price)
    floor.end_auctions()

    agency, contra = await soon(cross.done())
    assert (agency.side, agency.filled_quantity, contra.side) == (BUY, 100, SELL)
    assert contra.fills == fills(*contra_fills)


async def test_solicitation_can_be_cancelled_and_otherwise_crosses(floor, broker):
    cancelled = await broker.solicit(XYZ_CALL, SELL, 500, "1.05")
    await broker.cancel(cancelled.agency)
    with pytest.raises(Rejected, match=r"quantity|103=13"):
        await broker.solicit(XYZ_CALL, SELL, 499, "1.05")
    with pytest.raises(TypeError, match="'automatch' is not among"):
        await broker.solicit(XYZ_CALL, SELL, 500, "1.05", automatch=True)
    cross = await broker.solicit(XYZ_CALL, SELL, 500, "1.05", contra=Party("B", cust_acct="X"))
    floor.end_auctions()

    assert [each.fills for each in await soon(cancelled.done())] == [[], []]
    assert [each.fills for each in await soon(cross.done())] == [fills((500, "1.05"))] * 2
    assert broker.orders == {}


async def test_only_an_iso_or_a_stopped_order_starts_through_an_away_price(floor, broker):
    away = {"series": XYZ_CALL, "bid": "0", "bid_size": 0}
    floor.operate("away", **away, ask="1.05", ask_size=10)
    with pytest.raises(Rejected):
        await broker.pim(XYZ_CALL, BUY, 10, "1.08")
    iso = await broker.pim(XYZ_CALL, BUY, 10, "1.08", iso=True)
    stopped = await broker.facilitate(XYZ_CALL, BUY, 50, "1.08", stopped_at=AT_THE_OPEN)
    floor.end_auctions()
    floor.operate("away", **away, ask="0", ask_size=0)

    assert (await soon(iso.done())).agency.fills == fills((10, "1.08"))
    assert (await soon(stopped.done())).agency.fills == fills((50, "1.08"))


async def test_crosses_trade_at_once_or_are_cancelled(floor, broker):
    customers = await broker.customer_cross(XYZ_CALL, BUY, 3, "1.04")
    qcc = await broker.qcc(XYZ_CALL, SELL, 1000, "1.06")
    outside = await broker.qcc(XYZ_CALL, BUY, 1000, "1.11")

    assert [each.fills for each in await soon(customers.done())] == [fills((3, "1.04"))] * 2
    assert [each.fills for each in await soon(qcc.done())] == [fills((1000, "1.06"))] * 2
    assert {each.cancel_reason for each in await soon(outside.done())} == {CancelReason.REGULATORY}


async def test_stock_of_a_qcc_has_orders_of_its_own(floor):
    broker = await floor.enter(floor.handle.fix("FA"))
    hedge = {"shares": 50_000, "stock_price": "50.25"}
    floor.operate("broker", name="FOGS", fails=True)

    options, stock = await broker.qcc_with_stock(XYZ_CALL, BUY, 1000, "1.05", **hedge, broker="BNY")
    await soon(stock.done())
    assert [each.fills for each in options] == [fills((1000, "1.05"))] * 2
    assert [each.fills for each in stock] == [fills((50_000, "50.25"))] * 2
    assert (stock.agency.side, stock.contra.side) == (SELL, BUY)
    parts = [Allocation(20_000, 201), Allocation(30_000, 201)]
    await broker.allocate(stock.agency.fills[0], parts)
    assert stock.agency.fills == fills((20_000, "50.25"), (30_000, "50.25"))

    options, stock = await broker.qcc_with_stock(
        XYZ_CALL, BUY, 1000, "1.05", **hedge, broker="FOGS"
    )
    await soon(stock.done())
    assert (options.agency.filled_quantity, options.agency.cancel_reason) == (1000, None)
    assert (stock.agency.fills, stock.agency.cancel_reason) == ([], CancelReason.SUPERVISORY)


async def test_fills_follow_allocations_corrections_and_busts(floor, broker):
    feed = await floor.enter(floor.handle.feed("trades", "live"))
    clearing = await floor.enter(floor.handle.cti("CA"))
    offer = await broker.sell(XYZ_CALL, 30, "1.05")
    bid = await soon((await floor.rival.buy(XYZ_CALL, 10, "1.05")).done())
    await broker.replace(offer, price="1.06")  # The fill keeps the id that the order had.
    [whole], cross_id = offer.fills, bid.fills[0].cross_id

    with pytest.raises(Rejected, match=r"quantity|add up"):
        await broker.allocate(whole, [Allocation(9, 201)])
    parts = await broker.allocate(whole, [Allocation(6, 201), Allocation(4, 201, cmta=77)])
    await catch_up(floor.rival)
    assert parts == offer.fills == bid.fills == fills((6, "1.05"), (4, "1.05"))
    cleared = await first(clearing, lambda each: getattr(each, "match_id", 0) == parts[1].match_id)
    assert (cleared.occ_clearing_number, cleared.give_up_occ_clearing_number) == (77, 201)
    with pytest.raises(ValueError, match="not among the present fills"):
        await broker.allocate(whole, [Allocation(10, 201)])

    floor.operate("adjust", cross_id=cross_id, match_id=parts[1].match_id, price="1.03")
    floor.operate("bust", cross_id=cross_id, match_id=parts[0].match_id)
    await catch_up(broker)
    await catch_up(floor.rival)
    assert offer.fills == bid.fills == fills((4, "1.03"))
    assert [await next_line(feed, trades.BrokenTradeReport) for _ in range(2)] == [
        f"BrokenTradeReport takes back {volume} at 1.05, cross_id={cross_id}" for volume in (4, 6)
    ]

    await broker.replace(offer, price="1.07")
    assert (offer.open_quantity, offer.filled_quantity, offer.executed_quantity) == (20, 4, 10)
    await broker.cancel(offer)


async def test_auction_that_has_ended_unread_is_skipped(floor):
    ended = await floor.rival.block(XYZ_CALL, BUY, 50, "1.05")
    await floor.rival.cancel(ended)
    await floor.rival.block(XYZ_CALL, BUY, 51, "1.05")

    assert (await next_auction(floor.rival)).quantity == 51
    await floor.rival.close()
    assert [each async for each in floor.rival.auctions] == []


async def test_pim_goes_on_after_the_venue_is_killed(venue, floor):
    broker = await floor.enter(floor.handle.otto("A"))
    cross = await broker.pim(XYZ_CALL, BUY, 10, "1.08")
    auction = await next_auction(floor.rival)
    response = await floor.rival.answer(auction, 3, "1.05", capacity="F")
    with pytest.raises(Rejected, match="auction"):
        await floor.rival.withdraw(response)

    await asyncio.to_thread(venue.crash, "core", "otto")
    await broker.improve(cross, "1.07")
    floor.end_auctions()

    assert (await soon(cross.done())).agency.fills == fills((3, "1.05"), (7, "1.07"))
    assert cross.contra.fills == fills((7, "1.07"))
    assert (await soon(response.done())).fills == fills((3, "1.05"))


async def test_simulated_traders_start_every_kind_of_auction_and_answer_them(floor):
    stocks = {"XYZ": Stock(schema.Stock(price=52, volatility=0.4), date(2027, 1, 4), "stock")}
    series = [each for each in floor.maker.directory if each.contract.root == "XYZ"]
    client = await floor.enter(floor.handle.otto("CUST"))
    maker = MarketMaker(floor.maker, series, stocks, "maker")
    await maker.requote()
    traders = [
        asyncio.create_task(maker.answer_auctions()),
        asyncio.create_task(Customer(client, series, stocks, "customer").trade(1e6)),
    ]
    unseen = {"B", "AH", "AS", "AP", "CN", "QN"}

    def is_last_kind(message):
        if isinstance(message, otto.CrossOrderAccepted | otto.OrderAcceptedLong):
            unseen.discard(getattr(message, "cross_type", "") + message.auction_type)
        return not unseen

    try:
        await first(client, is_last_kind)
        await first(floor.maker, lambda each: isinstance(each, sqf.MsarAccept))
    finally:
        for trader in traders:
            trader.cancel()
        await asyncio.wait(traders)
    floor.end_auctions()

    await first(floor.maker, lambda each: getattr(each, "notification_type", "") == "E")
    await client.mass_cancel()
