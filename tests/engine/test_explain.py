"""`strikebook explain`, on journals of sessions that were traded in memory."""

import json
import random
from collections import Counter

import pytest
from typer.testing import CliRunner

from exchange.core.overnight import carry
from exchange.explain.fills import CHECKED, UNCHECKED
from exchange.explain.teller import UnknownOrder, explain
from strikebook.cli import app
from support import auctions, opening
from support.complex import C50, C55, VERTICAL, with_spreads
from support.fix import order_text, replace_text
from support.market import CONFIG, FIX_CONFIG, configured
from support.mechanisms import otto_allocation
from support.recorded import Recorded


@pytest.fixture
def record(tmp_path):
    return lambda config=CONFIG: Recorded(tmp_path / "sessions" / "0001-2027-01-04", config)


def shares(story):
    """Return each checked step: the first word of who, what it got, and the arithmetic."""
    checked = [event for event in story.events if CHECKED in event.lines]
    return [(who.split()[0], int(n), how) for e in checked for _, who, n, how in e.table.rows]


def headings(story):
    return [event.heading for event in story.events]


@pytest.mark.parametrize(
    ("resting", "size", "preferred", "expected", "working"),
    [
        ("A 10,B 10,C 10", 10, "", "A 4,B 3,C 3", "10 x 10/30 = 3.33, up to 4"),
        ("A 10,B 30,C 60", 25, "", "C 15,B 8,A 2", "10 x 30/40 = 7.50, up to 8"),
        ("PMM 50,A 50,CUST 10", 30, "", "CUST 10,PMM 12,A 8", "60% (1 other at the price) of 20"),
        ("PMM 10,A 50,B 50", 40, "", "PMM 10,A 15,B 15", "40% (2 others at the price) of 40 = 16"),
        ("PMM 90,A 10", 50, "", "PMM 45,A 5", "= 30 and 50 x 90/100 = 45"),
        ("A 50,PMM 10,CUST 2", 5, "", "CUST 2,PMM 3", "an order for 5 or fewer"),
        ("PMM 50,A 50,MM1 50", 20, "MM1", "MM1 8,PMM 6,A 6", "40% (2 others at the price) of 20"),
    ],
)
def test_rule_713_is_worked_through(record, resting, size, preferred, expected, working):
    market = record()
    for firm, contracts in map(str.split, resting.split(",")):
        if "MM" in firm:
            market.quote(firm, (1, "0.90"), (int(contracts), "1.10"))
        else:
            market.sell(firm, int(contracts), "1.10")

    story = market.story("FIRM", market.buy("FIRM", size, "1.10", preferred_party=preferred))

    assert ",".join(f"{who} {contracts}" for who, contracts, _ in shares(story)) == expected
    assert working in story.as_text()


def test_a_chain_of_replacements_is_one_story_from_any_of_its_ids(record):
    market = record(FIX_CONFIG)
    market.fix("FA", order_text("ONE", 1, 10, "1.00"))
    market.fix("FA", replace_text("ONE", "TWO", 1, 8, "1.00"))
    market.fix("FA", replace_text("TWO", "THREE", 1, 8, "1.01"))
    market.sell("B", 3, "1.01")
    market.kill("A")

    story = market.story("A", "TWO")

    assert headings(story) == [
        "ONE accepted as order 1",
        "10 rest on the book at 1.00",
        "ONE replaced by TWO, order 2",
        "8 rest on the book at 1.00",
        "TWO replaced by THREE, order 3",
        "8 rest on the book at 1.01",
        "Bought 3 at 1.01",
        "Cancelled: kill switch",
    ]
    assert story.events[3].lines == ["It keeps its time priority."]
    assert story.events[5].lines == ["It loses its time priority."]
    assert explain([market.folder], "1").events == explain([market.folder], "3").events
    assert explain([market.folder], "3").events == story.events


def test_protections_give_their_figures(record):
    market = record(configured(with_spreads(), bravo="risk = { max_orders = 1 }"))
    market.sell("A", 1, "6.00")
    market.sell("A", 1, "6.95")
    spread = market.strategy(*VERTICAL, product="LEG")
    market.buy("B", 1, "0.05", C50)
    market.buy("B", 1, "0.05", C50)
    cases = [
        ("C", market.buy("C", 1, "7.05"), "7.05 is 1.05 through the offer of 6.00"),
        ("C", market.buy("C", 10_001, "1.00"), "for 10001, and the limit is 10000"),
        ("C", market.buy("C", 1), "6.00 - 0.00 = 6.00, and a market order is taken only up to 5"),
        ("C", market.buy("C", 1, "3.02"), "3.02 is off the tick; 3.00 to 3.05"),
        ("C", market.buy("C", 1, "5.50", spread), "the spread is worth -0.05 to 5.05"),
        ("B", market.buy("B", 1, "1.00"), "had 2 orders within 1000 ms; its limit is 1"),
        ("C", market.buy("C", 2, "7.00"), "The NBBO's 6.00 + "),
    ]

    for firm, name, figures in cases:
        assert figures in market.story(firm, name).as_text()


def test_exposure_and_routing(record):
    market = record(FIX_CONFIG)
    market.away((10, "1.00"), (4, "1.10"))
    market.fix("FA", order_text("R", 1, 10, "1.10", t204=0))
    market.sweep("MM1", "B", 3, "1.10", msar_type="A", auction_id=1)
    market.wait(150)

    story = market.story("A", "R")

    assert headings(story)[1:] == [
        "10 are in an exposure",
        "Bought 3 at 1.10",
        "Bought 4 at 1.10",
        "3 rest on the book at 1.10",
    ]
    assert [event.rule for event in story.events[2:4]] == [
        "Rule 803.02, as under Topaz",
        "Rule 714(a)",
    ]
    assert shares(market.story("MM1", "77")) == [("this", 3, "3 x 3/3 = 3")]


def test_a_strategys_exposure_is_not_the_one_before_routing(record):
    market = record(with_spreads())
    order = market.buy("A", 5, "1.00", market.strategy(*VERTICAL, product="LEG"), auction_type="E")

    exposed = market.story("A", order).events[1]

    assert exposed.heading == "5 are in an exposure"
    assert exposed.rule == "Options 3, Sections 11 to 14"


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({"t18": "h", "t8601": 1}, "day, do not route, no exposure"),
        ({"t18": "6 1"}, "day, add liquidity only, re-priced if need be"),
        ({"t18": "f G", "t59": 3}, "immediate-or-cancel, intermarket sweep, all or none"),
        ({"t9303": 1, "t8601": 1, "t59": 3}, "immediate-or-cancel, sweep"),
    ],
)
def test_fix_instructions_are_told_in_words(record, tags, words):
    market = record(FIX_CONFIG)
    market.fix("FA", order_text("ONE", 1, 10, "1.00", t204=1, **tags))

    assert f": firm, {words}. Through" in market.story("A", "ONE").events[0].lines[0]


def test_a_stop_order_is_elected_before_it_trades(record):
    market = record(FIX_CONFIG)
    market.fix("FA", order_text("STOP", 1, 10, "1.10", t40=4, t99="1.05"))
    market.fix("FA", order_text("NEVER", 1, 10, "1.20", t40=4, t99="1.15"))
    market.sell("B", 4, "1.10")
    market.buy("C", 1, "1.05")
    market.kill("A")

    story = market.story("A", "STOP")

    assert headings(story)[1:] == [
        "10 wait for the stop price of 1.05",
        "The stop price of 1.05 was reached",
        "Bought 4 at 1.10",
        "6 rest on the book at 1.10",
        "Cancelled: kill switch",
    ]
    assert story.events[2].lines == ["It is now a limit order at 1.10."]
    assert headings(market.story("A", "NEVER"))[1:] == [
        "10 wait for the stop price of 1.15",
        "Cancelled: kill switch",
    ]


def test_each_change_to_a_trade_is_told_once(record):
    market = record()
    order = market.sell("A", 10, "1.10")
    market.buy("B", 10, "1.10")
    assert market.operate("adjust", cross_id=1, price="1.05").done
    [adjusted] = market.core.venue.ledger.trades().standing()
    market.send("otto-A", otto_allocation("SPLIT", adjusted, "S", [6, 4]))
    assert market.operate("bust", cross_id=1).done

    story = market.story("A", order)

    assert [(event.heading, *event.lines) for event in story.events[3:]] == [
        ("A trade in cross 1 was adjusted", "10 at 1.10, now at 1.05."),
        ("A trade in cross 1 was allocated", "10 at 1.05, now as 6 + 4."),
        ("A trade in cross 1 was voided", "6 at 1.05."),
        ("A trade in cross 1 was voided", "4 at 1.05."),
    ]


@pytest.mark.parametrize("kind", [auctions.FACILITATION, auctions.PIM])
def test_an_auction_shows_the_guarantee(record, kind):
    market = record()
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    auction = auctions.start(market, kind, 100, "1.05")
    for firm, size in (("B", 60), ("C", 30), ("CUST", 15)):
        auctions.respond(market, auction, firm, size, "1.05")
    market.wait(100)

    assert shares(market.story("A", auction.agency)) == [
        ("CUST", 15, "oldest first: lesser of 100 left and its 15"),
        ("A", 40, "40% of the original 100, rounded up = 40; at most the 85 left"),
        ("B", 30, "45 x 60/90 = 30"),
        ("C", 15, "15 x 30/30 = 15"),
    ]


def test_an_order_that_ends_an_exposure_shares_in_it(record):
    market = record(FIX_CONFIG)
    market.away((10, "1.00"), (4, "1.10"))
    market.fix("FA", order_text("R", 1, 10, "1.10", t204=0))
    market.sweep("MM1", "B", 10, "1.10", msar_type="A", auction_id=1)
    market.sell("B", 30, "1.10")

    assert [row[:2] for row in shares(market.story("A", "R"))] == [("B", 8), ("MM1", 2)]


def test_an_auction_keeps_others_reserve_from_a_member(record):
    market = record()
    market.sell("B", 782, "1.05", display_qty=5, display_when="E", display_method="I")
    order = auctions.start(market, auctions.BLOCK, 60, "1.05").agency
    market.wait(100)

    assert "60 x 782/782" in market.story("A", order).as_text()
    assert "782" not in market.story("A", order, "alpha").as_text()


def test_a_carried_order_is_found_in_each_of_its_sessions(record, tmp_path):
    first = record(FIX_CONFIG)
    first.fix("FA", order_text("GTC", 1, 10, "1.00", t59=1))
    assert first.operate("end-session").done
    second = Recorded(tmp_path / "next", FIX_CONFIG, carry(first.core.venue))
    second.sell("B", 10, "1.00")

    assert headings(explain(first.save() + second.save(), "1")) == [
        "Order 1 was carried over from the session before",
        "10 rest on the book at 1.00",
        "Bought 10 at 1.00",
    ]
    assert headings(explain(first.save(), "1"))[0] == "GTC accepted as order 1"


def test_the_opening_serves_the_better_limit_first(record):
    market = record(configured(venue='opening = "process"'))
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    order = market.buy("A", 10, "1.05")
    market.buy("B", 4, "1.06")
    market.sell("C", 7, "1.05")
    opening.open_stock(market)
    market.wait(1000)

    assert [row[:2] for row in shares(market.story("A", order))] == [("B", 4), ("this", 3)]


def test_a_rotation_serves_an_all_or_none_order_last(record):
    market = record(configured(venue='rules = "topaz"'))
    market.operate("rotate", underlying="XYZ")
    order = market.buy("A", 3, "1.06", min_qty=3)
    market.buy("B", 4, "1.05")
    market.sell("C", 7, "1.05")
    market.quote("PMM", (10, "1.00"), (10, "1.10"))

    assert [row[:2] for row in shares(market.story("A", order))] == [("B", 4), ("this", 3)]


def test_topaz_block_shows_the_entitlement_and_a_contingent_order(record):
    market = record(configured(venue='rules = "topaz"'))
    market.quote("PMM", (10, "1.00"), (50, "1.10"))
    market.sell("C", 20, "1.05", min_qty=20)
    block = auctions.start(market, auctions.BLOCK, 70, "1.10")
    auctions.respond(market, block, "CUST", 50, "1.10")
    market.wait(1000)
    market.sell("C", 3, "1.05", min_qty=3)
    order = market.buy("A", 3, "1.05")

    told = [row[:2] for row in shares(market.story("A", block.agency))]
    assert told == [("PMM", 30), ("CUST", 20), ("C", 20)]
    working = "after all else at the price, and it needs all 3 at once"
    assert shares(market.story("A", order)) == [("C", 3, working)]


def test_a_complex_order_shows_its_legs(record):
    market = record(with_spreads())
    market.quote("PMM", (10, "3.00"), (10, "3.10"), C50)
    market.quote("PMM", (10, "1.00"), (10, "1.10"), C55)
    spread = market.strategy(*VERTICAL, product="LEG")
    market.sell("B", 2, "2.05", spread)

    story = market.story("A", market.buy("A", 8, "2.10", spread))

    assert [each for each in headings(story) if "net" in each] == [
        "Bought 2 at 2.05 net",
        "Bought 6 at 2.10 net",
    ]
    assert "+1 x 3.10 -1 x 1.00 = 2.10" in story.as_text()
    assert [row[:2] for row in shares(story)] == [("B", 2), ("PMM", 6), ("PMM", 6)]


@pytest.mark.parametrize("seed", range(2))
def test_every_fill_of_a_random_session_has_arithmetic_that_agrees(record, seed):
    market, dice, orders = record(), random.Random(seed), []
    for _ in range(10):
        sizes = [dice.randint(1, 30) for _ in range(2)]
        market.quote(dice.choice(["PMM", "MM1"]), (sizes[0], "1.00"), (sizes[1], "1.02"))
        firm, batch = dice.choice(["A", "B", "CUST"]), []
        for _ in range(3):
            size, price = dice.randint(1, 40), dice.choice(["1.00", "1.01", "1.02"])
            terms = dice.choice([{}, {"preferred_party": "MM1"}, {"tif": "I"}])
            if size > 25:
                terms = {"display_qty": 5, "display_when": "E", "display_method": "I"}
            batch.append(market.new_order(firm, dice.choice("BS"), size, price, **terms))
        market.send(f"otto-{firm}", *batch)
        orders += [(firm, request.cl_ord_id) for request in batch]
    traded = Counter()
    for trade in market.core.venue.ledger.trades().standing():
        traded.update({trade.buyer.name: trade.contracts, trade.seller.name: trade.contracts})
    sessions, steps = market.save(), set()

    for firm, name in orders:
        events = explain(sessions, name, firm).events
        fills = [event for event in events if event.heading.startswith(("Bought", "Sold"))]
        assert sum(int(event.heading.split()[1]) for event in fills) == traded[name]
        assert all(CHECKED in event.lines and UNCHECKED not in event.lines for event in fills)
        steps |= {row[0].split()[0] for event in fills for row in event.table.rows}
    assert {"713(c)", "713.01(a)", "715(g)"} <= steps


def test_a_member_sees_no_other_name_id_or_reserve(record):
    market = record()
    reserve = {"display_qty": 5, "display_when": "E", "display_method": "I"}
    theirs = market.sell("CUST", 782, "1.10", **reserve)
    market.quote("MM1", (1, "1.00"), (5, "1.10"))
    order = market.buy("A", 20, "1.10")

    whole, own = (market.story("A", order, member).as_text() for member in (None, "alpha"))

    for secret in ("CUST", "MM1", "order 1", "777"):
        assert secret in whole
        assert secret not in own
    for name, firm in ((theirs, "CUST"), ("1", None), ("999", None)):
        with pytest.raises(UnknownOrder, match="alpha has no order"):
            explain([market.folder], name, firm, "alpha")


def test_the_command_prints_json_and_follows_a_bust(record, tmp_path):
    market = record()
    market.sell("A", 5, "1.10")
    market.buy("B", 5, "1.10")
    assert market.operate("bust", cross_id=1).done
    market.save()

    def run(*arguments):
        return CliRunner().invoke(app, ["explain", "--data-dir", str(tmp_path), *arguments])

    story = json.loads(run("--json", "--session", market.folder.name, "2").stdout)

    assert story["events"][-1] == {
        "time": "10:00:00.000000",
        "heading": "A trade in cross 1 was voided",
        "rule": "",
        "lines": ["5 at 1.10."],
        "table": None,
    }
    assert "give the firm as well" in str(run("ID7").exception)
    assert "holds no session 0009" in str(run("--session", "0009", "1").exception)
