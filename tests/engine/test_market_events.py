"""Rule 720(e): significant market events."""

import pytest

from support.market import CONFIG, Market
from support.trades import UNPROTECTED, modify, split, standing, sweep_through

EVERYTHING = [[1, 1000]]
LARGE = {"penalty": 30_000_000}


@pytest.fixture
def market():
    market = Market(CONFIG + UNPROTECTED)
    market.away((10, "1.00"), (10, "1.10"))
    return market


def examine(market, **terms):
    return market.operate("market-event", runs=EVERYTHING, **terms)


def test_event_statistics(market):
    for contracts in (50, 250, 1000, 2000):
        sweep_through(market, "2.00", contracts)

    assert examine(market).details["statistics"] == {
        "penalty": 271_500,  # 0.30 x 100 x (50 + 2 x 250 + 2.5 x 1,000 + 3 x 2,000)
        "contracts": 3300,
        "notional": 660_000,
        "transactions": 4,
    }


def test_allocated_trade_is_still_one_transaction_of_its_whole_size(market):
    market.sell("A", 100, "2.00", iso="I", cl_ord_id="SALE")
    market.buy("B", 100, "2.00", iso="I")
    modify(market, split(50), split(50), quantity=100)

    figures = examine(market).details["statistics"]
    assert (figures["transactions"], figures["penalty"]) == (1, 6000)


def test_event_is_significant_by_its_penalty_or_by_the_sum(market):
    sweep_through(market, "2.00", 10)
    here = {"penalty": 300, "contracts": 10, "notional": 2000, "transactions": 1}
    for totals, is_significant in [
        ({"penalty": 30_000_000}, True),
        ({"penalty": 29_999_999}, False),
        ({"contracts": 5_000_000}, False),  # It counts for 100%.
        ({"contracts": 5_000_000, "transactions": 5000}, True),
        ({"contracts": 5_000_000, "transactions": 4999}, False),
        # 75% + 25% + 25% + 25%, then the same less $1, then 200% with nothing at 75%.
        (_shares(22_500_000, 125_000, 25_000_000, 2500), True),
        (_shares(22_500_000, 125_000, 24_999_999, 2500), False),
        (_shares(22_499_999, 250_000, 50_000_000, 2501), False),
    ]:
        elsewhere = {name: total - here[name] for name, total in totals.items()}
        assert examine(market, elsewhere=elsewhere).details["significant"] is is_significant, totals


def _shares(*totals):
    return dict(zip(("penalty", "contracts", "notional", "transactions"), totals, strict=True))


def test_event_adjusts_even_customers_trades_within_their_limits_and_has_no_deadline(market):
    sweep_through(market, "2.00", 100)
    sweep_through(market, "2.00", 10, buyer="CUST")
    sweep_through(market, "2.00", 10, seller="CUST")
    sweep_through(market, "1.34", 10)
    market.wait(3_600_000)

    found = examine(market, elsewhere=LARGE, apply=True).details["trades"]

    assert [(each["action"], each["why"].partition(":")[0]) for each in found] == [
        ("adjust", "720(e)(3)(A)"),
        ("adjust", "720(e)(3)(A)"),
        ("bust", "720(e)(3)(B)"),
        ("stand", "720(e)(3)"),
    ]
    assert {t.cross_id: t.price for t in standing(market)} == {1: 14_000, 2: 12_500, 4: 13_400}


def test_nothing_is_applied_unless_the_event_is_significant(market):
    sweep_through(market, "2.00")
    outcome = examine(market, apply=True)
    assert not outcome.done
    assert "no significant market event" in outcome.message
    assert not market.heard
