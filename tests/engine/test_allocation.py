"""Rule 713 and its Supplementary Material."""

import pytest

from support.fix import order_text
from support.market import FIX_CONFIG, Fill, Market, configured


def offer(market, resting):
    """Rest each at 1.10, oldest first: badges quote, and the others send orders."""
    for firm, size in resting:
        if "MM" in firm:
            market.quote(firm, ask=(size, "1.10"))
        else:
            market.sell(firm, size, "1.10")


def shares(market):
    return [(fill.firm, fill.contracts) for fill in market.fills]


@pytest.mark.parametrize(
    ("resting", "incoming", "expected"),
    [
        pytest.param("A 10, B 10, C 10", 10, "A 4, B 3, C 3", id="ties go to the oldest"),
        pytest.param("A 10, B 30, C 60", 25, "C 15, B 8, A 2", id="largest first"),
        pytest.param("A 10, B 30, C 60", 1, "C 1", id="one contract goes to the largest"),
        pytest.param("A 10, B 30", 99, "B 30, A 10", id="nobody gets more than their size"),
        pytest.param("A 90, CUST 5, CUST 20", 8, "CUST 5, CUST 3", id="customers in time order"),
        pytest.param("PMM 50, A 50, CUST 10", 30, "CUST 10, PMM 12, A 8", id="60% of what is left"),
        pytest.param("PMM 50, A 50, B 50", 30, "PMM 12, A 9, B 9", id="40% with two others"),
        pytest.param(
            "A 50, B 50, MM1 50, PMM 50", 40, "PMM 12, A 10, B 9, MM1 9", id="30% with three"
        ),
        pytest.param("PMM 10, A 50, B 50", 40, "PMM 10, A 15, B 15", id="at most the PMM's size"),
        pytest.param("PMM 90, A 10", 50, "PMM 45, A 5", id="pro-rata if that is more"),
        pytest.param("PMM 50, A 50", 7, "PMM 5, A 2", id="4.2 rounds up"),
        pytest.param("A 50, PMM 10", 5, "PMM 5", id="five is a small order"),
        pytest.param("A 50, PMM 10", 6, "PMM 4, A 2", id="six is not"),
        pytest.param("A 50, PMM 10, CUST 2", 5, "CUST 2, PMM 3", id="small, after customers"),
        pytest.param("A 50, PMM 10, CUST 5", 10, "CUST 5, PMM 3, A 2", id="small is as entered"),
        pytest.param("A 50, PMM 2", 5, "PMM 2, A 3", id="small, beyond the PMM's size"),
        pytest.param("A 50, MM1 50", 4, "A 2, MM1 2", id="a CMM has no entitlement"),
    ],
)
def test_allocation_at_one_price(market, resting, incoming, expected):
    def parse(text):
        return [(each.split()[0], int(each.split()[1])) for each in text.split(", ")]

    offer(market, parse(resting))

    market.buy("FIRM", incoming, "1.10")

    assert shares(market) == parse(expected)


def test_better_price_comes_before_customers_and_trades_at_the_resting_price(market):
    market.sell("CUST", 10, "1.11")
    market.sell("A", 10, "1.10")

    market.buy("FIRM", 15, "1.20")

    assert market.fills == [Fill("A", 10, "1.10"), Fill("CUST", 5, "1.11")]


def test_professional_customer_has_no_priority(market):
    market.sell("A", 10, "1.10", capacity="P")
    market.sell("B", 30, "1.10")

    market.buy("FIRM", 8, "1.10")

    assert shares(market) == [("B", 6), ("A", 2)]


def test_primary_market_makers_order_has_no_entitlement(market):
    market.sell("A", 50, "1.10")
    market.sell("PMM", 50, "1.10", capacity="M")

    market.buy("FIRM", 4, "1.10")

    assert shares(market) == [("A", 2), ("PMM", 2)]


def test_entitlement_applies_at_the_price_that_an_order_reaches_next(market):
    market.sell("B", 10, "1.09")
    offer(market, [("A", 50), ("PMM", 50)])

    market.buy("FIRM", 20, "1.10")

    assert shares(market) == [("B", 10), ("PMM", 6), ("A", 4)]


def test_incoming_quote_is_no_small_order(market):
    offer(market, [("A", 50), ("PMM", 50)])

    market.quote("MM1", bid=(5, "1.10"))

    assert shares(market) == [("PMM", 3), ("A", 2)]


@pytest.mark.parametrize(
    ("resting", "preferred", "incoming", "expected"),
    [
        (["PMM", "A", "MM1"], "MM1", 20, [("MM1", 8), ("PMM", 6), ("A", 6)]),
        (["PMM", "MM1"], "MM1", 20, [("MM1", 12), ("PMM", 8)]),
        # 40% however many others there are, where the PMM's would fall to 30%.
        (["A", "B", "C", "MM1"], "MM1", 30, [("MM1", 12), ("A", 6), ("B", 6), ("C", 6)]),
        (["A", "B", "C", "PMM"], "PMM", 30, [("PMM", 12), ("A", 6), ("B", 6), ("C", 6)]),
        # .03(c)(iii): a small order goes whole only to a preferred PMM.
        (["A", "PMM"], "PMM", 5, [("PMM", 5)]),
        (["PMM", "MM1"], "MM1", 5, [("MM1", 3), ("PMM", 2)]),
    ],
)
def test_preferred_market_maker_at_the_best_price(market, resting, preferred, incoming, expected):
    offer(market, [(firm, 50) for firm in resting])

    market.buy("FIRM", incoming, "1.10", preferred_party=preferred)

    assert shares(market) == expected


def test_preference_is_void_if_the_market_maker_was_not_at_the_best_price_on_arrival(market):
    market.sell("B", 10, "1.09")
    offer(market, [("MM1", 50), ("PMM", 50)])

    market.buy("FIRM", 30, "1.10", preferred_party="MM1")

    assert shares(market) == [("B", 10), ("PMM", 12), ("MM1", 8)]


def test_preferred_market_maker_displaces_the_pmm_at_later_prices_too(market):
    market.quote("MM1", ask=(10, "1.09"))
    offer(market, [("A", 50), ("PMM", 50)])

    market.buy("FIRM", 30, "1.10", preferred_party="MM1")

    assert shares(market) == [("MM1", 10), ("A", 10), ("PMM", 10)]


def route_two(market, contracts):
    """Buy that many here as well, preferenced to MM1."""
    market.fix("FA", order_text("ONE", 1, contracts + 2, "1.10", t204=0, t7901="MM1PR"))
    market.restart()
    market.wait(150)
    return [share for share in shares(market) if share[0] != "A"]


@pytest.mark.parametrize("rules", ["mrx", "topaz"])
def test_routing_does_not_bring_a_preferred_market_maker_to_the_nbbo(rules):
    market = Market(configured(FIX_CONFIG, f'rules = "{rules}"'))
    market.away(ask=(2, "1.05"))
    offer(market, [("MM1", 50), ("PMM", 50)])

    assert route_two(market, 20) == [("PMM", 12), ("MM1", 8)]


def test_preferred_market_maker_displaces_the_pmm_after_routing_too():
    market = Market(FIX_CONFIG)
    market.away(ask=(2, "1.05"))
    market.quote("MM1", ask=(10, "1.05"))
    offer(market, [("B", 50), ("PMM", 50)])

    assert route_two(market, 30) == [("B", 10), ("PMM", 10)]


def test_stop_orders_preference_is_judged_at_its_election():
    market = Market(FIX_CONFIG)
    market.fix("FA", order_text("STOP", 1, 20, "1.10", t40=4, t99="1.00", t7901="MM1PR"))
    offer(market, [("PMM", 50), ("MM1", 50)])

    market.buy("B", 1, "1.00")

    assert shares(market) == [("MM1", 12), ("PMM", 8)]
