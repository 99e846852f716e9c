"""The FIX framer, and the acceptor's session above it."""

import re

from fuzz.binary_requests import Terms
from fuzz.choices import Choices
from fuzz.fix_requests import bend, fix_request
from protocols.fix.framing import Framer, TooLarge
from protocols.fix.session import FixSession, Now
from support.complex import Spreads
from support.fix import NOW, MemoryLedger, compose, envelop
from support.market import TEN_AM

_ENVELOPE = re.compile(rb"(8=FIX[^\x01]*\x019=(\d+)\x01(35=.*\x01))10=(\d{3})\x01", re.DOTALL)
_FIELDS = re.compile(rb"([1-9]\d*=[^\x01]+\x01)+")
_SCRAPS = (b"8=FIX", b"8=FIX.4.2\x019=", b"\x01", b"\x0110=", b"10=000\x01", b"35=", b"5", b"8192")
_NUMBERS = (0, 1, 999_999, 2**31, 2**32, 10**18 - 1, 2**63 - 1, 2**63, 2**64 + 2)


def fuzz_fix_framer(data):
    """It finds only sound messages, and the same ones however TCP splits the bytes."""
    choose, stream = Choices(data), b""
    while choose:
        error = choose.mostly([0], [-1, 1, -20, 100, 8000, 10**6, 2**64], 8)
        message = envelop(
            f"35=0|112={'x' * choose.mostly([1], [8182, 8183], 64)}|", "FIX.4.2", error
        )
        stream += choose.pick((message, message, choose.damage(message), choose.pick(_SCRAPS)))
    found = _frame([stream])
    assert _frame(Choices(data).split(stream)) == found
    return b"".join(found)


def _frame(pieces):
    framer, found = Framer(), []
    try:
        for piece in pieces:
            framer.feed(piece)
            for message in iter(framer.next_message, None):
                _check_envelope(message)
                found.append(message)
    except TooLarge:
        found.append(b"too large")
    return found


def _check_envelope(message):
    summed, length, body, checksum = _ENVELOPE.fullmatch(message).groups()
    assert (len(body), sum(summed) % 256) == (int(length), int(checksum))


def fuzz_fix_session(data):
    """All that it says is sound FIX, and only faultless messages pass, in order and once."""
    choose, ledger, said = Choices(data), MemoryLedger(), []
    terms = Terms(choose, Spreads().core.venue.market)
    while choose:
        said += _connect(terms, ledger)
    for message in said:
        _check_envelope(message)
        assert _FIELDS.fullmatch(message), message
    return b"".join(said)


def _connect(terms, ledger):
    choose, elapsed, passed, output = terms.choose, 0, [], b""
    now = Now(0, TEN_AM)
    session = FixSession(now)
    text = choose.pick(("A|98=0|108=30", "A|98=0|108=1|141=Y", "A|98=0|108=0|554=secret"))
    while choose and not session.end_reason:
        passed += session.receive(_envelop(choose, text, ledger.next_in), now)
        if session.logon and not (session.is_logged_on or session.end_reason):
            session.accept(ledger, choose.pick((1000, 0)), now)
        elapsed += choose.mostly([0], [1, 31]) * 10**9
        session.advance(now := Now(elapsed, TEN_AM + elapsed))
        while session.has_output:
            output += session.take_output(now)
        text = _next_text(terms, ledger)
    numbers = [message.sequence for message in passed]
    assert numbers == sorted(set(numbers))
    assert all(message.fault is None for message in passed)
    framer = Framer(len(output))
    framer.feed(output)
    said = list(iter(framer.next_message, None))
    assert b"".join(said) == output
    return said


def _next_text(terms, ledger):
    choose = terms.choose
    if choose.one_in(2):
        return fix_request(terms, "FA", "A")
    first, last = (choose.mostly((1, 2, 0, ledger.next_in + 2), _NUMBERS, 8) for _ in "fl")
    return choose.pick(
        (
            *("0", "1|112=PING", "3|45=1", "j|372=8|380=0", "5", "A|98=0|108=30", "?|115=X|128=Y"),
            *(f"2|7={first}|16={last}", f"2|7={first}|16=0", f"4|36={last}"),
            *(f"4|43=Y|122={NOW}|123=Y|36={last}", f"0|43=Y|122={NOW}"),
        )
    )


def _envelop(choose, text, expected):
    number = choose.mostly([expected] * 6 + [expected + 1, expected + 2], [expected - 1, *_NUMBERS])
    message = compose(text, number)
    if choose.one_in(6):
        body = message[message.index(b"35=") : -8].decode("latin-1").replace("\x01", "|")
        body = bend(choose, f"|{body}")[1:]
        if choose.one_in(4):
            body = choose.damage(body.encode("latin-1")).decode("latin-1")
        message = envelop(body + "|")
    return choose.damage(message) if choose.one_in(32) else message
