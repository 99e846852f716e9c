"""FIX sessions on a replicated journal."""

import asyncio
import os
import shutil
import signal
from contextlib import asynccontextmanager
from unittest.mock import Mock

import pytest

from exchange.jetstream import connected
from exchange.logs import StorageError
from gateways.fix.mirror import Mirror, Write
from gateways.fix.replicated import HeldTransport
from support.fix import order_text, shown
from support.market import FIX_CONFIG, configured


def test_empty_host_goes_on_with_the_same_numbers_and_resends(stopped_venue, cluster):
    venue = stopped_venue
    venue.config = configured(FIX_CONFIG, f'journal = "{cluster.url}"\njournal_name = "moving"')
    venue.start()
    member, copies = venue.raw_fix("FA").log_on(), venue.raw_fix("DA", "fix_drop").log_on()
    member.ask(order_text("BEFORE"))
    assert (member.ask("5")[35], member.read()) == ("5", None)
    member = venue.raw_fix("FA").log_on("108=30|141=Y")  # The store begins again.
    accepted = member.ask(order_text("X"))
    copies.send("1|112=LAST")
    heard = []
    while not heard or heard[-1].get(112) != "LAST":
        heard.append(copies.read())
    pids = venue.endpoints["pids"]
    os.kill(venue.process.pid, signal.SIGSTOP)  # It must not start them again.
    for name in ("fix", "drop"):
        os.kill(pids[name], signal.SIGKILL)
    venue.process.terminate()
    assert venue.stop(signal.SIGCONT) == 0
    shutil.rmtree(venue.data_dir)

    venue.start()

    again = venue.raw_fix("FA", number=member.number).log_on()
    assert shown([again.logon], 34) == ["A|34=3"]
    resent = again.ask("2|7=2|16=2")
    assert (resent.pop(43), resent.pop(122)) == ("Y", accepted[52])
    assert resent | {tag: accepted[tag] for tag in accepted.keys() & {9, 10, 52}} == accepted
    copies = venue.raw_fix("DA", "fix_drop", number=copies.number).log_on()
    assert int(copies.logon[34]) == int(heard[-1][34]) + 1
    assert shown([copies.ask("1|112=NEXT")], 112) == ["0|112=NEXT"]  # And no ResendRequest.


@asynccontextmanager
async def mirror_of(cluster, name, folder):
    async with connected(cluster.url) as client:
        mirror = Mirror(client, name, "fix", folder / "staging")
        await mirror.restore()
        yield mirror


async def store(mirror, *writes):
    running, is_stored = asyncio.create_task(mirror.run()), asyncio.Event()
    for write in writes:
        mirror.write(write)
    mirror.once_stored(is_stored.set)
    stored = asyncio.create_task(is_stored.wait())
    done, pending = await asyncio.wait([running, stored], return_when=asyncio.FIRST_COMPLETED)
    for task in pending:
        task.cancel()
    done.pop().result()


async def restored(cluster, name, folder, session):
    async with mirror_of(cluster, name, folder) as mirror:
        path = folder / "store"
        return path.read_bytes() if mirror.hand_over(session, "A", path) else None


async def test_old_gateway_that_wakes_stores_and_sends_nothing(cluster, tmp_path):
    large, wire = bytes(range(256)) * 20, Mock(is_closing=lambda: False)  # Three pieces.
    async with mirror_of(cluster, "waking", tmp_path) as old:
        await store(old, Write("1", "A", 0, large))
        async with mirror_of(cluster, "waking", tmp_path) as new:
            await store(new, Write("1", "A", len(large), b"new"))

        old.write(Write("1", "A", len(large), b"old"))
        HeldTransport(wire, old, lambda: None).write(b"35=8")
        with pytest.raises(StorageError, match="another gateway has taken over"):
            await old.run()

    wire.write.assert_not_called()
    assert await restored(cluster, "waking", tmp_path, "1") == large + b"new"


async def test_write_whose_answer_is_lost_is_stored_once(cluster, tmp_path, monkeypatch):
    async with mirror_of(cluster, "unanswered", tmp_path) as mirror:
        publish = mirror._jetstream.publish

        async def lose_the_answer(*arguments, **options):
            monkeypatch.undo()
            await publish(*arguments, **options)
            raise TimeoutError

        monkeypatch.setattr(mirror._jetstream, "publish", lose_the_answer)
        await store(mirror, Write("1", "A", 0, b"one"))
        await store(mirror, Write("1", "A", 3, b"two"))

    assert await restored(cluster, "unanswered", tmp_path, "1") == b"onetwo"


async def test_only_the_latest_session_is_restored(cluster, tmp_path):
    async with mirror_of(cluster, "days", tmp_path) as mirror:
        await store(mirror, Write("1", "A", 0, b"monday"))
        await store(mirror, Write("1", "A", 6, b" night"), Write("2", "A", 0, b"tue"))

    assert await restored(cluster, "days", tmp_path, "2") == b"tue"
    assert await restored(cluster, "days", tmp_path, "3") is None
