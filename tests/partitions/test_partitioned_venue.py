"""Real processes: a router and two partitions."""

import asyncio
import json
import os
import signal
from contextlib import suppress
from decimal import Decimal
from functools import partial
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.config.partitions import for_partition
from exchange.partitions import snapshot
from exchange.partitions.layout import claim_layout
from protocols.otto import reports, requests
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from strikebook import VenueError
from strikebook.settings import shipped
from support.fix import order_text, shown
from support.market import ABC, CONFIG, FIX_CONFIG, XYZ, configured
from support.running import PATIENCE, RunningVenue, wait_until

ABC_CALL = "ABC270115C00022500"
ROUND = 400


@pytest.fixture
def split(tmp_path):
    running = RunningVenue(tmp_path)
    yield running
    running.clean_up()


def order(number, side="B"):
    return requests.NewOrderShort(
        firm_id="A",
        instrument_id=(XYZ, ABC)[number % 2],
        cl_ord_id=f"N{number}",
        side=side,
        price=Decimal(1),
        quantity=1,
        capacity="F",
    )


def names(id_, message):
    return getattr(message, "cl_ord_id", "") == id_


def read_until(client, stream, is_enough):
    while not is_enough(reports.REPORTS.decode((packet := client.read())[1])):
        stream.append(packet)
    stream.append(packet)


def test_each_order_runs_once_and_replays_alike_whatever_dies(split):
    split.config = configured(FIX_CONFIG, "partitions = 2\nsnapshot_seconds = 0.1")
    split.start()
    assert [p["underlyings"] for p in split.endpoints["partitions"]] == [["XYZ", "SPY"], ["ABC"]]
    client, stream, sent = split.raw("otto").login("A", sequence=1), [], 0
    for victims in (["router"], ["core-1"], ["router", "core"]):
        pids = split.endpoints["pids"]
        for number in range(sent, sent + ROUND):
            client.send(order(number))
            if number == sent + ROUND // 2:  # Some are answered, and some are on their way.
                read_until(client, stream, partial(names, f"N{sent + 9}"))
                for name in victims:
                    os.kill(pids[name], signal.SIGKILL)
        sent += ROUND
        wait_until(lambda: any(split.data_dir.glob("router/sessions/*/snapshot")))
        wait_until(lambda: all(split.endpoints["pids"][n] != pids[n] for n in victims))  # noqa: B023
    client.send(requests.MassCancel(firm_id="A", cl_request_id="ALL"))
    read_until(client, stream, lambda m: isinstance(m, reports.MassCancelResponse))

    messages = [reports.REPORTS.decode(payload) for _, payload in stream]
    accepted = [m for m in messages if isinstance(m, reports.OrderAcceptedShort)]
    for first, series in enumerate((XYZ, ABC)):
        own = [m.cl_ord_id for m in accepted if m.instrument_id == series]
        assert own == [f"N{number}" for number in range(first, sent, 2)]
    assert len({m.order_id for m in accepted}) == messages[-1].num_canceled == sent

    client.send(order(sent + 1))
    client.wait_for(reports.OrderAcceptedShort)
    split.handle.operate("halt", underlying="XYZ")
    status = split.handle.status()
    assert (status["series"], status["open_orders"], status["halted"]) == (8, 1, ["XYZ"])
    assert status["session"] == client.session
    assert "1.00" in split.cli("book", ABC_CALL, "--once").stdout
    with pytest.raises(VenueError, match="name a partition"):
        split.handle.feed("top")

    second = next(m for m in accepted if m.cl_ord_id == "N1")  # In partition 1.
    for words in ([str(second.order_id)], ["N1", "--firm", "A"]):
        story = split.cli("explain", *words, "--data-dir", split.data_dir).stdout
        assert f"N1 accepted as order {second.order_id}" in story

    assert split.stop() == 0
    (routed,) = split.data_dir.glob("router/sessions/*")
    assert snapshot.read_snapshot(routed).journal_offset == (routed / "journal").stat().st_size
    split.start()
    again = split.raw("otto").login("A", session=client.session, sequence=1)
    assert [again.read() for _ in stream] == stream


def quote_both(maker):
    """Return the statuses of an offer in each partition."""
    offers = (sqf_requests.ShortQuote(each, Decimal(0), 0, Decimal(1), 1) for each in (XYZ, ABC))
    maker.send(sqf_requests.SimpleQuoteBlockShort("PMM", 1, 0, tuple(offers)))
    return [each.quote_status_code for each in maker.wait_for(sqf.QuoteBlockReply).responses]


def test_one_partition_trades_while_another_is_down(split):
    split.config = configured(FIX_CONFIG, "partitions = 2")
    split.start()
    maker, member = split.raw("sqf").login("PMM"), split.raw_fix("FA").log_on()
    assert quote_both(maker) == [" ", " "]
    split.process.send_signal(signal.SIGSTOP)  # So that it restarts nothing.
    try:
        os.kill(split.endpoints["pids"]["core-1"], signal.SIGKILL)
        maker.read_to_the_end()
        assert maker.farewell == "partition 1 was lost"
        assert quote_both(split.raw("sqf").login("PMM")) == [" ", "Z"]
        member.send(order_text("WAITS", quantity=1, t55="ABC", t202="22.5"))
        member.send(order_text("TRADES", quantity=1))
        assert shown([member.read(), member.read()], 11, 39) == [
            "8|11=TRADES|39=0",
            "8|11=TRADES|39=2",
        ]
    finally:
        split.process.send_signal(signal.SIGCONT)
    assert shown([member.read()], 11, 39) == ["8|11=WAITS|39=0"]

    split.crash("router")
    assert split.handle.operate("kill", member="alpha").startswith("alpha is blocked")
    assert split.handle.status()["blocks"] == [
        {"member": "alpha", "firm": firm, "kind": "orders"} for firm in ("A", "A2")
    ]
    assert shown([member.read()], 11, 39) == [
        "8|11=WAITS|39=4"
    ]  # The purged offer did not fill it.

    def read_readiness():
        with (
            suppress(HTTPError),
            urlopen("http://{}:{}/ready".format(*split.endpoints["http"])) as r,
        ):
            return json.load(r)

    assert {"router", "core-1", "recovery-1"} <= wait_until(read_readiness)["processes"].keys()


def test_the_day_rolls_in_every_partition_and_its_orders_go_on(split):
    settings = 'partitions = 2\nhours = "exchange"\nclock = "manual"\nstart_time = 10:00:00'
    split.config = configured(FIX_CONFIG, settings)
    split.start()
    member = split.raw_fix("FA")
    member.log_on()
    member.send(order_text("GTC", t59=1, t55="ABC", t202="22.5"))
    assert shown([member.read()], 39) == ["8|39=0"]
    yesterday = split.raw("otto").login("A")

    split.handle.operate("advance", seconds=86_400)

    last = [payload for kind, payload in yesterday.read_to_the_end() if kind == b"S"][-1]
    assert reports.REPORTS.decode(last).event_code == "C"
    today = split.raw("otto").login("A")
    assert today.session.startswith("270105")
    assert split.handle.status()["open_orders"] == 1
    today.send(order(1, "S"))
    assert today.wait_for(reports.OrderExecuted).instrument_id == ABC
    split.handle.operate("end-session")
    cleared = [
        "".join(path.read_text() for path in split.data_dir.glob(f"partition-{n}/**/clearing/*"))
        for n in (0, 1)
    ]
    assert ["ABC" in text for text in cleared] == [False, True]


def test_the_demo_is_quoted_in_every_partition(split):
    split.config = configured(shipped("demo.toml").read_text(), "partitions = 2")
    split.start()

    async def await_a_bid(partition):
        async with asyncio.timeout(PATIENCE), split.handle.feed("top", partition=partition) as feed:
            async for message in feed:
                if getattr(message, "bid_size", 0):
                    return

    for partition in range(2):
        asyncio.run(await_a_bid(partition))


def test_stored_orders_are_never_moved_to_another_partition(tmp_path):
    two = configured(CONFIG, "partitions = 2")
    claim_layout(tmp_path, parse_config(two))
    for other in (CONFIG, configured(CONFIG, "partitions = 3")):
        with pytest.raises(ConfigError, match="was written with partitions = 2"):
            claim_layout(tmp_path, parse_config(other))
    moved = two.replace('underlying = "SPY"', 'underlying = "SPY"\npartition = 1')
    with pytest.raises(ConfigError, match="SPY would move from partition 0 to 1"):
        claim_layout(tmp_path, parse_config(moved))


def test_one_cores_data_is_not_taken_for_partitions(tmp_path):
    (tmp_path / "sessions/0001-2027-01-04").mkdir(parents=True)
    (tmp_path / "sessions/0001-2027-01-04/journal").touch()
    with pytest.raises(ConfigError, match="was written with partitions = 1, not 2"):
        claim_layout(tmp_path, parse_config(configured(CONFIG, "partitions = 2")))


def test_each_partition_sends_its_feeds_to_a_port_of_its_own():
    feeds = '[feeds.top]\ndestinations = ["127.0.0.1:30001"]\n'
    config = parse_config(configured(CONFIG, "partitions = 2") + feeds)
    assert for_partition(config, 1).feeds.top.destinations == ("127.0.0.1:30101",)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (CONFIG + "[faults]\nenabled = true\n", "faults: they need partitions = 1"),
        (CONFIG.replace('"SPY"', '"SPY"\npartition = 2'), "SPY is in partition 2, but"),
    ],
)
def test_what_partitions_cannot_do_is_refused(config, words):
    with pytest.raises(ConfigError, match=words):
        parse_config(configured(config, "partitions = 2"))
