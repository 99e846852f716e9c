"""Routes the gateways' commands and merges the partitions' events, with no I/O.

Both arrive as records of the router's journal, in the layout of commands, so the same journal
gives the same streams and the same numbered commands for each partition.
"""

from enum import IntEnum
from typing import Final

import msgspec
from librt.strings import read_u16_be
from mypy_extensions import i64

from exchange import commands, events
from exchange.commands import Command, Gateway, Kind
from exchange.partitions.atlas import EVERY, FATAL, Atlas
from exchange.partitions.lanes import Lane
from exchange.partitions.merging import Merger
from exchange.partitions.operations import Errand, divide_operation, is_done_if_any
from exchange.partitions.plan import Plan
from exchange.partitions.quoting import MIXED, QuoteRoutes, refuse_block
from exchange.partitions.replies import ReplyOrder, Said
from exchange.partitions.routing import FixRoutes, OttoRoutes, Routes
from exchange.ports.outbox import Event
from protocols.frames import frame
from protocols.soup.packets import HEADER_SIZE

GATEWAYS: Final = [each for each in Gateway if each not in (Gateway.NONE, Gateway.RECOVERY)]
"""Those that link to the router. Each partition's recovery process links to its own core."""

MAX_ALIAS: Final = 1 << 31
_HEARD: Final = 128
"""Added to an event's kind, to make the kind of its record."""
_COMMAND_HEADER_SIZE: Final = commands.HEADER.size
_REQUESTS: Final = Kind.REQUESTS.value
_SEQUENCED: Final = events.Kind.SEQUENCED.value
_REPLY: Final = events.Kind.REPLY.value
_HTTP: Final = Gateway.HTTP.value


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
        self.routes = Routes(atlas)
        if gateway == Gateway.OTTO:
            self.routes = OttoRoutes(atlas, self.merger)
        elif gateway == Gateway.FIX:
            self.routes = FixRoutes(atlas)


class Client:
    def __init__(self, connection: int, alias: int, port: MergedPort) -> None:
        self.connection = connection
        """As its gateway numbers it."""
        self.alias = alias
        """As the partitions know it. A gateway that restarts uses its numbers again; we do not."""
        self.port = port
        self.farewells = 0
        """After a fatal message, how many partitions have yet to hang up. Nothing more is run."""


class Front:
    """One gateway, and its lanes to the partitions."""

    def __init__(self, gateway: int, partitions: int) -> None:
        self.id = gateway
        self.incarnation = b""
        self.last_number = 0
        self.clients: dict[int, Client] = {}
        self.by_alias: dict[int, Client] = {}
        self.lanes = [Lane(gateway) for _ in range(partitions)]
        self.down: set[int] = set()

    def add(self, client: Client) -> None:
        self.clients[client.connection] = self.by_alias[client.alias] = client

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
        self._all = list(range(atlas.partitions))
        self._quotes = QuoteRoutes(atlas)
        self.fronts = {each.value: Front(each, atlas.partitions) for each in GATEWAYS}
        self.ports = [MergedPort(n, p.name, p.gateway, atlas) for n, p in enumerate(plan.ports)]
        self._named = {port.name.encode(): port for port in self.ports}
        self._events: list[Event] = []
        for partition, source in enumerate(plan.sources):
            for port_id, ids in source.carried.items():
                self.ports[port_id].routes.holders.update(dict.fromkeys(ids, partition))

    def run(self, batch: bytes) -> list[Event]:
        """Return the events for the gateways. The commands for the partitions are in the lanes."""
        at = 0
        while at < len(batch):
            size, kind, gateway, number, connection = commands.HEADER.unpack_from(batch, at)
            payload, front = batch[at + _COMMAND_HEADER_SIZE : at + size], self.fronts[gateway]
            if kind >= _HEARD:
                self._hear(front, connection, kind - _HEARD, number, payload)
            elif not number or number > front.last_number:
                front.last_number = max(front.last_number, number)
                self._obey(front, kind, connection, payload)
            at += size
        due, self._events = self._events, []
        return due

    # ---- from the gateways

    def _obey(self, front: Front, kind: int, connection: int, payload: bytes) -> None:
        client = front.clients.get(connection)
        if kind == _REQUESTS and client:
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

    def _send(self, front: Front, kind: int, alias: int | None, parts: dict[int, bytes]) -> int:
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
            front.add(Client(connection, alias, port))

    def _route(self, front: Front, client: Client, packets: bytes) -> None:
        """Each run of packets for one partition is passed on as it is."""
        port, replies = client.port, client.port.replies
        parts: dict[int, list[bytes]] = {}
        limit: i64 = len(packets)
        at: i64 = 0
        run_start: i64 = 0
        run_partition: i64 = 0
        while at + 2 <= limit and not client.farewells:
            start, end = at + HEADER_SIZE, at + 2 + i64(read_u16_be(packets, at))
            if end > limit:
                break
            if start > end:
                partition = FATAL
            elif replies is None:
                partition = port.routes.route(packets, start, end)
            else:
                partition = self._route_quotes(front, client, replies, packets, start, end)
            if partition != run_partition or partition < 0:
                self._share(parts, run_partition, packets[run_start:at])
                run_start, run_partition = at, partition
            if partition == FATAL:  # All that came before is answered once all have hung up.
                client.farewells = 1 if front.down else len(self._all)
            elif partition == MIXED:
                self._divide(front, client, parts, packets[at:end])
                run_start = end
            at = end
        self._share(parts, run_partition, packets[run_start:at])
        self._send(front, _REQUESTS, client.alias, {p: b"".join(own) for p, own in parts.items()})
        if front.down:
            self._release(port)
        if at < limit and not client.farewells:
            self._hang_up(front, client.connection, b"broken packet")

    def _share(self, parts: dict[int, list[bytes]], partition: int, packets: bytes) -> None:
        if packets:
            for each in self._all if partition < 0 else [partition]:
                parts.setdefault(each, []).append(packets)

    def _route_quotes(
        self, front: Front, client: Client, replies: ReplyOrder, data: bytes, at: i64, end: i64
    ) -> i64:
        partition = self._quotes.route(data, at, end)
        if front.down and partition in front.down and self._quotes.has_quotes(data, at, end):
            return MIXED
        if partition >= 0 or partition == EVERY:
            replies.expect(client.alias, self._all if partition < 0 else [partition], None, {})
        return partition

    def _divide(
        self, front: Front, client: Client, parts: dict[int, list[bytes]], packet: bytes
    ) -> None:
        blocks, order = self._quotes.divide(packet[HEADER_SIZE:])
        refused = {p: refuse_block(blocks.pop(p)) for p in sorted(front.down) if p in blocks}
        assert client.port.replies is not None
        client.port.replies.expect(client.alias, list(blocks), order, refused)
        for partition, block in blocks.items():
            self._share(parts, partition, frame(packet[2:HEADER_SIZE] + block))

    def _operate(self, front: Front, request_id: int, payload: bytes) -> None:
        try:
            parts = divide_operation(self._atlas, payload)
        except ValueError as refusal:
            outcome = msgspec.json.encode(events.Outcome(False, str(refusal)))
            self._post(front.id, events.Kind.REPLY, request_id, outcome)
        else:
            alias = self._send(front, Kind.OPERATION, None, parts)
            is_divided = len(set(parts.values())) > 1
            self.errands[alias] = Errand(
                request_id, list(parts), is_divided, is_done_if_any=is_done_if_any(payload)
            )

    def _hang_up(self, front: Front, connection: int, reason: bytes) -> None:
        if client := front.clients.get(connection):
            self._lose(front, client)
        self._post(front.id, events.Kind.DISCONNECT, connection, reason)

    def _lose(self, front: Front, client: Client) -> None:
        del front.clients[client.connection], front.by_alias[client.alias]
        self._send(front, Kind.LOGOFF, client.alias, dict.fromkeys(self._all, b""))
        if client.port.replies is not None:
            client.port.replies.forget(client.alias)
            self._release(client.port)

    def _lose_all(self, front: Front) -> None:
        for client in list(front.clients.values()):
            self._lose(front, client)

    # ---- from the partitions

    def _hear(self, front: Front, partition: int, kind: int, target: int, payload: bytes) -> None:
        if kind == _SEQUENCED:
            self.ports[target].taken[partition] += len(payload)
            self._pass_on(self.ports[target], partition, kind, target, payload)
        elif kind == _REPLY and front.id != _HTTP:
            if client := front.by_alias.get(target):
                self._pass_on(client.port, partition, kind, target, payload)
        elif kind == events.Kind.DONE:
            self._confirm(front, partition, target)
        elif kind == events.Kind.USAGE:
            others = dict.fromkeys((each for each in self._all if each != partition), payload)
            self._send(front, Kind.OPERATION, 0, others)
        elif kind == _REPLY:
            errand = self.errands.get(target)
            if errand and errand.is_complete_with(partition, payload):
                del self.errands[target]
                self._post(front.id, kind, errand.request_id, errand.outcome())
        elif kind == events.Kind.NOTICE:
            self._pass_on(self.ports[target], partition, kind, target, payload)
        else:
            self._hear_of_state(front, Said(partition, kind, target, payload))

    def _hear_of_state(self, front: Front, said: Said) -> None:
        partition, kind, target, payload = said
        if kind == events.Kind.DISCONNECT and (client := front.by_alias.get(target)):
            if client.farewells > 1:
                client.farewells -= 1
            else:
                self._hang_up(front, client.connection, payload)
        elif kind == events.Kind.TIMEOUT and not partition:
            self.ports[target].timeout_ms = int(payload)
            self._post(front.id, kind, target, payload)
        elif kind == events.Kind.SESSION_ENDED and not front.lanes[partition].has_ended:
            front.lanes[partition].has_ended = True
            if front.has_ended:
                self._lose_all(front)
                self._post(front.id, kind, 0, b"")
        elif kind in (LinkState.UP, LinkState.DOWN):
            self._note_link(front, partition, kind == LinkState.UP)

    def _note_link(self, front: Front, partition: int, is_up: bool) -> None:
        """What a partition said last, outside the numbered streams, may have been lost."""
        if is_up:
            front.down.discard(partition)
        else:
            front.down.add(partition)
        for client in list(front.clients.values()):
            if client.farewells:
                self._hang_up(front, client.connection, b"malformed message")
            elif front.id == Gateway.SQF and not is_up:
                self._hang_up(front, client.connection, b"partition %d was lost" % partition)

    def _confirm(self, front: Front, partition: int, last_number: int) -> None:
        """An operation that has run there, and has not been answered, never will be."""
        lane = front.lanes[partition]
        for _, _, command in lane.pending if front.id == _HTTP else ():
            if command.number > last_number:
                break
            errand = self.errands.get(command.connection)
            if errand and partition not in errand.answers:
                del self.errands[command.connection]
                self._post(front.id, events.Kind.REPLY, errand.request_id, b"")
        lane.confirm(last_number)

    def _pass_on(
        self, port: MergedPort, partition: int, kind: int, target: int, payload: bytes
    ) -> None:
        replies = port.replies
        if replies is None or replies.lets_pass(partition, kind):
            self._tell(port, partition, kind, target, payload)
        else:
            replies.hear(Said(partition, kind, target, payload))
        if replies is not None and replies.can_release():
            self._release(port)

    def _release(self, port: MergedPort) -> None:
        if port.replies is not None:
            for partition, kind, target, payload in port.replies.release():
                self._tell(port, partition, kind, target, payload)

    def _tell(
        self, port: MergedPort, partition: int, kind: int, target: int, payload: bytes
    ) -> None:
        if kind == _SEQUENCED:
            payload = port.merger.merge(partition, payload)
        elif kind == _REPLY:
            target = self.fronts[port.gateway].by_alias[target].connection
        if payload:
            self._post(port.gateway, kind, target, payload)

    def _post(self, gateway: int, kind: int, target: int, payload: bytes) -> None:
        self._events.append(Event(gateway, kind, target, payload))


def _alias(ticket: int) -> int:
    """It is never 0, which marks an order of an earlier session, and is below any status's."""
    return 1 + ticket % MAX_ALIAS
