"""A data directory of each format, which every later version must open. Never make one again."""

import tarfile
from pathlib import Path

from strikebook import otto
from support.fix import shown
from support.running import XYZ_CALL


async def test_format_1_opens_whole(stopped_venue):
    """A offers 20 at 1.10 and shows 5, of which B has bought 2. Over FIX, A also offers 7 at 1.20
    and has a stop to buy 1 there. Charlie is blocked, ABC halted, and the venue stopped cleanly.
    """
    with tarfile.open(Path(__file__).with_name("stored") / "format-1.tar.gz") as stored:
        stored.extraction_filter = getattr(tarfile, "data_filter", None)
        stored.extractall(stopped_venue.home)
    stopped_venue.config = (stopped_venue.home / "venue.toml").read_text()

    venue = stopped_venue.start()

    status = venue.handle.status()
    assert (status["open_orders"], status["halted"]) == (3, ["ABC"])
    assert status["blocked_members"] == ["charlie"]
    replay = venue.raw("otto").login("A", sequence=12)
    accepted, executed = replay.message(), replay.message()
    assert (accepted.cl_ord_id, executed.quantity) == ("RESERVE", 2)
    replay.send(otto.requests.MassCancel(firm_id="A", cl_request_id="RESERVE"))  # A used id.
    async with venue.handle.otto("B") as broker:
        order = await (await broker.buy(XYZ_CALL, 19, "1.20")).done()
    assert [fill.quantity for fill in order.fills] == [3, 15, 1]
    assert venue.handle.operate("bust", cross_id=1) == "cross 1: 1 trade is busted"
    fix = venue.raw_fix("FA")
    fix.number = 5  # After its Logon, two orders and Logout.
    fix.send("A|98=0|108=30")
    fix.send("2|7=2|16=3")
    assert fix.read()[35] == "A"
    assert shown([fix.read(), fix.read()], 11, 43) == ["8|11=GTC|43=Y", "8|11=STOP|43=Y"]
