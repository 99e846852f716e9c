"""Measures order latency against load, and against a bare uvloop relay. It draws the curve.

Run it with the Python that Strikebook is installed in. It starts a venue of its own on loopback.
"""

import argparse
import asyncio
import multiprocessing
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvloop
from scratch import run_load, scratch_venue

from loadtest.latency import Latencies
from loadtest.plots import Line, latency_axis, linear_axis, picture

RATES = (1_000, 10_000, 25_000, 50_000, 75_000, 100_000, 125_000)
CONFIG = """
classes = [{ underlying = "XYZ", monthlies = 2, strikes = [45, 50, 55], pmm = "MM" }]
members = [
  { name = "broker", occ = 1, mnemonics = ["FIRM"] },
  { name = "maker", occ = 2, badges = ["MM"] },
]
ports = [
  { protocol = "otto", user = "FIRM", password = "latency", firms = ["FIRM"] },
  { protocol = "fix", user = "FIRM", firms = ["FIRM"] },
  { protocol = "sqf", user = "MM", password = "latency", firms = ["MM"] },
]
"""
SUSTAINED = (
    "--orders 100000 --quotes 0",
    "--orders 0 --quotes 200000 --block 200",
    "--orders 40000 --quotes 0 --protocol fix",
)
_ORDER = bytes(53)


class Pipe(asyncio.Protocol):
    """Writes what it reads to its other end, which by default is itself."""

    def __init__(self, other: "Pipe | None" = None) -> None:
        self.other = other or self
        self.other.other = self

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        self.other.transport.write(data)


async def relay(listener: socket.socket, onward: tuple[str, int] | None) -> None:
    loop = asyncio.get_running_loop()
    far = (await loop.create_connection(Pipe, *onward))[1] if onward else None
    await (await loop.create_server(lambda: Pipe(far), sock=listener)).serve_forever()


@contextmanager
def relay_process(onward: tuple[str, int] | None) -> Iterator[tuple[str, int]]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.get_context("fork").Process(
            target=lambda: uvloop.run(relay(listener, onward)), daemon=True
        )
        process.start()
        try:
            yield listener.getsockname()
        finally:
            process.terminate()
            process.join()


def time_relay(seconds: float) -> dict[str, int]:
    """An order's path with no work on it, paced and timed as `strikebook load` does."""
    latencies = Latencies()
    with (
        relay_process(None) as core,
        relay_process(core) as gateway,
        socket.create_connection(gateway, timeout=10) as client,
    ):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.sendall(_ORDER)
        client.recv(1000)
        start = time.perf_counter()
        for number in range(round(seconds * RATES[0])):
            due = start + number / RATES[0]
            select.select([], [], [], max(0.0, due - time.perf_counter()))
            client.sendall(_ORDER)
            client.recv(1000)
            latencies.record([int((time.perf_counter() - due) * 1e6)])
    return {f"p{percent}": latencies.percentile(percent) for percent in (50, 99)}


def load(options: str, seconds: float) -> dict[str, int]:
    with scratch_venue(CONFIG) as (_, folder, _):
        flow, failures = run_load(folder, options, seconds)
    print(f"{options}: {flow['per_second']:,} a second, µs {flow['latency_us']}", *failures)
    return flow["latency_us"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="at each rate")
    parser.add_argument("--svg", type=Path, help="where to draw the curve")
    parser.add_argument("--sustained", action="store_true", help="hold high rates for 30 s instead")
    arguments = parser.parse_args()
    if arguments.sustained:
        for options in SUSTAINED:
            load(options, 30)
        return
    print(f"a bare relay, {RATES[0]:,} a second: µs {time_relay(arguments.seconds)}")
    curve = {rate: load(f"--orders {rate} --quotes 0", arguments.seconds) for rate in RATES}
    if arguments.svg:
        lines = [Line(p, [(rate, it[p]) for rate, it in curve.items()]) for p in ("p50", "p99")]
        up = latency_axis([it[p] for it in curve.values() for p in ("p50", "p99")])
        across = linear_axis("OTTO orders a second", max(RATES))
        arguments.svg.write_text(picture("Latency against load", across, up, lines))


if __name__ == "__main__":
    main()
