"""Routes the gateways' commands and merges the partitions' events, with no I/O.

Both arrive as records of the router's journal, in the layout of commands, so the same journal
gives the same streams and the same numbered commands for each partition.
"""

from collections import defaultdict
from enum import IntEnum
from typing import Final, NamedTuple

import msgspec

from exchange import commands, events
from exchange.commands import Command, Gateway, Kind
from exchange.partitions import quoting
from exchange.partitions.lanes import Lane
from exchange.partitions.merging import Merger
from exchange.partitions.operations import Errand, divide_operation
from exchange.partitions.plan import Atlas, Plan
from exchange.partitions.replies import ReplyOrder, Said
from exchange.partitions.routing import FixRoutes, OttoRoutes, Routes
from exchange.ports.outbox import Event
from protocols.frames import bodies, framed

GATEWAYS: Final = [each for each in Gateway if each not in (Gateway.NONE, Gateway.RECOVERY)]
"""Those that link to the router. Each partition's recovery process links to its own core."""

MAX_ALIAS: Final = 1 << 31
_HEARD: Final = 128
"""Added to an event's kind, to make the kind of its record."""
_COPIES: Final = (Gateway.FIX_DROP, Gateway.CTI)


class LinkState(IntEnum):
    """Heard of a partition's link, as if they were its events."""

    UP = 64
    DOWN = 65


def heard(partition: int, gateway: int, kind: int, target: int = 0, payload: bytes = b"") -> bytes:
    """Return the record of a partition's event."""
    return Command(_HEARD + kind, gateway, target, partition, payload).encode()


class MergedPort:
    def __init__(self, port_id: int, name: str, gateway: int, atlas: Atlas) -> None:
        self.id, self.name, self.gateway = port_id, name, gateway
        self.timeout_ms = 0
        self.taken = [0] * atlas.partitions
        """The bytes of each partition's stream that the router has had."""
        self.merger = Merger(gateway, atlas.partitions)
        self.replies = ReplyOrder(atlas.partitions) if gateway == Gateway.SQF else None
        is_otto = gateway == Gateway.OTTO
        self.routes: Routes = OttoRoutes(atlas, self.merger) if is_otto else FixRoutes(atlas)


class _Client(NamedTuple):
    connection: int
    """As its gateway numbers it."""
    alias: int
    """As the partitions know it. A gateway that restarts uses its numbers again; we do not."""
    port: MergedPort


class Front:
    """One gateway, and its lanes to the partitions."""

    def __init__(self, gateway: int, partitions: int) -> None:
        self.id = gateway
        self.incarnation = b""
        self.last_number = 0
        self.clients: dict[int, _Client] = {}
        self.by_alias: dict[int, _Client] = {}
        self.lanes = [Lane(gateway) for _ in range(partitions)]
        self.down: set[int] = set()

    @property
    def has_ended(self) -> bool:
        return all(lane.has_ended for lane in self.lanes)


class Router:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.last_ticket = plan.last_ticket
        self.errands: dict[int, Errand] = {}
        """By the alias that the partitions name in their answers."""
        self._atlas = atlas = Atlas(plan)
        self._all = range(atlas.partitions)
        self.fronts = {each.value: Front(each, atlas.partitions) for each in GATEWAYS}
        self.ports = [MergedPort(id_, *port, atlas) for id_, port in enumerate(plan.ports)]
        self._named = {port.name.encode(): port for port in self.ports}
        self._events: list[Event] = []
        for partition, source in enumerate(plan.sources):
            for port_id, ids in source.carried.items():
                self.ports[port_id].routes.holders |= dict.fromkeys(ids, partition)

    def run(self, batch: bytes) -> list[Event]:
        """Return the events for the gateways. The commands for the partitions are in the lanes."""
        at = 0
        while at < len(batch):
            size, kind, gateway, number, connection = commands.HEADER.unpack_from(batch, at)
            payload, front = batch[at + commands.HEADER.size : at + size], self.fronts[gateway]
            if kind >= _HEARD:
                self._hear(front, Said(connection, kind - _HEARD, number, payload))
            elif not number or number > front.last_number:
                front.last_number = max(front.last_number, number)
                self._obey(front, kind, connection, payload)
            at += size
        due, self._events = self._events, []
        return due

    # ---- from the gateways

    def _obey(self, front: Front, kind: int, connection: int, payload: bytes) -> None:
        client = front.clients.get(connection)
        if kind == Kind.REQUESTS and client:
            self._route(front, client, payload)
        elif kind == Kind.LOGON:
            self._log_on(front, connection, payload)
        elif kind == Kind.LOGOFF and client:
            self._lose(front, client)
        elif kind == Kind.OPERATION:
            self._operate(front, connection, payload)
        elif kind == Kind.GATEWAY_LOST:
            self._lose_all(front)
        elif kind == Kind.GATEWAY_UP and payload != front.incarnation:
            self._lose_all(front)
            front.incarnation, front.last_number = payload, 0
            if front.id == Gateway.HTTP:
                self.errands.clear()

    def _send(self, front: Front, kind: Kind, alias: int | None, parts: dict[int, bytes]) -> int:
        """Give each partition its payload. Return the alias, a new one if none is given."""
        self.last_ticket += 1
        alias = _alias(self.last_ticket) if alias is None else alias
        for partition, payload in parts.items():
            front.lanes[partition].add(self.last_ticket, front.last_number, kind, alias, payload)
        return alias

    def _log_on(self, front: Front, connection: int, name: bytes) -> None:
        port = self._named.get(name)
        if port is None or port.gateway != front.id or connection in front.clients:
            self._hang_up(front, connection, b"this port is not in the venue's session")
        elif front.has_ended:
            self._hang_up(front, connection, b"the session has ended")
        else:
            alias = self._send(front, Kind.LOGON, None, dict.fromkeys(self._all, name))
            front.clients[connection] = front.by_alias[alias] = _Client(connection, alias, port)

    def _route(self, front: Front, client: _Client, packets: bytes) -> None:
        port, (found, end) = client.port, bodies(packets)
        shares: dict[int, list[bytes]] = defaultdict(list)
        for body in found:
            if port.replies is not None:
                for partition, part in self._divide(front, client, port.replies, body[1:]).items():
                    shares[partition].append(body[:1] + part)
            else:
                for partition in (0,) if front.id in _COPIES else port.routes.route(body[1:]):
                    shares[partition].append(body)
        parts = {partition: framed(share) for partition, share in shares.items()}
        self._send(front, Kind.REQUESTS, client.alias, parts)
        self._release(port)
        if end < len(packets):
            self._hang_up(front, client.connection, b"broken packet")

    def _divide(
        self, front: Front, client: _Client, replies: ReplyOrder, message: bytes
    ) -> dict[int, bytes]:
        parts, order = quoting.divide(self._atlas, message)
        down = sorted(front.down & parts.keys()) if order else ()
        refused = {partition: quoting.refuse_block(parts.pop(partition)) for partition in down}
        replies.expect(client.alias, list(parts), order, refused)
        return parts

    def _operate(self, front: Front, request_id: int, payload: bytes) -> None:
        try:
            parts = divide_operation(self._atlas, payload)
        except ValueError as refusal:
            outcome = msgspec.json.encode(events.Outcome(False, str(refusal)))
            self._post(front.id, events.Kind.REPLY, request_id, outcome)
        else:
            alias = self._send(front, Kind.OPERATION, None, parts)
            self.errands[alias] = Errand(request_id, list(parts), len(set(parts.values())) > 1)

    def _hang_up(self, front: Front, connection: int, reason: bytes) -> None:
        if client := front.clients.get(connection):
            self._lose(front, client)
        self._post(front.id, events.Kind.DISCONNECT, connection, reason)

    def _lose(self, front: Front, client: _Client) -> None:
        del front.clients[client.connection], front.by_alias[client.alias]
        self._send(front, Kind.LOGOFF, client.alias, dict.fromkeys(self._all, b""))
        if client.port.replies is not None:
            client.port.replies.forget(client.alias)
            self._release(client.port)

    def _lose_all(self, front: Front) -> None:
        for client in list(front.clients.values()):
            self._lose(front, client)

    # ---- from the partitions

    def _hear(self, front: Front, said: Said) -> None:
        partition, kind, target, payload = said
        if kind == events.Kind.SEQUENCED:
            self.ports[target].taken[partition] += len(payload)
            self._pass_on(self.ports[target], said)
        elif kind == events.Kind.DONE:
            self._confirm(front, partition, target)
        elif kind == events.Kind.USAGE:
            others = dict.fromkeys((each for each in self._all if each != partition), payload)
            self._send(front, Kind.OPERATION, 0, others)
        elif front.id == Gateway.HTTP and kind == events.Kind.REPLY:
            errand = self.errands.get(target)
            if errand and errand.is_complete_with(partition, payload):
                del self.errands[target]
                self._post(front.id, kind, errand.request_id, errand.outcome())
        elif kind == events.Kind.REPLY and target in front.by_alias:
            self._pass_on(front.by_alias[target].port, said)
        elif kind == events.Kind.NOTICE:
            self._pass_on(self.ports[target], said)
        else:
            self._hear_of_state(front, said)

    def _hear_of_state(self, front: Front, said: Said) -> None:
        partition, kind, target, payload = said
        if kind == events.Kind.DISCONNECT and target in front.by_alias:
            self._hang_up(front, front.by_alias[target].connection, payload)
        elif kind == events.Kind.TIMEOUT and not partition:
            self.ports[target].timeout_ms = int(payload)
            self._post(front.id, kind, target, payload)
        elif kind == events.Kind.SESSION_ENDED and not front.lanes[partition].has_ended:
            front.lanes[partition].has_ended = True
            if front.has_ended:
                self._lose_all(front)
                self._post(front.id, kind, 0, b"")
        elif kind == LinkState.UP:
            front.down.discard(partition)
        elif kind == LinkState.DOWN:
            front.down.add(partition)
            if front.id == Gateway.SQF:  # Replies may be lost, and they cannot be replayed.
                for connection in list(front.clients):
                    self._hang_up(front, connection, b"partition %d was lost" % partition)

    def _confirm(self, front: Front, partition: int, last_number: int) -> None:
        """An operation that has run there, and has not been answered, never will be."""
        lane = front.lanes[partition]
        for _, _, command in lane.pending if front.id == Gateway.HTTP else ():
            if command.number > last_number:
                break
            errand = self.errands.get(command.connection)
            if errand and partition not in errand.answers:
                del self.errands[command.connection]
                self._post(front.id, events.Kind.REPLY, errand.request_id, b"")
        lane.confirm(last_number)

    def _pass_on(self, port: MergedPort, said: Said) -> None:
        if port.replies is None:
            self._tell(port, said)
        else:
            port.replies.hear(said)
            self._release(port)

    def _release(self, port: MergedPort) -> None:
        for said in port.replies.release() if port.replies else ():
            self._tell(port, said)

    def _tell(self, port: MergedPort, said: Said) -> None:
        partition, kind, target, payload = said
        if kind == events.Kind.SEQUENCED:
            payload = port.merger.merge(partition, payload)
        elif kind == events.Kind.REPLY:
            target = self.fronts[port.gateway].by_alias[target].connection
        if payload:
            self._post(port.gateway, kind, target, payload)

    def _post(self, gateway: int, kind: int, target: int, payload: bytes) -> None:
        self._events.append(Event(gateway, kind, target, payload))


def _alias(ticket: int) -> int:
    """It is never 0, which marks an order of an earlier session, and is below any status's."""
    return 1 + ticket % MAX_ALIAS
