"""Where Topaz's Rule 811 meets its other rules. Firm A directs each order, which buys."""

import pytest

from protocols.otto import reports as otto
from protocols.otto.codes import RejectCode
from protocols.otto.requests import FlexLegPrice
from protocols.prices import to_decimal
from protocols.sqf import reports as sqf
from protocols.sqf.codes import Status
from support.fix import order_text
from support.market import FIX_CONFIG, XYZ, Fill, Market, configured
from support.mechanisms import PIM, otto_start

ELECTS = "takes_directed_orders = true"
NICKELS = FIX_CONFIG.replace('ticks = "penny"', 'ticks = "standard"\npenny_orders = true')


def topaz(config=NICKELS, pmm=""):
    return Market(configured(config, 'rules = "topaz"', pmm=f"{ELECTS}\n{pmm}", mm1=ELECTS))


@pytest.fixture
def market():
    return topaz()


def direct(market, quantity, price, to="MM1"):
    market.fix("FA", order_text(market.new_id(), 1, quantity, price, t204=0, t7901=f"{to}DO"))


def executions(market):
    return [(int(m[32]), m[31]) for m in market.heard["fix-FA"] if 32 in m]


def notices(market, firm="FIRM"):
    heard = market.heard[f"otto-{firm}"]
    return [m for m in heard if isinstance(m, otto.AuctionNotification) and m.auction_event != "E"]


def answering(market, firm="FIRM"):
    notice = notices(market, firm)[-1]
    return {"auction_type": notice.auction_type, "auction_id": notice.auction_id}


def second(market):
    """Return who has sold, here, in that time."""
    market.restart()
    before = len(market.core.venue.ledger.trades())
    market.wait(1000)
    ledger = market.core.venue.ledger.trades()
    trades = [ledger[n] for n in range(before, len(ledger)) if not ledger[n].is_routed]
    return [Fill(it.seller.firm_name, it.contracts, f"{it.price / 10_000:.2f}") for it in trades]


def start_pim(market, side, price):
    ids = market.new_id(), market.new_id()
    market.send("otto-C", otto_start(PIM, "C", ids, XYZ, side, 10, price))


# ---- hidden prices


@pytest.mark.parametrize(("limit", "shown"), [("1.05", "1.05"), ("1.04", "1.00")])
def test_penny_quote_guarantees_its_hidden_price_and_the_broadcast_hides_it(market, limit, shown):
    market.quote("MM1", ask=(7, "1.03"))
    direct(market, 10, limit)
    market.quote("MM1", ask=(7, "1.20"))
    assert second(market) == []
    assert [str(m.price) for m in notices(market)] == [shown]
    assert second(market) == [Fill("MM1", 7, "1.03")]


def test_market_makers_penny_quote_waits_for_the_broadcast_and_trades_once(market):
    market.quote("MM1", ask=(7, "1.05"))
    direct(market, 20, "1.05")
    market.quote("MM1", ask=(7, "1.04"))
    market.sell("B", 2, "1.04")
    assert second(market) == [Fill("B", 2, "1.04")]
    market.sell("C", 3, "1.00", **answering(market))
    assert second(market) == [Fill("C", 3, "1.00"), Fill("MM1", 7, "1.04")]
    assert market.book() == ([(8, "1.05")], [])


def test_order_that_ends_a_pim_does_better_than_a_hidden_bid(market):
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    market.buy("CUST", 10, "1.04")
    start_pim(market, "B", "1.07")
    market.sell("B", 10, "1.00")
    heard = market.heard["otto-B"]
    # Mid-way between 1.07 and the displayed 1.00 would be 1.03.
    assert [str(m.price) for m in heard if isinstance(m, otto.OrderExecuted)] == ["1.05"]


# ---- other auctions and other exchanges


@pytest.mark.parametrize("rival", ["pim", "exposure"])
def test_released_order_joins_no_auction_at_worse_than_its_guarantee(market, rival):
    market.quote("MM1", ask=(10, "1.05"))
    direct(market, 10, "1.30")
    market.quote("MM1", ask=(10, "1.30"))
    market.wait(900)
    if rival == "pim":
        start_pim(market, "S", "1.20")
    else:
        market.away(bid=(10, "1.20"))
        market.sell("B", 10, "1.20")
    market.wait(100)
    assert executions(market) == []
    market.wait(100)  # The exposure ends, and its order is cancelled.
    market.away()
    second(market)
    assert executions(market) == [(10, "1.05")]


@pytest.mark.parametrize("away_comes_ms", [0, 1500])
def test_guarantee_stands_behind_a_better_away_price(market, away_comes_ms):
    market.quote("MM1", ask=(7, "1.10"))
    direct(market, 10, "1.20")
    market.quote("MM1", ask=(7, "1.20"))
    market.wait(away_comes_ms)
    market.away(ask=(2, "1.05"))
    market.wait(2000 - away_comes_ms)
    assert executions(market) == [(2, "1.05"), (7, "1.10"), (1, "1.20")]


def test_market_maker_is_last_in_an_exposure_and_after_routing(market):
    market.away(ask=(2, "1.05"))
    market.quote("MM1", ask=(50, "1.10"))
    market.sell("B", 4, "1.10")
    direct(market, 10, "1.10")
    market.wait(1000)
    exposure = answering(market)
    market.sweep("MM1", "B", 1, "1.05", XYZ, "A", exposure["auction_id"])
    market.sell("C", 1, "1.05", **exposure)
    assert second(market) == [
        Fill("C", 1, "1.05"),
        Fill("MM1", 1, "1.05"),
        Fill("B", 4, "1.10"),
        Fill("MM1", 2, "1.10"),  # Two went away.
    ]


def test_response_to_a_broadcast_is_at_its_price_or_better(market):
    market.quote("MM1", ask=(7, "1.10"))
    direct(market, 10, "1.20")
    market.wait(1000)
    market.sell("B", 3, "1.15", **answering(market))
    assert market.rejects("B") == [RejectCode.INVALID_PRICE]


def test_counter_side_that_a_protection_takes_as_a_stop_is_elected_releases_the_order():
    market = topaz(pmm="risk = { max_contracts = 2, cancel_on_breach = true }")
    market.fix("FB", order_text("STOP", 1, 1, "0.50", t40=4, t99="1.20"))
    market.away(ask=(9, "1.20"))
    market.buy("B", 4, "1.20")
    market.sell("PMM", 3, "1.20", capacity="M", **answering(market))
    direct(market, 10, "1.10", to="PMM")
    market.sell("PMM", 10, "1.05", capacity="M", **answering(market, "PMM"))

    market.away(ask=(9, "1.25"))
    market.quote("MM2", ask=(1, "1.20"))  # The exposure ends: the PMM sells 3 of the 4.

    assert market.book() == ([(10, "1.10"), (1, "0.50")], [])


# ---- who hears of a hold


def test_market_makers_brokerage_is_not_told_of_a_hold():
    config = NICKELS.replace('badges = ["PMM"]', 'badges = ["PMM"]\nmnemonics = ["DESK"]')
    port = '[[ports]]\nprotocol = "otto"\nuser = "DESK"\npassword = "x"\nfirms = ["DESK"]\n'
    market = topaz(config + port)
    direct(market, 10, "1.10", to="PMM")
    assert (len(notices(market, "PMM")), notices(market, "DESK")) == (1, [])


@pytest.mark.parametrize("terms", [{}, {"min_qty": 10}, {"min_qty": 5}, {"tif": "F"}])
@pytest.mark.parametrize(("auction_type", "quantity"), [("F", 10), ("P", 10), ("F", 0)])
def test_refusal_does_not_give_a_hold_away(market, auction_type, quantity, terms):
    def refusal():
        market.sell("B", quantity, "1.05", auction_type=auction_type, auction_id=1, **terms)
        return market.rejects("B")

    before = refusal()
    direct(market, 10, "1.10", to="PMM")
    assert answering(market, "PMM")["auction_id"] == 1
    assert refusal() == before != []


# ---- the counter-side


def in_a_pim_over_sqf(market):
    market.quote("MM2", (10, "1.00"), (10, "1.15"))
    direct(market, 10, "1.10")
    market.sweep("MM1", "B", 10, "1.08", XYZ, "A", market.core.venue.market.last_auction_id)
    return answering(market)


@pytest.mark.parametrize(
    ("contracts", "fills"),
    [
        (10, [Fill("MM1", 4, "1.06"), Fill("B", 6, "1.06")]),  # The counter-side's 40%.
        (5, [Fill("B", 7, "1.06"), Fill("MM1", 3, "1.06")]),  # Pro-rata, 10 to 5.
    ],
)
def test_better_sqf_response_for_the_whole_order_improves_the_counter_side(
    market, contracts, fills
):
    pim = in_a_pim_over_sqf(market)
    heard = market.sweep("MM1", "B", contracts, "1.06", XYZ, "A", pim["auction_id"])
    withdrawn = [m.contracts for m in heard if isinstance(m, sqf.SimpleMsarNotification)]
    assert withdrawn == ([10] if contracts == 10 else [])
    assert [(str(m.best_response_price), m.best_response_size) for m in notices(market)] == [
        ("1.06", contracts)
    ]
    market.sell("B", 10, "1.06", **pim)
    assert second(market) == fills


def test_counter_side_is_not_improved_through_the_market(market):
    pim = in_a_pim_over_sqf(market)
    [reply] = market.sweep("MM1", "B", 10, "0.99", XYZ, "A", pim["auction_id"])
    assert reply.status_code == Status.NOT_PERMITTED
    assert second(market) == [Fill("MM1", 10, "1.08")]


def auto_matching(limit):
    return {"capacity": "M", "flex_legs": (FlexLegPrice(to_decimal(limit)),)}


def test_counter_side_auto_matches_as_far_as_its_limit(market):
    direct(market, 10, "1.10", to="PMM")
    market.sell("PMM", 10, "1.08", **auto_matching("1.05"), **answering(market, "PMM"))
    pim = answering(market)
    market.sell("B", 1, "1.04", **pim)
    market.sell("C", 2, "1.05", **pim)
    assert second(market) == [
        Fill("B", 1, "1.04"),
        Fill("C", 2, "1.05"),
        Fill("PMM", 2, "1.05"),
        Fill("PMM", 5, "1.08"),
    ]


def test_auto_match_limit_is_a_counter_sides_and_betters_its_price_in_cents(market):
    direct(market, 10, "1.10", to="PMM")
    held = answering(market, "PMM")
    for limit in ("1.08", "1.09", "1.055"):
        market.sell("PMM", 10, "1.08", **auto_matching(limit), **held)
        assert len(market.rejects("PMM")) == 1
    market.sell("PMM", 10, "1.08", capacity="M", **held)
    market.sell("PMM", 10, "1.07", **auto_matching("1.05"), **answering(market))
    assert len(market.rejects("PMM")) == 1
