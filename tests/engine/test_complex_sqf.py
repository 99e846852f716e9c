"""Strategies over SQF: naming, quoting, sweeping and protecting them."""

from decimal import Decimal

import pytest
from msgspec.structs import astuple

from protocols.sqf import requests
from support.auctions import FACILITATION, start
from support.market import ABC, CONFIG, XYZ, XYZ_55, Market, brief, configured

SPREAD, BUY_WRITE, REVERSED = 100_000_001, 100_000_002, 100_000_003
PUT_50, PUT_55 = 2, 4
PURGE_PORT = "sqf_purge-MM1"
QUOTE_ID = 2**64 - 5


def listed(config=CONFIG):
    """Only one price fits each leg of the first spread at its widest: 2.10 less 1.00."""
    market = Market(config)
    market.quote("PMM", (50, "2.00"), (50, "2.10"))
    market.quote("PMM", (50, "1.00"), (50, "1.10"), XYZ_55)
    market.strategy((1, XYZ), (-1, XYZ_55))
    market.strategy((100, 0), (-1, XYZ))
    market.strategy((1, PUT_50), (-1, PUT_55))  # Its buyer gets a credit.
    return market


@pytest.fixture
def market():
    return listed()


def said(market, badge="MM1"):
    """Each message's type and its fields, but for the time."""
    return [
        (m.TYPE.decode(), *map(plain, astuple(m)[2 if hasattr(m, "seconds") else 0 :]))
        for m in market.heard[f"sqf-{badge}"]
    ]


def plain(value):
    return str(value) if isinstance(value, Decimal) else value


def add(market, *legs, underlying="XYZ", badge="MM1"):
    named = tuple(requests.ComplexLeg(*leg) for leg in legs)
    request = requests.AddComplexInstrumentRequest(badge, 5, underlying, named)
    return market.send(f"sqf-{badge}", request)[0].status_code


def quote(market, bid=(0, 0), ask=(0, 0), strategy=SPREAD, reentry="N", short="N", badge="MM1"):
    sides = Decimal(bid[1]), bid[0], Decimal(ask[1]), ask[0]
    entry = requests.ComplexQuote(QUOTE_ID, strategy, *sides, reentry, short)
    block = requests.ComplexQuoteBlockDetailed(badge, 6, 0, (entry,))
    return market.send(f"sqf-{badge}", block)[0].responses[0].quote_status_code


def sweep(market, hits="S", price="1.10", sign="D", size=3, strategy=SPREAD, **terms):
    kind, auction = terms.get("kind", "M"), terms.get("auction", 0)
    request = requests.ComplexMsarRequest(
        "MM1", 7, strategy, kind, auction, Decimal(price), hits, sign, size, terms.get("guard", "L")
    )
    market.send("sqf-MM1", request)
    return said(market)


def test_new_strategy_is_announced_to_all_and_a_known_one_to_the_requester():
    market = Market()
    legs = requests.ComplexLeg(0, "B", 100), requests.ComplexLeg(XYZ, "S", 1)
    directory = ("AR", 100_000_001, "XYZ", legs)

    add(market, (0, "B", 100), (XYZ, "S", 1))
    assert said(market) == [("Ac", "MM1", 5, " "), directory]
    assert (said(market, "MM2"), market.heard[PURGE_PORT]) == ([directory], [])

    market.restart()
    add(market, (XYZ, "B", 1), (0, "S", 100))
    assert (said(market), said(market, "MM2")) == ([("Ac", "MM1", 5, " "), directory], [])


def test_strategy_that_cannot_be_listed_gets_the_status_of_its_fault(market):
    first = XYZ, "B", 1
    assert [
        add(market, first),
        add(market, first, first),
        add(market, first, (ABC, "S", 1)),
        add(market, first, (SPREAD, "S", 1)),
        add(market, first, (XYZ_55, "S", 1), underlying="NOPE"),
        add(market, (ABC, "B", 1), (ABC + 1, "B", 1), underlying="ABC", badge="MM2"),
        add(market, first, (XYZ_55, "?", 1)),
        add(market, first, (XYZ_55, "S", 4)),
    ] == list("BBBBBCDE")


def test_quote_trades_with_complex_interest_alone_and_hears_of_its_legs_first(market):
    quote(market, bid=(4, "1.10"))
    assert (said(market)[1:], market.book(SPREAD)[0]) == ([], [(4, "1.10")])

    market.sell("A", 4, "1.10", series=SPREAD)
    assert said(market) == [
        ("NW", "MM1", QUOTE_ID, SPREAD, XYZ, 0, 0, "2.10", "B", 4, 12, 1, 1),
        ("NW", "MM1", QUOTE_ID, SPREAD, XYZ_55, 1, 0, "1.00", "S", 4, 12, 1, 3),
        ("NV", "MM1", QUOTE_ID, SPREAD, 0, "1.10", "B", 4, 12, 1, 0),
    ]


def test_quote_that_takes_an_order_rests_with_what_is_left(market):
    market.buy("A", 2, "1.02", series=SPREAD)
    quote(market, (5, "0.95"), (5, "1.01"))

    assert said(market)[-1] == ("NV", "MM1", QUOTE_ID, SPREAD, 0, "1.02", "S", 2, 13, 1, 0)
    assert market.book(SPREAD) == ([(5, "0.95")], [(3, "1.01")])


def test_resting_quote_outlives_a_restart_and_follows_the_subscriptions(market):
    assert quote(market, (5, "0.95"), (5, "1.05")) == " "
    market.send("sqf-MM1", requests.NotificationSubscriptionRequest("MM1", 1, "q"))
    market.restart()
    market.sell("A", 2, "0.95", series=SPREAD)

    assert said(market) == [("NV", "MM1", QUOTE_ID, SPREAD, 0, "0.95", "B", 2, 12, 1, 0)]
    assert market.book(SPREAD) == ([(3, "0.95")], [(5, "1.05")])
    assert (quote(market), market.book(SPREAD)) == (" ", ([], []))


def test_refused_quote_leaves_the_earlier_one(market):
    assert quote(market, (5, "-1.00"), (5, "0"), REVERSED) == " "
    assert [
        quote(market, (1, "1.00"), strategy=XYZ),
        market.quote("MM1", (1, "1.00"), series=REVERSED),
        quote(market, (1_000_000, "-1.00"), strategy=REVERSED),
        quote(market, (1, "-1.005"), strategy=REVERSED),
        quote(market, (1, "-9.00"), strategy=REVERSED),  # The strikes are 5 apart.
        quote(market, (1, "-1.00"), (1, "-1.00"), REVERSED),
        quote(market, (1, "-1.00"), strategy=REVERSED, short="H"),
        quote(market, (1, "-1.00"), strategy=REVERSED, reentry="?"),
    ] == list("BBEFFGHH")
    assert market.book(REVERSED) == ([(5, "-1.00")], [(5, "0.00")])


def test_complex_and_simple_quotes_are_purged_and_reentered_apart(market):
    quote(market, (5, "0.95"))
    market.quote("MM1", (7, "2.00"))
    heard = market.send("sqf-MM1", requests.UnderlyingPurgeRequest("MM1", 8, 0, "XYZ", "C"))
    assert brief(heard[1:], "purge_reason") == [("UnderlyingPurgeNotification", "u")]
    assert (market.book(SPREAD)[0], market.book()[0]) == ([], [(57, "2.00")])

    market.restart()
    market.send("sqf-MM1", requests.MarketReentryRequest("MM1", 9, "XYZ", "O"))
    assert quote(market, (5, "0.95")) == "I"
    market.send("sqf-MM1", requests.MarketReentryRequest("MM1", 9, "XYZ", "C"))
    assert said(market) == [("RR", "MM1", 9, " "), ("NR", "MM1", "XYZ", "n", 9)]

    assert quote(market, (5, "0.95")) == " "
    market.purge("MM1")
    assert (market.book(SPREAD)[0], market.book()[0]) == ([(5, "0.95")], [(50, "2.00")])


def trip(market):
    """Three spreads are six contracts, one more than the volume threshold."""
    limits = "XYZ", 1000, 900, 5, 99, 99
    market.send("sqf-MM1", requests.MmParameterDefinitionRequest("MM1", 2, "C", *limits))
    assert said(market) == [("Ae", "MM1", 2, " "), ("AJ", "MM1", "C", *limits)]
    market.quote("MM1", (7, "2.00"))
    quote(market, (10, "0.95"))
    market.restart()
    market.sell("A", 3, "0.95", series=SPREAD)


def test_complex_threshold_purges_complex_quotes_alone(market):
    trip(market)

    assert said(market)[-1][:4] == ("NU", "MM1", "XYZ", "s")
    assert (market.book(SPREAD)[0], market.book()[0]) == ([], [(57, "2.00")])
    assert [quote(market, (1, "0.95"), reentry=each) for each in "NR"] == ["I", " "]
    assert said(market)[1] == ("NR", "MM1", "XYZ", "n", 6)


def test_market_wide_purge_takes_complex_quotes_too():
    market = listed(configured(mm1="risk = { max_purges = 1 }"))
    trip(market)
    quote(market, (10, "0.95"), reentry="R")
    market.send(
        "sqf-MM1", requests.MmParameterDefinitionRequest("MM1", 2, "S", "XYZ", 1000, 900, 1, 9, 9)
    )
    market.quote("MM1", (7, "2.01"))
    market.sell("A", 2, "2.01")

    assert (market.book(SPREAD)[0], quote(market, (1, "0.95"))) == ([], "K")


def test_lost_connection_purges_complex_quotes_with_one_notice(market):
    quote(market, (5, "0.95"), badge="PMM")
    market.disconnect("sqf-PMM")

    assert market.book(SPREAD) == ([], [])
    assert [each[2:4] for each in said(market, "PMMB")] == [("XYZ", "P"), ("ABC", "P")]


def test_sweep_reports_the_sides_that_it_hit_and_cancels_the_rest(market):
    assert sweep(market, size=60, guard="N") == [
        ("SY", "MM1", 7, SPREAD, "M", 0, "1.10", "S", 60, "N"),
        ("NL", "MM1", SPREAD, 0, XYZ, "E", 7, 0, "2.10", "S", "S", 50, 18, 1, 2, "2.10"),
        ("NL", "MM1", SPREAD, 1, XYZ_55, "E", 7, 0, "1.00", "S", "B", 50, 18, 1, 4, "1.00"),
        ("NX", "MM1", SPREAD, "E", 7, 0, "1.10", "S", 50, 18, 1, 0, "1.10"),
        ("NX", "MM1", SPREAD, "C", 7, 0, "0.00", "S", 10, 0, 0, 0, "0.00"),
    ]
    assert brief(market.heard["sqf-PMM"], "instrument_id", "side", "liquidity_indicator") == [
        ("SimpleQuoteExecutionNotification", XYZ, "S", 19),
        ("SimpleQuoteExecutionNotification", XYZ_55, "B", 19),
    ]


def test_sender_pays_a_debit_whichever_side_it_takes(market):
    market.quote("PMM", (50, "1.00"), (50, "1.10"), PUT_50)
    market.quote("PMM", (50, "2.00"), (50, "2.10"), PUT_55)

    def outcome(hits, price, sign):
        accept, *_, last = sweep(market, hits, price, sign, 1, REVERSED)
        assert accept[6:8] == (price, hits)
        return last[3], last[6]

    # The legs make it -1.10 bid, and offered at -0.90.
    assert [outcome("S", "0.91", "C"), outcome("S", "0.90", "C")] == [("C", "0.00"), ("E", "-0.90")]
    assert [outcome("B", "1.09", "D"), outcome("B", "1.10", "D")] == [("C", "0.00"), ("E", "-1.10")]


def test_only_a_seller_of_stock_may_mark_it_short(market):
    accepted = sweep(market, "X", "48.00", "C", strategy=BUY_WRITE)
    assert [each[7] for each in accepted] == ["X", "B"]
    assert sweep(market, "Y", "48.00", "D", strategy=BUY_WRITE) == [("SN", "MM1", 7, "D")]


def test_faulty_sweep_gets_the_status_of_its_fault(market):
    faults = [
        ({"strategy": XYZ}, "B"), ({"hits": "?"}, "D"), ({"hits": "T"}, "D"), ({"size": 0}, "E"),
        ({"price": "-1"}, "F"), ({"price": "1.105"}, "F"), ({"price": "9"}, "F"),
        ({"sign": " "}, "H"), ({"guard": "?"}, "H"), ({"kind": "?"}, "H"),
        ({"auction": 1}, "Q"), ({"kind": "A"}, "Q"), ({"kind": "A", "auction": 9}, "Q"),
    ]  # fmt: skip
    for terms, status in faults:
        assert sweep(market, **terms) == [("SN", "MM1", 7, status)], terms
    assert market.sweep("MM1", "S", 1, "1.10", SPREAD)[0].status_code == "B"


def test_halt_is_announced_and_stops_sweeps(market):
    quote(market, (5, "0.95"))
    market.operate("halt", underlying="XYZ")

    assert [each[1:] for each in said(market) if each[0] == "AI"] == [
        (strategy, "H") for strategy in (SPREAD, BUY_WRITE, REVERSED)
    ]
    assert [each[3:5] for each in said(market) if each[0] == "ND"] == [(SPREAD, "S")]
    assert [sweep(market)[0][3], sweep(market, kind="A")[0][3]] == ["P", "Q"]
    add(market, (XYZ, "B", 1), (PUT_50, "B", 1))
    assert said(market)[-1] == ("AI", 100_000_004, "H")


def test_exposure_shows_its_best_response_and_then_trades_with_it(market):
    def notices():
        heard = market.heard["sqf-MM2"]
        assert {(m.instrument_type, m.instrument_id, m.auction_id) for m in heard} == {
            ("C", SPREAD, 1)
        }
        shown = "auction_event", "auction_type", "side", "price", "volume"
        return [
            each[1:] for each in brief(heard, *shown, "best_response_price", "best_response_size")
        ]

    def respond(price, size):
        return sweep(market, "B", price, "C", size, kind="A", auction=1)

    market.buy("A", 5, "1.05", series=SPREAD, auction_type="E")
    assert notices() == [("S", "C", "B", "1.05", 5, "0.00", 0)]
    assert respond("1.02", 2)[0] == ("SY", "MM1", 7, SPREAD, "A", 1, "1.02", "B", 2, "L")
    assert notices() == [("U", "C", "B", "1.05", 5, "1.02", 2)]
    respond("1.03", 8)
    assert respond("1.02", 0)[1] == (
        "NX",
        "MM1",
        SPREAD,
        "C",
        7,
        1,
        "0.00",
        "B",
        2,
        0,
        0,
        0,
        "0.00",
    )
    assert notices() == [("U", "C", "B", "1.05", 5, "1.03", 5)]

    market.restart()
    market.wait(1000)
    assert [each for each in said(market) if each[0] == "NX"] == [
        ("NX", "MM1", SPREAD, "E", 7, 1, "1.03", "B", 5, 14, 1, 0, "1.03"),
        ("NX", "MM1", SPREAD, "C", 7, 1, "0.00", "B", 3, 0, 0, 0, "0.00"),
    ]
    assert notices() == [("E", " ", " ", "0.00", 0, "0.00", 0)]
    assert respond("1.03", 1) == [("SN", "MM1", 7, "N")]


def test_complex_auction_hides_its_responses_and_is_no_order_exposure(market):
    market.send("sqf-MM3", requests.NotificationSubscriptionRequest("MM3", 1, "I"))
    start(market, FACILITATION, 50, "1.05", series=SPREAD)
    assert brief(market.heard["sqf-MM2"], "instrument_type", "auction_type", "price", "volume") == [
        ("AuctionNotification", "C", "H", "1.05", 50)
    ]

    assert sweep(market, "B", "1.02", "C", 50, kind="A", auction=1)[0][0] == "SY"
    assert market.heard["sqf-MM2"] == []
    market.wait(1000)
    assert said(market)[2] == ("NX", "MM1", SPREAD, "E", 7, 1, "1.02", "B", 50, 44, 1, 0, "1.02")

    market.buy("A", 5, "1.05", series=SPREAD, auction_type="E")
    assert (len(market.heard["sqf-MM2"]), market.heard["sqf-MM3"]) == (1, [])
