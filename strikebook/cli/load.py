"""Commands that measure."""

import json
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from strikebook.cli.common import AsJson, DataDir, OrderProtocol, ProtocolOption, find_venue

if TYPE_CHECKING:
    from exchange.config.schema import Port
    from loadtest.bench.race import Results
    from loadtest.latency import Latencies
    from loadtest.load import Login, Report
    from strikebook.venue import Venue


def load(
    orders: Annotated[float, Option(min=0, max=1e7, help="Order requests a second.")] = 5_000,
    quotes: Annotated[float, Option(min=0, max=1e7, help="Two-sided quotes a second.")] = 5_000,
    seconds: Annotated[float, Option(min=0.01, max=86_400)] = 10,
    block: Annotated[int, Option(min=1, max=200, help="Quotes in a block.")] = 50,
    underlying: Annotated[
        str | None, Option(help="The class to trade; by default the first that is not simulated.")
    ] = None,
    protocol: ProtocolOption = OrderProtocol.OTTO,
    seed: int = 1,
    html: Annotated[
        Path | None,
        Option(dir_okay=False, metavar="FILE", help="Also write a report with latency plots."),
    ] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Drive a running venue at a fixed rate, and report latency and throughput.

    It uses the protocol's first login that may rest orders, and at the end cancels that login's
    orders in the class.
    """
    import asyncio

    import msgspec
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    from loadtest.load import Plan, run_load

    if not (orders or quotes):
        raise ValueError("give a rate of --orders or of --quotes")
    if html is not None:
        _check_writable(html)
    venue = find_venue(data_dir)
    underlying = (underlying or _quiet_underlying(venue)).upper()
    broker = _broker(venue, protocol, underlying) if orders else None
    directory, comp_id = asyncio.run(venue.directory()), venue.config.venue.fix_comp_id
    if all(listed.contract.root != underlying for listed in directory):
        raise ValueError(f"{underlying} has no series listed")
    maker = _market_maker(venue, underlying) if quotes else None
    for login in filter(None, (broker, maker)):
        _check_usable(login.port, venue.config.network.tls)
    plan = Plan(underlying, directory, comp_id, broker, orders, maker, quotes, block, seconds, seed)
    latencies: dict[str, Latencies] = {}
    columns = (f"loading {underlying}", BarColumn(), "{task.completed:.0f} s, {task.description}")
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as progress:
        task = progress.add_task("", total=seconds)

        def show(elapsed: float, answers: int) -> None:
            progress.update(
                task, completed=elapsed, description=f"{answers:,} answers", refresh=True
            )

        report = run_load(plan, show, latencies.update)
        show(seconds, sum(flow.answered for flow in report.flows.values()))
    if as_json:
        print(msgspec.json.encode(report).decode())
    else:
        _print_report(report)
    if html is not None:
        from loadtest.report import render

        html.write_text(render(plan, report, latencies, _setting(venue)), encoding="utf-8")
    raise Exit(1 if report.failures else 0)


def _check_writable(path: Path) -> None:
    """Find out before the run, and not after it."""
    import os

    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def _check_usable(port: "Port", tls: Container[str]) -> None:
    from exchange.config.credentials import plain_password

    if port.protocol in tls:
        raise ValueError(f"the load test does not speak TLS, which the {port.protocol} port needs")
    if port.password_hash:
        raise ValueError(f"the load test needs {port.user}'s password, and the file has its hash")
    if port.password_env and not plain_password(port):
        raise ValueError(f"the load test needs {port.user}'s password: set {port.password_env}")


def _setting(venue: "Venue") -> dict[str, str]:
    import os
    import platform
    from datetime import UTC, datetime

    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} processors"
    return {
        "engine": "compiled" if venue.endpoints.compiled else "not compiled",
        "driven from": f"{machine}, Python {platform.python_version()}",
        "finished": f"{datetime.now(UTC):%F %T} UTC",
    }


def _quiet_underlying(venue: "Venue") -> str:
    config = venue.config
    simulated = config.simulation.stocks if config.simulation else {}
    return min((each.underlying for each in config.classes), key=simulated.__contains__)


def _broker(venue: "Venue", protocol: str, underlying: str) -> "Login":
    """Its orders rest, which a rulebook may forbid those of the class's market makers."""
    from loadtest.load import Login

    config, first = venue.config, venue.port(protocol)
    appointed = {b for c in config.classes if c.underlying == underlying for b in c.market_makers}
    makers = [member for member in config.members if appointed.intersection(member.badges)]
    barred = [] if config.rulebook.makers_rest_orders else [b for m in makers for b in m.badges]
    for port in (first, *config.ports_for_people(protocol)):
        for firm in port.firms:
            if not port.quo and firm not in barred:
                return Login(venue.address(protocol), port, firm)
    raise ValueError(
        f"under {config.rulebook.title}'s rules no {protocol} login may rest orders in"
        f" {underlying}: add one for a firm that is no market maker, or give --orders 0"
    )


def _market_maker(venue: "Venue", underlying: str) -> "Login":
    from loadtest.load import Login

    option_class = next(each for each in venue.config.classes if each.underlying == underlying)
    for port in venue.config.ports_for_people("sqf"):
        for badge in port.firms:
            if badge in option_class.market_makers:
                return Login(venue.endpoints.sqf, port, badge)
    raise ValueError(f"no SQF login may quote {underlying}: give --quotes 0")


def _print_report(report: "Report") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    percentiles = next(iter(report.flows.values())).latency_us
    headings = ("answered", "a second", *percentiles)
    table = Table(
        "",
        *(Column(heading, justify="right") for heading in headings),
        box=box.SIMPLE_HEAD,
        caption="Latency in ms, from when each order or quote block was due.",
    )
    for name, flow in report.flows.items():
        latencies = (f"{microseconds / 1000:.2f}" for microseconds in flow.latency_us.values())
        table.add_row(name, f"{flow.answered:,}", f"{flow.per_second:,}", *latencies)
    Console().print(table)
    for failure in report.failures:
        print(f"FAILED: {failure}")
    if not report.failures:
        print(f"Every request was answered; {report.bought:,} bought and {report.sold:,} sold.")


def bench(
    operations: Annotated[int, Option(min=1, help="In each run of each workload.")] = 300_000,
    as_json: AsJson = False,
) -> None:
    """Time the core in-process, from command bytes to reply and feed bytes.

    liquibook and pyorderbook, where they are installed, take turns with it on the same orders.
    """
    from loadtest.bench.race import race
    from strikebook.settings import is_compiled

    results = race(operations)
    if as_json:
        figures = {name: each._asdict() for name, each in results.workloads.items()}
        figures |= {name: each._asdict() for name, each in results.peers.items()}
        print(json.dumps({**figures, "compiled": is_compiled()}))
    else:
        _print_results(results)
        if not is_compiled():
            print("The engine is not compiled, so it is several times slower.")
    raise Exit(0 if all(peer.final_book_agrees for peer in results.peers.values()) else 1)


def _print_results(results: "Results") -> None:
    yardstick = results.peers.get("liquibook")
    for name, result in results.workloads.items():
        ratio = f", {result.per_second / yardstick.per_second:.2f} x liquibook" if yardstick else ""
        each = result.output_bytes // result.operations
        print(f"{name:12}{result.per_second:>12,} a second, {each} bytes out for each{ratio}")
    for name, peer in results.peers.items():
        verdict = "the same final book" if peer.final_book_agrees else "A DIFFERENT FINAL BOOK"
        print(f"{name:12}{peer.per_second:>12,} a second on one_book, with {verdict}")
    if not results.peers:
        print("For a comparison: pip install liquibook pyorderbook")
