"""What the fixture gives, and the examples, on one venue."""

import asyncio
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import msgspec
import pytest

from exchange.verbs import AnyOperation, decode_operation
from strikebook import CancelReason, Fill, Rejected, Side, VenueError
from strikebook.feeds import trades
from strikebook.settings import shipped
from strikebook.testing import LocalVenue
from strikebook.testing.verbs import Verbs

EXAMPLES = Path(__file__).parents[2] / "examples"
CALL, PUT, LATER = "XYZ270115C00050000", "XYZ270115P00050000", "XYZ270219C00050000"
QUIET = """
[[classes]]
underlying = "QUIET"
ticks = "penny"
expirations = [2027-01-15]
strikes = [90, 95]
pmm = "PMM"
"""


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    config = shipped("testing.toml").read_text() + QUIET
    with LocalVenue(tmp_path_factory.mktemp("local"), config, patience=40) as venue:
        yield venue
    assert "Traceback" not in venue.log


@contextmanager
def example(venue, name, *arguments):
    with subprocess.Popen(
        [sys.executable, "-u", EXAMPLES / name, *arguments],
        env=venue.environment | {"TMPDIR": str(venue.data_dir.parent)},
        cwd=venue.data_dir,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_market_maker_example_leans_against_its_position_up_to_its_limit(local):
    with example(local, "market_maker.py", "QUIET") as maker:
        series, _, first = maker.stdout.readline().partition(" ")
        lines = [first]
        for _ in range(5):
            local.buyer.buy(series, 10, "1.20", tif="I").done()
            lines.append(maker.stdout.readline().partition(" ")[2])
        assert local.buyer.buy(series, 1, "1.20", tif="I").done().fills == []
        maker.send_signal(signal.SIGINT)
        assert maker.wait() == 0

    assert lines[:2] == [
        "10 at 1.00, 10 at 1.10; position 0\n",
        "10 at 1.01, 10 at 1.11; position -10\n",
    ]
    assert lines[5] == "10 at 1.05, 0 at 1.15; position -50\n"


def test_feed_handler_example_recovers_what_it_missed(local):
    def trade(quantity):
        local.seller.sell(PUT, quantity, "2.00")
        local.buyer.buy(PUT, quantity, "2.00").done()

    trade(71)
    with example(local, "feed_handler.py") as handler:
        assert handler.stdout.readline().startswith("gap: requesting 1 to ")
        assert next(line for line in handler.stdout if " at 2.00 " in line).startswith("71 at")

        local.fault("drop", stream="trades", count=1)
        assert {each["fault"] for each in local.faults()} == {"drop"}
        trade(72)
        trade(73)

        lines = (line.split()[0] for line in handler.stdout)
        assert next(lines) == "gap:"
        assert list(islice((word for word in lines if word != "gap:"), 2)) == ["72", "73"]


@pytest.mark.skipif(not find_spec("quickfix"), reason="QuickFIX has no wheel for this Python")
def test_quickfix_example_buys_at_the_market(local):
    first = next(each.contract for each in local.maker.directory if each.contract.root == "ABC")
    local.maker.quote(first, "1.00", 5, "1.10", 5)

    with example(local, "quickfix_client.py", "ABC") as client:
        assert client.stdout.readline().startswith(f"bought 5 {first} at 1.1")


def test_spread_example_trades_with_the_reversed_quote(local):
    with example(local, "spread.py") as spread:
        assert spread.stdout.readline() == "bought 3 at 0.55\n"
        assert spread.wait() == 0


def test_endpoints_are_the_file_and_every_protocol_is_served(local):
    assert local.endpoints == json.loads((local.data_dir / "endpoints.json").read_text())
    assert local.endpoints["otto"][0] == "127.0.0.1"

    with (
        local.fix() as fix,
        local.fix_drop() as drop,
        local.feed("trades", "live", lines="AB") as feed,
    ):
        local.seller.sell(CALL, 3, "1.50")
        order = fix.buy(CALL, 3, "1.50").done()

        assert order.fills == [Fill(3, Decimal("1.50"))]
        copies = (each for each in drop if each[11] == order.cl_ord_id)
        assert [next(copies)[39], next(copies)[39]] == ["0", "2"]
        assert next(each for each in feed if isinstance(each, trades.TradeReport)).volume == 3
    with local.cti() as cti:
        assert next(cti)


def test_blocking_orders_go_back_into_calls_and_refusals_are_raised(local):
    order = local.buyer.buy(CALL, 5, "0.50")
    local.buyer.replace(order, quantity=7)
    assert order.open_quantity == 7

    local.buyer.cancel(order=order)
    assert order.done() == order
    assert isinstance(order.cancel_reason, CancelReason)
    with pytest.raises(Rejected):
        local.buyer.buy(CALL, 5, "0.505")
    with pytest.raises(VenueError, match="NOPE"):
        local.halt("NOPE")


async def test_waiting_for_an_auction_says_to_advance_the_clock(local, monkeypatch):
    local.maker.quote(LATER, "1.00", 50, "1.10", 50)
    blocking = local.seller.pim(LATER, Side.BUY, 10, "1.08")
    async with local.otto() as broker:
        block = await broker.block(PUT, Side.BUY, 50, "0.10")
        local.advance(0.099)
        with monkeypatch.context() as patch:
            patch.setattr(local, "patience", 0.05)
            with pytest.raises(TimeoutError, match=r"clock is manual.*advance\(seconds\)"):
                await block.done()
            with pytest.raises(TimeoutError, match="clock is manual"):
                blocking.done()

        await asyncio.to_thread(local.advance, 0.001)

        assert (await block.done()).fills == []
    agency, _ = blocking.done()
    assert agency.done().fills == [Fill(10, Decimal("1.08"))]


def test_each_process_reports_only_its_own_metrics(local):
    def reports(process, name):
        path = local.data_dir / "metrics" / f"{process}.prom"
        return f"# TYPE strikebook_{name} " in path.read_text()

    assert [reports(name, "open_orders") for name in ("core", "otto")] == [True, False]
    assert [reports(name, "connections") for name in ("core", "otto")] == [False, True]


CALLS = {
    "advance": (1.5,), "halt": ("XYZ",), "resume": ("XYZ",), "pause": ("XYZ",),
    "luld": ("XYZ", "limit"), "fast": ("XYZ", False), "kill": ("A",), "reenable": ("A",),
    "timeout": ("otto", "A", 500), "underlying": ("XYZ", Decimal(49), Decimal(51)),
    "away": (CALL, Decimal(1), 5, Decimal(2), 6), "list": (CALL,), "closing-only": (CALL, False),
    "corporate-action": ("XYZ",), "bust": (7, 8), "adjust": (7, Decimal(1), 8),
    "directed": ("MM1", False),
    "give-up": (101, "A", False), "broker": ("BNY", True), "end-session": (),
    "sister": ("A", 1, 2, 3),
    "rotate": ("XYZ", True, False), "delay": ("XYZ", False), "conduct": (CALL, Decimal(1)),
    "risk": ("A",), "markets": (), "review": (), "market-event": (),
}  # fmt: skip


@pytest.mark.parametrize("verb", [each.__struct_config__.tag for each in get_args(AnyOperation)])
def test_each_verb_is_a_method(verb):
    def send(verb, **arguments):
        return decode_operation(json.dumps({"verb": verb, **arguments}, default=str).encode())

    class Decoding(Verbs):
        handle = SimpleNamespace(operate=send, examine=send)

    operation = getattr(Decoding(), verb.replace("-", "_"))(*CALLS[verb])

    assert operation.__struct_config__.tag == verb
    assert msgspec.structs.astuple(operation)[: len(CALLS[verb])] == CALLS[verb]
