"""Rule 804(e)(6): when a failure of the exchange kept market makers from their quotes."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Final

from exchange.commands import Gateway, Kind
from exchange.core.machine import Core
from exchange.engine.timers import NEVER
from exchange.explain.replay import commands_in
from exchange.obligations.spans import Span
from exchange.obligations.table import SECOND
from exchange.storage.journal import Batch, Journal

_SIGNS_OF_LIFE: Final = (Kind.GATEWAY_UP, Kind.LOGON)


def failures_in(records: Iterable[tuple[int, Batch]]) -> Iterator[Span]:
    """Each record comes with its exchange time. A failure lasts until the SQF gateway is back.

    A core cannot record its own death. But it starts again with an empty record, and at once loses
    that gateway, greets one or ends the session, so the silence before is, by our choice, failure.
    """
    last_ns, lost_ns = 0, None
    silence: Span = (0, 0)
    for now_ns, batch in records:
        if not batch.commands and last_ns and now_ns - last_ns > SECOND:
            silence = last_ns, now_ns
        for command in commands_in(batch):
            is_lost = command.kind == Kind.GATEWAY_LOST and command.gateway == Gateway.SQF
            is_own = command.kind == Kind.OPERATION and command.gateway == Gateway.NONE
            is_restart = is_lost or is_own or command.kind == Kind.GATEWAY_UP
            if is_restart and now_ns - silence[1] <= SECOND:
                yield silence[0], now_ns
            silence = 0, 0
            if is_lost:
                lost_ns = lost_ns or now_ns
            elif lost_ns and command.gateway == Gateway.SQF and command.kind in _SIGNS_OF_LIFE:
                yield lost_ns, now_ns
                lost_ns = None
        last_ns = now_ns
    if lost_ns:
        yield lost_ns, last_ns


def failures_at_core(records: Iterable[tuple[Core, Batch]]) -> Iterator[Span]:
    """A core that was down until its session was over has no gateway to greet.

    It shows by ending the session itself, or by passing at once times at which it would have woken.
    """
    overdue: list[Span] = []

    def timed() -> Iterator[tuple[int, Batch]]:
        last_ns, due_ns = 0, NEVER
        for core, batch in records:
            clock = core.venue.clock
            if core.venue.has_ended and not batch.commands and due_ns + SECOND < clock.epoch_ns:
                overdue.append((last_ns, clock.epoch_ns))
            last_ns, due_ns = clock.epoch_ns, NEVER if core.venue.has_ended else clock.next_due_ns
            yield last_ns, batch

    yield from failures_in(timed())
    yield from overdue


def failures_at_router(folders: Iterable[Path], day: date) -> Iterator[Span]:
    """Partitions hear of a lost gateway only as logoffs. The router's journal has the real time."""
    for folder in folders:
        if folder.name.endswith(str(day)):
            with closing(Journal(folder, read_only=True)) as journal:
                batches = islice(journal.read(Journal.FIRST_OFFSET), 1, None)  # After its plan.
                yield from failures_in((batch.epoch_ns, batch) for batch in batches)
