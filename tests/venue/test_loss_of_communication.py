"""Rule 711(d) and (c) on the running venue."""

import os
import signal
import time
from decimal import Decimal

import pytest

from protocols.otto import reports as otto
from protocols.otto.requests import NewOrderShort
from protocols.sqf import reports as sqf
from protocols.sqf.requests import ShortQuote, SimpleQuoteBlockShort
from strikebook import CancelReason, RejectCode, Rejected
from support.market import XYZ
from support.running import XYZ_CALL, wait_until


def quote(client, badge):
    entry = ShortQuote(XYZ, Decimal("1.00"), 10, Decimal("1.10"), 10)
    client.send(SimpleQuoteBlockShort(badge, 1, 0, (entry,)))
    assert client.wait_for(sqf.QuoteBlockReply).valid_quote_count == 1


def buy(client, firm):
    client.send(
        NewOrderShort(
            firm_id=firm, instrument_id=XYZ, cl_ord_id="O1", side="B",
            price=Decimal(1), quantity=1, capacity="C",
        )
    )  # fmt: skip
    client.wait_for(otto.OrderAccepted)


def timeouts(venue):
    lines = [line for line in venue.log.splitlines() if "logged in" in line]
    return [int(line.partition("timeout_ms=")[2].split()[0]) for line in lines]


def test_silent_market_maker_is_logged_off_and_purged_but_not_early(venue):
    witness = venue.raw("sqf").login("PMMB", timeout="99999")
    maker = venue.raw("sqf").login("PMM", timeout=" 1000")
    last_heard = time.monotonic()
    quote(maker, "PMM")

    assert witness.wait_for(sqf.UnderlyingPurgeNotification).purge_reason == "P"

    assert time.monotonic() - last_heard >= 1
    assert (maker.read_to_the_end(), maker.farewell) == ([], "no heartbeat for 1000 ms")


def test_silent_broker_is_logged_off_and_finds_the_cancel_on_replay(venue):
    broker = venue.raw("otto").login("A2", timeout=" 1000")
    buy(broker, "A2")

    assert broker.read_to_the_end() == []

    again = venue.raw("otto").login("A2", sequence=broker.first + 1)
    assert again.message().cancel_reason == "C"


def test_timeout_is_the_connections_else_the_persistent_one_else_15_seconds(venue):
    def log_in(service, user, timeout=""):
        count = len(timeouts(venue))
        venue.raw(service).login(user, timeout=timeout)
        return wait_until(lambda: timeouts(venue)[count:])[0]

    assert [log_in("sqf", "MM1", "  100"), log_in("sqf", "MM1"), log_in("otto", "A")] == [
        100,
        15_000,
        15_000,
    ]
    assert [log_in("sqf", "MM3", "99999"), log_in("sqf", "MM3"), log_in("otto", "A2")] == [
        99_999,
        20_000,
        30_000,
    ]
    venue.handle.operate("timeout", protocol="sqf", user="MM3", timeout_ms=250)
    venue.restart()
    client = venue.raw("sqf").login("MM3")
    assert (client.read_to_the_end(), client.farewell) == ([], "no heartbeat for 250 ms")


@pytest.mark.parametrize("mishap", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
async def test_core_notices_a_lost_gateway_by_itself(venue, mishap):
    quote(venue.raw("sqf").login("MM1", timeout="99999"), "MM1")

    async with venue.handle.feed("depth5") as feed:
        feed.snapshot.clear()
        os.kill(venue.endpoints["pids"]["sqf"], mishap)
        emptied = [await anext(feed), await anext(feed)]

    assert [(side.side, side.levels) for side in emptied] == [("B", ()), ("S", ())]


async def test_kill_switch_holds_through_a_restart_until_staff_lift_it(venue):
    async with venue.handle.otto("A") as one, venue.handle.otto("A2") as other:
        order = await other.buy(XYZ_CALL, 1, "1.00")
        await one.kill_switch()
        assert (await order.done()).cancel_reason is CancelReason.KILL_SWITCH
    venue.restart()

    async with venue.handle.otto("A2") as other:
        with pytest.raises(Rejected) as refusal:
            await other.buy(XYZ_CALL, 1, "1.00")
        assert refusal.value.code is RejectCode.KILL_SWITCH_IN_EFFECT

        assert venue.cli("ops", "reenable", "alpha").stdout == "alpha may enter orders again\n"

        assert (await anext(other)).reject_code == 105
        assert (await anext(other)).kill_action == "R"
        assert (await other.buy(XYZ_CALL, 1, "1.00")).open_quantity == 1
