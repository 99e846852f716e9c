"""A replay in which the clock never passes a timer within a step, so each change has its time."""

from collections.abc import Iterator
from contextlib import suppress

import msgspec

from exchange.commands import Command, Kind
from exchange.engine.timers import END_OF_TIME
from exchange.explain.replay import Replay, Step, commands_in
from exchange.storage.journal import Batch
from exchange.verbs import Advance, decode_operation


class TimedReplay(Replay):
    def moments(self) -> Iterator[Step]:
        """Yield each message and timer. One advance of a manual clock may hold many timers."""
        clock = self.venue.clock
        for step in self.steps(lambda number, batch: True):
            command = next(commands_in(step.batch), None)
            until_ns = None if command is None else self._advances_to(command)
            if command is None or until_ns is None:
                yield step
                continue
            while clock.next_due_ns < until_ns:
                yield self._advance(step, command._replace(number=0), clock.next_due_ns)
            yield self._advance(step, command, until_ns)

    def _advances_to(self, command: Command) -> int | None:
        if not self.venue.is_manual or command.kind != Kind.OPERATION:
            return None
        if 0 < command.number <= self._runner.core.gateways[command.gateway].last_number:
            return None  # It was sent twice.
        with suppress(ValueError):
            if isinstance(operation := decode_operation(command.payload), Advance):
                until_ns = self.venue.clock.epoch_ns + round(operation.seconds * 1e6) * 1000
                return until_ns if until_ns < END_OF_TIME else None
        return None

    def _advance(self, step: Step, command: Command, to_ns: int) -> Step:
        microseconds: int = max(0, -((self.venue.clock.epoch_ns - to_ns) // 1000))
        payload = msgspec.json.encode(Advance(microseconds / 1e6))
        commands = command._replace(payload=payload).encode()
        return Step(
            step.place, Batch(step.batch.epoch_ns, step.batch.utc_offset_seconds, 0, commands)
        )
