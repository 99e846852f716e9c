"""The FIX session layer on a hand-set clock. A name ends in its QuickFIX acceptance case."""

import pytest

from protocols.fix.session import FixSession, Now
from support.fix import NOW, MemoryLedger, compose, envelop, messages_in, order_text, shown
from support.market import TEN_AM

SECOND = 10**9
EARLIER = "20270104-14:59:59"
AGAIN = f"43=Y|122={EARLIER}"
REJECT = (45, 371, 372, 373)


class Wire:
    """A session, driven as its gateway drives it."""

    def __init__(self, ledger=None, timeout_ms=0):
        self.ledger = ledger or MemoryLedger()
        self.timeout_ms = timeout_ms
        self.elapsed = 0
        self.session = FixSession(self.now)
        self.delivered = []

    @property
    def now(self):
        return Now(self.elapsed, TEN_AM + self.elapsed)

    @property
    def is_closed(self):
        return bool(self.session.end_reason)

    def feed(self, data):
        session = self.session
        messages = session.receive(data, self.now)
        if session.logon and not (session.is_logged_on or self.is_closed):
            session.accept(self.ledger, self.timeout_ms, self.now)
            messages = session.receive(b"", self.now)
        self.delivered += [message.get(11) for message in messages]
        return self.output()

    def send(self, number, text, **options):
        return self.feed(compose(text, number, **options))

    def wait(self, seconds):
        """Let time pass, waking only when the session asks to be woken."""
        end, sent = self.elapsed + int(seconds * SECOND), []
        while (deadline := self.session.deadline_ns) is not None and deadline <= end:
            self.elapsed = deadline
            self.session.advance(self.now)
            sent += self.output()
        self.elapsed = end
        return sent

    def output(self):
        data = b""
        while self.session.has_output:
            data += self.session.take_output(self.now)
        return messages_in(data)

    def report(self, *ids):
        for id_ in ids:
            self.ledger.add("8", self.now.text, f"57=A\x0111={id_}\x01")
        return self.output()


@pytest.fixture
def wire():
    """Logged on, so that the next number is 2 each way."""
    logged_on = Wire()
    logged_on.send(1, "A|98=0|108=10")
    return logged_on


def order(id_, header=""):
    return order_text(id_).replace("D|", f"D|{header}|" if header else "D|")


# ---- logging on


def test_logon_is_echoed_1a():
    answer = Wire().send(1, "A|98=0|108=7")

    assert shown(answer, 34, 49, 56, 52, 98, 108) == [f"A|34=1|49=ISE|56=FA|52={NOW}|98=0|108=7"]


def test_logon_numbered_too_high_is_answered_and_then_the_gap_is_asked_for_1a():
    wire = Wire()

    assert shown(wire.send(5, "A|98=0|108=7"), 7, 16) == ["A", "2|7=1|16=0"]
    assert wire.send(1, f"4|{AGAIN}|123=Y|36=5") == []
    assert (wire.ledger.next_in, wire.is_closed) == (6, False)


@pytest.mark.parametrize(
    "first",
    [
        compose("A|98=0|108=7", 1, begin_string="FIX.4.1"),
        compose("A|98=0|108=7", 1, length_error=-3),
        compose("A|98=0|108=7", 1, now="20270104-14:57:59"),
        compose("0", 1),
        b"GET / HTTP/1.1\r\n",
    ],
    ids=["BeginString 1d", "length 1d", "stale 1d", "no Logon 1e", "not FIX"],
)
def test_bad_first_message_is_closed_without_a_word(first):
    wire = Wire()

    assert (wire.feed(first), wire.is_closed, wire.session.logon) == ([], True, None)


def test_reset_flag_restarts_both_directions(wire):
    wire.send(2, "1|112=x")
    again = Wire(wire.ledger)

    assert shown(again.send(1, "A|98=0|108=7|141=Y"), 34, 141) == ["A|34=1|141=Y"]
    assert shown(again.send(2, "1|112=y"), 34) == ["0|34=2"]


@pytest.mark.parametrize(
    ("number", "fields", "text"),
    [
        (1, "98=0|108=7", "MsgSeqNum too low, expecting 2 but received 1"),
        (2, "98=0|108=31", "HeartBtInt must be 1 to 30 seconds"),
        (2, "98=0|108=0", "HeartBtInt must be 1 to 30 seconds"),
        (2, "98=1|108=7", "EncryptMethod (98) takes only 0"),
    ],
)
def test_unacceptable_logon_gets_a_logout_that_says_why(wire, number, fields, text):
    again = Wire(wire.ledger)

    assert shown(again.send(number, f"A|{fields}"), 58) == [f"5|58={text}"]
    assert (again.is_closed, wire.ledger.next_in) == (True, 2)


def test_connection_that_never_logs_on_is_closed():
    wire = Wire()

    assert (wire.wait(29.9), wire.is_closed) == ([], False)
    assert (wire.wait(0.1), wire.is_closed) == ([], True)


# ---- numbers


def test_fields_may_come_in_any_order_2a_15(wire):
    body = "|".join(reversed(order("X").split("|")[1:]))

    assert wire.feed(envelop(f"35=D|56=ISE|52={NOW}|49=FA|34=2|{body}|")) == []
    assert wire.delivered == ["X"]


@pytest.mark.parametrize("piece", [1, 2, 7, 64, 1000])
def test_messages_may_be_split_or_joined_at_any_byte(piece):
    wire = Wire()
    stream = compose("A|98=0|108=7", 1) + b"".join(compose(order(n), n) for n in (2, 3, 4))

    sent = [m for at in range(0, len(stream), piece) for m in wire.feed(stream[at : at + piece])]

    assert (shown(sent), wire.delivered) == (["A"], ["2", "3", "4"])


def test_early_messages_are_held_asked_for_once_and_released_in_order_2b_10(wire):
    assert shown(wire.send(4, order("C")), 7, 16) == ["2|7=2|16=0"]
    assert wire.send(5, order("D")) + wire.send(2, order("A", AGAIN)) == []
    assert wire.delivered == ["A"]

    assert wire.send(3, order("B", AGAIN)) + wire.send(4, order("C", AGAIN)) == []

    assert wire.delivered == ["A", "B", "C", "D"]


def test_second_gap_is_asked_for_once_the_first_has_closed(wire):
    wire.send(3, "0")
    wire.send(6, "0")

    assert shown(wire.send(2, "0"), 7) == ["2|7=4"]


def test_low_number_logs_out_2c(wire):
    assert shown(wire.send(1, "0"), 58) == ["5|58=MsgSeqNum too low, expecting 2 but received 1"]
    assert wire.is_closed


def test_possible_duplicate_is_dropped_if_low_and_processed_if_next_2e(wire):
    assert wire.send(1, order("OLD", AGAIN)) + wire.send(2, order("NEW", AGAIN)) == []
    assert wire.delivered == ["NEW"]


@pytest.mark.parametrize("number", [1, 2])
def test_duplicate_first_sent_in_the_future_ends_the_session_2f(wire, number):
    answer = wire.send(number, order("X", "43=Y|122=20270104-15:00:10"))

    assert (shown(answer, 373), wire.is_closed) == (["3|373=10", "5"], True)


def test_low_duplicate_without_its_first_time_is_rejected_2g(wire):
    assert shown(wire.send(1, order("X", "43=Y")), *REJECT) == ["3|45=1|371=122|372=D|373=1"]
    assert wire.ledger.next_in == 2


def test_possible_resend_uses_its_number_and_is_passed_on_19(wire):
    assert wire.send(2, order("X", "97=Y")) == []
    assert (wire.delivered, wire.ledger.next_in) == (["X"], 3)


# ---- garbled messages


@pytest.mark.parametrize(
    "garbled",
    [
        compose("0|4garbled9=x", 2),
        compose("0", 2, checksum_error=1),
        b"35=0\x01" + envelop(f"34=2|49=FA|52={NOW}|56=ISE|"),
        envelop(f"34=2|35=0|49=FA|52={NOW}|56=ISE|"),
        compose("0", 2).replace(b"9=", b"1=", 1),
        compose("0", 2, length_error=-20),
    ],
    ids=["tag 2d 3c", "checksum 3b", "first 2t", "third 2t", "second 2t", "short length 2m"],
)
def test_garbled_message_is_dropped_and_the_next_exposes_the_gap(wire, garbled):
    assert wire.feed(garbled) == []
    assert shown(wire.send(3, "0"), 7) == ["2|7=2"]


def test_length_that_is_too_large_costs_the_next_message_too_2m(wire):
    assert wire.send(2, "0", length_error=30) + wire.send(3, order("LOST")) == []
    assert shown(wire.send(4, order("HELD")), 7) == ["2|7=2"]

    wire.send(2, f"4|{AGAIN}|123=Y|36=4")
    assert wire.delivered == ["HELD"]


def test_message_past_the_size_limit_is_refused_by_its_header(wire):
    assert shown(wire.feed(b"8=FIX.4.2\x019=8193\x01"), 58) == ["5|58=BodyLength 8193 is over 8192"]


def test_endless_rubbish_is_not_kept(wire):
    wire.feed(b"8=FIX.4.2\x019=100\x01")
    for _ in range(10):
        wire.feed(b"x" * 10_000)

    assert shown(wire.send(2, "1|112=alive")) == ["0"]


# ---- faults that end the session


def test_other_begin_string_2i(wire):
    assert (shown(wire.send(2, "0", begin_string="FIX.4.1")), wire.is_closed) == (["5"], True)


@pytest.mark.parametrize("ids", ["49=WHO|56=ISE", "49=FA|56=WHO"])
def test_wrong_comp_id_2k(wire, ids):
    answer = wire.feed(envelop(f"35=0|34=2|{ids}|52={NOW}|"))

    assert (shown(answer, 45, 373), wire.is_closed) == (["3|45=2|373=9", "5"], True)


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        ("14:57:59", ["3|373=10", "5"]),
        ("14:58:00", []),
        ("15:02:00", []),
        ("15:02:01", ["3|373=10", "5"]),
    ],
)
def test_sending_time_within_two_minutes_2o(wire, sent, answer):
    assert shown(wire.send(2, "0", now=f"20270104-{sent}"), 373) == answer


# ---- faults that do not


@pytest.mark.parametrize(
    ("text", "reject"),
    [
        pytest.param("*", "372=*|373=11", id="no such type 2q"),
        pytest.param("0|999=HI", "371=999|372=0|373=0", id="unknown tag 14a"),
        pytest.param("0|0=HI", "371=0|372=0|373=0", id="zero tag 14a"),
        pytest.param("0|-1=HI", "371=-1|372=0|373=0", id="negative tag 14a"),
        pytest.param(order_text("X", t21=None), "371=21|372=D|373=1", id="missing 14b"),
        pytest.param("0|55=XYZ", "371=55|372=0|373=2", id="another message's 14c"),
        pytest.param("0|112=", "371=112|372=0|373=4", id="empty 14d"),
        pytest.param(order_text("X", t21=4), "371=21|372=D|373=5", id="not in the list 14e"),
        pytest.param(order_text("X", t18="G z"), "371=18|372=D|373=5", id="one of several 14e"),
        pytest.param(order_text("X", t38="+200.00"), "371=38|372=D|373=6", id="malformed 14f"),
        pytest.param(order_text("X", t60="20270132-00:00:00"), "371=60|372=D|373=6", id="date 14f"),
        pytest.param(order_text("X\n"), "371=11|372=D|373=6", id="non-printable"),
        pytest.param("0|112=x|50=A", "371=50|372=0", id="header after body 14g"),
        pytest.param("0|112=x|112=y", "371=112|372=0", id="twice 14h"),
        pytest.param("UDA|1770=K|1772=2|1324=D|1671=0", "371=1772|372=UDA", id="group count 14i"),
    ],
)
def test_invalid_message_is_rejected_and_uses_its_number(wire, text, reject):
    assert shown(wire.send(2, text), *REJECT) == [f"3|45=2|{reject}"]
    assert (wire.delivered, wire.ledger.next_in, wire.is_closed) == ([], 3, False)


@pytest.mark.parametrize(
    "text",
    [order_text("X", t38="002000.00"), "UDA|1770=K|1772=0", "E|66=LIST"],
    ids=["zeros 14f", "empty group 21", "real type that the core turns down 2r"],
)
def test_well_formed_message_is_passed_on(wire, text):
    assert (wire.send(2, text), len(wire.delivered)) == ([], 1)


def test_invalid_resent_message_is_rejected_and_the_held_ones_follow_reject_resent_message(wire):
    wire.send(3, "1|112=HELD")

    answer = wire.send(2, order("X", AGAIN) + "|38=1")

    assert shown(answer, 45, 112) == ["3|45=2", "0|112=HELD"]


@pytest.mark.parametrize(
    ("route", "reversed_route"),
    [
        ("115=a|116=b|144=c", "128=a|129=b|145=c"),
        ("128=a|129=b|145=c", "115=a|116=b|144=c"),
        ("115=a|116=", "128=a"),
    ],
)
def test_reject_is_routed_back_reverse_route(wire, route, reversed_route):
    answer = wire.send(2, f"0|{route}|999=x")

    assert shown(answer, 115, 116, 144, 128, 129, 145) == [f"3|{reversed_route}"]


def test_members_reject_uses_its_number_and_gets_no_answer_7(wire):
    assert (wire.send(2, "3|45=1"), wire.ledger.next_in) == ([], 3)


# ---- heartbeats, and Rule 711(d)


def test_heartbeat_follows_one_interval_of_our_silence_4a(wire):
    wire.wait(4)
    wire.report("X")
    wire.wait(5)
    wire.send(2, "0")

    assert wire.wait(4.9) == []
    assert shown(wire.wait(0.1)) == ["0"]


def test_test_request_is_answered_4b(wire):
    assert shown(wire.send(2, "1|112=HELLO"), 112) == ["0|112=HELLO"]


def test_silence_gets_a_test_request_at_one_interval_and_a_logout_at_one_and_a_half_6(wire):
    assert [shown(wire.wait(seconds)) for seconds in (9.9, 0.1, 4.9)] == [[], ["1"], []]
    assert shown(wire.wait(0.1), 58) == ["5|58=no heartbeat for 15000 ms"]


def test_any_byte_answers_a_test_request(wire):
    wire.wait(14)
    wire.feed(b"8")

    assert (shown(wire.wait(14)), wire.is_closed) == (["0", "1"], False)


def test_interval_of_zero_takes_the_ports_persistent_timeout():
    wire = Wire(timeout_ms=2000)
    wire.send(1, "A|98=0|108=0")

    assert [shown(wire.wait(seconds)) for seconds in (2, 1)] == [["1"], ["5"]]


# ---- resending


def with_history(wire):
    """Sent: 1 Logon, 2 and 3 reports, 4 and 5 heartbeats, 6 a report, 7 a heartbeat."""
    first = wire.report("A", "B")
    wire.send(2, "1|112=x")
    wire.send(3, "1|112=x")
    first += wire.report("C")
    wire.send(4, "1|112=x")
    wire.wait(1)
    return first


def test_resend_repeats_reports_and_skips_runs_of_session_messages_8(wire):
    first = with_history(wire)

    again = wire.send(5, "2|7=1|16=0")

    assert shown(again, 34, 43, 36, 123, 11) == [
        "4|34=1|43=Y|36=2|123=Y",
        "8|34=2|43=Y|11=A",
        "8|34=3|43=Y|11=B",
        "4|34=4|43=Y|36=6|123=Y",
        "8|34=6|43=Y|11=C",
        "4|34=7|43=Y|36=8|123=Y",
    ]
    assert all(122 in message for message in again)
    assert again[1] == first[0] | {43: "Y", 122: NOW, 52: "20270104-15:00:01.000"} | {
        tag: again[1][tag] for tag in (9, 10)
    }


@pytest.mark.parametrize(
    ("end", "numbers"), [(0, "3467"), (999_999, "3467"), (8, "3467"), (4, "34")]
)
def test_resend_stops_at_the_last_sent_and_takes_no_numbers_8(wire, end, numbers):
    with_history(wire)

    assert "".join(message[34] for message in wire.send(5, f"2|7=3|16={end}")) == numbers
    assert wire.report("D")[0][34] == "8"


@pytest.mark.parametrize("number", [1, 9])
def test_resend_request_out_of_sequence_is_served_at_once_20(wire, number):
    wire.report("A")
    wire.send(5, "0")

    assert shown(wire.send(number, "2|7=2|16=2"), 11) == ["8|11=A"]
    assert (wire.ledger.next_in, wire.is_closed) == (2, False)


@pytest.mark.parametrize(
    ("number", "text", "answer", "next_in"),
    [
        pytest.param(2, "4|123=Y|36=20", [], 20, id="gap fill 10"),
        pytest.param(5, "4|123=Y|36=20", ["2"], 2, id="high gap fill 10"),
        pytest.param(1, "4|43=Y|123=Y|36=20", [], 2, id="low duplicate gap fill 10"),
        pytest.param(1, "4|123=Y|36=20", ["5"], 2, id="low gap fill 10"),
        pytest.param(2, "4|123=Y|36=2", ["3|373=5"], 3, id="gap fill that fills nothing"),
        pytest.param(0, "4|36=25", [], 25, id="reset 11a"),
        pytest.param(9, "4|123=N|36=2", [], 2, id="reset to the same 11b"),
        pytest.param(0, "4|36=1", ["3|373=5"], 2, id="reset backwards 11c"),
    ],
)
def test_sequence_reset(wire, number, text, answer, next_in):
    assert (shown(wire.send(number, text), 373), wire.ledger.next_in) == (answer, next_in)


@pytest.mark.parametrize("number", [1, 2, 9])
def test_logout_is_answered_whatever_its_number_13b(wire, number):
    assert (shown(wire.send(number, "5")), wire.is_closed) == (["5"], True)
