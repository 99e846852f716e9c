"""How an auction of any mechanism starts, is refused and is announced."""

from decimal import Decimal

import msgspec
import pytest

from support.auctions import (
    BLOCK,
    FACILITATION,
    PIM,
    SOLICITATION,
    cross_request,
    cross_text,
    finish,
    has_ended,
    notices,
    quoted,
    respond,
    start,
    started_over_fix,
)
from support.fix import NOW, cancel_text, order_text, replace_text, shown
from support.market import FIX_CONFIG, XYZ, Fill, brief

every_kind = pytest.mark.parametrize("kind", [BLOCK, FACILITATION, SOLICITATION, PIM])


@pytest.fixture
def market():
    return quoted()


def fields(message):
    """Return them in wire order, without the header."""
    header = ("tracking_number", "timestamp", "seconds", "nanoseconds")
    values = msgspec.structs.asdict(message)
    return [v for k, v in values.items() if k not in header]


def announcements(market):
    """Return the fields of the last call's one notice on OTTO, SQF and the order feed."""
    [on_otto], [on_sqf], [on_feed] = notices(market), market.heard["sqf-MM2"], market.feeds["order"]
    return fields(on_otto)[:-1], fields(on_sqf)[:-1], fields(on_feed)  # Without the FLEX legs.


# ---- starting


def test_cross_is_accepted_announced_executed_cancelled_and_ended_in_that_order(market):
    auction = start(market, FACILITATION, 50, "1.05", primary_cmta=7, contra_cust_acct="OWN")
    accepted, notice = market.heard["otto-A"]
    assert (accepted.primary_cmta, accepted.contra_cust_acct) == (7, "OWN")
    assert (accepted.auction_id, notice.auction_event) == (notice.auction_id, "S")
    assert 0 < accepted.primary_order_id < accepted.contra_order_id
    respond(market, auction, "B", 50, "1.04")

    market.wait(99)
    assert not market.heard
    market.wait(1)
    assert brief(market.heard["otto-A"], "cl_ord_id", "cmta", "auction_event") == [
        ("OrderExecuted", auction.agency),
        ("TradeDetails", auction.agency, 7),
        ("OrderCanceled", auction.contra),
        ("AuctionNotification", 0, "E"),
    ]


def test_auction_lasts_as_long_as_the_setting_says():
    market = quoted(FIX_CONFIG + "\n[timers]\nauction_ms = 1000\n")
    auction = start(market, PIM, 1, "1.05")
    assert market.heard["sqf-MM2"][0].auction_duration == 1000
    market.wait(999)
    assert not market.heard
    market.wait(1)
    assert has_ended(market, auction)


@pytest.mark.parametrize(
    ("letter", "kind", "changes", "expected"),
    [
        ("F", FACILITATION, {}, [("B", 100, "1.04"), ("A", 200, "1.05"), ("C", 200, "1.05")]),
        (
            "F",
            FACILITATION,
            {"t9204": 10, "t9043": 2, "t9044": "1.04"},
            [("B", 100, "1.04"), ("A", 100, "1.04"), ("A", 50, "1.05"), ("C", 250, "1.05")],
        ),
        (
            "P",
            PIM,
            {"t9043": 1, "t9044": 0},
            [("B", 100, "1.04"), ("A", 100, "1.04"), ("A", 200, "1.05"), ("C", 100, "1.05")],
        ),
        ("S", SOLICITATION, {"t59": 4}, [("A", 500, "1.05")]),
        ("S", SOLICITATION, {"t18": "G"}, [("A", 500, "1.05")]),
    ],
)
def test_auction_starts_over_fix_with_its_elections(market, letter, kind, changes, expected):
    heard = market.fix("FA", cross_text(letter, 500, "1.05", **changes))
    assert shown(heard, 11, 54, 150, 549) == [
        f"8|11=AG|54=1|150=0|549={letter}",
        f"8|11=CO|54=2|150=0|549={letter}",
    ]
    auction = started_over_fix(market, kind)
    respond(market, auction, "B", 100, "1.04")
    respond(market, auction, "C", 500, "1.05")

    assert finish(market) == expected
    last = [m for m in market.heard["fix-FA"] if m[11] == "AG"][-1]
    assert shown([last], 39, 14, 151) == ["8|39=2|14=500|151=0"]


def test_block_starts_over_fix_and_is_cancelled_but_not_replaced(market):
    market.fix("FA", order_text("BL", 1, 50, "1.05", t9202="B", t59=4))
    assert brief(notices(market), "auction_type", "quantity", "exec_flag") == [
        ("AuctionNotification", "B", 50, "1")
    ]
    heard = market.fix("FA", replace_text("BL", "R", 1, 60, "1.05", t59=4))
    assert shown(heard, 434, 39) == ["9|434=2|39=0"]
    assert shown(market.fix("FA", cancel_text("BL", "X")), 11, 41, 150) == ["8|11=X|41=BL|150=4"]


def test_stopped_cross_and_iso_start_over_fix(market):
    market.away(bid=(1, "1.06"))
    market.fix("FA", cross_text("F", 50, "1.05", t1092=1, t168="20270104-14:59:00"))
    heard = market.fix("FA", cross_text("P", 5, "1.04", ids=("P1", "P2"), t18="f", t59=4))

    assert shown(heard, 59, 18) == ["8|59=3|18=f"] * 2
    assert finish(market) == [Fill("A", 50, "1.05"), Fill("A", 5, "1.04")]


@every_kind
def test_auction_starts_only_in_continuous_trading(market, kind):
    market.operate("halt", underlying="XYZ")
    start(market, kind, 500, "1.05")
    assert market.rejects("A") == [101]


def test_each_side_of_a_cross_uses_up_its_id(market):
    request = cross_request(market, PIM, 1, "1.05")
    market.send("otto-A", request)
    assert market.send("otto-A", request) == []
    market.buy("A", 1, "1.00", cl_ord_id=request.contra_cl_ord_id)
    assert market.heard["otto-A"] == []

    market.fix("FA", cross_text("F", 50, "1.05"))
    assert market.fix("FA", cross_text("F", 50, "1.05").replace("s|", "s|97=Y|", 1)) == []
    assert shown(market.fix("FA", cross_text("F", 50, "1.05")), 103) == ["8|103=6"] * 2
    assert finish(market) == [Fill("A", 1, "1.05"), Fill("A", 50, "1.05")]


def test_bad_field_of_a_cross_is_rejected_with_its_code(market):
    for terms, code in [
        ({"instrument_id": 99}, 11),
        ({"primary_quantity": 0, "contra_quantity": 0}, 13),
        ({"primary_quantity": 2**32 - 1, "contra_quantity": 2**32 - 1}, 13),
        ({"primary_price": Decimal("1.050001")}, 14),
        ({"primary_price": Decimal(-1), "contra_price": -1}, 14),
        ({"primary_price": Decimal(10**12), "contra_price": 10**12}, 14),
        ({"contra_price": "1.06"}, 14),
        ({"contra_price": 0}, 14),
        ({"contra_order_type": "M"}, 14),
        ({"side": " "}, 15),
        ({"iso": " "}, 17),
        ({"auction_type": "B"}, 18),
        ({"cross_type": "Q"}, 18),
        ({"contra_order_type": " "}, 20),
        ({"primary_capacity": "M"}, 23),
        ({"contra_capacity": " "}, 23),
        ({"cross_type": " "}, 27),
        ({"price_protection": "X"}, 29),
        ({"contra_stock_leg_short_sale": "H"}, 32),
        ({"contra_cl_ord_id": ""}, 39),
        ({"primary_cl_ord_id": "SAME", "contra_cl_ord_id": "SAME"}, 39),
        ({"effective_time": 2**64 - 1}, 45),
        ({"auction_alloc_pct": 41}, 136),
        ({"auction_duration": 3000}, 145),
    ]:
        heard = market.send("otto-A", cross_request(market, FACILITATION, 50, "1.05", **terms))
        assert brief(heard, "reject_code") == [("Reject", code)], terms


def test_bad_tag_of_a_cross_rejects_both_sides_with_the_cause(market):
    for number, (letter, changes, cause) in enumerate(
        [
            ("F", {"t38": 49}, "minimum"),
            ("F", {"t38": "50.5"}, "whole number"),
            ("F", {"t44": "1.05001"}, "price"),
            ("F", {"t40": 1}, "40=2"),
            ("F", {"t59": 2}, "opening"),
            ("F", {"t18": "6"}, "ExecInst"),
            ("F", {"t548": "X" * 21}, "CrossID"),
            ("F", {"t9204": 41}, "0 to 40"),
            ("F", {"t9043": 2}, "auto-match"),
            ("F", {"t9043": 2, "t9044": "1.06"}, "auto-match"),
            ("F", {"t9203": "H"}, "block"),
            ("F", {"t168": NOW}, "1092=1"),
            ("F", {"t1092": 1, "t168": "20270104-15:00:01"}, "earlier"),
            ("F", {"t100": "BNY", "t810": 50, "t879": 100}, "QCC"),
            ("F", {"capacities": (7, 1)}, "capacity"),
            ("F", {"capacities": (0, 4)}, "capacity"),
            ("F", {"capacities": (0, 6)}, "not in service"),
            ("P", {"t1092": 1, "t168": NOW}, "stopped"),
            ("S", {}, "59=4"),
            ("Q", {"t59": 0}, "59=3"),
        ]
    ):
        text = cross_text(letter, 1000, "1.05", ids=(f"A{number}", f"C{number}"), **changes)
        heard = market.fix("FA", text)
        assert shown(heard, 11, 150) == [f"8|11=A{number}|150=8", f"8|11=C{number}|150=8"], changes
        assert cause in heard[0][58]
    assert shown(market.fix("FA", cross_text(None, 50, "1.05")), 372) == ["j|372=s"]
    for changes in ({"t59": 0}, {"t40": 1, "t44": None}):
        text = order_text(market.new_id(), 1, 50, **{"t9202": "B", "t59": 3} | changes)
        assert shown(market.fix("FA", text), 150) == ["8|150=8"]


# ---- notices


@pytest.mark.parametrize(
    ("kind", "on_feed", "is_all_or_none"),
    [(FACILITATION, "C", False), (SOLICITATION, "S", True), (PIM, "P", False)],
)
def test_auction_is_announced_on_otto_sqf_and_the_order_feed(market, kind, on_feed, is_all_or_none):
    clearing = {"primary_occ_account": 201, "primary_cmta": 77}
    start(market, kind, 500, "1.05", "S", disclosure_mask=7, **clearing)

    price, flag, letter = Decimal("1.05"), *("1A" if is_all_or_none else "0N")
    assert announcements(market) == (
        ["O", XYZ, 1, "L", "O", price, 500, flag, "C", "A", 201, 77, "S", kind, 0, 0, 0],
        ["S", XYZ, 1, "L", "S", price, 0, 500, flag, "C", "A", 201, 77, "S", kind, 100, 0, 0],
        [XYZ, 1, on_feed, 0, "S", 500, "S", price, 0, letter, "C", "A", "201", "77"],
    )
    finish(market)
    _, over_sqf, over_feed = announcements(market)
    assert over_sqf == ["S", XYZ, 1, " ", " ", 0, 0, 0, " ", " ", "", 0, 0, "E", " ", 0, 0, 0]
    assert over_feed == [XYZ, 1, on_feed, 0, "E", 0, " ", 0, 0, "N", " ", "", "", ""]


@pytest.mark.parametrize(
    ("mask", "flags", "hidden"),
    [(56, None, ""), (48, "I", "I"), (40, "P", "P"), (24, "Q", "Q"), (0, "H", "IPQ")],
)
def test_block_notice_hides_what_the_member_asks(market, mask, flags, hidden):
    kind, price = ("N", 0) if "P" in hidden else ("L", Decimal("1.05"))
    sides, size = "N* " if "I" in hidden else "BBB", 0 if "Q" in hidden else 50

    def expected(number):
        anonymous = ["0", "C", "", 0, 0, "S", "B"]
        return (
            ["O", XYZ, number, kind, sides[0], price, size, *anonymous, 0, 0, 0],
            ["S", XYZ, number, kind, sides[1], price, 0, size, *anonymous, 100, 0, 0],
            [XYZ, number, "B", 0, "S", size, sides[2], price, 0, "N", "C", "", "", ""],
        )

    start(market, BLOCK, 50, "1.05", disclosure_mask=mask)
    assert announcements(market) == expected(1)
    market.fix("FA", order_text("BL", 1, 50, "1.05", t9202="B", t59=3, t204=0, t9203=flags))
    assert announcements(market) == expected(2)
    market.wait(100)
    assert [m.side for m in notices(market)] == [sides[0]] * 2
