"""A core halts before it would draw an id that is another partition's, or too long for the wire."""

import asyncio

import pytest
from prometheus_client import REGISTRY
from structlog.testing import capture_logs

from exchange.core.overnight import carry
from support.fix import order_text, shown
from support.market import ABC, FIX_CONFIG, SPY, Fill, Market, brief
from support.partitions import PartitionedMarket
from support.server import core_server
from support.trades import allocation_text, modify, split

RESERVE = 2**24
FIRST_SHARE_ENDS = 2**30  # Of two partitions. The first has XYZ and SPY.


def halted(core):
    return [name for name, each in core.venue.market.classes.items() if each.is_halted]


def trade(market, *series):
    market.sell("A", 1, "1.05", *series)
    market.buy("B", 1, "1.05", *series)
    return market.fills


def test_partition_halts_at_its_reserve_and_the_other_trades_on():
    market = PartitionedMarket()
    first, second = market.core.cores
    first.venue.market.last_match_id = FIRST_SHARE_ENDS - RESERVE - 4
    market.quote("PMM", bid=(5, "0.90"), ask=(5, "1.20"))
    market.buy("A", 3, "0.80")
    assert trade(market) == [Fill("A", 1, "1.05")]
    assert halted(first) == []

    assert trade(market) == [Fill("A", 1, "1.05")]  # This one takes the last two, and is told.

    assert (halted(first), halted(second)) == (["XYZ", "SPY"], [])
    assert ("InstrumentTradingAction", "H") in brief(market.heard["otto-A"], "trading_state")
    assert market.book() == ([(3, "0.80")], [])
    assert trade(market) == trade(market, SPY) == []
    assert trade(market, ABC) == [Fill("A", 1, "1.05")]
    outcome = market.operate("resume", underlying="XYZ")
    assert not outcome.done
    assert outcome.message == "XYZ stays halted until the next session: its ids are running out"
    assert first.venue.market.last_match_id == FIRST_SHARE_ENDS - RESERVE


def test_next_session_trades_the_orders_that_the_halt_kept():
    market = PartitionedMarket()
    market.fix("FA", order_text("KEPT", 2, 5, "1.10", t59=1))
    market.core.cores[0].venue.market.last_match_id = FIRST_SHARE_ENDS - RESERVE
    market.run()
    assert halted(market.core.cores[0]) == ["XYZ", "SPY"]
    market.operate("end-session")

    market = PartitionedMarket(carried=[carry(core.venue) for core in market.core.cores])

    market.buy("B", 5, "1.10")
    assert brief(market.heard["otto-B"], "match_id")[1] == ("OrderExecuted", 2)
    assert shown(market.heard["fix-FA"], 11, 32) == ["8|11=KEPT|32=5"]


@pytest.mark.parametrize("kind", ["last_cross_id", "last_match_id", "last_auction_id"])
def test_one_core_halts_before_any_kind_outgrows_four_bytes(kind):
    market = Market()
    setattr(market.core.venue.market, kind, 2**32 - 1 - RESERVE - 1)
    market.run()
    assert halted(market.core) == []

    setattr(market.core.venue.market, kind, 2**32 - 1 - RESERVE)
    market.run()
    market.restart()

    assert halted(market.core) == ["XYZ", "ABC", "SPY"]
    assert not market.operate("resume", underlying="ABC").done


def test_amendments_may_use_the_very_last_ids_and_no_more():
    market = Market(FIX_CONFIG)
    market.sell("A", 10, "1.10", cl_ord_id="SALE")
    market.buy("B", 10, "1.10")
    market.fix("FA", order_text("OTHER", 2, 10, "1.10"))
    market.buy("B", 10, "1.10")
    market.core.venue.market.last_match_id = 2**32 - 3  # Two are left: enough for one trade.

    assert brief(modify(market, split(6), split(4)))[0] == ("Reject",)
    modify(market, split(10, 203))
    assert brief(market.heard["otto-A"], "match_id")[-1] == ("TradeDetails", 2**32 - 1)

    heard = market.fix("FA", allocation_text("80=10|76=201", order="OTHER", execution=3))
    assert shown(heard, 87, 58) == ["P|87=1|58=the session has too few match ids left"]
    refusal = market.operate("adjust", cross_id=2, price="1.05").message
    assert refusal == "the session has too few match ids left to adjust: a bust needs none"
    assert market.operate("bust", cross_id=2).done


async def test_operations_are_told_once_and_can_see_it_coming(tmp_path):
    with core_server(tmp_path) as server, capture_logs() as logs:
        for left in (RESERVE + 1, RESERVE, RESERVE - 2):
            server.sequencer.core.venue.market.last_match_id = 2**32 - 1 - left
            server.take_commands(b"")
            await asyncio.sleep(0)
            errors = [line["event"] for line in logs if line["log_level"] == "error"]
            assert REGISTRY.get_sample_value("strikebook_ids_left") == left
            assert len(errors) == len(server.status().halted) // 3 == (left <= RESERVE)

    assert errors == ["ids are running out, so trading is halted until the next session"]
