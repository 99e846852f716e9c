"""Orders over FIX."""

import pytest

from support.fix import NOW, cancel_text, order_text, replace_text, shown
from support.market import Fill, brief

STATE = (11, 41, 150, 39, 38, 14, 151)
KILL = "UDA|1770=K1|1772=1|1324=D|1671=1|1691={}|1693=59"


@pytest.fixture
def market(fix_market):
    return fix_market


def test_acknowledgement_describes_the_order(market):
    [ack] = market.fix(
        "FA", order_text("X", t1="ACCT", t76=555, t439=7, t440="SUB", t9861="BR", t204=7)
    )

    assert shown(
        [ack], 57, 11, 20, 150, 39, 55, 48, 167, 201, 202, 541, 54, 38, 14, 151, 6, 60
    ) == [
        "8|57=A|11=X|20=0|150=0|39=0|55=XYZ|48=XYZ|167=OPT|201=1|202=50|541=20270115|54=1|38=10"
        "|14=0|151=10|6=0.00|60=20270104-15:00:00.000"
    ]
    assert shown([ack], 40, 44, 59, 77, 204, 1, 76, 439, 440, 9861) == [
        "8|40=2|44=1.00|59=0|77=O|204=7|1=ACCT|76=555|439=7|440=SUB|9861=BR"
    ]
    assert brief(market.feeds["depth"], "order_capacity", "volume") == [("AddOrder", "F", 10)]


def test_fills_carry_the_running_totals(market):
    market.sell("B", 1, "1.10")
    market.sell("B", 2, "1.11")

    heard = market.fix("FA", order_text("X", 1, 5, None, t40=1))

    assert shown(heard, 150, 39, 31, 32, 14, 151, 6, 9730, 41) == [
        "8|150=0|39=0|14=0|151=5|6=0.00",
        "8|150=1|39=1|31=1.10|32=1|14=1|151=4|6=1.10|9730=T",
        "8|150=1|39=1|31=1.11|32=2|14=3|151=2|6=1.106667|9730=T",
        "8|150=4|39=4|14=3|151=0|6=1.106667|41=X",
    ]
    assert len({report[17] for report in heard}) == 4


def test_customer_priority_and_preferencing(market):
    market.quote("PMM", ask=(50, "1.10"))
    market.quote("MM1", ask=(50, "1.10"))
    market.fix("FA", order_text("PRO", 2, 50, "1.10", t204=8))
    market.fix("FA", order_text("CUST", 2, 5, "1.10", t204=0, t50="A2"))

    market.fix("FB", order_text("X", 1, 25, "1.10", t7901="MM1PR"))

    assert [fill[:2] for fill in market.fills] == [("A2", 5), ("MM1", 8), ("PMM", 6), ("A", 6)]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"t50": "B"}, 0),
        ({"t55": "NOPE"}, 1),
        ({"t202": "50.00001"}, 1),
        ({"t200": "202702"}, 1),
        ({"t205": "16"}, 1),
        ({"t38": "0"}, 13),
        ({"t38": "1.5"}, 13),
        ({"t38": "1000000"}, 13),
        ({"t38": "9" * 30}, 13),
        ({"t44": "1.005"}, 99),
        ({"t44": "-1"}, 99),
        ({"t44": None}, 99),
        ({"t40": 1}, 99),
        ({"t11": "X" * 21}, 99),
        ({"t1": "X" * 11}, 99),
        ({"t76": "ABC"}, 99),
        ({"t7901": "WHOPR"}, 99),
        ({"t7901": "MM1DO"}, 11),
        ({"t110": 5}, 11),
        ({"t204": 9}, 11),
        ({"t167": "MLEG"}, 11),
        ({"t9202": "B"}, 99),
        ({"t58": "X" * 21}, 99),
        ({"t1083": 1}, 99),
        ({"t8020": 1}, 99),
        ({"t18": "H Q"}, 99),
        ({"t18": "Q", "t59": 1}, 99),
        ({"t18": "Q", "t59": 6, "t432": 20270105}, 99),
    ],
)
def test_rejected_order_says_why(market, changes, code):
    heard = market.fix("FA", order_text("X", **changes))

    assert shown(heard, 37, 150, 39, 151, 103) == [f"8|37=NONE|150=8|39=8|151=0|103={code}"]
    assert heard[0][58]
    assert market.book() == ([], [])


@pytest.mark.parametrize(
    "changes", [{"t18": "H"}, {"t18": "Q"}, {"t18": "H", "t59": 1}, {"t58": "X" * 20}]
)
def test_persistence_and_text_within_their_limits_are_taken(market, changes):
    market.fix("FA", order_text("X", **changes))

    assert market.book() == ([(10, "1.00")], [])


@pytest.mark.parametrize("capacity", [0, 1, 2, 3, 4, 5, 7, 8])
def test_only_a_non_customer_may_decline_exposure(market, capacity):
    heard = market.fix("FA", order_text("X", t204=capacity, t8601=1))

    answer = "150=0" if capacity in (1, 2, 4, 5) else "150=8|103=99"
    assert shown(heard, 150, 103) == [f"8|{answer}"]


def test_series_may_be_named_by_month_and_day(market):
    market.fix("FA", order_text("X", t541=None, t200="202701", t205="15"))

    assert market.book() == ([(10, "1.00")], [])


@pytest.mark.parametrize(
    ("text", "reject"),
    [
        (order_text("X", t204=None), "372=D|379=X|380=0|58=CustomerOrFirm (204) is missing"),
        (
            order_text("X", t541=None, t200="202701"),
            "372=D|379=X|380=0|58=give MaturityDate (541), or both 200 and 205",
        ),
        ("E|66=LIST", "372=E|380=3|58=MsgType E is not taken on this port"),
    ],
)
def test_business_reject(market, text, reject):
    assert shown(market.fix("FA", text), 372, 379, 380, 58) == [f"j|{reject}"]


def test_used_id_is_a_duplicate_unless_the_member_says_it_may_be_one(market):
    market.fix("FA", order_text("X"))

    assert market.fix("FA", order_text("X", t97="Y")) == []
    assert shown(market.fix("FA", order_text("X")), 150, 103) == ["8|150=8|103=6"]
    assert shown(market.fix("FA", order_text("Y", t97="Y")), 150) == ["8|150=0"]
    assert market.book() == ([(20, "1.00")], [])


def test_cancel_and_its_rejects(market):
    market.fix("FA", order_text("X"))
    market.fix("FA", order_text("FILLED", price="1.01"))
    market.sell("B", 14, "1.00")

    def cancel(*what, user="FA"):
        return shown(market.fix(user, cancel_text(*what)), *STATE, 434, 102)

    assert cancel("X", "C0", 2) == ["9|11=C0|41=X|39=1|434=1|102=2"]
    assert cancel("X", "C0", user="FB") == ["9|11=C0|41=X|39=8|434=1|102=1"]
    assert cancel("X", "C1") == ["8|11=C1|41=X|150=4|39=4|38=10|14=4|151=0"]
    assert cancel("X", "C2") == ["9|11=C2|41=X|39=4|434=1|102=0"]
    assert cancel("FILLED", "C3") == ["9|11=C3|41=FILLED|39=2|434=1|102=0"]


@pytest.mark.parametrize(
    ("terms", "answer"),
    [
        ("167=MLEG", "9|102=2"),
        ("200=202702", "9|102=2"),
        ("200=202701|205=22", "9|102=2"),
        ("167=OPT|200=202701", "8|150=4"),
    ],
)
def test_cancel_must_agree_with_the_order_in_what_it_repeats(market, terms, answer):
    market.fix("FA", order_text("X"))

    assert shown(market.fix("FA", f"F|11=C|41=X|{terms}|38=1|60={NOW}"), 150, 102) == [answer]


@pytest.mark.parametrize(
    ("old", "new"), [(None, "G"), (None, "6"), ("6", None), (None, "Q"), ("Q", None), ("Q", "H")]
)
def test_replace_may_not_change_all_or_none_add_liquidity_or_persistence(market, old, new):
    market.fix("FA", order_text("X", t18=old))

    heard = market.fix("FA", replace_text("X", "Y", 1, 5, t18=new))

    assert shown(heard, 434, 102, 58) == ["9|434=2|102=2|58=ExecInst is not the order's"]
    assert market.book() == ([(10, "1.00")], [])


def test_replace_counts_fills_and_keeps_or_drops_what_it_omits(market):
    market.fix("FA", order_text("X", t1="KEPT", t9861="KEPT", t439=7))
    assert shown(market.fix("FA", replace_text("X", "Y", 1, 9)), *STATE, 1, 9861, 439) == [
        "8|11=Y|41=X|150=5|39=5|38=9|14=0|151=9|1=KEPT|9861=KEPT"
    ]
    market.sell("B", 4, "1.00")

    heard = market.fix("FA", replace_text("Y", "Z", 1, 7, "0.90"))

    assert shown(heard, *STATE, 6) == ["8|11=Z|41=Y|150=5|39=1|38=7|14=4|151=3|6=1.00"]
    assert market.book() == ([(3, "0.90")], [])


def test_smaller_replacement_keeps_priority(market):
    market.fix("FA", order_text("X", t204=0))
    market.buy("CUST", 10, "1.00")
    market.fix("FA", replace_text("X", "Y", 1, 9, t204=0))

    market.sell("B", 1, "1.00")

    assert market.fills == [Fill("A", 1, "1.00")]


@pytest.mark.parametrize(
    ("changes", "answers", "is_open"),
    [
        ({"t54": 2}, ["9|11=Y|41=X"], True),
        ({"t202": 55}, ["9|11=Y|41=X"], True),
        ({"t204": 0}, ["9|11=Y|41=X"], True),
        ({"t38": 0}, ["9|11=Y|41=X"], True),
        ({"t38": 3}, ["8|11=X|41=X|150=4"], False),
        ({"t44": "1.005"}, ["9|11=Y|41=X", "8|11=X|41=X|150=4"], False),
    ],
)
def test_replacement_that_cannot_be_made(market, changes, answers, is_open):
    market.fix("FA", order_text("X"))
    market.sell("B", 4, "1.00")

    assert shown(market.fix("FA", replace_text("X", "Y", **changes)), 11, 41, 150) == answers
    assert market.book()[0] == [(6, "1.00")] * is_open


def test_kill_switch_reaches_every_protocol(market):
    market.fix("FA", order_text("X"))
    market.buy("A2", 1, "0.50")

    heard = market.fix("FA", KILL.format("A2"))

    assert shown(heard, 1770, 1691, 1882, 1883, 150, 58) == [
        "UDB|1770=K1|1691=A2|1882=0|1883=0",
        "8|150=4|58=kill switch",
    ]
    assert brief(market.heard["otto-A2"]) == [("MemberKillSwitchNotification",), ("OrderCanceled",)]
    assert shown(market.fix("FA", order_text("Y")), 58) == ["8|58=the kill switch is in effect"]
    market.operate("reenable", member="alpha")
    assert market.fix("FA", KILL.format("A2").replace("|", "|97=Y|", 1)) == []
    assert shown(market.fix("FA", order_text("Z")), 150) == ["8|150=0"]


@pytest.mark.parametrize(
    ("user", "text"),
    [
        ("FA", KILL.format("B")),
        ("FB", KILL.format("B")),
        ("FA", "UDA|1770=K1|1772=0"),
        ("FA", KILL.format("A").replace("1671=1", "1671=2") + "|1691=FA|1693=55"),
    ],
    ids=["another member", "port not entitled", "nobody", "one port"],
)
def test_refused_kill_switch_blocks_nobody(market, user, text):
    assert shown(market.fix(user, text), 1882, 1881) == ["UDB|1882=2|1881=99"]
    assert not any(member.is_blocked for member in market.core.venue.market.members.values())


def test_loss_of_communication_cancels_only_where_elected(market):
    market.fix("FA", order_text("X", price="0.90"))
    market.fix("FB", order_text("X"))
    market.buy("B", 1, "0.80")

    market.disconnect("fix-FA")
    market.disconnect("fix-FB")

    assert shown(market.heard["fix-FB"], 41, 58) == ["8|41=X|58=loss of communication"]
    assert market.book() == ([(10, "0.90"), (1, "0.80")], [])
