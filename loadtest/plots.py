"""Line plots as SVG. The page that holds them gives their classes a style."""

import math
from collections.abc import Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

_WIDTH, _HEIGHT = 880, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 856, 28, 216
_LEGEND_STEP = 96
_STYLE = (
    "text{fill:#5b6878;font:12px sans-serif}.grid{stroke:#dfe4ea}"
    ".line,.key{fill:none;stroke-width:2}.line0{stroke:#2b7bd6}.line1{stroke:#e08a00}"
)


class Axis(NamedTuple):
    """It runs from its first tick to its last."""

    title: str
    ticks: dict[float, str]
    is_logarithmic: bool = False

    def share(self, value: float) -> float:
        """Return how far along the axis `value` lies, from 0 to 1."""
        low, high = min(self.ticks), max(self.ticks)
        value = min(max(value, low), high)
        if self.is_logarithmic:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)


class Line(NamedTuple):
    name: str
    points: Sequence[tuple[float, float | None]]
    """None leaves a gap."""


def linear_axis(title: str, highest: float) -> Axis:
    """From 0, in at most six steps of 1, 2 or 5 times a power of ten."""
    highest = highest or 1
    power = 10.0 ** math.floor(math.log10(highest / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if 6 * power * factor >= highest)
    steps = range(math.ceil(highest / step) + 1)
    return Axis(title, {number * step: f"{number * step:,.10g}" for number in steps})


def latency_axis(microseconds: Sequence[int]) -> Axis:
    """In milliseconds, by whole powers of ten."""
    low = math.floor(math.log10(max(1, min(microseconds, default=1))))
    high = max(low + 1, math.ceil(math.log10(max(1, max(microseconds, default=1)))))
    ticks = {10.0**power: f"{10**power / 1000:,.10g}" for power in range(low, high + 1)}
    return Axis("latency, ms", ticks, is_logarithmic=True)


def plot(title: str, across: Axis, up: Axis, lines: Sequence[Line]) -> str:
    svg = _svg(title, _draw(across, up, lines))
    return f"<figure><figcaption>{escape(title)}</figcaption>{svg}</figure>"


def picture(title: str, across: Axis, up: Axis, lines: Sequence[Line]) -> str:
    """Return a file's worth, for up to two lines."""
    paper = f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>'
    return _svg(title, paper + _draw(across, up, lines), ' xmlns="http://www.w3.org/2000/svg"')


def _svg(title: str, drawing: str, namespace: str = "") -> str:
    frame = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}"'
    return f"<svg{namespace} {frame}>{drawing}</svg>"


def _draw(across: Axis, up: Axis, lines: Sequence[Line]) -> str:
    def x(value: float) -> str:
        return f"{_LEFT + across.share(value) * (_RIGHT - _LEFT):.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - up.share(value) * (_BOTTOM - _TOP):.1f}"

    parts = [
        _text((_LEFT + _RIGHT) // 2, _HEIGHT - 6, "middle", across.title),
        f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) // 2, 12, "middle", up.title)}</g>',
    ]
    for value, label in across.ticks.items():
        parts.append(f'<path class="grid" d="M{x(value)},{_TOP}V{_BOTTOM}"/>')
        parts.append(_text(x(value), _BOTTOM + 17, "middle", label))
    for value, label in up.ticks.items():
        parts.append(f'<path class="grid" d="M{_LEFT},{y(value)}H{_RIGHT}"/>')
        parts.append(_text(_LEFT - 7, float(y(value)) + 4, "end", label))
    for number, line in enumerate(lines):
        places = ("" if b is None else f"{x(a)},{y(b)}" for a, b in line.points)
        # `h0` with a round cap draws a point that stands alone.
        path = "".join(f"M{' '.join(run)}h0" for is_drawn, run in groupby(places, bool) if is_drawn)
        key = _RIGHT - (len(lines) - number) * _LEGEND_STEP + 20
        parts.append(f'<path class="line line{number}" d="{path}"/>')
        parts.append(f'<path class="key line{number}" d="M{key},12h16"/>')
        parts.append(_text(key + 22, 16, "start", line.name))
    return "".join(parts)


def _text(x: float | str, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x}" y="{y:g}" text-anchor="{anchor}">{escape(words)}</text>'
