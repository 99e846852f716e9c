"""What `strikebook up` prints once the venue is serving."""

import shutil
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from exchange.access import OPERATIONS_TOKEN
from exchange.config.schema import Config
from strikebook.endpoints import FEED_SERVICES, Endpoints

_MAX_LOGINS = 6


def print_banner(config: Config, data_dir: Path, endpoints: Endpoints) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    name = endpoints.config or "the demo market"
    console.print(f"\nStrikebook is serving {name} on {config.network.host}.", style="bold")
    if config.venue.rules != "mrx":
        console.print(f"It follows {config.rulebook.title}'s rules.")
    console.print(_ports(config, endpoints), soft_wrap=False)
    host, port = endpoints.http
    if not endpoints.partitions:
        console.print(f"The console is at http://{f'[{host}]' if ':' in host else host}:{port}/")
    console.print(f"Data is in {data_dir}. Ctrl-C stops the venue.")
    if not endpoints.compiled:
        console.print(
            "The engine is not compiled, so it is several times slower."
            " Install the wheel where there is a C compiler.",
            style="yellow",
        )
    console.print("\nTry, in another terminal:", style="bold")
    underlying, program = config.classes[0].underlying, _program()
    suggestions = (
        (f"order buy 5 {underlying}", "buy at the market"),
        *_rulebooks_own_orders(config),
        (f"book {underlying}", "watch a series' book"),
        (f"feed trades{' --partition 0' * bool(endpoints.partitions)}", "watch every trade"),
        ("load", "run a load test"),
    )
    width = max(len(command) for command, _ in suggestions)
    for command, purpose in suggestions:
        console.print(f"  {program} {command:{width}}  # {purpose}")
    console.print()


def _rulebooks_own_orders(config: Config) -> list[tuple[str, str]]:
    """A Directed Order or a QUO order, if somebody in the first class has elected them."""
    first = config.classes[0]
    buy, appointed = f"order buy 5 {first.underlying}", first.market_makers
    directed = [
        (f"{buy} --direct {badge}", "send a Directed Order")
        for member in config.members
        for badge in member.badges
        if member.takes_directed_orders and member.preferred_party and badge in appointed
    ]
    quoted = [
        (f"{buy} 0.05 --user {port.user} --wait 10", "bid over QUO")
        for port in config.ports_for_people("otto")
        if port.quo and port.firms[0] in appointed
    ]
    return directed[:1] + quoted[:1]


def _ports(config: Config, endpoints: Endpoints) -> Table:
    table = Table("service", "port", "", box=box.SIMPLE_HEAD)
    table.add_row("OTTO orders", str(endpoints.otto[1]), _logins(config, "otto", endpoints))
    table.add_row("SQF quotes", str(endpoints.sqf[1]), _logins(config, "sqf", endpoints))
    table.add_row("SQF purge", str(endpoints.sqf_purge[1]), "the same logins")
    for title, protocol, address in (
        (f"FIX to {config.venue.fix_comp_id}", "fix", endpoints.fix),
        ("FIX DROP", "fix-drop", endpoints.fix_drop),
        ("CTI trades", "cti", endpoints.cti),
    ):
        if address is not None:
            table.add_row(title, str(address[1]), _logins(config, protocol, endpoints))
    table.add_row(
        "HTTP",
        str(endpoints.http[1]),
        f"/ready, /metrics; with {OPERATIONS_TOKEN}: /ops/VERB, /status",
    )
    for stream, services in endpoints.feeds.items():
        join, *others = FEED_SERVICES
        recovery = ", ".join(f"{service} {services[service][1]}" for service in others)
        table.add_row(f"join {stream}", str(services[join][1]), recovery)
    for number, partition in enumerate(endpoints.partitions):
        where = "the feeds above" if not number else "its feeds are in endpoints.json"
        table.add_row(f"partition {number}", "", f"{' '.join(partition.underlyings[:8])}: {where}")
    return table


def _logins(config: Config, protocol: str, endpoints: Endpoints) -> str:
    """Only the demo's passwords are shown."""
    ports = config.ports_for_people(protocol)
    is_demo = endpoints.config is None
    logins = [
        f"{port.user} / {port.password}" if is_demo and port.password else port.user
        for port in ports
    ]
    more = ", ..." if len(logins) > _MAX_LOGINS else ""
    return f"log in as {', '.join(logins[:_MAX_LOGINS])}{more}" if logins else "no logins"


def _program() -> str:
    """Name the command so that it works when pasted, on the PATH or not."""
    beside_python = Path(sys.executable).with_name("strikebook")
    if shutil.which("strikebook") or not beside_python.exists():
        return "strikebook"
    here = Path.cwd()
    is_below = beside_python.is_relative_to(here)
    return str(beside_python.relative_to(here) if is_below else beside_python)
