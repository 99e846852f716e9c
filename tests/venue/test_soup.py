"""Logins, replay and bad input, over real sockets."""

from decimal import Decimal

from protocols.otto import reports, requests
from support.market import XYZ


def order(id_, firm="A", price="1.00"):
    return requests.NewOrderShort(
        firm_id=firm, instrument_id=XYZ, cl_ord_id=id_, side="B",
        price=Decimal(price), quantity=1, capacity="C",
    )  # fmt: skip


def test_logins(venue):
    for login, refusal in [
        ({"user": "A", "password": "wrong"}, b"A"),
        ({"user": "NOBODY"}, b"A"),
        ({"user": "MM1"}, b"A"),  # An SQF login.
        ({"user": "A", "session": "YESTERDAY"}, b"S"),
        ({"user": "A", "timeout": "   99"}, b"A"),
    ]:
        client = venue.raw("otto")
        assert [client.try_login(**login), client.read()] == [(b"J", refusal), None]
    assert client.farewell == "the timeout must be 100 to 99999 ms"

    session = venue.raw("otto").login("a", "SECRET").session
    assert venue.raw("otto").login("A", session=session).read(heartbeats=True) == (b"H", b"")
    assert "secret" not in venue.log.lower()


def test_replay_from_any_number_gives_the_same_bytes_and_joins_the_live_stream(venue):
    first = venue.raw("otto").login("A", sequence=1)
    for number in range(6000):  # More than one slice of the log.
        first.send(order(f"N{number}"))
    stream = [first.read() for _ in range(11 + 6000)]

    readers = {
        number: venue.raw("otto").login("A", sequence=number)
        for number in (1, 12, 4321, 6011, 6012, 10**19, 0)
    }
    first.send(order("LIVE"))
    stream.append(first.read())

    for number, reader in readers.items():
        assert reader.first == (number if 0 < number <= 6012 else 6012)
        expected = stream[reader.first - 1 :]
        assert [reader.read() for _ in expected] == expected


def test_bad_input_costs_only_its_sender(venue):
    bystander = venue.raw("otto").login("B")
    stranger, garbler, speller = (
        venue.raw("otto"),
        venue.raw("otto").login("A"),
        venue.raw("sqf").login("MM1"),
    )

    stranger.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
    garbler.write(b"U", b"?")
    assert garbler.message().reject_code == 46
    garbler.send(order("BAD\0"))
    speller.write(b"U", b"ZZ" * 10)

    for client, reason in [
        (stranger, "before login"),
        (garbler, "non-printable"),
        (speller, "unknown request"),
    ]:
        assert client.read_to_the_end() == []
        assert reason in client.farewell
    bystander.send(order("FINE", "B"))
    assert isinstance(bystander.message(), reports.OrderAccepted)


def test_client_that_does_not_read_holds_nobody_up_and_loses_nothing(venue):
    sleeper, worker = (venue.raw("otto").login("A", timeout="99999") for _ in range(2))
    template = order("X" * 16).encode()
    packets = [b"\0\x33U" + template.replace(b"X" * 16, b"%16d" % n) for n in range(80_000)]

    heard = []
    for start in range(0, len(packets), 5000):
        worker.socket.sendall(b"".join(packets[start : start + 5000]))
        heard += [worker.read() for _ in range(5000)]

    assert [sleeper.read() for _ in heard] == heard


def test_end_of_session_closes_the_streams_and_a_restart_begins_the_next(venue):
    client = venue.raw("otto").login("A")

    venue.handle.operate("end-session")

    assert client.read_to_the_end()[-1] == (b"Z", b"")
    assert venue.raw("otto").try_login("A") == (b"J", b"S")
    venue.restart()
    assert venue.raw("otto").try_login("A", session=client.session) == (b"J", b"S")
    assert venue.raw("otto").login("A").first == 12
