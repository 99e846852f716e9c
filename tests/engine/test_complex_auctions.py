"""Options 3, Sections 11(c) and (e), 12(b), (d), (e) and (f), and 13(e)."""

from decimal import Decimal

import pytest

from protocols.otto.codes import RejectCode
from support import auctions
from support.auctions import (
    CUSTOMER_CROSS,
    FACILITATION,
    PIM,
    QCC,
    SOLICITATION,
    auto_match,
    cancels,
    has_ended,
    respond,
)
from support.complex_auctions import (
    BUY_WRITE,
    SPREAD,
    conclude,
    legs,
    named_contra,
    spread_market,
    wholes,
)
from support.market import XYZ, XYZ_55, XYZ_PUT

TIMED = [FACILITATION, SOLICITATION, PIM]
BAD_PRICE = [RejectCode.INVALID_PRICE]


@pytest.fixture
def market():
    return spread_market()


def start(market, kind, quantity, price, side="B", series=SPREAD, **terms):
    return auctions.start(
        market, kind, quantity, price, side, series, **named_contra(market), **terms
    )


def taken(market, kind, prices, series=SPREAD, quantity=1000):
    """Return those of the prices at which a purchase is accepted."""
    found = []
    for price in prices.split():
        start(market, kind, quantity, price, series=series)
        assert market.rejects("A") in ([], BAD_PRICE)
        found += [] if market.rejects("A") else [price]
        conclude(market)
    return " ".join(found)


def both_cancelled(auction, reason):
    return [(auction.agency, reason), (auction.contra, reason)]


# ---- entry


@pytest.mark.parametrize(
    ("kind", "accepted"),
    [
        (FACILITATION, "0.90 0.91 1.09 1.10 1.11"),
        (SOLICITATION, "0.90 0.91 1.09 1.10"),
        (PIM, "0.91 1.09"),
        (CUSTOMER_CROSS, "0.90 0.91 1.09 1.10"),
        (QCC, "0.90 0.91 1.09 1.10"),
    ],
)
def test_start_price_is_bounded_by_the_legs(market, kind, accepted):
    assert taken(market, kind, "0.89 0.90 0.91 1.005 1.09 1.10 1.11") == accepted


@pytest.mark.parametrize(
    ("kind", "accepted"),
    [
        (FACILITATION, "0.95 0.96 1.05 1.06"),
        (SOLICITATION, "0.95 0.96 1.05"),
        (PIM, "0.96"),
        (CUSTOMER_CROSS, "0.95 0.96 1.05"),
        (QCC, "0.95 0.96 1.05"),
    ],
)
def test_start_price_is_bounded_by_the_complex_book(market, kind, accepted):
    market.buy("B", 5000, "0.95", SPREAD)
    market.sell("C", 5000, "1.05", SPREAD)

    assert taken(market, kind, "0.94 0.95 0.96 1.05 1.06") == accepted


@pytest.mark.parametrize("kind", [FACILITATION, SOLICITATION, CUSTOMER_CROSS])
def test_start_price_must_improve_on_a_customer_in_a_leg(market, kind):
    market.buy("CUST", 1, "2.00")
    market.sell("CUST", 1, "2.10")

    assert taken(market, kind, "0.90 0.91 1.09 1.10") == "0.91 1.09"


def test_facilitation_with_stock_starts_within_both_sides_of_the_legs(market):
    prices = "47.89 47.90 47.9525 48.02 48.03"

    assert taken(market, FACILITATION, prices, BUY_WRITE, 50) == "47.90 47.9525 48.02"


@pytest.mark.parametrize(("kind", "units"), [(FACILITATION, 25), (SOLICITATION, 250), (QCC, 500)])
def test_each_option_leg_must_be_of_the_minimum_size(market, kind, units):
    two_by_three = market.strategy((2, XYZ), (-3, XYZ_55))

    start(market, kind, units - 1, "1.00", series=two_by_three)
    assert market.rejects("A") == [RejectCode.INVALID_QUANTITY]
    start(market, kind, units, "1.00", series=two_by_three)
    assert market.rejects("A") == []


def test_spread_protection_spares_the_mechanisms_but_not_a_qcc(market):
    market.quote("PMM", (20, "9.00"), (20, "9.10"))  # A five-point vertical at 7.90 to 8.10.

    assert [taken(market, kind, "8.00") for kind in (*TIMED, CUSTOMER_CROSS)] == ["8.00"] * 4
    assert taken(market, QCC, "8.00") == ""
    respond(market, start(market, PIM, 10, "8.00"), "B", 10, "7.99")
    assert conclude(market) == {"A": [(10, "7.99")], "B": [(10, "7.99")]}


@pytest.mark.parametrize("kind", TIMED)
def test_halt_in_a_leg_ends_an_auction_without_a_trade_and_bars_another(market, kind):
    auction = start(market, kind, 500, "1.00")
    response = respond(market, auction, "B", 500, "0.99")

    assert market.operate("halt", underlying=market.osi(XYZ_55)).done

    assert cancels(market) == both_cancelled(auction, "S")
    assert cancels(market, "B") == [(response, "A")]
    assert conclude(market) == {}
    start(market, kind, 500, "1.00")
    assert market.rejects("A") == [RejectCode.NOT_FREE_TRADING]


# ---- responses


@pytest.mark.parametrize("kind", TIMED)
def test_response_is_in_cents_and_no_worse_than_the_start(market, kind):
    auction = start(market, kind, 500, "1.00")

    for price in ("1.01", "0.995"):
        respond(market, auction, "B", 10, price)
        assert market.rejects("B") == BAD_PRICE
    respond(market, auction, "B", 10, "1.00")
    assert market.rejects("B") == []
    assert not any(market.feeds.values())


def test_response_with_stock_improves_by_a_cent_or_not_at_all(market):
    auction = start(market, PIM, 10, "47.96", series=BUY_WRITE)

    respond(market, auction, "B", 10, "47.9501")
    assert market.rejects("B") == BAD_PRICE
    respond(market, auction, "B", 10, "47.9475")
    assert conclude(market) == {"A": [(10, "47.9475")], "B": [(10, "47.9475")]}


def test_response_counts_only_up_to_the_size_of_the_agency_order(market):
    auction = start(market, FACILITATION, 100, "1.00")
    respond(market, auction, "B", 900, "1.00")
    respond(market, auction, "C", 100, "1.00")

    fills = conclude(market)

    assert (fills["contra"], fills["B"], fills["C"]) == ([(40, "1.00")], *[[(30, "1.00")]] * 2)


def test_facilitation_response_may_be_worsened_or_deleted(market):
    auction = start(market, FACILITATION, 50, "1.00")
    respond(market, auction, "B", 20, "0.97")
    respond(market, auction, "B", 10, "0.99")
    market.cancel("C", respond(market, auction, "C", 50, "0.95"))

    assert conclude(market)["A"] == [(10, "0.99"), (40, "1.00")]


def test_pim_response_and_counter_side_may_only_improve(market):
    auction = start(market, PIM, 50, "1.00")
    market.cancel("B", respond(market, auction, "B", 20, "0.97"))
    assert market.rejects("B") == [RejectCode.AUCTION]
    respond(market, auction, "B", 30, "0.98")
    assert market.rejects("B") == [RejectCode.AUCTION]
    market.replace("A", auction.contra, 50, "0.89")
    assert market.rejects("A") == BAD_PRICE

    respond(market, auction, "B", 5, "0.96")
    market.replace("A", auction.contra, 50, "0.99", cl_ord_id="CONTRA")

    assert conclude(market) == {
        "A": [(5, "0.96"), (45, "0.99")],
        "B": [(5, "0.96")],
        "contra": [(45, "0.99")],
    }


# ---- allocation


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
def test_better_prices_then_customers_then_the_counter_side_then_pro_rata(market, kind):
    auction = start(market, kind, 100, "1.00")
    respond(market, auction, "FIRM", 10, "0.98")
    market.sell("B", 60, "1.00", SPREAD)
    respond(market, auction, "C", 20, "1.00")
    respond(market, auction, "CUST", 10, "1.00")

    fills = conclude(market)

    del fills["A"]
    assert fills == {
        "FIRM": [(10, "0.98")],
        "CUST": [(10, "1.00")],
        "contra": [(40, "1.00")],
        "B": [(30, "1.00")],  # 60 of 80, of the 40 left.
        "C": [(10, "1.00")],
    }


@pytest.mark.parametrize(("size", "price"), [(49, "1.00"), (50, "0.98")])
def test_customer_gets_the_facilitation_price_unless_all_is_improved(market, size, price):
    respond(market, start(market, FACILITATION, 50, "1.00"), "CUST", size, "0.98")

    assert conclude(market)["CUST"] == [(size, price)]


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
def test_legs_take_part_at_a_better_price_after_complex_interest(market, kind):
    auction = start(market, kind, 50, "1.05")
    market.quote("MM1", ask=(15, "2.03"))  # 2.03 less 1.00.
    respond(market, auction, "B", 10, "1.03")

    fills = conclude(market)

    assert fills["A"] == [(10, "1.03"), (15, "1.03"), (25, "1.05")]
    assert (fills["B"], fills["contra"]) == ([(10, "1.03")], [(25, "1.05")])


def test_customers_in_a_leg_go_ahead_of_a_response_at_their_price(market):
    auction = start(market, PIM, 10, "1.05")
    respond(market, auction, "B", 10, "1.03")
    market.sell("CUST", 4, "2.03")

    assert conclude(market) == {"A": [(4, "1.03"), (6, "1.03")], "B": [(6, "1.03")]}
    assert market.book()[1] == [(20, "2.10")]


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
def test_auto_match_doubles_each_price_within_its_limit(market, kind):
    auction = start(market, kind, 100, "1.00", **auto_match("0.98"))
    respond(market, auction, "B", 10, "0.97")
    respond(market, auction, "C", 15, "0.98")
    respond(market, auction, "FIRM", 100, "0.99")

    fills = conclude(market)

    assert fills["contra"] == [(15, "0.98"), (40, "0.99")]
    assert fills["FIRM"] == [(20, "0.99")]


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
def test_auto_match_meets_the_legs_price_for_the_full_size(market, kind):
    start(market, kind, 100, "1.05", **auto_match())
    market.quote("MM1", ask=(15, "2.03"))

    assert conclude(market) == {"A": [(100, "1.03")], "contra": [(100, "1.03")]}


def test_auto_match_lets_the_legs_have_a_price_that_only_they_can_make(market):
    one_by_two = market.strategy((1, XYZ), (-2, XYZ_55))  # -0.20 to 0.10.
    start(market, PIM, 10, "0.09", series=one_by_two, **auto_match())
    market.buy("CUST", 1, "1.05", XYZ_55)  # One unit: 2.10 less 1.05 and 1.00.

    assert conclude(market) == {"A": [(1, "0.05"), (9, "0.09")], "contra": [(9, "0.09")]}


@pytest.mark.parametrize("kind", TIMED)
def test_customer_who_joins_a_leg_at_the_start_price_cancels_the_auction(market, kind):
    auction = start(market, kind, 500, "1.05")
    market.sell("CUST", 1, "2.05")

    assert conclude(market) == {}
    assert cancels(market) == both_cancelled(auction, "D")


@pytest.mark.parametrize("kind", TIMED)
def test_legs_that_move_past_the_start_price_cancel_the_auction(market, kind):
    auction = start(market, kind, 500, "0.95")
    market.quote("MM1", bid=(1, "2.06"))  # The spread is bid 0.96.

    assert conclude(market) == {}
    assert cancels(market) == both_cancelled(auction, "D")


def test_response_through_the_legs_trades_at_the_best_price_that_they_allow(market):
    respond(market, start(market, PIM, 10, "1.00"), "B", 10, "0.20")
    assert conclude(market)["B"] == [(10, "0.90")]

    market.quote("PMM", ask=(20, "2.10"))  # With no bid, a cent less 1.10.
    respond(market, start(market, PIM, 10, "1.00"), "B", 10, "-3.00")
    assert conclude(market)["B"] == [(10, "-1.09")]


def test_resting_market_order_takes_part_even_where_nothing_is_bid(market):
    market.quote("PMM", ask=(20, "2.10"))
    market.sell("CUST", 10, None, SPREAD)
    start(market, FACILITATION, 50, "1.00")

    assert conclude(market)["CUST"] == [(10, "1.00")]


@pytest.mark.parametrize(
    ("responses", "expected"),
    [
        ([("B", 499, "0.99"), ("C", 500, "1.00")], {"contra": [(500, "1.00")]}),
        ([("B", 300, "0.98"), ("C", 300, "0.99")], {"B": [(300, "0.98")], "C": [(200, "0.99")]}),
        (
            [("B", 500, "1.00"), ("CUST", 50, "1.00")],
            {"CUST": [(50, "1.00")], "B": [(450, "1.00")]},
        ),
        ([("B", 449, "1.00"), ("CUST", 50, "1.00")], {}),
    ],
)
def test_solicitation_trades_whole_with_others_or_the_solicited_order(market, responses, expected):
    auction = start(market, SOLICITATION, 500, "1.00")
    for response in responses:
        respond(market, auction, *response)

    assert {who: fills for who, fills in conclude(market).items() if who != "A"} == expected


def test_legs_count_towards_the_size_that_breaks_up_a_solicitation(market):
    auction = start(market, SOLICITATION, 500, "1.05")
    respond(market, auction, "B", 480, "1.04")
    market.quote("MM1", ask=(20, "2.04"))

    assert conclude(market) == {"A": [(480, "1.04"), (20, "1.04")], "B": [(480, "1.04")]}


@pytest.mark.parametrize("kind", [FACILITATION, PIM])
def test_prices_pass_through_zero_and_an_auction_survives_a_restart(market, kind):
    one_by_two = market.strategy((1, XYZ), (-2, XYZ_55))  # -0.20 to 0.10.
    auction = start(market, kind, 100, "-0.02", "S", one_by_two, **auto_match("0.00"))
    respond(market, auction, "B", 10, "0.01")
    respond(market, auction, "C", 10, "0.00")

    market.restart()
    respond(market, auction, "FIRM", 5, "-0.01")

    fills = conclude(market)
    assert fills["B"] == [(10, "0.01")]
    assert fills["contra"] == [(10, "0.00"), (5, "-0.01"), (60, "-0.02")]


# ---- early endings


@pytest.mark.parametrize(
    ("side", "response", "limit", "price"),
    [("B", "0.99", "0.90", "0.94"), ("B", "0.99", None, "0.94"), ("S", "1.01", "1.10", "1.06")],
)
def test_marketable_order_ends_a_pim_and_trades_mid_way(market, side, response, limit, price):
    auction = start(market, PIM, 10, "1.00", side)
    respond(market, auction, "B", 10, response)

    market.order("C", "S" if side == "B" else "B", 4, limit, SPREAD)

    assert has_ended(market, auction)
    assert wholes(market) == {
        "A": [(4, price), (6, response)],
        "B": [(6, response)],
        "C": [(4, price)],
    }


def test_mid_way_price_is_from_the_complex_book_if_that_is_better(market):
    market.buy("B", 10, "0.96", SPREAD)
    start(market, PIM, 10, "1.00")

    market.sell("C", 12, "0.96", SPREAD)

    assert wholes(market)["C"] == [(10, "0.98"), (2, "0.96")]


def test_pim_ends_when_it_is_outbid_but_a_facilitation_runs_on(market):
    auction = start(market, PIM, 50, "1.00")
    market.buy("B", 1, "1.00", SPREAD)
    assert not has_ended(market, auction)
    market.buy("B", 1, "1.01", SPREAD)
    assert wholes(market) == {"A": [(50, "1.00")], "contra": [(50, "1.00")]}

    auction = start(market, FACILITATION, 50, "1.02")
    market.buy("B", 1, "1.03", SPREAD)
    assert not has_ended(market, auction)
    assert conclude(market) == {}
    assert cancels(market) == both_cancelled(auction, "D")


# ---- stock and crosses


@pytest.mark.parametrize("kind", [*TIMED, CUSTOMER_CROSS])
def test_nothing_trades_if_the_stock_fails(market, kind):
    market.operate("broker", name="CHBC", fails=True)

    auction = start(market, kind, 500, "47.96", series=BUY_WRITE)
    fills = wholes(market) if kind == CUSTOMER_CROSS else conclude(market)

    assert (fills, legs(market, auction.agency)) == ({}, [])
    assert cancels(market) == both_cancelled(auction, "S")


def test_stock_strategy_never_legs_in(market):
    auction = start(market, PIM, 10, "48.00", series=BUY_WRITE)
    market.quote("MM1", bid=(10, "2.04"))  # It is offered at 47.98.

    assert conclude(market)["contra"] == [(10, "48.00")]
    stock, call = legs(market, auction.agency)
    assert (stock[:3], call[:3]) == ((0, "B", 1000), (XYZ, "S", 10))
    assert stock[3] - call[3] == 48


@pytest.mark.parametrize("kind", [CUSTOMER_CROSS, QCC])
def test_cross_is_rejected_at_the_price_of_a_customers_complex_order(market, kind):
    market.buy("CUST", 1, "0.95", SPREAD)
    market.sell("CUST", 1, "1.05", SPREAD)

    assert taken(market, kind, "0.95 0.96 1.04 1.05") == "0.96 1.04"


def test_qcc_legs_keep_to_the_nbbo_and_off_customers_prices(market):
    market.sell("CUST", 1, "2.10")
    market.away(bid=(10, "1.02"), series=XYZ_55)

    assert taken(market, CUSTOMER_CROSS, "1.09") == "1.09"
    assert taken(market, QCC, "1.08") == ""
    cross = start(market, QCC, 1000, "1.07")
    assert legs(market, cross.agency) == [
        (XYZ, "B", 1000, Decimal("2.09")),
        (XYZ_55, "S", 1000, Decimal("1.02")),
    ]


@pytest.mark.parametrize("fails", [False, True])
def test_options_of_a_qcc_at_a_net_price_stand_whatever_the_stock_does(market, fails):
    market.quote("PMM", (20, "0.50"), (20, "0.60"), series=XYZ_PUT)
    collar = market.strategy((100, 0), (-1, XYZ), (1, XYZ_PUT))
    market.operate("broker", name="CHBC", fails=fails)

    cross = start(market, QCC, 1000, "48.62", series=collar)  # 50.02 less 2.00 plus 0.60.

    options = [(XYZ, "S", 1000, Decimal(2)), (XYZ_PUT, "B", 1000, Decimal("0.6"))]
    stock = [] if fails else [(0, "B", 100_000, Decimal("50.02"))]
    assert legs(market, cross.agency) == stock + options
