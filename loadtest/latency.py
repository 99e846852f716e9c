"""Latencies, kept exact to the microsecond in memory that does not grow with the run."""

import math
from collections import Counter


class Latencies:
    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def record(self, microseconds: list[int]) -> None:
        self._counts.update(microseconds)

    def percentile(self, percent: float) -> int:
        """Return the least latency that `percent` of the answers did not exceed; 0 if none came."""
        rank = math.ceil(round(self._counts.total() * percent / 100, 6))
        for microseconds in sorted(self._counts):
            rank -= self._counts[microseconds]
            if rank <= 0:
                return microseconds
        return 0
