"""Keeps an SQF port's replies in the order of its requests, each ahead of what it causes."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from exchange.events import Kind
from exchange.partitions.quoting import combine


class Said(NamedTuple):
    """One of a partition's events."""

    partition: int
    kind: int
    target: int
    payload: bytes


class _Awaited(NamedTuple):
    connection: int
    partitions: list[int]
    order: list[int] | None
    replies: dict[int, bytes]


class ReplyOrder:
    """A partition answers each request once and in turn, so no reply needs a name."""

    def __init__(self, partitions: int) -> None:
        self._awaited: deque[_Awaited] = deque()
        self._held: list[deque[Said]] = [deque() for _ in range(partitions)]

    def expect(
        self, connection: int, asked: list[int], order: list[int] | None, known: dict[int, bytes]
    ) -> None:
        """`known` has the replies that stand in for partitions that were not asked."""
        self._awaited.append(_Awaited(connection, asked, order, known))

    def hear(self, said: Said) -> None:
        self._held[said.partition].append(said)

    def forget(self, connection: int) -> None:
        self._awaited = deque(each for each in self._awaited if each.connection != connection)
        self._held = [
            deque(each for each in held if (each.kind, each.target) != (Kind.REPLY, connection))
            for held in self._held
        ]

    def release(self) -> Iterator[Said]:
        while True:
            for held in self._held:
                while held and held[0].kind != Kind.REPLY:
                    yield held.popleft()
            if not self._awaited or not all(self._held[p] for p in self._awaited[0].partitions):
                return
            connection, partitions, order, replies = self._awaited.popleft()
            replies |= {each: self._held[each].popleft().payload for each in partitions}
            yield Said(0, Kind.REPLY, connection, combine(replies, order))
