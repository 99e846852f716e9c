"""Who gets as far as a session: the wait before a login, failed logins, and passwords."""

import asyncio
import hmac
from collections import OrderedDict, deque
from typing import Protocol

from exchange.config import credentials, schema
from exchange.config.credentials import PasswordHash

MIN_LOBBY = 64
MAX_ADDRESSES = 10_000
"""Those whose failures are remembered. Beyond it, the one that failed longest ago is forgotten."""

_MINUTE_NS = 60_000_000_000


class Stranger(Protocol):
    source: str

    def evict(self) -> None: ...


class Lobby:
    """Connections that have not logged in. They are counted apart from those that have.

    A newcomer is never turned away. Room is made at the cost of the address that holds the most,
    oldest first, so idle connections cannot keep out a member, who logs in at once.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = 0
        self._by_source: dict[str, dict[Stranger, None]] = {}

    def enter(self, stranger: Stranger) -> None:
        self._by_source.setdefault(stranger.source, {})[stranger] = None
        self._size += 1
        if self._size > self._capacity:
            crowd = max(self._by_source.values(), key=len)
            oldest = next(iter(crowd))
            self.leave(oldest)
            oldest.evict()

    def leave(self, stranger: Stranger) -> None:
        neighbours = self._by_source.get(stranger.source, {})
        if stranger in neighbours:
            del neighbours[stranger]
            self._size -= 1
            if not neighbours:
                del self._by_source[stranger.source]


class FailedLogins:
    """Bars an address, never a user, so that nobody can lock a member out from elsewhere.

    Once a user has logged in from an address, that pair is counted by itself: members behind one
    NAT, or on one laptop, do not pay for each other's mistakes.
    """

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._times: OrderedDict[tuple[str, str], deque[int]] = OrderedDict()
        self._proven: OrderedDict[tuple[str, str], None] = OrderedDict()

    def bars(self, source: str, user: str, now_ns: int) -> bool:
        times = self._times.get(self._key(source, user))
        if times is None or len(times) < self._per_minute:
            return False
        return now_ns - times[0] < _MINUTE_NS

    def failed(self, source: str, user: str, now_ns: int) -> None:
        key = self._key(source, user)
        self._times.setdefault(key, deque(maxlen=self._per_minute)).append(now_ns)
        self._times.move_to_end(key)
        if len(self._times) > MAX_ADDRESSES:
            self._times.popitem(last=False)

    def succeeded(self, source: str, user: str) -> None:
        self._proven[source, user] = None
        self._proven.move_to_end((source, user))
        if len(self._proven) > MAX_ADDRESSES:
            self._proven.popitem(last=False)

    def _key(self, source: str, user: str) -> tuple[str, str]:
        return (source, user) if (source, user) in self._proven else (source, "")


class Password:
    """A port's. A hash is worked out only until someone gives the password that it was made of."""

    def __init__(self, port: schema.Port) -> None:
        self._minds_case = credentials.is_fix(port)
        self._hash = PasswordHash.parse(port.password_hash) if port.password_hash else None
        self._plain = self._fold(credentials.plain_password(port).encode())
        self._is_optional = not (port.password or port.password_hash or port.password_env)

    @property
    def is_known(self) -> bool:
        return self._hash is None

    def matches(self, given: bytes) -> bool:
        if not self._plain:
            return self._is_optional
        return hmac.compare_digest(self._fold(given), self._plain)

    async def learn(self, given: bytes) -> bool:
        """Return whether it matches the hash, which is worked out in another thread."""
        assert self._hash is not None
        # HMAC pads its key with zeros, so scrypt alone would take a password with NULs behind it.
        if b"\0" not in given and await asyncio.to_thread(self._hash.matches, given):
            self._hash, self._plain = None, self._fold(given)
        return self.is_known

    def _fold(self, password: bytes) -> bytes:
        return password if self._minds_case else password.upper()
