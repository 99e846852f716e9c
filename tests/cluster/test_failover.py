"""A whole venue on a replicated journal, trading while its parts fail."""

import asyncio
import json
import os
import re
import shutil
import signal
import urllib.error
import urllib.request
from decimal import Decimal
from itertools import count

import pytest

from exchange import ledger
from exchange.cluster import checkpoints
from exchange.cluster.stream import Stream
from exchange.jetstream import connected, patiently
from exchange.logs import LogReader
from strikebook import Fill, Recovery, Side, VenueError, feeds
from strikebook.testing.nats import LocalCluster
from support.market import FIX_CONFIG, configured
from support.running import PATIENCE, XYZ_CALL, wait_until

XYZ_PUT = "XYZ270115P00050000"
CONFIG = f"{FIX_CONFIG}\n[timers]\nauction_ms = 1000\n[faults]\nenabled = true\n"


@pytest.fixture
def own_cluster(tmp_path):
    """Nodes that have been killed would keep other tests waiting for their elections."""
    with LocalCluster(tmp_path / "nats", token="hunter2") as nats:
        yield nats


def replicated(venue, cluster, name, settings):
    journal = f'journal = "{cluster.url}"\njournal_name = "{name}"'
    venue.config = configured(CONFIG, venue=f"{journal}\n{settings}")
    return venue.start()


def leader(venue):
    return venue.handle.status()["cluster"]["leader"]


def get(venue, path):
    try:
        answer = urllib.request.urlopen("http://{}:{}".format(*venue.endpoints["http"]) + path)
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        return answer.read().decode()


def stored(venue):
    files = [*venue.data_dir.glob("sessions/*/streams/*.log")]
    return {
        path: path.read_bytes() for path in (*files, *venue.data_dir.glob("sessions/*/journal"))
    }


async def snapshot_with_trades(cluster, name):
    async with connected(cluster.url) as client:
        while True:
            kept = await patiently("answer", lambda: checkpoints.fetch(Stream(client, name)))
            if kept and kept.sizes[f"streams/{ledger.STREAM}.log"] > LogReader.FIRST_OFFSET:
                return
            await asyncio.sleep(0.1)


async def following_nodes(cluster, name):
    """Gather the streams' leaders on one node, since NATS takes seconds to replace a dead one."""
    async with connected(cluster.url) as client:
        info = await patiently("answer", lambda: client.jetstream().stream_info(name))
        moved = json.dumps({"placement": {"preferred": info.cluster.leader}}).encode()
        for other in (f"{name}-fix", f"OBJ_{name}-snapshots"):
            await client.request(f"$JS.API.STREAM.LEADER.STEPDOWN.{other}", moved, PATIENCE)
        return [int(peer.name.removeprefix("node")) for peer in info.cluster.replicas]


async def test_every_order_runs_once_whatever_fails(own_cluster, stopped_venue):
    cluster = own_cluster
    venue = replicated(stopped_venue, cluster, "failing", "snapshot_seconds = 0.5")
    sizes, orders, is_over = count(1), [], False

    def more_orders():
        wanted = len(orders) + 20
        wait_until(lambda: len(orders) > wanted, "more orders")

    def kill_the_leader():
        epoch = venue.handle.status()["cluster"]["epoch"]
        venue.crash(leader(venue))
        wait_until(lambda: venue.handle.status()["cluster"]["epoch"] > epoch)

    def stall_the_leader():
        name = leader(venue)
        pid, before = venue.endpoints["pids"][name], venue.log.count("no longer leading")
        os.kill(pid, signal.SIGSTOP)
        try:
            wait_until(lambda: leader(venue) != name, "the takeover")
        finally:
            os.kill(pid, signal.SIGCONT)
        wait_until(lambda: venue.log.count("no longer leading") > before)

    def kill_a_node():
        cluster.kill(nodes[1])
        more_orders()

    def lose_the_quorum():
        cluster.kill(nodes[0])
        try:
            wait_until(lambda: "no quorum" in json.loads(get(venue, "/ready")).get("stalled", ""))
            acknowledged = len(orders)
            with pytest.raises(VenueError, match="taking nothing"):
                venue.handle.operate("halt", underlying="ABC")
            assert len(orders) == acknowledged
        finally:
            cluster.start(nodes[0])
        try:
            more_orders()  # One node is still dead.
        finally:
            cluster.start(nodes[1])

    async def keep_trading(enter):
        while not is_over:
            orders.append(await enter(XYZ_CALL, next(sizes), "1.00"))
            await asyncio.sleep(0.02)

    async with venue.handle.fix("FA") as buyer, venue.handle.otto("B") as seller:
        async with venue.handle.feed("depth", 1) as feed:
            traders = asyncio.gather(*map(keep_trading, (buyer.buy, seller.sell) * 2))
            await asyncio.to_thread(more_orders)
            await snapshot_with_trades(cluster, "failing")
            await asyncio.to_thread(venue.handle.fault, "drop", stream="depth", probability=0.2)
            await seller.sell(XYZ_PUT, 20, "1.07")
            block = await buyer.block(XYZ_PUT, Side.BUY, 60, "1.07")
            await asyncio.to_thread(kill_the_leader)
            assert (await block.done()).fills == [Fill(20, Decimal("1.07"))]
            assert venue.handle.faults()
            nodes = await following_nodes(cluster, "failing")
            for mishap in (stall_the_leader, kill_a_node, lose_the_quorum):
                await asyncio.to_thread(more_orders)
                await asyncio.to_thread(mishap)
            is_over = True
            await traders
            replay = Recovery("depth", venue.handle.endpoints.feeds["depth"]["replay"])
            logged = [message async for message in replay.messages()]
            assert [await anext(feed) for _ in logged] == logged
        for client in (buyer, seller):  # Each hears of its last fills before this answer.
            await (await client.buy(XYZ_PUT, 1, "0.01", tif="I")).done()

    assert sorted(o.open_quantity + o.filled_quantity for o in orders) == [*range(1, next(sizes))]
    assert sum(o.filled_quantity * (1 if o.side == "B" else -1) for o in orders) == 0
    assert venue.handle.status()["open_orders"] == sum(o.open_quantity > 0 for o in orders)
    metrics = get(venue, "/metrics")
    for name in ("leader_epoch", "command_bytes_total", "batch_seconds_count"):
        assert re.search(rf"^strikebook_{name}{{.*}} [1-9]", metrics, re.MULTILINE), name
    # Both cores have joined from a snapshot by now, and only its ledger has the first trade.
    assert venue.log.count("from_snapshot=True") >= 2
    replay = Recovery("trades", venue.handle.endpoints.feeds["trades"]["replay"])
    trades = [m async for m in replay.messages() if isinstance(m, feeds.trades.TradeReport)]
    venue.handle.operate("bust", cross_id=trades[0].cross_id)
    assert "hunter2" not in venue.log


async def test_days_roll_and_empty_hosts_join(stopped_venue, cluster):
    venue = replicated(stopped_venue, cluster, "rolling", 'hours = "exchange"\nclock = "manual"')
    for _ in range(3):
        venue.handle.operate("advance", seconds=86_400)
    status = venue.handle.status()
    assert status["trade_date"] == "2027-01-07"
    assert venue.stop() == 0
    before = stored(venue)
    shutil.rmtree(venue.data_dir)

    venue.start()

    assert venue.handle.status()["session"] == status["session"]
    after = stored(venue)
    assert sorted({path.parent.name for path in after if path.name == "journal"}) == [
        "0003-2027-01-06",
        "0004-2027-01-07",
    ]
    for path, content in after.items():
        assert content.startswith(before[path]), path
