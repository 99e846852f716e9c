"""One session's router, with its journal and the merged logs that the gateways read."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from zlib import crc32

import msgspec

from exchange import events
from exchange.commands import Gateway
from exchange.config.checks import ConfigError
from exchange.config.listing import make_listing
from exchange.config.partitions import owners_of
from exchange.config.schema import Config, Sync
from exchange.events import Welcome
from exchange.logs import LogReader, LogWriter, Position, StorageError
from exchange.partitions import snapshot
from exchange.partitions.lanes import STRIDE
from exchange.partitions.layout import partition_dir, router_dir
from exchange.partitions.plan import Plan, PlannedClass, PlannedPort, Source
from exchange.partitions.router import GATEWAYS, LinkState, MergedPort, Router, heard
from exchange.ports.outbox import SEQUENCED, Event
from exchange.storage.folders import next_session
from exchange.storage.journal import Batch, Journal

_CHUNK = 1 << 20


def make_plan(config: Config, welcomes: Sequence[Mapping[int, Welcome]], last_ticket: int) -> Plan:
    """`welcomes` has, for each partition, what it has said to each gateway."""
    own = [each[Gateway.HTTP] for each in welcomes]
    if len({each.session[:6] for each in own}) > 1:
        sessions = ", ".join(each.session for each in own)
        raise ConfigError(
            f"the partitions are in sessions of different days ({sessions}): give [venue] the"
            " latest of them as its trade_date, and start again"
        )
    listing = make_listing(config, datetime.strptime(f"20{own[0].session[:6]}", "%Y%m%d").date())
    ports = sorted((p.id, p.name, id_) for id_, each in welcomes[0].items() for p in each.ports)
    owners = owners_of(config)
    sources = [
        Source(one.session, one.folder, {k: v for w in all_.values() for k, v in w.carried.items()})
        for one, all_ in zip(own, welcomes, strict=True)
    ]
    return Plan(
        sources,
        [PlannedPort(name, gateway) for _, name, gateway in ports],
        [PlannedClass(c.underlying, owners[c.underlying], len(c.terms)) for c in listing.classes],
        max(last_ticket, *(w.last_number // STRIDE for each in welcomes for w in each.values())),
    )


class Session:
    @classmethod
    def create(cls, data_dir: Path, plan: Plan, sync: Sync) -> "Session":
        trade_date = datetime.strptime(f"20{plan.session[:6]}", "%Y%m%d").date()
        folder = next_session(router_dir(data_dir), trade_date)
        Journal.create(folder, Batch(0, 0, 0, msgspec.msgpack.encode(plan)))
        return cls(data_dir, folder, sync)

    def __init__(self, data_dir: Path, folder: Path, sync: Sync) -> None:
        """Recover it from its snapshot and journal, which writes the same logs again."""
        self.folder = folder
        self._data_dir = data_dir
        self.journal = Journal(folder, sync)
        self._checksum = 0
        if (first := next(self.journal.read(Journal.FIRST_OFFSET), None)) is None:
            raise self.journal.damage(Journal.FIRST_OFFSET, "it has no first record")
        self.router = Router(msgspec.msgpack.decode(first.commands, type=Plan))
        self.snapshot_offset = self.journal.end
        self.replay_seconds = 0.0
        """What the journal beyond the last snapshot has taken to run."""
        starts = self._restore()
        self.logs = [LogWriter(folder, port.name, starts[port.id]) for port in self.router.ports]
        for batch in self.journal.read(self.snapshot_offset):
            if batch.output_checksum != self._checksum:
                raise StorageError(
                    f"{self.journal.path}: replaying it does not give what was sent at the time."
                    " Start the version that wrote it, and end the session there"
                )
            self._run(batch.commands)
            for front in self.router.fronts.values():
                for lane in front.lanes:
                    lane.take_unsent()
        self.journal.cut_torn_tail()
        for log in self.logs:
            log.trim()

    def _restore(self) -> list[Position]:
        """Return where the logs go on. A snapshot that is ahead of any file is passed over."""
        stored, ports = snapshot.read_snapshot(self.folder), self.router.ports
        if (
            stored is None
            or stored.journal_offset > self.journal.size
            or not all(LogWriter.holds(self.folder, p.name, stored.streams[p.id]) for p in ports)
        ):
            return [Position()] * len(ports)
        snapshot.restore(self.router, stored.state)
        self.snapshot_offset, self._checksum = stored.journal_offset, stored.output_checksum
        return stored.streams

    def write_snapshot(self) -> None:
        """All that it stands on reaches the disk first."""
        self.journal.sync()
        for log in self.logs:
            log.sync()
        streams, state = [log.position for log in self.logs], snapshot.capture(self.router)
        stored = snapshot.Snapshot(self.journal.end, self._checksum, streams, state)
        snapshot.write_snapshot(self.folder, stored)

    def submit(self, batch: bytes) -> list[Event]:
        """Journal records, run them and log the result, which may then be released."""
        self.journal.append(Batch(time.time_ns(), 0, self._checksum, batch))  # For the reports.
        return self._run(batch)

    def _run(self, batch: bytes) -> list[Event]:
        started = time.perf_counter()
        due = self.router.run(batch)
        for event in due:
            if event.kind == SEQUENCED:
                self.logs[event.target].append(event.payload)
                self._checksum = crc32(event.payload, self._checksum)
        self.replay_seconds += time.perf_counter() - started
        return due

    def welcome(self, gateway: int) -> Welcome:
        router, front = self.router, self.router.fronts[gateway]
        return Welcome(
            session=router.plan.session,
            folder=str(self.folder.relative_to(self._data_dir)),
            ended=front.has_ended,
            last_number=front.last_number,
            connections=list(front.clients),
            ports=[
                events.PortState(port.id, port.name, *self.logs[port.id].position, port.timeout_ms)
                for port in router.ports
                if port.gateway == gateway
            ],
        )

    def catch_up(self, partition: int, gateway: int, welcome: Welcome) -> Iterator[bytes]:
        """Yield the records of what a partition has said while its link was down."""
        router = self.router
        is_behind = any(router.ports[p.id].taken[partition] > p.size for p in welcome.ports)
        if is_behind or welcome.last_number // STRIDE > router.last_ticket:
            raise StorageError(
                f"{self.folder} and partition {partition} disagree on what has happened, as they"
                ' can after a power cut unless sync = "disk". Restore all of the data directory'
                " from one copy, or give the venue a later trade_date"
            )
        for state in welcome.ports:
            port = router.ports[state.id]
            yield from self._read(partition, port, state.size)
            if not partition and state.timeout_ms != port.timeout_ms:
                yield heard(0, gateway, events.Kind.TIMEOUT, port.id, b"%d" % state.timeout_ms)
        yield heard(partition, gateway, events.Kind.DONE, welcome.last_number)
        yield heard(partition, gateway, LinkState.UP)
        if welcome.ended:
            yield heard(partition, gateway, events.Kind.SESSION_ENDED)

    def finish(self) -> Iterator[bytes]:
        """Yield the records of all that is left, now that every partition is in a later session."""
        for partition in range(len(self.router.plan.sources)):
            for port in self.router.ports:
                yield from self._read(partition, port, None)
            for gateway in GATEWAYS:
                yield heard(partition, gateway, events.Kind.SESSION_ENDED)

    def _read(self, partition: int, port: MergedPort, end: int | None) -> Iterator[bytes]:
        source, at = self.router.plan.sources[partition], port.taken[partition]
        folder = partition_dir(self._data_dir, partition) / source.folder
        if at == end or (end is None and not folder.exists()):  # `keep_sessions` has deleted it.
            return
        with closing(LogReader(folder, port.name)) as reader:
            end = reader.size if end is None else end
            while at < end:
                packets = reader.read(Position(0, at), _CHUNK, min(_CHUNK, end - at))[0]
                if not packets:
                    raise StorageError(f"{reader.path} ends before byte {end} of its stream")
                yield heard(partition, port.gateway, SEQUENCED, port.id, packets)
                at += len(packets)

    def close(self) -> None:
        self.journal.sync()
        self.journal.close()
        for log in self.logs:
            log.close()
