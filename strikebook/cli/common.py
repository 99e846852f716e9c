"""Options and helpers that several commands share."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from protocols.clients.directory import Directory
    from protocols.clients.strategies import Strategy
    from strikebook.venue import Venue

_MAX_ROOT_LENGTH = 6

DataDir = Annotated[
    Path | None,
    Option(
        envvar="STRIKEBOOK_DATA_DIR",
        help="The venue's data directory. By default, that of the venue started last.",
    ),
]
SeriesName = Annotated[
    str,
    Argument(
        metavar="SERIES",
        help="An OSI symbol, or just an underlying for its nearest call at the middle strike."
        " Or a strategy: its id, or SYMBOL:RATIO,SYMBOL:RATIO with a negative ratio to sell.",
    ),
]
User = Annotated[str | None, Option(help="The login. By default, the first in the configuration.")]
Password = Annotated[
    str | None,
    Option(
        envvar="STRIKEBOOK_PASSWORD",
        help="By default, the configuration's. Prefer the variable: others can see arguments.",
    ),
]
Seconds = Annotated[float | None, Option(min=0, help="Stop after this long, not at Ctrl-C.")]


class OrderProtocol(StrEnum):
    OTTO = "otto"
    FIX = "fix"


ProtocolOption = Annotated[OrderProtocol, Option(help="How orders are sent.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def find_venue(data_dir: Path | None) -> "Venue":
    from strikebook.venue import Venue

    return Venue.find(data_dir)


def resolve_series(directory: "Directory", name: str) -> int:
    calls = [
        listed
        for listed in directory
        if listed.contract.root == name.upper() and listed.contract.option_type == "C"
    ]
    if not calls:
        return directory.instrument_id(name)
    nearest = [each for each in calls if each.contract.expiration == calls[0].contract.expiration]
    return nearest[len(nearest) // 2].instrument_id


def names_strategy(name: str) -> bool:
    return "," in name or ":" in name or (name.isdecimal() and len(name) > _MAX_ROOT_LENGTH)


def resolve_strategy(directory: "Directory", name: str) -> "Strategy":
    from protocols.clients.strategies import Strategy

    if not name.isdecimal():
        strategy = Strategy.parse(name)
        directory.leg_ids(strategy)  # Which names any series that is not listed.
        return strategy
    if int(name) not in directory.strategies:
        raise ValueError(f"no strategy has the id {name}; see `strikebook series --strategies`")
    return directory.strategies[int(name)]


def resolve(directory: "Directory", name: str) -> "str | Strategy":
    """Return a series' symbol or a strategy, either of which every client takes."""
    if names_strategy(name):
        return resolve_strategy(directory, name)
    return directory.symbol(resolve_series(directory, name))


def run(work: Coroutine[Any, Any, None]) -> None:
    """Ctrl-C is an ordinary way to finish."""
    with suppress(KeyboardInterrupt):
        asyncio.run(work)


async def for_at_most(seconds: float | None, work: Coroutine[Any, Any, Any]) -> None:
    limit = asyncio.timeout(seconds)
    try:
        async with limit:
            await work
    except TimeoutError:
        if not limit.expired():
            raise
