"""Topaz's Rule 701(a) and (b), with what Rules 803(b)(4) and 804 say of rotations."""

from types import SimpleNamespace

import msgspec
import pytest

from exchange.core.rotations import describe_rotations
from exchange.partitions.operations import Errand
from exchange.server.status import describe_status
from protocols.feeds import common, top
from protocols.otto import reports as otto
from protocols.sqf import reports as sqf
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, SPY, XYZ, XYZ_PUT, Market, configured
from support.opening import open_stock, prints, routable, state
from support.partitions import PartitionedMarket
from support.rotations import MINUTE, call, heard, refusal, rotate, topaz

PROCESS = 'opening = "process"\n'
PENNIES = FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true')


@pytest.fixture
def market():
    """The PMM is 10 up at 1.00 and 1.10, in continuous trading."""
    market = topaz()
    call(market)
    return market


# ---- during the day


def test_rotation_keeps_the_quotes_but_they_are_not_firm(market):
    assert rotate(market) == "a rotation has begun in 4 series"

    assert (state(market), state(market, ABC)) == ("R", "T")
    [shown] = [m for m in market.feeds["top"] if isinstance(m, top.BestBidAndAskUpdate)]
    assert (shown.bid_size, shown.ask_size) == (0, 0)
    market.buy("A", 5, "1.10", tif="I")
    market.wait(MINUTE)
    assert prints(market) == []
    assert market.book() == ([(10, "1.00")], [(10, "1.10")])


def test_rotation_is_announced_as_an_imbalance_of_nothing(market):
    rotate(market, market.osi())

    [notice] = heard(market, "sqf-PMM", sqf.AuctionNotification)
    assert (notice.auction_type, notice.auction_event, notice.volume) == ("O", "S", 0)
    [notice] = heard(market, "otto-A", otto.AuctionNotification)
    assert (notice.auction_type, notice.auction_event, notice.quantity) == ("O", "S", 0)
    [news] = [m for m in market.feeds["depth"] if isinstance(m, common.NetOrderImbalance)]
    assert (news.auction_type, news.paired_quantity, news.imbalance_volume) == ("R", 0, 0)


def test_pmm_chooses_the_order_by_quoting_each_series(market):
    rotate(market)
    market.buy("A", 5, "1.10")
    call(market, "MM1")
    call(market, "MM3")
    call(market, series=XYZ_PUT)
    market.restart()
    assert (state(market), state(market, XYZ_PUT)) == ("R", "T")

    call(market)

    assert (state(market), prints(market)) == ("T", [(5, "1.10")])


def test_backup_conducts_it_once_the_pmm_has_no_quote(market):
    rotate(market)
    call(market, "MM2")
    market.restart()
    assert state(market) == "R"

    market.disconnect("sqf-PMM")

    assert state(market) == "T"


def test_quote_as_wide_as_in_trading_will_do(market):
    rotate(market)
    market.buy("A", 5, "2.00")
    assert market.quote("PMM", (10, "1.00"), (10, "6.05")) == "G"

    assert market.quote("PMM", (10, "1.00"), (10, "2.00")) == " "
    market.wait(250)  # A dollar is no Quality Opening Market, so the imbalance is shown first.

    assert prints(market) == [(5, "2.00")]


def test_rotation_in_a_fast_market_and_of_several_classes_at_once(market):
    market.operate("fast", underlying="XYZ")
    market.operate("halt", underlying="ABC")

    assert rotate(market, "*") == (
        "a rotation has begun in 6 series; 2 series left out: trading is halted"
    )

    assert [state(market, each) for each in (XYZ, ABC, SPY)] == ["R", "H", "R"]
    assert describe_rotations(market.core.venue.market) == dict.fromkeys(
        ["XYZ", "SPY"], "in progress"
    )


def test_rotation_ends_an_exposure_and_a_halt_ends_a_rotation(market):
    market.away(ask=(10, "1.05"))
    routable(market, "B", 5, "1.05")
    rotate(market)
    market.wait(1000)
    assert market.book()[0] == [(5, "1.05"), (10, "1.00")]

    market.operate("halt", underlying="XYZ")
    call(market)

    assert state(market) == "H"
    assert refusal(market, "conduct") == "trading is halted"


def test_penny_quote_keeps_its_price_through_a_rotation():
    market = topaz(config=PENNIES)
    market.quote("PMM", (10, "1.03"), (10, "1.20"), ABC)
    rotate(market, "ABC")
    market.quote("MM1", (10, "0.95"), (10, "1.20"), ABC)

    market.sell("A", 5, "1.00", ABC)

    assert prints(market) == [(5, "1.03")]


def test_hidden_price_cannot_leave_a_rotation_locked(market):
    market.away(ask=(10, "1.05"))
    market.quote("MM1", (5, "1.06"), (5, "1.20"))  # It rests at 1.05, and shows 1.04.
    rotate(market)
    market.sell("A", 5, "1.05")

    call(market)

    assert prints(market) == [(5, "1.05")]


@pytest.mark.parametrize("rules", ["mrx", "gemx", "nom"])
def test_other_rulebooks_have_no_rotations(rules):
    market = Market(configured(venue=f'rules = "{rules}"'))
    for verb in ("rotate", "delay", "conduct"):
        assert "rules have no rotations" in refusal(market, verb)


def test_each_verb_finds_its_partition():
    market = PartitionedMarket(configured(FIX_CONFIG, 'rules = "topaz"'))
    market.operate("delay", underlying="ABC")
    rotate(market, "*")
    assert refusal(market, "conduct", "ABC") == "the rotation is delayed"
    market.operate("delay", underlying="ABC", on=False)
    assert (state(market), state(market, ABC)) == ("R", "R")

    assert market.operate("conduct", underlying="*").done

    assert (state(market), state(market, ABC)) == ("T", "T")


def test_status_has_the_rotations_of_every_partition():
    market = PartitionedMarket(configured(FIX_CONFIG, 'rules = "topaz"'))

    def rotations():
        errand = Errand(1, [0, 1])
        for partition, core in enumerate(market.core.cores):
            status = describe_status(SimpleNamespace(core=core))
            errand.is_complete_with(partition, msgspec.json.encode(status))
        return msgspec.json.decode(errand.status())["rotations"]

    assert rotations() == {}
    rotate(market, "ABC")  # In the second partition alone.
    assert rotations() == {"ABC": "in progress"}
    market.operate("delay", underlying="XYZ")
    rotate(market, "SPY", final=True)
    assert rotations() == {"ABC": "in progress", "XYZ": "delayed", "SPY": "announced"}
    market.operate("conduct", underlying="ABC")
    assert rotations() == {"XYZ": "delayed", "SPY": "announced"}


# ---- acting for the PMM


def test_operations_complete_a_rotation_for_the_pmm(market):
    assert refusal(market, "conduct") == "no rotation is in progress"
    rotate(market)
    market.buy("A", 5, "1.10")

    assert market.operate("conduct", underlying="XYZ").message == "4 series rotated"

    assert (state(market), prints(market)) == ("T", [(5, "1.10")])


def test_series_that_nobody_quotes_can_be_conducted():
    market = topaz()
    rotate(market, "SPY")
    market.buy("A", 5, "1.20", SPY)
    market.sell("B", 5, "1.00", SPY)

    market.operate("conduct", underlying="SPY")

    assert prints(market) == [(5, "1.10")]


def test_pmm_may_name_a_price_that_passes_over_nobody(market):
    rotate(market)
    market.buy("A", 5, "1.08")
    market.sell("B", 5, "1.02")
    market.away(bid=(10, "1.03"))
    series = market.osi()
    assert "at least 1.03" in refusal(market, "conduct", series, price="1.02")
    assert "at most 1.08" in refusal(market, "conduct", series, price="1.09")
    assert "not one of the prices" in refusal(market, "conduct", series, price="1.035")
    assert "one series" in refusal(market, "conduct", price="1.03")

    market.operate("conduct", underlying=series, price="1.03")

    assert prints(market) == [(5, "1.03")]


def test_price_for_market_orders_that_cannot_all_be_filled_reaches_every_offer(market):
    rotate(market)
    market.sell("B", 5, "1.20")
    market.buy("A", 20)
    assert "at least 1.20" in refusal(market, "conduct", market.osi(), price="1.10")

    market.operate("conduct", underlying=market.osi(), price="1.25")

    assert prints(market) == [(15, "1.25")]


# ---- the opening rotation


def test_exchange_may_delay_the_opening_rotation():
    market = topaz(PROCESS)
    market.operate("delay", underlying="XYZ")
    call(market)
    open_stock(market)
    market.restart()
    assert refusal(market, "conduct") == "the rotation is delayed"
    assert state(market) == "O"

    market.operate("delay", underlying="XYZ", on=False)

    assert state(market) == "T"


def test_exchange_may_open_a_class_before_its_underlying():
    market = topaz(PROCESS)
    call(market)
    assert "underlying has not opened" in refusal(market, "rotate")
    assert "underlying has not opened" in refusal(market, "conduct")

    rotate(market, without_underlying=True)
    assert state(market) == "O"
    call(market)

    assert state(market) == "T"


@pytest.mark.parametrize(
    ("bid", "widest", "too_wide"),
    [("1.95", "2.20", "2.21"), ("2.00", "2.40", "2.41"), ("5.05", "5.55", "5.60")],
)
def test_quote_before_the_opening_rotation_must_be_narrow(bid, widest, too_wide):
    market = topaz(PROCESS)

    assert market.quote("MM1", (10, bid), (10, too_wide)) == "G"
    assert market.quote("MM1", (10, bid), (10, widest)) == " "


def test_in_the_money_quote_before_the_opening_may_be_as_wide_as_the_stock():
    market = topaz(PROCESS)
    open_stock(market, "51.00", "52.00")

    assert market.quote("MM1", (10, "1.00"), (10, "2.00")) == " "
    assert market.quote("MM1", (10, "1.00"), (10, "2.00"), XYZ_PUT) == "G"


@pytest.mark.parametrize("rules", ["mrx", "topaz"])
def test_opening_quote_has_the_class_minimum_size_unless_the_market_is_fast(rules):
    config = FIX_CONFIG.replace('pmm = "PMM"', 'pmm = "PMM"\nopening_quote_size = 10')
    market = Market(configured(config, f'{PROCESS}rules = "{rules}"'))
    assert market.quote("MM1", (10, "1.00"), (9, "1.10")) == "E"
    market.operate("fast", underlying="XYZ")
    assert market.quote("MM1", (10, "1.00"), (9, "1.10")) == " "
    market.operate("fast", underlying="XYZ", on=False)
    assert call(market) == " "

    open_stock(market)

    assert market.quote("MM1", (1, "1.00"), (1, "1.10")) == " "


def test_market_maker_has_no_opening_sweep():
    market = topaz(PROCESS)
    call(market)

    [reply] = market.sweep("PMM", "S", 5, "1.05", msar_type="A")

    assert reply.status_code == "C"


def test_opening_only_order_lasts_for_a_directed_rotation():
    market = topaz()
    call(market)
    rotate(market)
    market.fix("FA", order_text("ONLY", 1, 5, "1.05", t59=2))
    assert market.book()[0] == [(5, "1.05"), (10, "1.00")]
    call(market)
    assert market.book()[0] == [(10, "1.00")]
