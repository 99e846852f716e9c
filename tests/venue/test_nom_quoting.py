"""NOM's quotes and QUO orders through purges, silence, a restart and the reports, on one core."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress
from decimal import Decimal

import pytest

from protocols.otto.requests import NewOrderShort
from strikebook import CancelReason, VenueError
from strikebook.feeds import top
from strikebook.otto import reports as otto
from strikebook.sqf import reports as sqf
from support.awaiting import done, fills, first
from support.market import FIX_CONFIG, configured
from support.running import running_venue, wait_until

STRIKES = str(list(range(30, 50)))
QUO = """
[[ports]]
protocol = "otto"
user = "MM2"
password = "secret"
firms = ["MM2"]
quo = true
cancel_on_disconnect = true
"""
CONFIG = configured(
    FIX_CONFIG.replace("[50, 55]", STRIKES) + QUO,
    'rules = "nom"\nclock = "manual"\nstart_time = 10:00:00',
)


def xyz(strike):
    """A call that trades in pennies."""
    return f"XYZ270115C{strike:05}000"


async def quote_fill(maker):
    notice = await first(maker, sqf.SimpleQuoteExecutionNotification)
    return notice.contracts, f"{notice.price:.2f}"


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


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with running_venue(tmp_path_factory.mktemp("nom-quoting"), CONFIG) as running:
        yield running


@pytest.fixture
async def floor(venue):
    async with AsyncExitStack() as stack:
        yield Floor(venue, stack)


async def test_quo_orders_are_rounded_and_go_with_the_quotes(floor):
    maker, quo = await floor.sqf("MM2"), await floor.otto("MM2")
    feed = await floor.feed("top")
    order = await quo.sell(xyz(32), 5, "3.01", capacity="M")
    assert await next_side(feed, xyz(32)) == (5, "3.05")

    await maker.purge()

    assert (await done(order)).cancel_reason is not None
    await maker.reenter()


async def test_silent_quo_connection_loses_its_orders(floor):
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


async def test_repriced_interest_keeps_its_price_across_a_restart(floor):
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


async def test_quo_orders_on_both_sides_count_as_quoting_time(floor):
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
