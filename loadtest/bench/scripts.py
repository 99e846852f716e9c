"""The workloads, written out before the clock starts."""

from collections.abc import Callable
from typing import NamedTuple

from loadtest.bench import market
from loadtest.workload import OrderFlow, OttoWriter, QuoteFlow
from protocols.frames import bodies
from protocols.layout import layout_of
from protocols.otto.reports import OrderExecuted

ORDERS_PER_BATCH = 50
QUOTES_PER_BLOCK = 200


class Script(NamedTuple):
    """Batches of commands: some to build the books, and then those that are timed."""

    series: int
    setup: list[bytes]
    timed: list[bytes]
    operations: int


def order_script(series: int, resting: int, customer_share: float, operations: int) -> Script:
    """The flow is rehearsed on a core of its own, so that it cancels only what is still open."""
    core = market.open_core(series)
    flow = OrderFlow(1, OttoWriter(market.FIRM), market.books(series), resting, customer_share)

    def batch(request: Callable[[], bytes]) -> bytes:
        command = market.from_broker(b"".join(request() for _ in range(ORDERS_PER_BATCH)))
        for event in market.run(core, command).events:
            for packet in bodies(event.payload)[0]:
                if packet.startswith(b"Se"):
                    fill = layout_of(OrderExecuted).unpack(packet[1:])
                    flow.executed(fill.cl_ord_id.encode(), fill.quantity)
        return command

    setup = [batch(flow.add) for _ in range(resting // ORDERS_PER_BATCH)]
    timed = [batch(flow.next) for _ in range(max(1, operations // ORDERS_PER_BATCH))]
    return Script(series, setup, timed, len(timed) * ORDERS_PER_BATCH)


def quote_script(series: int, operations: int) -> Script:
    books = market.books(series)
    flows = [
        QuoteFlow(seed, badge, books, QUOTES_PER_BLOCK) for seed, badge in enumerate(market.BADGES)
    ]
    first_round = len(flows) * series // QUOTES_PER_BLOCK
    batches = [
        market.from_maker(number % len(flows), flows[number % len(flows)].next())
        for number in range(first_round + max(1, operations // QUOTES_PER_BLOCK))
    ]
    timed = batches[first_round:]
    return Script(series, batches[:first_round], timed, len(timed) * QUOTES_PER_BLOCK)


WORKLOADS: dict[str, Callable[[int], Script]] = {
    "one_book": lambda operations: order_script(1, 1_000, 1.0, operations),
    "many_books": lambda operations: order_script(500, min(100_000, operations), 0.3, operations),
    "quotes": lambda operations: quote_script(5_000, operations),
}
