"""Who is logged on to a gateway. It is written to the data directory, for other processes."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
import structlog

from gateways.connection import Connection

WRITE_SECONDS = 1.0

log = structlog.get_logger()


class Entry(NamedTuple):
    id: int
    user: str
    """As the configuration spells it."""
    since_ns: int
    connection: Connection


class Register:
    def __init__(self, data_dir: Path, protocol: str) -> None:
        self._protocol = protocol
        self._path = data_dir / "connections" / f"{protocol}.json"
        self._entries: dict[int, Entry] = {}
        self._is_failing = False

    def add(self, connection_id: int, user: str, connection: Connection) -> None:
        self._entries[connection_id] = Entry(connection_id, user, time.time_ns(), connection)

    def remove(self, connection_id: int) -> None:
        del self._entries[connection_id]

    def of(self, user: str) -> list[Entry]:
        return [entry for entry in self._entries.values() if entry.user == user]

    @contextmanager
    def published(self) -> Iterator[None]:
        """Keep the file fresh until the block ends."""
        self._write_again()
        try:
            yield
        finally:
            self._timer.cancel()
            with suppress(OSError):
                self._path.unlink()

    def _write_again(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(WRITE_SECONDS, self._write_again)
        draft = self._path.with_suffix(".draft")
        try:
            self._path.parent.mkdir(exist_ok=True)
            draft.write_bytes(self._encode())
            draft.replace(self._path)
        except OSError as error:  # Trading does not depend on it.
            if not self._is_failing:
                log.warning("cannot list the connections", why=str(error))
            self._is_failing = True
        else:
            self._is_failing = False

    def _encode(self) -> bytes:
        now_ns = time.time_ns()
        to_unix_ns = now_ns - time.monotonic_ns()
        connections = [
            {
                "id": id_,
                "protocol": self._protocol,
                "user": user,
                "source": connection.source,
                "since_ns": since_ns,
                "last_heard_ns": connection.heard_ns + to_unix_ns,
                "timeout_ms": connection.timeout_ms,
            }
            for id_, user, since_ns, connection in self._entries.values()
        ]
        return msgspec.json.encode({"written_ns": now_ns, "connections": connections})
