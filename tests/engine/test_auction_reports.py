"""What an auction's trades look like on each protocol and feed."""

import pytest

from protocols.otto import reports as otto
from support import rebuild
from support.auctions import (
    BLOCK,
    FACILITATION,
    PIM,
    SOLICITATION,
    cross_text,
    finish,
    quoted,
    respond,
    respond_over_sqf,
    start,
)
from support.fix import shown
from support.market import brief


@pytest.fixture
def market():
    return quoted()


@pytest.mark.parametrize(
    ("kind", "letter", "broken_up", "response", "origins"),
    [
        (BLOCK, "B", 32, 33, "PXX"),
        (FACILITATION, "F", 27, 36, "FDY"),
        (SOLICITATION, "S", 28, 40, "MUV"),
        (PIM, "P", 26, 38, "GIJ"),
    ],
)
def test_responses_have_their_codes_on_every_protocol(
    market, kind, letter, broken_up, response, origins
):
    auction = start(market, kind, 500, "1.05")
    respond(market, auction, "A2", 300, "1.04")
    respond_over_sqf(market, auction, "PMM", 200, "1.04")
    finish(market)

    def executed(firm):
        heard = market.heard[f"otto-{firm}"]
        return [(m.auction_type, m.liquidity_ind) for m in heard if type(m) is otto.OrderExecuted]

    assert (executed("A"), executed("A2")) == ([(kind, broken_up)] * 2, [(kind, response)])
    assert brief(market.heard["sqf-PMM"][:1], "auction_id", "side", "liquidity_indicator") == [
        ("SimpleMsarNotification", 1, "B", response)
    ]
    codes = [response, broken_up] * 2
    assert [int(m[9730]) for m in market.heard["fix-drop-DA"] if 9730 in m] == codes
    agency, over_otto, over_sqf = origins
    assert brief(
        market.heard["cti-CA"], "auction_id", "auction_type", "liquidity", "origin_type"
    ) == [
        ("Trade", 1, letter, code, origin)
        for code, origin in zip(codes, [over_otto, agency, over_sqf, agency], strict=True)
    ]


@pytest.mark.parametrize(
    ("letter", "code", "origins"), [("F", 35, "AF"), ("S", 39, "NM"), ("P", 37, "HG")]
)
def test_the_two_sides_of_a_crossing_transaction_have_their_codes(market, letter, code, origins):
    market.fix("FA", cross_text(letter, 500, "1.05", t59=4))
    finish(market)

    for port in ("fix-FA", "fix-drop-DA"):
        assert shown(market.heard[port], 11, 549, 9730) == [
            f"8|11={name}|549={letter}|9730={code}" for name in ("CO", "AG")
        ]
    assert brief(market.heard["cti-CA"], "liquidity", "origin_type") == [
        ("Trade", code, origin) for origin in origins
    ]


def test_auction_prints_each_trade_once_and_takes_displayed_size_off_the_feeds(market):
    auction = start(market, FACILITATION, 50, "1.10")
    respond(market, auction, "B", 20, "1.08")
    finish(market)

    terms = ("cross_number", "printable", "cross_type", "volume", "price", "auction_id")
    assert brief(market.feeds["depth"], *terms) == [
        ("Trade", 1, "Y", "C", 20, "1.08", 1),
        ("Trade", 2, "Y", "C", 20, "1.10", 1),
        ("SingleSideExecutedWithPrice", 2, "N", 10, "1.10", 1),
        ("Trade", 2, "Y", "C", 10, "1.10", 1),
    ]
    assert brief(
        market.feeds["trades"], "trade_condition", "volume", "low_price", "last_price"
    ) == [
        ("TradeReport", "a", 20),
        ("TradeReport", "a", 20),
        ("TradeReport", "a", 10),
        ("Ticker", 50, "1.08", "1.10"),
    ]
    assert brief(market.heard["sqf-PMM"][:1], "auction_id", "liquidity_indicator") == [
        ("SimpleQuoteExecutionNotification", 1, 1)
    ]
    rebuild.assert_books_agree(market.history, rebuild.engine_entries(market.core))
