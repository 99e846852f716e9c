"""A running auction of any mechanism: its responses, its endings and the rest of the market."""

import pytest

from protocols.otto import requests
from protocols.sqf import reports as sqf
from support import rebuild
from support.auctions import (
    BLOCK,
    FACILITATION,
    PIM,
    SOLICITATION,
    auto_match,
    cancels,
    cross_text,
    finish,
    has_ended,
    notices,
    quoted,
    respond,
    respond_over_sqf,
    start,
    started_over_fix,
    trades,
)
from support.fix import cancel_text, order_text, replace_text, shown
from support.market import FIX_CONFIG, XYZ_PUT, Fill, Market, configured

every_kind = pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION, PIM])
RESERVE = {"display_qty": 5, "display_when": "E", "display_method": "I"}


@pytest.fixture
def market():
    return quoted()


def sides_of(auction):
    return [order for order in (auction.agency, auction.contra) if order]


# ---- responses


def test_response_must_name_a_running_auction_its_kind_and_its_other_side(market):
    auction = start(market, FACILITATION, 50, "1.05")
    for wrong, code, status in [
        (auction._replace(auction_id=9), 19, "Q"),
        (auction._replace(side="S"), 19, "Q"),
        (auction._replace(series=XYZ_PUT), 19, "Q"),
    ]:
        respond(market, wrong, "B", 50, "1.05")
        assert market.rejects("B") == [code]
        assert respond_over_sqf(market, wrong, "MM1", 50, "1.05") == status
    respond(market, auction._replace(kind=PIM), "B", 50, "1.05")
    assert market.rejects("B") == [18]
    assert respond_over_sqf(market, auction, "MM1", 50, "1.06") == "F"

    finish(market)
    respond(market, auction, "B", 50, "1.05")
    assert market.rejects("B") == [109]
    assert respond_over_sqf(market, auction, "MM1", 50, "1.05") == "N"


@pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION])
def test_response_is_unseen_and_may_be_cancelled_or_overwritten(market, kind):
    auction = start(market, kind, 500, "1.05")
    first = respond(market, auction, "B", 500, "1.01")
    assert (list(market.heard), any(market.feeds.values())) == (["otto-B"], False)
    respond(market, auction, "B", 400, "1.04")
    assert cancels(market, "B") == [(first, "U")]
    market.cancel("C", respond(market, auction, "C", 500, "1.02"))
    for contracts, price in [(500, "1.02"), (300, "1.03"), (0, "1.02"), (100, "1.03")]:
        assert respond_over_sqf(market, auction, "MM1", contracts, price) == " "

    price = "1.04" if kind == BLOCK else "1.03"
    assert finish(market) == [Fill("MM1", 100, price), Fill("B", 400, "1.04")]


def test_auctions_overlap_and_end_in_the_order_of_their_starts(market):
    market.sell("FIRM", 60, "1.04")
    start(market, BLOCK, 50, "1.05")
    start(market, FACILITATION, 50, "1.05")
    pim = start(market, PIM, 5, "1.02")
    respond(market, pim, "B", 5, "1.01")

    assert finish(market) == [
        Fill("FIRM", 50, "1.04"),
        Fill("FIRM", 10, "1.04"),
        Fill("A", 40, "1.05"),  # B answered only the PIM.
        Fill("B", 5, "1.01"),
    ]


# ---- endings


@pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION])
def test_cancel_of_the_agency_order_ends_its_auction(market, kind):
    auction = start(market, kind, 500, "1.05")
    response = respond(market, auction, "B", 500, "1.04")
    market.cancel("A", auction.agency)

    assert cancels(market) == [(order, "U") for order in sides_of(auction)]
    assert cancels(market, "B") == [(response, "A")]
    assert has_ended(market, auction)
    assert finish(market) == []


def test_fix_cross_is_cancelled_by_its_agency_side_and_never_replaced(market):
    market.fix("FA", cross_text("F", 50, "1.05"))
    market.fix("FA", cross_text("P", 50, "1.05", ids=("P1", "P2")))
    for text in (
        cancel_text("CO", "X1", side=2),
        cancel_text("P1", "X2"),
        replace_text("AG", "X3", 1, 50, "1.06", t204=0),
        replace_text("P2", "X4", 2, 50, "1.04"),
    ):
        assert shown(market.fix("FA", text), 102, 39) == ["9|102=2|39=0"]

    assert shown(market.fix("FA", cancel_text("AG", "X5")), 11, 41, 150) == [
        "8|11=X5|41=AG|150=4",
        "8|11=CO|41=CO|150=4",
    ]


@every_kind
def test_halt_ends_an_auction_without_execution(market, kind):
    auction = start(market, kind, 500, "1.05")
    response = respond(market, auction, "B", 500, "1.04")
    respond_over_sqf(market, auction, "MM2", 7, "1.04")
    market.operate("halt", underlying="XYZ")

    assert cancels(market) == [(order, "S") for order in sides_of(auction)]
    assert cancels(market, "B") == [(response, "A")]
    [outcome] = [m for m in market.heard["sqf-MM2"] if isinstance(m, sqf.SimpleMsarNotification)]
    assert (outcome.notification_type, outcome.auction_id, outcome.contracts) == ("C", 1, 7)
    assert has_ended(market, auction)
    market.operate("resume", underlying="XYZ")
    assert finish(market) == []


def test_close_ends_an_auction_without_execution():
    hours = 'hours = "exchange"\nclock = "manual"\nstart_time = 15:59:59'
    market = Market(configured(FIX_CONFIG, hours))
    market.wait(950)
    auction = start(market, PIM, 10, "1.05")

    assert finish(market) == []
    assert cancels(market) == [(auction.agency, "S"), (auction.contra, "S")]


@every_kind
def test_kill_switch_ends_any_auction(market, kind):
    auction = start(market, kind, 500, "1.05")
    market.kill("A")

    assert cancels(market) == [(order, "K") for order in sides_of(auction)]
    assert has_ended(market, auction)


def test_kill_switch_takes_an_improvement_order(market):
    response = respond(market, start(market, PIM, 10, "1.05"), "B", 10, "1.04")
    market.kill("B")

    assert cancels(market, "B") == [(response, "K")]
    assert finish(market) == [Fill("A", 10, "1.05")]


@pytest.mark.parametrize("reason", ["C", "U"])
def test_disconnect_and_mass_cancel_spare_only_a_pim(market, reason):
    facilitation = start(market, FACILITATION, 50, "1.05", firm_id="A2")
    start(market, PIM, 10, "1.04", firm_id="A2")
    if reason == "C":
        market.disconnect("otto-A2")
    else:
        everything = {"instrument_type": "A", "scope": "F"}
        heard = market.send(
            "otto-A2", requests.MassCancel(firm_id="A2", cl_request_id="ALL", **everything)
        )
        assert heard[-1].num_canceled == 2

    assert cancels(market, "A2") == [(order, reason) for order in sides_of(facilitation)]
    assert finish(market) == [Fill("A2", 10, "1.04")]


def test_auctions_go_on_through_a_restart(market):
    pim = start(market, PIM, 50, "1.06", **auto_match("1.03"))
    market.replace("A", pim.contra, 50, "1.05")
    respond(market, pim, "B", 5, "1.02")
    respond_over_sqf(market, pim, "MM1", 5, "1.03")
    block = start(market, BLOCK, 50, "2.00", series=XYZ_PUT, disclosure_mask=0)
    market.fix("FA", cross_text("F", 60, "1.07", t9204=10))
    respond(market, started_over_fix(market, FACILITATION), "FIRM", 60, "1.07")
    market.wait(60)
    market.restart()

    start(market, PIM, 1, "1.05")
    assert market.rejects("A") == [140]
    respond(market, pim, "B", 4, "1.02")
    assert market.rejects("B") == [140]
    respond(market, pim, "C", 50, "1.05")
    respond(market, block, "C", 50, "1.99")
    market.wait(40)
    assert trades(market) == [
        Fill("B", 5, "1.02"),
        Fill("MM1", 5, "1.03"),
        Fill("A", 5, "1.03"),
        Fill("A", 20, "1.05"),
        Fill("C", 15, "1.05"),
        Fill("C", 50, "1.99"),
        Fill("A", 6, "1.07"),
        Fill("FIRM", 54, "1.07"),
    ]
    assert [m.side for m in notices(market)] == ["B", "N", "B"]


# ---- the rest of the market


def test_reserve_order_takes_part_for_all_its_size_and_then_shows_more(market):
    market.sell("FIRM", 90, "1.05", **RESERVE)
    respond(market, start(market, BLOCK, 60, "1.05"), "B", 30, "1.05")

    assert finish(market) == [Fill("FIRM", 45, "1.05"), Fill("B", 15, "1.05")]
    assert market.book()[1] == [(5, "1.05"), (10, "1.10")]
    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))


def test_repriced_quote_takes_part_at_its_hidden_price(market):
    market.away(bid=(10, "1.03"))
    market.quote("MM1", ask=(8, "1.02"))  # It shows 1.04.
    start(market, PIM, 10, "1.03")

    assert finish(market) == [Fill("A", 4, "1.03"), Fill("MM1", 6, "1.03")]
    assert market.book()[1] == [(2, "1.04"), (10, "1.10")]


def test_auction_trade_elects_a_stop_order(market):
    market.fix("FB", order_text("STOP", 1, 3, None, t40=3, t99="1.05"))
    start(market, PIM, 10, "1.05")

    assert finish(market) == [Fill("A", 10, "1.05"), Fill("PMM", 3, "1.10")]


def test_anti_internalization_does_not_apply_in_an_auction(market):
    start(market, BLOCK, 50, "1.10", firm_id="PMM", capacity="M")
    assert finish(market) == [Fill("PMM", 10, "1.10")]


@pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION, PIM])
def test_book_that_an_away_market_has_crossed_keeps_its_prices_and_priority(kind):
    market = quoted()
    start(market, kind, 500, "1.08")
    market.quote("MM1", (10, "1.00"), (500, "1.04"))
    market.quote("MM2", (10, "1.00"), (500, "1.03"))
    market.away(bid=(10, "1.05"))

    assert finish(market) == [Fill("MM2", 500, "1.03")]
