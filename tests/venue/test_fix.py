"""FIX, FIX DROP and CTI on the running venue."""

import asyncio
import json
from decimal import Decimal

import pytest

from strikebook import CancelReason, Fill, FixClient, FixRejected, LoginRejected
from strikebook.cti import reports as cti
from support.fix import order_text, shown
from support.running import XYZ_CALL, wait_until

PASSWORD = "554=a-long-secret"


def without(message, *tags):
    return {tag: value for tag, value in message.items() if tag not in tags}


def test_who_may_log_on_1b_1c(fix_venue):
    venue = fix_venue
    first = venue.raw_fix("FA").log_on()

    for stranger in (
        venue.raw_fix("FA"),
        venue.raw_fix("WHO"),
        venue.raw_fix("DA"),
        venue.raw_fix("FC"),
    ):
        assert stranger.log_on("108=30|141=Y").logon is None
    assert shown([first.ask("1|112=STILL")], 34, 112) == ["0|34=2|112=STILL"]
    assert venue.raw_fix("FC", source="127.0.0.9").log_on().logon[35] == "A"

    refused = venue.raw_fix("FB").log_on("108=30|141=Y|554=guess")
    assert (refused.logon[58], refused.read()) == ("wrong or missing Password (554)", None)
    assert venue.raw_fix("FB").log_on(f"108=30|{PASSWORD}").logon[35] == "A"
    stored = b"".join(path.read_bytes() for path in venue.data_dir.rglob("*") if path.is_file())
    assert b"a-long-secret" not in stored + venue.log.encode()


@pytest.mark.parametrize("mishap", ["reconnect", "gateway dies", "venue restarts"])
async def test_resend_is_exact_and_brings_the_fills_that_were_missed(fix_venue, mishap):
    venue = fix_venue
    first = venue.raw_fix("FA").log_on()
    originals = [
        first.ask(order_text("X")),
        first.ask("UDA|1770=K|1772=1|1324=D|1671=1|1691=B|1693=59"),
    ]
    assert first.ask("5")[34] == "4"
    async with venue.handle.otto("B") as seller:
        await seller.sell(XYZ_CALL, 4, "1.00")
    if mishap == "gateway dies":
        venue.crash("fix")
    elif mishap == "venue restarts":
        venue.restart()

    again = venue.raw_fix("FA", number=first.number).log_on()
    resent = [again.ask("2|7=2|16=0")]
    while resent[-1].get(32) != "4" or resent[-1].get(43) != "Y":
        resent.append(again.read())

    resent = [message for message in resent if 43 in message]
    assert shown(resent[2:3], 34) == ["4|34=4"]
    for original, copy in zip(originals, resent, strict=False):
        assert without(copy, 9, 10, 52) == without(original, 9, 10, 52) | {
            43: "Y",
            122: original[52],
        }


async def test_member_that_resets_its_numbers_still_gets_its_fills(fix_venue):
    first = fix_venue.raw_fix("FA").log_on()
    first.ask(order_text("X"))
    first.ask("5")
    async with fix_venue.handle.otto("B") as seller:
        await seller.sell(XYZ_CALL, 4, "1.00")

    again = fix_venue.raw_fix("FA").log_on("108=30|141=Y")

    assert shown([again.logon, again.read()], 34, 32, 43) == ["A|34=1", "8|34=2|32=4"]


def test_silence_logs_off_and_cancels_where_elected(fix_venue):
    broker = fix_venue.raw_fix("FB").log_on(f"108=1|{PASSWORD}")
    broker.send(order_text("X"))

    heard = [message for message in broker.read_to_the_end() if message[35] != "0"]

    assert shown(heard, 58) == ["8", "1", "5|58=no heartbeat for 1500 ms"]
    assert wait_until(lambda: fix_venue.handle.status()["open_orders"] == 0)


@pytest.mark.parametrize("victims", [["fix"], ["core"], ["core", "fix", "drop"]], ids="+".join)
async def test_client_rides_out_a_crash_with_every_order_run_and_copied_once(fix_venue, victims):
    handle = fix_venue.handle
    async with handle.fix("FA") as broker, handle.fix_drop() as drop:
        sizes = iter(range(1, 10**6))

        async def keep_buying():
            while not crash.done():
                await broker.buy(XYZ_CALL, next(sizes), "1.00")

        await broker.buy(XYZ_CALL, next(sizes), "1.00")
        crash = asyncio.create_task(asyncio.to_thread(fix_venue.crash, *victims))
        await asyncio.gather(crash, *(keep_buying() for _ in range(10)))
        await broker.buy(XYZ_CALL, last := next(sizes), "1.00")

        for client in (broker, drop):
            assert [int((await anext(client))[38]) for _ in range(last)] == list(range(1, last + 1))
    assert handle.status()["open_orders"] == last


async def test_client_from_entry_to_kill_switch_with_its_clearing_copy(fix_venue):
    handle = fix_venue.handle
    with pytest.raises(LoginRejected, match="Password"):
        await FixClient(handle.address("fix"), "FB").connect()

    async with handle.fix("FA") as broker, handle.fix("FB") as other:
        offer = await broker.sell(XYZ_CALL, 10, "1.10")
        taken = await (await other.buy(XYZ_CALL, 4)).done()
        await broker.replace(offer, quantity=7, price="1.20")
        assert taken.fills == offer.fills == [Fill(4, Decimal("1.10"))]
        assert (offer.open_quantity, offer.price) == (3, Decimal("1.20"))
        await broker.replace(offer, quantity=2)
        await broker.cancel(await broker.buy(XYZ_CALL, 1, "0.50"))
        for tags, complaint in [
            ({44: "1.005"}, "103=99"),
            ({54: 9}, "373=5"),
            ({34: 1}, "373=None"),
        ]:
            with pytest.raises(FixRejected, match=complaint):
                await broker.buy(XYZ_CALL, 1, "1.00", tags=tags)
        last = await broker.buy(XYZ_CALL, 1, "0.50")
        await broker.kill_switch()
        assert (await last.done()).cancel_reason is CancelReason.KILL_SWITCH
        assert broker.orders == {}
    fix_venue.restart()

    async with fix_venue.handle.cti() as clearing:
        while not isinstance(trade := await anext(clearing), cti.Trade):
            pass
    assert (trade.firm, trade.trade_side, trade.trade_contracts) == ("A", "S", 4)


def test_command_line_over_fix(fix_venue):
    fix_venue.cli("order", "sell", 3, XYZ_CALL, "1.10", "--user", "B")
    assert (
        "bought 3 at 1.10" in fix_venue.cli("order", "buy", 3, XYZ_CALL, "--protocol", "fix").stdout
    )

    done = fix_venue.cli("load", "--protocol=fix", "--orders=1000", "--seconds=1", "--json")

    report = json.loads(done.stdout)
    assert (report["failures"], report["flows"]["orders"]["answered"]) == ([], 1000)
    assert report["bought"] == report["sold"] > 0
    assert fix_venue.handle.status()["open_orders"] == 0
