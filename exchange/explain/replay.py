"""Running a journal again: a batch at a time, or a message at a time where that matters."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import msgspec

from exchange.commands import HEADER, Command, Kind
from exchange.core.machine import Core, Output
from exchange.engine.timers import END_OF_TIME
from exchange.ports.port import EntryPort
from exchange.sequencer.replay import Runner, read_opening
from exchange.storage.journal import Batch, Journal
from exchange.verbs import Advance, decode_operation
from protocols.frames import bodies, frame


class Step(NamedTuple):
    """A whole batch, or one timer, command or client's message of it."""

    place: tuple[int, int]
    """Which batch, and which part of it."""
    batch: Batch
    port: EntryPort | None = None
    message: bytes = b""


def commands_in(batch: Batch) -> Iterator[Command]:
    data, at = batch.commands, 0
    while at < len(data):
        size, kind, gateway, number, connection = HEADER.unpack_from(data, at)
        yield Command(kind, gateway, number, connection, data[at + HEADER.size : at + size])
        at += size


class Replay:
    """The caller runs each step before it asks for the next, and may look at the core between."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._runner = Runner(Core(read_opening(journal)))
        self.venue = self._runner.core.venue
        self.market = self.venue.market
        self._desk = self._runner.core.open_desk()
        consoles = map(self._desk.port_of, self.market.members.values())
        self.ports: list[EntryPort] = [*self.venue.entry_ports, *consoles]

    def run(self, step: Step) -> Output:
        return self._runner.run(step.batch)

    def steps(self, splits: Callable[[int, Batch], bool]) -> Iterator[Step]:
        """A split batch has the same effect as a whole one, though not the same checksum."""
        for number, batch in enumerate(self._journal.read(Journal.FIRST_OFFSET)):
            if number > 0 and splits(number, batch):
                for index, (part, port, message) in enumerate(self._parts(batch)):
                    yield Step((number, index), part, port, message)
            else:
                yield Step((number, 0), batch)

    def _from_console(self, payload: bytes) -> tuple[EntryPort | None, bytes]:
        with suppress(ValueError):
            return self._desk.preview(decode_operation(payload))
        return None, b""

    def _timer_by_timer(self, command: Command) -> Iterator[Command]:
        """One advance of a manual clock may hold many timers. Any other operation stays whole."""
        clock, until_ns = self.venue.clock, END_OF_TIME
        with suppress(ValueError):
            if isinstance(operation := decode_operation(command.payload), Advance):
                until_ns = clock.epoch_ns + round(operation.seconds * 1e6) * 1000
        if not self.venue.is_manual or until_ns >= END_OF_TIME:
            yield command
            return

        def advance(to_ns: int) -> bytes:
            microseconds: int = max(0, -((clock.epoch_ns - to_ns) // 1000))
            return msgspec.json.encode(Advance(microseconds / 1e6))

        while clock.next_due_ns < until_ns and not self.venue.has_ended:
            yield command._replace(number=0, payload=advance(clock.next_due_ns))
        yield command._replace(payload=advance(until_ns))

    def _parts(self, batch: Batch) -> Iterator[tuple[Batch, EntryPort | None, bytes]]:
        def part(commands: bytes, epoch_ns: int = batch.epoch_ns) -> Batch:
            return Batch(epoch_ns, batch.utc_offset_seconds, 0, commands)

        clock = self.venue.clock
        while not self.venue.is_manual and clock.next_due_ns <= batch.epoch_ns:
            yield part(b"", clock.next_due_ns), None, b""
        if not batch.commands:
            yield part(b""), None, b""
        for command in commands_in(batch):
            gateway = self._runner.core.gateways[command.gateway]
            port = gateway.connections.get(command.connection)
            is_fresh = not command.number or command.number > gateway.last_number
            packets, end = bodies(command.payload) if command.kind == Kind.REQUESTS else ([], 0)
            if command.kind == Kind.OPERATION and is_fresh:
                for piece in self._timer_by_timer(command):
                    yield part(piece.encode()), *self._from_console(piece.payload)
                continue
            if not (packets and is_fresh and isinstance(port, EntryPort)):
                yield part(command.encode()), None, b""
                continue
            number = command.number  # Only the first part has it, or the rest would be repeats.
            for packet in packets:
                piece = command._replace(number=number, payload=frame(packet))
                yield part(piece.encode()), port, packet[1:]
                number = 0
            if rest := command.payload[end:]:
                yield part(command._replace(number=0, payload=rest).encode()), None, b""
