"""The Python clients, as their users call them."""

import asyncio
from decimal import Decimal

import pytest

from protocols.clients.inbox import Inbox
from strikebook import (
    CancelReason,
    Disconnected,
    Fill,
    LoginRejected,
    OttoClient,
    Overrun,
    Quote,
    RejectCode,
    Rejected,
    Side,
    SqfClient,
    Status,
    UnknownSeries,
)
from support.market import LOOSE
from support.running import XYZ_CALL, wait_until

PRICE = Decimal("1.10")


async def test_orders_from_entry_to_cancel(stopped_venue):
    stopped_venue.config += LOOSE
    venue = stopped_venue.start()
    async with OttoClient(venue.handle.endpoints.otto, "A", "secret", "A") as broker:
        offer = await broker.sell("XYZ   270115C00050000", 70_000, PRICE, cust_acct="ACCT")
        taken = await (await broker.buy(XYZ_CALL, 4)).done()
        assert taken.fills == offer.fills == [Fill(4, PRICE)]

        await broker.replace(offer, quantity=10, price="1.20")
        assert (offer.open_quantity, offer.price) == (6, Decimal("1.20"))
        await broker.cancel(offer)
        assert offer.cancel_reason is CancelReason.USER

        await broker.subscribe("T")
        await asyncio.gather(
            *(broker.buy(XYZ_CALL, 1, "0.50", cl_ord_id=f"B{n} ") for n in range(3))
        )
        assert await broker.mass_cancel(underlying="ABC") == 0
        assert await broker.mass_cancel(series=XYZ_CALL) == 3
        assert broker.orders == {}


async def test_mistakes_raise_and_leave_the_client_usable(venue):
    with pytest.raises(LoginRejected, match="wrong user or password"):
        await OttoClient(venue.handle.endpoints.otto, "A", "wrong", "A").connect()

    async with venue.handle.otto("A") as broker:
        with pytest.raises(UnknownSeries, match=f"the nearest is {XYZ_CALL}"):
            await broker.buy("XYZ270115C00051000", 1, "1.00")
        with pytest.raises(TypeError, match="Decimal"):
            await broker.buy(XYZ_CALL, 1, 1.1)
        with pytest.raises(ValueError, match="printable"):
            await broker.buy(XYZ_CALL, 1, "1.00", cl_ord_id="A\n")
        with pytest.raises(Rejected, match=r"invalid price \(14\)"):
            await broker.buy(XYZ_CALL, 1, "1.005")
        with pytest.raises(Rejected) as refusal:
            await broker.cancel("NO SUCH ORDER")
        assert refusal.value.code is RejectCode.ORDER_NOT_FOUND
        order = await broker.buy(XYZ_CALL, 1, "1.00")

    assert broker.logins == 1
    with pytest.raises(Disconnected):
        await order.done()
    async with venue.handle.otto("A2"):
        pass
    assert await asyncio.to_thread(wait_until, lambda: venue.handle.status()["connections"] == {})


async def test_market_maker_quotes_sweeps_and_purges(venue):
    endpoints = venue.handle.endpoints
    async with (
        SqfClient(endpoints.sqf, "MM1", "secret", "MM1") as maker,
        SqfClient(endpoints.sqf_purge, "MM1", "secret", "MM1") as purge_port,
        venue.handle.sqf("MM2") as rival,
    ):
        quotes = [Quote(XYZ_CALL, "1.00", 10, PRICE, 10)] * 250 + [Quote(XYZ_CALL, "1.001", 1)]
        assert await maker.quote_all(quotes) == [Status.OK] * 250 + [Status.BAD_PRICE]
        assert await rival.sweep(XYZ_CALL, Side.BUY, 4, PRICE) == [Fill(4, PRICE)]
        assert await rival.sweep(XYZ_CALL, Side.BUY, 9, PRICE) == [Fill(6, PRICE)]

        await purge_port.purge("XYZ")
        with pytest.raises(Rejected, match="reentry needed"):
            await maker.quote(XYZ_CALL, "1.00", 10, PRICE, 10)
        with pytest.raises(Rejected, match="not permitted"):
            await purge_port.reenter()
        await maker.reenter()
        await maker.quote(XYZ_CALL, "1.00", 10, PRICE, 10)


async def test_idle_client_outlives_its_timeout_by_heartbeating(venue):
    witness = venue.raw("sqf").login("MM2", timeout=" 4000")
    client = SqfClient(venue.handle.endpoints.sqf, "MM1", "secret", "MM1", timeout_ms=2000)

    async with client:
        await asyncio.to_thread(witness.read_to_the_end)  # Silent, and so dropped.

        await client.quote(XYZ_CALL, "1.00", 10, PRICE, 10)
        assert client.logins == 1


async def test_inbox_that_overflows_says_so_once():
    inbox = Inbox(2)
    for number in range(5):
        inbox.put(number)

    with pytest.raises(Overrun, match="3 messages"):
        await inbox.get()
    assert [await inbox.get(), await inbox.get()] == [3, 4]
