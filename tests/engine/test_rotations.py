"""Topaz's Rule 701, with what Rules 713.02, 803(b)(4) and 804 say of rotations."""

import random
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import msgspec
import pytest

from exchange.core.overnight import carry
from exchange.core.rotations import describe_rotations
from exchange.partitions.operations import Errand
from exchange.server.status import describe_status
from protocols.feeds import common, order, top
from protocols.otto import reports as otto
from protocols.sqf import reports as sqf
from support import rebuild
from support.fix import order_text
from support.market import ABC, FIX_CONFIG, SPY, XYZ, XYZ_PUT, Market, configured
from support.opening import open_stock, prints, routable, state
from support.partitions import PartitionedMarket

MINUTE = 60_000
OPENING = 6
"""The liquidity indicator of a trade in a cross."""
PROCESS = 'opening = "process"\n'
LATE = 'hours = "exchange"\nclock = "manual"\nstart_time = 15:50:00\n'
EXPIRING = FIX_CONFIG.replace("expirations = [2027-01-15]", "expirations = [2027-01-04]", 1)
PENNIES = FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true')


def topaz(venue="", config=FIX_CONFIG):
    return Market(configured(config, f'rules = "topaz"\n{venue}', mm2='backup_pmm = ["MM2"]'))


def call(market, badge="PMM", series=XYZ):
    return market.quote(badge, (10, "1.00"), (10, "1.10"), series)


def rotate(market, target="XYZ", **terms):
    outcome = market.operate("rotate", underlying=target, **terms)
    assert outcome.done, outcome.message
    return outcome.message


def refusal(market, verb, target="XYZ", **terms):
    outcome = market.operate(verb, underlying=target, **terms)
    assert not outcome.done
    return outcome.message


def heard(market, port, kind):
    return [message for message in market.heard[port] if isinstance(message, kind)]


def executed(market, firm):
    return sum(each.quantity for each in heard(market, f"otto-{firm}", otto.OrderExecuted))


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


# ---- after the close


def test_final_rotation_follows_the_close_with_the_days_orders():
    market = topaz(LATE)
    call(market)
    market.buy("A", 8, "1.05")
    rotate(market, final=True)
    market.restart()
    market.wait(10 * MINUTE - 1)
    assert state(market) == "T"
    market.wait(1)
    assert (state(market), state(market, ABC)) == ("R", "X")
    market.sell("B", 5, "1.05")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.05")])
    assert len(heard(market, "otto-A", otto.OrderCanceled)) == 1
    assert market.book() == ([], [])


def test_minimum_that_the_final_rotation_meets_leaves_a_regular_order_overnight():
    market = topaz(LATE)
    rotate(market, final=True)
    market.wait(10 * MINUTE)
    market.fix("FA", order_text("MIN", 1, 8, "1.05", t110=5, t59=1))
    market.sell("B", 5, "1.05")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.05")])
    assert market.book() == ([(3, "1.05")], [])


def test_final_rotation_elects_no_stop():
    market = topaz(LATE)
    market.fix("FA", order_text("STOP", 1, 1, "1.10", t40=4, t99="1.05", t59=1))
    rotate(market, final=True)
    market.wait(10 * MINUTE)
    market.buy("C", 5, "1.05")
    market.sell("B", 5, "1.05")

    call(market)

    assert prints(market) == [(5, "1.05")]
    [stop] = market.core.venue.market.find_series(XYZ).orders()
    assert stop.stop_price == 10_500


@pytest.mark.parametrize("minutes", [8, 20], ids=["before the close", "after it"])
def test_non_expiring_options_have_five_minutes_notice(minutes):
    market = topaz(LATE)
    market.wait(minutes * MINUTE)
    rotate(market, final=True)
    market.wait(5 * MINUTE - 1)
    market.restart()
    market.buy("A", 5, "1.10")
    call(market)
    assert state(market) == "I"
    assert "notice" in refusal(market, "conduct")
    assert "notice" in refusal(market, "rotate")
    market.wait(1)
    assert (state(market), prints(market)) == ("R", [])

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.10")])


def test_expiring_options_need_no_notice():
    market = topaz(LATE, EXPIRING)
    market.wait(11 * MINUTE)
    assert "only a `final` rotation" in refusal(market, "rotate")
    rotate(market, final=True)
    market.buy("A", 5, "1.10")

    call(market)

    assert (state(market), prints(market)) == ("X", [(5, "1.10")])
    listed = [m for m in market.history["top"] if isinstance(m, common.DerivativeDirectory)]
    assert [m.tradable for m in listed if m.instrument_id == XYZ] == list("YNYN")


def test_rotation_in_progress_is_halted_for_the_final_one():
    market = topaz(LATE)
    market.wait(9 * MINUTE)
    rotate(market, "*")
    market.buy("A", 5, "1.10")
    rotate(market, final=True)
    market.wait(MINUTE)

    call(market)

    assert (state(market), state(market, ABC), prints(market)) == ("I", "X", [])


def test_halt_does_not_shorten_the_notice():
    market = topaz(LATE)
    market.wait(10 * MINUTE)
    rotate(market, final=True)
    market.operate("halt", underlying="XYZ")
    market.operate("resume", underlying="XYZ")
    market.buy("A", 5, "1.10")
    call(market)
    market.wait(5 * MINUTE)
    assert prints(market) == []

    call(market)

    assert prints(market) == [(5, "1.10")]


def test_final_rotation_that_is_never_held_ends_with_system_hours():
    market = topaz(LATE)
    rotate(market, final=True)
    market.operate("delay", underlying="XYZ")
    market.buy("A", 5, "1.00")
    market.fix("FA", order_text("GTC", 1, 3, "0.95", t59=6, t432=20270115))
    market.wait(100 * MINUTE)
    assert (state(market), market.book()) == ("X", ([(3, "0.95")], []))
    assert "end of system hours" in refusal(market, "rotate", final=True)
    market.operate("end-session")

    tomorrow = Market(configured(FIX_CONFIG, 'rules = "topaz"'), carry(market.core.venue))

    assert (state(tomorrow), tomorrow.book()) == ("T", ([(3, "0.95")], []))


def test_without_trading_hours_a_final_rotation_stops_trading_at_once(market):
    rotate(market, final=True)
    assert state(market) == "I"
    market.wait(5 * MINUTE)

    call(market)

    assert state(market) == "X"


# ---- all-or-none and minimum-quantity orders


@pytest.mark.parametrize(("selling", "all_or_none"), [(13, 0), (14, 4)])
def test_all_or_none_trades_in_a_rotation_after_all_else(market, selling, all_or_none):
    rotate(market)
    market.buy("CUST", 4, "1.02", min_qty=4)
    market.sell("B", selling, "1.00", tif="I", auction_type="O")

    call(market)

    assert prints(market) == [(10 + all_or_none, "1.00")]
    assert executed(market, "CUST") == all_or_none


def test_minimum_quantity_order_takes_what_is_left_and_is_broadcast(market):
    rotate(market)
    market.buy("A", 9, "1.00", min_qty=3)
    market.sell("B", 15, "1.00")

    call(market)

    assert (prints(market), executed(market, "A")) == ([(15, "1.00")], 5)
    shown = [m for m in market.feeds["order"] if isinstance(m, order.AddOrder)]
    assert [m.executable_order_volume for m in shown if m.all_or_none == "Y"] == [4]


def test_contingent_orders_on_both_sides_make_up_each_others_size(market):
    rotate(market)
    market.buy("A", 2, "1.05")
    market.sell("B", 6, "1.05")
    market.buy("CUST", 10, "1.05", min_qty=10)
    market.sell("C", 6, "1.05", min_qty=6)

    call(market)

    assert prints(market) == [(12, "1.05")]


def test_two_contingent_orders_fill_a_third(market):
    rotate(market)
    market.sell("B", 4, "1.05", min_qty=4)
    market.sell("C", 6, "1.05", min_qty=6)
    market.buy("A", 10, "1.05", min_qty=10)

    call(market)

    assert prints(market) == [(10, "1.05")]


@pytest.mark.parametrize(("size", "printed"), [(15, [(15, "1.10")]), (16, [])])
def test_contingent_order_trades_within_the_quotes_when_nothing_else_crosses(size, printed):
    market = topaz(LATE, EXPIRING)
    market.wait(10 * MINUTE)
    rotate(market, final=True)
    market.sell("B", 5, "1.05")
    market.sell("C", 5, "1.20")
    market.buy("A", size, "1.20", min_qty=size)

    call(market)

    assert (state(market), prints(market)) == ("X", printed)


@pytest.mark.parametrize("seed", range(4))
def test_random_rotations_keep_each_limit_and_minimum_and_serve_others_first(seed):
    draw = random.Random(seed)
    market = topaz()
    for _ in range(10):
        rotate(market, market.osi())
        entered = {}
        for _ in range(draw.randint(2, 9)):
            side, size = draw.choice("BS"), draw.randint(2, 12)
            limit, least = Decimal(draw.randint(102, 108)) / 100, draw.choice((0, 0, 2, size))
            entered[market.order("A", side, size, limit, min_qty=least)] = side, size, limit, least

        call(market)

        trades = heard(market, "otto-A", otto.OrderExecuted)
        crossed = [each for each in trades if each.liquidity_ind == OPENING]
        filled = Counter()
        for each in crossed:
            filled[each.cl_ord_id] += each.quantity
        assert len({each.price for each in crossed}) <= 1
        served_last = {entered[name][0] for name in filled if entered[name][3]}
        for name, (side, size, limit, least) in entered.items() if crossed else ():
            reaches = limit >= crossed[0].price if side == "B" else limit <= crossed[0].price
            assert not filled[name] or (reaches and least <= filled[name] <= size)
            assert filled[name] == size or least or not (reaches and side in served_last)
        assert state(market) == "T"
        for name in entered:
            market.cancel("A", name)
    rebuild.assert_trades_agree(market.history)
