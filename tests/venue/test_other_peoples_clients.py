"""Clients that we did not write: QuickFIX, and Nasdaq's own SoupBinTCP library."""

import asyncio
import queue
import signal
import subprocess
import sys
import threading
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import pytest
from nasdaq_protocols import soup

from protocols.otto import reports, requests
from support.fix import cancel_text, order_text, replace_text, shown, split
from support.fix_multileg import (
    REVERSED,
    VERTICAL,
    multileg_cancel_text,
    multileg_cross_text,
    multileg_replace_text,
    multileg_text,
)
from support.market import XYZ
from support.running import PATIENCE, XYZ_CALL, wait_until

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
BeginString=FIX.4.2
TargetCompID=ISE
SocketConnectHost=127.0.0.1
HeartBtInt=2
ReconnectInterval=1
StartTime=00:00:00
EndTime=00:00:00
FileStorePath=store
UseDataDictionary=Y
DataDictionary=strikebook.xml
ValidateUserDefinedFields=Y

[SESSION]
SenderCompID=FA
SocketConnectPort={fix[1]}

[SESSION]
SenderCompID=DA
SocketConnectPort={fix_drop[1]}
"""


class QuickFix:
    """The engine runs in a process of its own, so that it can be frozen."""

    def __init__(self, venue):
        (venue.home / "strikebook.xml").write_text(venue.cli("fix-dictionary").stdout)
        (venue.home / "client.cfg").write_text(SETTINGS.format(**venue.endpoints))
        program = Path(__file__).parent.parent / "support" / "quickfix_client.py"
        self.process = subprocess.Popen(
            [sys.executable, "-P", program, "client.cfg"],
            cwd=venue.home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.heard = {name: queue.Queue() for name in ("FA", "DA", "logon", "complaint")}
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in self.process.stdout:
            name, _, text = line.rstrip("\n").partition(" ")
            self.heard[name].put(text)

    def read(self, session="FA"):
        return dict(split(self.heard[session].get(timeout=PATIENCE)))

    def ask(self, text):
        print(text, file=self.process.stdin, flush=True)
        return self.read()


@pytest.mark.skipif(not find_spec("quickfix"), reason="QuickFIX has no wheel for this Python")
async def test_quickfix_trades_is_cut_off_and_recovers_its_fills(fix_venue):
    engine, handle = QuickFix(fix_venue), fix_venue.handle
    try:
        assert {engine.heard["logon"].get(timeout=PATIENCE) for _ in range(2)} == {"FA", "DA"}
        texts = (
            order_text("A", t1="ACCT", t76=555),
            replace_text("A", "B", 1, 12),
            order_text("BAD", price="1.005"),
            cancel_text("NONE", "C"),
            order_text("J", t204=None),
            "UDA|1770=K|1772=1|1324=D|1671=1|1691=B|1693=59",
        )
        answers = [engine.ask(text) for text in texts]
        assert shown(answers, 150) == ["8|150=0", "8|150=5", "8|150=8", "9", "j", "UDB"]

        engine.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: handle.status()["connections"] == {}, "Rule 711(d)")
        async with handle.otto("B") as seller:
            for size in (5, 7):
                await seller.sell(XYZ_CALL, size, "1.00")
        fix_venue.crash("fix")
        engine.process.send_signal(signal.SIGCONT)

        assert shown([engine.read(), engine.read()], 11, 43, 32, 39) == [
            "8|11=B|43=Y|32=5|39=1",
            "8|11=B|43=Y|32=7|39=2",
        ]
        assert [engine.read("DA")[150] for _ in range(4)] == ["0", "5", "1", "2"]
        assert engine.ask(order_text("D"))[150] == "0"

        for text, events in (
            (multileg_text("M", price="0.50"), "00"),
            (multileg_replace_text("M", "N", price="0.60"), "55"),
            (multileg_cancel_text("N", "O"), "44"),
            (multileg_text("P", REVERSED, price="-0.001"), "88"),
            (multileg_cross_text("C", VERTICAL, 5, "0.50", (0, 0)), "00002222"),
        ):
            legs = [engine.ask(text), *(engine.read() for _ in events[1:])]
            assert shown(legs, 442, 150) == [f"8|442=2|150={event}" for event in events]
        assert "".join(engine.read("DA")[150] for _ in range(15)) == "000554400002222"
        assert list(engine.heard["complaint"].queue) == []
    finally:
        engine.process.kill()
        engine.process.wait()


async def test_nasdaqs_soup_client_logs_in_to_otto_and_trades(venue):
    async with venue.handle.otto("B") as seller:
        await seller.sell(XYZ_CALL, 4, "1.10")
    heard = asyncio.Queue()
    session = await soup.connect_async(
        venue.handle.endpoints.otto, "A", "secret", on_msg_coro=heard.put
    )
    order = requests.NewOrderShort(
        firm_id="A",
        instrument_id=XYZ,
        cl_ord_id="X",
        side="B",
        price=Decimal("1.10"),
        quantity=4,
        capacity="C",
    )

    session.send_unseq_data(order.encode())

    stream = [reports.REPORTS.decode((await heard.get()).data) for _ in range(13)]
    await session.close()
    assert (stream[0].event_code, stream[-1].quantity, stream[-1].price) == ("O", 4, order.price)
