"""Rules 711(b), 720 and 720A: what everybody hears when a trade is busted or adjusted."""

import random
from decimal import Decimal

import pytest

from protocols.cti import reports as cti
from support.fix import NOW, XYZ_TERMS, order_text, shown
from support.market import FIX_CONFIG, Market, brief
from support.opening import open_stock, quoted
from support.trades import differences, last_cross, standing, tape, trade

CLEARING = {"cmta": 77, "clearing_account": "SUB", "occ_account": 203, "cust_acct": "ACCT"}
REPRICED = {
    *("transaction_type", "correction_number", "match_id"),
    *("ref_trade_id", "ref_match_id", "trade_price"),
}
"""The fields in which CTI's correction differs from the trade."""
NOTHING = ("Ticker", "0.00", 0, 0, "0.00", "0.00", "0.00")


@pytest.fixture
def market():
    return Market(FIX_CONFIG)


def bust(market, cross_id=1, **terms):
    assert market.operate("bust", cross_id=cross_id, **terms).done, market.outcome.message


def adjust(market, price, cross_id=1, **terms):
    outcome = market.operate("adjust", cross_id=cross_id, price=price, **terms)
    assert outcome.done, outcome.message


def sold_over_otto(market):
    """Return what was heard of A's sale, which has match id 1."""
    market.sell("A", 15, "1.10", cl_ord_id="SALE", **CLEARING)
    market.buy("B", 10, "1.10")
    heard = market.heard
    market.restart()
    return heard


def test_bust_takes_the_trade_back_on_otto_cti_and_the_feed_and_reinstates_nothing(market):
    before = sold_over_otto(market)
    bust(market)

    for port in ("otto-A", "otto-B"):
        [details] = market.heard[port]
        assert differences(before[port][-1], details) == {"trans_type": "B", "event_source": "B"}
    [cancel] = market.heard["cti-CA"]
    assert isinstance(cancel, cti.CancelTrade)
    assert differences(before["cti-CA"][0], cancel) == {}
    assert tape(market) == [("BrokenTradeReport", 1, "1.10", 10), NOTHING]
    assert market.feeds["top"] == market.feeds["trades"][1:]
    assert not market.feeds["depth"]
    assert set(market.heard) == {"otto-A", "otto-B", "cti-CA", "fix-drop-DA"}
    assert market.book() == ([], [(5, "1.10")])
    assert "no trade" in market.operate("bust", cross_id=1).message


def test_adjustment_replaces_the_trade_on_otto_cti_and_the_feed(market):
    before = sold_over_otto(market)
    adjust(market, "1.05")

    assert [differences(before["otto-A"][-1], each) for each in market.heard["otto-A"]] == [
        {"trans_type": "B", "event_source": "E"},
        {"trans_type": "C", "event_source": "E", "match_id": 4, "ref_match_id": 1, "price": "1.05"},
    ]
    [correction] = market.heard["cti-CA"]
    assert differences(before["cti-CA"][0], correction) == {
        "transaction_type": "Y",
        "correction_number": 1,
        "match_id": 4,
        "ref_trade_id": 1,
        "ref_match_id": 1,
        "trade_price": "1.05",
    }
    assert tape(market) == [
        ("BrokenTradeReport", 1, "1.10", 10),
        ("TradeReport", 1, "B", "1.05", 10),
        ("Ticker", "1.05", 10, 10, "1.05", "1.05", "1.05"),
    ]
    market.restart()
    bust(market)
    assert brief(market.heard["cti-CA"], "trade_id", "correction_number", "match_id") == [
        ("CancelTrade", 1, 1, 4)
    ]


@pytest.mark.parametrize("port", ["fix-FA", "fix-drop-DA"])
def test_bust_and_correction_over_fix(market, port):
    clearing = {"t1": "ACCT", "t58": "note", "t76": 203, "t439": 77, "t440": "SUB"}
    market.fix("FA", order_text("SALE", 2, 15, "1.10", **clearing))
    market.buy("B", 10, "1.10")
    [fill] = market.heard[port]
    same = (35, 57, 11, 54, 38, 55, 48, 167, 201, 541, 77, 204, 76, 439, 440, 1, 32, 30, 9730, 60)
    kept = {tag: fill[tag] for tag in same} | {150: "0", 39: "0", 14: "0", 6: "0", 58: "note"}

    adjust(market, "1.05")
    [correction] = market.heard[port]
    bust(market)
    [cancel] = market.heard[port]

    assert correction.items() >= (kept | {20: "2", 17: "4", 19: "1", 31: "1.05"}).items()
    assert cancel.items() >= (kept | {20: "1", 17: "B4", 19: "4", 31: "1.05"}).items()
    assert not {37, 99, 111, 151, 168, 424, 1092, 8601} & {*correction, *cancel}


@pytest.mark.parametrize("how", ["quote", "sweep", "fix order"])
def test_correction_on_cti_repeats_whatever_kind_of_interest_traded(market, how):
    if how == "quote":
        market.quote("PMM", (10, "1.00"), (10, "1.10"))
        market.buy("B", 4, "1.10")
    else:
        market.buy("B", 4, "1.10")
        if how == "sweep":
            market.sweep("PMM", "B", 4, "1.10")
        else:
            market.fix("FA", order_text("SALE", 2, 4, "1.10", t59=1, t58="note", t77="C"))
    [original], copy = market.heard["cti-CA"], market.heard["fix-drop-DA"][-1]
    adjust(market, "1.05")

    assert differences(original, market.heard["cti-CA"][0]).keys() == REPRICED
    tags = (57, 11, 54, 38, 204, 32, 9730)
    assert shown(market.heard["fix-drop-DA"], *tags) == shown([copy], *tags)
    assert "sqf-PMM" not in market.heard  # SQF has no message for it.


def test_routed_fill_is_named_by_its_match_id_and_is_on_no_feed(market):
    market.away(ask=(10, "1.10"))
    market.fix("FA", order_text("R", 1, 10, "1.10", t59=3, t9303=1, t8601=1))
    assert "traded here" in market.operate("review", cross_ids=[0], match_id=1).message

    adjust(market, "1.08", 0, match_id=1)

    assert shown(market.heard["fix-FA"], 20, 17, 19, 31, 30) == ["8|20=2|17=2|19=1|31=1.08|30=C"]
    fields = ("execution_market", "contra_capacity", "contra_occ_clearing_number")
    assert brief(market.heard["cti-CA"], *fields) == [("Trade", "C", " ", 0)]
    bust(market, 0, match_id=2)
    assert shown(market.heard["fix-FA"], 20, 19) == ["8|20=1|19=2"]
    assert not tape(market)


def cross(market, terms):
    """A buys for a Priority Customer at 1.05, from itself."""
    market.away((10, "1.00"), (10, "1.10"))
    sides = "552=2|54=1|11=AGENCY|204=0|77=O|54=2|11=CONTRA|204=1|77=O"
    market.fix("FA", f"s|548=X|{XYZ_TERMS}|40=2|44=1.05|59=3|60={NOW}|{terms}|{sides}")


def test_correction_of_an_auctions_trade_still_names_the_auction(market):
    cross(market, "549=P|38=10")
    market.wait(100)
    originals = {each.trade_side: each for each in market.heard["cti-CA"]}
    adjust(market, "1.04")

    assert brief(market.heard["cti-CA"], "auction_type", "origin_type") == [
        ("Trade", "P", "G"),
        ("Trade", "P", "H"),
    ]
    for each in market.heard["cti-CA"]:
        assert differences(originals[each.trade_side], each).keys() == REPRICED


def test_stock_is_busted_with_its_options_but_adjusted_only_by_its_match_id(market):
    cross(market, "549=Q|38=1000|100=BNY|810=50.25|879=50000")
    adjust(market, "1.04")
    assert shown(market.heard["fix-FA"], 167, 31) == ["8|167=OPT|31=1.04"] * 2
    adjust(market, "50.2525", match_id=3)
    assert shown(market.heard["fix-FA"], 167, 31) == ["8|167=CS|31=50.2525"] * 2
    assert not tape(market)

    bust(market)

    assert shown(market.heard["fix-FA"], 20, 167, 32) == [
        *["8|20=1|167=OPT|32=1000"] * 2,
        *["8|20=1|167=CS|32=50000"] * 2,
    ]
    assert tape(market) == [("BrokenTradeReport", 1, "1.04", 1000), NOTHING]


def opened():
    """The opening is cross 1: B buys 3 from A and 2 from C, at 1.05."""
    market = quoted()
    market.buy("B", 5, "1.05")
    market.sell("A", 3, "1.05")
    market.sell("C", 2, "1.05")
    open_stock(market)
    return market


def test_opening_is_taken_back_as_the_one_report_that_it_was():
    market = opened()
    bust(market)
    assert tape(market) == [("BrokenTradeReport", 1, "1.05", 5), NOTHING]
    assert brief(market.heard["otto-B"], "auction_type", "quantity", "liquidity_ind") == [
        ("TradeDetails", "O", 3, 6),
        ("TradeDetails", "O", 2, 6),
    ]


def test_one_trade_of_a_cross_is_busted_by_its_match_id():
    market = opened()
    bust(market, match_id=market.heard["otto-C"][0].match_id)
    assert tape(market) == [
        ("BrokenTradeReport", 1, "1.05", 2),
        ("Ticker", "1.05", 3, 3, "1.05", "1.05", "1.05"),
    ]
    assert "otto-A" not in market.heard


def test_reserve_orders_shown_and_hidden_trades_are_each_taken_back(market):
    market.sell("A", 20, "1.10", display_qty=5, display_when="E", display_method="I")
    market.buy("B", 12, "1.10")
    bust(market)
    assert brief(market.heard["otto-A"], "quantity", "liquidity_ind") == [
        ("TradeDetails", 5, 1),
        ("TradeDetails", 7, 5),
    ]
    assert tape(market) == [*(("BrokenTradeReport", 1, "1.10", n) for n in (5, 7)), NOTHING]


@pytest.mark.parametrize("seed", range(3))
def test_ticker_is_always_that_of_the_trades_that_stand(market, seed):
    chance, sales = random.Random(seed), {}
    for _ in range(30):
        price, size = f"1.{chance.randrange(10, 40)}", chance.randint(1, 9)
        sales[trade(market, price, size)] = price, size
    trade(market, "9.00", series=2)
    while len(sales) > 1:
        cross_id, price = chance.choice(list(sales)), f"1.{chance.randrange(50):02}5"
        if chance.random() < 0.3 and price != sales[cross_id][0]:
            adjust(market, price, cross_id)
            sales[cross_id] = price, sales[cross_id][1]
        else:
            bust(market, cross_id)
            del sales[cross_id]
        prices, sizes = zip(*sales.values(), strict=True)
        ends = (prices[0], max(prices, key=Decimal), min(prices, key=Decimal))
        assert tape(market)[-1] == ("Ticker", prices[-1], sizes[-1], sum(sizes), *ends)


def test_bust_inside_the_days_range_does_not_read_the_whole_ledger(market, monkeypatch):
    for price in ("1.00", "1.10", "1.20"):
        trade(market, price)
    monkeypatch.setattr(market.core.venue.ledger.trades(), "sales", None)
    bust(market, 2)
    assert tape(market)[-1] == ("Ticker", "1.20", 10, 20, "1.00", "1.20", "1.00")


def test_correction_elects_no_stop_order(market):
    trade(market, "1.10")
    market.fix("FA", order_text("STOP", 1, 1, "1.60", t40=4, t99="1.50"))
    adjust(market, "1.55")
    assert market.book() == ([], [])


def test_trade_can_be_reviewed_but_not_amended_once_its_session_has_ended(market):
    trade(market, "1.10")
    market.operate("end-session")
    review = {"cross_ids": [1], "theoretical_price": "0.10"}
    assert market.operate("review", **review).done
    assert market.operate("review", **review, apply=True).message == "the session has ended"
    assert market.operate("bust", cross_id=1).message == "the session has ended"


def test_trade_is_corrected_at_most_a_hundred_times(market):
    trade(market, "1.10")
    assert "1.10 already" in market.operate("adjust", cross_id=1, price="1.1").message
    for count in range(100):
        adjust(market, str(2 + count))
    assert "too often" in market.operate("adjust", cross_id=1, price="1").message
    review = {"cross_ids": [1], "theoretical_price": "1", "apply": True}
    assert "too often" in market.operate("review", **review).message
    bust(market)


ODD_VALUES = [
    *(None, True, -1, 0, 1, 2**32 - 1, 2**32, 10**15, 2**63, 0.5, 1e308, [], {}, [0], [[1]]),
    *([[0, 2**32 - 1]], {"penalty": 10**15}, "", "\0", "é" * 99, "NaN", "sNaN", "-Infinity", "-0"),
    *("-1", "0.00001", "1e999999999", "1e-999999999", "0e999999999", "99999.99", "100000", "24:00"),
]


@pytest.mark.parametrize(
    ("verb", "usual"),
    [
        ("bust", {"cross_id": 1, "match_id": 0}),
        ("adjust", {"cross_id": 1, "price": "1.20", "match_id": 0}),
        ("review", {"cross_ids": [1], "runs": [], "theoretical_price": "0.50", "filed": None}),
        ("market-event", {"cross_ids": [1], "theoretical_price": "0.50", "elsewhere": {}}),
        ("give-up", {"occ": 201, "member": "bravo", "on": True}),
        ("broker", {"name": "BNY", "fails": True}),
    ],
)
def test_odd_arguments_are_taken_or_refused_with_nothing_changed(market, verb, usual):
    if verb == "review":
        usual = usual | {"apply": True}
    trade(market, "1.10")
    for name in usual:
        for value in ODD_VALUES:
            before = standing(market)
            crosses = {"cross_id": last_cross(market), "cross_ids": [last_cross(market)]}
            latest = {key: crosses.get(key, each) for key, each in usual.items()}
            outcome = market.operate(verb, **latest | {name: value})
            assert outcome.message
            assert outcome.done or standing(market) == before
            if standing(market) != before:
                trade(market, "1.10")
