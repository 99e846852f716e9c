"""`strikebook ops`: each verb calls the HTTP API, and returns once it has taken effect."""

import json
import re
from typing import Annotated

from typer import Argument, Context, FileText, Option, Typer

from strikebook.cli import faults
from strikebook.cli.common import DataDir, find_venue

app = Typer(
    help="Act as exchange operations. The token is STRIKEBOOK_TOKEN, or the data directory's.",
    no_args_is_help=True,
)
app.add_typer(faults.app, name="fault")

Target = Annotated[str, Argument(help="An underlying, a series, or * for the whole market.")]
Off = Annotated[bool, Option("--off", help="Undo it.")]
Identifier = Annotated[str, Option(help="One firm or kill group, under NOM's rules.")]
Only = Annotated[str | None, Option(help="orders or quotes, under NOM's rules.")]
MemberName = Annotated[str, Argument(help="Its name, or one of its badges or mnemonics.")]
CrossId = Annotated[int, Argument(help="As in the trade's reports; 0 for a routed fill.")]
Crosses = Annotated[list[str], Argument(metavar="CROSS_ID", help="Also runs, such as 10-25.")]
MatchId = Annotated[int, Option(help="Only the trade with this match id.")]
Theoretical = Annotated[str | None, Option(help="In place of the NBBO's.")]
Apply = Annotated[bool, Option("--apply", help="Adjust or bust as the rule says.")]


@app.callback()
def _choose_venue(context: Context, data_dir: DataDir = None) -> None:
    context.obj = data_dir


def _operate(context: Context, verb: str, **arguments: object) -> None:
    print(find_venue(context.obj).operate(verb, **arguments))


@app.command()
def status(context: Context) -> None:
    """Show the session, halts, blocked members and connections."""
    print(json.dumps(find_venue(context.obj).status(), indent=2))


@app.command()
def halt(context: Context, underlying: Target) -> None:
    """Halt trading. Orders stay, and quotes are cancelled."""
    _operate(context, "halt", underlying=underlying)


@app.command()
def resume(context: Context, underlying: Target) -> None:
    """Lift a halt."""
    _operate(context, "resume", underlying=underlying)


@app.command()
def kill(
    context: Context, member: MemberName, identifier: Identifier = "", only: Only = None
) -> None:
    """Pull a member's kill switch for it."""
    _operate(context, "kill", member=member, identifier=identifier, only=only)


@app.command()
def reenable(
    context: Context, member: MemberName, identifier: Identifier = "", only: Only = None
) -> None:
    """Lift a member's kill switch, and any block by a risk protection."""
    _operate(context, "reenable", member=member, identifier=identifier, only=only)


@app.command()
def timeout(
    context: Context,
    protocol: Annotated[str, Argument(help="The port's, such as otto, sqf or fix.")],
    user: str,
    milliseconds: int,
) -> None:
    """Set a port's persistent loss-of-communication timeout."""
    _operate(context, "timeout", protocol=protocol, user=user, timeout_ms=milliseconds)


@app.command()
def risk(
    context: Context,
    member: MemberName,
    settings: Annotated[list[str], Argument(metavar="NAME=VALUE", help="Such as max_orders=500.")],
) -> None:
    """Change a member's risk settings."""
    _operate(
        context, "risk", member=member, settings=dict(each.partition("=")[::2] for each in settings)
    )


@app.command()
def sister(
    context: Context,
    member: MemberName,
    orders: Annotated[int, Option(help="Entered there since the last report.")] = 0,
    contracts: Annotated[int, Option(help="Traded there.")] = 0,
    purges: Annotated[int, Option(help="Removals of its quotes by a threshold there.")] = 0,
) -> None:
    """Count a member's activity on the sister exchange toward its limits, under GEMX's rules.

    The answer says what that exchange has to do. With no counts, it only asks.
    """
    _operate(context, "sister", member=member, orders=orders, contracts=contracts, purges=purges)


@app.command()
def underlying(context: Context, symbol: str, bid: str, ask: str) -> None:
    """Give a stock's quote. The first opens it."""
    _operate(context, "underlying", symbol=symbol, bid=bid, ask=ask)


@app.command()
def away(
    context: Context,
    series: str,
    bid: str,
    bid_size: int,
    ask: str,
    ask_size: int,
    market: Annotated[str, Option(help="The exchange's letter.")] = "C",
    firm: Annotated[
        bool, Option("--firm/--non-firm", help="Only a firm quote is protected.")
    ] = True,
    fill_percent: Annotated[int, Option(help="How much of a routed order it fills.")] = 100,
) -> None:
    """Give another exchange's quote. A size of 0 removes that side."""
    sides = {"bid": bid, "bid_size": bid_size, "ask": ask, "ask_size": ask_size}
    _operate(
        context, "away", series=series, market=market, firm=firm, fill_percent=fill_percent, **sides
    )


@app.command()
def markets(context: Context, file: FileText) -> None:
    """Give many underlying and away quotes at once, from a JSON file or -."""
    quotes = json.loads(file.read().removeprefix("\ufeff"))
    if not isinstance(quotes, dict):
        raise ValueError('give a JSON object with "underlyings", "away" or both')
    _operate(context, "markets", **quotes)


@app.command()
def pause(context: Context, underlying: str) -> None:
    """Halt a class for a pause in its stock. It cannot resume until the stock is quoted again."""
    _operate(context, "pause", underlying=underlying)


@app.command()
def luld(
    context: Context,
    underlying: str,
    state: Annotated[str, Argument(help="limit, straddle or normal.")],
) -> None:
    """Set a stock's state under the Limit Up-Limit Down plan."""
    _operate(context, "luld", underlying=underlying, state=state)


@app.command()
def fast(context: Context, underlying: str, off: Off = False) -> None:
    """Declare a fast market, in which quotes are not firm."""
    _operate(context, "fast", underlying=underlying, on=not off)


@app.command()
def rotate(
    context: Context,
    underlying: Target,
    final: Annotated[bool, Option("--final", help="After the close, with notice.")] = False,
    without_underlying: Annotated[
        bool, Option("--without-underlying", help="Although the stock has not opened.")
    ] = False,
) -> None:
    """Direct a rotation, under Topaz's rules. Orders and quotes stay."""
    _operate(
        context, "rotate", underlying=underlying, final=final, without_underlying=without_underlying
    )


@app.command()
def delay(context: Context, underlying: str, off: Off = False) -> None:
    """Hold up a class's rotations, under Topaz's rules."""
    _operate(context, "delay", underlying=underlying, on=not off)


@app.command()
def conduct(
    context: Context,
    underlying: Target,
    price: Annotated[str | None, Option(help="The PMM's, for one series.")] = None,
) -> None:
    """Complete a rotation now, for the Primary Market Maker, under Topaz's rules."""
    _operate(context, "conduct", underlying=underlying, price=price)


@app.command("list")
def list_series(context: Context, series: str) -> None:
    """List a new series of a class."""
    _operate(context, "list", series=series)


@app.command()
def closing_only(context: Context, series: str, off: Off = False) -> None:
    """Restrict a series to closing orders."""
    _operate(context, "closing-only", series=series, on=not off)


@app.command()
def corporate_action(context: Context, underlying: str) -> None:
    """Cancel a class's GTC and GTD orders, because its contracts are being adjusted."""
    _operate(context, "corporate-action", underlying=underlying)


@app.command()
def bust(context: Context, cross_id: CrossId, match: MatchId = 0) -> None:
    """Nullify a cross's trades, as its parties have agreed or an Official has ruled."""
    _operate(context, "bust", cross_id=cross_id, match_id=match)


@app.command()
def adjust(context: Context, cross_id: CrossId, price: str, match: MatchId = 0) -> None:
    """Give a cross's trades another price."""
    _operate(context, "adjust", cross_id=cross_id, price=price, match_id=match)


@app.command()
def review(
    context: Context,
    crosses: Crosses,
    match: MatchId = 0,
    theoretical_price: Theoretical = None,
    ground: Annotated[str, Option(help="error, catastrophic, own-motion or underlying.")] = "error",
    filed: Annotated[
        str | None, Option(metavar="HH:MM:SS", help="When the filing came, if not now.")
    ] = None,
    linkage: Annotated[bool, Option("--linkage", help="Another exchange has filed.")] = False,
    apply: Apply = False,
) -> None:
    """Review trades for obvious and catastrophic errors, under Rule 720."""
    _operate(
        context, "review", runs=_read_crosses(crosses), match_id=match, ground=ground,
        theoretical_price=theoretical_price, filed=filed, linkage=linkage, apply=apply,
    )  # fmt: skip


@app.command()
def market_event(
    context: Context,
    crosses: Crosses,
    theoretical_price: Theoretical = None,
    elsewhere: Annotated[
        tuple[int, int, int, int],
        Option(help="The other exchanges' penalty, contracts, notional and transactions."),
    ] = (0, 0, 0, 0),
    apply: Apply = False,
) -> None:
    """Test potentially erroneous trades for a significant market event; not under Topaz."""
    names = ("penalty", "contracts", "notional", "transactions")
    _operate(
        context, "market-event", runs=_read_crosses(crosses), apply=apply,
        theoretical_price=theoretical_price, elsewhere=dict(zip(names, elsewhere, strict=True)),
    )  # fmt: skip


def _read_crosses(given: list[str]) -> list[tuple[int, int]]:
    runs = [re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", each) for each in given]
    if None in runs:
        raise ValueError(f"{given[runs.index(None)]!r} is not a cross id, or two as in 10-25")
    return [(int(run[1]), int(run[2] or run[1])) for run in runs if run]


@app.command()
def give_up(context: Context, occ: int, member: MemberName, off: Off = False) -> None:
    """Authorize a member to give up a restricted OCC number."""
    _operate(context, "give-up", occ=occ, member=member, on=not off)


@app.command()
def directed(context: Context, member: MemberName, off: Off = False) -> None:
    """Record that a market maker takes Directed Orders for the day, under Topaz's rules."""
    _operate(context, "directed", member=member, on=not off)


@app.command()
def broker(
    context: Context,
    name: Annotated[str, Argument(help="CHBC, LBKI, FOGS or BNY.")],
    fails: Annotated[bool, Option("--fail/--work", help="Fail them, or execute them.")],
) -> None:
    """Tell a simulated broker-dealer what to do with stock orders, under MRX's rules."""
    _operate(context, "broker", name=name.upper(), fails=fails)


@app.command()
def advance(context: Context, seconds: float) -> None:
    """Move a manual clock on."""
    _operate(context, "advance", seconds=seconds)


@app.command()
def end_session(context: Context) -> None:
    """Close the market and end every stream."""
    _operate(context, "end-session")
