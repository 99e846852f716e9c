"""The router's snapshot: its state at one point of its journal, which alone is enough."""

from collections import deque
from pathlib import Path
from typing import Final
from zlib import crc32

import msgspec
from msgspec import Struct

from exchange.commands import Command
from exchange.logs import Position
from exchange.partitions.lanes import Pending
from exchange.partitions.operations import Errand
from exchange.partitions.replies import Awaited, Said
from exchange.partitions.router import Client, Router
from exchange.storage.folders import write_atomically

_MARK: Final = b"SBROUT\0\1"


# A compiled module's named tuples lose their annotations, so these spell out what they hold.
class _Lane(Struct):
    pending: list[tuple[int, int, Command]]
    has_ended: bool
    logged_on: dict[int, bytes]


class _Front(Struct):
    incarnation: bytes
    last_number: int
    clients: list[tuple[int, int, int, int]]
    """Each one's connection, alias, port id and farewells."""
    lanes: list[_Lane]
    down: list[int]


class _Port(Struct):
    timeout_ms: int
    taken: list[int]
    holders: dict[bytes, int]
    copies: dict[str, list[int]]
    answers: dict[str, list[int]]
    awaited: list[tuple[int, list[int], list[int] | None, dict[int, bytes]]]
    held: list[list[tuple[int, int, int, bytes]]]


class RouterState(Struct):
    last_ticket: int
    errands: dict[int, Errand]
    fronts: dict[int, _Front]
    ports: list[_Port]


class Snapshot(Struct):
    journal_offset: int
    output_checksum: int
    streams: list[Position]
    state: RouterState


def capture(router: Router) -> RouterState:
    """It shares the router's tables, so encode it before the router runs again."""
    fronts = {
        front.id: _Front(
            front.incarnation,
            front.last_number,
            [(c.connection, c.alias, c.port.id, c.farewells) for c in front.clients.values()],
            [_Lane(list(lane.pending), lane.has_ended, lane.logged_on) for lane in front.lanes],
            sorted(front.down),
        )
        for front in router.fronts.values()
    }
    ports = [
        _Port(
            port.timeout_ms,
            port.taken,
            port.routes.holders,
            port.merger.copies,
            port.merger.answers,
            list(port.replies.awaited) if port.replies else [],
            [list(held) for held in port.replies.held] if port.replies else [],
        )
        for port in router.ports
    ]
    return RouterState(router.last_ticket, router.errands, fronts, ports)


def restore(router: Router, state: RouterState) -> None:
    """The router is a new one, of the same plan."""
    router.last_ticket, router.errands = state.last_ticket, state.errands
    for port, kept in zip(router.ports, state.ports, strict=True):
        port.timeout_ms, port.taken, port.routes.holders = kept.timeout_ms, kept.taken, kept.holders
        port.merger.copies, port.merger.answers = kept.copies, kept.answers
        if port.replies is not None:
            port.replies.awaited = deque(map(Awaited._make, kept.awaited))
            port.replies.held = [deque(map(Said._make, held)) for held in kept.held]
    for gateway, stored in state.fronts.items():
        front = router.fronts[gateway]
        front.incarnation, front.last_number = stored.incarnation, stored.last_number
        front.down = set(stored.down)
        for connection, alias, port_id, farewells in stored.clients:
            client = Client(connection, alias, router.ports[port_id])
            client.farewells = farewells
            front.add(client)
        for lane, was in zip(front.lanes, stored.lanes, strict=True):
            lane.pending = deque(map(Pending._make, was.pending))
            lane.size = sum(len(each.command.payload) for each in lane.pending)
            lane.has_ended, lane.logged_on = was.has_ended, was.logged_on


def write_snapshot(session_folder: Path, snapshot: Snapshot) -> None:
    body = msgspec.msgpack.encode(snapshot)
    write_atomically(session_folder / "snapshot", _MARK + crc32(body).to_bytes(4) + body)


def read_snapshot(session_folder: Path) -> Snapshot | None:
    """Return None if there is none, or it is damaged or of another format."""
    path = session_folder / "snapshot"
    data = path.read_bytes() if path.exists() else b""
    body = memoryview(data)[len(_MARK) + 4 :]
    if not (body and data.startswith(_MARK + crc32(body).to_bytes(4))):
        return None
    return msgspec.msgpack.decode(body, type=Snapshot)
