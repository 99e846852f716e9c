"""Rule 720(a) to (d): the Theoretical Price, the finding, the deadline and the result."""

from decimal import Decimal

import pytest

from exchange.config.rulebooks import MRX, TOPAZ
from exchange.engine.prior import wide_quote_amount
from exchange.engine.trades import errors
from gateways.http.rulings import without_idle_modifiers
from protocols.prices import to_units
from support.market import FIX_CONFIG, Market, configured
from support.opening import open_stock, quoted
from support.trades import (
    UNPROTECTED,
    last_cross,
    modify,
    split,
    standing,
    sweep_through,
    tape,
    trade,
)

MINUTE = 60_000


@pytest.fixture
def market():
    """The NBBO is 1.00 to 1.10, at another exchange."""
    market = Market(FIX_CONFIG + UNPROTECTED)
    market.away((10, "1.00"), (10, "1.10"))
    return market


@pytest.fixture(scope="module")
def some_trade():
    market = Market()
    trade(market, "1.00")
    return standing(market)[0]


def review(market, *crosses, **terms):
    outcome = market.operate("review", cross_ids=crosses or [last_cross(market)], **terms)
    assert outcome.done, outcome.message
    return outcome.details["trades"]


def ruling(market, *crosses, **terms):
    """Return the action, the price and the paragraph."""
    found = review(market, *crosses, **terms)[0]
    return found["action"], found["adjusted_price"], found["why"].partition(":")[0]


def theoretical(market):
    """Return the price, or the paragraph under which the exchange must give one."""
    [found] = review(market)
    return found["theoretical_price"] or found["why"].partition(":")[0]


def test_review_gives_the_whole_finding_and_changes_nothing_until_it_is_applied(market):
    sweep_through(market, "1.50")
    market.restart()

    assert review(market) == [
        {
            "cross_id": 1,
            "match_ids": [2, 1],
            "series": "XYZ270115C00050000",
            "time": "2027-01-04 10:00:00.000",
            "price": "1.50",
            "contracts": 10,
            "buyer": "B",
            "seller": "A",
            "nbbo": ["1.00", "1.10"],
            "theoretical_price": "1.10",
            "error": "obvious",
            "side": "buy",
            "obvious_deadline": "2027-01-04 10:15:00.000",
            "catastrophic_deadline": "2027-01-05 08:30:00.000",
            "action": "adjust",
            "adjusted_price": "1.25",
            "size_modifier": 1,
            "why": "720(c)(4)(A): neither party is a Customer",
        }
    ]
    assert not market.heard
    assert not tape(market)
    review(market, apply=True)
    assert [each.price for each in standing(market)] == [12_500]


@pytest.mark.parametrize(
    ("rules", "price", "ground", "result"),
    [
        (MRX, "1.50", "error", "adjust to 1.25, size modifier 1. 720(c)(4)(A)"),
        (MRX, "1.15", "error", "stand. "),
        (MRX, "2.50", "catastrophic", "adjust to 1.60. 720(d)(3)"),
        (TOPAZ, "1.50", "error", "bust. "),
        (TOPAZ, "2.50", "catastrophic", "adjust to 2.10. "),
    ],
)
def test_reader_is_told_of_a_size_modifier_only_where_one_applies(rules, price, ground, result):
    market = Market(configured(FIX_CONFIG + UNPROTECTED, f'rules = "{rules.title.lower()}"'))
    market.away((10, "1.00"), (10, "1.10"))
    sweep_through(market, price)

    text = market.operate("review", cross_ids=[1], ground=ground).message

    assert without_idle_modifiers(rules, text).splitlines()[-2].startswith(f"  {result}")


# ---- (b)


def test_erroneous_sale_is_judged_by_the_bid(market):
    sweep_through(market, "0.70", side="S")
    assert (theoretical(market), ruling(market)) == ("1.00", ("adjust", "0.85", "720(c)(4)(A)"))


def test_order_that_takes_several_prices_is_judged_by_the_nbbo_that_it_found(fix_market):
    market = fix_market
    market.buy("C", 1, "1.00")
    for firm, price in (("C", "1.10"), ("A", "1.20"), ("A", "1.35"), ("A", "1.40")):
        market.sell(firm, 1, price)
    market.buy("B", 3, "1.35")
    market.buy("B", 1, "1.40")

    assert [(each["theoretical_price"], each["error"]) for each in review(market, 1, 2, 3, 4)] == [
        ("1.10", "none"),
        ("1.10", "none"),
        ("1.10", "obvious"),
        ("1.40", "none"),  # Another order, which found another market.
    ]


@pytest.mark.parametrize(("quoter", "price"), [("MM1", "1.15"), ("MM2", "1.10")])
def test_parties_own_quotes_are_not_valid(market, quoter, price):
    market.away((10, "1.00"), (10, "1.15"))
    market.quote(quoter, (1, "1.00"), (1, "1.10"))
    market.quote("MM1" if quoter == "MM2" else "MM3", (1, "0.90"), (1, "1.60"))
    market.buy("B", 2, "1.60", iso="I")

    own = next(each for each in review(market, 1, 2) if each["seller"] == "MM1")
    assert (own["nbbo"], own["theoretical_price"]) == (["1.00", "1.10"], price)


def test_exchange_gives_the_price_if_only_a_party_was_quoting(fix_market):
    market = fix_market
    market.quote("MM1", (10, "1.00"), (10, "1.50"))
    market.buy("B", 10, "1.50")

    assert theoretical(market) == "720(b)(2)"
    assert (
        "needs a theoretical price" in market.operate("review", cross_ids=[1], apply=True).message
    )
    assert ruling(market, theoretical_price="1.20") == ("adjust", "1.35", "720(c)(4)(A)")


@pytest.mark.parametrize(("bid", "price"), [("1.11", "720(b)(2)(A)"), ("1.10", "1.10")])
def test_crossed_market_is_not_valid_but_a_locked_one_is(market, bid, price):
    market.away((10, bid), (10, "1.20"), market="X")
    sweep_through(market, "1.50")
    assert theoretical(market) == price


@pytest.mark.parametrize(
    ("ask", "ms", "price"),
    [("1.75", 10_000, "720(b)(3)"), ("1.75", 10_001, "1.75"), ("1.74", 0, "1.74")],
)
def test_wide_quote_is_not_used_if_it_was_narrow_within_ten_seconds(market, ask, ms, price):
    market.wait(MINUTE)
    market.away((10, "1.00"), (10, ask))
    market.restart()
    market.wait(ms)
    sweep_through(market, "2.10")
    assert theoretical(market) == price


@pytest.mark.parametrize(
    ("ask", "price"), [(None, "720(b)(1)"), ("1.65", "720(b)(1)"), ("1.64", "0.90")]
)
def test_opening_needs_an_nbbo_that_is_not_wide(ask, price):
    market = quoted()
    if ask:
        market.away((10, "0.90"), (10, ask))
    market.buy("B", 5, "1.05")
    market.sell("A", 5, "1.05")
    open_stock(market)
    assert theoretical(market) == price


# ---- the tables

BANDS = [  # The first and last prices, and the amounts of (b)(3), (c)(1) and (d)(1).
    ("0.01", "1.9999", "0.75", "0.25", "0.50"),
    ("2.00", "5.00", "1.25", "0.40", "1.00"),
    ("5.0001", "10.00", "1.50", "0.50", "1.50"),
    ("10.0001", "20.00", "2.50", "0.80", "2.00"),
    ("20.0001", "50.00", "3.00", "1.00", "2.50"),
    ("50.0001", "100.00", "4.50", "1.50", "3.00"),
    ("100.0001", "9000.00", "6.00", "2.00", "4.00"),
]


@pytest.mark.parametrize("band", BANDS)
def test_amounts_at_both_ends_of_each_price_band(some_trade, band):
    *ends, wide, obvious, catastrophic = map(to_units, band)
    for price in ends:
        assert wide_quote_amount(price) == wide
        for sign in (1, -1):
            found = [
                errors.against(some_trade._replace(price=price + sign * distance), price)
                for distance in (obvious - 1, obvious, catastrophic - 1, catastrophic, 50_000)
            ]
            assert [each.error for each in found[:4]] == ["none", *["obvious"] * 2, "catastrophic"]
            assert errors.rule_catastrophic(found[4]).price == price + sign * catastrophic


@pytest.mark.parametrize(
    ("contracts", "below_three", "from_three"),
    [
        (50, "0.15", "0.30"),
        (51, "0.30", "0.60"),
        (250, "0.30", "0.60"),
        (251, "0.375", "0.75"),
        (1000, "0.375", "0.75"),
        (1001, "0.45", "0.90"),
    ],
)
def test_adjustment_grows_with_size(market, contracts, below_three, from_three):
    for price, sign in (("3.95", 1), ("2.05", -1)):
        market.away()
        trade(market, price, contracts)
        for given, amount in (("2.99", below_three), ("3.00", from_three)):
            action, adjusted, _ = ruling(market, theoretical_price=given)
            assert (action, Decimal(adjusted)) == (
                "adjust",
                Decimal(given) + sign * Decimal(amount),
            )


# ---- (c)


@pytest.mark.parametrize("party", ["buyer", "seller"])
def test_obvious_error_with_a_customer_is_busted(market, party):
    sweep_through(market, "1.35", **{party: "CUST"})
    assert ruling(market, apply=True) == ("bust", None, "720(c)(4)(B)")
    assert standing(market) == []


def test_professional_is_no_customer(market):
    sweep_through(market, "1.35", capacity="P")
    assert ruling(market) == ("adjust", "1.25", "720(c)(4)(A)")


def test_price_a_cent_short_of_an_error_stands(market):
    sweep_through(market, "1.34", buyer="CUST")
    assert ruling(market, apply=True) == ("stand", None, "720(c)(1)")
    assert not market.heard


def test_adjustment_never_makes_the_price_worse(market):
    sweep_through(market, "1.35", 51)  # 1.10 + 2 x 0.15 is 1.40.
    assert ruling(market) == ("stand", None, "720.02")
    sweep_through(market, "0.75", 51, side="S")
    assert ruling(market) == ("stand", None, "720.02")


@pytest.mark.parametrize(
    ("buyer", "linkage", "minutes"),
    [("B", False, 15), ("CUST", False, 30), ("B", True, 30), ("CUST", True, 45)],
)
def test_obvious_error_must_be_filed_in_time(market, buyer, linkage, minutes):
    sweep_through(market, "1.35", buyer=buyer)
    market.wait(minutes * MINUTE)
    assert ruling(market, linkage=linkage)[0] != "stand"
    market.wait(1)
    assert ruling(market, linkage=linkage) == ("stand", None, "720(c)(2)")
    assert ruling(market, linkage=linkage, filed=f"10:{minutes}:00")[0] != "stand"


def test_official_acts_on_own_motion_until_the_next_morning_and_only_once(market):
    sweep_through(market, "2.00")
    sweep_through(market, "2.00")
    assert ruling(market, ground="catastrophic", apply=True) == ("adjust", "1.60", "720(d)(3)")
    market.wait((22 * 60 + 30) * MINUTE)
    assert ruling(market, 1, ground="own-motion") == ("adjust", "1.25", "720(c)(4)(A)")
    assert ruling(market, 2, ground="own-motion") == ("stand", None, "720(c)(3)")
    market.wait(1)
    assert ruling(market, 1, ground="own-motion") == ("stand", None, "720(c)(3)")


@pytest.mark.parametrize(
    ("count", "ms", "seller", "expected"),
    [
        (200, 120_000, "A", ("adjust", "720(c)(4)(C)")),
        (199, 0, "A", ("bust", "720(c)(4)(B)")),
        (200, 120_001, "A", ("bust", "720(c)(4)(B)")),
        (200, 0, "CUST", ("bust", "720(c)(4)(B)")),
    ],
)
def test_two_hundred_customer_trades_in_two_minutes_are_adjusted(
    market, count, ms, seller, expected
):
    market.sell(seller, count, "1.40", iso="I")
    orders = [market.new_order("CUST", "B", 1, "1.40", iso="I") for _ in range(count)]
    market.send("otto-CUST", *orders[1:])
    market.wait(ms)
    market.send("otto-CUST", orders[0])

    found = review(market, *range(1, count + 1))
    assert [(each["action"], each["why"].partition(":")[0]) for each in found] == [expected] * count


def test_allocation_changes_neither_the_size_modifier_nor_who_is_a_customer(market):
    market.sell("A", 100, "1.50", iso="I", cl_ord_id="SALE")
    market.buy("B", 100, "1.50", iso="I")
    modify(market, split(50, capacity="C"), split(50), quantity=100)

    assert [each["adjusted_price"] for each in review(market)] == ["1.40", "1.40"]


# ---- (d)


def test_catastrophic_error_is_adjusted_without_a_size_modifier_until_the_next_morning(market):
    sweep_through(market, "2.00", 500)
    assert ruling(market) == ("adjust", "1.475", "720(c)(4)(A)")
    market.wait((22 * 60 + 30) * MINUTE)
    assert ruling(market) == ("adjust", "1.60", "720(d)(3)")
    market.wait(1)
    assert ruling(market) == ("stand", None, "720(d)(2)")


def test_obvious_error_is_not_enough_for_a_catastrophic_filing(market):
    sweep_through(market, "1.59")
    assert ruling(market, ground="catastrophic") == ("stand", None, "720(d)(1)")


@pytest.mark.parametrize(
    ("customer", "price", "expected"),
    [
        ({"buyer": "CUST"}, "2.00", ("adjust", "1.60")),
        ({"seller": "CUST"}, "2.00", ("bust", None)),
        ({"seller": "CUST", "side": "S"}, "0.30", ("adjust", "0.50")),
        ({"buyer": "CUST", "side": "S"}, "0.30", ("bust", None)),
    ],
)
def test_catastrophic_adjustment_never_passes_a_customers_limit(market, customer, price, expected):
    sweep_through(market, price, **customer)
    assert ruling(market, ground="catastrophic")[:2] == expected


@pytest.mark.parametrize(
    ("day", "deadline"),
    [("2027-01-15", "2027-01-15 16:45"), ("2027-01-08", "2027-01-11 08:30")],
)
def test_catastrophic_deadline_on_expiration_day_and_over_a_weekend(day, deadline):
    market = Market(configured(FIX_CONFIG.replace("2027-01-04", day), 'clock = "manual"'))
    trade(market, "2.00")
    [found] = review(market, theoretical_price="1.00")
    assert found["catastrophic_deadline"] == f"{deadline}:00.000"


# ---- (g), (h) and .01


def test_trade_in_a_limit_state_is_reviewed_only_on_an_officials_motion(market):
    market.operate("luld", underlying="XYZ", state="straddle")
    sweep_through(market, "2.00")
    market.operate("luld", underlying="XYZ", state="normal")

    assert ruling(market) == ruling(market, ground="catastrophic") == ("stand", None, "720.01")
    assert ruling(market, ground="own-motion")[:2] == ("adjust", "1.25")
    assert ruling(market, ground="underlying")[:2] == ("adjust", "1.25")


def test_error_in_the_underlying_needs_no_minimum_amount(market):
    sweep_through(market, "1.30")
    assert ruling(market, ground="underlying") == ("adjust", "1.25", "720(c)(4)(A)")


def test_price_inside_the_market_is_no_error_on_any_ground(fix_market):
    market = fix_market
    market.away((10, "1.00"), (10, "1.70"))
    market.quote("MM1", (1, "1.00"), (1, "1.36"))  # It does not count, so the offer is 1.70.
    market.buy("B", 1, "1.36")
    assert ruling(market) == ("stand", None, "720(c)(1)")
    assert ruling(market, ground="underlying") == ("stand", None, "720.02")


def test_review_that_cannot_be_made_says_why(market):
    sweep_through(market, "1.50")
    trade(market, "1.00", series=2)
    for terms, cause in [
        ({"cross_ids": []}, "name the trades"),
        ({"cross_ids": [3]}, "no trade of this session stands in cross 3"),
        ({"cross_ids": [0]}, "name a routed fill by its match id"),
        ({"runs": [[2, 1]]}, "goes backwards"),
        ({"match_id": 3}, "with match id 3"),
        ({"cross_ids": [1, 2], "theoretical_price": "1"}, "in several"),
        ({"filed": "10:00:01"}, "it is 10:00:00"),
        ({"filed": "09:59:59"}, "before the trade"),
        ({"filed": "10:00:00Z"}, "timezone"),
        ({"ground": "whim"}, "whim"),
    ]:
        outcome = market.operate("review", **{"cross_ids": [1], "apply": True} | terms)
        assert not outcome.done
        assert cause in outcome.message
        assert not market.heard


def test_runs_that_overlap_name_each_trade_once(market):
    for _ in range(3):
        sweep_through(market, "1.50")
    found = review(market, 2, runs=[[1, 2], [2, 2**32 - 1]])
    assert [each["cross_id"] for each in found] == [1, 2, 3]
