"""Commands that watch the market."""

from typing import Annotated

from typer import Argument, Option

from strikebook.cli.common import (
    AsJson,
    DataDir,
    Seconds,
    SeriesName,
    find_venue,
    for_at_most,
    resolve_series,
    run,
)

_REDRAW_SECONDS = 0.1
_PATIENCE_SECONDS = 10


def series(underlying: Annotated[str | None, Argument()] = None, data_dir: DataDir = None) -> None:
    """List the series, with their instrument ids."""

    async def show() -> None:
        listed = list(await find_venue(data_dir).directory())
        chosen = [each for each in listed if each.contract.root == (underlying or "").upper()]
        if underlying and not chosen:
            roots = ", ".join(sorted({each.contract.root for each in listed}))
            raise ValueError(f"{underlying} is not listed; the underlyings are {roots}")
        for instrument_id, contract, _ in chosen or listed:
            kind = "call" if contract.option_type == "C" else "put"
            terms = f"{contract.expiration} {contract.strike:>9} {kind}"
            print(f"{instrument_id:6}  {contract!s:22} {terms}")

    run(show())


def feed(
    stream: Annotated[str, Argument(help="top, depth5, depth, order or trades.")],
    only: Annotated[
        str | None, Option("--series", help="Only this OSI symbol, or this underlying.")
    ] = None,
    snapshot: Annotated[bool, Option("--snapshot", help="Begin with the present state.")] = False,
    first: Annotated[int | None, Option("--from", min=1, help="Begin at this message.")] = None,
    count: Annotated[int | None, Option(min=1, help="Stop after this many messages.")] = None,
    seconds: Seconds = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Print a feed's messages as they come, readably or as JSON lines."""
    from protocols.clients.feed import Start
    from strikebook.cli.display import describe, to_json

    async def show() -> None:
        start: Start = first or ("snapshot" if snapshot else "live")
        async with find_venue(data_dir).feed(stream, start, _PATIENCE_SECONDS) as client:
            directory, printed = client.directory, 0
            wanted = {each.instrument_id for each in directory if each.contract.root == only}
            if only and not wanted:
                wanted = {directory.instrument_id(only)}
            async for message in client:
                if only is None or getattr(message, "instrument_id", None) in wanted:
                    line = (to_json if as_json else describe)(message, client.sequence, directory)
                    print(line, flush=True)
                    if (printed := printed + 1) == count:
                        return

    only = only and only.upper()
    run(for_at_most(seconds, show()))


def book(
    series: SeriesName,
    once: Annotated[bool, Option("--once", help="Print the book and exit.")] = False,
    seconds: Seconds = None,
    data_dir: DataDir = None,
) -> None:
    """Show a series' five best prices on each side, live."""
    import asyncio

    from rich.live import Live

    from strikebook.cli.display import Ladder

    async def show() -> None:
        venue = find_venue(data_dir)
        async with (
            venue.feed("depth5", retry_seconds=_PATIENCE_SECONDS) as depth,
            venue.feed("trades", retry_seconds=_PATIENCE_SECONDS) as trades,
        ):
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
