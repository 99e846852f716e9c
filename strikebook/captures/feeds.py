"""Capturing a feed, from its log or as it is sent."""

import socket
import time
from contextlib import suppress
from itertools import groupby
from typing import Final

from exchange.config.schema import Network
from protocols.feeds import STREAMS
from protocols.feeds.common import SystemEvent
from protocols.frames import framed
from protocols.mold import join
from protocols.mold.packets import END_OF_SESSION, HEADER, pack
from strikebook.captures.network import UDP, Address, Segment, build
from strikebook.captures.pcap import SECOND, PcapWriter
from strikebook.captures.stored import Session, Timeline, time_of_day
from strikebook.endpoints import LISTENERS

VENUE_HOST: Final = "192.0.2.1"
"""Stored sessions keep no addresses, so captures of them use those kept for documentation."""
_GROUP: Final = "233.252.0.{}"
_RENEWAL_SECONDS: Final = 0.5
_PATIENCE_SECONDS: Final = 5.0


def usual_port(listener: str) -> int:
    return Network().port_base + LISTENERS[listener].offset


def capture_stored(session: Session, stream: str, out: PcapWriter, heartbeats: bool) -> None:
    """The messages of one instant share packets, as those of one batch did."""
    port, name = usual_port(f"{stream}.join"), session.opening.session.encode().ljust(10)
    ends = (VENUE_HOST, port), (_GROUP.format(STREAMS.index(stream) + 1), port)
    timeline, sequence, last_ns = Timeline(session), 1, 0

    def send(epoch_ns: int, datagram: bytes) -> None:
        out.write(epoch_ns, build(Segment(UDP, *ends, datagram)))

    for instant, group in groupby(session.messages(stream), time_of_day):
        now_ns, messages = timeline.epoch_ns(instant), list(group)
        if heartbeats and last_ns:
            for beat_ns in range(last_ns + SECOND, now_ns, SECOND):
                send(beat_ns, HEADER.pack(name, sequence, 0))
        for datagram in pack(name, sequence, framed(messages)):
            send(now_ns, datagram)
        sequence, last_ns = sequence + len(messages), now_ns
        if messages[-1] == SystemEvent(0, instant, "C").encode():
            send(now_ns, HEADER.pack(name, sequence, END_OF_SESSION))


def capture_live(venue: Address, out: PcapWriter, seconds: float | None) -> None:
    """Join at `venue` and write each packet as it arrives, until the session or the time ends."""
    venue = socket.gethostbyname(venue[0]), venue[1]
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        line.connect(venue)
        own, cookie = line.getsockname(), bytes(join.COOKIE_SIZE)
        started = renewal = time.monotonic()
        deadline = float("inf") if seconds is None else started + seconds
        try:
            while (now := time.monotonic()) < deadline:
                if not out.packets and now - started > _PATIENCE_SECONDS:
                    raise ConnectionError(f"no packet has come from {venue[0]}:{venue[1]}")
                try:
                    if now >= renewal:
                        renewal = now + _RENEWAL_SECONDS
                        line.send(join.JOIN + cookie)
                    line.settimeout(min(renewal, deadline) - now)
                    datagram = line.recv(1 << 16)
                except (TimeoutError, ConnectionRefusedError):  # The venue may be restarting.
                    continue
                if len(datagram) >= HEADER.size:
                    out.write(time.time_ns(), build(Segment(UDP, venue, own, datagram)))
                    out.flush()
                    if HEADER.unpack_from(datagram)[2] == END_OF_SESSION:
                        return
                elif datagram.startswith(join.FULL):
                    raise ConnectionError("the stream has all the subscribers that it takes")
                elif datagram.startswith(join.CHALLENGE) and datagram[1:] != cookie:
                    cookie, renewal = datagram[1:], now
        finally:
            with suppress(OSError):
                line.send(join.LEAVE + cookie)
