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
    from strikebook.venue import Venue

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
        help="An OSI symbol, or just an underlying for its nearest call at the middle strike.",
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
