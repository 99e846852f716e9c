"""The cap on a feed's log, and the checkpoints that keep its snapshots whole."""

import asyncio
import errno
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from zlib import crc32

import pytest
from structlog.testing import capture_logs

from exchange import logs
from exchange.logs import Freed, LogReader, Position
from gateways.recovery import FeedHistory
from gateways.recovery import keeper as keeping
from gateways.recovery.follower import MAX_SNAPSHOTS, ImageLost
from gateways.recovery.keeper import Keeper
from protocols.feeds import SERIES_STREAMS
from protocols.feeds.codecs import CODECS
from protocols.feeds.images import new_image
from protocols.frames import bodies
from protocols.mold.packets import HEADER, Packet
from support import rebuild
from support.feed_logs import need_holes, on_disk, write_log
from support.market import Market
from support.trading import RandomTrading

SESSION = "270104TEST"
CAP = 16 * 1024
ROUNDING = 2 * 4096
"""Blocks that are only partly used, which matter beside so small a cap."""
NO_CAP = 1 << 40


@pytest.fixture(scope="module")
def day():
    market = Market()
    trading = RandomTrading(market, seed=5)
    for _ in range(1200):
        trading.step()
    return market


@pytest.fixture
def depth(day):
    return day.raw_history["depth"]


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start a stream's upkeep, as a new recovery process would. The index is scaled to the cap."""
    need_holes(tmp_path)
    monkeypatch.setattr(logs, "_INDEX_INTERVAL", 1024)
    histories = []

    def started(stream="depth", cap=CAP):
        histories.append(FeedHistory(stream, SESSION, tmp_path))
        return Keeper(histories[-1], cap, disk)

    with ThreadPoolExecutor(1) as disk:
        yield started
    for history in histories:
        history.reader.close()


@pytest.fixture
async def capped(tmp_path, start, depth):
    write_log(tmp_path, "depth", depth)
    keeper = start()
    await keeper.tend()
    assert keeper.history.oldest.messages
    return keeper


async def snapshot_of(keeper):
    return bodies(b"".join((await keeper.follower.snapshot()).parts))[0]


def from_every_message(messages, stream="depth"):
    image = new_image(stream)
    image.apply(messages)
    return image.snapshot()


def request(keeper, number):
    answer = keeper.history.retransmit(HEADER.pack(SESSION.encode(), number, 1))
    return answer and Packet.decode(answer).messages[0]


async def test_snapshots_equal_the_engines_books_through_the_cap_and_restarts(tmp_path, start, day):
    snapshots = {}
    for stream in SERIES_STREAMS:
        messages, position = day.raw_history[stream], Position()
        for at in range(0, len(messages), 400):
            position = write_log(tmp_path, stream, messages[at : at + 400], position)
            await start(stream).tend()
            assert on_disk(tmp_path, stream) <= CAP + ROUNDING
        keeper = start(stream)
        snapshot = await snapshot_of(keeper)

        assert position.size > CAP
        assert keeper.follower.position == position
        assert snapshot == from_every_message(messages, stream)
        snapshots[stream] = [CODECS[stream].decode(raw) for raw in snapshot]

    rebuild.assert_books_agree(snapshots, rebuild.engine_entries(day.core))


async def test_what_is_kept_has_its_old_numbers_and_the_rest_gets_nothing(capped, start, depth):
    gone = capped.history.oldest.messages

    for keeper in (capped, start()):
        answers = [request(keeper, number) for number in range(1, len(depth) + 2)]
        assert answers == [None] * gone + depth[gone:] + [None]
    assert sum(2 + len(message) for message in depth[gone:]) >= CAP * 3 // 4


async def test_reader_never_takes_freed_bytes_for_messages(capped):
    with pytest.raises(Freed, match=r"depth\.log: message 1 is no longer kept"):
        capped.history.reader.read(Position(), 10, 1000)


async def test_log_that_the_core_writes_again_is_capped_again(tmp_path, capped, start, depth):
    for keeper in (lambda: capped, start):
        write_log(tmp_path, "depth", depth)
        assert on_disk(tmp_path, "depth") > 2 * CAP
        await keeper().tend()

        assert on_disk(tmp_path, "depth") <= CAP + ROUNDING
        assert await snapshot_of(start()) == from_every_message(depth)


async def test_restart_reads_only_what_follows_the_checkpoint(tmp_path, start, depth, monkeypatch):
    monkeypatch.setattr(keeping, "CHECKPOINT_INTERVAL", 10_000)
    position = write_log(tmp_path, "depth", depth[:-50])
    await start(cap=NO_CAP).tend()
    write_log(tmp_path, "depth", depth[-50:], position)
    with (tmp_path / "streams" / "depth.log").open("r+b") as log:
        log.seek(8)
        log.write(b"never read" * 100)

    assert await snapshot_of(start(cap=NO_CAP)) == from_every_message(depth)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def make_newer(path):
    body = b"of a layout yet to be thought of"
    path.write_bytes(b"SBFEED\0\2" + crc32(body).to_bytes(4) + body)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(b""), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is damaged"),
        (flip_a_bit, "is damaged"),
        (make_newer, "is in format 2"),
    ],
)
async def test_bad_checkpoint_refuses_snapshots_until_the_log_is_made_again(
    tmp_path, capped, start, depth, mishap, cause
):
    mishap(tmp_path / "streams" / "depth.checkpoint")
    keeper = start()

    with capture_logs() as said:
        await keeper.tend()
        with pytest.raises(ImageLost):
            await keeper.follower.snapshot()

    [complaint] = said
    assert f"depth.checkpoint {cause}" in complaint["why"]
    assert f"delete {tmp_path}/streams/depth.log" in complaint["way_out"]
    assert request(keeper, len(depth)) == depth[-1]

    (tmp_path / "streams" / "depth.log").unlink()
    write_log(tmp_path, "depth", depth)
    assert await snapshot_of(start()) == from_every_message(depth)


async def test_checkpoint_deleted_under_a_running_process_is_written_again(
    tmp_path, capped, start, depth
):
    (tmp_path / "streams" / "depth.checkpoint").unlink()
    await capped.tend()

    assert await snapshot_of(start()) == from_every_message(depth)


async def test_image_of_messages_that_a_power_cut_took_is_not_served(tmp_path, start, monkeypatch):
    monkeypatch.setattr(keeping, "CHECKPOINT_INTERVAL", 1)
    lost, real = Market(), Market()
    lost.buy("A", 1, "1.00")
    real.buy("A", 2, "1.00")
    write_log(tmp_path, "depth", lost.raw_history["depth"])
    running = start()
    await running.tend()
    assert (tmp_path / "streams" / "depth.checkpoint").exists()

    write_log(tmp_path, "depth", real.raw_history["depth"])

    for keeper in (running, start()):
        assert CODECS["depth"].decode((await snapshot_of(keeper))[-1]).volume == 2


async def test_log_with_a_gap_gives_no_snapshot(tmp_path, start, depth):
    gap = write_log(tmp_path, "depth", depth[:100])
    write_log(tmp_path, "depth", depth[100:], gap)
    with (tmp_path / "streams" / "depth.log").open("r+b") as log:
        log.seek(8 + gap.size)
        log.write(bytes(100))

    with capture_logs() as said, pytest.raises(ImageLost):
        await start().follower.snapshot()

    assert "the log is damaged" in said[0]["why"]


@pytest.mark.parametrize(
    ("step", "code"), [("write_checkpoint", errno.ENOSPC), ("punch_hole", errno.EOPNOTSUPP)]
)
async def test_disk_that_refuses_is_reported_once_and_nothing_is_lost(
    tmp_path, start, depth, monkeypatch, step, code
):
    def refuse(*_):
        raise OSError(code, "the disk's reason")

    monkeypatch.setattr(keeping, step, refuse)
    write_log(tmp_path, "depth", depth)
    keeper = start()

    with capture_logs() as said:
        for _ in range(3):
            await keeper.tend()

    [warning] = said
    assert "feeds.max_log_mb does not hold" in warning["event"]
    assert warning["why"] == "the disk's reason"
    assert request(keeper, 1) == depth[0]
    assert await snapshot_of(start()) == from_every_message(depth)


async def test_slow_readers_hold_only_a_few_snapshots_between_them(tmp_path, start, depth):
    position = write_log(tmp_path, "depth", depth[:100])
    follower, held = start().follower, []
    for message in depth[100:110]:
        position = write_log(tmp_path, "depth", [message], position)
        held.append(await follower.snapshot(may_be_old=True))

    assert len(set(map(id, held))) == MAX_SNAPSHOTS
    held.clear()
    assert (await follower.snapshot(may_be_old=True)).position == position


async def test_large_book_is_snapshotted_over_many_turns_of_the_loop(tmp_path, start, market):
    market.buy("A", 1, "1.00")
    order = market.raw_history["depth"][-1]
    orders = [order[:15] + reference.to_bytes(8) + order[23:] for reference in range(1, 10_001)]
    write_log(tmp_path, "depth", orders)
    follower, turns = start().follower, 0
    await follower.advance(NO_CAP)

    snapshot = asyncio.create_task(follower.snapshot())
    while not snapshot.done():
        turns += 1
        await asyncio.sleep(0)

    assert turns >= 10
    assert bodies(b"".join(snapshot.result().parts))[0] == orders


def test_reader_keeps_no_index_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_INDEX_INTERVAL", 1)
    write_log(tmp_path, "top", [b"x"] * 50_000)  # 5,000 entries, of 16 bytes on disk.
    tracemalloc.start()
    reader = LogReader(tmp_path, "top")

    found = reader.seek(49_995)

    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    reader.close()
    assert found == (49_994, 49_994 * 3)
    assert held < 20_000
