"""Products that only MRX's rules have: complex orders, QCC with stock and the Spread Feed."""

from decimal import Decimal

import pytest

from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from protocols.otto.codes import RejectCode
from protocols.sqf import requests
from protocols.sqf.codes import Status
from strikebook.endpoints import Endpoints, planned_addresses
from support.auctions import cross_text, quoted
from support.fix import shown
from support.fix_multileg import VERTICAL, leg, multileg_cross_text, multileg_text, stock_leg
from support.market import FIX_CONFIG, XYZ, XYZ_55, Market, configured

NO_COMPLEX = "this exchange's rules have no complex orders"
NO_STOCK = "this exchange's rules have no QCC with stock: send the options alone"
GEMX = configured(FIX_CONFIG, 'rules = "gemx"')
STRATEGY = 100_000_001


def causes(market):
    return [cause for *_, cause in market.output.rejects]


@pytest.mark.parametrize("rules", ["gemx", "topaz", "nom"])
def test_no_strategy_is_listed_and_the_spread_feed_is_silent(rules):
    market = Market(configured(venue=f'rules = "{rules}"'))
    market.restart()

    assert market.strategy((1, XYZ), (-1, XYZ_55)) is None
    assert (market.rejects("A"), causes(market)) == ([RejectCode.ACTION_NOT_ALLOWED], [NO_COMPLEX])
    assert {stream for stream, messages in market.history.items() if messages} == {
        "top", "depth5", "depth", "order", "trades",
    }  # fmt: skip


def test_sqf_requests_for_strategies_are_not_permitted():
    market = Market(GEMX)
    entry = requests.ComplexQuote(9, STRATEGY, Decimal(1), 5, Decimal(2), 5, "N", "N")

    [reply] = market.send("sqf-PMM", requests.ComplexQuoteBlock("PMM", 1, 0, (entry,)))
    assert [each.quote_status_code for each in reply.responses] == [Status.NOT_PERMITTED]
    assert causes(market) == [NO_COMPLEX]

    purge = requests.UnderlyingPurgeRequest("PMM", 2, 0, "XYZ", instrument_type="C")
    [reply] = market.send("sqf-PMM", purge)
    assert (reply.status_code, causes(market)) == (Status.NOT_PERMITTED, [NO_COMPLEX])


@pytest.mark.parametrize(
    ("message", "ids"),
    [
        (multileg_text("X"), ["X"] * 2),
        (multileg_cross_text("F", VERTICAL, 50, "1.00"), ["AG", "AG", "CO", "CO"]),
        (
            multileg_cross_text("Q", (stock_leg("S", 1), leg("C", 2)), 1000, "48.00"),
            ["AG", "AG", "CO", "CO"],
        ),
    ],
)
def test_each_leg_of_a_fix_multileg_order_is_rejected_with_the_cause(message, ids):
    heard = Market(GEMX).fix("FA", message)

    assert shown(heard, 11, 150, 103, 58) == [
        f"8|11={id_}|150=8|103=11|58={NO_COMPLEX}" for id_ in ids
    ]


def test_qcc_is_taken_only_without_stock():
    market = quoted(GEMX)

    with_stock = cross_text("Q", 1000, "1.05", t100="CHBC", t810="50.12", t879=40_000)
    assert shown(market.fix("FA", with_stock), 150, 58) == [f"8|150=8|58={NO_STOCK}"] * 2

    heard = market.fix("FA", cross_text("Q", 1000, "1.05", ids=("A2", "C2")))
    assert [report[32] for report in heard if report[39] == "2"] == ["1000"] * 2


def test_spread_feed_cannot_be_given_a_destination():
    with pytest.raises(ConfigError, match=r"feeds\.spread-top: GEMX has no Spread Feed"):
        parse_config(GEMX + '\n[feeds.spread-top]\ndestinations = ["127.0.0.1:9000"]\n')


def test_endpoints_name_only_the_feeds_that_the_rulebook_has():
    endpoints = Endpoints.at(planned_addresses("127.0.0.1", 18_000), "gemx")

    assert list(endpoints.feeds) == ["top", "depth5", "depth", "order", "trades"]
