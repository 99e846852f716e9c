"""Rule 720.04 and .05: errors in the legs of complex trades."""

from decimal import Decimal

import pytest

from exchange.engine.trades.transactions import SpreadMarket
from support.legs import STRATEGY, against_books, against_complex, legs_market, with_stock
from support.market import XYZ, XYZ_55
from support.trades import standing, tape


def prices(market):
    return sorted((each.instrument_id, each.price) for each in standing(market))


def review(market, **terms):
    """Apply a review of the first cross, after a restart. Return what it found."""
    market.restart()
    outcome = market.operate("review", cross_ids=[1], apply=True, **terms)
    assert outcome.done, outcome
    return outcome.details["trades"]


def rulings(findings):
    return [(each["action"], each["why"].partition(":")[0]) for each in findings]


# ---- .05(a). The 50 call is bought at 2.10 and the 55 call sold at 1.00, for 1.10.


@pytest.mark.parametrize("customer", [{"buyer": "CUST"}, {"maker": "CUST"}])
def test_leg_against_the_book_is_adjusted_even_for_a_customer(customer):
    market = against_books(limit="1.50", **customer)
    # The 55 call was sold 0.40 too low. It goes to 1.40 less 0.15, and its buyer's limit is 1.00.
    found = review(market, match_id=3, theoretical_price="1.40")
    if "maker" in customer:
        assert (rulings(found), prices(market)) == ([("bust", "720.05(a)")], [])
    else:
        assert rulings(found) == [("adjust", "720.05(a)")]
        assert prices(market) == [(XYZ, 21_000), (XYZ_55, 12_500)]


@pytest.mark.parametrize(("limit", "stands"), [("1.35", True), ("1.34", False), (None, True)])
def test_adjustment_may_reach_a_customers_net_limit_but_not_pass_it(limit, stands):
    market = against_books(limit=limit, buyer="CUST")
    # The 50 call goes from 2.10 up to 2.50 less 0.15, so the net goes from 1.10 to 1.35.
    review(market, match_id=1, theoretical_price="2.50")
    assert prices(market) == ([(XYZ, 23_500), (XYZ_55, 10_000)] if stands else [])


def test_net_limit_does_not_protect_a_firm():
    market = against_books()
    review(market, match_id=1, theoretical_price="2.50")
    assert prices(market) == [(XYZ, 23_500), (XYZ_55, 10_000)]


def test_net_limit_counts_ratios_and_earlier_adjustments():
    market = against_books(limit="0.84", buyer="CUST", ratio=2)  # 2.10 - 2 x 1.00 = 0.10.
    review(market, match_id=1, theoretical_price="2.50")  # 0.25 more.
    assert prices(market) == [(XYZ, 23_500), (XYZ_55, 10_000)]
    review(market, match_id=3, theoretical_price="0.60")  # At 0.75, 2 x 0.25 more: 0.85.
    assert prices(market) == []


@pytest.mark.parametrize(("limit", "stands"), [("1.60", True), ("1.59", False)])
def test_catastrophic_leg_is_adjusted_within_the_net_limit(limit, stands):
    market = against_books(limit=limit, buyer="CUST")
    review(market, match_id=1, theoretical_price="3.60", ground="catastrophic")  # Less 1.00.
    assert prices(market) == ([(XYZ, 26_000), (XYZ_55, 10_000)] if stands else [])


@pytest.mark.parametrize(("limit", "stands"), [("1.35", True), ("1.34", False)])
def test_market_event_respects_the_net_limit(limit, stands):
    market = against_books(limit=limit, buyer="CUST")
    terms = {"match_id": 1, "theoretical_price": "2.50", "elsewhere": {"penalty": 30_000_000}}
    assert market.operate("market-event", cross_ids=[1], apply=True, **terms).done
    assert prices(market) == ([(XYZ, 23_500), (XYZ_55, 10_000)] if stands else [])


@pytest.mark.parametrize("seller", ["A", "CUST"])
def test_leg_that_went_beyond_the_offer_is_judged_by_the_nbbo_before_it(seller):
    market = legs_market()
    market.away((10, "2.00"), (10, "2.60"))
    market.sell("A", 10, "2.10")
    market.sell(seller, 10, "2.50")
    market.buy("C", 20, "1.00", series=XYZ_55)
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.buy("B", 20, "1.50", series=STRATEGY)

    # 2.50 is 0.40 above the offer. It goes to 2.25, which is below its seller's limit. The 55 call
    # had no offer and so has no Theoretical Price, but needs none to fall with the other leg.
    outcome = market.operate("review", cross_ids=[2], apply=True)
    if seller == "A":
        assert not outcome.done
        assert market.operate("review", cross_ids=[2], match_id=5, apply=True).done
        assert prices(market) == [(XYZ, 21_000), (XYZ, 22_500), *2 * [(XYZ_55, 10_000)]]
    else:
        assert rulings(outcome.details["trades"]) == [("bust", "720.05(a)"), ("bust", "720.05")]
        assert prices(market) == [(XYZ, 21_000), (XYZ_55, 10_000)]


def test_review_says_what_else_would_be_nullified_and_changes_nothing():
    market = against_books(buyer="CUST")
    outcome = market.operate("review", cross_ids=[1], match_id=1, theoretical_price="2.50")
    assert outcome.details["also_nullified"] == [[3, 4]]
    assert outcome.details["trades"][0]["net_price"] == "1.10"
    assert len(standing(market)) == 2


# ---- .05(b). The spread trades at 1.00.


def test_spread_market_is_made_of_the_legs_nbbos():
    market = against_complex(("2.00", "2.30"), ("1.00", "1.20"))
    [first, _] = market.operate("review", cross_ids=[1]).details["trades"]
    assert first["spread_market"] == ["0.80", "1.30"]  # 2.00 - 1.20, and 2.30 - 1.00.


@pytest.mark.parametrize(
    ("offer", "buyer", "ruling"),
    [
        ("2.54", "B", ("stand", "720.05(b)")),  # 0.80 to 1.54.
        ("2.55", "B", ("adjust", "720(c)(4)(A)")),  # 0.75 wide.
        ("2.55", "CUST", ("bust", "720(c)(4)(B)")),
    ],
)
def test_complex_against_complex_is_reviewed_if_the_spread_market_was_wide(offer, buyer, ruling):
    market = against_complex(("2.00", offer), ("1.00", "1.20"), buyer=buyer)
    before = prices(market)
    assert rulings(review(market, match_id=1, theoretical_price="1.50")) == [ruling]
    after = {"stand": before, "adjust": [(XYZ, 16_500), before[1]], "bust": []}
    assert prices(market) == after[ruling[0]]


@pytest.mark.parametrize(
    ("bid", "ask", "net", "is_reviewed"),
    [
        ("1.00", "1.50", "1.74", False),
        ("1.00", "1.50", "1.75", True),  # (c)(1): 0.25 below 2.00.
        ("1.00", "1.50", "0.76", False),
        ("1.00", "1.50", "0.75", True),
        ("6.00", "7.00", "7.49", False),
        ("6.00", "7.00", "7.50", True),  # 0.50 from 5.00 to 10.00.
        ("6.00", "7.49", "7.00", False),
        ("6.00", "7.50", "7.00", True),  # (b)(3): 1.50 for a bid from 5.00 to 10.00.
    ],
)
def test_spread_market_tests_are_the_same_for_a_debit_and_a_credit(bid, ask, net, is_reviewed):
    bid, ask, net = (int(Decimal(each) * 10_000) for each in (bid, ask, net))
    assert SpreadMarket(bid, ask).admits_review(net) is is_reviewed
    assert SpreadMarket(-ask, -bid).admits_review(-net) is is_reviewed


def test_spread_market_without_an_offer_is_wide():
    assert SpreadMarket(10_000, None).admits_review(10_000)


# ---- .05(c). 100 shares and a put are bought for 51.00.


@pytest.mark.parametrize(("limit", "stands"), [("51.25", True), ("51.24", False)])
def test_option_leg_with_stock_is_adjusted_or_falls_with_the_stock(limit, stands):
    market = with_stock(limit=limit, buyer="CUST")
    stock, option = prices(market)
    theoretical = str(Decimal(option[1]) / 10_000 + Decimal("0.40"))  # So it rises by 0.25.
    found = review(market, theoretical_price=theoretical)
    assert rulings(found) == [("adjust" if stands else "bust", "720.05(c)")]
    assert prices(market) == ([stock, (option[0], option[1] + 2_500)] if stands else [])


def test_nullifying_the_stock_nullifies_the_option():
    market = with_stock()
    [stock] = [each for each in standing(market) if not each.instrument_id]
    assert market.operate("bust", cross_id=1, match_id=stock.key).done
    assert standing(market) == []
    assert [each[0] for each in tape(market)] == [
        "BrokenTradeReport",
        "Ticker",
    ]  # The stock is on no feed.


# ---- .04


def test_bust_of_a_leg_takes_its_transaction_and_no_other_in_the_cross():
    market = against_complex(("2.00", "2.30"), ("1.00", "1.20"), sellers=("A", "C"))
    market.restart()
    assert market.operate("bust", cross_id=1, match_id=3).done
    assert [each.key for each in standing(market)] == [6, 8]


def test_bust_of_a_leg_reaches_both_tapes_and_tickers():
    market = against_books()
    market.operate("bust", cross_id=1, match_id=1)
    broken = [("BrokenTradeReport", 1, price, 10) for price in ("2.10", "1.00")]
    assert tape(market) == broken + 2 * [("Ticker", "0.00", 0, 0, "0.00", "0.00", "0.00")]
