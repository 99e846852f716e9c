"""`strikebook ops fault`: each calls the HTTP API, and returns once the fault is in force."""

from typing import Annotated

from typer import Argument, Context, Option, Typer

from strikebook.cli.common import find_venue

app = Typer(
    help="Make faults on demand, if the configuration has faults.enabled.", no_args_is_help=True
)

Stream = Annotated[str, Argument(help="A feed's stream, such as top or depth.")]
Line = Annotated[str, Option(help="A, B or AB.")]
Probability = Annotated[float, Option(help="Of each packet being struck.")]
Count = Annotated[int | None, Option(help="End after striking this many packets of a line.")]
Seed = Annotated[int | None, Option(help="In place of the configuration's.")]
Protocol = Annotated[str, Argument(help="otto, sqf, fix, fix-drop or cti.")]
Connection = Annotated[int | None, Option(help="Only the connection with this id.")]


def _ask(context: Context, fault: str, **arguments: object) -> None:
    print(find_venue(context.obj).operate(f"fault/{fault}", **arguments))


def _add_feed_fault(fault: str, summary: str) -> None:
    @app.command(fault, help=summary)
    def command(
        context: Context,
        stream: Stream,
        line: Line = "AB",
        probability: Probability = 1.0,
        count: Count = None,
        seed: Seed = None,
    ) -> None:
        chances = {"probability": probability, "count": count, "seed": seed}
        _ask(context, fault, stream=stream, line=line.upper(), **chances)


_add_feed_fault("drop", "Lose a feed's packets.")
_add_feed_fault("duplicate", "Send a feed's packets twice.")
_add_feed_fault("reorder", "Make a feed's packets change places with the next.")


@app.command()
def delay(
    context: Context,
    stream: Stream,
    milliseconds: int,
    line: Line = "AB",
    probability: Probability = 1.0,
    count: Count = None,
    seed: Seed = None,
) -> None:
    """Send a feed's packets late."""
    chances = {"probability": probability, "count": count, "seed": seed}
    _ask(context, "delay", stream=stream, ms=milliseconds, line=line.upper(), **chances)


@app.command()
def cut(context: Context, protocol: Protocol, user: str, connection: Connection = None) -> None:
    """End a login's connections without a word."""
    _ask(context, "cut", protocol=protocol, user=user, connection=connection)


@app.command()
def stall(
    context: Context,
    protocol: Protocol,
    user: str,
    milliseconds: Annotated[int | None, Argument(help="Left out, until cleared.")] = None,
    connection: Connection = None,
) -> None:
    """Let nothing pass on a login's connections. Their heartbeat timeouts run on."""
    _ask(context, "stall", protocol=protocol, user=user, ms=milliseconds, connection=connection)


@app.command()
def delay_acks(context: Context, protocol: Protocol, user: str, milliseconds: int) -> None:
    """Send everything to a login late, and in order."""
    _ask(context, "delay-acks", protocol=protocol, user=user, ms=milliseconds)


@app.command()
def gap(
    context: Context,
    protocol: Annotated[str, Argument(help="fix or fix-drop.")],
    user: str,
    count: Annotated[int, Option(help="How many application messages to lose.")] = 1,
    inbound: Annotated[bool, Option("--inbound", help="The member's, not the venue's.")] = False,
) -> None:
    """Lose a FIX connection's next messages, for a ResendRequest to bring."""
    _ask(context, "gap", protocol=protocol, user=user, count=count, inbound=inbound)


@app.command("list")
def list_faults(context: Context) -> None:
    """Show the faults in force, and what is left of each."""
    _ask(context, "list")


@app.command()
def clear(
    context: Context,
    stream: Annotated[str | None, Option(help="Only this stream's.")] = None,
    protocol: Annotated[str | None, Option(help="Only this protocol's.")] = None,
    user: Annotated[str | None, Option(help="Only this user's.")] = None,
) -> None:
    """End faults, and send what they have kept back."""
    _ask(context, "clear", stream=stream, protocol=protocol, user=user)
