"""NOM's Chapter VI, Sections 21 and 23: what a QUO port takes, and what removes its orders.

MM1's only OTTO port is a QUO port. XYZ trades in pennies, and ABC in nickels.
"""

import pytest

from protocols.otto.codes import RejectCode
from support.market import ABC, CONFIG, SPY, Market, configured

QUO = '\n[[ports]]\nprotocol = "otto"\nuser = "MM1"\npassword = "x"\nfirms = ["MM1"]\nquo = true\n'
EMPTY = ([], [])


def nom(config=CONFIG + QUO, **members):
    return Market(configured(config, 'rules = "nom"', **members))


def test_quo_takes_only_what_could_be_a_quote():
    market = nom()
    market.buy("MM1", 5, "1.00", SPY, capacity="M")
    assert market.rejects("MM1") == [RejectCode.NOT_PERMITTED]
    market.buy("MM1", 5, capacity="M")
    assert market.rejects("MM1") == [RejectCode.ACTION_NOT_ALLOWED]
    market.buy("MM1", 5, "1.00", capacity="C")
    assert market.rejects("MM1") == [RejectCode.INVALID_CAPACITY]
    market.operate("kill", member="mm1", only="orders")

    market.sell("MM1", 5, "1.01", ABC, capacity="M")

    assert market.book(ABC) == ([], [(5, "1.05")])
    assert market.feeds["order"] == []


@pytest.mark.parametrize("tif", ["D", "I"])
def test_quo_order_cannot_sweep_through_an_away_market(tif):
    market = nom()
    market.away(ask=(10, "1.05"))
    market.sell("A", 5, "1.10")

    market.buy("MM1", 10, "1.10", capacity="M", iso="I", tif=tif)

    assert market.rejects("MM1") == [RejectCode.ACTION_NOT_ALLOWED]
    assert market.book() == ([], [(5, "1.10")])


@pytest.mark.parametrize(
    "remove",
    [
        lambda market: market.purge("MM1"),
        lambda market: market.sell("FIRM", 11, "1.00"),  # One over its volume threshold.
        lambda market: market.operate("kill", member="mm1", only="quotes"),
    ],
)
def test_quo_orders_go_with_the_quotes(remove):
    market = nom(mm1="risk = { volume = 10 }")
    market.buy("MM1", 50, "1.00", capacity="M")
    market.restart()

    remove(market)

    assert market.book() == EMPTY
    market.buy("MM1", 50, "1.00", capacity="M")
    assert market.rejects("MM1")


def test_quo_orders_count_towards_no_rate():
    market = nom(mm1="risk = { max_orders = 1, max_contracts = 1 }")
    market.buy("MM1", 5, "1.00", capacity="M")
    market.buy("MM1", 5, "1.00", capacity="M")
    market.sell("FIRM", 10, "1.00")
    assert market.operate("reenable", member="mm1").message == "mm1 was not blocked"


def test_operations_reenter_a_badge_with_no_sqf_port():
    config = CONFIG.replace('"sqf"\nuser = "MM1"\n', '"otto"\nuser = "MM1"\nquo = true\n')
    market = nom(config, mm1="risk = { volume = 10 }")
    market.buy("MM1", 50, "1.00", capacity="M")
    market.sell("FIRM", 11, "1.00")

    market.operate("reenable", member="mm1")

    market.buy("MM1", 7, "1.00", capacity="M")
    assert market.book() == ([(7, "1.00")], [])


@pytest.mark.parametrize(("elected", "left"), [("true", []), ("false", [(5, "1.00")])])
def test_quo_answers_for_its_own_connection(elected, left):
    market = nom(f"{CONFIG}{QUO}cancel_on_disconnect = {elected}\n")
    market.buy("MM1", 5, "1.00", capacity="M")
    market.disconnect("sqf-MM1")
    assert market.book() == ([(5, "1.00")], [])

    market.disconnect("otto-MM1")

    assert market.book() == (left, [])
