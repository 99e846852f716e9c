"""`strikebook drill`."""

import sys
from enum import StrEnum
from importlib.util import find_spec
from typing import Annotated

from typer import Exit, Option

from strikebook.cli.common import AsJson

_INTERRUPTED = 130


class Failure(StrEnum):
    KILL_LEADER = "kill-leader"
    STALL_LEADER = "stall-leader"
    KILL_NATS = "kill-nats"


def drill(
    failure: Annotated[Failure, Option(help="What goes wrong.")] = Failure.KILL_LEADER,
    orders: Annotated[float, Option(min=10, max=2_000, help="Orders a second.")] = 500,
    seconds: Annotated[
        float, Option(min=0.1, max=20, help="Of trading: half before the failure, half after.")
    ] = 4,
    as_json: AsJson = False,
) -> None:
    """Start a cluster on loopback, kill its leading core under load, and count what was lost.

    The status is 1 if anything that clients were told is lost or duplicated.
    """
    import msgspec

    from exchange.config.checks import ConfigError

    if find_spec("nats") is None:
        raise ConfigError("the drill needs NATS: pip install 'strikebook[cluster]'")
    from strikebook.drill.run import Plan, run_drill
    from strikebook.processes.logs import configure_logs

    configure_logs("drill", False)
    try:
        result = run_drill(
            Plan(failure.value, orders, seconds), lambda step: print(step, file=sys.stderr)
        )
    except KeyboardInterrupt:
        raise Exit(_INTERRUPTED) from None
    if as_json:
        print(msgspec.json.encode(result).decode())
    else:
        print(
            f"Orders were accepted again after {result.failover_seconds:.2f} s.\n"
            f"Clients heard of {result.acknowledged:,} acceptances, {result.fills:,} fills,"
            f" {result.cancels:,} cancels and {result.feed_messages:,} feed messages.\n"
            f"{result.lost:,} lost, {result.duplicated:,} duplicated."
        )
    raise Exit(1 if result.lost or result.duplicated else 0)
