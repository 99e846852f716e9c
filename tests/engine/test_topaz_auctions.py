"""Topaz's Rules 716 and 723. The market is 1.00 to 1.10, ten up."""

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from protocols.otto.codes import RejectCode
from protocols.sqf import reports as sqf
from support.auctions import (
    BLOCK,
    FACILITATION,
    PIM,
    SOLICITATION,
    auto_match,
    cancels,
    cross_text,
    has_ended,
    notices,
    quoted,
    respond,
    respond_over_sqf,
    start,
    started_over_fix,
    trades,
)
from support.market import FIX_CONFIG, Fill, configured

TOPAZ = configured(FIX_CONFIG, 'rules = "topaz"')


@pytest.fixture
def market():
    return quoted(TOPAZ)


def finish(market):
    market.wait(1000)
    return trades(market)


def broadcast(market):
    return [
        (m.auction_event, m.best_response_size, str(m.best_response_price)) for m in notices(market)
    ]


def test_topaz_auctions_last_one_second(market):
    kinds = (BLOCK, FACILITATION, SOLICITATION, PIM)
    auctions = [start(market, kind, 500, "1.05") for kind in kinds]
    market.restart()
    market.wait(999)
    assert not notices(market)
    market.wait(1)
    assert all(has_ended(market, each) for each in auctions)


def test_topaz_allows_no_shorter_auction():
    for timers in ("auction_ms = 1000", "route_ms = 500"):
        assert parse_config(f"{TOPAZ}\n[timers]\n{timers}").timers.auction_ms == 1000
    with pytest.raises(ConfigError, match="auction_ms: Topaz's auctions last at least 1000 ms"):
        parse_config(f"{TOPAZ}\n[timers]\nauction_ms = 100")


def test_topaz_pim_improves_on_this_book_and_may_match_an_away_price(market):
    start(market, PIM, 1, "1.00")
    assert market.rejects("A") == [14]
    market.away((10, "1.04"), (10, "1.05"))
    for price in ("1.03", "1.06", "1.10"):
        start(market, PIM, 1, price)
        assert market.rejects("A") == [14]
    start(market, PIM, 1, "1.05")  # MRX would ask so small an order to improve on the offer.
    assert finish(market) == [Fill("A", 1, "1.05")]


def test_topaz_has_no_pim_iso(market):
    assert not start(market, PIM, 10, "1.05", iso="I").auction_id
    assert len(market.rejects("A")) == 1


def test_pim_at_this_books_best_trades_there_and_auctions_the_balance(market):
    auction = start(market, PIM, 25, "1.10")
    assert trades(market) == [Fill("PMM", 10, "1.10")]
    assert [m.quantity for m in notices(market)] == [15]
    market.restart()
    respond(market, auction, "B", 15, "1.10")

    assert finish(market) == [Fill("A", 10, "1.10"), Fill("B", 5, "1.10")]  # 40% of 25.
    assert [order for order, _ in cancels(market)] == [auction.contra]


def test_pim_that_the_book_fills_never_starts(market):
    auction = start(market, PIM, 4, "1.00", side="S")
    assert trades(market) == [Fill("PMM", 4, "1.00")]
    assert [order for order, _ in cancels(market)] == [auction.contra]
    assert not notices(market)

    heard = market.fix("FA", cross_text(PIM, 10, "1.10"))
    assert [(m[11], m[39]) for m in heard] == [("AG", "0"), ("CO", "0"), ("AG", "2"), ("CO", "4")]


def test_non_members_go_after_customers_and_before_the_counter_side(market):
    market.fix("FA", cross_text(PIM, 100, "1.05"))
    auction = started_over_fix(market, PIM)
    respond_over_sqf(market, auction, "MM1", 60, "1.05")
    respond(market, auction, "C", 20, "1.05")
    respond(market, auction, "B", 30, "1.05", capacity="P")
    respond(market, auction, "CUST", 10, "1.05")

    assert [fill[1] for fill in finish(market)] == [10, 30, 40, 15, 5]


@pytest.mark.parametrize("capacity", "PBO")
def test_non_members_fill_first_at_a_better_price_too(market, capacity):
    auction = start(market, PIM, 50, "1.05")
    respond(market, auction, "C", 50, "1.04")
    market.sell("B", 40, "1.04", capacity=capacity)

    assert finish(market) == [Fill("B", 40, "1.04"), Fill("C", 10, "1.04")]


@pytest.mark.parametrize("capacity", "BO")
def test_improvement_order_is_for_the_member_or_a_public_customer(market, capacity):
    for venue, rejects in [(market, [RejectCode.INVALID_CAPACITY]), (quoted(), [])]:
        respond(venue, start(venue, PIM, 50, "1.05"), "B", 40, "1.04", capacity=capacity)
        assert venue.rejects("B") == rejects


def test_auto_match_yields_to_non_members_where_the_balance_fills(market):
    auction = start(market, PIM, 100, "1.05", **auto_match())
    respond(market, auction, "C", 10, "1.03")
    respond(market, auction, "B", 70, "1.04", capacity="P")

    assert finish(market) == [
        Fill("C", 10, "1.03"),
        Fill("A", 10, "1.03"),
        Fill("B", 70, "1.04"),
        Fill("A", 10, "1.04"),
    ]


def test_pim_broadcasts_its_best_price_and_the_size_there(market):
    auction = start(market, PIM, 10, "1.05")
    assert broadcast(market) == [("S", 10, "1.05")]
    respond(market, auction, "B", 4, "1.05")
    assert broadcast(market) == [("U", 14, "1.05")]
    respond(market, auction, "C", 3, "1.03")
    assert broadcast(market) == [("U", 3, "1.03")]
    [fed] = market.feeds["order"]
    assert (fed.auction_event, fed.quantity, fed.imbalance_volume) == ("U", 10, 3)
    assert str(fed.price) == "1.03"
    [told] = [m for m in market.heard["sqf-MM1"] if isinstance(m, sqf.AuctionNotification)]
    assert (told.best_response_size, str(told.best_response_price)) == (3, "1.03")

    market.restart()
    respond(market, auction, "FIRM", 5, "1.04")
    assert broadcast(market) == []
    market.replace("A", auction.contra, 10, "1.03")
    assert broadcast(market) == [("U", 13, "1.03")]
    market.kill("C")
    assert broadcast(market) == [("U", 10, "1.03")]
