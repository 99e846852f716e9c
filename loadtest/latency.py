"""Latencies, kept exact to the microsecond, in a bounded number of slices of the run."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

_SLICES = 100
_MIN_SLICE_SECONDS = 0.05
_MIN_SLICE_REQUESTS = 10


def percentiles(counts: Counter[int], percents: Iterable[float]) -> list[int]:
    """Return the least latency that each of the rising `percents` did not exceed; 0 if none."""
    total, ascending = counts.total(), iter(sorted(counts))
    found, microseconds, seen = [], 0, 0
    for percent in percents:
        rank = min(total, max(1, math.ceil(round(total * percent / 100, 6))))
        while seen < rank:
            microseconds = next(ascending)
            seen += counts[microseconds]
        found.append(microseconds)
    return found


class Slice(NamedTuple):
    """The answers that came between two times, in seconds from the start of the run."""

    start: float
    end: float
    counts: Counter[int]

    @property
    def per_second(self) -> float:
        return self.counts.total() / (self.end - self.start)


class Latencies:
    """Slices are added up only when they are read: a pause in the run would count as latency."""

    def __init__(self, slice_seconds: float = 1.0) -> None:
        self._slice_seconds = slice_seconds
        self._slices: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._last_at = 0.0

    @classmethod
    def for_run(cls, rate: float, seconds: float) -> Self:
        """A slice is due a whole number of requests, so that a steady rate is drawn level."""
        requests = math.ceil(rate * max(_MIN_SLICE_SECONDS, seconds / _SLICES))
        return cls(max(_MIN_SLICE_REQUESTS, requests) / rate)

    def record(self, microseconds: list[int], now: float = 0.0) -> None:
        self._slices[int(now / self._slice_seconds)].update(microseconds)
        self._last_at = now

    @property
    def counts(self) -> Counter[int]:
        whole: Counter[int] = Counter()
        for counts in self._slices.values():
            whole.update(counts)
        return whole

    def percentile(self, percent: float) -> int:
        """Return the least latency that `percent` of the answers did not exceed; 0 if none came."""
        return percentiles(self.counts, [percent])[0]

    def timeline(self) -> list[Slice]:
        """Return every slice up to the last answer. A short last one joins the one before it."""
        if not self._slices:
            return []
        width, last = self._slice_seconds, max(self._slices)
        slices = [
            Slice(number * width, (number + 1) * width, self._slices.get(number, Counter()))
            for number in range(last + 1)
        ]
        if last and self._last_at - slices[-1].start < width / 2:
            stub, before = slices.pop(), slices.pop()
            slices.append(Slice(before.start, self._last_at, before.counts + stub.counts))
        elif last:
            slices[-1] = slices[-1]._replace(end=self._last_at)
        return slices
