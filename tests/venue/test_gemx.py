"""GEMX on a running venue: what it lacks, and limits that span the sister exchange."""

import asyncio
import socket
from contextlib import ExitStack, closing
from datetime import date
from urllib.request import urlopen

import pytest
from structlog.testing import capture_logs
from typer.testing import CliRunner

from exchange.config.loading import parse_config
from exchange.sequencer.sessions import start_session
from exchange.server.publisher import Publisher
from exchange.server.server import CoreServer
from protocols.otto.codes import RejectCode
from protocols.sqf.codes import Status
from strikebook import CancelReason, Rejected, Side, Strategy, Venue, VenueError
from strikebook.cli import app
from strikebook.testing import LocalVenue
from support.market import CONFIG, configured
from support.running import PATIENCE, wait_until

XYZ, XYZ_55, ABC = "XYZ270115C00050000", "XYZ270115C00055000", "ABC270115C00022500"
SERIES_STREAMS = ["top", "depth5", "depth", "order", "trades"]
PARTITIONED = configured(
    venue='partitions = 2\nclock = "manual"',
    alpha='risk_groups = [{ firms = ["A"], max_contracts = 20, sister_rates = true,'
    " cancel_on_breach = true, sister_cancels = true }]",
    pmm="risk = { volume = 1, max_purges = 2, sister_purges = true }",
)


def refusal(request, *terms, **more):
    with pytest.raises(Rejected) as raised:
        request(*terms, **more)
    return raised.value


@pytest.fixture
def venue(tmp_path):
    with LocalVenue(tmp_path, rules="gemx") as venue:
        yield venue


def test_what_only_another_rulebook_has_is_refused_with_its_cause(venue):
    for terms, code, cause in (
        ({"directed_to": "101"}, 19, "Topaz's rules have Directed Orders"),
        ({"participation_price": "1.02"}, RejectCode.INVALID_LEG_COUNT, "a participation price"),
        ({"min_qty": 2}, RejectCode.INVALID_MIN_QUANTITY, "Topaz's rules have minimum-quantity"),
        ({"min_qty": 5}, RejectCode.INVALID_MIN_QUANTITY, "all-or-none orders that rest"),
    ):
        rejected = refusal(venue.buyer.buy, XYZ, 5, "1.00", **terms)
        assert rejected.code == code
        assert cause in str(rejected)
    response = refusal(venue.buyer.buy, XYZ, 5, "1.00", auction_type="P", cust_acct="A1")
    assert str(response) == "invalid auction id (19)"
    with pytest.raises(VenueError, match="GEMX has no stock orders"):
        venue.broker("CHBC", True)


def test_fixtures_venue_under_gemx_has_nothing_complex(venue, monkeypatch, tmp_path):
    spread = Strategy({XYZ: 1, XYZ_55: -1})
    assert refusal(venue.buyer.buy, spread, 1, "1.00").code is RejectCode.ACTION_NOT_ALLOWED
    assert refusal(venue.maker.quote, spread, "0.95", 1, "1.05", 1).code is Status.NOT_PERMITTED
    with venue.fix() as fix:
        assert "no complex orders" in str(refusal(fix.buy, spread, 1, "1.00"))
        stock = {"shares": 40_000, "stock_price": "50.12", "broker": "CHBC"}
        qcc = refusal(fix.qcc_with_stock, XYZ, Side.BUY, 1000, "1.05", **stock)
        assert "no QCC with stock" in str(qcc)

    assert list(venue.endpoints["feeds"]) == SERIES_STREAMS
    host, port = venue.endpoints["http"]
    with urlopen(f"http://{host}:{port}/metrics") as answer:
        metrics = answer.read().decode()
    assert 'stream="trades"' in metrics
    assert 'stream="spread-' not in metrics
    with pytest.raises(VenueError, match="since GEMX has no complex orders"):
        venue.feed("spread-top")
    with pytest.raises(VenueError, match="these rules have no spread-top"):
        venue.handle.fault("clear", stream="spread-top")

    # As from outside a container, with no endpoints.json. The HTTP port is the base.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "elsewhere"))
    monkeypatch.setenv("STRIKEBOOK_PORT_BASE", str(port))
    assert list(Venue.find().endpoints.feeds) == SERIES_STREAMS


async def test_contracts_and_purges_count_across_partitions_and_exchanges(tmp_path):
    with LocalVenue(tmp_path, PARTITIONED, rules="gemx") as venue:
        async with (
            asyncio.timeout(PATIENCE),
            venue.otto("A") as broker,
            venue.sqf("PMM") as maker,
        ):

            def report(member, standing, **counts):
                """Wait until both partitions have heard each other's counts, and then report."""
                wait_until(lambda: "partition" not in (s := venue.sister(member)) and standing in s)
                duties = venue.handle.examine("sister", member=member, **counts)
                return [duty for duty, is_due in duties.items() if is_due]

            orders = []
            for series in (XYZ, ABC):  # Each trade purges its class.
                await maker.quote(series, "1.00", 4, "1.10", 4)
                orders.append(await broker.buy(series, 5, "1.10"))

            assert report("A", "contracts at 8 of 20", contracts=12) == []
            asked = CliRunner().invoke(app, ["ops", f"--data-dir={venue.data_dir}", "sister", "A"])
            assert "contracts at 20 of 20" in asked.stdout
            due = report("A", "contracts at 20 of 20", contracts=1)
            assert due == ["reject_orders", "cancel_orders"]
            assert report("A2", "sister_rates is off") == []
            assert report("PMM", "purges are at 2 of 2", purges=1) == ["remove_quotes"]

            for series, order in zip((XYZ, ABC), orders, strict=True):
                await order.done()
                assert (order.filled_quantity, order.cancel_reason) == (4, CancelReason.KILL_SWITCH)
                with pytest.raises(Rejected) as raised:
                    await broker.buy(series, 1, "1.00")
                assert raised.value.code is RejectCode.KILL_SWITCH_IN_EFFECT
                with pytest.raises(Rejected) as raised:
                    await maker.quote(series, "1.00", 4, "1.10", 4)
                assert raised.value.code is Status.KILL_SWITCH_REENTRY_NEEDED

            venue.reenable("alpha")
            assert report("A", "contracts at 0 of 20") == []
            await broker.buy(ABC, 1, "1.00")
        assert "Traceback" not in venue.log


async def test_server_under_gemx_carries_on_in_a_session_begun_under_mrx(tmp_path):
    """As the front of a replicated journal may have to, if the leader's rules have changed."""
    config = parse_config(configured(venue='rules = "gemx"'))
    with ExitStack() as stack, capture_logs() as logs:
        publishers = []
        for stream in config.streams:
            join = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            publishers.append(stack.enter_context(closing(Publisher(stream, join, config.feeds))))
        session = start_session(tmp_path, parse_config(CONFIG), date(2027, 1, 4))
        server = CoreServer(config, tmp_path, stack.enter_context(closing(session)), publishers, -1)
        server.take_commands(b"")
        server.stop()

    assert not server.failure.done()
    [warning] = [each for each in logs if each["log_level"] == "warning"]
    assert warning["unserved"] == "spread-top spread-depth spread-order spread-trades"
