"""Multileg orders and crosses over FIX, and complex interest on FIX DROP."""

from decimal import Decimal

import pytest

from exchange.core.overnight import carry
from protocols.fix.dialect import FIELDS, HEADER, MESSAGES
from protocols.fix.message import parse
from protocols.sqf import requests as sqf_requests
from support.fix import cancel_text, compose, order_text, replace_text, shown
from support.fix_multileg import (
    REVERSED,
    VERTICAL,
    leg,
    multileg_cancel_text,
    multileg_cross_text,
    multileg_replace_text,
    multileg_text,
    stock_leg,
)
from support.market import FIX_CONFIG, LOOSE, XYZ, XYZ_55, Market, configured

STATE = (654, 11, 41, 150, 39, 38, 14, 151)
STRATEGY = 100_000_001
BUY_WRITE = (stock_leg("S", 1), leg("C", 2))
REPORT = MESSAGES["8"].body


class CheckedMarket(Market):
    """Every execution report must fit the dictionary."""

    def run(self, *commands):
        super().run(*commands)
        for port, messages in self.heard.items():
            for report in (m for m in messages if port.startswith("fix") and m[35] == "8"):
                known = {10, *HEADER.required, *HEADER.optional, *REPORT.required, *REPORT.optional}
                assert set(REPORT.required) <= report.keys() <= known
                for tag, value in report.items():
                    allowed = FIELDS[tag].meanings
                    assert not allowed or set(value.split()) <= allowed.keys()

    @property
    def strategies(self):
        return self.core.venue.market.strategies

    def open_order(self, id_):
        return self.core.venue.ports["fix-FA"].open_orders[id_.encode()]


@pytest.fixture
def market():
    brokers = {"alpha": 'brokers = ["CHBC", "FOGS"]', "bravo": 'brokers = ["BNY"]'}
    return CheckedMarket(configured(FIX_CONFIG + LOOSE, **brokers))


@pytest.fixture
def quoted(market):
    """The vertical is 0.80 to 1.20, and the buy-write 47.90 to 48.20."""
    market.operate("underlying", symbol="XYZ", bid="50.10", ask="50.20")
    market.quote("PMM", bid=(50, "2.00"), ask=(50, "2.20"))
    market.quote("PMM", bid=(50, "1.00"), ask=(50, "1.20"), series=XYZ_55)
    return market


def test_each_leg_is_acknowledged_with_its_own_terms(market):
    legs = (leg("LOW", 1), leg("HIGH", 2, 55, ratio=2, kind="OP", effect="C"))

    heard = market.fix("FA", multileg_text("X", legs, 10, "-0.25", t1="ACCT", t439=7, t1092=2))

    assert shown(heard, 654, 201, 202, 54, 38, 151, 77) == [
        "8|654=LOW|201=1|202=50|54=1|38=10|151=10|77=O",
        "8|654=HIGH|201=0|202=55|54=2|38=20|151=20|77=C",
    ]
    assert set(shown(heard, 57, 11, 150, 167, 442, 55, 48, 541, 40, 44, 59, 204, 1, 439, 1092)) == {
        "8|57=A|11=X|150=0|167=MLEG|442=2|55=XYZ|48=XYZ|541=20270115|40=2|44=-0.25|59=0|204=1"
        "|1=ACCT|439=7|1092=2"
    }
    assert heard[0][37] == heard[1][37]
    assert heard[0][17] != heard[1][17]
    assert market.book(STRATEGY) == ([(10, "-0.25")], [])
    assert shown(market.heard["fix-drop-DA"], 17, *STATE, 44) == shown(heard, 17, *STATE, 44)


def test_reversed_legs_sell_the_same_strategy(quoted):
    quoted.fix("FA", multileg_text("X"))
    quoted.fix("FB", multileg_text("Y", REVERSED, 3, "-1.05"))
    assert quoted.book(STRATEGY) == ([(10, "1.00")], [(3, "1.05")])
    quoted.restart()

    sold = quoted.fix("FB", multileg_text("Z", REVERSED, 4, "-1.00"))[2:]

    assert shown(sold, 654, 54, 39, 32, 151, 9730) == [
        "8|654=L|54=2|39=2|32=4|151=0|9730=13",
        "8|654=H|54=1|39=2|32=4|151=0|9730=13",
    ]
    assert shown(quoted.heard["fix-FA"], 654, 54, 39, 32, 151, 9730) == [
        "8|654=LOW|54=1|39=1|32=4|151=6|9730=12",
        "8|654=HIGH|54=2|39=1|32=4|151=6|9730=12",
    ]
    assert Decimal(sold[0][31]) - Decimal(sold[1][31]) == 1
    assert len(quoted.strategies) == 1


def test_legs_keep_their_own_totals_through_fills_a_replacement_and_a_cancel(market):
    market.sell("B", 1, "2.00")
    market.sell("B", 2, "2.03")
    market.buy("C", 6, "0.50", series=XYZ_55)
    legs = (leg("LOW", 1), leg("HIGH", 2, 55, ratio=2))

    filled = market.fix("FA", multileg_text("X", legs, 5, "1.03", t1="ACCT"))[2:]
    market.restart()
    replaced = market.fix("FA", multileg_replace_text("X", "Y", legs[::-1], 4, "0.90"))
    assert market.book(STRATEGY) == ([(1, "0.90")], [])
    canceled = market.fix("FA", multileg_cancel_text("Y", "Z", legs))

    assert shown(filled, 654, 31, 32, 14, 151, 6, 9730) == [
        "8|654=LOW|31=2.00|32=1|14=1|151=4|6=2.00|9730=18",
        "8|654=HIGH|31=0.50|32=2|14=2|151=8|6=0.50|9730=18",
        "8|654=LOW|31=2.03|32=2|14=3|151=2|6=2.02|9730=18",
        "8|654=HIGH|31=0.50|32=4|14=6|151=4|6=0.50|9730=18",
    ]
    assert shown(replaced + canceled, *STATE, 6, 1) == [
        "8|654=LOW|11=Y|41=X|150=5|39=1|38=4|14=3|151=1|6=2.02|1=ACCT",
        "8|654=HIGH|11=Y|41=X|150=5|39=1|38=8|14=6|151=2|6=0.50|1=ACCT",
        "8|654=LOW|11=Z|41=Y|150=4|39=4|38=4|14=3|151=0|6=2.02|1=ACCT",
        "8|654=HIGH|11=Z|41=Y|150=4|39=4|38=8|14=6|151=0|6=0.50|1=ACCT",
    ]
    assert shown(market.fix("FA", multileg_cancel_text("Y", "Q", legs)), 39, 102) == [
        "9|39=4|102=0"
    ]


@pytest.mark.parametrize(
    ("quantity", "price", "changes", "events"),
    [
        (10, None, {"t40": 1}, "0022"),
        (60, "1.20", {"t59": 3}, "001144"),
        (60, "1.20", {"t59": 4}, "0044"),
        (60, "1.20", {"t59": 3, "t18": "G"}, "0044"),
        (10, "1.00", {"t59": 6, "t432": 20270105, "t18": "H"}, "00"),
        (10, "0", {"t9202": "N"}, "00"),
    ],
)
def test_order_types(quoted, quantity, price, changes, events):
    heard = quoted.fix("FA", multileg_text("X", VERTICAL, quantity, price, **changes))

    assert "".join(report[150] for report in heard) == events


def test_bad_orders_are_rejected_leg_by_leg_and_list_nothing(quoted):
    low = leg("LOW", 1)
    for legs, changes, code, cause in [
        (VERTICAL, {"t167": "OPT"}, 11, "MLEG"),
        (VERTICAL, {"t40": 3}, 11, "not offered"),
        (VERTICAL, {"t18": "G f"}, 11, "not offered"),
        (VERTICAL, {"t111": 2}, 11, "111"),
        (VERTICAL, {"t110": 2}, 11, "110"),
        (VERTICAL, {"t8573": 1}, 11, "8573"),
        (VERTICAL, {"t44": None}, 99, "price"),
        (VERTICAL, {"t44": "1.001"}, 99, "price"),
        (VERTICAL, {"t44": "1.00001"}, 99, "price"),
        (VERTICAL, {"t44": "-" + "9" * 30}, 99, "price"),
        (VERTICAL, {"t40": 1}, 99, "price"),
        (VERTICAL, {"t38": "1.5"}, 13, "quantity"),
        (VERTICAL, {"t59": 2}, 99, "before the opening"),
        (VERTICAL, {"t18": "G"}, 99, "all-or-none"),
        (VERTICAL, {"t9202": "A", "t9203": "P"}, 99, "block"),
        (VERTICAL, {"t9202": "A", "t7901": "WHOPR"}, 99, "no market maker"),
        (VERTICAL, {"t50": "B"}, 0, "does not act"),
        (BUY_WRITE, {"t9076": "TOOLONG"}, 99, "9076"),
        ((low,), {}, 99, "two legs"),
        ((low, leg("LOW", 2, 55)), {}, 99, "654"),
        ((low, leg("X" * 11, 2, 55)), {}, 99, "654"),
        ((low, leg("B", 2)), {}, 99, "different series"),
        ((low, leg("B", 2, 55, ratio=4)), {}, 99, "ratios"),
        ((low, leg("B", 2, 55, ratio="0.5")), {}, 99, "ratios"),
        ((low, leg("B", 5, 55)), {}, 99, "only stock"),
        ((low, leg("B", 2, 55).removesuffix("|564=O")), {}, 99, "564"),
        ((low, stock_leg("S", 2, more="|612=50")), {}, 99, "612"),
        ((low, leg("B", 2, 51)), {}, 1, "leg B"),
    ]:
        heard = quoted.fix("FA", multileg_text(quoted.new_id(), legs, **changes))
        assert shown(heard, 37, 150, 151, 103) == [f"8|37=NONE|150=8|151=0|103={code}"] * len(legs)
        assert cause in heard[0][58]
    assert shown(heard, 654, 202) == ["8|654=LOW|202=50", "8|654=B"]
    assert shown(quoted.fix("FA", multileg_text("NONE", ())), 380) == ["j|380=0"]
    assert shown(quoted.fix("FA", multileg_cross_text("P", (), 1, "1")), 380) == ["j|380=0"]
    assert shown(quoted.fix("FA", multileg_text("NONE")), 103) == ["8|103=6"] * 2
    assert quoted.fix("FA", multileg_text("NONE", t97="Y")) == []
    assert quoted.strategies == []


def test_letters_of_one_message_are_out_of_range_in_another():
    for text, tag in [
        (order_text("X", t9202="A"), 9202),
        (order_text("X", side=5), 54),
        (multileg_text("X", t9202="B"), 9202),
    ]:
        fault = parse(compose(text, 1)).fault
        assert (fault.reason, fault.tag) == (5, tag)


def test_amendment_must_name_the_order_as_it_is(market):
    market.fix("FA", multileg_text("X", t9203="C"))
    market.fix("FA", order_text("ONE", price="0.10"))

    for text, different in [
        (multileg_replace_text("X", "1", REVERSED), "the strategy"),
        (multileg_replace_text("X", "2", (*VERTICAL, VERTICAL[0])), "the strategy"),
        (multileg_replace_text("X", "3", t204=0), "CustomerOrFirm"),
        (multileg_replace_text("X", "4", t9203="E"), "ExposureFlag"),
        (multileg_cancel_text("X", "5", REVERSED), "the strategy"),
        (replace_text("X", "6"), "the strategy"),
        (cancel_text("X", "7"), "the strategy"),
        (multileg_replace_text("ONE", "8"), "the series"),
        (multileg_cancel_text("ONE", "9"), "the series"),
    ]:
        assert shown(market.fix("FA", text), 39, 58) == [
            f"9|39=0|58={different} is not the order's"
        ]

    heard = market.fix("FA", multileg_replace_text("X", "Y", price="1.001"))
    assert shown(heard, 150) == ["9", "8|150=4", "8|150=4"]


def test_replacement_keeps_preference_and_attribution_and_drops_dntt(market):
    market.fix("FA", multileg_text("X", t7901="MM1PR", t9202="A", t9203="C M", t1092=2))
    assert market.open_order("X").multileg.is_strict

    market.fix("FA", multileg_replace_text("X", "Y"))

    order = market.open_order("Y")
    assert (order.preferred.name, order.disclosure, order.multileg.is_strict) == ("mm1", 5, False)


def test_exposure_ends_in_rest_cancel_or_replacement(quoted):
    auctions = quoted.core.venue.market.auctions
    assert len(quoted.fix("FA", multileg_text("I", t9202="A", t59=3))) == 2
    quoted.wait(1000)
    assert shown(quoted.heard["fix-FA"], 150, 9202) == ["8|150=4|9202=A"] * 2

    quoted.fix("FA", multileg_text("C", t9202="A"))
    assert len(auctions) == 1
    assert shown(quoted.fix("FA", multileg_cancel_text("C", "C2")), 150) == ["8|150=4"] * 2
    assert not auctions

    quoted.fix("FA", multileg_text("R", t9202="A"))
    assert quoted.book(STRATEGY) == ([], [])
    heard = quoted.fix("FA", multileg_replace_text("R", "R2", price="1.01"))
    assert shown(heard, 150) == ["8|150=5"] * 2
    assert (quoted.book(STRATEGY), len(auctions)) == (([(10, "1.01")], []), 0)


def test_stock_leg_is_sold_short_at_a_net_price_cut_to_four_places(quoted):
    quoted.fix("FB", multileg_text("B", BUY_WRITE, 2, "48.05019"))
    legs = (leg("C", 1), stock_leg("S", 5))
    quoted.fix("FA", multileg_text("X", legs, 3, "-48.10", t9076="MPID"))

    heard = quoted.fix("FA", multileg_replace_text("X", "Y", legs, 3, "-48.0501"))[2:]

    assert shown(heard, 654, 54, 201, 77, 38, 32, 151, 30) == [
        "8|654=S|54=5|38=300|32=200|151=100|30=8",
        "8|654=C|54=1|201=1|77=O|38=3|32=2|151=1|30=J",
    ]
    assert Decimal(heard[0][31]) - Decimal(heard[1][31]) == Decimal("48.0501")
    assert quoted.open_order("Y").multileg.stock_give_up == b"MPID"


def test_restricted_give_up_is_replaced_in_every_leg():
    market = CheckedMarket(configured(FIX_CONFIG, bravo="clearing = { restricted = [202] }"))

    assert shown(market.fix("FA", multileg_text("X", t76=202)), 76) == ["8|76=201"] * 2


@pytest.mark.parametrize(
    ("kind", "quantity", "capacities", "liquidity"),
    [
        ("F", 50, (0, 1), 43),
        ("P", 5, (0, 1), 45),
        ("S", 500, (0, 1), 47),
        ("S", 500, (0, 0), 50),
        ("C", 5, (0, 0), 50),
        ("Q", 1000, (1, 1), 49),
    ],
)
def test_cross_is_reported_by_leg_and_side(quoted, kind, quantity, capacities, liquidity):
    quoted.strategy((1, XYZ), (-1, XYZ_55))

    heard = quoted.fix("FA", multileg_cross_text(kind, REVERSED, quantity, "-1.00", capacities))
    quoted.restart()
    quoted.wait(1000)
    fills = sorted(heard[4:] + quoted.heard["fix-FA"], key=lambda fill: (fill[11], fill[654]))

    assert shown(heard[:4], 150, 548, 549) == [f"8|150=0|548=X1|549={kind}"] * 4
    assert shown(fills, 11, 654, 54, 77) == [
        "8|11=AG|654=H|54=1|77=O",
        "8|11=AG|654=L|54=2|77=O",
        "8|11=CO|654=H|54=2|77=C",
        "8|11=CO|654=L|54=1|77=C",
    ]
    assert set(shown(fills, 39, 32, 9730)) == {f"8|39=2|32={quantity}|9730={liquidity}"}
    assert Decimal(fills[1][31]) - Decimal(fills[0][31]) == 1


def test_auto_match_limit_is_the_agency_sides_and_a_facilitation_can_be_cancelled(quoted):
    quoted.strategy((1, XYZ), (-1, XYZ_55))
    quoted.fix("FA", multileg_cross_text("F", REVERSED, 50, "-1.00", t9043=2, t9044="-1.05"))
    assert quoted.open_order("AG").auction.auto_match_limit == 10_500

    assert shown(quoted.fix("FA", multileg_replace_text("AG", "R", REVERSED)), 102) == ["9|102=2"]
    heard = quoted.fix("FA", multileg_cancel_text("AG", "Z", REVERSED))

    assert shown(heard, 41, 150) == ["8|41=AG|150=4"] * 2 + ["8|41=CO|150=4"] * 2


@pytest.mark.parametrize(
    ("kind", "legs", "changes", "cause"),
    [
        ("Q", BUY_WRITE, {}, "name one of"),
        ("Q", BUY_WRITE, {"t100": "BNY"}, "no agreement"),
        ("Q", VERTICAL, {"t100": "CHBC"}, "with a stock leg"),
        ("P", VERTICAL[:1], {}, "two legs"),
        ("F", VERTICAL, {"t9043": 2}, "auto-match"),
        ("Q", (stock_leg("S", 2, more="|9624=5"), leg("C", 1)), {}, "9624"),
    ],
)
def test_bad_cross_is_rejected_by_leg_and_side(quoted, kind, legs, changes, cause):
    heard = quoted.fix("FA", multileg_cross_text(kind, legs, 1000, "48.05", **changes))

    assert shown(heard, 11, 150) == [f"8|11={id_}|150=8" for id_ in ("AG", "CO") for _ in legs]
    assert cause in heard[0][58]


@pytest.mark.parametrize("fails", [False, True])
def test_qcc_with_stock_at_a_net_price(quoted, fails):
    quoted.operate("broker", name="FOGS", fails=fails)
    legs = (stock_leg("S", 1, more="|9624=6"), leg("C", 2))

    heard = quoted.fix("FA", multileg_cross_text("Q", legs, 1000, "48.05", t100="FOGS"))[4:]

    stock = "150=4|14=0|58=the broker-dealer did not execute the stock"
    stock = stock if fails else "150=2|14=100000|30=10"
    assert sorted(shown(heard, 11, 654, 54, 150, 14, 30, 58)) == [
        "8|11=AG|654=C|54=2|150=2|14=1000|30=J",
        f"8|11=AG|654=S|54=1|{stock}",
        "8|11=CO|654=C|54=1|150=2|14=1000|30=J",
        f"8|11=CO|654=S|54=6|{stock}",
    ]
    assert shown(quoted.heard["fix-drop-DA"][4:], 17, *STATE) == shown(heard, 17, *STATE)


def test_qcc_may_have_one_leg(quoted):
    stock = {"t100": "CHBC", "t810": "50.15", "t879": 500}

    heard = quoted.fix("FA", multileg_cross_text("Q", [leg("C", 2)], 1000, "-2.10", **stock))

    assert sorted(shown([each for each in heard if 32 in each], 11, 654, 54, 31, 32)) == [
        "8|11=AG|54=1|31=50.15|32=500",
        "8|11=AG|654=C|54=2|31=2.10|32=1000",
        "8|11=CO|54=2|31=50.15|32=500",
        "8|11=CO|654=C|54=1|31=2.10|32=1000",
    ]


def test_drop_copies_an_otto_order_by_leg(quoted):
    strategy = quoted.strategy((1, XYZ), (-1, XYZ_55))

    quoted.sell("A", 60, "0.80", series=strategy, cl_ord_id="X")
    copies = [each for each in quoted.heard["fix-drop-DA"] if each[57] == "A"]
    quoted.replace("A", "X", 70, "1.10", cl_ord_id="Y")
    copies += quoted.heard["fix-drop-DA"]
    quoted.cancel("A", "Y")
    copies += quoted.heard["fix-drop-DA"]

    assert shown(copies, 654, 202, 54, 150, 44, 31, 151) == [
        "8|654=0|202=50.00|54=2|150=0|44=-0.80|151=60",
        "8|654=1|202=55.00|54=1|150=0|44=-0.80|151=60",
        "8|654=0|202=50.00|54=2|150=1|44=-0.80|31=2.00|151=10",
        "8|654=1|202=55.00|54=1|150=1|44=-0.80|31=1.20|151=10",
        "8|654=0|202=50.00|54=2|150=5|44=-1.10|151=20",
        "8|654=1|202=55.00|54=1|150=5|44=-1.10|151=20",
        "8|654=0|202=50.00|54=2|150=4|44=-1.10|151=0",
        "8|654=1|202=55.00|54=1|150=4|44=-1.10|151=0",
    ]


def test_drop_copies_the_fills_of_a_complex_quote(quoted):
    strategy = quoted.strategy((1, XYZ), (-1, XYZ_55))
    quote = sqf_requests.ComplexQuote(9, strategy, Decimal("0.90"), 7, Decimal("1.10"), 7, "N")
    quoted.send("sqf-PMM", sqf_requests.ComplexQuoteBlock("PMM", 1, 0, (quote,)))

    quoted.buy("B", 3, "1.10", series=strategy)

    assert shown(quoted.heard["fix-drop-DA"], 57, 654, 54, 204, 44, 38, 32, 151) == [
        "8|57=PMM|654=0|54=2|204=4|44=-1.10|38=7|32=3|151=4",
        "8|57=PMM|654=1|54=1|204=4|44=-1.10|38=7|32=3|151=4",
    ]


def test_good_till_cancelled_order_keeps_its_legs_overnight(quoted):
    quoted.fix("FA", multileg_text("DAY", quantity=10, price="0.90"))
    quoted.fix("FA", multileg_text("GTC", REVERSED, 65, "-0.80", t59=1, t204=0))
    quoted.fix("FA", multileg_text("NEXT", price="0.10", t59=6, t432=20270105))
    quoted.fix("FA", multileg_text("GONE", price="0.10", t59=6, t432=20270104))
    quoted.fix("FA", multileg_replace_text("GTC", "G2", REVERSED, 70, "-1.10", t59=1, t204=0))
    assert quoted.operate("end-session").done
    config = FIX_CONFIG.replace("trade_date = 2027-01-04", "trade_date = 2027-01-05")

    market = CheckedMarket(config, carried=carry(quoted.core.venue))

    assert shown(market.fix("FA", multileg_cancel_text("G2", "Z", REVERSED)), *STATE) == [
        "8|654=L|11=Z|41=G2|150=4|39=4|38=70|14=60|151=0",
        "8|654=H|11=Z|41=G2|150=4|39=4|38=70|14=60|151=0",
    ]
    assert shown(market.fix("FA", multileg_cancel_text("NEXT", "Y")), 150) == ["8|150=4"] * 2
    assert shown(market.fix("FA", multileg_cancel_text("GONE", "X")), 150) == ["9"]


def test_session_without_complex_orders_does_not_read_them(market):
    market.core.venue.market.offers_complex = False

    for user, protocol in (("FA", "fix"), ("DA", "fix-drop")):
        assert shown(market.fix(user, "AB|11=X|9999=?", protocol), 380, 379, 58) == [
            "j|380=3|58=MsgType AB is not taken on this port"
        ]
