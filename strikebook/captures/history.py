"""What happened on one port's connections, found by replaying the journal.

The replay is checked against the checksum of what was sent at the time, record by record.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from exchange import commands, events
from exchange.commands import Command, Kind
from exchange.core.machine import Core, GatewayState
from exchange.sequencer.replay import Runner
from exchange.storage.journal import Journal
from strikebook.captures.stored import Session


class What(Enum):
    LOGON = auto()
    REQUESTS = auto()
    SEQUENCED = auto()
    NOTICE = auto()
    REPLY = auto()
    LOGOFF = auto()
    HANG_UP = auto()
    SESSION_END = auto()


class Happening(NamedTuple):
    epoch_ns: int
    what: What
    connection: int = 0
    """0 for what concerns all of the port's."""
    packets: bytes = b""


def _commands_to_run(batch: bytes, gateway: GatewayState) -> Iterator[Command]:
    """Yield that gateway's, without those that it sent twice."""
    at, last_number, incarnation = 0, gateway.last_number, gateway.incarnation.encode()
    while at < len(batch):
        size, kind, sender, number, connection = commands.HEADER.unpack_from(batch, at)
        if sender == gateway.id and (not number or number > last_number):
            payload = batch[at + commands.HEADER.size : at + size]
            last_number = max(last_number, number)
            if kind == Kind.GATEWAY_UP and payload != incarnation:
                last_number, incarnation = 0, payload
            yield Command(kind, sender, number, connection, payload)
        at += size


class PortHistory:
    def __init__(self, session: Session, name: str) -> None:
        """`name` is a port's, such as `otto-A`, or a login that has only one port."""
        self._session = session
        self._runner = Runner(Core(session.opening))
        ports = self._runner.core.venue.ports
        wanted = name.upper().replace("_", "-")
        found = [each for each in ports if each.upper().replace("_", "-") == wanted] or [
            each
            for each in ports
            if each.upper().endswith(f"-{wanted}") and not each.startswith("sqf_purge")
        ]
        if len(found) != 1:
            cause = "is the login of several ports" if found else "is no stream and no port"
            raise ValueError(f"{name!r} {cause}; the ports are {', '.join(found or ports)}")
        self.name = found[0]
        self.service = "fix-drop" if self.name.startswith("fix-drop-") else self.name.split("-")[0]
        self.user = self.name.removeprefix(f"{self.service}-")
        self._channel = ports[self.name].channel

    def __iter__(self) -> Iterator[Happening]:
        gateway = self._runner.core.gateways[self._channel.gateway]
        connections: set[int] = set()
        with self._session.journal() as journal:
            size = journal.size
            for batch in self._runner.unrun(journal, Journal.FIRST_OFFSET):
                if journal.end > size:
                    return  # A running venue could outpace the replay for ever.
                now = batch.epoch_ns
                for kind, _, _, connection, payload in _commands_to_run(batch.commands, gateway):
                    if kind == Kind.LOGON and payload == self.name.encode():
                        connections.add(connection)
                        yield Happening(now, What.LOGON, connection)
                    elif kind == Kind.REQUESTS and connection in connections:
                        yield Happening(now, What.REQUESTS, connection, payload)
                    elif kind in (Kind.LOGON, Kind.LOGOFF) and connection in connections:
                        connections.remove(connection)
                        yield Happening(now, What.LOGOFF, connection)
                for event in self._runner.run(batch).events:
                    if event.gateway == gateway.id:
                        yield from self._sent(now, event.kind, event.target, event.payload)
                for connection in sorted(connections - gateway.connections.keys()):
                    connections.remove(connection)
                    yield Happening(now, What.HANG_UP, connection)

    def _sent(self, now: int, kind: int, target: int, payload: bytes) -> Iterator[Happening]:
        if kind == events.Kind.REPLY:
            yield Happening(now, What.REPLY, target, payload)
        elif kind == events.Kind.DISCONNECT:
            yield Happening(now, What.HANG_UP, target)
        elif kind == events.Kind.SESSION_ENDED:
            yield Happening(now, What.SESSION_END)
        elif kind == events.Kind.SEQUENCED and target == self._channel.port_id:
            yield Happening(now, What.SEQUENCED, packets=payload)
        elif kind == events.Kind.NOTICE and target == self._channel.port_id:
            yield Happening(now, What.NOTICE, packets=payload)
