"""Rule 804 and SQF: quotes, purges and sweeps."""

from decimal import Decimal

import pytest

from protocols.sqf import requests
from support.market import ABC, SPY, XYZ, XYZ_PUT, Fill, brief

BID, ASK = (10, "1.00"), (10, "1.10")


def entry(series=XYZ, bid="1.00", ask="1.10"):
    return requests.ShortQuote(series, Decimal(bid), 10, Decimal(ask), 10)


def test_the_day_begins_with_the_directory_and_the_badges_permissions(market):
    heard = market.start_of_day["sqf-MM2"]

    assert brief(heard[:1] + heard[9:], "event_code", "underlying_symbol") == [
        ("SystemEvent", "O"),
        ("UnderlyingPermissionNotification", "XYZ"),
        ("MmParameterDefinitionNotification", "XYZ"),
        ("OpeningSpreadMultiplierNotification", "XYZ"),
        *(("SystemEvent", code) for code in "SBQ"),
    ]
    assert heard[1].expiration == 27 << 9 | 1 << 5 | 15
    assert {m.TYPE for m in market.start_of_day["sqf_purge-MM2"]} == {b"AS", b"AD"}


@pytest.mark.parametrize(
    ("block", "reply_type", "fill_id"),
    [
        (requests.SimpleQuoteBlockShort, b"QS", 2**64 - 1),
        (requests.SimpleQuoteBlockShortDetailed, b"Qs", 2**64 - 1),
        (requests.SimpleQuoteBlockLong, b"QS", 2**63 + 5),
        (requests.SimpleQuoteBlockLongDetailed, b"Qs", 2**63 + 5),
    ],
)
def test_each_form_of_block_is_answered_and_names_its_fills(market, block, reply_type, fill_id):
    quote = entry()
    if issubclass(block, requests.SimpleQuoteBlockLong):
        quote = requests.LongQuote(2**63 + 5, XYZ, Decimal("1.00"), 10, Decimal("1.10"), 10)

    [reply] = market.send("sqf-MM1", block("MM1", 2**64 - 1, 123, (quote,)))

    assert (reply.TYPE, reply.message_id, reply.sent_timestamp) == (reply_type, 2**64 - 1, 123)
    assert (reply.block_status_code, reply.quote_count, reply.valid_quote_count) == (" ", 1, 1)
    if reply_type == b"Qs":
        [added], [response] = market.feeds["depth"], reply.responses
        assert response.bid_sequence == added.bid_reference_number
        assert response.ask_sequence == added.ask_reference_number
    market.buy("A", 3, "1.10")
    assert brief(market.heard["sqf-MM1"], "message_id", "side", "contracts", "price") == [
        ("SimpleQuoteExecutionNotification", fill_id, "S", 3, "1.10")
    ]


def test_reply_has_an_entry_for_every_quote_valid_or_not(market):
    quotes = (entry(), entry(99), entry(ABC), entry(XYZ_PUT), entry(bid="1.005"), entry(bid="1.10"))

    [reply] = market.send("sqf-MM2", requests.SimpleQuoteBlockShort("MM2", 1, 0, quotes))

    assert [(each.quote_status_code, each.sequence) for each in reply.responses] == [
        (" ", 1),
        ("B", 0),
        ("C", 0),
        (" ", 2),
        ("F", 0),
        ("G", 0),
    ]
    assert (reply.block_status_code, reply.valid_quote_count) == (" ", 2)
    assert market.book() == ([BID], [ASK])


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"bid": (1_000_000, "1.00")}, "E"),
        ({"bid": (1, "0")}, "F"),
        ({"ask": (1, "-1")}, "F"),
        ({"bid": BID, "reentry": "X"}, "H"),
        ({"bid": BID, "series": SPY}, "C"),
        ({"bid": BID, "port": "sqf-MM2"}, "A"),
        ({"bid": BID, "port": "sqf_purge-MM1"}, "C"),
    ],
)
def test_refused_quote_says_why(market, terms, status):
    assert market.quote("MM1", **terms) == status
    assert not any(market.feeds.values())


@pytest.mark.parametrize("count", [0, 201])
def test_block_holds_1_to_200_quotes(market, count):
    [reply] = market.send(
        "sqf-MM1", requests.SimpleQuoteBlockShort("MM1", 7, 9, (entry(),) * count)
    )

    assert (reply.block_status_code, reply.quote_count, reply.message_id) == ("Y", 0, 7)
    assert market.book() == ([], [])


def test_a_side_of_size_zero_is_absent(market):
    market.quote("MM1", BID, ASK)

    assert market.quote("MM1", (0, "9.99"), ASK) == " "
    assert market.book() == ([], [ASK])
    assert market.quote("MM1") == " "
    assert market.book() == ([], [])


@pytest.mark.parametrize(("sizes", "first"), [([10], "MM1"), ([11, 10], "MM2"), ([0, 10], "MM2")])
def test_a_side_keeps_priority_at_the_same_price_and_no_larger_size(market, sizes, first):
    market.quote("MM1", BID, ASK)
    market.quote("MM2", BID, ASK)
    for size in sizes:
        market.quote("MM1", (5, "0.99"), (size, "1.10"))

    market.buy("A", 1, "1.10")

    assert market.fills == [Fill(first, 1, "1.10")]


def test_a_quote_moved_through_its_own_old_offer_does_not_trade_with_it(market):
    market.quote("MM1", BID, ASK)

    market.quote("MM1", (10, "1.20"), (10, "1.30"))

    assert market.fills == []
    assert market.book() == ([(10, "1.20")], [(10, "1.30")])


def test_marketable_quote_is_answered_before_its_fills(market):
    market.sell("A", 4, "1.00")

    market.quote("MM1", BID, ASK)

    assert brief(market.heard["sqf-MM1"], "contracts", "liquidity_indicator") == [
        ("QuoteBlockReply",),
        ("SimpleQuoteExecutionNotification", 4, 2),
    ]
    assert market.book() == ([(6, "1.00")], [ASK])


def test_purge_locks_one_underlying_until_reentry(market):
    market.quote("MM1", BID, ASK)
    market.quote("MM1", BID, ASK, ABC)

    heard = market.purge("MM1", "XYZ")

    assert brief(heard, "status_code", "purge_reason", "message_id", "sequence") == [
        ("UnderlyingPurgeReply", " ", 88, 2),
        ("UnderlyingPurgeNotification", "U", 88, 2),
    ]
    assert (market.book(), market.book(ABC)) == (([], []), ([BID], [ASK]))
    assert [market.quote("MM1", BID, ASK), market.quote("MM1")] == ["I", " "]
    heard = market.send("sqf-MM1", requests.MarketReentryRequest("MM1", 9, "XYZ").encode()[:-1])
    assert brief(heard, "status_code", "reentry_scope", "message_id") == [
        ("MarketReentryReply", " ", 9),
        ("MarketReentryNotification", "N", 9),
    ]
    assert market.quote("MM1", BID, ASK) == " "


def test_only_a_valid_reentry_quote_lifts_the_lock(market):
    market.purge("MM1", "XYZ")

    assert market.quote("MM1", ASK, BID, reentry="R") == "G"
    assert market.quote("MM1", BID, ASK) == "I"
    assert market.quote("MM1", BID, ASK, reentry="R") == " "
    assert brief(market.heard["sqf-MM1"][1:]) == [("MarketReentryNotification",)]
    assert market.quote("MM1", BID, ASK, XYZ_PUT) == " "


def test_purge_port_purges_everywhere_and_every_login_of_the_badge_hears(market):
    market.quote("PMM", BID, ASK)

    heard = market.purge("PMM", port="sqf_purge-PMM")

    notices = [("UnderlyingPurgeNotification", "XYZ"), ("UnderlyingPurgeNotification", "ABC")]
    assert brief(heard, "underlying_symbol") == [("UnderlyingPurgeReply",), *notices]
    assert heard[0].sequence == 0
    assert brief(market.heard["sqf-PMMB"], "underlying_symbol") == notices
    assert market.heard["sqf-MM1"] == []
    assert market.book() == ([], [])


@pytest.mark.parametrize(("underlying", "status"), [("NOPE", "B"), ("ABC", "C")])
def test_purge_names_an_appointment(market, underlying, status):
    assert brief(market.purge("MM2", underlying), "status_code") == [
        ("UnderlyingPurgeReply", status)
    ]


def test_sweep_names_the_side_that_it_hits(market):
    market.buy("A", 4, "1.00")

    heard = market.sweep("MM1", "B", 10, "1.00")

    assert brief(heard, "message_id", "notification_type", "side", "contracts", "price") == [
        ("MsarAccept", 77, "B", 10, "1.00"),
        ("SimpleMsarNotification", 77, "E", "B", 4, "1.00"),
        ("SimpleMsarNotification", 77, "C", "B", 6, "0.00"),
    ]
    assert market.book() == ([], [])


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"series": 99}, "B"),
        ({"series": SPY}, "C"),
        ({"hits": "X"}, "D"),
        ({"contracts": 0}, "E"),
        ({"price": "0"}, "F"),
        ({"msar_type": "X"}, "H"),
        ({"msar_type": "A", "auction_id": 4}, "Q"),
    ],
)
def test_refused_sweep_says_why(market, terms, status):
    heard = market.sweep("MM1", **{"hits": "B", "contracts": 1, "price": "1.00"} | terms)

    assert brief(heard, "status_code") == [("MsarReject", status)]


def test_subscription_chooses_notifications(market):
    def subscribe(letters):
        request = requests.NotificationSubscriptionRequest("PMM", 1, letters)
        return market.send("sqf-PMMB", request)[0].status_code

    assert [subscribe("Z"), subscribe("Q!")] == [" ", "H"]
    market.quote("PMM", BID, ASK)
    market.buy("A", 1, "1.10")
    assert (len(market.heard["sqf-PMM"]), market.heard["sqf-PMMB"]) == (1, [])
    market.purge("PMM", "XYZ")
    assert brief(market.heard["sqf-PMMB"]) == [("UnderlyingPurgeNotification",)]


def test_requests_that_are_not_offered_get_their_own_replies(market):
    one = Decimal(1)
    complex_quote = requests.ComplexQuote(1, 1, one, 1, one, 1)
    market.core.venue.market.offers_complex = False

    heard = market.send(
        "sqf-MM1",
        requests.AddComplexInstrumentRequest("MM1", 1, "XYZ", (requests.ComplexLeg(1, "B", 1),)),
        requests.MmParameterDefinitionRequest("MM1", 2, "C", "XYZ", 1000, 1, 1, 1, 1),
        requests.ActiveQpSetLimitRequest("MM1", 3, "XYZ", 5),
        requests.ActiveQpReplenishmentRequest("MM1", 4, "XYZ", 5),
        requests.ComplexMsarRequest("MM1", 5, 1, "M", 0, one, "B", "D", 1, "L"),
        requests.ComplexQuoteBlockDetailed("MM1", 6, 0, (complex_quote,)),
    )

    assert [reply.TYPE for reply in heard] == [b"Ac", b"Ae", b"Ag", b"Rg", b"SN", b"Qs"]
    assert [
        each[1:] for each in brief(heard, "message_id", "status_code", "block_status_code")
    ] == [(number, "C") for number in range(1, 7)]


def test_wrong_length_gets_the_usual_reply_if_it_can_be_addressed(market):
    purge = requests.UnderlyingPurgeRequest("MM1", 5, 6, "XYZ").encode()
    block = requests.SimpleQuoteBlockShort("MM1", 5, 6, (entry(),)).encode()

    heard = market.send("sqf-MM1", purge[:14], purge + b"!", block[:14], block[:-1])

    assert brief(heard, "message_id", "sent_timestamp", "status_code", "block_status_code") == [
        ("UnderlyingPurgeReply", 5, 0, "Y"),
        ("UnderlyingPurgeReply", 5, 6, "Y"),
        ("QuoteBlockReply", 5, 0, "Y"),
        ("QuoteBlockReply", 5, 6, "Y"),
    ]


@pytest.mark.parametrize("message", [b"QAMM1 ", b"ZZMM1 12345678"])
def test_unanswerable_request_ends_the_connection_and_purges(market, message):
    market.quote("MM1", BID, ASK)

    market.send("sqf-MM1", message)

    assert [port for port, _ in market.hung_up] == ["sqf-MM1"]
    assert market.book() == ([], [])
