"""GEMX, Topaz and NOM through the gateways: a venue for each, and a series for each test."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress
from decimal import Decimal

import pytest

from protocols.otto.codes import RejectCode
from protocols.otto.requests import NewOrderShort
from strikebook import CancelReason, Fill, Rejected, Side, Strategy, VenueError
from strikebook.feeds import order as order_feed
from strikebook.feeds import top
from strikebook.otto import reports as otto
from strikebook.sqf import reports as sqf
from support.market import FIX_CONFIG, configured
from support.running import PATIENCE, RunningVenue, wait_until

STRIKES = str(list(range(30, 50)))
CONFIG = FIX_CONFIG.replace("[50, 55]", STRIKES).replace("[22.5]", STRIKES)
MANUAL = 'clock = "manual"\nstart_time = 10:00:00\n'
QUO = """
[[ports]]
protocol = "otto"
user = "MM2"
password = "secret"
firms = ["MM2"]
quo = true
cancel_on_disconnect = true
"""
CONFIGS = {
    "gemx": configured(
        CONFIG,
        MANUAL + 'rules = "gemx"',
        charlie="risk = { max_orders = 5, sister_rates = true, cancel_on_breach = true }",
        mm3="risk = { max_purges = 2, sister_purges = true }",
    ),
    "topaz": configured(
        CONFIG.replace('"standard"', '"standard"\npenny_orders = true'),
        MANUAL + 'rules = "topaz"',
        mm1="takes_directed_orders = true",
        mm2='backup_pmm = ["MM2"]',
    ),
    "topaz-opening": configured(CONFIG, MANUAL + 'rules = "topaz"\nopening = "process"'),
    "nom": configured(
        CONFIG.replace('"penny-all"', '"penny-all"\nallocation = "pro-rata"') + QUO,
        MANUAL + 'rules = "nom"',
        alpha='kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]',
    ),
}


def xyz(strike):
    """A call that trades in pennies."""
    return f"XYZ270115C{strike:05}000"


def abc(strike):
    """A call that trades in nickels."""
    return f"ABC270115C{strike:05}000"


def fills(*pairs):
    return [Fill(quantity, Decimal(price)) for quantity, price in pairs]


async def done(order):
    return await asyncio.wait_for(order.done(), PATIENCE)


async def first(messages, kind, **fields):
    async with asyncio.timeout(PATIENCE):
        async for message in messages:
            if isinstance(message, kind) and all(getattr(message, k) == fields[k] for k in fields):
                return message
    raise AssertionError("the messages ended first")


async def next_auction(client):
    return await asyncio.wait_for(anext(client.auctions), PATIENCE)


async def quote_fill(maker):
    notice = await first(maker, sqf.SimpleQuoteExecutionNotification)
    return notice.contracts, f"{notice.price:.2f}"


async def fills_so_far(client, order):
    """Whatever the venue sent before it refused this has been read."""
    with pytest.raises(Rejected):
        await client.buy(xyz(30), 0, "1.00")
    return order.fills


async def next_side(feed, series):
    instrument_id = feed.directory.instrument_id(series)
    update = await first(feed, top.BestSideUpdate, instrument_id=instrument_id)
    return update.size, f"{update.price:.2f}"


class Floor:
    """A test's connections to the venue, all closed when it ends."""

    def __init__(self, venue, stack):
        self.venue, self._enter = venue, stack.enter_async_context
        self.operate = venue.handle.operate

    def otto(self, user):
        return self._enter(self.venue.handle.otto(user))

    def fix(self, user):
        return self._enter(self.venue.handle.fix(user))

    def feed(self, stream):
        return self._enter(self.venue.handle.feed(stream, "live"))

    async def sqf(self, user):
        maker = await self._enter(self.venue.handle.sqf(user))
        await maker.reenter()
        return maker

    def cli(self, *words):
        result = self.venue.cli(*words)
        assert result.returncode == 0, result.stderr
        return result.stdout

    async def restart_core(self):
        def answers():
            with suppress(VenueError):
                return self.operate("advance", seconds=0.001)

        await asyncio.to_thread(self.venue.crash, "core")
        await asyncio.to_thread(wait_until, answers)

    def report(self, name):
        """Run every report, and return the rows of one."""
        tables = json.loads(self.cli("report", "--json"))
        assert len(tables) == 6
        table = tables[name]
        return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]

    def reported_exposure(self, series):
        rows = self.report("exposure")
        return [
            (r["rule"], r["member"], int(r["contracts"])) for r in rows if r["series"] == series
        ]


@pytest.fixture(scope="class")
def venue(request, tmp_path_factory):
    running = RunningVenue(tmp_path_factory.mktemp(request.cls.rules))
    running.config = CONFIGS[request.cls.rules]
    try:
        yield running.start()
    finally:
        running.clean_up()


@pytest.fixture
async def floor(venue):
    async with AsyncExitStack() as stack:
        yield Floor(venue, stack)


class TestGemx:
    rules = "gemx"

    async def test_it_has_no_spreads_and_no_qcc_with_stock(self, floor):
        broker, fix, maker = await floor.otto("A"), await floor.fix("FA"), await floor.sqf("PMM")
        spread = Strategy({xyz(30): 1, xyz(31): -1})
        with pytest.raises(Rejected) as refusal:
            await broker.buy(spread, 1, "1.00")
        assert refusal.value.code is RejectCode.ACTION_NOT_ALLOWED
        with pytest.raises(Rejected, match="no complex orders"):
            await fix.buy(spread, 1, "1.00")
        with pytest.raises(Rejected, match=r"(?i)not.permitted"):
            await maker.quote(spread, "0.95", 1, "1.05", 1)
        with pytest.raises(VenueError, match="spread-top"):
            await floor.feed("spread-top")

        await maker.quote(xyz(30), "1.00", 10, "1.10", 10)
        terms = xyz(30), Side.BUY, 1000, "1.05"
        with pytest.raises(Rejected, match="no QCC with stock"):
            await fix.qcc_with_stock(*terms, shares=40_000, stock_price="50.12", broker="CHBC")
        assert (await done((await fix.qcc(*terms)).agency)).fills == fills((1000, "1.05"))

    async def test_purges_on_the_sister_exchange_take_the_quotes(self, floor):
        maker = await floor.sqf("MM3")
        feed = await floor.feed("top")
        await maker.quote(xyz(32), 0, 0, "1.10", 5)
        assert await next_side(feed, xyz(32)) == (5, "1.10")

        floor.operate("sister", member="MM3", purges=3)

        assert await next_side(feed, xyz(32)) == (0, "0.00")
        with pytest.raises(Rejected):
            await maker.quote(xyz(32), 0, 0, "1.10", 5)

    async def test_orders_on_the_sister_exchange_count_across_a_restart(self, floor):
        broker = await floor.otto("C")
        await broker.sell(xyz(33), 9, "1.10")
        resting = await broker.buy(xyz(33), 2, "1.00")
        await broker.sell(xyz(33), 1, "1.00", capacity="F")
        assert "orders are at 5 of 5" in floor.cli("ops", "sister", "charlie", "--orders", 2)
        await floor.restart_core()

        floor.operate("sister", member="charlie", orders=1)

        assert (await done(resting)).fills == fills((1, "1.00"))
        with pytest.raises(Rejected) as refusal:
            await broker.buy(xyz(33), 1, "1.00")
        assert refusal.value.code is RejectCode.KILL_SWITCH_IN_EFFECT
        assert floor.reported_exposure(xyz(33)) == [("717(d)", "charlie", 1)]


class TestTopaz:
    rules = "topaz"

    async def test_all_or_none_and_minimum_quantity_orders_rest(self, floor):
        seller, fix, buyer = await floor.otto("C"), await floor.fix("FA"), await floor.otto("B")
        feed = await floor.feed("order")
        whole = await seller.sell(xyz(30), 12, "1.10", min_qty=12)
        assert (await first(feed, order_feed.AddOrder)).all_or_none == "Y"
        await seller.replace(whole, quantity=10)
        assert (await done(await buyer.buy(xyz(30), 9, "1.10", tif="I"))).fills == []
        await buyer.buy(xyz(30), 10, "1.10", tif="I")
        assert (await done(whole)).fills == fills((10, "1.10"))

        least = await fix.sell(xyz(30), 8, "1.10", tags={110: 5})
        for quantity in (4, 5, 1, 2):
            await buyer.buy(xyz(30), quantity, "1.10", tif="I")
        assert (await done(least)).fills == fills((5, "1.10"), (1, "1.10"), (2, "1.10"))

    async def test_penny_orders_and_quotes_show_on_the_tick(self, floor):
        maker, fix, taker = await floor.sqf("MM1"), await floor.fix("FA"), await floor.otto("B")
        feed = await floor.feed("top")
        await fix.buy(abc(30), 5, "2.01")
        assert await next_side(feed, abc(30)) == (5, "2.00")
        await maker.quote(abc(30), 0, 0, "2.04", 7)
        assert await next_side(feed, abc(30)) == (7, "2.05")

        assert (await done(await taker.sell(abc(30), 5, "2.00"))).fills == fills((5, "2.01"))
        assert (await done(await taker.buy(abc(30), 7, "2.05"))).fills == fills((7, "2.04"))

    async def test_participation_order_joins_a_pim(self, floor):
        maker, fix, broker = await floor.sqf("PMM"), await floor.fix("FA"), await floor.otto("B")
        await maker.quote(xyz(31), "1.00", 10, "1.10", 10)
        offer = await fix.sell(xyz(31), 5, "1.10")
        await fix.replace(offer, tags={9043: 2, 9044: "1.06"})

        await broker.pim(xyz(31), Side.BUY, 5, "1.08")
        floor.operate("advance", seconds=1)

        assert (await done(offer)).fills == fills((5, "1.06"))

    async def test_split_price_priority(self, floor):
        fix, rival, seller = await floor.fix("FA"), await floor.otto("B"), await floor.otto("C")
        await rival.buy(xyz(32), 30, "1.08", capacity="F")
        await fix.buy(xyz(32), 6, "1.10", capacity="F")
        second = await fix.buy(xyz(32), 10, "1.08", capacity="F")

        await seller.sell(xyz(32), 12, "1.08")

        assert await fills_so_far(fix, second) == fills((6, "1.08"))

    async def test_directed_order_is_guaranteed(self, floor):
        maker, fix = await floor.sqf("MM1"), await floor.fix("FA")
        await maker.quote(xyz(33), 0, 0, "1.10", 7)
        order = await fix.buy(xyz(33), 7, "1.10", tags={7901: "MM1DO"})
        assert (await next_auction(maker)).quantity == 7
        await maker.quote(xyz(33), 0, 0, "1.15", 7)

        floor.operate("advance", seconds=2)

        assert (await done(order)).fills == fills((7, "1.10"))
        assert await quote_fill(maker) == (7, "1.10")

    async def test_directed_market_maker_starts_a_pim(self, floor):
        maker, fix, rival = await floor.sqf("MM1"), await floor.fix("FA"), await floor.otto("B")
        await maker.quote(xyz(34), "1.00", 10, "1.10", 10)
        order = await fix.buy(xyz(34), 10, "1.10", tags={7901: "MM1DO"})
        contra = await maker.answer(await next_auction(maker), 10, "1.05")
        response = await rival.answer(await next_auction(rival), 10, "1.05", capacity="F")

        floor.operate("advance", seconds=1)

        assert (await done(order)).fills == fills((4, "1.05"), (6, "1.05"))
        assert (await done(response)).fills == fills((6, "1.05"))
        assert (await done(contra)).fills == fills((4, "1.05"))

    async def test_backup_pmm_has_the_small_orders(self, floor):
        backup, other, buyer = await floor.sqf("MM2"), await floor.sqf("MM3"), await floor.otto("B")
        await other.quote(xyz(35), 0, 0, "1.10", 90)
        await backup.quote(xyz(35), 0, 0, "1.10", 10)
        await buyer.buy(xyz(35), 5, "1.10")
        assert await quote_fill(backup) == (5, "1.10")

    async def test_only_a_customer_is_sent_to_a_better_price(self, floor):
        fix = await floor.fix("FA")
        floor.operate("away", series=xyz(36), bid=0, bid_size=0, ask="1.05", ask_size=10)
        firm = await fix.buy(xyz(36), 5, "1.05", capacity="F")
        customer = await fix.buy(xyz(36), 5, "1.05")

        floor.operate("advance", seconds=2)

        assert (await done(firm)).cancel_reason is CancelReason.REGULATORY
        assert (await done(customer)).fills == fills((5, "1.05"))

    async def test_market_maker_may_not_rest_an_order(self, floor):
        maker = await floor.otto("PMM")
        with pytest.raises(Rejected):
            await maker.buy(xyz(37), 1, "1.00", capacity="M")
        order = await maker.buy(xyz(37), 1, "1.00", capacity="M", tif="I")
        assert (await done(order)).cancel_reason is CancelReason.IOC

    async def test_error_tables(self, floor):
        seller, buyer = await floor.otto("C"), await floor.otto("B")
        floor.operate("away", series=xyz(38), bid="1.00", bid_size=10, ask="1.10", ask_size=10)
        await seller.sell(xyz(38), 10, "1.35", iso="I", capacity="F")
        order = await done(await buyer.buy(xyz(38), 10, "1.35", iso="I", capacity="F"))

        assert "720(b)(2)(ii)" in floor.cli("ops", "review", order.fills[0].cross_id, "--apply")

        assert await fills_so_far(buyer, order) == []  # MRX would have adjusted it.

    async def test_pim_lasts_a_second_across_a_restart_and_ranks_members_last(self, floor):
        broker, member, outsider = [await floor.otto(user) for user in ("A", "C", "B")]
        feed = await floor.feed("order")
        floor.operate("away", series=xyz(39), bid="1.00", bid_size=10, ask="1.10", ask_size=10)
        pim = await broker.pim(xyz(39), Side.BUY, 100, "1.05")
        last = await member.answer(await next_auction(member), 90, "1.05", capacity="F")
        update = await first(feed, order_feed.Auction, auction_event="U")
        assert (update.price, update.imbalance_volume) == (Decimal("1.05"), 190)
        await floor.restart_core()
        floor.operate("advance", seconds=0.99)
        ahead = await outsider.answer(await next_auction(outsider), 50, "1.05", capacity="P")

        floor.operate("advance", seconds=0.01)

        for order, quantity in ((ahead, 50), (pim.contra, 40), (last, 10)):
            assert (await done(order)).fills == fills((quantity, "1.05"))
        await broker.buy(xyz(40), 3, "1.00")
        await broker.sell(xyz(40), 3, "1.00", capacity="F")
        assert floor.reported_exposure(xyz(40)) == [("717(d)", "alpha", 3)]


class TestTopazOpening:
    rules = "topaz-opening"

    async def test_a_series_waits_for_the_pmm(self, floor):
        other, primary, broker = (
            await floor.sqf("MM1"),
            await floor.sqf("PMM"),
            await floor.otto("A"),
        )
        floor.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
        await other.quote(xyz(30), "1.00", 10, "1.10", 10)
        order = await broker.buy(xyz(30), 5, "1.10")
        floor.operate("advance", seconds=180)
        assert await fills_so_far(broker, order) == []

        await primary.quote(xyz(30), "1.00", 10, "1.15", 10)
        floor.operate("advance", seconds=5)

        assert (await done(order)).fills == fills((5, "1.10"))
        tables = json.loads(floor.cli("report", "--json"))
        assert tables["opening"]["rows"][1][4:] == [40, 1, 0, "180.000", "180.000", "no verdict"]
        assert [row[4:] for row in tables["quoting"]["rows"] if row[2] == "XYZ"] == [
            ["60% of series", "seconds", "5.000", "5.000", "100.00", "met"],
            ["each series begun", "series-seconds", "5.000", "5.000", "100.00", "met"],
            ["all series", "series-seconds", "5.000", "5.000", "100.00", "met"],
        ]


class TestNom:
    rules = "nom"

    async def test_price_time_or_pro_rata_by_class(self, floor):
        early, late, buyer = await floor.fix("FA"), await floor.otto("C"), await floor.otto("B")
        for series, share in ((xyz(30), 10), ("SPY270219C00600000", 5)):
            oldest = await early.sell(series, 10, "1.10", capacity="F")
            await late.sell(series, 30, "1.10", capacity="F")
            await buyer.buy(series, 20, "1.10")
            assert await fills_so_far(early, oldest) == fills((share, "1.10"))

    async def test_quote_is_rounded_and_an_order_improves_on_it(self, floor):
        maker, fix, buyer = await floor.sqf("MM1"), await floor.fix("FA"), await floor.otto("B")
        feed = await floor.feed("top")
        await maker.quote(abc(30), 0, 0, "1.01", 7)
        assert await next_side(feed, abc(30)) == (7, "1.05")
        await fix.sell(abc(30), 5, "1.03")
        assert await next_side(feed, abc(30)) == (12, "1.05")

        order = await buyer.buy(abc(30), 6, "1.05")

        assert (await done(order)).fills == fills((5, "1.03"), (1, "1.05"))

    async def test_kill_switch_by_firm_by_group_and_for_quotes(self, floor):
        one, other, fix = await floor.otto("A"), await floor.otto("A2"), await floor.fix("FA")
        taken, spared = await one.buy(xyz(31), 1, "1.00"), await other.buy(xyz(31), 1, "1.00")
        await one.kill_switch()
        assert (await done(taken)).cancel_reason is CancelReason.KILL_SWITCH
        await other.replace(spared, quantity=2)
        await fix.kill_switch("BOTH")
        assert (await done(spared)).cancel_reason is CancelReason.KILL_SWITCH
        floor.operate("reenable", member="alpha")

        maker, orders = await floor.sqf("PMM"), await floor.otto("PMM")
        await maker.quote(xyz(31), "1.00", 5, 0, 0)
        await orders.buy(xyz(31), 3, "0.99", capacity="M")
        floor.cli("ops", "kill", "pmm", "--identifier", "PMM", "--only", "quotes")
        assert (await done(await one.sell(xyz(31), 3, "0.99"))).fills == fills((3, "0.99"))

    async def test_quo_orders_are_rounded_and_go_with_the_quotes(self, floor):
        maker, quo = await floor.sqf("MM2"), await floor.otto("MM2")
        feed = await floor.feed("top")
        order = await quo.sell(xyz(32), 5, "3.01", capacity="M")
        assert await next_side(feed, xyz(32)) == (5, "3.05")

        await maker.purge()

        assert (await done(order)).cancel_reason is not None
        await maker.reenter()

    async def test_silent_quo_connection_loses_its_orders(self, floor):
        await floor.sqf("MM2")
        feed = await floor.feed("top")
        series = feed.directory.instrument_id(xyz(33))
        silent = floor.venue.raw("otto").login("MM2", timeout=" 1000")
        silent.send(
            NewOrderShort(
                firm_id="MM2",
                instrument_id=series,
                cl_ord_id="SILENT",
                side="B",
                order_type="L",
                price=Decimal(1),
                quantity=5,
                capacity="M",
            )
        )

        assert await next_side(feed, xyz(33)) == (5, "1.00")
        assert await next_side(feed, xyz(33)) == (0, "0.00")
        silent.read_to_the_end()
        back = floor.venue.raw("otto").login("MM2", sequence=silent.first)
        assert back.wait_for(otto.OrderCanceled).cancel_reason == CancelReason.DISCONNECT

    async def test_repriced_interest_keeps_its_price_across_a_restart(self, floor):
        broker, seller, maker = await floor.otto("C"), await floor.otto("B"), await floor.sqf("MM3")
        feed = await floor.feed("top")
        floor.operate("away", series=xyz(34), bid=0, bid_size=0, ask="1.12", ask_size=10)
        await maker.quote(xyz(34), "1.20", 2, 0, 0)
        assert await next_side(feed, xyz(34)) == (2, "1.11")
        order = await broker.buy(xyz(34), 5, "1.15")
        assert await next_side(feed, xyz(34)) == (7, "1.11")
        await seller.sell(xyz(34), 2, "1.12")
        assert await quote_fill(maker) == (2, "1.12")
        await floor.restart_core()

        await seller.sell(xyz(34), 5, "1.12")

        assert (await done(order)).fills == fills((5, "1.12"))

    async def test_quo_orders_on_both_sides_count_as_quoting_time(self, floor):
        await floor.sqf("MM2")
        quo = await floor.otto("MM2")
        bid = await quo.buy(xyz(35), 5, "1.00", capacity="M")
        floor.operate("advance", seconds=7)
        await quo.sell(xyz(35), 5, "1.10", capacity="M")
        floor.operate("advance", seconds=60)
        await quo.cancel(bid)
        floor.operate("advance", seconds=9)

        [row] = [row for row in floor.report("quoting") if row["member"] == "mm2"]

        assert (float(row["quoted_s"]), row["result"]) == (60, "no verdict")
