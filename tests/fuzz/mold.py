"""Datagrams: MoldUDP64 re-requests and packets, and those that join a feed."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from exchange.logs import LogWriter, Position
from fuzz.choices import Choices
from gateways.recovery import FeedHistory
from protocols.frames import frame
from protocols.layout import MalformedMessage
from protocols.mold import join
from protocols.mold.packets import HEADER, MAX_PACKET_SIZE, Packet

_SESSION = b"270104FUZZ"
_MESSAGES = [b"%d" % number * (1 + number % 50) for number in range(1, 2001)]
"""Enough for the log's index to have entries."""
_FIRSTS = (0, 1, 2000, 2001, 2**31, 2**32 + 1, 2**63 - 1, 2**63, 2**63 + 1, 2**64 - 1)


@cache
def _history():
    with TemporaryDirectory() as folder:  # The reader keeps its files open.
        writer = LogWriter(Path(folder), "top", Position())
        for message in _MESSAGES:
            writer.append(frame(message))
        writer.close()
        return FeedHistory("top", _SESSION.decode(), Path(folder))


def fuzz_mold_requests(data):
    """A request gets one packet that begins with what it asks for, if and only if that exists."""
    choose, answers = Choices(data), []
    while choose:
        first = choose.mostly(range(2100), _FIRSTS, 4)
        request = HEADER.pack(_SESSION, first, choose.pick((1, 2, 100, 0, 65_534, 65_535)))
        request = choose.damage(request) if choose.one_in(4) else request
        answer, wanted = _history().retransmit(request), []
        if len(request) == HEADER.size:
            session, first, count = HEADER.unpack(request)
            wanted = _MESSAGES[first - 1 :][:count] if first and session == _SESSION else []
        assert bool(answer) == bool(wanted)
        if answer:
            packet = Packet.decode(answer)
            assert len(answer) <= MAX_PACKET_SIZE
            assert packet == Packet(_SESSION, first, wanted[: len(packet.messages) or 1])
            answers += (answer, _as_a_subscriber_reads(choose.damage(answer)))
    return b"".join(answers)


def _as_a_subscriber_reads(datagram):
    try:
        return b"".join(Packet.decode(datagram).messages)
    except MalformedMessage as error:
        return str(error).encode()


def fuzz_join(data):
    """No answer outweighs its question, and no lease changes without its own address's cookie."""
    choose, subscribers = Choices(data), join.Subscribers(b"secret", limit=2)
    sources = [("127.0.0.1", port) for port in (1, 11, 65_535)]
    issued = {source: [bytes(join.COOKIE_SIZE)] for source in sources}
    now, answers = 0.0, []
    while choose:
        now += choose.mostly((0, 1), (11, 61, 10**9))
        subscribers.expire(now)
        source = choose.pick(sources)
        datagram = choose.mostly((b"J", b"J", b"L"), (b"C", b"F", b""))
        datagram += issued[choose.mostly([source], sources, 4)][-1]
        datagram = choose.damage(datagram) if choose.one_in(8) else datagram
        before = dict(subscribers.leases)
        answer = subscribers.receive(datagram, source, now) or b""
        assert len(answer) <= len(datagram)
        assert len(subscribers.leases) <= 2
        assert subscribers.leases == before or datagram[1:] in issued[source][1:]
        if answer[:1] == join.CHALLENGE:
            issued[source].append(answer[1:])
        answers.append(answer)
    return b"".join(answers)
