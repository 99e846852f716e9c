"""Logs go to standard error: for people, or as JSON lines."""

import logging
import os
import select
import sys
from contextlib import suppress

import structlog


class _StandardError:
    """Drops a line that nobody is reading, since the market must not wait for its log."""

    def write(self, line: str) -> None:
        with suppress(OSError):
            if select.select([], [2], [], 0)[1]:
                os.write(2, line.encode(errors="replace")[: select.PIPE_BUF - 1] + b"\n")

    debug = info = warning = error = critical = write


def configure_logs(process: str, as_json: bool) -> structlog.typing.FilteringBoundLogger:
    # Both renderers quote values, so text that a client sent cannot pass for a line of ours.
    renderer: structlog.typing.Processor = (
        structlog.processors.JSONRenderer()
        if as_json
        else structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), repr_native_str=True)
    )
    structlog.contextvars.bind_contextvars(process=process)
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso" if as_json else "%H:%M:%S", utc=as_json),
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _StandardError(),
    )
    log: structlog.typing.FilteringBoundLogger = structlog.get_logger()
    return log
