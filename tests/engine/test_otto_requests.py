"""What OTTO says to requests that are wrong, repeated or not offered, and its subscriptions."""

from decimal import Decimal

import pytest

from protocols.otto import requests
from support.market import ABC, brief


def test_the_day_begins_with_the_directory_between_system_events(market):
    heard = market.start_of_day["otto-A"]

    assert brief(heard, "event_code") == [
        ("SystemEvent", "O"),
        *[("SimpleInstrumentDirectory",)] * 8,
        ("SystemEvent", "S"),
        ("SystemEvent", "Q"),
    ]
    assert (str(heard[ABC].contract), heard[ABC].mpv) == ("ABC270115C00022500", "S")
    assert heard[0].timestamp == 10 * 3600 * 10**9


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"firm_id": "B"}, 10),
        ({"firm_id": "A2"}, 10),
        ({"instrument_id": 0}, 11),
        ({"instrument_id": 9}, 11),
        ({"quantity": 0}, 13),
        ({"quantity": 1_000_000, "cmta": 0}, 13),
        ({"order_type": "M"}, 14),
        ({"side": "X"}, 15),
        ({"tif": "G"}, 16),
        ({"iso": "Y"}, 17),
        ({"auction_type": "Z"}, 18),
        ({"auction_id": 5}, 19),
        ({"order_type": "S"}, 20),
        ({"preferred_party": "WHO"}, 21),
        ({"preferred_party": "MM2", "instrument_id": ABC}, 21),
        ({"alo_inst": "X"}, 22),
        ({"capacity": "R"}, 23),
        ({"min_qty": 1}, 28),
        ({"price_protection": "X"}, 29),
        ({"display_when": "I"}, 30),
        ({"stock_leg_short_sale": "H"}, 32),
        ({"cl_ord_id": ""}, 39),
        ({"flex_legs": (requests.FlexLegPrice(Decimal(1)),)}, 41),
        ({"auction_duration": 3000}, 145),
        ({"auction_type": "X"}, 18),  # FLEX is not offered.
        # Terms that do not go together.
        ({"tif": "F", "auction_type": "O"}, 16),
        ({"iso": "I", "price": None}, 17),
        ({"alo_inst": "Y", "tif": "I"}, 22),
    ],
)
def test_bad_field_gets_its_own_code(market, terms, code):
    fields = {"side": "B", "quantity": 10, "price": "1.00"} | terms
    request = market.new_order("A", **fields)

    heard = market.send("otto-A", request)

    assert brief(heard, "reject_msg_type", "cl_ord_id", "reject_code") == [
        ("Reject", request.TYPE.decode(), request.cl_ord_id, code)
    ]
    assert not any(market.feeds.values())


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"instrument_type": "X"}, 12),
        ({"scope": "X"}, 34),
        ({"scope": "I", "instrument_id": 99}, 11),
        ({"scope": "F", "instrument_id": 1}, 11),
        ({"scope": "P", "product_id": 4}, 33),
        ({"scope": "P", "underlying_symbol": "NOPE"}, 33),
        ({"scope": "F", "product_id": 1}, 33),
    ],
)
def test_bad_mass_cancel_cancels_nothing(market, terms, code):
    market.buy("A", 1, "1.00")

    heard = market.send("otto-A", requests.MassCancel(firm_id="A", cl_request_id="M", **terms))

    assert brief(heard, "reject_code") == [("Reject", code)]


def test_requests_other_than_orders_are_rejected_by_type_and_id(market):
    cross = requests.NewCrossOrder(
        firm_id="A", instrument_id=1, cross_type="C", side="B",
        primary_cl_ord_id="P", primary_price=Decimal(1), primary_quantity=1, primary_capacity="C",
        contra_cl_ord_id="Q", contra_quantity=1, contra_capacity="C",
    )  # fmt: skip
    legs = (requests.Leg("O", 1, "B", 1), requests.Leg("O", 2, "S", 1))
    strategy = requests.AddComplexInstrument(firm_id="A", cl_request_id="S", legs=legs)
    modify = requests.ModifyTrade(
        firm_id="A", instrument_id=1, cl_request_id="M", cl_ord_id="O",
        cross_id=1, match_id=1, side="B", quantity=1, splits=(),
    )  # fmt: skip

    heard = market.send("otto-A", cross, strategy, modify)

    assert brief(heard, "reject_msg_type", "cl_ord_id", "reject_code") == [
        ("Reject", "X", "P", 14),
        ("Reject", "S", "S", 33),
        ("Reject", "M", "M", 38),
    ]


def test_malformed_message_is_rejected_and_the_next_is_served(market):
    whole = market.new_order("A", "B", 1, "1.00", cl_ord_id="CUT").encode()

    heard = market.send(
        "otto-A", b"?", b"", whole[:-1], whole[:9], market.new_order("A", "B", 1, "1")
    )

    assert brief(heard[:4], "reject_msg_type", "cl_ord_id", "reject_code") == [
        ("Reject", "?", "", 46),
        ("Reject", " ", "", 46),
        ("Reject", "B", "CUT", 26),
        ("Reject", "B", "", 26),
    ]
    assert brief(heard[4:]) == [("OrderAccepted",)]


def test_non_printable_text_ends_the_connection_at_that_message(market):
    good, bad = (market.new_order("A", "B", 1, "1.00", cl_ord_id=id_) for id_ in ("OK", "NO\n"))

    heard = market.send("otto-A", good, bad, market.new_order("A", "B", 1, "1.00"))

    assert brief(heard, "cl_ord_id") == [("OrderAccepted", "OK")]
    assert market.hung_up == [("otto-A", "non-printable byte in a text field of a NewOrderShort")]
    assert market.send("otto-A", market.new_order("A", "B", 1, "1.00")) == []


def test_used_id_is_dropped_in_silence_whatever_became_of_it(market):
    market.buy("A", 1, "1.00", cl_ord_id="OPEN")
    market.buy("A", 0, "1.00", cl_ord_id="REJECTED")

    for used in ("OPEN", "REJECTED"):
        assert market.send("otto-A", market.new_order("A", "B", 1, "1", cl_ord_id=used)) == []
        assert market.send("otto-A", requests.MassCancel(firm_id="A", cl_request_id=used)) == []
    market.buy("B", 1, "1.00", cl_ord_id="OPEN")
    assert market.book() == ([(2, "1.00")], [])


def test_replace_may_be_resent_but_may_not_take_an_open_orders_id(market):
    first, other = market.buy("A", 5, "1.00"), market.buy("A", 5, "0.90")
    second = market.replace("A", first, 4, "1.00")

    market.replace("A", first, 4, "1.00", cl_ord_id=second)
    assert market.heard["otto-A"] == []
    market.replace("A", other, 1, "0.90", cl_ord_id=second)
    assert brief(market.heard["otto-A"], "reject_code") == [("Reject", 39)]
    assert market.book() == ([(4, "1.00"), (5, "0.90")], [])


def test_subscription_replaces_the_set_of_optional_messages(market):
    def subscribe(letters):
        request = requests.SubscriptionRequest(
            firm_id="A", cl_request_id=market.new_id(), subscription=letters
        )
        return brief(market.send("otto-A", request), "reject_code")

    assert subscribe("") == [("SubscriptionResponse",)]
    assert subscribe("TX") == [("Reject", 26)]
    market.sell("A", 1, "1.10")
    market.buy("B", 1, "1.10")
    assert brief(market.heard["otto-A"]) == [("OrderExecuted",)]
    market.operate("halt", underlying="ABC")
    assert market.heard["otto-A"] == []
    subscribe("H")
    market.operate("resume", underlying="ABC")
    assert brief(market.heard["otto-A"], "trading_state") == [("InstrumentTradingAction", "T")] * 2
