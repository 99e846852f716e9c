"""`strikebook journal`, and the deletion of old sessions."""

from datetime import date

import pytest
from typer.testing import CliRunner

from exchange.commands import Command, Gateway, Kind
from exchange.config.loading import parse_config
from exchange.logs import StorageError
from exchange.sequencer.sessions import start_session
from strikebook.captures.stored import Session
from strikebook.cli.explain import find_sessions
from strikebook.cli.journal import app
from support import rebuild
from support.market import CONFIG, Market, configured
from support.running import XYZ_CALL

MONDAY = date(2027, 1, 4)


def journal(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False).stdout


@pytest.fixture
def stored(tmp_path):
    """The records: the opening, a logon, bids for 1 and 2, and an offer of 1."""
    sequencer, author = start_session(tmp_path, parse_config(CONFIG), MONDAY), Market()
    logon = Command(Kind.LOGON, Gateway.OTTO, 0, author.connections["otto-A"], b"otto-A")
    sequencer.submit(logon.encode())
    for order in (("B", 1, "1.00"), ("B", 2, "0.99"), ("S", 1, "1.00")):
        sequencer.submit(author.request("otto-A", author.new_order("A", *order)).encode())
    sequencer.close()
    return sequencer.journal.path


def test_lists_sessions_and_records(stored, tmp_path):
    assert journal("sessions", tmp_path).startswith(f"{stored.parent}  270104")
    rows = [
        line.split() for line in journal("list", stored, "--from", 2, "--count", 2).splitlines()
    ]

    assert [(row[0], *row[-2:]) for row in rows] == [
        ("2", "otto", "logon"),
        ("3", "otto", "requests"),
    ]


def test_verify_reports_a_torn_tail_and_changes_nothing(stored, tmp_path):
    stored.write_bytes(torn := stored.read_bytes() + b"half")

    assert "5 records are sound\n4 bytes after them" in journal("verify", tmp_path)
    assert stored.read_bytes() == torn


def test_replay_shows_the_book_at_any_record(stored, tmp_path):
    assert journal("replay", tmp_path, "--to", 4).endswith(f"{XYZ_CALL} bids 1@1.00 2@0.99\n")
    assert journal("replay", tmp_path).endswith(f"{XYZ_CALL} bids 2@0.99\n")
    with pytest.raises(ValueError, match="only 5 records"):
        journal("replay", tmp_path, "--to", 6)


def test_what_comes_before_damage_can_be_saved_and_started(stored, tmp_path):
    stored.write_bytes(stored.read_bytes()[:-1] + b"?")
    with pytest.raises(StorageError, match="fails its checksum"):
        journal("verify", tmp_path)

    journal("replay", tmp_path, "--to", 4, "--into", tmp_path / "saved")

    saved = start_session(tmp_path / "saved", parse_config(CONFIG), MONDAY)
    saved.close()
    assert sorted(entry[-1] for entry in rebuild.engine_entries(saved.core).values()) == [1, 2]


@pytest.mark.parametrize("place", ["router", "router/sessions/0001-2027-01-04"])
def test_routers_journal_is_refused_by_name(tmp_path, place):
    (tmp_path / "partitions.json").write_text('{"partitions": 2}')
    (folder := tmp_path / "router/sessions/0001-2027-01-04").mkdir(parents=True)
    (folder / "journal").touch()

    for read in (
        lambda path: journal("list", path),
        Session,
        lambda path: find_sessions(path, None, None),
        lambda _: find_sessions(None, folder, None),
    ):
        with pytest.raises(StorageError, match=r"is the router's.*partition-0"):
            read(tmp_path / place)


def test_only_the_newest_sessions_are_kept(tmp_path):
    for day in (4, 5, 6):
        text = configured(venue="keep_sessions = 2").replace("2027-01-04", f"2027-01-0{day}")
        start_session(tmp_path, parse_config(text), MONDAY).close()

    assert sorted(path.name for path in tmp_path.glob("sessions/*")) == [
        "0002-2027-01-05",
        "0003-2027-01-06",
    ]
