"""`strikebook ops`: each verb calls the HTTP API, and returns once it has taken effect."""

import json
from typing import Annotated

from typer import Argument, Context, Typer

from strikebook.cli.common import DataDir, find_venue

app = Typer(help="Act as exchange operations.", no_args_is_help=True)

MemberName = Annotated[str, Argument(help="Its name, or one of its badges or mnemonics.")]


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
def halt(context: Context, underlying: str) -> None:
    """Halt an underlying's options. Orders stay, and quotes are cancelled."""
    _operate(context, "halt", underlying=underlying)


@app.command()
def resume(context: Context, underlying: str) -> None:
    """Reopen an underlying's options."""
    _operate(context, "resume", underlying=underlying)


@app.command()
def kill(context: Context, member: MemberName) -> None:
    """Pull a member's kill switch for it."""
    _operate(context, "kill", member=member)


@app.command()
def reenable(context: Context, member: MemberName) -> None:
    """Let a member enter orders again after its kill switch."""
    _operate(context, "reenable", member=member)


@app.command()
def timeout(context: Context, protocol: str, user: str, milliseconds: int) -> None:
    """Set a port's persistent loss-of-communication timeout."""
    _operate(context, "timeout", protocol=protocol, user=user, timeout_ms=milliseconds)


@app.command()
def end_session(context: Context) -> None:
    """Close the market and end every stream. The next start begins a new session."""
    _operate(context, "end-session")
