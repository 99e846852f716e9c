"""Complex orders through the clients and the commands, on one venue.

The legs are quoted 2.00-2.10 and 1.00-1.10, so the spread's legs make 0.90-1.10.
"""

import asyncio
from contextlib import asynccontextmanager
from decimal import Decimal

import pytest

from protocols.otto.codes import RejectCode
from strikebook import (
    Allocation,
    AuctionType,
    CancelReason,
    Fill,
    Quote,
    Rejected,
    Side,
    Status,
    Strategy,
    UnknownSeries,
)
from strikebook.cli import trade, watch
from strikebook.cli.display import describe, to_json
from strikebook.feeds import depth
from support.market import FIX_CONFIG
from support.running import PATIENCE, XYZ_CALL, running_venue, wait_until

LOW, HIGH = XYZ_CALL, "XYZ270115C00055000"
LOW_PUT, HIGH_PUT = "XYZ270115P00050000", "XYZ270115P00055000"
LOWEST, LATER = "XYZ270115C00045000", "XYZ270219C00050000"
"""Operations have to list these."""
SPREAD = Strategy({LOW: 1, HIGH: -1})
LISTED = Strategy({HIGH: 1, LOW: -1})
"""The venue knows the spread reversed, and with its legs in the other order."""
BUY_WRITE = Strategy({"XYZ": 100, LOW: -1})
BUY, SELL = Side.BUY, Side.SELL


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with running_venue(tmp_path_factory.mktemp("complex"), FIX_CONFIG) as running:
        running.handle.operate("underlying", symbol="XYZ", bid="50.00", ask="50.10")
        yield running


@asynccontextmanager
async def quoted(venue):
    async with asyncio.timeout(PATIENCE), venue.handle.sqf("PMM") as maker:
        legs = [Quote(LOW, "2.00", 50, "2.10", 50), Quote(HIGH, "1.00", 50, "1.10", 50)]
        assert await maker.quote_all(legs, reenter=True) == [Status.OK] * 2
        await maker.reenter(strategies=True)
        assert (await maker.listing(LISTED)).is_reversed is False
        yield maker


def fill(quantity, price):
    return Fill(quantity, Decimal(price))


def legs_of(order):
    return [(str(leg.instrument), leg.side, leg.fills) for leg in order.legs]


async def hear(venue, stream, words):
    async with venue.handle.feed(stream, start=1) as feed:
        async for message in feed:
            if words in describe(message, feed.sequence, feed.directory):
                break
        assert f'"symbol":"{LISTED}"' in to_json(message, feed.sequence, feed.directory)


async def until(condition):
    await asyncio.to_thread(wait_until, condition)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"{LOW}:1", "two legs or more"),
        (f"{LOW}:1,{LOW}:-1", "twice"),
        (f"{LOW}:1,{HIGH}:0", "not 0"),
        (f"{LOW}:1,{HIGH}:half", "is not a leg"),
        (f"{LOW}:1,ABC:-100", "one underlying, not ABC and XYZ"),
    ],
)
def test_a_malformed_strategy_names_its_fault(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        Strategy.parse(text)


@pytest.mark.parametrize("protocol", ["otto", "fix"])
async def test_an_order_keeps_its_owners_terms_to_the_end(venue, protocol):
    async with quoted(venue) as maker, getattr(venue.handle, protocol)() as broker:
        order = await broker.buy(SPREAD, 5, "0.00")
        assert (order.side, order.price, order.open_quantity) == (BUY, 0, 5)
        await broker.replace(order, price="1.00")
        assert (order.price, order.open_quantity) == (1, 5)

        [swept] = await maker.sweep(SPREAD, SELL, 2, "1.00")
        await until(lambda: order.fills)
        assert order.fills == [swept] == [fill(2, "1.00")]
        assert swept.legs == ((fill(2, "2.05"),), (fill(2, "1.05"),))
        assert legs_of(order) == [(LOW, BUY, [fill(2, "2.05")]), (HIGH, SELL, [fill(2, "1.05")])]
        await broker.cancel(order)
        assert (order.open_quantity, order.cancel_reason) == (0, CancelReason.USER)

        legged = await (await broker.sell(SPREAD, 3)).done()
        assert (legged.price, legged.fills) == (None, [fill(3, "0.90")])
        assert legs_of(legged) == [(LOW, SELL, [fill(3, "2.00")]), (HIGH, BUY, [fill(3, "1.10")])]

        parts = [Allocation(2, 201), Allocation(1, 201)]
        await broker.allocate(legged.legs[0].fills[0], parts)
        assert legged.legs[0].fills == [fill(2, "2.00"), fill(1, "2.00")]
        assert legged.fills == [fill(3, "0.90")]

        low = swept.legs[0][0]
        venue.handle.operate("adjust", cross_id=low.cross_id, match_id=low.match_id, price="2.07")
        await until(lambda: order.fills == [fill(2, "1.02")])
        assert order.legs[0].fills == [fill(2, "2.07")]
        venue.handle.operate("bust", cross_id=low.cross_id)
        await until(lambda: not order.legs[0].fills)
        assert (order.fills, order.executed_quantity) == ([], 2)

        with pytest.raises(Rejected):
            await broker.buy(Strategy({LOW: 1, HIGH: -4}), 1, "0.10")
        await hear(venue, "spread-top", "ask 5 at 0.00")
        await hear(venue, "spread-order", "sell 5 at -1.00, open, 3 left")


@pytest.mark.parametrize("protocol", ["otto", "fix"])
async def test_quotes_stock_and_auctions(venue, protocol):
    async with quoted(venue) as maker, getattr(venue.handle, protocol)() as broker:
        quotes = [Quote(SPREAD, "0.95", 5, "1.05", 7), Quote(LOW, "2.001", 1, "2.10", 1)]
        assert await maker.quote_all(quotes) == [Status.OK, Status.BAD_PRICE]
        await maker.quote(LOW, "2.00", 50, "2.10", 50)
        bought = await (await broker.buy(SPREAD, 9, "1.05", tif="I")).done()
        assert (bought.fills, bought.cancel_reason) == ([fill(7, "1.05")], CancelReason.IOC)

        await maker.purge("XYZ", strategies=True)
        with pytest.raises(Rejected, match="reentry needed"):
            await maker.quote(BUY_WRITE, "48.00", 1, "48.05", 1)
        await maker.reenter("XYZ", strategies=True)
        await maker.quote(BUY_WRITE, "48.00", 1, "48.05", 1)
        sold = await (await broker.sell(BUY_WRITE, 1, "48.00", stock_leg_short_sale="H")).done()
        [stock], [call] = sold.fills[0].legs
        assert (sold.fills, stock.quantity, stock.price - call.price) == ([fill(1, "48")], 100, 48)

        async def answer():
            auction = await anext(maker.auctions)
            assert maker.directory.strategies[auction.instrument_id] == LISTED
            assert (auction.side, auction.price) == (SELL, Decimal("-1.04"))
            return await (await maker.answer(auction, 4, "-1.02")).done()

        pim, response = await asyncio.gather(broker.pim(SPREAD, BUY, 10, "1.04"), answer())
        agency, contra = await pim.done()
        assert agency.fills == [fill(4, "1.02"), fill(6, "1.04")]
        assert (contra.side, contra.price) == (SELL, Decimal("1.04"))
        assert (contra.fills, response.fills) == ([fill(6, "1.04")], [fill(4, "-1.02")])

        crossed = await (await broker.customer_cross(SPREAD, SELL, 2, "1.00")).done()
        assert [order.legs[0].side for order in crossed] == [SELL, BUY]
        assert [order.fills for order in crossed] == [[fill(2, "1.00")]] * 2

        exposure = {"auction_type": "E"} if protocol == "otto" else {"tags": {9202: "A"}}
        async with venue.handle.otto("B") as other:

            async def respond():
                auction = await anext(other.auctions)
                return await other.answer(auction, 1, "-0.99")

            exposed, auction, response = await asyncio.gather(
                broker.buy(SPREAD, 1, "1.00", tif="I", **exposure), anext(maker.auctions), respond()
            )
            assert auction.type is AuctionType.COMPLEX_EXPOSURE
            assert (await exposed.done()).fills == [fill(1, "0.99")]
            assert (await response.done()).fills == [fill(1, "-0.99")]

        named = {"stock_broker": "BNY"} if protocol == "fix" else {}
        qcc = await (await broker.qcc(BUY_WRITE, BUY, 1000, "48.00", **named)).done()
        assert [order.fills for order in qcc] == [[fill(1000, "48.00")]] * 2
        await hear(venue, "spread-depth", "PIM starts: sell 10 at -1.04")
        await hear(venue, "spread-trades", "7 at -1.05")


async def test_complex_and_legging_orders_outlive_the_core(venue):
    async with quoted(venue):
        handle = venue.handle  # The legs have opened, and their quotes now go.
    async with (
        asyncio.timeout(PATIENCE),
        handle.otto("A") as a,
        handle.otto("B") as b,
        handle.fix() as fix,
    ):
        await b.buy(HIGH, 5, "1.00")
        first, second = await a.buy(SPREAD, 2, "1.05"), await fix.buy(SPREAD, 3, "1.04")

        await asyncio.to_thread(venue.crash, "core")

        async with handle.feed("depth") as feed:
            low = feed.directory.instrument_id(LOW)
            adds = [m for m in feed.snapshot if isinstance(m, depth.AddOrder)]
            [shown] = [m for m in adds if m.instrument_id == low]
            assert (shown.side, shown.price, shown.volume) == ("M", Decimal("2.05"), 2)
            assert "legging order to buy" in describe(shown, 0, feed.directory)
        assert (await (await b.sell(LOW, 2, "2.05")).done()).fills == [fill(2, "2.05")]
        await first.done()
        assert legs_of(first) == [(LOW, BUY, [fill(2, "2.05")]), (HIGH, SELL, [fill(2, "1.00")])]
        await b.sell(LOW, 3, "2.04")
        assert (await second.done()).fills == [fill(3, "1.04")]
        with pytest.raises(UnknownSeries, match="the nearest is"):
            await a.buy(Strategy({LOW: 1, "XYZ270115C00060000": -1}), 1, "1.00")


async def test_the_commands_speak_in_the_users_terms(venue, capsys):
    async def run(command, *arguments, **options):
        await asyncio.to_thread(command, *arguments, data_dir=venue.data_dir, **options)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    async with quoted(venue) as maker:
        await maker.quote(SPREAD, "0.95", 5, "1.00", 2)
        said = await run(trade.order, trade.SideName.BUY, 3, str(SPREAD), "1.00", wait=0.2)
        assert said[1:] == [
            "bought 2 at 1.00",
            f"bought 2 {LOW} at 2.05",
            f"sold 2 {HIGH} at 1.05",
            "1 resting on the book",
        ]
        rows = await run(watch.book, str(SPREAD), once=True)
        assert rows.index("1 1 1.00") + 1 == rows.index("5 0.95")
        assert "-1.00 1 1" in await run(watch.book, "100000001", once=True)
        assert (await run(watch.series, strategies=True))[0] == f"100000001 {LISTED}"
        [line] = await run(watch.feed, "spread-top", only=str(SPREAD), snapshot=True, count=1)
        assert line.endswith(f"{LISTED} ComplexStrategyDirectory listed as 100000001")
        assert await run(trade.cancel) == ["cancelled 1"]


async def ioc(broker, side, quantity, strategy, price):
    """Return its fills, or the code of its reject."""
    try:
        order = await broker.order(strategy, side, quantity, price, tif="I")
    except Rejected as refusal:
        return refusal.code
    return (await order.done()).fills


async def limits_on_price_and_size(broker):
    butterfly = Strategy({LOWEST: 1, LOW: -2, HIGH: 1})
    box = Strategy({LOW: 1, HIGH: -1, LOW_PUT: -1, HIGH_PUT: 1})
    for strategy, side, refused, taken in (
        (Strategy({LOW: 2, LOW_PUT: 3}), BUY, "0.04", "0.05"),  # A cent for each of five contracts.
        (Strategy({LATER: 1, LOW: -1}), BUY, "-0.06", "-0.05"),
        *((each, BUY, "-0.06", "-0.05") for each in (SPREAD, butterfly, box)),
        *((each, SELL, "5.06", "5.05") for each in (SPREAD, butterfly, box)),
    ):
        assert await ioc(broker, side, 1, strategy, refused) is RejectCode.INVALID_PRICE, strategy
        assert await ioc(broker, side, 1, strategy, taken) == [], strategy

    ratio = Strategy({LOW: 1, HIGH: -2})  # Its legs offer it at 0.10.
    assert await ioc(broker, BUY, 1, ratio, "1.11") is RejectCode.INVALID_PRICE
    assert await ioc(broker, BUY, 1, ratio, "1.10") == [fill(1, "0.10")]
    assert await ioc(broker, BUY, 5001, butterfly, "0.00") is RejectCode.SIZE
    assert await ioc(broker, BUY, 5000, butterfly, "0.00") == []


async def limits_on_legging(operate, broker, other):
    for ask, fills in (("2.04", []), ("2.05", [fill(1, "1.10")])):  # The leg costs 2.10 here.
        operate("away", series=LOW, bid=0, bid_size=0, ask=ask, ask_size=5)
        assert await ioc(broker, BUY, 1, SPREAD, "1.10") == fills
    operate("away", series=LOW, bid=0, bid_size=0, ask=0, ask_size=0)

    await other.buy(LOW_PUT, 6, "1.00")
    for cents in range(6):
        await other.sell(HIGH_PUT, 1, f"2.1{cents}")
    five_levels = [fill(1, f"1.1{cents}") for cents in range(5)]
    assert await ioc(broker, BUY, 6, Strategy({HIGH_PUT: 1, LOW_PUT: -1}), "1.20") == five_levels


async def review_halt_kill_and_disconnect(venue, broker, other):
    handle = venue.handle
    legged = await (await broker.buy(SPREAD, 1, "1.10")).done()
    dear = legged.legs[0].fills[0]
    ids = {"cross_ids": [dear.cross_id], "match_id": dear.match_id}
    handle.operate("review", **ids, theoretical_price="1.70", apply=True)
    await until(lambda: legged.fills == [fill(1, "0.85")])  # 720.05(a): 1.70 + 0.15, less 1.00.

    async with handle.otto("A2") as leaving:
        await leaving.buy(SPREAD, 7, "1.02")
    await hear(venue, "spread-order", "sell 7 at -1.02, cancel")

    killed = await other.buy(SPREAD, 1, "1.01")
    await other.kill_switch()
    assert (await killed.done()).cancel_reason is CancelReason.KILL_SWITCH
    assert await ioc(other, BUY, 1, SPREAD, "1.01") is RejectCode.KILL_SWITCH_IN_EFFECT
    handle.operate("reenable", member="bravo")

    resting = await broker.buy(SPREAD, 1, "1.00")
    handle.operate("halt", underlying=HIGH)
    waiting = await other.sell(SPREAD, 1, "1.00")
    await broker.replace(resting, quantity=2)
    assert resting.fills == []
    handle.operate("resume", underlying=HIGH)
    assert (await waiting.done()).fills == [fill(1, "1.00")]
    await broker.cancel(resting)


async def test_each_protection_of_complex_orders(venue):
    handle = venue.handle
    for series in (LOWEST, LATER):
        handle.operate("list", series=series)
    async with quoted(venue), handle.otto("A") as broker, handle.otto("B") as other:
        await limits_on_price_and_size(broker)
        await limits_on_legging(handle.operate, broker, other)
        await review_halt_kill_and_disconnect(venue, broker, other)
