"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup

from strikebook.cli import (
    captures,
    drill,
    explain,
    files,
    journal,
    load,
    ops,
    passwords,
    report,
    run,
    trade,
    watch,
)


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _unlabel_flags(self, ctx)
        return super().parse_args(ctx, args)


def _unlabel_flags(command: Any, context: Any) -> None:
    """Typer's help puts `<bool>` beside a flag, as if it took a value."""
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _unlabel_flags(each, context)


app = typer.Typer(
    cls=_Commands,
    help="A US options exchange that speaks Nasdaq's OTTO, SQF and market-data formats.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Run a venue": (
        files.init,
        files.check,
        run.up,
        run.serve,
        run.health,
        passwords.hash_password,
    ),
    "Trade": (trade.order, trade.cancel, trade.quote, trade.fix_dictionary),
    "Watch": (watch.series, watch.book, watch.feed),
    "Study": (explain.explain, report.report, captures.capture, captures.decode, captures.export),
    "Measure": (load.load, load.bench, drill.drill),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(ops.app, name="ops", rich_help_panel="Run a venue")
app.add_typer(journal.app, name="journal", rich_help_panel="Run a venue")


def main() -> None:
    try:
        app(prog_name="strikebook")
    except Exception as error:
        from exchange.config.checks import ConfigError
        from exchange.logs import StorageError
        from strikebook.clients import Rejected, UnknownSeries, VenueError

        expected = (ConfigError, StorageError, VenueError, UnknownSeries, OSError, ValueError)
        if not isinstance(error, (*expected, Rejected)):
            raise
        prefix = "rejected: " if isinstance(error, Rejected) else ""
        for line in str(error).splitlines():
            print(f"strikebook: {prefix}{line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError | StorageError) else 1)
