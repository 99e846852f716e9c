"""Stretches of exchange time. A list of them is in order, and none overlaps another."""

from collections.abc import Iterable

Span = tuple[int, int]
"""Its start and its end, in nanoseconds since the epoch."""


def length(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the time that any of them covers. They may come in any order."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        elif start < end:
            found.append((start, end))
    return found


def between(spans: Iterable[Span], first_ns: int, last_ns: int) -> list[Span]:
    cut = ((max(start, first_ns), min(end, last_ns)) for start, end in spans)
    return [(start, end) for start, end in cut if start < end]


def without(spans: list[Span], holes: list[Span]) -> list[Span]:
    found, at = [], 0
    for start, end in spans:
        while at < len(holes) and holes[at][0] < end:
            if start < holes[at][0]:
                found.append((start, holes[at][0]))
            start = max(start, holes[at][1])
            if start >= end:
                break  # The hole may reach into the next span too.
            at += 1
        if start < end:
            found.append((start, end))
    return found


def common(spans: list[Span], others: list[Span]) -> list[Span]:
    return without(spans, without(spans, others))
