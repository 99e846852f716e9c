"""Measures how the core's costs grow: with series, with the orders at a price, with strategies.

Run it with the Python that Strikebook is installed in, on Linux. It takes about a minute.
"""

import argparse
import gc
import random
import resource
import statistics
from collections.abc import Callable
from decimal import Decimal
from itertools import combinations, count, islice
from pathlib import Path

from scratch import scratch_venue

from exchange.core.machine import Core
from exchange.core.memory import avoid_full_collections
from exchange.engine.complex.strategy import FIRST_STRATEGY_ID
from loadtest.bench import market
from loadtest.bench.race import by_turns, turns_of
from loadtest.bench.scripts import QUOTES_PER_BLOCK, quote_script
from loadtest.workload import OttoWriter, QuoteFlow
from protocols.otto.requests import AddComplexInstrument, Leg, NewOrderShort
from protocols.soup.packets import UNSEQUENCED, packet
from protocols.sqf.requests import UnderlyingPurgeRequest

_ids = (f"{number:016}" for number in count())


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def runner(core: Core) -> Callable[[bytes], object]:
    return lambda batch: market.run(core, batch)


def quoted_core(series: int) -> Core:
    core = market.open_core(series)
    for batch in quote_script(series, 1).setup:
        market.run(core, batch)
    return core


def purge() -> None:
    """One market maker leaves 50 classes, in each of which three others quote."""
    classes = range(5_000 // market.SERIES_PER_CLASS)
    requests = (UnderlyingPurgeRequest(market.BADGES[0], 1, 0, f"U{each}") for each in classes)
    batch = market.from_maker(0, b"".join(packet(UNSEQUENCED, it.encode()) for it in requests))
    seconds = []
    for _ in range(9):
        core = quoted_core(5_000)
        seconds.append(sum(turns_of(runner(core), [batch])))
        assert all(series.bids.market_makers == 3 for series in core.venue.market.series)
    print(f"purging 5,000 quotes: median {statistics.median(seconds) * 1e3:.1f} ms")


def many_series() -> None:
    runners = {}
    for series in (200_000, 20_000):
        script, empty = quote_script(series, 800_000), resident_bytes()
        core = market.open_core(series)
        listed = resident_bytes()
        for batch in script.setup:
            market.run(core, batch)
        if not runners:
            each = (resident_bytes() - empty) / series / len(market.BADGES)
            listing = (listed - empty) / series / len(market.BADGES)
            print(f"a quoted series and market maker: {each:.0f} bytes, {listing:.0f} for listing")
        runners[f"{series:,}"] = turns_of(runner(core), script.timed)
    for series, seconds in by_turns(runners).items():
        print(f"a quote among {series} series: {seconds / 800_000 * 1e9:,.0f} ns")


def start_up() -> None:
    """The demo's kinds of port, on 1,000 classes."""
    terms = f'monthlies = 4, strikes = {list(range(1, 26))}, pmm = "MM"'
    classes = ",".join(f'{{ underlying = "U{each}", {terms} }}' for each in range(1_000))
    logins = (("otto", "FIRM"), ("fix", "FIRM"), ("cti", "FIRM"), ("sqf", "MM"))
    ports = ",".join(
        f'{{ protocol = "{protocol}", user = "{firm}", password = "scale", firms = ["{firm}"] }}'
        for protocol, firm in logins
    )
    members = (
        '{ name = "a", occ = 1, mnemonics = ["FIRM"] }, { name = "b", occ = 2, badges = ["MM"] }'
    )
    with scratch_venue(f"classes = [{classes}]\nmembers = [{members}]\nports = [{ports}]") as up:
        print(f"200,000 series, from `strikebook up` to serving: {up[2]:.1f} s")


def one_price(depth: int) -> dict[str, list[bytes]]:
    """Return batches that fill a level with pro-rata orders, churn it, and trade single lots."""
    writer, book, draw = OttoWriter(market.FIRM), market.books(1)[0], random.Random(1)
    resting: list[bytes] = []

    def add() -> bytes:
        resting.append(next(_ids).encode())
        return writer.new_order(
            resting[-1], book, True, 149, draw.randint(5000, 9000), False, False
        )

    def add_and_cancel() -> bytes:
        return writer.cancel(resting.pop(draw.randrange(depth)), book, True, 0) + add()

    def one_lot() -> bytes:
        return writer.new_order(next(_ids).encode(), book, False, 149, 1, True, True)

    def batches(request: Callable[[], bytes], total: int) -> list[bytes]:
        return [
            market.from_broker(b"".join(request() for _ in range(50))) for _ in range(total // 50)
        ]

    return {
        "setup": batches(add, depth),
        "an add and a cancel": batches(add_and_cancel, 100_000),
        "a 1-lot": batches(one_lot, 100_000),
    }


def deep_level() -> None:
    cores = {depth: (market.open_core(1), one_price(depth)) for depth in (100, 10_000)}
    for step in ("setup", "an add and a cancel", "a 1-lot"):
        runners = {f"{n:,}": turns_of(runner(core), it[step]) for n, (core, it) in cores.items()}
        for depth, seconds in by_turns(runners).items() if step != "setup" else ():
            print(f"{step} among {depth} at one price: {seconds * 1e4:,.0f} ns")
    assert all(core.venue.market.series[0].tally.volume == 100_000 for core, _ in cores.values())


def rest_strategies(core: Core, classes: range, in_each: int) -> None:
    """Pairs of a class's series, each bid for well below its legs' offers."""
    draw, size = random.Random(1), market.SERIES_PER_CLASS
    for number in classes:
        pairs = draw.sample(
            [*combinations(range(1 + number * size, 1 + (number + 1) * size), 2)], in_each
        )
        for pair in pairs:
            legs = tuple(Leg("O", each, "B", 1) for each in pair)
            add = AddComplexInstrument(
                firm_id=market.FIRM, cl_request_id=next(_ids), product_id=1 + number, legs=legs
            )
            order = NewOrderShort(
                firm_id=market.FIRM, cl_ord_id=next(_ids), side="B", capacity="C", quantity=1,
                instrument_id=FIRST_STRATEGY_ID + len(core.venue.market.strategies),
                price=Decimal(2),
            )  # fmt: skip
            packets = b"".join(packet(UNSEQUENCED, each.encode()) for each in (add, order))
            market.run(core, market.from_broker(packets))
    assert sum(each.is_live for each in core.venue.market.strategies) == len(classes) * in_each


def strategies() -> None:
    """10,000 rest in half of 50 classes: 8 hold each series there."""
    bare, held = quoted_core(5_000), quoted_core(5_000)
    rest_strategies(held, range(25), 400)
    legs, others = market.books(5_000)[:2_500], market.books(5_000)[2_500:]
    cases = {
        "no strategy rests": (bare, others),
        "10,000 strategies rest in other series": (held, others),
        "8 of those hold its series": (held, legs),
    }
    runners = {}
    for name, (core, books) in cases.items():
        flow = QuoteFlow(1, market.BADGES[0], books, QUOTES_PER_BLOCK)
        blocks = islice(iter(flow.next, None), 200_000 // QUOTES_PER_BLOCK)
        runners[name] = turns_of(runner(core), [market.from_maker(0, each) for each in blocks])
    for name, seconds in by_turns(runners).items():
        print(f"a quote when {name}: {seconds / 200_000 * 1e9:,.0f} ns")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for measure in (start_up, many_series, purge, deep_level, strategies):
        gc.unfreeze()
        gc.collect()
        avoid_full_collections()
        measure()
