"""Rule 714(a)(1): exposure to responses, as in Topaz's Rule 803.02."""

from decimal import Decimal

import msgspec
import pytest

from exchange.core import state
from support.fix import cancel_text, order_text, replace_text, shown
from support.market import FIX_CONFIG, Fill, Market, brief

AUCTION = 1


@pytest.fixture
def market(fix_market):
    """A's order X, to buy 10 at 1.15, is exposed at another exchange's offer of 1.10."""
    fix_market.away(bid=(50, "1.00"), ask=(50, "1.10"))
    fix_market.fix("FA", order_text("X", 1, 10, "1.15", t9203="C"))
    return fix_market


def respond(market, firm, quantity, price, side="S", **terms):
    terms = {"auction_type": "F", "auction_id": AUCTION} | terms
    return market.order(firm, side, quantity, price, **terms)


def respond_over_sqf(market, contracts, price, hits="B", auction_id=AUCTION):
    return market.sweep("MM1", hits, contracts, price, msar_type="A", auction_id=auction_id)


def sellers(market):
    return [fill for fill in market.fills if fill.firm != "A"]


def told(market, firm, *fields):
    heard = brief(market.heard[f"otto-{firm}"], *fields, "cancel_reason", "reject_code")
    return [each for each in heard if each[0] not in ("TradeDetails", "AuctionNotification")]


def test_exposure_is_announced_at_the_nbbo_on_ports_and_the_order_feed(market):
    fields = ("auction_id", "auction_type", "auction_event", "side", "price")

    assert brief(market.heard["otto-B"], *fields, "quantity", "capacity", "firm_id") == [
        ("AuctionNotification", AUCTION, "F", "S", "B", "1.10", 10, "F", "A")
    ]
    assert brief(market.heard["sqf-MM1"], *fields, "volume", "firm_id") == [
        ("AuctionNotification", AUCTION, "I", "S", "B", "1.10", 10, "A")
    ]
    assert brief(market.feeds.pop("order"), *fields, "quantity", "owner_id") == [
        ("Auction", AUCTION, "I", "U", "B", "1.10", 10, "A")
    ]
    assert not any(market.feeds.values())


def test_only_what_is_left_after_trading_here_is_exposed(fix_market):
    fix_market.buy("B", 4, "1.00")
    fix_market.away(bid=(50, "1.00"))

    fix_market.sell("A", 10, "0.95")

    assert brief(fix_market.heard["otto-C"], "side", "price", "quantity", "firm_id") == [
        ("AuctionNotification", "O", "1.00", 6, "")
    ]


@pytest.mark.parametrize(("settings", "ms"), [("", 150), ("[timers]\nexposure_ms = 20\n", 20)])
def test_exposure_ends_on_its_timer(settings, ms):
    market = Market(FIX_CONFIG + settings)
    market.away(ask=(50, "1.10"))
    market.buy("A", 10, "1.10")

    market.wait(ms - 1)
    assert not market.heard
    market.wait(1)

    for port in ("otto-B", "sqf-MM1"):
        assert brief(market.heard[port], "auction_id", "auction_event") == [
            ("AuctionNotification", AUCTION, "E")
        ]


def test_responses_are_unseen_and_trade_at_the_end_by_price_and_then_pro_rata(market):
    respond(market, "B", 3, "1.10")
    respond(market, "C", 2, "1.09", tif="I")
    assert not any(market.feeds.values())
    respond_over_sqf(market, 9, "1.10")
    respond(market, "FIRM", 10, "1.11")

    market.wait(150)

    fields = ("auction_type", "price", "quantity", "liquidity_ind")
    assert told(market, "C", *fields) == [("OrderExecuted", "F", "1.09", 2, 9)]
    assert told(market, "B", *fields) == [
        ("OrderExecuted", "F", "1.10", 2, 9),
        ("OrderCanceled", "A"),
    ]
    assert told(market, "FIRM") == [("OrderCanceled", "A")]
    outcomes = brief(market.heard["sqf-MM1"], "notification_type", "auction_id", "contracts")
    assert [each[1:] for each in outcomes[:2]] == [("E", AUCTION, 6), ("C", AUCTION, 3)]
    assert shown(market.heard["fix-FA"], 32, 9730) == [f"8|32={n}|9730=8" for n in (2, 6, 2)]
    assert market.book() == ([], [])


def test_customers_response_shares_pro_rata_like_any_other(market):
    respond(market, "B", 10, "1.10")
    respond(market, "CUST", 10, "1.10")

    market.wait(150)

    assert sellers(market) == [Fill("B", 5, "1.10"), Fill("CUST", 5, "1.10")]


def test_what_responses_leave_is_routed_and_only_their_trades_are_printed(market):
    respond(market, "B", 4, "1.10")

    market.wait(150)

    assert shown(market.heard["fix-drop-DA"], 32, 30, 9730) == [
        "8|32=4|30=J|9730=8",
        "8|32=6|30=C|9730=10",
    ]
    assert brief(market.heard["cti-CA"], "liquidity", "contra_occ_clearing_number") == [
        ("Trade", 8, 202),
        ("Trade", 10, 0),
    ]
    assert brief(market.feeds["depth"], "price", "volume", "auction_id") == [
        ("Trade", "1.10", 4, AUCTION)
    ]
    assert brief(market.feeds["trades"][:1], "volume") == [("TradeReport", 4)]


def test_response_must_match_the_nbbo_as_it_is_at_the_end(market):
    respond(market, "B", 10, "1.10")
    market.away(ask=(50, "1.09"))

    market.wait(150)

    assert shown(market.heard["fix-FA"], 32, 31, 30) == ["8|32=10|31=1.09|30=C"]


def test_response_through_the_other_side_of_the_nbbo_trades_there(market):
    respond(market, "B", 10, "0.90")

    market.wait(150)

    assert sellers(market) == [Fill("B", 10, "1.00")]


def test_order_that_is_no_longer_marketable_is_booked(market):
    market.away(ask=(50, "1.16"))

    market.wait(150)

    assert market.book() == ([(10, "1.15")], [])


def test_exposure_ends_when_a_quote_brings_this_exchange_to_the_nbbo(market):
    respond(market, "B", 10, "1.10")
    market.quote("PMM", ask=(10, "1.11"))
    assert sellers(market) == []

    market.quote("PMM", ask=(10, "1.10"))

    assert sellers(market) == [Fill("B", 5, "1.10"), Fill("PMM", 5, "1.10")]  # No entitlement.
    market.wait(150)
    assert not market.heard


def test_exposure_ends_when_the_away_market_backs_off(market):
    market.sell("C", 10, "1.12")
    market.sell("CUST", 4, "1.12")
    respond(market, "B", 2, "1.11")

    market.away(ask=(50, "1.12"))

    assert sellers(market) == [Fill("B", 2, "1.11"), Fill("CUST", 4, "1.12"), Fill("C", 4, "1.12")]


@pytest.mark.parametrize("price", ["1.10", "1.05", None])
def test_unrelated_order_ends_the_exposure_and_trades_at_the_nbbo(market, price):
    respond(market, "B", 10, "1.10")

    market.sell("A2", 4, price, capacity="C")

    assert sellers(market) == [Fill("A2", 4, "1.10"), Fill("B", 6, "1.10")]
    assert market.heard["cti-CA"][0].order_price == Decimal(price or 0)


def test_rest_of_an_unrelated_order_is_booked_at_its_own_limit(market):
    market.sell("B", 30, "1.05", display_qty=5, display_when="I", display_method="I")

    assert sellers(market) == [Fill("B", 10, "1.10")]
    assert brief(market.feeds["depth"], "price", "volume") == [
        ("Trade", "1.10", 10),
        ("AddOrder", "1.05", 5),
    ]


def test_market_makers_sweep_is_an_unrelated_order(market):
    market.sweep("MM1", "B", 10, "1.10")

    assert shown(market.heard["fix-FA"], 32, 31, 9730) == ["8|32=10|31=1.10|9730=8"]


def test_new_response_overwrites_an_otto_connections_last(market):
    respond(market, "B", 10, "1.09")

    respond(market, "B", 3, "1.10")

    assert told(market, "B") == [("OrderCanceled", "U"), ("OrderAccepted",)]
    market.wait(150)
    assert sellers(market) == [Fill("B", 3, "1.10")]


def test_sqf_has_one_response_at_each_price_and_size_zero_cancels_it(market):
    for contracts, price in [(9, "1.08"), (5, "1.09"), (2, "1.09"), (3, "1.10"), (0, "1.08")]:
        respond_over_sqf(market, contracts, price)
    respond_over_sqf(market, 0, "1.10", hits="S")

    market.wait(150)

    assert shown(market.heard["fix-FA"], 32, 31, 30) == [
        "8|32=2|31=1.09|30=J",
        "8|32=3|31=1.10|30=J",
        "8|32=5|31=1.10|30=C",
    ]


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"quantity": 11}, 13),
        ({"price": "1.095"}, 14),
        ({"price": None}, 14),
        ({"tif": "F"}, 16),
        ({"side": "B"}, 19),
        ({"auction_id": 2}, 19),
        ({"alo_inst": "Y"}, 22),
        ({"tif": "I", "min_qty": 5}, 28),
        ({"display_qty": 1, "display_when": "E", "display_method": "I"}, 30),
    ],
)
def test_bad_response_is_rejected_over_otto(market, terms, code):
    respond(market, "B", **{"quantity": 5, "price": "1.10"} | terms)

    assert market.rejects("B") == [code]


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"contracts": 11}, "E"),
        ({"price": "1.095"}, "F"),
        ({"hits": "S"}, "Q"),
        ({"auction_id": 2}, "Q"),
    ],
)
def test_bad_response_is_rejected_over_sqf(market, terms, status):
    heard = respond_over_sqf(market, **{"contracts": 5, "price": "1.10"} | terms)

    assert brief(heard, "status_code") == [("MsarReject", status)]


def test_response_after_the_end_is_too_late(market):
    market.wait(150)

    respond(market, "B", 5, "1.10")
    assert market.rejects("B") == [109]
    assert brief(respond_over_sqf(market, 5, "1.10"), "status_code") == [("MsarReject", "N")]


def test_exposed_order_and_response_may_be_cancelled_but_not_replaced(market):
    first = respond(market, "B", 5, "1.10")
    respond(market, "C", 5, "1.10")

    market.replace("B", first, 4, "1.10")
    assert told(market, "B") == [("Reject", 140)]
    assert shown(market.fix("FA", replace_text("X", "Y")), 102) == ["9|102=2"]
    market.cancel("B", first)
    assert told(market, "B") == [("OrderCanceled", "U")]
    assert shown(market.fix("FA", cancel_text("X", "Z")), 150, 14) == ["8|150=4|14=0"]
    assert told(market, "C") == [("OrderCanceled", "A")]
    market.wait(150)
    assert not market.heard


def test_exposure_goes_on_after_a_snapshot(market):
    respond(market, "B", 4, "1.09")

    stored = msgspec.msgpack.encode(state.capture(market.core))
    market.core = state.restore(msgspec.msgpack.decode(stored, type=state.CoreState))
    market.wait(150)

    assert shown(market.heard["fix-FA"], 32, 31) == ["8|32=4|31=1.09", "8|32=6|31=1.10"]
