# ruff: noqa: N802
"""Buy with the QuickFIX engine (`pip install quickfix`). Start `strikebook up` first.

Usage: quickfix_client.py [UNDERLYING]. It buys 5 of the first series at the market.
"""

import asyncio
import queue
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import quickfix as fix

from strikebook import Venue

SETTINGS = """
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID={sender}
TargetCompID={target}
SocketConnectHost={address[0]}
SocketConnectPort={address[1]}
HeartBtInt=30
ResetOnLogon=Y
StartTime=00:00:00
EndTime=00:00:00
DataDictionary={folder}/strikebook.xml
"""


class Buyer(fix.Application):
    def onCreate(self, session): ...
    def onLogout(self, session): ...
    def toAdmin(self, message, session): ...
    def toApp(self, message, session): ...
    def fromAdmin(self, message, session): ...

    def onLogon(self, session):
        order = fix.Message()
        order.getHeader().setField(fix.MsgType("D"))
        order.setField(fix.TransactTime())
        terms = {11: uuid.uuid4().hex[:16], 21: 1, 54: 1, 38: 5, 40: 1, 77: "O", 204: 0}
        terms |= {55: series.root, 167: "OPT", 541: f"{series.expiration:%Y%m%d}"}
        terms |= {201: int(series.option_type == "C"), 202: series.strike}
        for tag, value in terms.items():
            order.setField(tag, str(value))
        fix.Session.sendToTarget(order, session)

    def fromApp(self, message, session):
        reports.put(dict(pair.split("=", 1) for pair in message.toString().split("\x01")[:-1]))


venue, reports = Venue.find(), queue.Queue()
underlying = sys.argv[1] if sys.argv[1:] else "ACME"
series = next(e.contract for e in asyncio.run(venue.directory()) if e.contract.root == underlying)
with tempfile.TemporaryDirectory() as folder:
    dictionary = subprocess.check_output([sys.executable, "-m", "strikebook", "fix-dictionary"])
    Path(folder, "strikebook.xml").write_bytes(dictionary)
    names = {"sender": venue.port("fix").user, "target": venue.config.venue.fix_comp_id}
    text = SETTINGS.format(address=venue.address("fix"), folder=folder, **names)
    Path(folder, "client.cfg").write_text(text)
    buyer, store, settings = (
        Buyer(),
        fix.MemoryStoreFactory(),
        fix.SessionSettings(f"{folder}/client.cfg"),
    )
    initiator = fix.SocketInitiator(buyer, store, settings)
    initiator.start()
    try:
        while (report := reports.get(timeout=30)).get("39") in ("0", "1"):  # New, or partly filled.
            pass
        print(f"bought {report.get('14', 0)} {series} at {report.get('6')}", report.get("58", ""))
    finally:
        initiator.stop()
