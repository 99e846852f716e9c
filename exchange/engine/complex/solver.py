"""Whole numbers within their bounds that, times their weights, add up to a total."""

from typing import NamedTuple

_MAX_SEARCH = 40
_MAX_SPAN = 2000
"""Together they bound the work. The search is complete for weights up to 15."""


class Unknown(NamedTuple):
    weight: int
    low: int
    high: int | None
    usual: int
    """Where it would rather be."""


def solve(unknowns: list[Unknown], total: int) -> list[int] | None:
    """Return values near the usual ones, or None if none are found."""
    if any(each.high is not None and each.low > each.high for each in unknowns):
        return None
    values = _spread(unknowns, total)
    if values is None:
        return None
    missing = total - _sum(unknowns, values)
    return _nudge(unknowns, values, missing) if missing else values


def _sum(unknowns: list[Unknown], values: list[int]) -> int:
    return sum(each.weight * value for each, value in zip(unknowns, values, strict=True))


def _spread(unknowns: list[Unknown], total: int) -> list[int] | None:
    """Share the gap out by the room that each has. One without a bound takes all of it."""
    values = [max(u.low, u.usual if u.high is None else min(u.high, u.usual)) for u in unknowns]
    gap = total - _sum(unknowns, values)
    rooms = []
    for index, (each, value) in enumerate(zip(unknowns, values, strict=True)):
        if each.weight * gap <= 0:
            rooms.append(each.low - value)
        elif each.high is not None:
            rooms.append(each.high - value)
        else:
            values[index] += gap // each.weight
            return values
    reach = abs(_sum(unknowns, rooms))
    if abs(gap) > reach:
        return None
    return [v + room * abs(gap) // (reach or 1) for v, room in zip(values, rooms, strict=True)]


def _nudge(unknowns: list[Unknown], values: list[int], missing: int) -> list[int] | None:
    """Make up what rounding has lost. Each set bit of a `reached` is a sum that moves can make."""
    heaviest = max(abs(each.weight) for each in unknowns)
    furthest = max(1, min(2 * heaviest + len(unknowns), _MAX_SEARCH, _MAX_SPAN // heaviest))
    steps = sorted(range(-furthest, furthest + 1), key=abs)
    moves = [
        [step for step in steps if u.low <= v + step and (u.high is None or v + step <= u.high)]
        for u, v in zip(unknowns, values, strict=True)
    ]
    zero = furthest * sum(abs(each.weight) for each in unknowns)
    reached = [1 << zero]
    for each, allowed in zip(unknowns, moves, strict=True):
        sums = 0
        for change in (step * each.weight for step in allowed):
            sums |= reached[-1] << change if change >= 0 else reached[-1] >> -change
        reached.append(sums)

    def can_make(count: int, change: int) -> bool:
        return zero + change >= 0 and bool(reached[count] >> zero + change & 1)

    if not can_make(len(unknowns), missing):
        return None
    for index in reversed(range(len(unknowns))):
        weight = unknowns[index].weight
        step = next(step for step in moves[index] if can_make(index, missing - step * weight))
        values[index], missing = values[index] + step, missing - step * weight
    return values
