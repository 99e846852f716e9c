"""The server's end of SoupBinTCP, on a hand-set clock."""

import pytest

from protocols.soup.packets import LoginAccepted, LoginRefusal, LoginRequest
from protocols.soup.session import Ended, Requests, SoupSession

MS = 1_000_000
LOGIN = b"\0\x2fLuser  secret    " + b" " * 10 + b"7".ljust(20)


def logged_in(timeout_ms=15_000):
    session = SoupSession(0)
    session.receive(LOGIN, 0)
    session.accept(LoginAccepted("SESSION", 7), timeout_ms, 0)
    assert session.take_output() == b"\0\x1fA   SESSION" + b"7".rjust(20)
    return session


@pytest.mark.parametrize(
    ("tail", "sequence", "timeout_ms"),
    [
        (b"7".ljust(20), 7, 0),
        (b"7".rjust(20), 7, 0),
        (b"7".rjust(20, b"0") + b"  250", 7, 250),
        (b" " * 20 + b"250  ", 0, 250),
        (b"0".ljust(25), 0, 0),
    ],
)
def test_login_numbers_may_be_padded_any_way(tail, sequence, timeout_ms):
    payload = b"Luser  secret      DAY     " + tail

    events = SoupSession(0).receive(len(payload).to_bytes(2) + payload, 0)

    assert events == [LoginRequest("user", "secret", "DAY", sequence, timeout_ms)]


@pytest.mark.parametrize("piece", [1, 2, 3, 5, 100])
def test_packets_may_be_split_or_joined_anywhere(piece):
    session, stream = logged_in(), b"\0\3Uab\0\1R\0\3+hi\0\1U\0\2Uc\0\1O"

    events = [
        e
        for at in range(0, len(stream), piece)
        for e in session.receive(stream[at : at + piece], 0)
    ]

    assert b"".join(event.packets for event in events[:-1]) == b"\0\3Uab\0\1U\0\2Uc"
    assert events[-1] == Ended("logout")


def test_data_behind_a_login_waits_for_the_verdict():
    session = SoupSession(0)

    assert len(session.receive(LOGIN + b"\0\2Ux", 0)) == 1
    session.accept(LoginAccepted("S", 1), 1000, 0)
    assert session.receive(b"", 0) == [Requests(b"\0\2Ux")]


def test_rejected_login_gets_one_packet_and_no_more_hearing():
    session = SoupSession(0)
    session.receive(LOGIN + b"\0\2Ux", 0)

    session.reject(LoginRefusal.NOT_AUTHORIZED)

    assert (session.take_output(), session.receive(b"\0\2Ux", 0)) == (b"\0\2JA", [])


@pytest.mark.parametrize(
    ("is_logged_in", "data", "reason"),
    [
        (False, b"\0\2Ux", "before login"),
        (False, b"GET / HTTP/1.1\r\n", "before login"),
        (False, b"\0\3Lab", "46 or 51 bytes"),
        (False, LOGIN[:-1] + b"x", "not a number"),
        (True, b"\0\0", "length 0"),
        (True, b"\0\1?", "unexpected packet type"),
        (True, LOGIN, "unexpected packet type"),
    ],
)
def test_bad_input_ends_the_session_and_says_why(is_logged_in, data, reason):
    session = logged_in() if is_logged_in else SoupSession(0)

    [ended] = session.receive(data, 0)

    assert reason in ended.reason
    assert session.take_output()[2:] == b"+" + ended.reason.encode()
    assert session.deadline_ns is None


def test_server_heartbeats_after_a_second_of_its_own_silence():
    session = logged_in()
    session.send(b"\0\2Sx", 400 * MS)
    session.take_output()

    assert session.deadline_ns == 1400 * MS
    session.advance(1399 * MS)
    assert session.take_output() == b""
    session.advance(1400 * MS)
    assert session.take_output() == b"\0\1H"


def test_silence_ends_the_session_exactly_at_the_timeout_and_any_byte_defers_it():
    session = logged_in(timeout_ms=100)
    session.receive(b"\0", 60 * MS)

    assert session.deadline_ns == 160 * MS
    assert session.advance(160 * MS - 1) == []
    assert session.advance(160 * MS) == [Ended("no heartbeat for 100 ms")]


def test_chatter_does_not_extend_the_time_to_log_in():
    session = SoupSession(0)
    session.receive(b"\0\1+", 29_000 * MS)

    assert session.advance(30_000 * MS) == [Ended("no login for 30000 ms")]
