"""No bytes from a client may stop the core, since the journal would then stop it again.

The targets are in tests/fuzz, and `tools/fuzz.py` runs them for longer. Below them are the cases
that once failed.
"""

from copy import deepcopy
from decimal import Decimal

import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.core import state
from fuzz.targets import TARGETS
from protocols.prices import to_units
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, XYZ_PUT, Market, configured
from support.mechanisms import BLOCK, otto_start

INPUTS_A_SEED = {
    "core": 4,
    "rulebooks": 2,
    "topaz": 2,
    "nom": 2,
    "soup": 100,
    "fix-framer": 60,
    "fix-session": 15,
    "mold-requests": 25,
    "join": 25,
    "storage": 25,
}
MANUAL = 'clock = "manual"\nstart_time = 09:30:00'


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", TARGETS)
def test_target_keeps_its_invariants(name, seed):
    target, count = TARGETS[name], INPUTS_A_SEED[name]
    sent = set()

    for number in range(seed * count, (seed + 1) * count):
        print(f"python tools/fuzz.py seeded {name} --first-seed {number}")  # The last one failed.
        sent.add(target.run(target.input_for(number)))

    assert len(sent) > 1, "the inputs make no difference"


def test_clock_stops_short_of_the_year_2100():
    market = Market(configured(venue=MANUAL))

    # From 4 January 2027, 73 years and 18 leap days less 3 days are 26,660: 860 times 31.
    outcomes = [market.operate("advance", seconds=31 * 86_400) for _ in range(1100)]

    assert [outcome.done for outcome in outcomes] == [True] * 859 + [False] * 241
    assert outcomes[-1].message == "the clock cannot be advanced beyond the year 2099"
    market.sell("A", 1, "1.00")
    market.buy("B", 1, "1.00")
    assert market.fills == [("A", 1, "1.00")]


def test_deeply_nested_operation_is_refused(market):
    market.run(Command(Kind.OPERATION, Gateway.HTTP, 0, 1, b'{"x":' + b"[" * 1_000_000))

    assert not market.outcome.done
    assert market.outcome.message == "not an operation: the JSON is nested too deeply"


@pytest.mark.parametrize("price", ["1." + "0" * 40 + "1", "0." + "9" * 40, "1e-999999999"])
def test_price_with_very_many_places_is_refused_and_not_rounded(price):
    with pytest.raises(ValueError, match="more than 4 decimal places"):
        to_units(price)


def test_price_may_end_in_any_number_of_zeros():
    assert to_units(Decimal("1.25" + "0" * 40)) == 12_500


def test_count_reads_the_same_after_a_restart_within_one_instant(market):
    market.buy("A", 1, "1.00")
    restarted = Market()
    restarted.core = state.restore(deepcopy(state.capture(market.core)))

    for each in (market, restarted):
        each.buy("A", 1, "1.00", cl_ord_id="SECOND")

    assert state.capture(restarted.core).members == state.capture(market.core).members


def test_order_that_has_left_the_book_for_an_exposure_is_restored_as_it_was():
    market = Market(configured(FIX_CONFIG, MANUAL))
    market.fix("FA", order_text("ONE"))
    market.operate("halt", underlying="XYZ")
    market.away(ask=(5, "1.00"))
    market.operate("resume", underlying="XYZ")

    captured = state.capture(market.core)

    assert [row.place for row in captured.ports["fix-FA"].orders] == ["EXPOSED"]
    assert state.capture(state.restore(captured)).ports == captured.ports


def test_resting_complex_market_order_is_restored_as_it_was(market):
    market.buy("A", 1, None, market.strategy((1, XYZ), (-1, XYZ_PUT)))

    captured = state.capture(market.core)

    assert state.capture(state.restore(captured)).ports == captured.ports


def test_auctions_in_two_series_are_stored_in_the_same_order_after_a_restart(market):
    for series in (XYZ_PUT, XYZ):
        market.send("otto-A", otto_start(BLOCK, "A", [market.new_id()], series, "B", 50, "1.00"))

    market.restart()

    assert list(state.capture(market.core).auctions) == [1, 2]
