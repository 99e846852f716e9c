"""The feeds over real UDP, and their recovery services."""

import asyncio
import random
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, closing, suppress
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path

import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import start_session
from gateways.recovery import FeedHistory
from gateways.recovery.keeper import Keeper
from protocols.clients.errors import LoginRejected
from protocols.feeds import SPREAD_STREAMS, STREAMS
from protocols.feeds.common import TradingAction
from protocols.feeds.spread import StrategyTradingAction
from protocols.mold.packets import HEADER, Packet
from protocols.otto import requests as otto
from protocols.otto.reports import AddComplexInstrumentResponse
from strikebook import Disconnected, FeedAddresses, FeedClient, Quote, Recovery, Rejected
from support import rebuild, spread_feeds
from support.feed_logs import need_holes, on_disk
from support.market import SPY, XYZ, XYZ_55, XYZ_PUT, Market
from support.running import XYZ_CALL, wait_until

START_OF_DAY = 3 + 8 * 4  # System events, and for each series its directory and three states.
SPREAD = 100_000_001


@pytest.fixture
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(40)
        yield opened


async def trade_at_random(broker, maker, draw, steps):
    for _ in range(steps):
        series, cents = draw.choice((XYZ, XYZ_PUT)), draw.randint(90, 99)
        with suppress(Rejected):
            if draw.random() < 0.3:
                size = draw.randint(0, 30)
                await maker.quote_all([Quote(series, f"0.{cents - 3}", size, f"0.{cents}", 20)])
            elif draw.random() < 0.3 and broker.orders:
                order = draw.choice(list(broker.orders.values()))
                await (
                    broker.cancel(order) if cents % 2 else broker.replace(order, price=f"0.{cents}")
                )
            else:
                side, capacity = draw.choice("BS"), draw.choice("CPF")
                await broker.order(
                    series, side, draw.randint(1, 20), f"0.{cents}", capacity=capacity
                )


async def trade_a_spread(broker, draw):
    for _ in range(30):
        price, side = Decimal(draw.randint(-3, 3)) / 100, draw.choice("BS")
        await broker.order(SPREAD, side, draw.randint(1, 20), price)


def list_strategy(port, product, *series):
    legs = tuple(otto.Leg("O", each, side, 1) for each, side in zip(series, "BS", strict=True))
    port.send(
        otto.AddComplexInstrument(
            firm_id="B", cl_request_id=product, product_name=product, legs=legs
        )
    )
    port.wait_for(AddComplexInstrumentResponse)


async def read_until_halt(feed):
    """The tests halt SPY, in which nobody trades, to mark a point in every stream."""
    messages = []
    async for message in feed:
        messages.append(message)
        if (
            isinstance(message, TradingAction)
            and message.current_trading_state == "H"
            and message.instrument_id == SPY + 1
        ):
            return messages
        if isinstance(message, StrategyTradingAction) and message.current_trading_state == "H":
            return messages
    raise AssertionError("the feed ended")


async def test_books_rebuilt_from_every_feed_equal_each_other_and_the_engines(venue):
    handle, draw = venue.handle, random.Random(718)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        whole = {stream: await enter(handle.feed(stream, start=1)) for stream in STREAMS}
        broker, maker = await enter(handle.otto("A")), await enter(handle.sqf("PMM"))
        lister = venue.raw("otto")
        lister.login("B")
        list_strategy(lister, "XYZ", XYZ_55, XYZ_55 + 1)
        list_strategy(lister, "SPY", SPY, SPY + 1)
        await trade_at_random(broker, maker, draw, 400)
        await trade_a_spread(broker, draw)
        late = {stream: await enter(handle.feed(stream)) for stream in STREAMS}
        await trade_at_random(broker, maker, draw, 400)
        await trade_a_spread(broker, draw)
        replayed = {}
        for stream in SPREAD_STREAMS:
            replay = Recovery(stream, handle.endpoints.feeds[stream]["replay"])
            replayed[stream] = [message async for message in replay.messages()]
        handle.operate("halt", underlying="SPY")
        from_the_start = {stream: await read_until_halt(feed) for stream, feed in whole.items()}
        from_a_snapshot = {stream: await read_until_halt(feed) for stream, feed in late.items()}
        [session] = venue.data_dir.glob("sessions/*")
        copy = venue.home / "copy"
        copy.mkdir()
        (copy / "journal").write_bytes((session / "journal").read_bytes())

    engine = Sequencer(copy)
    engine.close()
    entries = rebuild.engine_entries(engine.core)
    assert {entry[2] for entry in entries.values()} == {"C", "P", "F", "quote"}
    rebuild.assert_books_agree(from_the_start, entries)
    rebuild.assert_books_agree(from_a_snapshot, entries)
    rebuild.assert_trades_agree(from_the_start)
    assert spread_feeds.engine_entries(engine.core)
    spread_feeds.assert_books_agree(from_the_start, engine.core)
    spread_feeds.assert_books_agree(from_a_snapshot, engine.core)
    for stream, messages in replayed.items():
        assert len(messages) > 10
        assert messages == from_the_start[stream][: len(messages)]


async def test_destination_gets_data_then_heartbeats_then_end_of_session(stopped_venue, udp):
    stopped_venue.config += f'[feeds.order]\ndestinations = ["127.0.0.1:{udp.getsockname()[1]}"]\n'
    venue = stopped_venue.start()

    def next_packet(wanted):
        while not wanted(packet := Packet.decode(udp.recv(2000))):
            pass
        return packet

    assert next_packet(lambda packet: not packet.messages).sequence == START_OF_DAY + 1
    async with venue.handle.otto("A") as broker:
        await broker.buy(XYZ_CALL, 1, "1.00")
    data = next_packet(lambda packet: packet.messages)
    assert (data.sequence, len(data.messages), data.session.decode()) == (
        START_OF_DAY + 1,
        1,
        broker.session,
    )
    assert next_packet(lambda _: True)[1:] == (START_OF_DAY + 2, [], False)

    async with venue.handle.feed("order", start=1) as feed:
        venue.handle.operate("end-session")
        messages = [message async for message in feed]
    assert messages[-1].event_code == "C"
    assert next_packet(lambda packet: packet.ends_session).sequence == len(messages) + 1


async def test_rerequests_and_replay_serve_the_same_stream(venue, udp):
    services = venue.handle.endpoints.feeds["depth"]
    replay = Recovery("depth", services["replay"])
    stream = [message.encode() async for message in replay.messages()]
    session = replay.session.encode()
    assert replay.next_sequence == len(stream) + 1 == START_OF_DAY + 1

    for bad in (
        b"short",
        HEADER.pack(b"OTHER", 1, 1),
        HEADER.pack(session, 0, 1),
        HEADER.pack(session, 1, 0),
        HEADER.pack(session, 36, 1),
        HEADER.pack(session, 2**64 - 1, 1),
    ):
        udp.sendto(bad, services["request"])
    for first, count in ((3, 2), (30, 1000)):
        udp.sendto(HEADER.pack(session, first, count), services["request"])
        assert Packet.decode(udp.recv(2000))[1:3] == (first, stream[first - 1 :][:count])

    tail = Recovery("depth", services["replay"], first=34)
    assert [message.encode() async for message in tail.messages()] == stream[33:]
    assert venue.raw("snapshot", services["snapshot"]).try_login("ANY", sequence=2) == (b"J", b"S")


def store_a_busy_morning(venue):
    """Leave a journal and no snapshot. Each order changes five levels, in 99 bytes of `depth5`."""
    sequencer = start_session(venue.data_dir, parse_config(venue.config), date(2027, 1, 4))
    author = Market()
    logon = Command(Kind.LOGON, Gateway.OTTO, 0, author.connections["otto-A"], b"otto-A")
    orders = (author.new_order("A", "B", 1, f"0.{90 + number % 5}") for number in range(11_000))
    sequencer.submit(logon.encode())
    while batch := [author.request("otto-A", order).encode() for order in islice(orders, 100)]:
        sequencer.submit(b"".join(batch))
    sequencer.close()
    return sequencer.folder


async def test_capped_log_gives_whole_snapshots_after_the_core_replays_everything(stopped_venue):
    need_holes(stopped_venue.home)
    stopped_venue.config += "[feeds]\nmax_log_mb = 1\n"
    session = store_a_busy_morning(stopped_venue)
    port_log = (session / "streams" / "otto-A.log").read_bytes()
    history = FeedHistory("depth5", "", session)
    with ThreadPoolExecutor(1) as disk, closing(history.reader):
        await Keeper(history, 1 << 20, disk).tend()
    assert history.oldest.messages

    services = stopped_venue.start().handle.endpoints.feeds["depth5"]

    wait_until(lambda: on_disk(session, "depth5") <= 1 << 20, "the cap")
    snapshot = [message async for message in Recovery("depth5", services["snapshot"]).messages()]
    levels = [(Decimal(cents) / 100, 2200, 0, 0) for cents in (94, 93, 92, 91, 90)]
    assert rebuild.five_levels(snapshot) == {(XYZ, "B"): levels}
    assert len(rebuild.states(snapshot)) == 8
    with pytest.raises(LoginRejected, match="no longer kept"):
        await anext(Recovery("depth5", services["replay"]).messages())
    async with stopped_venue.handle.feed("depth5", 1, retry_seconds=2) as feed:
        with pytest.raises(Disconnected, match="message 1 of depth5 is not to be had"):
            await anext(feed)
    assert (session / "streams" / "otto-A.log").read_bytes().startswith(port_log)


async def test_client_fills_the_gaps_of_a_lossy_network(stopped_venue, udp):
    stopped_venue.config += f'[feeds.order]\ndestinations = ["127.0.0.1:{udp.getsockname()[1]}"]\n'
    venue, loop, draw = stopped_venue.start(), asyncio.get_running_loop(), random.Random(1)
    listen = ("127.0.0.2", udp.getsockname()[1])

    def relay():
        packet = udp.recv(2000)
        for _ in range(draw.choice((0, 1, 2)) if len(packet) > HEADER.size else 1):
            udp.sendto(packet, listen)

    loop.add_reader(udp, relay)
    addresses = FeedAddresses(**venue.handle.endpoints.feeds["order"])
    async with (
        FeedClient("order", addresses, start="live", listen=listen) as feed,
        venue.handle.otto("A") as broker,
    ):
        for size in range(1, 201):
            await broker.buy(XYZ_CALL, size, "1.00")
        sizes = [(await anext(feed)).original_order_volume for _ in range(200)]
    loop.remove_reader(udp)

    assert sizes == list(range(1, 201))


async def test_full_stream_turns_a_subscriber_away_and_a_dead_one_is_noticed(stopped_venue):
    stopped_venue.config += "[feeds]\nmax_subscribers = 1\n"
    venue = stopped_venue.start()

    async with venue.handle.feed("top", "live", retry_seconds=3) as first:
        with pytest.raises(Disconnected, match="all the subscribers"):
            async with venue.handle.feed("top"):
                pass
        venue.stop()
        with pytest.raises(Disconnected, match="silent for 3 s"):
            await anext(first)


def test_real_multicast(tmp_path):
    inside = ["unshare", "--net", "--map-root-user", "sh", "-ec"]
    network = "ip link set lo up multicast on; ip route add 239.0.0.0/8 dev lo"
    try:
        subprocess.run([*inside, network], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("cannot make a network namespace here")

    done = subprocess.run(
        [*inside, f'{network}; exec "$0" -m support.multicast "$1"', sys.executable, tmp_path],
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
    )

    assert done.stdout == "7 at 1.00\n7 at 1.00\n", done.stderr
