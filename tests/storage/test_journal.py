"""The journal, snapshots and stream logs, and which session a venue starts in."""

import shutil
from datetime import date
from zlib import crc32

import msgspec
import pytest

from exchange.commands import Command, Gateway, Kind
from exchange.config.checks import ConfigError
from exchange.config.loading import parse_config
from exchange.logs import LogReader, LogWriter, Position, StorageError
from exchange.sequencer.sequencer import Sequencer
from exchange.sequencer.sessions import start_session
from exchange.storage.journal import Journal
from protocols.frames import bodies, frame
from support import rebuild
from support.market import CONFIG, Market, configured, opening

MONDAY, TUESDAY = date(2027, 1, 4), date(2027, 1, 5)
UNDATED = CONFIG.replace("trade_date = 2027-01-04", "")


def trade(sequencer, orders=20):
    """Submit orders that partly cross, a batch for each."""
    author = Market()
    sequencer.submit(
        Command(Kind.LOGON, Gateway.OTTO, 0, author.connections["otto-A"], b"otto-A").encode()
    )
    for number in range(orders):
        side, price = "BS"[number % 2], f"1.{number * 7 % 10}"
        order = author.new_order("A", side, 1 + number, price, cl_ord_id=f"{sequencer.journal.end}")
        sequencer.submit(author.request("otto-A", order).encode())


def operate(sequencer, verb, **arguments):
    payload = msgspec.json.encode({"verb": verb, **arguments})
    sequencer.submit(Command(Kind.OPERATION, payload=payload).encode())


def outcome(sequencer):
    """Close it, and return its books and logs."""
    sequencer.close()
    logs = {path.name: path.read_bytes() for path in sequencer.folder.glob("streams/*.log")}
    return rebuild.engine_entries(sequencer.core), logs


@pytest.fixture(params=["os", "disk"])
def sequencer(tmp_path, request):
    created = Sequencer.create(tmp_path, opening(), request.param)
    trade(created)
    return created


def damage_snapshot(folder):
    data = bytearray((folder / "snapshot").read_bytes())
    data[200] ^= 1
    (folder / "snapshot").write_bytes(data)


@pytest.mark.parametrize(
    "mishap",
    [
        lambda folder: None,
        lambda folder: (folder / "snapshot").unlink(),
        damage_snapshot,
        lambda folder: shutil.rmtree(folder / "streams"),
        lambda folder: (folder / "streams" / "top.log").write_bytes(b"x"),
    ],
    ids=["none", "no snapshot", "damaged snapshot", "no logs", "short log"],
)
def test_recovery_gives_the_same_books_and_streams(sequencer, tmp_path, mishap):
    sequencer.write_snapshot()
    trade(sequencer)
    before = outcome(sequencer)
    mishap(tmp_path)

    assert outcome(Sequencer(tmp_path)) == before
    assert before[0]


def test_recovery_replays_only_what_follows_the_snapshot(sequencer, tmp_path):
    sequencer.write_snapshot()
    before = outcome(sequencer)
    with (tmp_path / "journal").open("r+b") as journal:
        journal.seek(100)
        journal.write(b"never read")

    assert outcome(Sequencer(tmp_path)) == before


def test_nothing_runs_that_could_not_be_journaled(sequencer, monkeypatch):
    def full_disk(*_):
        raise OSError("no space left on device")

    books = rebuild.engine_entries(sequencer.core)
    monkeypatch.setattr(Journal, "append", full_disk)

    with pytest.raises(OSError, match="no space"):
        operate(sequencer, "kill", member="alpha")

    assert outcome(sequencer)[0] == books


@pytest.mark.parametrize(
    "tail", [lambda record: record[:5], lambda record: record[:-1], lambda _: bytes(99)]
)
def test_torn_tail_is_cut(sequencer, tmp_path, tail):
    journal = tmp_path / "journal"
    before, whole = outcome(sequencer), journal.read_bytes()
    later = Sequencer(tmp_path)
    operate(later, "kill", member="alpha")
    later.close()
    journal.write_bytes(whole + tail(journal.read_bytes()[len(whole) :]))

    assert outcome(Sequencer(tmp_path)) == before
    assert journal.read_bytes() == whole


@pytest.mark.parametrize(
    ("offset", "complaint"),
    [
        (0, "does not begin as a journal"),
        (7, "has format 0"),
        (9, "byte 8: .* header"),
        (-300, "checksum"),
    ],
)
def test_damage_stops_recovery_and_changes_nothing(sequencer, tmp_path, offset, complaint):
    sequencer.close()
    damaged = bytearray((tmp_path / "journal").read_bytes())
    damaged[offset] ^= 1
    (tmp_path / "journal").write_bytes(damaged)

    with pytest.raises(StorageError, match=complaint):
        Sequencer(tmp_path)

    assert (tmp_path / "journal").read_bytes() == damaged


def test_replay_that_differs_from_what_was_sent_rewrites_no_history(sequencer, tmp_path):
    _, logs = outcome(sequencer)
    journal = Journal(tmp_path)
    batches = list(journal.read(Journal.FIRST_OFFSET))
    journal.end = Journal.FIRST_OFFSET
    batches[5] = batches[5]._replace(epoch_ns=batches[5].epoch_ns + 1)  # As other rules might.
    for batch in batches:
        journal.append(batch)
    journal.close()

    with pytest.raises(StorageError, match="written under other rules"):
        Sequencer(tmp_path)

    assert {path.name: path.read_bytes() for path in tmp_path.glob("streams/*.log")} == logs


def test_last_record_is_checked_against_the_logs_since_none_vouches_for_it(sequencer, tmp_path):
    _, logs = outcome(sequencer)
    journal = Journal(tmp_path)
    *_, last = journal.read(Journal.FIRST_OFFSET)
    journal.end -= len(last.encode())
    journal.append(last._replace(epoch_ns=last.epoch_ns + 1))
    journal.close()

    with pytest.raises(StorageError, match="written under other rules"):
        Sequencer(tmp_path)

    assert {path.name: path.read_bytes() for path in tmp_path.glob("streams/*.log")} == logs


def test_zeros_that_a_power_cut_left_in_a_log_are_no_other_output(sequencer, tmp_path):
    before = outcome(sequencer)
    path = tmp_path / "streams" / "otto-A.log"
    path.write_bytes(path.read_bytes()[:-30] + bytes(20))

    assert outcome(Sequencer(tmp_path)) == before


def test_snapshot_of_a_newer_version_is_refused_in_words(sequencer, tmp_path):
    sequencer.write_snapshot()
    sequencer.close()
    stored = (tmp_path / "snapshot").read_bytes()
    body = stored[12:].replace(b"max_purges", b"max_surges")
    (tmp_path / "snapshot").write_bytes(stored[:8] + crc32(body).to_bytes(4) + body)

    with pytest.raises(StorageError, match=r"max_surges.*run the version of Strikebook that wrote"):
        Sequencer(tmp_path)


def test_rules_cannot_change_within_a_session(tmp_path):
    start_session(tmp_path, parse_config(configured(venue='rules = "topaz"')), MONDAY).close()

    with pytest.raises(ConfigError, match=r'still open.*\(rules = "topaz"\).*end-session'):
        start_session(tmp_path, parse_config(CONFIG), MONDAY)


def test_any_message_of_a_growing_log_is_found_by_number(tmp_path):
    writer, reader = LogWriter(tmp_path, "top", Position()), LogReader(tmp_path, "top")

    for first in range(1, 30_000, 500):
        writer.append(b"".join(frame(b"%30d" % number) for number in range(first, first + 500)))
        for number in (first + 499, first, first // 2 + 1):
            assert bodies(reader.read(reader.seek(number), 1, 100)[0])[0] == [b"%30d" % number]

    assert reader.seek(10**9) == writer.position == (30_000, 30_000 * 32)
    writer.close()
    reader.close()


def start(data_dir, text, today):
    started = start_session(data_dir, parse_config(text), today)
    return started, started.core.venue.opening.session


def test_session_outlasts_midnight_and_changes_that_are_not_the_markets(tmp_path):
    first, session = start(tmp_path, UNDATED, MONDAY)
    trade(first)
    books, _ = outcome(first)

    second, same = start(tmp_path, UNDATED.replace('"secret"', '"changed"'), TUESDAY)

    assert (same, outcome(second)[0]) == (session, books)
    assert b"secret" not in (first.folder / "journal").read_bytes()


def test_changed_market_is_refused_until_the_session_has_ended(tmp_path):
    changed = CONFIG.replace("[22.5]", "[22.5, 25]")
    first, session = start(tmp_path, CONFIG, MONDAY)
    first.close()

    with pytest.raises(ConfigError, match=r"classes differ .* end-session"):
        start(tmp_path, changed, MONDAY)

    first, _ = start(tmp_path, CONFIG, MONDAY)
    operate(first, "end-session")
    first.close()
    second, new_session = start(tmp_path, changed, MONDAY)
    second.close()
    assert new_session != session
    assert len(second.core.venue.market.series) == 10


def test_new_day_expires_orders_and_keeps_what_only_staff_may_change(tmp_path):
    daily = UNDATED.replace("[venue]", "[venue]\nfollow_today = true")
    first, _ = start(tmp_path, daily, MONDAY)
    trade(first)
    operate(first, "kill", member="bravo")
    operate(first, "timeout", protocol="otto", user="B", timeout_ms=700)
    first.close()

    second, session = start(tmp_path, daily, TUESDAY)

    venue = second.core.venue
    assert (session[:6], outcome(second)[0]) == ("270105", {})
    assert (venue.market.members["bravo"].is_blocked, venue.ports["otto-B"].timeout_ms) == (
        True,
        700,
    )
    assert (first.folder / "streams" / "top.log").read_bytes().endswith(b"C")
