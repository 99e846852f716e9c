"""Options 3, Sections 14(b)(13), (14) and .01, and the concurrent auctions of 11(f) and (g)."""

import pytest

from protocols.otto.codes import RejectCode
from support.auctions import (
    FACILITATION,
    PIM,
    SOLICITATION,
    Started,
    announced_id,
    cancels,
    has_ended,
    notices,
    respond,
    start,
)
from support.complex_auctions import SPREAD, conclude, spread_market, wholes
from support.market import XYZ, XYZ_55, brief


@pytest.fixture
def market():
    return spread_market()


def expose(market, quantity, price, firm="A", **terms):
    order = market.buy(firm, quantity, price, SPREAD, auction_type="E", **terms)
    return Started("E", SPREAD, "B", announced_id(market), order, "")


def endings(market):
    return [m.auction_id for m in notices(market) if m.auction_event == "E"]


def test_only_an_order_that_improves_the_complex_book_is_exposed(market):
    market.buy("B", 5, "0.95", SPREAD)

    assert not expose(market, 3, "0.95").auction_id
    only = expose(market, 4, "0.95", tif="I")
    assert (only.auction_id, cancels(market)) == (0, [(only.agency, "I")])
    assert market.book(SPREAD)[0] == [(8, "0.95")]
    assert expose(market, 3, "0.96").auction_id


@pytest.mark.parametrize(("tif", "bids"), [("D", [(5, "1.10")]), ("I", [])])
def test_exposed_order_takes_responses_book_and_legs_by_price(market, tif, bids):
    auction = expose(market, 40, "1.10", tif=tif)
    respond(market, auction, "B", 10, "1.10")
    market.restart()
    market.sell("C", 5, "1.04", SPREAD)

    assert conclude(market)["A"] == [(5, "1.04"), (10, "1.10"), (20, "1.10")]
    assert market.book(SPREAD)[0] == bids


def test_best_response_is_broadcast_as_it_changes(market):
    def shown():
        return [
            each[1:] for each in brief(notices(market), "best_response_price", "best_response_size")
        ]

    auction = expose(market, 10, "1.00")
    respond(market, auction, "B", 99, "0.99")
    assert shown() == [("0.99", 10)]
    better = respond(market, auction, "C", 3, "0.98")
    assert shown() == [("0.98", 3)]
    market.cancel("C", better)
    assert shown() == [("0.99", 10)]


@pytest.mark.parametrize(("side", "price"), [("B", "1.10"), ("S", "0.90"), ("B", "1.01")])
def test_marketable_or_better_order_ends_an_exposure(market, side, price):
    auction = expose(market, 10, "1.00")
    respond(market, auction, "B", 10, "0.99")

    market.order("C", side, 1, price, SPREAD)

    assert has_ended(market, auction)
    assert wholes(market)["A"] == [(10, "0.99")]


def test_resting_order_that_becomes_marketable_ends_an_exposure(market):
    one_by_two = market.strategy((1, XYZ), (-2, XYZ_55))  # It has no legging orders.
    market.buy("B", 5, "0.02", one_by_two)
    market.buy("A", 6, "0.03", one_by_two, auction_type="E")
    auction_id = announced_id(market)

    market.quote("MM1", ask=(8, "2.02"))

    assert endings(market) == [auction_id]
    assert wholes(market) == {"A": [(6, "0.02")], "B": [(2, "0.02")]}


def test_order_that_has_been_joined_gets_nothing_from_its_responses(market):
    respond(market, expose(market, 10, "1.00"), "B", 10, "0.99")
    market.buy("C", 1, "1.00", SPREAD)

    assert conclude(market) == {}
    assert market.book(SPREAD)[0] == [(11, "1.00")]


def test_halt_ends_an_exposure_without_a_trade(market):
    auction = expose(market, 10, "1.00")
    respond(market, auction, "B", 10, "0.99")

    market.operate("halt", underlying="XYZ")

    assert (has_ended(market, auction), wholes(market)) == (True, {})
    assert market.book(SPREAD)[0] == [(10, "1.00")]


@pytest.mark.parametrize("kind", [FACILITATION, SOLICITATION, PIM])
def test_strategy_has_one_auction_at_a_time(market, kind):
    expose(market, 1, "0.91", tif="I")
    start(market, kind, 500, "1.00", series=SPREAD)
    assert market.rejects("A") == [RejectCode.AUCTION]
    conclude(market)

    assert start(market, kind, 500, "1.00", series=SPREAD).auction_id
    start(market, FACILITATION, 500, "1.00", series=SPREAD)
    assert market.rejects("A") == [RejectCode.AUCTION]
    only = expose(market, 1, "0.95", tif="I")
    assert cancels(market) == [(only.agency, "I")]
    assert not expose(market, 2, "0.95").auction_id
    assert market.book(SPREAD)[0] == [(2, "0.95")]


def test_concurrent_auctions_end_in_the_order_in_which_they_began(market):
    first = start(market, PIM, 10, "1.05", series=XYZ_55)
    second = start(market, PIM, 10, "1.00", series=SPREAD)
    third = start(market, FACILITATION, 50, "2.05")

    conclude(market)

    assert endings(market) == [first.auction_id, second.auction_id, third.auction_id]


@pytest.mark.parametrize("kind", ["E", PIM])
def test_early_ending_takes_the_strategy_then_its_legs_and_then_legs_in(market, kind):
    first = start(market, PIM, 10, "1.05", series=XYZ_55)
    second = start(market, PIM, 10, "2.05")
    own = expose(market, 5, "1.00") if kind == "E" else start(market, PIM, 5, "1.00", series=SPREAD)

    market.buy("FIRM", 3, "1.10", SPREAD)

    assert endings(market) == [own.auction_id, first.auction_id, second.auction_id]
    heard = [name for (name,) in brief(market.heard["otto-FIRM"]) if name != "TradeDetails"]
    assert heard[-4:] == ["AuctionNotification", *["OrderExecuted"] * 3]
    assert wholes(market)["FIRM"] == [(3, "1.10")]


def test_order_ends_a_legs_pim_if_it_legs_in_but_not_if_it_is_exposed(market):
    pim = start(market, PIM, 10, "2.05")

    exposed = expose(market, 3, "1.10", firm="B")
    assert exposed.auction_id
    assert not has_ended(market, pim)
    market.cancel("B", exposed.agency)
    market.buy("B", 3, "1.10", SPREAD)
    assert has_ended(market, pim)
