"""What the console learns from other processes: who is connected, stories and reports."""

import asyncio
import sys
import time
from pathlib import Path
from typing import Any, Final

import msgspec

from gateways.console.guard import Refused

STALE_NS: Final = 5_000_000_000
EXPLAIN_SECONDS: Final = 120
MAX_EXPLAINING: Final = 2
REPORTS: Final = ("quoting", "opening", "appointments", "small-orders", "customers", "exposure")


class Connection(msgspec.Struct):
    id: int
    protocol: str
    user: str
    source: str
    since_ns: int
    last_heard_ns: int
    timeout_ms: int


class Roster(msgspec.Struct):
    written_ns: int
    connections: list[Connection]


def read_connections(data_dir: Path) -> list[dict[str, Any]]:
    """A gateway that has stopped writing its file has lost its clients."""
    found: list[dict[str, Any]] = []
    for path in sorted(data_dir.glob("connections/*.json")):
        try:
            roster = msgspec.json.decode(path.read_bytes(), type=Roster)
        except (OSError, msgspec.DecodeError):
            continue
        if time.time_ns() - roster.written_ns < STALE_NS:
            found += (_described(each, roster.written_ns) for each in roster.connections)
    return found


def _described(connection: Connection, now_ns: int) -> dict[str, Any]:
    return {
        "id": connection.id,
        "protocol": connection.protocol,
        "user": connection.user,
        "source": connection.source,
        "connected_s": (now_ns - connection.since_ns) // 10**9,
        "silent_ms": max(0, now_ns - connection.last_heard_ns) // 10**6,
        "timeout_ms": connection.timeout_ms,
    }


class Explainer:
    """Runs `strikebook explain`, which replays the journal, in a process of its own."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._running: list[str] = []
        """For whom."""

    async def explain(self, member: str, order: list[str]) -> bytes:
        """Without a member, nothing is hidden. No member can take every turn."""
        if len(self._running) >= MAX_EXPLAINING or (member and member in self._running):
            raise Refused(429, "other orders are being explained: try again in a moment")
        options = [f"--data-dir={self._data_dir}", "--json", *[f"--member={member}"] * bool(member)]
        self._running.append(member)
        try:
            return await _output_of("explain", *options, *order)
        except Refused as refusal:
            raise Refused(refusal.status, self._for(member, str(refusal))) from None
        finally:
            self._running.remove(member)

    def _for(self, member: str, complaint: str) -> str:
        """Where the venue keeps its files is not for a member to know."""
        return complaint.replace(str(self._data_dir), "DIR") if member else complaint


class Reporter:
    """Runs `strikebook report` on the latest session, likewise, and one at a time."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._running = asyncio.Lock()

    async def all_as_json(self) -> bytes:
        return await self._run("--json")

    async def one_as_csv(self, name: str) -> bytes:
        if name not in REPORTS:
            raise Refused(400, f"the report's name is one of: {', '.join(REPORTS)}")
        return await self._run("--csv", name)

    async def _run(self, *arguments: str) -> bytes:
        if self._running.locked():
            raise Refused(429, "another report is being made: try again in a moment")
        async with self._running:
            return await _output_of("report", f"--data-dir={self._data_dir}", *arguments)


async def _output_of(*arguments: str) -> bytes:
    pipe, command = asyncio.subprocess.PIPE, (sys.executable, "-P", "-m", "strikebook")
    process = await asyncio.create_subprocess_exec(
        *command, *arguments, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe
    )
    try:
        output, complaint = await asyncio.wait_for(process.communicate(), EXPLAIN_SECONDS)
    except TimeoutError:
        raise Refused(504, f"the journal is long: use `strikebook {arguments[0]}`") from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode:
        lines = complaint.decode(errors="replace").strip().splitlines()
        raise Refused(422, lines[-1] if lines else f"`strikebook {arguments[0]}` failed")
    return output
