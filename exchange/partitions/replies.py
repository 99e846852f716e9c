"""Keeps an SQF port's replies in the order of its requests, each ahead of what it causes."""

from collections import deque
from typing import Final, NamedTuple

from exchange.events import Kind
from exchange.partitions.quoting import combine

_REPLY: Final = Kind.REPLY.value


class Said(NamedTuple):
    """One of a partition's events."""

    partition: int
    kind: int
    target: int
    payload: bytes


class Awaited(NamedTuple):
    connection: int
    partitions: list[int]
    order: list[int] | None
    replies: dict[int, bytes]


class ReplyOrder:
    """A partition answers each request once and in turn, so no reply needs a name."""

    def __init__(self, partitions: int) -> None:
        self.awaited: deque[Awaited] = deque()
        self.held: list[deque[Said]] = [deque() for _ in range(partitions)]

    def expect(
        self, connection: int, asked: list[int], order: list[int] | None, known: dict[int, bytes]
    ) -> None:
        """`known` has the replies that stand in for partitions that were not asked."""
        self.awaited.append(Awaited(connection, asked, order, known))

    def hear(self, said: Said) -> None:
        self.held[said.partition].append(said)

    def lets_pass(self, partition: int, kind: int) -> bool:
        """Whether an event need not be held, as most need not. If so it counts as released."""
        if self.held[partition]:
            return False
        if kind != _REPLY:
            return True
        first = self.awaited[0] if self.awaited else None
        if first is None or first.order is not None or first.partitions != [partition]:
            return False
        self.awaited.popleft()
        return True

    def can_release(self) -> bool:
        """A block for partitions that are all down has its reply already."""
        return any(self.held) or (bool(self.awaited) and not self.awaited[0].partitions)

    def forget(self, connection: int) -> None:
        self.awaited = deque(each for each in self.awaited if each.connection != connection)
        self.held = [
            deque(each for each in held if (each.kind, each.target) != (Kind.REPLY, connection))
            for held in self.held
        ]

    def release(self) -> list[Said]:
        due: list[Said] = []
        while True:
            for held in self.held:
                while held and held[0].kind != _REPLY:
                    due.append(held.popleft())
            if not self.awaited or not all(self.held[p] for p in self.awaited[0].partitions):
                return due
            connection, partitions, order, replies = self.awaited.popleft()
            for partition in partitions:
                replies[partition] = self.held[partition].popleft().payload
            due.append(Said(0, _REPLY, connection, combine(replies, order)))
