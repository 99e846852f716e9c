"""Takeovers and lost messages, with this process as the front and a journal as the witness."""

import asyncio
import os
import signal
import subprocess
from contextlib import AsyncExitStack, aclosing, closing
from datetime import date
from functools import partial
from itertools import count

import pytest

from exchange import events
from exchange.cluster import checkpoints, records
from exchange.cluster.copy import Copy
from exchange.cluster.front import Follower, FrontServer
from exchange.cluster.outbox import Outbox
from exchange.cluster.parcels import Parcels
from exchange.cluster.records import HEADER, Claim
from exchange.cluster.replica import Replica
from exchange.cluster.stream import Stream
from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.jetstream import connected, patiently
from exchange.sequencer.replay import read_opening
from exchange.storage.folders import sessions_in
from exchange.storage.journal import Journal
from support.market import configured
from support.running import PATIENCE, STRIKEBOOK
from support.server import OperationsLink

NAMES = (f"takeover{number}" for number in count())


class Bench:
    """Its commands have no gateway's number, so only the cluster keeps them from running twice."""

    def __init__(self, stack, client, url, folder):
        self.stack, self.folder, self.stream = stack, folder, Stream(client, next(NAMES))
        self._journal = f'journal = "{url}"\njournal_name = "{self.stream.name}"'
        self.configure("lease_seconds = 1")
        self.sent, self._tasks = [], []

    def configure(self, venue):
        self.settings = configured(venue=f"{self._journal}\n{venue}")
        self.config = parse_config(self.settings)

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():
                for task in self._tasks:
                    if task.done() and not task.cancelled():
                        task.result()
                await asyncio.sleep(0.01)

    def keep(self, coroutine):
        self._tasks.append(task := asyncio.create_task(coroutine))
        self.stack.push_async_callback(asyncio.wait, [task])
        self.stack.callback(task.cancel)
        return task

    def start_front(self):
        outbox = Outbox(self.stream.client, self.stream.commands_subject)
        self.stack.callback(outbox.close)
        copy = Copy(self.folder / "front", self.config.venue, lock=-1, is_whole=True)
        self.stack.callback(copy.close)
        parcels = Parcels(outbox.send, self.stream.piece_size)
        self.front = Follower(self.config, self.stream, copy, parcels)
        parcels.send(b"")
        return self.keep(self.front.read()), self.keep(self.front.watch())

    def start_replica(self, name):
        replica = Replica(name, self.config, self.folder / name, date(2027, 1, 4), lock=-1)
        return replica, self.keep(replica.run())

    def send(self, commands=1):
        for _ in range(commands):
            self.sent.append(f"<{len(self.sent)}>".encode().ljust(1500))
            command = Command(Kind.GATEWAY_UP, Gateway.CTI, payload=self.sent[-1])
            self.front.parcels.send(command.encode())

    async def all_has_run_once_in_order(self):
        await self.until(lambda: self.front.parcels.confirmed == self.front.parcels.last)
        journal = self.front.copy.sequencer.journal.path.read_bytes()
        assert [journal.count(each) for each in self.sent] == [1] * len(self.sent)
        assert sorted(self.sent, key=journal.index) == self.sent

    async def stored(self, after=0):
        """Return the kind, epoch and number of everything, whether it counts or not."""
        last, found = (await self.stream.jetstream.stream_info(self.stream.name)).state.last_seq, []
        async with aclosing(self.stream.read(after)) as messages:
            while after + len(found) < last:
                if message := await anext(messages):
                    found.append(HEADER.unpack_from(message[1]))
        return found


def session_of(folder):
    with closing(Journal(folder, read_only=True)) as journal:
        return read_opening(journal).session


@pytest.fixture
async def bench(cluster, tmp_path):
    async with connected(cluster.url) as client, AsyncExitStack() as stack:
        made = Bench(stack, client, cluster.url, tmp_path)
        await made.stream.ensure()
        yield made


async def test_leader_that_wakes_between_the_claim_and_the_fence_writes_in_vain(bench, monkeypatch):
    (bench.folder / "venue.toml").write_text(bench.settings)
    words = ("serve", "replica", "--config", "venue.toml", "--data-dir", "old")
    old = await asyncio.to_thread(subprocess.Popen, [*STRIKEBOOK, *words], cwd=bench.folder)
    bench.stack.callback(old.wait)
    bench.stack.callback(old.kill)
    bench.start_front()
    bench.send(3)
    await bench.all_has_run_once_in_order()
    fence, claimed, may_fence = Stream.fence, asyncio.Queue(), asyncio.Event()

    async def slow_fence(stream, epoch):
        claimed.put_nowait(epoch)
        await may_fence.wait()
        await fence(stream, epoch)

    monkeypatch.setattr(Stream, "fence", slow_fence)
    os.kill(old.pid, signal.SIGSTOP)
    bench.send(400)  # More than one read of its socket, so it runs several batches on waking.
    bench.start_replica("new")
    await bench.until(claimed.qsize)
    old_term = bench.front.state.epoch
    os.kill(old.pid, signal.SIGCONT)
    epoch, stray_batch = claimed.get_nowait(), (records.Kind.LAST, old_term)
    async with asyncio.timeout(PATIENCE):
        while [each[:2] for each in await bench.stored(epoch)].count(stray_batch) < 2:
            pass
    may_fence.set()

    await bench.all_has_run_once_in_order()
    assert bench.front.state.epoch >= epoch


async def test_lost_publish_among_several_is_sent_again_in_the_same_term(bench, monkeypatch):
    bench.start_front()
    bench.start_replica("only")
    await bench.all_has_run_once_in_order()
    epoch, send, pieces = bench.front.state.epoch, Outbox.send, count()

    def lose_the_second_piece(outbox, message):
        if HEADER.unpack_from(message)[:2] != (records.Kind.MORE, epoch) or next(pieces) != 1:
            send(outbox, message)

    monkeypatch.setattr(Outbox, "send", lose_the_second_piece)
    bench.send(20)

    await bench.all_has_run_once_in_order()
    assert bench.front.state.epoch == epoch
    stored = await bench.stored()
    assert len(set(stored)) < len(stored)


async def test_day_rolls_once_if_its_leader_dies_with_half_of_the_roll_sent(bench, monkeypatch):
    bench.configure('lease_seconds = 1\nhours = "exchange"\nclock = "manual"')
    bench.start_front()
    _, leading = bench.start_replica("old")
    await bench.all_has_run_once_in_order()
    epoch, send, is_cut_off = bench.front.state.epoch, Outbox.send, asyncio.Event()

    def die_before_the_last_piece(outbox, message):
        kind, term, _ = HEADER.unpack_from(message)
        if term != epoch or not is_cut_off.is_set():
            send(outbox, message)
        if (kind, term) == (records.Kind.MORE, epoch):
            is_cut_off.set()
            leading.cancel()

    monkeypatch.setattr(Outbox, "send", die_before_the_last_piece)
    bench.start_replica("new")
    a_day = Command(Kind.OPERATION, payload=b'{"verb": "advance", "seconds": 86400}')
    bench.front.parcels.send(a_day.encode())
    await bench.all_has_run_once_in_order()

    assert bench.front.state.leader == "new"
    held = sessions_in(bench.folder / "front")
    assert [each.name for each in held] == ["0001-2027-01-04", "0002-2027-01-05"]
    (abandoned,) = sessions_in(bench.folder / "old")
    (leaders,) = sessions_in(bench.folder / "new")
    assert session_of(held[1]) == session_of(leaders) != session_of(abandoned)


async def test_operation_that_waits_for_a_takeover_is_answered_in_the_next_session(bench):
    bench.start_front()
    old, leading = bench.start_replica("old")
    await bench.until(lambda: bench.front.has_joined)
    server = FrontServer(bench.config, bench.folder / "front", bench.front, [], lock=-1)
    bench.front.server, link = server, OperationsLink(server)
    await bench.until(lambda: link.count(events.Kind.WELCOME))
    link.operate(1, b'{"verb": "end-session"}')
    await bench.until(lambda: link.count(events.Kind.REPLY))
    old.stop.set()
    await leading

    link.operate(2, b'{"verb": "halt", "underlying": "XYZ"}')
    bench.start_replica("new")

    await bench.until(lambda: link.count(events.Kind.WELCOME) == 2)
    await bench.all_has_run_once_in_order()
    assert server.sequencer.core.venue.market.classes["XYZ"].is_halted
    assert [id_ for kind, id_, _ in link.heard if kind == events.Kind.REPLY] == [1, 2]


async def test_cores_and_fronts_go_on_from_a_snapshot_with_nothing_after_it(bench):
    reading, watching = bench.start_front()
    first, running = bench.start_replica("first")
    bench.send(3)
    await bench.all_has_run_once_in_order()
    first.stop.set()
    await running

    bench.start_replica("second")
    bench.send(3)
    await bench.all_has_run_once_in_order()

    reading.cancel()
    watching.cancel()
    bench.front.copy.close()
    read, places = bench.stream.read, []
    bench.stream.read = lambda after: places.append(after) or read(after)
    bench.start_front()
    bench.send(3)
    await bench.all_has_run_once_in_order()
    assert places == [(await checkpoints.fetch(bench.stream)).cursor.sequence]


async def test_snapshot_that_has_lost_its_chunks_is_done_without_or_replaced(bench):
    stream, bucket = bench.stream, f"{bench.stream.name}-snapshots"
    await patiently("keep snapshots", partial(checkpoints.ensure_bucket, stream))
    await checkpoints.store(stream, checkpoints.Checkpoint(records.Cursor(), "0001", {}))
    await stream.jetstream.purge_stream(f"OBJ_{bucket}", subject=f"$O.{bucket}.C.>")

    assert await checkpoints.fetch(stream, seconds=0.2) is None

    fetching = bench.keep(checkpoints.fetch(stream))
    await asyncio.wait([fetching], timeout=0.1)
    await checkpoints.store(stream, checkpoints.Checkpoint(records.Cursor(), "0002", {}))
    assert (await fetching).folder == "0002"


async def test_reader_does_not_take_a_lost_reply_for_a_trim(bench, monkeypatch):
    stream = bench.stream
    for last in range(3):
        await patiently("take a claim", partial(stream.claim, Claim("a", ""), last))
    subscribe, losses = stream.client.subscribe, [1]

    async def lossy(subject, **options):
        inbox = await subscribe(subject, **options)
        next_msg = inbox.next_msg

        async def second_for_first(seconds):
            if losses and losses.pop():
                await next_msg(seconds)
            return await next_msg(seconds)

        inbox.next_msg = second_for_first
        return inbox

    monkeypatch.setattr(stream.client, "subscribe", lossy)
    async with aclosing(stream.read(0)) as messages:
        while not (message := await anext(messages)):
            pass
    assert message[0] == 1
