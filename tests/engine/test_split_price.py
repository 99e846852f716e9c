"""Topaz 713(f)."""

import pytest

from support.directed import TOPAZ, answering, direct
from support.market import Fill, Market, configured


def ladder(rules):
    market = Market(configured(venue=f'rules = "{rules}"'))
    market.buy("A", 6, "1.10")
    market.buy("B", 30, "1.08")
    market.buy("A2", 10, "1.08")  # The same member as A.
    return market


@pytest.mark.parametrize(
    ("rules", "second_price"),
    [
        ("mrx", [("CUST", 2), ("B", 6), ("A2", 2)]),
        ("topaz", [("CUST", 2), ("A2", 6), ("B", 2)]),  # The last 2 go 30 to 4, rounded up.
    ],
)
def test_a_member_is_first_at_the_next_price_for_as_many_as_it_bought(rules, second_price):
    market = ladder(rules)
    market.buy("CUST", 2, "1.08")
    market.sell("C", 16, "1.08")
    assert market.fills == [Fill("A", 6, "1.10"), *(Fill(*each, "1.08") for each in second_price)]
    assert market.book() == ([(32, "1.08")], [])


def test_a_price_with_only_customers_is_not_the_next():
    market = ladder("topaz")
    market.buy("CUST", 2, "1.09")
    market.sell("C", 12, "1.08")
    assert market.fills == [Fill("A", 6, "1.10"), Fill("CUST", 2, "1.09"), Fill("A2", 4, "1.08")]


def test_it_holds_only_against_the_same_order():
    market = ladder("topaz")
    market.sell("C", 6, "1.10")
    market.sell("C", 4, "1.08")
    assert market.fills == [Fill("B", 3, "1.08"), Fill("A2", 1, "1.08")]


def test_an_all_or_none_order_earns_it_for_its_member():
    market = ladder("topaz")
    market.buy("B", 3, "1.09", min_qty=3)  # That is the next price after 1.10, so A has no more.
    market.sell("C", 12, "1.08")
    assert market.fills == [Fill("A", 6, "1.10"), Fill("B", 3, "1.09"), Fill("B", 3, "1.08")]


def test_displayed_and_hidden_interest_at_one_price_earn_it_together():
    market = ladder("topaz")
    market.away(ask=(10, "1.10"))
    market.quote("MM1", (2, "1.10"))  # It trades at 1.10, and shows 1.09.
    market.sell("C", 12, "1.08")
    assert market.fills == [Fill("A", 6, "1.10"), Fill("MM1", 2, "1.10"), Fill("A2", 4, "1.08")]


def test_it_is_served_before_a_customers_reserve():
    market = Market(configured(venue='rules = "topaz"'))
    market.buy("A", 6, "1.10")
    market.buy("A", 4, "1.09")
    market.buy("CUST", 10, "1.09", display_qty=1, display_when="E", display_method="I")
    market.sell("C", 13, "1.09")
    assert market.fills[1:] == [
        Fill(*each, "1.09") for each in [("CUST", 1), ("A", 4), ("CUST", 2)]
    ]


@pytest.mark.parametrize("is_directed", [False, True])
def test_an_exposure_shares_each_price_afresh(is_directed):
    market = Market(TOPAZ)
    market.away(ask=(20, "1.10"))
    if is_directed:
        direct(market, 15, "1.10")
        market.wait(1000)
    else:
        market.buy("CUST", 15, "1.10")
    exposure = answering(market, "FIRM")
    market.sell("A", 5, "1.09", **exposure)
    market.sell("B", 10, "1.10", **exposure)
    market.sell("A2", 10, "1.10", **exposure)
    market.wait(150)
    assert market.fills[::2] == [Fill("A", 5, "1.09"), Fill("B", 5, "1.10"), Fill("A2", 5, "1.10")]
