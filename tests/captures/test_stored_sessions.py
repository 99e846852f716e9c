"""Capturing and exporting sessions that a real sequencer has stored."""

import csv
import io
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from exchange.commands import Command, Gateway, Kind
from exchange.events import Kind as EventKind
from gateways.fix.store import StoredLedger
from protocols.mold import join
from protocols.mold.packets import END_OF_SESSION, HEADER
from protocols.otto.requests import CancelOrder
from strikebook.captures.decoding import Decoder
from strikebook.captures.feeds import capture_live
from strikebook.captures.pcap import PcapWriter
from strikebook.cli import app
from support.complex import C50, C55, VERTICAL, with_spreads
from support.fix import order_text
from support.market import FIX_CONFIG, TEN_AM
from support.trades import StoredMarket, last_cross, trade

SECOND = 10**9
CALL = "XYZ270115C00050000"


@pytest.fixture
def stored(tmp_path):
    market = StoredMarket(tmp_path, with_spreads(FIX_CONFIG))
    yield market
    market.sequencer.close()


def run(market, *words):
    words = [*words, "--data-dir", str(market.sequencer.folder)]
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout_bytes


def captured(market, *words):
    return list(Decoder().read(io.BytesIO(run(market, "capture", *words))))


def exported(market, columns, *words):
    rows = csv.DictReader(io.StringIO(run(market, "export", *words).decode()))
    return [",".join(row[column] for column in columns.split()) for row in rows]


def news(items):
    return [item.type for item in items if item.place.epoch_ns > TEN_AM]


def test_a_feed_is_whole_and_keeps_its_times_across_days(stored):
    stored.wait(1500)
    trade(stored, "1.00")
    stored.wait(2 * 86_400_000 + 500)
    trade(stored, "1.05")
    stored.operate("end-session")

    *items, end = captured(stored, "trades")

    assert news(items) == [type(message).__name__ for message in stored.history["trades"]]
    assert [item.sequence for item in items] == list(range(1, len(items) + 1))
    assert [(x.symbol, x.place.epoch_ns - TEN_AM) for x in items if x.type == "TradeReport"] == [
        (CALL, 1_500_000_000),
        (CALL, 172_802 * SECOND),
    ]
    assert (end.type, end.fields["sequence"]) == ("EndOfSession", len(items) + 1)


def test_what_a_log_has_freed_comes_from_the_journal(stored):
    trade(stored, "1.00")
    before = run(stored, "capture", "depth")
    with (stored.sequencer.folder / "streams/depth.log").open("r+b") as log:
        log.seek(8)
        log.write(bytes(100))

    assert run(stored, "capture", "depth") == before


def test_heartbeats_only_when_asked(stored):
    stored.wait(2500)
    stored.buy("A", 1, "1.00")

    assert news(captured(stored, "order")) == ["AddOrder"]
    assert news(captured(stored, "order", "--heartbeats")) == [*["Heartbeat"] * 2, "AddOrder"]
    beats = news(captured(stored, "otto-A", "--heartbeats"))[:-2]
    assert beats == ["ClientHeartbeat", "ServerHeartbeat"] * 2


def test_a_login_s_connections_hold_its_whole_stream_and_nobody_else_s(stored):
    stored.wait(1)
    stored.sell("A", 10, "1.00")
    stored.disconnect("otto-A")
    stored.buy("B", 10, "1.00")
    stored.connections["otto-A"] = stored.connect("otto-A")
    twice = stored.request("otto-A", CancelOrder(firm_id="A", cl_ord_id="NONE"))._replace(number=1)
    stored.run(twice, twice)

    items = captured(stored, "a")

    assert [name.removesuffix("Long").removesuffix("Short") for name in news(items)] == [
        *("NewOrder", "OrderAccepted", "LoginRequest", "LoginAccepted"),
        *("OrderExecuted", "TradeDetails", "CancelOrder", "Reject"),
    ]
    numbers = [item.sequence for item in items if item.sequence]
    assert numbers == list(range(1, len(numbers) + 1))
    assert [x.fields["password"] for x in items if x.type == "LoginRequest"] == ["", ""]


def test_sqf_s_unsequenced_replies(stored):
    stored.wait(1)
    stored.quote("MM1", bid=(10, "1.00"), ask=(10, "1.10"))
    stored.quote("MM2", bid=(10, "1.00"), ask=(10, "1.10"))

    assert news(captured(stored, "MM1")) == ["SimpleQuoteBlockShort", "QuoteBlockReply"]


def test_fix_comes_from_the_store_and_before_its_reset_from_the_journal(stored):
    def sending_time():
        return f"{datetime.fromtimestamp(stored.now / 1e9, UTC):%Y%m%d-%T.%f}"[:-3].encode()

    stored.fix("FA", order_text("EARLY"))
    stored.disconnect("fix-FA")
    stored.wait(1000)
    store = StoredLedger(stored.sequencer.folder / "fix/fix-FA.store", "ISE", "FA", False)
    store.add("A", sending_time(), "98=0\x01108=5\x01141=Y\x01")
    stored.connections["fix-FA"] = stored.connect("fix-FA")
    stored.wait(1000)
    stored.fix("FA", order_text("LATE"))
    for event in stored.output.events:
        if (event.gateway, event.kind) == (Gateway.FIX, EventKind.SEQUENCED):
            store.add_reports(event.payload, sending_time())
    store.add("0", sending_time(), "")
    stored.run(Command(Kind.GATEWAY_LOST, Gateway.FIX))
    store.commit(1)
    store.close()

    items = captured(stored, "fix-FA")

    shown = [[f.value for f in item.fields if f.tag in (35, 49, 11, 108)] for item in items]
    assert [" ".join(values) for values in shown] == [
        *("A FA 30", "A ISE 30", "D FA EARLY", "8 ISE EARLY"),
        *("A FA 5", "A ISE 5", "D FA LATE", "8 ISE LATE", "0 ISE"),
    ]


def test_a_name_that_is_wrong_or_doubtful(stored):
    with pytest.raises(ValueError, match="several ports; the ports are sqf-PMM, otto-PMM"):
        run(stored, "capture", "PMM")
    with pytest.raises(ValueError, match="no series whose symbol or underlying is 'NONE'"):
        run(stored, "export", "trades", "--only", "NONE")


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_wireshark_finds_no_fault_and_its_pcapng_is_read(stored, tmp_path):
    stored.fix("FA", order_text("ONE"))
    for _ in range(400):  # More than a TCP window.
        stored.buy("A", 1, "0.50")
    stored.disconnect("otto-A")
    first, *others = (run(stored, "capture", name) for name in ("top", "otto-A", "fix-FA"))
    data = first + b"".join(each[24:] for each in others)
    words = f"tshark -n -r - -w {tmp_path}/copy -P -T fields -e _ws.col.Protocol".split()
    words += ["-e", "_ws.expert.severity", "-d", "udp.port==18010,moldudp64"]
    words += ["-d", "tcp.port==18001,soupbintcp", "--disable-protocol", "ouch"]
    words += [f"-o{layer}.check_checksum:TRUE" for layer in ("ip", "udp", "tcp")]

    done = subprocess.run(words, input=data, capture_output=True, check=True)

    rows = [line.split("\t") for line in done.stdout.decode().splitlines()]
    assert {protocol for protocol, _ in rows} == {"MoldUDP64", "SoupBinTCP", "FIX", "TCP"}
    warning = 0x600000
    assert max(int(level) for _, levels in rows for level in levels.split(",") if level) < warning
    copy = (tmp_path / "copy").read_bytes()
    assert copy.startswith(b"\n\r\r\n")
    assert list(Decoder().read(io.BytesIO(copy))) == list(Decoder().read(io.BytesIO(data)))


def test_a_live_capture_joins_records_and_leaves():
    file, subscribers = io.BytesIO(), join.Subscribers(b"secret", 1)
    with socket.socket(type=socket.SOCK_DGRAM) as venue, ThreadPoolExecutor() as pool:
        venue.bind(("127.0.0.1", 0))
        venue.settimeout(10)
        capturing = pool.submit(capture_live, venue.getsockname(), PcapWriter(file), 10)

        def serve():
            datagram, source = venue.recvfrom(100)
            if answer := subscribers.receive(datagram, source, 0):
                venue.sendto(answer, source)

        while not subscribers.leases:
            serve()
        for count in (0, END_OF_SESSION):
            venue.sendto(HEADER.pack(b"270104TEST", 5, count), *subscribers.leases)
        while subscribers.leases:
            serve()
        capturing.result()

    items = Decoder().read(io.BytesIO(file.getvalue()))
    assert [item.type for item in items] == ["Heartbeat", "EndOfSession"]


def test_trades_are_exported_as_they_stand(stored):
    stored.wait(250)
    trade(stored, "1.00", 3)
    stored.operate("bust", cross_id=trade(stored, "1.01", 4))
    stored.operate("adjust", cross_id=trade(stored, "1.02", 5), price="1.03")
    columns = "price size busted_size condition"

    assert run(stored, "export", "trades").decode().splitlines()[1].split(",", 3)[::3] == [
        "2027-01-04T10:00:00.250000000-05:00",
        f"{CALL},XYZ,2027-01-15,C,50.00,1.00,3,0,I,electronic,1",
    ]
    assert exported(stored, columns, "trades") == ["1.00,3,0,I", "1.03,5,0,B"]
    assert exported(stored, columns, "trades", "--busted")[1:3] == ["1.01,0,4,I", "1.02,0,5,I"]
    assert exported(stored, columns, "trades", "--only", "abc") == []


def test_strategies_are_exported_at_net_prices_without_their_busts(stored):
    for series, bid, ask in ((C50, "2.00", "2.10"), (C55, "1.00", "1.10")):
        stored.buy("C", 10, bid, series)
        stored.sell("C", 10, ask, series)
    vertical = stored.strategy(*VERTICAL, product="LEG")
    for units in (2, 3):
        stored.sell("A", units, "1.00", vertical)
        stored.buy("B", units, "1.00", vertical)
    assert stored.operate("bust", cross_id=last_cross(stored)).done
    name = "LEG270115C00050000:1,LEG270115C00055000:-1"

    assert exported(stored, "symbol price size condition", "trades", "--strategies") == [
        f"{name},1.00,2,f"
    ]
    assert exported(stored, "size condition_name", "trades") == ["2,multileg"] * 2
    assert "1.00,3" in exported(stored, "ask_price ask_size", "quotes", "--strategies")


def test_each_quote_has_both_sides(stored):
    stored.buy("A", 3, "1.00")
    stored.sell("A", 4, "1.10")
    stored.sell("B", 3, "1.00")
    columns = "bid_price bid_size ask_price ask_size"

    assert exported(stored, columns, "quotes", "--only", "XYZ   270115C00050000")[-3:] == [
        "1.00,3,,0",
        "1.00,3,1.10,4",
        ",0,1.10,4",
    ]
