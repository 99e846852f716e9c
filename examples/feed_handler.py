"""Print every trade of the session once and in order, from bare MoldUDP64.

Start `strikebook up` first. What was sent before we joined is a gap like any other, and is
requested. `Venue.feed` does all of this for you; this is what to port to your own handler.
"""

import socket
import struct
import time
from collections.abc import Iterator
from contextlib import suppress

from strikebook import Venue
from strikebook.feeds import CODECS, trades

HEADER = struct.Struct(">10sQH")  # Session, first number, count. A request is a header alone.
END_OF_SESSION = 0xFFFF


def messages(line: socket.socket, feed: dict[str, tuple[str, int]]) -> Iterator[bytes]:
    wanted = known = 1  # The next number to deliver, and the next that the venue will send.
    cookie, session, is_over = bytes(16), b"", False
    renew_at, requested = 0.0, 0
    line.settimeout(0.25)
    while not (is_over and wanted == known):
        if time.monotonic() > renew_at:  # The lease runs out, and a request can be lost too.
            line.sendto(b"J" + cookie, feed["join"])
            renew_at, requested = time.monotonic() + 0.5, 0
        if requested != wanted < known:
            print(f"gap: requesting {wanted} to {known - 1}", flush=True)
            line.sendto(HEADER.pack(session, wanted, min(known - wanted, 1000)), feed["request"])
            requested = wanted
        try:
            packet = line.recv(65_536)
        except TimeoutError:
            continue
        if len(packet) < HEADER.size:  # The answer to a join.
            if packet[:1] == b"F":
                raise SystemExit("the feed has all the subscribers that it takes")
            cookie, renew_at = packet[1:], 0.0
            continue
        session, first, count = HEADER.unpack_from(packet)
        if count == END_OF_SESSION:
            is_over, count = True, 0
        known, at = max(known, first + count), HEADER.size
        for number in range(first, first + count):
            end = at + 2 + int.from_bytes(packet[at : at + 2])
            if number == wanted:  # A lower one is a duplicate, and a higher one is beyond a gap.
                yield packet[at + 2 : end]
                wanted += 1
            at = end


with socket.socket(type=socket.SOCK_DGRAM) as line, suppress(KeyboardInterrupt):
    for raw in messages(line, Venue.find().endpoints.feeds["trades"]):
        if isinstance(trade := CODECS["trades"].decode(raw), trades.TradeReport):
            print(f"{trade.volume} at {trade.price} in series {trade.instrument_id}", flush=True)
