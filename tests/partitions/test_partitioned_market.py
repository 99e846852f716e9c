"""The router's pure logic, with real cores behind it and one core alone as the oracle."""

import random
from decimal import Decimal

import msgspec
import pytest

from exchange import events
from exchange.commands import Command, Kind
from exchange.core.overnight import carry
from exchange.partitions.lanes import STRIDE, Lane
from exchange.partitions.router import LinkState
from exchange.partitions.session import Session
from protocols.feeds.codecs import CODECS
from protocols.feeds.common import DerivativeDirectory
from protocols.frames import bodies
from protocols.otto import requests as otto_requests
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from support.fix import cancel_text, order_text, replace_text, shown
from support.market import ABC, FIX_CONFIG, SPY, XYZ, XYZ_PUT, Market, brief, configured
from support.partitions import PartitionedMarket

ABC_TERMS = {"t55": "ABC", "t202": "22.5"}
ABC_CALL = "ABC270115C00022500"
IDS = {"order_id", "cross_id", "match_id", "trade_id", "bid_sequence", "ask_sequence", "auction_id"}
IDS |= {"ref_match_id", "orig_order_id", 34, 37, 17, 9, 10, 1506}


def block(badge, *quotes, form=sqf_requests.SimpleQuoteBlockShort):
    entries = (sqf_requests.ShortQuote(s, Decimal(b), 5, Decimal(a), 5, "R") for s, b, a in quotes)
    return form(badge, 9, 0, tuple(entries))


def mass_cancel(firm, id_, **terms):
    return otto_requests.MassCancel(firm_id=firm, cl_request_id=id_, **terms)


def without_ids(value):
    if isinstance(value, msgspec.Struct):
        value = {"type": type(value).__name__} | msgspec.structs.asdict(value)
    if isinstance(value, dict):
        return [(name, without_ids(each)) for name, each in value.items() if name not in IDS]
    return [without_ids(each) for each in value] if isinstance(value, tuple) else value


def by_port(heard, is_ordered):
    said = {port: [str(without_ids(m)) for m in all_] for port, all_ in heard.items() if all_}
    return said if is_ordered else {port: sorted(all_) for port, all_ in said.items()}


def random_step(rng, number):
    """Return what to do to a market, and whether it concerns a single underlying."""
    firm, id_, old = rng.choice("AB"), f"N{number}", f"N{number - rng.randint(1, 12)}"
    series, side = rng.choice([XYZ, XYZ, ABC, ABC, SPY, 99]), rng.choice("BS")
    size, price = rng.randint(1, 9), rng.choice(["0.95", "1.00", "1.05"])
    terms = ABC_TERMS if series == ABC else {}
    id_ = old if rng.random() < 0.1 else id_
    quotes = [(rng.choice([XYZ, ABC, XYZ_PUT, SPY, 99]), "0.95", "1.05") for _ in range(size)]
    detailed = sqf_requests.SimpleQuoteBlockShortDetailed
    fix_side = 1 + "BS".index(side)
    choices = [
        (20, True, lambda m: m.order(firm, side, size, price, series, cl_ord_id=id_)),
        (6, True, lambda m: m.cancel(firm, old)),
        (6, True, lambda m: m.replace(firm, old, size + 3, price, cl_ord_id=id_)),
        (8, True, lambda m: m.fix("FA", order_text(id_, fix_side, size, price, **terms))),
        (3, True, lambda m: m.fix("FA", cancel_text(old, f"C{number}", fix_side))),
        (3, True, lambda m: m.fix("FA", replace_text(old, f"R{number}", fix_side, 9, **terms))),
        (4, False, lambda m: m.send("sqf-PMM", block("PMM", *quotes))),
        (2, False, lambda m: m.send("sqf-MM1", block("MM1", *quotes, form=detailed))),
        (2, True, lambda m: m.sweep("MM1", side, size, price, series)),
        (1, False, lambda m: m.purge("PMM")),
        (1, True, lambda m: m.purge("MM1", "ABC")),
        (1, False, lambda m: m.send(f"otto-{firm}", mass_cancel(firm, id_))),
        (1, False, lambda m: m.send(f"otto-{firm}", mass_cancel("C", id_))),
        (1, True, lambda m: m.send("otto-A", mass_cancel("A", id_, scope="P", product_id=2))),
        (0.5, False, lambda m: m.kill(firm)),
        (3, False, lambda m: m.operate("reenable", member=firm)),
        (0.3, False, lambda m: m.operate("halt", underlying="*")),
        (2, False, lambda m: m.operate("resume", underlying="*")),
    ]
    _, is_ordered, step = rng.choices(choices, [each[0] for each in choices])[0]
    return step, is_ordered


@pytest.mark.parametrize("seed", range(4))
def test_members_are_told_what_one_core_would_tell_them(seed):
    rng = random.Random(seed)
    alone, split = Market(FIX_CONFIG), PartitionedMarket(partitions=2 + seed % 2, rng=rng)
    assert by_port(split.start_of_day, False) == by_port(alone.start_of_day, False)
    steps = [random_step(rng, number) for number in range(250)]
    for number, (step, is_ordered) in enumerate([*steps, (lambda m: m.operate("end-session"), 0)]):
        step(alone)
        step(split)
        assert by_port(split.heard, is_ordered) == by_port(alone.heard, is_ordered), number
        assert getattr(split, "outcome", None) is None or split.outcome.done == alone.outcome.done
    assert brief(split.heard["otto-A"], "event_code")[-1] == ("SystemEvent", "C")


def test_the_day_begins_once_and_with_the_whole_directory():
    heard = PartitionedMarket().start_of_day["cti-CA"]
    assert [getattr(m, "event_code", "") for m in heard[:9]] == ["O"] + [""] * 8
    assert [m.event_code for m in heard if hasattr(m, "event_code")] == ["O", "S", "Q"]


def test_a_partition_publishes_only_its_own_series_under_the_usual_ids():
    def listed(feeds):
        messages = map(CODECS["top"].decode, bodies(feeds[0])[0])
        return [m.instrument_id for m in messages if isinstance(m, DerivativeDirectory)]

    assert [listed(each) for each in PartitionedMarket().core.feeds] == [[1, 2, 3, 4, 7, 8], [5, 6]]


def test_ids_come_from_each_partitions_own_range_and_lead_back_to_it():
    market = PartitionedMarket()
    market.sell("B", 1, "1.00", ABC)
    market.buy("A", 1, "1.00", ABC)
    accepted, executed, *_ = market.heard["otto-A"]
    assert (accepted.order_id, executed.cross_id) == (10**15 + 2, 2**30 + 1)
    assert market.operate("bust", cross_id=2**30 + 1).done

    assert market.strategy((1, XYZ), (-1, XYZ_PUT)) == 100_000_001
    assert market.strategy((1, ABC), (-1, ABC + 1), product="ABC") == 200_000_001
    market.buy("A", 1, "0.10", 200_000_001)
    assert brief(market.heard["otto-A"], "instrument_id") == [("OrderAccepted", 200_000_001)]


def test_replies_keep_the_order_of_the_requests_and_precede_what_they_cause():
    market = PartitionedMarket()
    market.sell("A", 5, "1.00", XYZ)
    first = block("PMM", (ABC, "0.50", "0.60"))
    second = block("PMM", (XYZ, "1.00", "1.10"), (99, "1.00", "1.10"), (ABC, "0.50", "0.60"))
    heard = market.send("sqf-PMM", first, second)  # Partition 0 is heard first.
    assert [[r.quote_status_code for r in m.responses] for m in heard[:2]] == [[" "], list(" B ")]
    assert heard[1].valid_quote_count == 2
    assert [type(m) for m in heard[2:]] == [sqf.SimpleQuoteExecutionNotification]


def test_a_mass_cancel_has_one_answer_after_every_cancel():
    market = PartitionedMarket()
    for series in (XYZ, ABC, ABC):
        market.buy("A", 1, "1.00", series)
    heard = market.send("otto-A", mass_cancel("A", "ALL"))
    assert brief(heard, "num_canceled") == [("OrderCanceled",)] * 3 + [("MassCancelResponse", 3)]


def test_a_kill_over_fix_reaches_every_partition_and_is_answered_once():
    market = PartitionedMarket()
    market.fix("FA", order_text("X"))
    market.fix("FA", order_text("Y", **ABC_TERMS))
    heard = market.fix("FA", "UDA|1770=K|1772=1|1324=D|1671=1|1691=A|1693=59")
    assert shown(heard, 39) == ["UDB", "8|39=4", "8|39=4"]
    assert brief(market.heard["otto-A"]) == [("MemberKillSwitchNotification",)]


def test_a_lost_connection_cancels_in_every_partition():
    market = PartitionedMarket()
    for series in (XYZ, ABC):
        market.buy("A2", 1, "1.00", series)
    market.disconnect("otto-A2")
    assert brief(market.heard["otto-A2"]) == [("OrderCanceled",)] * 2


def test_orders_are_counted_across_partitions():
    market = PartitionedMarket(configured(FIX_CONFIG, bravo="risk = { max_orders = 3 }"))
    for series in (XYZ, ABC, XYZ):
        market.buy("B", 1, "1.00", series)
        assert brief(market.heard["otto-B"]) == [("OrderAccepted",)]
    market.buy("B", 1, "1.00", ABC)  # The second there, and the fourth in all.
    assert brief(market.heard["otto-B"]) == [("OrderAccepted",), ("MemberKillSwitchNotification",)]
    market.buy("B", 1, "1.00", XYZ)
    assert brief(market.heard["otto-B"]) == [("Reject",)]


def test_a_limit_that_only_the_sum_exceeds_blocks_every_partition():
    market = PartitionedMarket(configured(FIX_CONFIG, bravo="risk = { max_orders = 3 }"), 3)
    market.send("otto-B", *(market.new_order("B", "B", 1, "1.00", s) for s in (XYZ, ABC) * 2))
    told = brief(market.heard["otto-B"])
    assert told == [("OrderAccepted",)] * 4 + [("MemberKillSwitchNotification",)]
    assert all(core.venue.market.members["bravo"].is_blocked for core in market.core.cores)


def test_purges_are_counted_across_partitions():
    market = PartitionedMarket(configured(FIX_CONFIG, pmm="risk = { volume = 1, max_purges = 1 }"))
    for series in (XYZ, ABC):
        assert market.quote("PMM", (5, "1.00"), (5, "1.10"), series) == " "
        market.sell("A", 2, "1.00", series)
    assert [market.quote("PMM", (5, "1.00"), series=s, reentry="R") for s in (XYZ, ABC)] == [
        "K"
    ] * 2


def test_while_a_partition_is_down_its_orders_wait_and_its_quotes_are_refused():
    market = PartitionedMarket()
    market.run(market.core.link_record(1, LinkState.DOWN))
    assert ("sqf-PMM", "partition 1 was lost") in market.hung_up
    market.connections["sqf-PMM"] = market.connect("sqf-PMM")

    (reply,) = market.send("sqf-PMM", block("PMM", (ABC, "1.00", "1.10"), (XYZ, "1.00", "1.10")))
    assert [each.quote_status_code for each in reply.responses] == ["Z", " "]
    waiting = market.buy("A", 1, "1.00", ABC)
    assert not market.heard["otto-A"]
    market.sell("B", 1, "1.00", XYZ)
    assert market.fills == [("PMM", 1, "1.00")]

    market.run(market.core.link_record(1, LinkState.UP))
    assert brief(market.heard["otto-A"], "cl_ord_id") == [("OrderAccepted", waiting)]


def test_an_order_of_an_earlier_day_keeps_its_id_in_every_partition():
    market = PartitionedMarket()
    market.fix("FA", order_text("GTC", t59=1, **ABC_TERMS))
    market.operate("end-session")
    market = PartitionedMarket(carried=[carry(core.venue) for core in market.core.cores])
    assert shown(market.fix("FA", order_text("GTC")), 39) == ["8|39=8"]  # In the other one.
    cancel = cancel_text("GTC", "C").replace("55=XYZ", "55=ABC").replace("202=50", "202=22.5")
    assert shown(market.fix("FA", cancel), 39) == ["8|39=4"]


@pytest.mark.parametrize(
    ("verb", "arguments", "is_done", "words"),
    [
        ("halt", {"underlying": "abc"}, True, "ABC is halted"),
        ("halt", {"underlying": ABC_CALL}, True, f"{ABC_CALL} is halted"),
        ("halt", {"underlying": "NOPE"}, False, "there is no underlying 'NOPE'"),
        ("kill", {"member": "alpha"}, True, "alpha is blocked"),
        ("list", {"series": "ABC270115C00030000"}, False, "`list` needs partitions = 1"),
        ("review", {"runs": [[0, 2**32 - 1]]}, False, "the trades of one partition"),
        ("review", {"cross_ids": [1, 2**30 + 1]}, False, "the trades of one partition"),
        (
            "markets",
            {"underlyings": [{"symbol": s, "bid": 1, "ask": 2} for s in ("XYZ", "ABC", "SPY")]},
            True,
            "partition 0: 2 underlying and 0 away quotes are set; partition 1: 1 underlying",
        ),
    ],
)
def test_an_operation_has_one_outcome(verb, arguments, is_done, words):
    market = PartitionedMarket()
    outcome = market.operate(verb, **arguments)
    assert outcome.done is is_done
    assert words in outcome.message
    assert sum(event.kind == events.Kind.REPLY for event in market.output.events) == 1


def test_rotating_everything_is_done_if_any_series_rotates_as_with_one_core():
    config = configured(FIX_CONFIG, 'rules = "topaz"')
    for market in (Market(config), PartitionedMarket(config)):
        assert not market.operate("conduct", underlying="*").done
        market.operate("halt", underlying="XYZ")
        market.operate("halt", underlying="SPY")  # That is all of the first partition.

        assert market.operate("rotate", underlying="*").done
        assert market.operate("conduct", underlying="*").done


def test_nothing_runs_after_a_message_that_ends_its_connection():
    market = PartitionedMarket()
    before, after = (market.new_order("A", "B", 1, "1.00", ABC) for _ in range(2))
    garbled = mass_cancel("A", "ALL").encode().replace(b"A   ", b"A \0 ", 1)
    market.run(market.request("otto-A", before, garbled, after), market.request("otto-A", after))
    assert brief(market.heard["otto-A"], "cl_ord_id") == [("OrderAccepted", before.cl_ord_id)]
    assert market.hung_up == [("otto-A", "non-printable byte in a text field of a MassCancel")]

    market.connections["otto-A"] = market.connect("otto-A")
    heard = market.send("otto-A", after, mass_cancel("A", "ALL"))  # Neither id has been used.
    assert brief(heard, "num_canceled")[-1] == ("MassCancelResponse", 2)


def test_quotes_ahead_of_a_fatal_message_are_answered_before_the_hang_up():
    market = PartitionedMarket()
    heard = market.send("sqf-PMM", block("PMM", (ABC, "1.00", "1.10")), b"??")
    assert [m.valid_quote_count for m in heard if isinstance(m, sqf.QuoteBlockReply)] == [1]
    assert market.hung_up == [("sqf-PMM", "a request of 2 bytes is too short to answer")]


def test_a_garbled_fix_message_ends_its_connection_and_not_the_router():
    market = PartitionedMarket()
    market.send("fix-FA", b"8=FIX.4.2\x01nonsense")
    assert [port for port, _ in market.hung_up] == ["fix-FA"]


def test_a_block_for_one_partition_passes_whole():
    market = PartitionedMarket()
    command = market.request("sqf-PMM", block("PMM", (ABC, "1.00", "1.10"), (ABC + 1, "1", "2")))
    router = market.core.router
    router.run(command.encode())
    lanes = router.fronts[command.gateway].lanes
    assert [[each.payload for each in lane.take_unsent()] for lane in lanes] == [
        [],
        [command.payload],
    ]


def test_a_block_for_a_partition_that_is_down_is_refused_in_its_turn():
    market = PartitionedMarket()
    market.run(market.core.link_record(1, LinkState.DOWN))
    market.connections["sqf-PMM"] = market.connect("sqf-PMM")
    blocks = [block("PMM", (series, "1.00", "1.10")) for series in (ABC, XYZ, ABC)]
    heard = market.send("sqf-PMM", *blocks)
    assert [reply.responses[0].quote_status_code for reply in heard] == ["Z", " ", "Z"]


def test_a_restart_runs_only_what_follows_a_sound_snapshot(tmp_path):
    market = PartitionedMarket()
    market.buy("A", 1, "1.00", ABC)
    early = len(market.core.journal)
    market.send("otto-A", mass_cancel("A", "ALL"))
    session = Session.create(tmp_path, market.core.router.plan, "os")
    for number, batch in enumerate(market.core.journal):
        if number == early + 2:  # One partition has answered.
            session.write_snapshot()
            offset = session.journal.end
        session.submit(batch)

    def close(session):
        stored = [(log.position, log.path.read_bytes()) for log in session.logs]
        session.close()
        return stored, session.router.last_ticket

    def reopen():
        again = Session(tmp_path, session.folder, "os")
        assert close(again) == expected
        return again.snapshot_offset

    expected = close(session)
    assert reopen() == offset
    session.logs[market.ports.index("otto-A")].path.unlink()
    assert reopen() < offset
    path = session.folder / "snapshot"
    path.write_bytes(path.read_bytes()[:-1])
    assert reopen() < offset


def test_a_command_sent_twice_is_routed_once():
    market = PartitionedMarket()
    command = market.request("sqf-PMM", block("PMM", (ABC, "1.00", "1.10")))._replace(number=1)
    market.run(command, command)
    assert len(market.heard["sqf-PMM"]) == 1


def test_a_new_link_is_told_of_the_logons_before_what_is_pending():
    lane = Lane(1)
    lane.add(1, 1, Kind.LOGON, 7, b"otto-A")
    lane.add(2, 2, Kind.REQUESTS, 7, b"ran")
    lane.add(3, 3, Kind.REQUESTS, 7, b"lost")
    lane.confirm(2 * STRIDE)
    assert lane.resume(2 * STRIDE, [9], revives=True) == [
        Command(Kind.LOGOFF, 1, 2 * STRIDE + 1, 9, b""),
        Command(Kind.LOGON, 1, 2 * STRIDE + 2, 7, b"otto-A"),
        Command(Kind.REQUESTS, 1, 3 * STRIDE, 7, b"lost"),
    ]
