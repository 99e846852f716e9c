"""Measures what `bench` and `load` do not: start-up, the demo's appetite and Rule 711(d) timing.

Linux only. Run it with the Python that Strikebook is installed in.
"""

import argparse
import os
import socket
import statistics
import time
from pathlib import Path

from scratch import scratch_venue

from protocols.soup.packets import LoginRequest
from strikebook import Venue

DEMO_SECONDS = 30


def cpu_seconds(venue: Venue) -> float:
    pids = (venue.endpoints.supervisor, *venue.endpoints.pids.values())
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def disk_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.glob("sessions/**/*") if path.is_file())


def log_in(venue: Venue, timeout_ms: int) -> socket.socket:
    connection = socket.create_connection(venue.endpoints.sqf)
    connection.sendall(LoginRequest("MINE", "demo", timeout_ms=timeout_ms).encode())
    connection.recv(33, socket.MSG_WAITALL)
    return connection


def purge_lateness_ms(venue: Venue, timeout_ms: int) -> float:
    """From a silent connection's deadline until another one hears of the purge."""
    with log_in(venue, timeout_ms) as silent, log_in(venue, 99_999) as witness:
        deadline = time.monotonic() + timeout_ms / 1000
        silent.sendall(b"\0\1R")
        while b"UNU" not in witness.recv(4096):
            pass
        late = time.monotonic() - deadline
    time.sleep(0.1)  # The witness's own loss is a purge too.
    return late * 1000


def main() -> None:
    starts = []
    for _ in range(5):
        with scratch_venue() as (_, _, seconds):
            starts.append(seconds)
    print(f"start-up: median {statistics.median(starts):.2f} s, worst {max(starts):.2f} s")
    with scratch_venue() as (venue, folder, _):
        time.sleep(2)
        cpu, disk = cpu_seconds(venue), disk_bytes(folder)
        time.sleep(DEMO_SECONDS)
        share = (cpu_seconds(venue) - cpu) / DEMO_SECONDS
        hourly = (disk_bytes(folder) - disk) / DEMO_SECONDS * 3600
        print(f"demo: {share:.1%} of a core, {hourly / 1e6:.0f} MB of disk an hour")
        late = [purge_lateness_ms(venue, timeout) for timeout in [100, 250] * 25]
        print(f"purge: median {statistics.median(late):.1f} ms late, worst {max(late):.1f} ms")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
