"""Measures one member's order latency, alone and while another floods the same gateway.

Run it with the Python that Strikebook is installed in. It starts a venue of its own on loopback.
"""

import argparse
import multiprocessing
import select
import socket
import time
from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from multiprocessing.connection import Connection

from scratch import scratch_venue

from protocols.frames import bodies, whole
from protocols.otto.requests import NewOrderShort
from protocols.soup import packets
from protocols.soup.packets import LoginRequest, packet

Address = tuple[str, int]

PAUSE_SECONDS = 0.002
WARM_UP_SECONDS = 1.5
"""Long enough to use up the second's worth of messages that an idle port has saved."""
_BATCH = 1000
_PLACEHOLDER = "X" * 16

CONFIG = """
classes = [{ underlying = "XYZ", monthlies = 1, strikes = [50] }]
members = [
  { name = "calm", occ = 1, mnemonics = ["CALM"] },
  { name = "loud", occ = 2, mnemonics = ["LOUD"] },
]
ports = [
  { protocol = "otto", user = "CALM", password = "flood", firms = ["CALM"] },
  { protocol = "otto", user = "LOUD", password = "flood", firms = ["LOUD"] },
]
"""


def log_in(address: Address, user: str) -> socket.socket:
    opened = socket.create_connection(address, timeout=30)
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    opened.sendall(LoginRequest(user, "flood").encode())
    if (answer := opened.recv(1000))[2:3] != b"A":
        raise ConnectionError(f"{user} was refused: {answer!r}")
    return opened


def orders(firm: str) -> Iterator[bytes]:
    """Yield IOC orders that find nothing: each is accepted and then cancelled."""
    order = NewOrderShort(
        firm_id=firm, instrument_id=1, cl_ord_id=_PLACEHOLDER, side="B",
        price=Decimal(1), quantity=1, capacity="C", tif="I",
    )  # fmt: skip
    head, tail = packet(packets.UNSEQUENCED, order.encode()).split(_PLACEHOLDER.encode())
    return (b"%b%16d%b" % (head, number, tail) for number in count())


def receive(opened: socket.socket) -> bytes:
    if not (data := opened.recv(1 << 20)):
        raise ConnectionError("the venue hung up")
    return data


def flood(address: Address, seconds: float, results: Connection) -> None:
    """Send as fast as the socket takes it, and report the orders answered a second once warm."""
    stream, unsent, unread, replies = orders("LOUD"), b"", b"", 0
    with log_in(address, "LOUD") as opened:
        opened.setblocking(False)
        results.send("started")
        warm = time.monotonic() + WARM_UP_SECONDS
        while (now := time.monotonic()) < warm + seconds:
            readable, writable, _ = select.select([opened], [opened], [], 0.1)
            if readable:
                unread += receive(opened)
                found, end = whole(unread)
                unread, replies = unread[end:], replies + found * (now > warm)
            if writable:
                unsent = unsent or b"".join([next(stream) for _ in range(_BATCH)])
                unsent = unsent[opened.send(unsent) :]
    results.send(replies / 2 / seconds)


def probe(opened: socket.socket, stream: Iterator[bytes], seconds: float) -> list[float]:
    """Return the sorted round trips of one order at a time, each until both replies have come."""
    latencies: list[float] = []
    unread, stop = b"", time.monotonic() + seconds
    while not latencies or time.monotonic() < stop:
        time.sleep(PAUSE_SECONDS)
        sent = time.monotonic()
        opened.sendall(next(stream))
        replies = 0
        while replies < 2:
            unread += receive(opened)
            found, end = bodies(unread)
            unread = unread[end:]
            replies += sum(body[0] == packets.SEQUENCED for body in found)
        latencies.append(time.monotonic() - sent)
    return sorted(latencies)


def show(label: str, latencies: list[float]) -> None:
    last = len(latencies) - 1
    figures = (f"p{at} {latencies[last * at // 100] * 1000:.2f}" for at in (50, 90, 99, 100))
    print(f"{label}: {', '.join(figures)} ms; {len(latencies)} round trips")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of each measurement")
    parser.add_argument("--rate", type=int, help="limits.messages_per_second, if not the default")
    options = parser.parse_args()
    if options.seconds <= 0:
        parser.error("--seconds must be above 0")
    limits = f"[limits]\nmessages_per_second = {options.rate}\n" if options.rate else ""
    with (
        scratch_venue(CONFIG + limits) as (venue, _, _),
        log_in(venue.endpoints.otto, "CALM") as calm,
    ):
        stream = orders("CALM")
        show("alone", probe(calm, stream, options.seconds))
        results, sender = multiprocessing.Pipe(duplex=False)
        flooder = multiprocessing.Process(
            target=flood, args=(venue.endpoints.otto, options.seconds, sender), daemon=True
        )
        flooder.start()
        sender.close()
        results.recv()
        time.sleep(WARM_UP_SECONDS)
        latencies = probe(calm, stream, options.seconds)
        show(f"beside a flood of {results.recv():,.0f} orders a second", latencies)
        flooder.join()


if __name__ == "__main__":
    main()
