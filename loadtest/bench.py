"""Times the core in-process: command bytes in, reply and feed bytes out, no socket and no disk."""

import gc
import statistics
import time
from collections.abc import Callable
from datetime import date
from itertools import count
from typing import NamedTuple

from exchange.commands import Command, Gateway, Kind, OpenSession, port_name
from exchange.config.listing import ListedClass, ListedPort, Listing
from exchange.config.schema import Member
from exchange.core.machine import Core, Output
from exchange.core.memory import avoid_full_collections
from loadtest.workload import Book, OrderFlow, OttoWriter, QuoteFlow
from protocols.frames import bodies
from protocols.layout import layout_of
from protocols.otto.reports import OrderExecuted

ORDERS_PER_BATCH = 50
QUOTES_PER_BLOCK = 200
RUNS = 3
_BADGES = ("MM1", "MM2", "MM3", "MM4")
_SERIES_PER_CLASS = 100
_TRADE_DATE = date(2027, 1, 4)
_START_NS = 1_799_073_000_000_000_000
_BATCH_NS = 100_000
"""The time that passes between batches, so that the risk windows roll."""


class Script(NamedTuple):
    """Batches of commands: some to build the books, and then those that are timed."""

    series: int
    setup: list[bytes]
    timed: list[bytes]
    operations: int


class Result(NamedTuple):
    per_second: int
    """The median of the runs."""
    operations: int
    output_bytes: int


def _open_core(series: int) -> Core:
    strikes = tuple(10_000 * dollars for dollars in range(1, _SERIES_PER_CLASS // 2 + 1))
    classes = tuple(
        ListedClass(f"U{number}", "penny", (_TRADE_DATE,), strikes, _BADGES[0], _BADGES[1:])
        for number in range(-(-series // _SERIES_PER_CLASS))
    )
    makers = [Member(badge, 1 + index, badges=(badge,)) for index, badge in enumerate(_BADGES)]
    members = (*makers, Member("broker", 9, mnemonics=("FIRM",)))
    ports = (
        ListedPort("otto", "FIRM", ("FIRM",), False),
        *(ListedPort("sqf", badge, (badge,), False) for badge in _BADGES),
    )
    core = Core(
        OpenSession(
            "BENCHMARK0", Listing(_TRADE_DATE, classes, members, ports, False), _TRADE_DATE, 0
        )
    )
    start = [Command(Kind.OPEN_SESSION)]
    for connection, port in enumerate(ports):
        name, gateway = port_name(port.protocol, port.user), Gateway[port.protocol.upper()]
        start.append(Command(Kind.LOGON, gateway, 0, connection, name.encode()))
    _run(core, b"".join(command.encode() for command in start))
    return core


def _run(core: Core, batch: bytes) -> Output:
    return core.run(batch, max(_START_NS, core.venue.clock.epoch_ns) + _BATCH_NS, -18_000)


def _order_script(series: int, resting: int, customer_share: float, operations: int) -> Script:
    """The flow is rehearsed on a core of its own, so that it cancels only what is still open."""
    core = _open_core(series)
    books = [Book.for_series(1 + index, "P") for index in range(series)]
    flow = OrderFlow(1, OttoWriter("FIRM"), books, resting, customer_share)
    numbers = count(1)

    def batch(request: Callable[[], bytes]) -> bytes:
        packets = b"".join(request() for _ in range(ORDERS_PER_BATCH))
        command = Command(Kind.REQUESTS, Gateway.OTTO, next(numbers), 0, packets).encode()
        for event in _run(core, command).events:
            for packet in bodies(event.payload)[0]:
                if packet.startswith(b"Se"):
                    fill = layout_of(OrderExecuted).unpack(packet[1:])
                    flow.executed(fill.cl_ord_id.encode(), fill.quantity)
        return command

    setup = [batch(flow.add) for _ in range(resting // ORDERS_PER_BATCH)]
    timed = [batch(flow.next) for _ in range(max(1, operations // ORDERS_PER_BATCH))]
    return Script(series, setup, timed, len(timed) * ORDERS_PER_BATCH)


def _quote_script(series: int, operations: int) -> Script:
    books = [Book.for_series(1 + index, "P") for index in range(series)]
    flows = [QuoteFlow(seed, badge, books, QUOTES_PER_BLOCK) for seed, badge in enumerate(_BADGES)]
    first_round = len(flows) * series // QUOTES_PER_BLOCK
    batches = []
    for number in range(first_round + max(1, operations // QUOTES_PER_BLOCK)):
        maker = number % len(flows)
        command = Command(Kind.REQUESTS, Gateway.SQF, 1 + number, 1 + maker, flows[maker].next())
        batches.append(command.encode())
    timed = batches[first_round:]
    return Script(series, batches[:first_round], timed, len(timed) * QUOTES_PER_BLOCK)


WORKLOADS: dict[str, Callable[[int], Script]] = {
    "one_book": lambda operations: _order_script(1, 1_000, 1.0, operations),
    "many_books": lambda operations: _order_script(500, min(100_000, operations), 0.3, operations),
    "quotes": lambda operations: _quote_script(5_000, operations),
}


def measure(workload: str, operations: int) -> Result:
    script = WORKLOADS[workload](operations)
    runs = [_time(script) for _ in range(RUNS)]
    seconds = statistics.median(seconds for seconds, _ in runs)
    return Result(round(script.operations / seconds), script.operations, runs[0][1])


def _time(script: Script) -> tuple[float, int]:
    core = _open_core(script.series)
    for batch in script.setup:
        _run(core, batch)
    gc.collect()
    thresholds = gc.get_threshold()
    avoid_full_collections()
    output_bytes = 0
    started = time.perf_counter()
    for batch in script.timed:
        output = _run(core, batch)
        output_bytes += sum(map(len, output.feeds))
        output_bytes += sum(len(event.payload) for event in output.events)
    seconds = time.perf_counter() - started
    gc.unfreeze()
    gc.set_threshold(*thresholds)
    return seconds, output_bytes
