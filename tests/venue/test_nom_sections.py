"""NOM's rules through the gateways of one venue, with two partitions and the opening process.

XYZ is pro-rata, in pennies, and its PMM is PMM. ABC is price-time, in nickels, and its PMM is MM1.
"""

import asyncio
import re
from contextlib import AsyncExitStack
from decimal import Decimal
from types import SimpleNamespace

import pytest
import pytest_asyncio
from typer.testing import CliRunner

from protocols.otto.codes import RejectCode
from strikebook import CancelReason, Rejected, Side
from strikebook.cli import app
from strikebook.feeds import order as order_feed
from strikebook.feeds import top
from strikebook.otto import reports as otto
from strikebook.sqf import reports as sqf
from support import quo
from support.awaiting import done, fills, first
from support.market import configured
from support.running import PATIENCE, RunningVenue, wait_until

pytestmark = pytest.mark.asyncio(loop_scope="module")

STRIKES = str(list(range(30, 40)))
CONFIG = configured(
    quo.CONFIG.replace("[50, 55]", STRIKES).replace("[22.5]", STRIKES)
    + "".join(
        f'[[ports]]\nprotocol = "fix"\nuser = "{it}"\nfirms = ["PMM"]\n' for it in ("FP", "FQ")
    ),
    'rules = "nom"\npartitions = 2\nopening = "process"\nclock = "manual"\nstart_time = 10:00:00',
    pmm='kill_groups = [{ name = "QTS", firms = ["PMM"], only = "quotes" }]',
    mm1="risk = { volume = 100 }",
    alpha='kill_groups = [{ name = "BOTH", firms = ["A", "A2"] }]',
    charlie='clearing = { guarantees = ["pmm"], reentry_notices = true }',
)


def xyz(strike):
    return f"XYZ270115C{strike:05}000"


def abc(strike):
    return f"ABC270115C{strike:05}000"


async def notice(client, action, firm, subject=""):
    fields = {"kill_action": action, "target_firm_id": firm, "cl_request_id": subject}
    await first(client, otto.MemberKillSwitchNotification, **fields)


async def refusal(request):
    with pytest.raises(Rejected) as caught:
        await request
    return caught.value.code


def ops(floor, *words):
    words = ["ops", "--data-dir", str(floor.venue.data_dir), *words]
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout


async def traded(client, order):
    """Cancel what is left of it, and return its fills."""
    await client.cancel(order)
    return order.fills


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def floor(tmp_path_factory):
    """Every series from the strike of 31 up is open and empty."""
    venue = RunningVenue(tmp_path_factory.mktemp("nom"))
    venue.config = CONFIG
    async with AsyncExitStack() as stack:
        stack.callback(venue.clean_up)
        handle, enter = venue.start().handle, stack.enter_async_context
        floor = SimpleNamespace(venue=venue, operate=handle.operate)
        for user in ("A", "A2", "B", "C", "PMM", "QPMM", "QMM1"):
            setattr(floor, user.lower(), await enter(handle.otto(user)))
        for user in ("FA", "FP"):
            setattr(floor, user.lower(), await enter(handle.fix(user)))
        floor.pmm_sqf, floor.mm1_sqf = [await enter(handle.sqf(it)) for it in ("PMM", "MM1")]
        for symbol in ("XYZ", "ABC"):
            handle.operate("underlying", symbol=symbol, bid="20", ask="20.01")
        handle.operate("advance", seconds=1)
        for strike in range(31, 40):
            for maker, series in ((floor.pmm_sqf, xyz(strike)), (floor.mm1_sqf, abc(strike))):
                await maker.quote(series, "1.00", 1, "1.10", 1)
                await maker.quote(series, 0, 0, 0, 0)
        yield floor


async def test_quo_orders_open_a_series_in_which_a_price_improving_order_is_first(floor):
    plain, improving = [await floor.b.buy(abc(30), 5, price) for price in ("1.05", "1.07")]
    seller = await floor.c.sell(abc(30), 5, "1.05")
    await floor.qmm1.buy(abc(30), 10, "1.00")  # The client knows that QUO takes one capacity.

    await floor.qmm1.sell(abc(30), 10, "1.10", capacity="M")

    assert (await done(seller)).fills == (await done(improving)).fills == fills((5, "1.05"))
    assert await traded(floor.b, plain) == []


async def test_quo_order_has_the_entitlement_only_in_a_pro_rata_class(floor):
    for series, maker, share in ((xyz(31), floor.qpmm, 12), (abc(31), floor.qmm1, 5)):
        await floor.c.sell(series, 15, "1.10", capacity="F")
        offer = await maker.sell(series, 15, "1.10", capacity="M")
        await floor.b.buy(series, 20, "1.10")
        assert await traded(maker, offer) == fills((share, "1.10"))  # 60%, or what C leaves.


async def test_preferred_quo_order_is_entitled_and_stays_off_the_order_feed(floor):
    async with floor.venue.handle.feed("order", "live", partition="XYZ") as feed:
        offer = await floor.qmm1.sell(xyz(35), 15, "1.10", capacity="M")
        await floor.c.sell(xyz(35), 45, "1.10", capacity="F")
        assert (await first(feed, order_feed.AddOrder)).executable_order_volume == 45

    await floor.b.buy(xyz(35), 20, "1.10", preferred_party="MM1")

    assert await traded(floor.qmm1, offer) == fills((12, "1.10"))


async def test_reduced_order_keeps_its_hidden_price_and_counts_at_its_limit_after_a_halt(floor):
    away = {"series": abc(37), "bid": 0, "bid_size": 0, "ask_size": 10}
    floor.operate("away", **away, ask="1.05")
    early, late = [await client.buy(abc(37), 5, "1.15") for client in (floor.b, floor.c)]
    await floor.b.replace(early, quantity=2, price="1.15")
    await floor.a2.sell(abc(37), 2, "1.05")
    assert (await done(early)).fills == fills((2, "1.05"))
    floor.operate("halt", underlying=abc(37))
    floor.operate("away", **away, ask="1.30")
    await floor.b.buy(abc(37), 5, "1.10")
    await floor.a2.sell(abc(37), 5, "1.10")
    floor.operate("resume", underlying=abc(37))

    await floor.mm1_sqf.quote(abc(37), "1.00", 1, "1.20", 1)

    assert (await done(late)).fills == fills((5, "1.15"))


async def test_quo_takes_assigned_series_and_other_ports_take_any(floor):
    spy = "SPY270219C00600000"
    assert await refusal(floor.qpmm.buy(spy, 1, "1.00", capacity="M")) is RejectCode.NOT_PERMITTED
    await floor.pmm.buy(spy, 1, "1.00", capacity="M")
    await floor.fp.sell(spy, 1, "9.00", capacity="M")
    reserve = floor.b.buy(xyz(32), 50, "1.00", display_qty=5)
    assert await refusal(reserve) is RejectCode.INVALID_RESERVE


async def test_quo_is_purged_by_a_threshold_and_reenters(floor):
    bid = await floor.qmm1.buy(abc(32), 200, "1.00", capacity="M")

    await floor.b.sell(abc(32), 101, "1.00")

    await notice(floor.qmm1, "A", "MM1", "ABC")
    assert (await done(bid)).cancel_reason is CancelReason.REGULATORY
    again = floor.qmm1.buy(abc(32), 1, "1.00", capacity="M")
    assert await refusal(again) is RejectCode.REENTRY_REQUIRED
    await floor.qmm1.reenter()
    await first(floor.mm1_sqf, sqf.MarketReentryNotification, underlying_symbol="ABC")
    await floor.qmm1.buy(abc(32), 1, "1.00", capacity="M")


async def test_quotes_are_killed_over_fix_and_reenabled_from_the_command_line(floor):
    quoted = [await floor.qpmm.buy(it, 1, "1.00", capacity="M") for it in (xyz(33), abc(33))]
    order = await floor.pmm.buy(xyz(33), 1, "0.99", capacity="M")

    await floor.fp.kill_switch("QTS")

    for bid in quoted:
        assert (await done(bid)).cancel_reason is CancelReason.KILL_SWITCH
    await notice(floor.qpmm, "A", "PMM")
    assert await refusal(floor.qpmm.reenter()) is RejectCode.KILL_SWITCH_REENTRY_REQUIRED
    await floor.pmm.replace(order, quantity=2)
    ops(floor, "kill", "pmm", "--identifier", "PMM", "--only", "orders")
    assert (await done(order)).cancel_reason is CancelReason.KILL_SWITCH

    answer = ops(floor, "reenable", "pmm", "--identifier", "PMM", "--only", "quotes")

    assert "PMM may enter quotes again; still blocked: PMM's orders" in answer
    await notice(floor.qpmm, "R", "PMM")
    await notice(floor.c, "R", "PMM")  # Its Clearing Participant.
    await first(floor.pmm_sqf, sqf.MarketReentryNotification, reentry_scope="K")
    await floor.qpmm.buy(xyz(33), 1, "1.00", capacity="M")
    again = floor.pmm.buy(xyz(33), 1, "0.99", capacity="M")
    assert await refusal(again) is RejectCode.KILL_SWITCH_IN_EFFECT
    floor.operate("reenable", member="pmm")
    await notice(floor.pmm, "R", "PMM")


async def test_a_group_is_killed_over_otto_and_its_firms_are_reenabled_singly(floor):
    await floor.a.kill_switch("BOTH")

    floor.operate("reenable", member="alpha", identifier="A2")

    await notice(floor.a2, "R", "A2")
    await floor.a2.buy(xyz(34), 1, "1.00")
    assert await refusal(floor.a.buy(xyz(34), 1, "1.00")) is RejectCode.KILL_SWITCH_IN_EFFECT
    floor.operate("reenable", member="alpha")


async def test_market_order_to_sell_with_no_bid_rests_at_the_lowest_price(floor):
    order = await floor.fa.sell(abc(34), 5)
    await floor.b.buy(abc(34), 5, "0.10")
    assert (await done(order)).fills == fills((5, "0.05"))


async def test_only_a_firm_away_market_reprices_or_draws_an_order(floor):
    away = {"series": abc(35), "bid": 0, "bid_size": 0, "ask": "1.05", "ask_size": 10}
    async with floor.venue.handle.feed("top", "live", partition="ABC") as feed:
        floor.operate("away", **away, firm=False)
        await floor.mm1_sqf.quote(abc(35), 0, 0, "1.06", 2)
        assert (await done(await floor.b.buy(abc(35), 2, "1.10"))).fills == fills((2, "1.10"))

        floor.operate("away", **away)

        assert (await done(await floor.fa.buy(abc(35), 3, "1.10"))).fills == fills((3, "1.05"))
        repriced = await floor.b.buy(abc(35), 7, "1.10")
        await first(feed, top.BestSideUpdate, size=7, price=Decimal("1.00"))
    await floor.c.sell(abc(35), 7, "1.00")
    assert (await done(repriced)).fills == fills((7, "1.05"))


async def test_pim_is_bounded_by_a_hidden_bid_and_shared_in_time(floor):
    floor.operate("away", series=abc(36), bid="1.00", bid_size=10, ask="1.20", ask_size=10)
    await floor.b.buy(abc(36), 5, "1.03")
    assert await refusal(floor.a.pim(abc(36), Side.BUY, 100, "1.02")) is RejectCode.INVALID_PRICE
    await floor.a.pim(abc(36), Side.BUY, 100, "1.10")
    responses = []
    for client, size in ((floor.b, 30), (floor.c, 90)):
        auction = await asyncio.wait_for(anext(client.auctions), PATIENCE)
        responses.append(await client.answer(auction, size, "1.10", capacity="F"))

    floor.operate("advance", seconds=0.1)

    for response in responses:  # The counter-side has 40.
        assert (await done(response)).fills == fills((30, "1.10"))


async def test_timeouts_of_section_23(floor):
    venue = floor.venue

    def timeouts():
        return [int(ms) for ms in re.findall(r"logged in.*timeout_ms=(\d+)", venue.log)]

    def log_in(service, user, timeout=""):
        count = len(timeouts())
        venue.raw(service).login(user, timeout=timeout)
        return wait_until(lambda: timeouts()[count:])[0]

    for service, user in (("otto", "QPMM"), ("otto", "CUST"), ("sqf", "MM2")):
        assert venue.raw(service).try_login(user, timeout="   99")[0] == b"J"
        assert [log_in(service, user, ms) for ms in ("99999", "  100", "")] == [99_999, 100, 15_000]
    floor.operate("timeout", protocol="otto", user="QMM1", timeout_ms=70_000)
    assert [log_in("otto", "QMM1", ms) for ms in ("", "20000", "")] == [70_000, 20_000, 70_000]
    assert venue.raw_fix("FQ").log_on("108=31").logon[58] == "HeartBtInt must be 1 to 30 seconds"
