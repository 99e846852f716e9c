"""The supervisor, and what survives a stop or a crash."""

import asyncio
import os
import signal
import subprocess

import pytest

from strikebook import Disconnected, Fill, Recovery
from support.running import STRIKEBOOK, XYZ_CALL, is_alive, wait_until


async def whole_feed(venue, stream):
    replay = Recovery(stream, venue.handle.endpoints.feeds[stream]["replay"])
    return [message.encode() async for message in replay.messages()]


@pytest.mark.parametrize("how", ["SIGTERM", "SIGINT", "power cut"])
async def test_same_command_brings_back_the_books_and_the_numbered_streams(venue, how):
    async with venue.handle.otto("A") as broker:
        await broker.sell(XYZ_CALL, 5, "1.10", cust_acct="FIRST")
        await broker.sell(XYZ_CALL, 5, "1.10")
        await broker.buy(XYZ_CALL, 2, "1.10")
    reader = venue.raw("otto").login("A", sequence=1)
    stream = [reader.read() for _ in range(11 + 3 + 4)]
    depth, pids = await whole_feed(venue, "depth"), venue.endpoints["pids"].values()

    if how == "power cut":
        os.kill(venue.process.pid, signal.SIGSTOP)
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        venue.stop(signal.SIGKILL)
    else:
        assert venue.stop(getattr(signal, how)) == 0
        assert not (venue.data_dir / "endpoints.json").exists()
        assert not any(map(is_alive, pids))
    venue.start()

    again = venue.raw("otto").login("A", session=reader.session, sequence=1)
    assert [again.read() for _ in stream] == stream
    assert await whole_feed(venue, "depth") == depth
    async with venue.handle.otto("B") as other:
        order = await (await other.buy(XYZ_CALL, 8, "1.10")).done()
    assert [fill.quantity for fill in order.fills] == [3, 5]


@pytest.mark.parametrize(
    "victims", [["core"], ["otto"], ["core", "otto", "sqf", "recovery", "http"]], ids="+".join
)
async def test_clients_ride_out_a_crash_with_every_order_run_once(stopped_venue, victims):
    stopped_venue.config = stopped_venue.config.replace(
        "[venue]", "[venue]\nsnapshot_seconds = 0.1"
    )
    venue = stopped_venue.start()
    ports = {name: value for name, value in venue.endpoints.items() if name != "pids"}

    async with venue.handle.otto("A") as broker, venue.handle.feed("order", "live") as feed:
        sizes = iter(range(1, 10**6))

        async def keep_buying():
            while not crash.done():
                await broker.buy(XYZ_CALL, next(sizes), "1.00")

        await broker.buy(XYZ_CALL, next(sizes), "1.00")
        crash = asyncio.create_task(asyncio.to_thread(venue.crash, *victims))
        await asyncio.gather(crash, *(keep_buying() for _ in range(10)))
        await broker.buy(XYZ_CALL, last := next(sizes), "1.00")
        published = [(await anext(feed)).original_order_volume for _ in range(last)]

    assert published == list(range(1, last + 1))
    assert venue.handle.status()["open_orders"] == len(broker.orders) == last
    assert ports.items() <= venue.endpoints.items()


async def test_core_restart_purges_quotes_and_keeps_connected_brokers_orders(venue):
    async with venue.handle.sqf("MM1") as maker, venue.handle.otto("A2") as broker:
        await maker.quote(XYZ_CALL, "1.00", 10, "1.10", 10)
        resting = await broker.sell(XYZ_CALL, 3, "1.20")

        await asyncio.to_thread(venue.crash, "core")

        order = await (await broker.buy(XYZ_CALL, 5, "1.20", tif="I")).done()
        assert order.fills == resting.fills == [Fill(3, order.price)]
        while True:
            try:
                await maker.quote(XYZ_CALL, "1.00", 10, "1.10", 10)
                break
            except Disconnected:
                await asyncio.sleep(0.01)
        assert (broker.logins, maker.logins) == (1, 2)


async def test_snapshots_are_written_while_trading(stopped_venue):
    stopped_venue.config = stopped_venue.config.replace(
        "[venue]", "[venue]\nsnapshot_seconds = 0.1"
    )
    venue = stopped_venue.start()

    async with venue.handle.otto("A") as broker:
        await broker.buy(XYZ_CALL, 1, "1.00", cl_ord_id="IN THE SNAPSHOT")

    assert wait_until(
        lambda: any(
            b"IN THE SNAPSHOT" in path.read_bytes()
            for path in venue.data_dir.glob("sessions/*/snapshot")
        )
    )


def test_supervisors_death_leaves_no_orphans(venue):
    pids = venue.endpoints["pids"].values()

    venue.stop(signal.SIGKILL)

    assert wait_until(lambda: not any(map(is_alive, pids)))


def test_venue_that_cannot_start_says_why(venue):
    second = venue.cli(*venue.up_arguments())
    assert (second.returncode, "in use by another venue" in second.stderr) == (2, True)

    taken = venue.cli("up", "--data-dir", "other", "--port-base", venue.endpoints["http"][1])
    assert (taken.returncode, "cannot listen on 127.0.0.1" in taken.stderr) == (2, True)

    venue.stop()
    venue.config = venue.config.replace("[22.5]", "[25]")
    changed = venue.cli(*venue.up_arguments())
    assert (changed.returncode, "classes differ" in changed.stderr) == (2, True)

    venue.config = venue.config.replace("occ = 101", "oc = 101")
    mistaken = venue.cli(*venue.up_arguments())
    assert (
        mistaken.stderr
        == "strikebook: venue.toml: members[0]: unknown setting 'oc'; did you mean occ?\n"
    )


def test_unread_log_and_a_users_own_exchange_folder_do_no_harm(stopped_venue):
    venue = stopped_venue
    (venue.home / "exchange").mkdir()
    (venue.home / "exchange" / "__init__.py").write_text("raise SystemExit('shadowed')")
    venue.process = subprocess.Popen(
        [*STRIKEBOOK, *venue.up_arguments()],
        cwd=venue.home,
        env=venue.environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    wait_until((venue.data_dir / "endpoints.json").exists)

    for _ in range(400):  # Logs more than a pipe holds.
        venue.raw("otto").login("A").close()
    venue.process.stdout.close()
    venue.crash("otto")

    assert venue.raw("otto").login("A").first == 12
    assert venue.stop() == 0
