"""The server's end of SoupBinTCP."""

from fuzz.choices import Choices
from protocols.frames import bodies
from protocols.soup.packets import LoginAccepted, LoginRequest, packet
from protocols.soup.session import Requests, SoupSession

_LOGINS = (
    LoginRequest("A", "secret"),
    LoginRequest("A", "secret", "270104TEST", 10**20 - 1, 99_999),
)


def fuzz_soup(data):
    """However TCP splits the bytes, the same things happen."""
    choose = Choices(data)
    stream = choose.pick(_LOGINS).encode()
    stream = choose.damage(stream) if choose.one_in(4) else stream
    while choose:
        kind = choose.mostly(b"UUR+", b"OLSA\0\xff", 32)
        piece = packet(kind, choose.take(choose.mostly((0, 1, 9), (46, 51, 65_534), 32)))
        stream += choose.damage(piece) if choose.one_in(32) else piece
    outcome = _converse([stream])
    assert _converse(Choices(data).split(stream)) == outcome
    return repr(outcome).encode()


def _converse(pieces):
    session, happened = SoupSession(0), []
    for piece in pieces:
        events = session.receive(piece, 0)
        for event in events:
            if isinstance(event, Requests):
                requests, end = bodies(event.packets)
                assert end == len(event.packets)
                assert all(request[:1] == b"U" for request in requests)
                happened += requests
                continue
            happened.append(event)
            if isinstance(event, LoginRequest):
                session.accept(LoginAccepted("FUZZ", event.sequence), 1000, 0)
                events += session.receive(b"", 0)
    session.advance(3600 * 10**9)
    assert session.deadline_ns is None, "an hour's silence ends any session"
    output = session.take_output()
    assert bodies(output)[1] == len(output)
    return happened, output
