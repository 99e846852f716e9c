"""Which order is meant, what else it has been called, and which steps of a session touched it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Final, NamedTuple

from exchange.commands import Kind
from exchange.engine.interest import Order
from exchange.explain.carried import CarriedOrder, carried_orders
from exchange.explain.replay import Replay, commands_in
from exchange.explain.requests import read_requests
from exchange.explain.witness import Change, Witness
from exchange.ports.port import EntryPort
from exchange.storage.journal import Batch, Journal
from protocols.frames import bodies
from protocols.otto.requests import ReplaceOrder

_SPARE_REFERENCES: Final = 1000
_FIX_AMENDMENT: Final = re.compile(rb"\x0135=(G|AC|F)\x01")


class Subject(NamedTuple):
    firm: str
    name: str
    order_id: int = 0
    """If it was asked for by that. A name alone may have been used on several ports."""


class Trail(NamedTuple):
    names: set[str]
    """Over its chain of replacements."""
    places: set[tuple[int, int]]


def name_of(order: Order) -> str:
    if order.is_from_sqf:
        return str(int.from_bytes(order.client_id[:8]))
    return order.client_id.decode("latin-1").rstrip()


def standing_of(order: Order) -> tuple[object, ...]:
    """Return where and how it waits."""
    return order.place, order.reference, order.price, order.hidden_price, order.auction_id


def identify(journal: Journal, order_id: int, spare: int = _SPARE_REFERENCES) -> Subject | None:
    """A witness listens only as the ids near this one. A batch seldom draws more than its bytes."""
    replay = Replay(journal)
    market = replay.market
    for each in carried_orders(replay.venue):
        if each.row.order_id == order_id:
            return Subject(each.row.firm, each.name, order_id)
    for step in replay.steps(lambda number, batch: False):
        is_near = market.last_reference + len(step.batch.commands) + spare >= order_id
        witness = Witness(market, market.firms) if is_near and step.place[0] else None
        replay.run(step)
        for notice in witness.leave() if witness else ():
            if notice.order_id == order_id and notice.change is not Change.CANCELED:
                return Subject(notice.firm, notice.name, order_id)
        if market.last_reference < order_id:
            continue
        return identify(journal, order_id, order_id) if step.place[0] and not witness else None
    return None


def ports_of(replay: Replay, firm: str) -> list[EntryPort]:
    return [port for port in replay.ports if firm in (f.name for f in port.firms.values())]


def open_orders(ports: list[EntryPort], firm: str, names: Iterable[str]) -> list[Order]:
    found: list[Order | None] = []
    for port in ports:
        if not port.open_orders:
            continue
        if port.name.startswith("sqf"):
            found += [order for order in port.open_orders.values() if name_of(order) in names]
        else:
            width = 16 if port.name.startswith("otto") else 0
            found += [port.open_orders.get(name.ljust(width).encode("latin-1")) for name in names]
    return [order for order in found if order is not None and order.firm.name == firm]


def carried_as(replay: Replay, firm: str, names: set[str]) -> list[CarriedOrder]:
    return [
        each
        for each in carried_orders(replay.venue)
        if each.row.firm == firm and each.name in names
    ]


def follow(journal: Journal, subject: Subject) -> Trail:
    """Find the steps that name the order or change it, looking at nothing else of the market."""
    replay, firm = Replay(journal), subject.firm
    ports = ports_of(replay, firm)
    trail = Trail(_chain(journal, replay, ports, subject), set())
    if carried_as(replay, firm, trail.names):
        trail.places.add((0, 0))
    mention = _pattern(trail.names)
    trades = replay.venue.ledger.trades()
    live: set[str] = set()
    before: list[object] = []
    amended = 0

    def splits(number: int, batch: Batch) -> bool:
        # The console's orders are named by the core, so no command mentions them.
        return bool(live or mention.search(batch.commands) or b'"console-' in batch.commands)

    for step in replay.steps(splits):
        named = set() if step.place[0] else trail.names
        if step.port in ports and step.port is not None and mention.search(step.message):
            for request in read_requests(replay.market, step.port, step.message):
                is_new_name = request.original in trail.names and request.name not in trail.names
                if request.firm == firm and is_new_name:
                    trail.names.add(request.name)
                    mention = _pattern(trail.names)
                if request.firm == firm and request.name in trail.names:
                    named = named | {request.name}
                    trail.places.add(step.place)
        replay.run(step)
        orders = open_orders(ports, firm, live | named)
        after: list[object] = [(o.order_id, o.size, *standing_of(o)) for o in orders]
        if set(after) != set(before) or (trail.places and len(trades.voided) > amended):
            trail.places.add(step.place)
        live, before, amended = {name_of(order) for order in orders}, after, len(trades.voided)
    return trail


def _pattern(names: set[str]) -> re.Pattern[bytes]:
    """Match whatever may name one of them. SQF's ids are binary."""
    forms = [name.encode("latin-1") for name in names]
    numbers = [int(name) for name in names if name.isdecimal() and len(name) <= 20]
    forms += [number.to_bytes(8) for number in numbers if number < 1 << 64]
    return re.compile(b"|".join(map(re.escape, forms)))


def _chain(journal: Journal, replay: Replay, ports: list[EntryPort], subject: Subject) -> set[str]:
    """Return every name that a replacement or a cancel links to the subject's. Nothing is run."""
    by_name = {port.name: port for port in ports}
    connections: dict[tuple[int, int], EntryPort | None] = {}
    links: dict[str, set[str]] = defaultdict(set)
    for batch in journal.read(Journal.FIRST_OFFSET):
        for kind, gateway, _, connection, payload in commands_in(batch):
            if kind == Kind.LOGON:
                connections[gateway, connection] = by_name.get(payload.decode("latin-1"))
            elif kind == Kind.REQUESTS and (port := connections.get((gateway, connection))):
                for packet in filter(_may_link, bodies(payload)[0]):
                    for request in read_requests(replay.market, port, packet[1:]):
                        if request.original and request.firm == subject.firm:
                            links[request.name].add(request.original)
                            links[request.original].add(request.name)
    names, waiting = set(), [subject.name]
    while waiting:
        names.add(name := waiting.pop())
        waiting += links[name] - names
    return names


def _may_link(packet: bytes) -> bool:
    return packet[1:2] == ReplaceOrder.TYPE or _FIX_AMENDMENT.search(packet) is not None
