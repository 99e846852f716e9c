"""`strikebook explain` where one step does several things, or an order outlives its session."""

import pytest

from exchange.core.overnight import carry
from exchange.explain.fills import CHECKED
from exchange.explain.story import Story
from exchange.explain.teller import explain
from support import auctions
from support.complex import C50, C55, VERTICAL, with_spreads
from support.directed import TOPAZ
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, configured
from support.recorded import Recorded

MANUAL_TOPAZ = configured(TOPAZ, 'clock = "manual"')
TO_MM1 = {"preferred_party": "MM1", "auction_type": "P"}


@pytest.fixture
def record(tmp_path):
    return lambda config, carried=b"": Recorded(tmp_path / str(1 + bool(carried)), config, carried)


def shares(story):
    """Return each fill's heading, and its steps with what each got."""
    fills = [event for event in story.events if event.heading.startswith(("Bought", "Sold"))]
    assert all(CHECKED in event.lines for event in fills), story.as_text()
    return {event.heading: [(row[0], int(row[2])) for row in event.table.rows] for event in fills}


@pytest.mark.parametrize(
    "kind", [auctions.BLOCK, auctions.FACILITATION, auctions.SOLICITATION, auctions.PIM]
)
def test_auction_whose_book_an_away_market_has_crossed(record, kind):
    market = record(FIX_CONFIG)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    order = auctions.start(market, kind, 500, "1.08").agency
    market.quote("MM1", (10, "1.00"), (500, "1.04"))
    market.quote("MM2", (10, "1.00"), (500, "1.03"))
    market.away(bid=(10, "1.05"))
    market.wait(100)

    assert shares(market.story("A", order)) == {"Bought 500 at 1.03": [("pro-rata", 500)]}


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (
            {},
            {
                "Bought 5 at 1.04": [("pro-rata", 5)],
                "Bought 95 at 1.08": [
                    ("Priority Customer", 3),
                    ("counter-side", 40),
                    ("counter-side", 52),
                ],
            },
        ),
        (
            auctions.auto_match(),
            {
                "Bought 3 at 1.03": [("auto-match", 3)],
                "Bought 10 at 1.04": [("pro-rata", 5), ("auto-match", 5)],
                "Bought 87 at 1.08": [
                    ("Priority Customer", 3),
                    ("counter-side", 40),
                    ("counter-side", 44),
                ],
            },
        ),
    ],
    ids=["plain", "auto-match"],
)
def test_customer_at_a_better_price_waits_for_the_facilitation_price(record, terms, expected):
    market = record(FIX_CONFIG)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    auction = auctions.start(market, auctions.FACILITATION, 100, "1.08", **terms)
    auctions.respond(market, auction, "CUST", 3, "1.03")
    auctions.respond(market, auction, "B", 5, "1.04")
    market.wait(100)

    story = market.story("A", auction.agency)

    assert shares(story) == expected
    assert "better prices get the facilitation price" in story.as_text()


def test_guarantee_that_is_worse_than_the_broadcast(record):
    market = record(MANUAL_TOPAZ)
    market.quote("MM1", ask=(10, "1.05"))
    order = market.buy("CUST", 8, "1.05", **TO_MM1)
    market.quote("MM1", ask=(10, "1.20"))
    market.sell("B", 3, "1.04")
    market.wait(1000)
    market.wait(1000)

    assert shares(market.story("CUST", order)) == {
        "Bought 3 at 1.04": [("713.01(a) pro-rata", 3)],
        "Bought 5 at 1.05": [("811(d) Guarantee", 5)],
    }


def test_pim_that_ends_in_the_step_in_which_its_broadcast_does(record):
    market = record(MANUAL_TOPAZ)
    market.quote("MM1", (1, "1.00"), (2, "1.05"))
    order = market.buy("CUST", 20, "1.05", **TO_MM1)
    market.sweep("MM1", "B", 20, "1.05", XYZ, "A", market.core.venue.market.last_auction_id)
    market.sell("A", 1, "1.00", capacity="C", preferred_party="PMM", auction_type="P")
    market.wait(5000)

    assert shares(market.story("CUST", order)) == {
        "Bought 2 at 1.05": [("811(e)(1) Directed Market Maker, last", 2)],
        "Bought 1 at 1.02": [("723(d)(1) Priority Customer", 1)],
        "Bought 17 at 1.05": [("723(d)(4) counter-side", 8), ("723(d)(4) counter-side", 9)],
    }


def test_market_order_that_lets_a_series_open(record):
    market = record(configured(TOPAZ, 'opening = "process"'))
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.wait(100)
    market.buy("A", 50, "1.15")
    market.quote("PMM", (1, "1.00"), (25, "1.05"))
    order = market.buy("CUST", 6, None)
    market.wait(5000)

    assert shares(market.story("CUST", order)) == {
        "Bought 6 at 1.15": [("713(c) Priority Customer", 6), ("713.01(a) pro-rata", 19)]
    }


def test_quote_that_shrinks_as_it_lets_a_series_open(record):
    market = record(configured(FIX_CONFIG, 'opening = "process"'))
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.wait(100)
    market.quote("PMM", (10, "1.00"), (10, "2.00"))
    order = market.buy("B", 30, "1.00")
    market.sell("A", 20, "1.00")
    market.quote("PMM", (2, "1.00"), (10, "1.05"))

    assert shares(market.story("B", order)) == {
        "Bought 18 at 1.00": [("713.01(b) entitlement", 2), ("713.01(a) pro-rata", 18)]
    }


def test_leg_that_meets_the_quote_which_has_just_come(record):
    market = record(with_spreads())
    market.quote("PMM", (10, "3.00"), (10, "3.10"), C50)
    market.quote("PMM", (10, "1.00"), (10, "1.10"), C55)
    order = market.buy("A", 8, "2.05", market.strategy(*VERTICAL, product="LEG"))
    market.quote("MM1", (10, "3.00"), (10, "3.05"), C50)

    legs = [event for event in market.story("A", order).events if " in LEG" in event.heading]

    assert shares(Story("", legs)) == {
        "Bought 8 at 3.05 in LEG270115C00050000": [("713.01(a) pro-rata", 8)],
        "Sold 8 at 1.00 in LEG270115C00055000": [("713.01(b) entitlement", 8)],
    }


def next_morning(record, today, config):
    today.operate("end-session")
    return [*today.save(), *record(config, carry(today.core.venue)).save()]


@pytest.mark.parametrize("named", [("1",), ("G", "A")], ids=["order id", "client id"])
def test_gtc_order_that_the_new_sessions_rules_cancel(record, named):
    today = record(FIX_CONFIG)
    today.fix("FA", order_text("G", t59=1, t111=2))

    story = explain(next_morning(record, today, configured(FIX_CONFIG, 'rules = "nom"')), *named)

    assert story.title == "A's order G, in session 2"
    assert [(event.heading, event.lines) for event in story.events] == [
        ("Order 1 was carried over from the session before", ["To buy 10 XYZ270115C00050000."]),
        ("Cancelled: the rules or settings of this session take no such order", []),
    ]


def test_gtc_orders_that_trade_as_the_new_session_opens(record):
    today = record(FIX_CONFIG)
    today.operate("halt", underlying="XYZ")
    for name, side, size in (("SMALL", 1, 10), ("LARGE", 1, 30), ("SELL", 2, 20)):
        today.fix("FA", order_text(name, side, size, "1.00", t59=1, t204=1))

    sessions = next_morning(record, today, FIX_CONFIG)

    pro_rata = "713.01(a) pro-rata"
    assert shares(explain(sessions, "SMALL", "A")) == {
        "Bought 5 at 1.00": [(pro_rata, 15), (pro_rata, 5)]
    }
    assert shares(explain(sessions, "3")) == {"Sold 20 at 1.00": [(pro_rata, 20)]}
