"""Rule 714(b)(3)(A): a market maker does not trade with itself."""

import re

import pytest

from support.fix import order_text, shown
from support.market import CONFIG, XYZ, Fill, Market, brief, configured

BID, ASK = (10, "1.00"), (10, "1.10")
FIX_PORT = '\n[[ports]]\nprotocol = "fix"\nuser = "FM"\nfirms = ["PMM"]\n'


def one_member(level="badge"):
    """MM1, MM2 and MM3 are one member's badges, and the first two share an account."""
    config = re.sub(r'\[\[members]]\nname = "mm[23]"\n(.+\n)+', "", CONFIG)
    config = config.replace('badges = ["MM1"]', 'badges = ["MM1", "MM2", "MM3"]')
    settings = f'accounts = [["MM1", "MM2"]]\nrisk.anti_internalization = "{level}"'
    return Market(configured(config, mm1=settings))


@pytest.mark.parametrize(
    ("level", "traded_with"),
    [
        ("badge", ["MM2", "MM3", "PMM"]),
        ("account", ["MM3", "PMM"]),
        ("member", ["PMM"]),
    ],
)
def test_level_decides_whose_quotes_are_cancelled_instead_of_traded(level, traded_with):
    market = one_member(level)
    for badge in ("MM1", "MM2", "MM3", "PMM"):
        market.quote(badge, ask=ASK)

    market.sweep("MM1", "S", 40, "1.10")

    assert sorted(market.fills) == [Fill(badge, 10, "1.10") for badge in traded_with]
    assert market.book() == ([], [])


def test_resting_quote_goes_whole_and_its_owner_may_quote_again(market):
    market.quote("PMM", BID, ASK)

    market.buy("PMM", 3, "1.10", capacity="M")

    assert brief(market.heard["sqf-PMM"], "instrument_id", "purge_reason", "message_id") == [
        ("InstrumentPurgeNotification", XYZ, "Q", 0x2020202020202020)
    ]
    assert brief(market.feeds["depth"]) == [("QuoteDelete",), ("AddOrder",)]
    assert market.feeds["trades"] == []
    assert market.book() == ([(3, "1.10")], [])
    assert market.quote("PMM", BID, (10, "1.20")) == " "


def test_incoming_quote_cancels_its_owners_orders_on_otto_and_fix():
    market = Market(CONFIG + FIX_PORT)
    market.sell("PMM", 3, "0.99", capacity="M")
    market.fix("FM", order_text("X", 2, 4, "1.00", t204=5))

    market.quote("PMM", BID, ASK)

    assert brief(market.heard["otto-PMM"], "cancel_reason") == [("OrderCanceled", "Q")]
    assert shown(market.heard["fix-FM"], 150, 58) == ["8|150=4|58=anti-internalization"]
    assert market.book() == ([BID], [ASK])


def test_incoming_quote_cancels_the_quote_of_a_sister_badge():
    market = one_member("account")
    market.quote("MM2", BID, ASK)

    market.quote("MM1", (5, "1.10"), (5, "1.20"))

    assert brief(market.heard["sqf-MM2"], "purge_reason") == [("InstrumentPurgeNotification", "Q")]
    assert market.book() == ([(5, "1.10")], [(5, "1.20")])


def test_others_at_the_price_share_what_the_cancelled_quote_would_have_had(market):
    market.quote("PMM", ask=ASK)
    market.sell("A", 10, "1.10")
    market.sell("B", 10, "1.10")

    market.sweep("PMM", "S", 4, "1.10")

    assert market.fills == [Fill("A", 2, "1.10"), Fill("B", 2, "1.10")]
    assert market.book() == ([], [(16, "1.10")])


def test_own_interest_at_a_price_that_is_not_reached_stays(market):
    market.quote("PMM", BID, ASK)
    market.sell("A", 4, "1.09")

    market.sweep("PMM", "S", 4, "1.10")

    assert market.book() == ([BID], [ASK])


def test_all_or_none_order_does_not_count_on_its_owners_size():
    market = Market(CONFIG + FIX_PORT)
    market.quote("PMM", ask=ASK)
    market.sell("A", 4, "1.10")

    market.fix("FM", order_text("X", 1, 5, "1.10", t204=5, t59=4))

    assert (market.fills, market.book()) == ([], ([], [(14, "1.10")]))


def test_repriced_quote_is_cancelled_at_its_hidden_price(market):
    market.away(ask=ASK)
    market.quote("MM1", (10, "1.10"))

    market.sweep("MM1", "B", 1, "1.10")

    assert (market.fills, market.book()) == ([], ([], []))


def test_members_that_are_not_market_makers_may_trade_with_themselves(market):
    market.sell("A", 1, "1.10")

    market.buy("A", 1, "1.10")

    assert market.fills == [Fill("A", 1, "1.10")]


def test_anti_internalization_does_not_apply_in_an_exposure(market):
    market.away(ask=ASK)
    market.buy("PMM", 5, "1.10", capacity="M")
    [notice] = market.heard["sqf-PMM"]
    market.sweep("PMM", "B", 5, "1.10", msar_type="A", auction_id=notice.auction_id)

    market.wait(150)

    assert brief(market.feeds["trades"][:1], "price", "volume") == [("TradeReport", "1.10", 5)]


def test_operations_change_the_level_during_the_day():
    market = one_member()
    market.quote("MM3", ask=ASK)
    market.sweep("MM1", "S", 1, "1.10")
    assert market.fills == [Fill("MM3", 1, "1.10")]

    market.operate("risk", member="mm1", settings={"anti_internalization": "member"})
    market.sweep("MM1", "S", 1, "1.10")

    assert (market.fills, market.book()) == ([], ([], []))
