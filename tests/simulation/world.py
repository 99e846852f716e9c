"""Virtual time, the one source of chance, and the record of what happened."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

US = 1000
MS = 1000 * US
SECOND = 1000 * MS
START_NS = 1_799_074_800 * SECOND  # 10:00 US Eastern on the trade date.


class Violation(AssertionError):
    """The venue has broken a promise."""


def require(holds: object, promise: str, *evidence: object) -> None:
    if not holds:
        raise Violation(" | ".join([promise, *map(repr, evidence)]))


class World:
    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.now = 0
        """Nanoseconds since the start."""
        self.running: Any = None
        """The process whose turn it is."""
        self.trace: list[tuple[int, str, str, dict[str, object]]] = []
        self.error: BaseException | None = None
        self.ambushes: dict[str, Callable[[], object]] = {}
        """What is to happen just after the next note of each wording."""
        self._agenda: list[tuple[int, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = count()

    def at(self, when: int, action: Callable[..., object], *arguments: Any) -> None:
        heappush(self._agenda, (when, next(self._order), action, arguments))

    def run_for(self, duration: int) -> None:
        agenda, end = self._agenda, self.now + duration
        while agenda and agenda[0][0] <= end:
            self.now, _, action, arguments = heappop(agenda)
            action(*arguments)
            if self.error is not None:
                raise self.error
        self.now = end

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def note(self, who: str, what: str, /, **details: object) -> None:
        self.trace.append((self.now, who, what, details))
        if ambush := self.ambushes.pop(what, None):
            self.at(self.now + self.random.choice((0, 50 * US, 150 * US, 2 * MS)), ambush)

    def fail(self, error: BaseException) -> None:
        """End the run, out of reach of any `except` in the product."""
        self.error = self.error or error
