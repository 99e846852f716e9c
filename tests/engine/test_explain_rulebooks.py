"""`strikebook explain` under Topaz and NOM. ABC trades in nickels, and MM1 is its PMM."""

from decimal import Decimal

import pytest

from exchange.core import state
from exchange.explain.fills import CHECKED
from exchange.logs import StorageError
from exchange.storage.snapshot import Snapshot, write_snapshot
from protocols.otto.codes import RejectCode
from protocols.otto.requests import FlexLegPrice
from support import auctions
from support.fix import order_text, replace_text
from support.market import ABC, FIX_CONFIG, XYZ, configured
from support.recorded import Recorded

QUO = '[[ports]]\nprotocol = "otto"\nuser = "Q"\npassword = "x"\nfirms = ["PMM"]\nquo = true\n'
MRX = FIX_CONFIG
TOPAZ = configured(
    FIX_CONFIG.replace('"standard"', '"standard"\npenny_orders = true'),
    'rules = "topaz"',
    mm1="takes_directed_orders = true",
    mm2='backup_pmm = ["MM2"]',
)
NOM = configured(FIX_CONFIG + QUO, 'rules = "nom"')
NOM_PRO_RATA = NOM.replace('"penny"\n', '"penny"\nallocation = "pro-rata"\n')


@pytest.fixture
def record(tmp_path):
    return lambda config: Recorded(tmp_path / "0001-2027-01-04", config)


def fills_in(story):
    return [event for event in story.events if event.heading.startswith(("Bought", "Sold"))]


def steps(story):
    """Return each share's step, the first word of who, and what it got."""
    assert all(CHECKED in event.lines for event in fills_in(story)), story.as_text()
    rows = [row for event in fills_in(story) for row in event.table.rows]
    return [(step, who.split()[0], int(contracts)) for step, who, contracts, _ in rows]


def test_split_price_priority_comes_after_customers_and_before_the_entitlement(record):
    market = record(TOPAZ)
    market.buy("A", 6, "1.10")
    market.quote("PMM", (20, "1.08"), (1, "1.50"))
    rested = market.buy("A2", 10, "1.08")
    market.buy("CUST", 2, "1.08")
    order = market.sell("C", 24, "1.08")

    at_the_next_price = [
        ("713(c) Priority Customer", "CUST", 2),
        ("713(f) split price", "A2", 6),
        ("713.01(b) entitlement", "PMM", 9),  # 10 x 20/24 beats 60%.
        ("713.01(a) pro-rata", "A2", 1),
    ]
    assert steps(market.story("C", order)) == [("713.01(a) pro-rata", "A", 6), *at_the_next_price]
    assert "its member traded 6 at 1.10" in market.story("A2", rested).as_text()


def test_a_contingent_order_is_last_and_keeps_its_minimum_to_itself(record):
    market = record(TOPAZ)
    waiting = market.sell("CUST", 90, "1.10", min_qty=17)
    market.sell("B", 5, "1.10")
    order = market.buy("A", 25, "1.10")

    story = market.story("A", order)

    assert steps(story) == [("713.01(a) pro-rata", "B", 5), ("713.02 contingent", "CUST", 20)]
    assert "at least 17" in story.as_text()
    assert "17" not in market.story("A", order, "alpha").as_text()
    assert market.story("CUST", waiting).events[1].heading == "90 wait until 17 can trade at once"


def test_a_contingent_order_takes_the_order_that_completes_it(record):
    market = record(TOPAZ)
    waiting = market.buy("A", 10, "1.10", min_qty=10)
    market.sell("B", 4, "1.10")
    market.quote("MM1", ask=(12, "1.10"))

    assert steps(market.story("A", waiting)) == [
        ("713.01(a) pro-rata", "MM1", 8),  # 10 x 12/16, rounded up.
        ("713.01(a) pro-rata", "B", 2),
    ]


def test_a_hidden_penny_price_has_no_entitlement(record):
    market = record(TOPAZ)
    market.quote("MM1", (1, "0.90"), (10, "1.08"), ABC)
    penny = market.sell("B", 30, "1.08", ABC)
    order = market.buy("A", 5, "1.10", ABC)

    assert steps(market.story("A", order)) == [
        ("hidden price, pro-rata", "B", 4),
        ("hidden price, pro-rata", "MM1", 1),
    ]
    rests = market.story("B", penny).events[1]
    assert (rests.heading, rests.rule) == ("30 rest on the book at 1.08", "Rule 715(b)(4)")
    assert "displayed at 1.10" in rests.lines[0]


@pytest.mark.parametrize("config", [TOPAZ, NOM], ids=["topaz", "nom"])
def test_a_member_is_shown_no_hidden_price_nor_what_is_left_at_one(record, config):
    market = record(config)
    market.sell("B", 611, "1.09", ABC)
    market.sell("C", 732, "1.07", ABC)
    below = market.buy("A", 1, "1.00", ABC)
    taker = market.buy("A", 5, "1.10", ABC)

    assert market.story("A", below).events[0].table.rows[-1][1] == "1.07, shown at 1.10"
    book = market.story("A", below, "alpha").events[0].table
    assert [row[1:3] for row in book.rows] == [["1.10", "732"], ["1.10", "611"]]  # By time.
    [fill] = fills_in(market.story("A", taker, "alpha"))
    assert [row[3] for row in fill.table.rows] == ["by sizes that are not displayed"]


def test_a_member_is_shown_neither_others_responses_nor_whose_quote_is_the_pmms(record):
    market = record(MRX)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    auction = auctions.start(market, auctions.PIM, 100, "1.05")
    auctions.respond(market, auction, "B", 83, "1.05")
    response = auctions.respond(market, auction, "C", 30, "1.05")
    market.wait(100)

    whole, own = (market.story("C", response, member).as_text() for member in (None, "charlie"))

    for secret in ("83", "113", "PMM"):
        assert secret in whole
        assert secret not in own


def test_the_backup_has_the_small_order(record):
    market = record(TOPAZ)
    market.quote("MM1", ask=(90, "1.10"))
    market.quote("MM2", ask=(10, "1.10"))

    story = market.story("A", market.buy("A", 5, "1.10"))

    assert steps(story) == [("713.01(c) small order, as 803.03's back-up", "MM2", 5)]
    assert "MM2 back-up PMM quote" in story.as_text()


def test_the_directed_market_maker_is_last_in_an_exposure(record):
    market = record(TOPAZ)
    market.away(ask=(9, "1.05"))
    market.fix("FA", order_text("D", 1, 6, "1.05", t204=0, t7901="MM1DO"))
    market.wait(1000)
    exposure = market.core.venue.market.last_auction_id
    market.sweep("MM1", "B", 6, "1.05", XYZ, "A", exposure)
    market.sell("B", 4, "1.05", auction_type="F", auction_id=exposure)
    market.wait(1000)

    assert [(step[0][:3], *step[1:]) for step in steps(market.story("A", "D"))] == [
        ("713", "B", 4),
        ("811", "MM1", 2),
    ]


def test_the_directed_market_maker_is_last_and_held_to_its_guarantee(record):
    market = record(TOPAZ)
    market.quote("MM1", ask=(37, "1.10"))
    market.sell("B", 2, "1.10")
    market.fix("FA", order_text("D", 1, 44, "1.15", t204=0, t7901="MM1DO"))
    market.quote("MM1", ask=(7, "1.15"))
    market.sell("C", 3, "1.15")
    market.wait(1000)
    market.wait(1000)

    story = market.story("A", "D")

    assert "directed to MM1" in story.events[0].lines[0]
    assert [(event.heading, event.rule) for event in story.events[1:4]] == [
        ("44 are held for the Directed Market Maker", "Rule 811(c)"),
        ("Bought 2 at 1.10", "Rule 811(e)(1)"),
        ("42 are broadcast at 1.10", "Rule 811(e)"),
    ]
    assert steps(story) == [
        ("713.01(a) pro-rata", "B", 2),
        ("811(d) Guarantee", "MM1", 37),
        ("713.01(a) pro-rata", "C", 3),
        ("811(e)(1) Directed Market Maker, last", "MM1", 2),
    ]
    assert "guarantees 37 at 1.10" in story.as_text()
    assert "guarantees 37" not in market.story("A", "D", "alpha").as_text()


def test_topazs_pim_ranks_non_members_ahead_of_the_counter_side(record):
    market = record(TOPAZ)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    market.fix("FC", order_text("ONE", 2, 8, "1.10", t204=0))
    market.fix("FC", replace_text("ONE", "CPO", 2, 8, "1.10", t204=0, t9043=2, t9044="1.05"))
    auction = auctions.start(market, auctions.PIM, 100, "1.05")
    auctions.respond(market, auction, "B", 60, "1.05")
    auctions.respond(market, auction, "FIRM", 30, "1.05", capacity="P")
    market.wait(1000)

    story = market.story("A", auction.agency)

    assert steps(story) == [
        ("723(d)(1) Priority Customer", "C", 8),
        ("723(d)(2) non-Member", "FIRM", 30),
        ("723(d)(4) counter-side", "A", 40),
        ("723(d)(3) pro-rata", "B", 22),
    ]
    assert "participation order" in story.as_text()


@pytest.mark.parametrize(
    ("config", "block", "kill"),
    [
        (MRX, "Rule 716(a)", "Rule 711(c)"),
        (TOPAZ, "Rule 716(c)", "Rule 711(c), as under MRX"),
        (NOM, "Rule 716(a), as under MRX", "Chapter VI, Section 22"),
    ],
    ids=["mrx", "topaz", "nom"],
)
def test_each_rulebook_is_cited_by_its_own_numbers(record, config, block, kill):
    market = record(config)
    order = auctions.start(market, auctions.BLOCK, 60, "1.05").agency
    market.kill("A")

    assert [event.rule for event in market.story("A", order).events] == ["", block, kill]


def test_nom_serves_the_oldest_and_what_is_displayed_before_what_is_repriced(record):
    market = record(NOM)
    market.away(ask=(10, "1.10"))
    repriced = market.buy("A", 5, "1.15")
    market.away(ask=(10, "1.20"))
    market.buy("B", 4, "1.10")
    market.buy("CUST", 4, "1.10")
    story = market.story("C", market.sell("C", 10, "1.10"))

    assert steps(story) == [
        ("time priority", "B", 4),
        ("time priority", "CUST", 4),
        ("hidden price, time priority", "A", 2),
    ]
    assert {event.rule for event in fills_in(story)} == {"Chapter VI, Section 10"}
    rests = market.story("A", repriced).events[1]
    assert (rests.heading, rests.rule) == ("5 rest on the book at 1.10", "Chapter VI, Section 7(d)")
    assert "At 1.15 it would lock or cross" in rests.lines[0]
    assert "displayed at 1.09" in rests.lines[0]


def test_a_price_improving_order_is_named(record):
    market = record(NOM)

    rests = market.story("A", market.buy("A", 5, "1.03", ABC)).events[1]

    assert rests.rule == "Chapter VI, Section 7(c)"
    assert rests.lines[0] == "It is a Price Improving Order, and it is displayed at 1.00."


def test_noms_auctions_are_in_time_too(record):
    market = record(NOM)
    market.quote("PMM", (10, "1.00"), (10, "1.10"))
    auction = auctions.start(market, auctions.PIM, 100, "1.05")
    for firm, size in (("C", 50), ("B", 90)):
        auctions.respond(market, auction, firm, size, "1.05")
    market.wait(100)

    assert steps(market.story("A", auction.agency)) == [
        ("counter-side", "A", 40),
        ("time priority", "C", 50),
        ("time priority", "B", 10),
    ]


def test_a_quo_order_is_rounded_and_entitled_as_a_quote(record):
    market = record(NOM_PRO_RATA)
    market.sell("B", 50, "3.05")
    quoted = market.new_order("PMM", "S", 50, "3.02", capacity="M")
    market.send("otto-Q", quoted)
    story = market.story("A", market.buy("A", 20, "3.05"))

    assert steps(story) == [("713.01(b) entitlement", "PMM", 12), ("713.01(a) pro-rata", "B", 8)]
    assert "PMM QUO order" in story.as_text()
    assert fills_in(story)[0].rule == "Rule 713, as under MRX"
    accepted = market.story("PMM", quoted.cl_ord_id).events[0]
    assert accepted.rule == "Chapter VI, Section 21(a)(i)(D)"
    assert "Chapter VI, Section 5(c) rounds its price to 3.05." in accepted.lines


@pytest.mark.parametrize(
    ("terms", "code", "lacking"),
    [
        ({"preferred_party": "MM1", "auction_type": "P"}, 19, "Directed Orders"),
        (
            {"flex_legs": (FlexLegPrice(Decimal("1.02")),)},
            RejectCode.INVALID_LEG_COUNT,
            "participation",
        ),
        ({"min_qty": 2}, RejectCode.INVALID_MIN_QUANTITY, "minimum quantity"),
    ],
)
def test_a_reject_names_the_term_that_the_rules_lack(record, terms, code, lacking):
    market = record(MRX)
    order = market.buy("CUST", 5, "1.00", **terms)

    assert market.rejects("CUST") == [code]
    [event] = market.story("CUST", order).events
    assert f"rejected: these rules have no {lacking}" in event.heading


def test_a_history_that_other_rules_made_is_not_told(record):
    market = record(TOPAZ)
    order = market.buy("A", 6, "1.00")
    market.runner.checksum += 1  # While the order is open, and so followed message by message.
    market.sell("B", 2, "1.00")

    with pytest.raises(StorageError, match="other rules than this version has for Topaz"):
        market.story("A", order)


def test_a_snapshot_vouches_for_the_last_record(record):
    market = record(NOM)
    order = market.buy("A", 6, "1.00")
    [folder] = market.save()
    end, captured = (folder / "journal").stat().st_size, state.capture(market.core)
    write_snapshot(folder, Snapshot(end, market.runner.checksum, {}, captured))
    assert market.story("A", order).events
    write_snapshot(folder, Snapshot(end, market.runner.checksum ^ 1, {}, captured))

    with pytest.raises(StorageError, match="other rules"):
        market.story("A", order)


def test_orders_released_within_one_advance_meet_the_book_of_their_own_time(record):
    market = record(configured(TOPAZ, 'clock = "manual"'))
    directed = {"preferred_party": "MM1", "auction_type": "P"}
    market.buy("CUST", 6, "1.05", **directed)
    market.wait(100)
    order = market.sell("CUST", 4, "1.05", **directed)
    market.wait(5000)

    story = market.story("CUST", order)

    assert steps(story) == [("713(c) Priority Customer", "CUST", 4)]
    assert "directed to MM1" in story.as_text()
    assert "preferenced" not in story.as_text()


def test_a_quote_that_takes_the_role_from_a_back_up_as_it_trades(record):
    market = record(TOPAZ)
    market.quote("MM2", ask=(25, "1.00"))
    order = market.sell("A", 50, "1.00")
    market.quote("PMM", (6, "1.00"), (2, "1.10"))

    assert steps(market.story("A", order)) == [
        ("713.01(a) pro-rata", "this", 4),  # 6 x 50/75, and no entitlement.
        ("713.01(a) pro-rata", "MM2", 2),
    ]


def test_an_opening_leaves_out_the_quote_that_its_own_message_replaced(record):
    market = record(configured(MRX, 'opening = "process"'))
    market.operate("underlying", symbol="XYZ", bid="50", ask="50.01")
    market.wait(100)
    market.quote("PMM", (10, "1.05"), (10, "2.00"))
    order = market.buy("CUST", 5, "1.00")
    market.sell("A", 5, "1.00")
    market.quote("PMM", (10, "0.95"), (10, "1.05"))

    assert steps(market.story("CUST", order)) == [("713(c) Priority Customer", "this", 5)]


def test_a_preference_is_explained_as_it_stood_on_receipt(record):
    market = record(TOPAZ)
    market.quote("MM1", ask=(5, "1.10"))
    order = market.buy("B", 15, "1.10", min_qty=15, preferred_party="MM1")
    market.quote("MM1", ask=(5, "1.15"))
    market.sell("A", 10, "1.10")
    market.quote("PMM", ask=(10, "1.10"))

    shared = [("713.01(a) pro-rata", "A", 8), ("713.01(a) pro-rata", "PMM", 7)]
    assert steps(market.story("B", order)) == shared
