"""Commands that watch the market."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from strikebook.cli.common import (
    AsJson,
    DataDir,
    Seconds,
    SeriesName,
    find_venue,
    for_at_most,
    names_strategy,
    resolve_series,
    resolve_strategy,
    run,
)

if TYPE_CHECKING:
    from protocols.clients.directory import Directory
    from protocols.clients.strategies import Listing
    from protocols.feeds.common import FeedMessage
    from strikebook.venue import Venue

_REDRAW_SECONDS = 0.1
_PATIENCE_SECONDS = 10


def series(
    underlying: Annotated[str | None, Argument(help="By default, all.")] = None,
    strategies: Annotated[
        bool, Option("--strategies", help="List the strategies instead.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """List the series, with their instrument ids."""

    async def show() -> None:
        directory = await find_venue(data_dir).directory()
        listed = list(directory)
        chosen = [each for each in listed if each.contract.root == (underlying or "").upper()]
        if underlying and not chosen:
            roots = ", ".join(sorted({each.contract.root for each in listed}))
            raise ValueError(f"{underlying} is not listed; the underlyings are {roots}")
        if strategies:
            for instrument_id, strategy in directory.strategies.items():
                if not underlying or strategy.underlying == underlying.upper():
                    print(f"{instrument_id}  {strategy}")
            return
        for instrument_id, contract, _ in chosen or listed:
            kind = "call" if contract.option_type == "C" else "put"
            terms = f"{contract.expiration} {contract.strike:>9} {kind}"
            print(f"{instrument_id:6}  {contract!s:22} {terms}")

    run(show())


def feed(
    stream: Annotated[
        str,
        Argument(
            help="top, depth5, depth, order or trades; for strategies spread-top, spread-depth,"
            " spread-order or spread-trades."
        ),
    ],
    only: Annotated[
        str | None, Option("--series", help="Only this OSI symbol, strategy or underlying.")
    ] = None,
    snapshot: Annotated[bool, Option("--snapshot", help="Begin with the present state.")] = False,
    first: Annotated[int | None, Option("--from", min=1, help="Begin at this message.")] = None,
    count: Annotated[int | None, Option(min=1, help="Stop after this many messages.")] = None,
    seconds: Seconds = None,
    partition: Annotated[
        int | None, Option(min=0, help="Whose feed, if there are several and no --series.")
    ] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Print a feed's messages as they come, readably or as JSON lines."""
    from protocols.clients.feed import Start
    from strikebook.cli.display import describe, to_json

    async def show() -> None:
        start: Start = first or ("snapshot" if snapshot else "live")
        venue, is_spread = find_venue(data_dir), stream.startswith("spread-")
        if only and is_spread and not names_strategy(only):
            resolve_series(await venue.directory(), only)  # Which says if it is not listed.
        source = await _underlying(venue, only) if only and partition is None else partition
        async with venue.feed(stream, start, _PATIENCE_SECONDS, partition=source) as client:
            directory, printed = client.directory, 0
            is_wanted = _filter(directory, only, is_spread)
            async for message in client:
                if is_wanted(message):
                    line = (to_json if as_json else describe)(message, client.sequence, directory)
                    print(line, flush=True)
                    if (printed := printed + 1) == count:
                        return

    only = only and only.upper()
    run(for_at_most(seconds, show()))


async def _underlying(venue: "Venue", name: str) -> str | None:
    """Return that of a series or a strategy, if it is needed to find the partition."""
    if not venue.endpoints.partitions:
        return None
    directory = await venue.directory()
    if names_strategy(name):
        return resolve_strategy(directory, name).underlying
    wanted = resolve_series(directory, name)
    return next(each.contract.root for each in directory if each.instrument_id == wanted)


def _filter(
    directory: "Directory", only: str | None, is_spread: bool
) -> Callable[["FeedMessage"], bool]:
    if only is None:
        return lambda _: True
    if is_spread:
        return _strategy_filter(directory, only)
    if names_strategy(only):
        raise ValueError("strategies are on the streams whose names begin with spread-")
    wanted = {each.instrument_id for each in directory if each.contract.root == only}
    wanted = wanted or {directory.instrument_id(only)}
    return lambda message: getattr(message, "instrument_id", None) in wanted


def _strategy_filter(directory: "Directory", only: str) -> Callable[["FeedMessage"], bool]:
    """A strategy may be listed later. A series stands for the strategies that it is a leg of."""
    from protocols.clients.strategies import Strategy

    named = Strategy.parse(only) if names_strategy(only) and not only.isdecimal() else None

    def is_wanted(message: "FeedMessage") -> bool:
        instrument_id = getattr(message, "strategy_id", 0)
        if named is not None:
            listing = directory.find(named)
            return listing is not None and listing.instrument_id == instrument_id
        strategy = directory.strategies.get(instrument_id)
        return strategy is not None and only.replace(" ", "") in (
            str(instrument_id),
            strategy.underlying,
            *(str(leg.instrument) for leg in strategy.legs),
        )

    return is_wanted


def _listing(directory: "Directory", name: str) -> "Listing":
    strategy = resolve_strategy(directory, name)
    if (listing := directory.find(strategy)) is None:
        raise ValueError(f"{strategy} has no book yet: the first order or quote for it makes one")
    return listing


def book(
    series: SeriesName,
    once: Annotated[bool, Option("--once", help="Print the book and exit.")] = False,
    seconds: Seconds = None,
    data_dir: DataDir = None,
) -> None:
    """Show the five best prices on each side of a series or a strategy, live."""
    import asyncio

    from rich.live import Live

    from strikebook.cli.display import Ladder
    from strikebook.cli.spread_display import SpreadLadder

    async def show() -> None:
        venue = find_venue(data_dir)
        is_spread = names_strategy(series)
        streams = ("spread-depth", "spread-trades") if is_spread else ("depth5", "trades")
        source = await _underlying(venue, series)
        async with (
            venue.feed(streams[0], retry_seconds=_PATIENCE_SECONDS, partition=source) as depth,
            venue.feed(streams[1], retry_seconds=_PATIENCE_SECONDS, partition=source) as trades,
        ):
            ladder: Ladder | SpreadLadder
            if is_spread:
                ladder = SpreadLadder(_listing(await venue.directory(), series))
            else:
                instrument_id = resolve_series(depth.directory, series)
                ladder = Ladder(instrument_id, depth.directory.symbol(instrument_id))
            for client in (depth, trades):
                while client.snapshot:
                    ladder.apply(client.snapshot.popleft())
            with Live(ladder, refresh_per_second=1 / _REDRAW_SECONDS) as live:
                if not once:
                    if not live.console.is_terminal:
                        live.console.print(ladder)  # It is drawn again only at the end.
                    await asyncio.gather(ladder.follow(depth), ladder.follow(trades))

    run(for_at_most(seconds, show()))
