"""Joining a feed by datagram, for subscribers that multicast cannot reach.

Every datagram of the exchange is one letter and a 16-byte cookie, and so shorter than any
MoldUDP64 packet. `J` with a wrong cookie is answered by `C` with the right one, which only the
true owner of the source address will see. `J` with that cookie starts or renews a lease; `L` with
it ends the lease. The answer is no larger than the question, so a forged source gains nothing.
"""

import hmac
from typing import Final

JOIN: Final = b"J"
CHALLENGE: Final = b"C"
LEAVE: Final = b"L"
FULL: Final = b"F"
"""Answers a good `J` when the stream has all the subscribers it takes."""

COOKIE_SIZE: Final = 16
DATAGRAM_SIZE: Final = 1 + COOKIE_SIZE
LEASE_SECONDS: Final = 10.0
_COOKIE_SECONDS: Final = 60

Address = tuple[str, int]


class Subscribers:
    """The leases on one stream."""

    def __init__(self, secret: bytes, limit: int) -> None:
        self.leases: dict[Address, float] = {}
        self._secret = secret
        self._limit = limit

    def receive(self, datagram: bytes, source: Address, now: float) -> bytes | None:
        """Act on a datagram and return the answer to it, if it has one."""
        kind, cookie = datagram[:1], datagram[1:]
        if len(datagram) != DATAGRAM_SIZE or kind not in (JOIN, LEAVE):
            return None
        current = self._cookie(source, now)
        previous = self._cookie(source, now - _COOKIE_SECONDS)
        if not (hmac.compare_digest(cookie, current) or hmac.compare_digest(cookie, previous)):
            return CHALLENGE + current
        if kind == LEAVE:
            self.leases.pop(source, None)
        elif source in self.leases or len(self.leases) < self._limit:
            self.leases[source] = now + LEASE_SECONDS
        else:
            return FULL + cookie
        return None

    def expire(self, now: float) -> None:
        self.leases = {source: end for source, end in self.leases.items() if end > now}

    def _cookie(self, source: Address, now: float) -> bytes:
        subject = f"{source[0]} {source[1]} {int(now // _COOKIE_SECONDS)}"
        return hmac.digest(self._secret, subject.encode(), "sha256")[:COOKIE_SIZE]
