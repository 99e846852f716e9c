"""The load test: orders and quote blocks at a fixed rate, for a fixed time, against one class."""

import gc
import secrets
import select
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import NamedTuple

from msgspec import Struct

from exchange.config.credentials import plain_password
from exchange.config.schema import Port
from loadtest.drivers import Driver, OrderDriver, QuoteDriver
from loadtest.fix import FixDriver, FixWriter
from loadtest.latency import Latencies
from loadtest.workload import Book, OrderFlow, OrderWriter, OttoWriter, QuoteFlow
from protocols.clients.directory import Directory
from protocols.otto.requests import MassCancel
from protocols.soup.packets import LoginRequest

PERCENTILES = (50, 90, 99, 99.9, 100)
DRAIN_SECONDS = 10.0
"""How long answers may keep us waiting once the last request was due."""
_MIN_PAUSE = 0.0002  # Sending more often than this would only take the processor from the venue.
_PROGRESS_SECONDS = 0.25
_RESTING_ORDERS = 1000


class Login(NamedTuple):
    address: tuple[str, int]
    port: Port
    firm: str

    @property
    def request(self) -> LoginRequest:
        return LoginRequest(self.port.user, plain_password(self.port), timeout_ms=15_000)


class Plan(NamedTuple):
    underlying: str
    directory: Directory
    fix_comp_id: str
    orders: Login | None
    orders_per_second: float
    quotes: Login | None
    quotes_per_second: float
    block_size: int
    seconds: float
    seed: int

    @property
    def books(self) -> list[Book]:
        listed = (each for each in self.directory if each.contract.root == self.underlying)
        return [Book.for_series(each.instrument_id, each.mpv) for each in listed]


class FlowReport(Struct):
    """For quotes, the counts and latencies are of blocks, and `per_second` is of quotes."""

    planned: int
    answered: int
    per_second: int
    latency_us: dict[str, int]
    rejects: dict[str, int]


class Report(Struct):
    flows: dict[str, FlowReport]
    bought: int
    sold: int
    failures: list[str]


def run_load(
    plan: Plan,
    on_progress: Callable[[float, int], None],
    on_latencies: Callable[[dict[str, Latencies]], None] = lambda _: None,
) -> Report:
    """`on_progress` gets the seconds gone and the answers so far. Ctrl-C ends the run early."""
    with ExitStack() as stack:
        drivers: dict[str, Driver] = {}
        if plan.orders is not None:
            drivers["orders"] = _order_driver(plan, plan.orders)
            stack.enter_context(drivers["orders"].socket)
        if plan.quotes is not None:
            drivers["quotes"] = _quote_driver(plan, plan.quotes)
            stack.enter_context(drivers["quotes"].socket)
        gc.disable()  # Our own pauses would count against the venue.
        stack.callback(gc.enable)

        def cut_short(*_: object) -> None:
            for driver in drivers.values():
                driver.planned = driver.sent

        stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, cut_short))
        _drive(list(drivers.values()), plan.seconds, on_progress)
    on_latencies({name: driver.latencies for name, driver in drivers.items()})
    return _report(plan, drivers)


def _order_driver(plan: Plan, login: Login) -> Driver:
    prefix = secrets.token_hex(4).upper()  # An id may be used only once a day.
    rate, seconds = plan.orders_per_second, plan.seconds

    def flow(writer: OrderWriter) -> OrderFlow:
        return OrderFlow(plan.seed, writer, plan.books, _RESTING_ORDERS, 0.5, prefix.encode())

    if login.port.protocol == "fix":
        fix = FixWriter(login.port.user, plan.fix_comp_id, plan.directory)
        password = plain_password(login.port)
        return FixDriver(login.address, password, fix, flow(fix), rate, seconds)
    clean_up = MassCancel(
        firm_id=login.firm, cl_request_id=prefix, scope="P", underlying_symbol=plan.underlying
    )
    otto = flow(OttoWriter(login.firm))
    return OrderDriver(login.address, login.request, otto, clean_up, rate, seconds)


def _quote_driver(plan: Plan, login: Login) -> Driver:
    flow = QuoteFlow(plan.seed, login.firm, plan.books, plan.block_size)
    rate = plan.quotes_per_second / plan.block_size
    return QuoteDriver(login.address, login.request, flow, rate, plan.seconds)


def _drive(
    drivers: list[Driver], seconds: float, on_progress: Callable[[float, int], None]
) -> None:
    start = time.perf_counter()
    send_at = progress_at = 0.0
    is_closing = False
    while (now := time.perf_counter() - start) < seconds + DRAIN_SECONDS:
        if all(driver.answered >= driver.planned for driver in drivers):
            if not is_closing:
                is_closing = True
                for driver in drivers:
                    driver.begin_closing()
            elif not any(driver.is_closing for driver in drivers):
                return
        if now >= send_at:
            for driver in drivers:
                driver.send_due(now)
            due = (driver.next_due for driver in drivers if driver.next_due is not None)
            send_at = min(max(min(due, default=now + 0.005), now + _MIN_PAUSE), now + 0.05)
        wait = max(0.0, send_at - (time.perf_counter() - start))
        for driver in select.select(drivers, [], [], wait)[0]:
            driver.receive(time.perf_counter() - start)
        if now >= progress_at:
            progress_at = now + _PROGRESS_SECONDS
            on_progress(min(now, seconds), sum(driver.answered for driver in drivers))


def _report(plan: Plan, drivers: Mapping[str, Driver]) -> Report:
    flows, failures = {}, []
    for name, driver in drivers.items():
        done = driver.answered * (plan.block_size if name == "quotes" else 1)
        flows[name] = FlowReport(
            planned=driver.planned,
            answered=driver.answered,
            per_second=round(done / max(driver.planned / driver.rate, driver.last_answer_at)),
            latency_us={
                f"p{percent}" if percent < 100 else "max": driver.latencies.percentile(percent)
                for percent in PERCENTILES
            },
            rejects=dict(driver.rejects),
        )
        if driver.answered != driver.planned:
            failures.append(f"{name}: {driver.answered:,} answers to {driver.planned:,} requests")
        # A cancel can cross its order's fill on the wire; any other reject spoils the test.
        for reason in driver.rejects.keys() - {"order_not_found"}:
            failures.append(f"{name}: {driver.rejects[reason]:,} rejected as {reason}")
    bought = sum(driver.contracts[b"B"] for driver in drivers.values())
    sold = sum(driver.contracts[b"S"] for driver in drivers.values())
    if bought != sold:
        failures.append(
            f"bought {bought:,} but sold {sold:,}: is anyone else trading {plan.underlying}?"
        )
    return Report(flows, bought, sold, failures)
