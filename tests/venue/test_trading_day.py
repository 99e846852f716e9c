"""The rulebook on a running venue: its timers, its days, and the verbs that drive them."""

import json
from decimal import Decimal

import pytest

from strikebook import Fill, Rejected, feeds, otto
from support.market import FIX_CONFIG, configured
from support.running import XYZ_CALL, wait_until

HOUR = 3600
EXCHANGE_HOURS = 'hours = "exchange"\nclock = "manual"\nopening = "process"'


async def first(client, kind):
    return await anext(message async for message in client if isinstance(message, kind))


def ops(venue, *words):
    done = venue.cli("ops", *words)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


async def test_day_opens_trades_closes_and_rolls_into_the_next(stopped_venue):
    stopped_venue.config = configured(FIX_CONFIG, EXCHANGE_HOURS)
    venue = stopped_venue.start()
    handle = venue.handle
    good_till_cancelled = ("--protocol", "fix", "--user", "FA", "--set", "59=1")
    assert (
        "9 resting" in venue.cli("order", "buy", 9, XYZ_CALL, "0.90", *good_till_cancelled).stdout
    )

    async with handle.otto("B") as broker, handle.sqf("PMM") as maker:
        order = await broker.buy(XYZ_CALL, 4, "1.10")
        with pytest.raises(Rejected):
            await maker.quote(XYZ_CALL, "1.00", 10, "1.10", 10)
        assert ops(venue, "advance", 2.5 * HOUR) == "the time is 2027-01-04 09:30:00.000"
        await maker.quote(XYZ_CALL, "1.00", 10, "1.10", 10)
        ops(venue, "underlying", "XYZ", "50.00", "50.02")
        handle.operate("advance", seconds=0.1)
        assert [fill.quantity for fill in (await order.done()).fills] == [4]
    monday, pids = handle.status()["session"], venue.endpoints["pids"]

    handle.operate("advance", seconds=24 * HOUR)

    status = handle.status()
    assert (status["time"], status["open_orders"]) == ("2027-01-05 09:30:00.100", 1)
    assert (status["session"] != monday, venue.endpoints["pids"]) == (True, pids)
    venue.restart()
    handle = venue.handle
    async with handle.otto("B") as broker, handle.sqf("PMM") as maker:
        await maker.quote(XYZ_CALL, "0.85", 10, "0.95", 10)
        handle.operate("underlying", symbol="XYZ", bid="50.00", ask="50.02")
        handle.operate("advance", seconds=0.1)
        order = await (await broker.sell(XYZ_CALL, 2, "0.90")).done()
    assert [(fill.quantity, str(fill.price)) for fill in order.fills] == [(2, "0.90")]


async def test_order_is_exposed_and_routed_by_a_real_clock(stopped_venue):
    stopped_venue.config = FIX_CONFIG + "\n[timers]\nexposure_ms = 1\n"
    venue = stopped_venue.start()
    quote = {"series": XYZ_CALL, "bid": "1.00", "bid_size": 10, "ask": "1.05", "ask_size": 10}
    quotes = venue.home / "quotes.json"
    quotes.write_text(json.dumps({"away": [quote | {"fill_percent": 50}]}))
    assert ops(venue, "markets", quotes) == "0 underlying and 1 away quotes are set"

    async with venue.handle.fix("FA") as broker, venue.handle.feed("order", "live") as feed:
        order = await broker.buy(XYZ_CALL, 8, "1.05")
        exposure = await first(feed, feeds.order.Auction)
        rested = await first(feed, feeds.order.AddOrder)
        await broker.cancel(order)

    assert (exposure.auction_type, exposure.auction_event) == ("I", "U")
    assert rested.executable_order_volume == 4
    assert [(fill.quantity, str(fill.price)) for fill in order.fills] == [(4, "1.05")]


async def test_exposure_outlasts_a_crash_of_the_core(stopped_venue):
    stopped_venue.config = configured(venue='clock = "manual"')
    venue = stopped_venue.start()
    ops(venue, "away", XYZ_CALL, "1.00", 10, "1.05", 10)

    async with venue.handle.otto("A") as broker, venue.handle.otto("B") as responder:
        order = await broker.buy(XYZ_CALL, 3, "1.05")
        notice = await first(responder, otto.reports.AuctionNotification)
        await responder.sell(XYZ_CALL, 3, "1.04", auction_type="F", auction_id=notice.auction_id)
        venue.crash("core")
        wait_until(lambda: venue.cli("ops", "advance", 0.15).returncode == 0)

        assert (await order.done()).fills == [Fill(3, Decimal("1.04"))]


def test_each_verb_has_a_command_and_each_reject_a_line_in_the_log(venue):
    new = "XYZ270219C00060000"
    for words, answer in [
        (("list", new), f"{new} is listed as instrument 9"),
        (("closing-only", new), f"{new} takes closing orders only"),
        (("risk", "alpha", "max_orders=50"), "alpha has new settings: max_orders"),
        (("luld", "ABC", "limit"), "ABC is in a limit state"),
        (("fast", "ABC"), "ABC's quotes are not firm"),
        (("pause", "SPY"), "SPY is halted"),
        (("corporate-action", "XYZ"), "0 GTC and GTD orders are cancelled"),
    ]:
        assert ops(venue, *words) == answer

    assert "rejected" in venue.cli("order", "buy", 1, new, "1.00").stderr
    closing = venue.cli("order", "buy", 1, new, "1.00", "--set", "position_effect_mask=0")

    assert "1 resting" in closing.stdout
    wait_until(lambda: "the series takes closing orders only" in venue.log)
