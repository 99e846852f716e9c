"""Sends millions of OTTO requests, and measures memory, snapshot stalls and recovery after SIGKILL.

Linux only. Run it with the Python that Strikebook is installed in.
"""

import argparse
import asyncio
import os
import re
import secrets
import signal
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from scratch import scratch_venue

from loadtest.workload import Book, OrderFlow, OttoWriter
from protocols.soup.packets import LoginRequest
from strikebook import Venue

CONFIG = """
classes = [{ underlying = "XYZ", ticks = "penny", monthlies = 1, strikes = [50] }]
members = [{ name = "broker", occ = 1, mnemonics = ["FIRM"] }]
ports = [
  { protocol = "otto", user = "LOAD", password = "endurance", firms = ["FIRM"] },
  { protocol = "otto", user = "PROBE", password = "endurance", firms = ["FIRM"] },
]
"""


def send_millions(venue: Venue, flow: OrderFlow, millions: int) -> None:
    """Return once the last request has been answered."""
    login = LoginRequest("LOAD", "endurance", "", 0, 0).encode()
    last_id = secrets.token_hex(8).encode()
    last = OttoWriter("FIRM").new_order(last_id, Book(2, 1, 1), True, 1, 1, True, True)
    with socket.create_connection(venue.endpoints.otto) as connection:

        def read() -> None:
            tail = b""
            while last_id not in tail and (data := connection.recv(1 << 20)):
                tail = tail[-16:] + data[-400:]

        reader = threading.Thread(target=read)
        reader.start()
        connection.sendall(login)
        for _ in range(millions * 1000):
            connection.sendall(b"".join([flow.next() for _ in range(1000)]))
        connection.sendall(last)
        reader.join()


def resident_mb(pid: int) -> int:
    return int(re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024


async def recover(folder: Path, *names: str) -> str:
    """Kill them, and time the next order and the next snapshot of a feed."""
    venue = Venue.find(folder)
    series = str(next(iter(await venue.directory())).contract)
    started = time.monotonic()
    for name in names:
        os.kill(venue.endpoints.pids[name], signal.SIGKILL)
    while True:
        with suppress(OSError):
            async with venue.otto("PROBE") as probe:
                await probe.buy(series, 1, "0.01", tif="I")
            break
    trading = time.monotonic() - started
    async with venue.feed("depth") as feed:
        await anext(feed)
    serving = time.monotonic() - started
    return f"an order in {trading:.1f} s, a depth snapshot in {serving:.1f} s"


def main(millions: int) -> None:
    with scratch_venue(CONFIG) as (venue, folder, _):
        flow = OrderFlow(1, OttoWriter("FIRM"), [Book.for_series(1, "P")], 1000, 1.0)
        for more, total in ((1, 1), (millions - 1, millions)):
            started = time.monotonic()
            send_millions(venue, flow, more)
            rate = more * 1e6 / (time.monotonic() - started)
            memory = {name: resident_mb(pid) for name, pid in venue.endpoints.pids.items()}
            print(f"{total} million, at {rate:,.0f} a second; MB: {memory}", flush=True)
        metrics = "".join(path.read_text() for path in folder.glob("metrics/core*"))
        print(re.findall(r"^strikebook_snapshot_stall.*", metrics, re.MULTILINE)[0])
        print("all killed:", asyncio.run(recover(folder, *venue.endpoints.pids)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("millions", nargs="?", type=int, default=10, help="of requests; 10 if none")
    main(parser.parse_args().millions)
