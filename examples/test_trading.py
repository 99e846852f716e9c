"""Copy this into any project that has Strikebook installed, and run `pytest`."""

from decimal import Decimal

import pytest

from strikebook import Fill, Rejected, Side

CALL = "XYZ270115C00050000"


def test_order_fills_against_a_quote_until_a_halt(strikebook_venue):
    venue = strikebook_venue
    venue.maker.quote(CALL, "1.00", 50, "1.10", 50)

    assert venue.buyer.buy(CALL, 10, "1.10").done().fills == [Fill(10, Decimal("1.10"))]

    venue.halt("XYZ")
    with pytest.raises(Rejected):
        venue.buyer.pim(CALL, Side.BUY, 10, "1.08")


async def test_auction_ends_when_the_clock_is_advanced(strikebook_venue):
    async with strikebook_venue.sqf() as maker, strikebook_venue.otto() as broker:
        await maker.quote(CALL, "1.00", 50, "1.10", 50)
        cross = await broker.pim(CALL, Side.BUY, 10, "1.08")
        await maker.answer(await anext(maker.auctions), 4, "1.06")  # No hurry: time stands still.

        strikebook_venue.advance(1)  # No rulebook's auction lasts longer.

        await cross.done()
        assert cross.agency.fills == [Fill(4, Decimal("1.06")), Fill(6, Decimal("1.08"))]
