"""The packed ids against a dictionary, and the limit on open orders."""

import random

from exchange.ports.used_ids import RisingIds, UsedIds
from protocols.otto.codes import RejectCode
from support.fix import order_text, shown
from support.market import FIX_CONFIG, Market


def test_packed_ids_equal_a_dictionary_even_when_all_share_a_bucket():
    draw, packed, plain = random.Random(0), UsedIds(4), {}
    packed.multiplier = 0

    for _ in range(2000):  # Ids and notes from one small alphabet match across records.
        id_, note = bytes(draw.choices(b"ab\0", k=draw.randint(1, 4))), draw.choice(b"ab\0")
        assert packed.note(id_, -1) == plain.get(id_, -1)
        if draw.random() < 0.2:
            packed.set_note(id_, note)
            plain[id_] = note
        else:
            assert packed.add(id_, note) == (id_ not in plain)
            plain.setdefault(id_, note)

    assert len(packed.capture()[0]) == 5 * len(plain)


def test_ids_that_count_up_are_spread_over_the_buckets():
    packed = UsedIds(16)

    for number in range(20_000):
        packed.add(b"%016X" % number)

    assert max(map(len, packed.capture().values())) <= 10 * 17


def test_rising_ids_equal_a_set_through_snapshots():
    draw, packed, plain = random.Random(0), RisingIds(), set()

    for highest in range(1, 4000):
        number = highest if draw.random() < 0.6 else draw.randint(1, highest)
        id_ = (draw.choice([b"%d", b"%d", b"%d", b" %d"]) if highest > 2000 else b"%d") % number
        assert packed.add(id_.ljust(16)) == (id_ not in plain)
        plain.add(id_)
        if highest % 700 == 0:
            stored, packed = packed.capture(), RisingIds()
            packed.restore(stored)

    assert not any(packed.add(id_.ljust(16)) for id_ in plain)
    assert min(packed.capture()) < -1  # The run has more than one chunk.


def test_ids_stored_without_a_run_are_still_used():
    stored, packed = UsedIds(16), RisingIds()
    stored.add(b"ZZZZZZZZZZZZZZZZ")

    packed.restore(stored.capture())

    assert [packed.add(id_ * 16) for id_ in (b"A", b"Z", b"A")] == [True, False, False]


def test_full_port_may_still_replace_take_and_cancel_and_others_are_unaffected():
    market = Market(FIX_CONFIG + "\n[protections]\nmax_open_orders = 1\n")
    first = market.buy("A", 1, "1.00")
    market.fix("FA", order_text("ONE"))

    market.buy("A", 1, "1.00")
    assert market.rejects("A") == [RejectCode.ACTION_NOT_ALLOWED]
    assert shown(market.fix("FA", order_text("TWO")), 150, 103) == ["8|150=8|103=3"]

    market.sell("B", 2, "1.10")
    market.buy("A", 1, "1.10", tif="I")
    market.cancel("A", market.replace("A", first, 2, "1.01"))
    market.buy("A", 3, "0.90")
    assert market.book() == ([(10, "1.00"), (3, "0.90")], [(1, "1.10")])
