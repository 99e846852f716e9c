"""Which of a stream's messages count, and how commands reach the leader once."""

import sys
from importlib import import_module

import msgspec
import pytest

from exchange.cluster.copy import Copy
from exchange.cluster.parcels import RESEND_TICKS, Parcels
from exchange.cluster.records import HEADER, Chain, Claim, Cursor, Entry, Kind, Part, Ticket
from exchange.cluster.records import encode as message
from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.config.schema import Venue
from exchange.logs import StorageError
from support.market import configured

CLAIM = message(Kind.CLAIM, 0, 0, msgspec.msgpack.encode(Claim("a", "")))


def entry(data, offset=8):
    return msgspec.msgpack.encode(Entry([Part("0001", offset, data)], 0, Ticket(), "a"))


def counted(*messages):
    chain = Chain(Cursor())
    found = [chain.take(sequence, each) for sequence, each in enumerate(messages, 1)]
    return [each.parts[0].data for each in found if isinstance(each, Entry)]


def test_records_of_a_deposed_leader_are_passed_over():
    assert counted(
        CLAIM,
        message(Kind.LAST, 1, 1, entry(b"before")),
        message(Kind.MORE, 1, 2, b"unfinished"),
        CLAIM,
        message(Kind.LAST, 1, 3, entry(b"stray")),
        message(Kind.LAST, 1, 1, entry(b"stray with the number that is due")),
        message(Kind.MORE, 4, 1, entry(b"after")[:5]),
        message(Kind.LAST, 4, 2, entry(b"after")[5:]),
    ) == [b"before", b"after"]


def test_nothing_of_a_term_counts_after_a_lost_message():
    sent = [message(Kind.LAST, 1, number, entry(b"%d" % number)) for number in (1, 3, 4)]
    assert counted(CLAIM, *sent) == [b"1"]


def test_wait_for_a_silent_leader_doubles_until_a_term_has_settled():
    chain, leases = Chain(Cursor()), []
    beats = [message(Kind.BEAT, 3, number) for number in range(1, 6)]
    for sequence, each in enumerate([CLAIM] * 3 + beats, 1):
        chain.take(sequence, each)
        leases.append(chain.leases)
    assert leases == [2, 4, 8, 8, 8, 8, 8, 1]


def test_trimmed_stream_is_read_from_its_first_entry():
    assert counted(message(Kind.LAST, 7, 90, entry(b"opening", 0))) == [b"opening"]


def test_reader_that_a_trim_has_overtaken_goes_on_from_the_first_entry():
    chain = Chain(Cursor(sequence=5, epoch=1, number=4))
    found = chain.take(90, message(Kind.LAST, 1, 89, entry(b"opening", 0)))
    assert found.parts[0].data == b"opening"


def test_copy_refuses_a_session_whose_beginning_it_has_missed(tmp_path):
    copy = Copy(tmp_path, Venue(), lock=-1, is_whole=True)
    with pytest.raises(StorageError, match="does not continue"):
        list(copy.apply(msgspec.msgpack.decode(entry(b"middle"), type=Entry)))


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nats.aio.client", None)
    monkeypatch.delitem(sys.modules, "exchange.jetstream", raising=False)
    with pytest.raises(ConfigError, match=r"pip install 'strikebook\[cluster\]'"):
        import_module("exchange.jetstream")


def test_parcels_are_sent_again_until_they_have_run():
    sent = []
    parcels = Parcels(sent.append, piece_size=2)
    parcels.send(b"abc")
    parcels.send(b"d")
    front = HEADER.unpack_from(sent[0])[1]
    parcels.confirm(Ticket(front, 2))
    for _ in range(RESEND_TICKS):
        parcels.tick()

    assert [each[HEADER.size :] for each in sent] == [b"ab", b"c", b"d", b"d"]
    with pytest.raises(StorageError, match="another `core` process"):
        parcels.confirm(Ticket(front + 1, 1))


def test_bad_journal_is_refused_without_quoting_its_password():
    with pytest.raises(ConfigError, match='journal must be "local"') as refusal:
        parse_config(configured(venue='journal = "http://me:hunter2@127.0.0.1"'))
    assert "hunter2" not in str(refusal.value)
