"""The load test's report as one HTML page, which has no script and fetches nothing."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from loadtest.latency import Latencies, Slice, percentiles
from loadtest.load import Plan, Report
from loadtest.plots import Axis, Line, latency_axis, linear_axis, plot

_OVER_TIME = {"p50": 50, "p99": 99, "max": 100}
_POINTS_PER_NINE = 20
_STYLE = """
:root { color-scheme: light dark; --ink: #1b2430; --soft: #5b6878; --rule: #dfe4ea; --page: #fff }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e4e9ef; --soft: #97a3b2; --rule: #2b343f; --page: #12171d }
}
body { max-width: 880px; margin: 2rem auto; padding: 0 1rem; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2rem }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .6rem; border-bottom: 1px solid var(--rule); text-align: right }
th, dt, .note { color: var(--soft); font-weight: normal } tr > :first-child { text-align: left }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1.5rem } dd { margin: 0 }
.passed, .failed { padding: .5rem .8rem; border-left: 4px solid #1a9b6c; background: #1a9b6c1a }
.failed { border-color: #d6453d; background: #d6453d1a }
figure { margin: 1.5rem 0 } figcaption { font-weight: 600 }
text { fill: var(--soft); font-size: 12px } .grid { stroke: var(--rule) }
.line, .key { fill: none; stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
.line0 { stroke: #2b7bd6 } .line1 { stroke: #e08a00 } .line2 { stroke: #c2478f; stroke-width: 1 }
"""


def render(
    plan: Plan, report: Report, latencies: Mapping[str, Latencies], setting: Mapping[str, str]
) -> str:
    """`setting` says where and when the test ran."""
    title = escape(f"Load test of {plan.underlying}")
    facts = {**_describe(plan), **setting}
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _verdict(report),
        _summary(report),
        '<p class="note">Latency in ms, from when each order or quote block was due.'
        " Quotes are answered by the block, and their rate is of single quotes.</p>",
        _percentile_plot(latencies),
    ]
    timelines = {name: flow.timeline() for name, flow in latencies.items()}
    times = (_middle(each) for timeline in timelines.values() for each in timeline)
    across = linear_axis("seconds", max(times, default=0))
    for name, flow in report.flows.items():
        is_quotes = name == "quotes"
        asked = plan.quotes_per_second if is_quotes else plan.orders_per_second
        parts += [
            f"<h2>{escape(name.capitalize())}</h2>",
            _latency_plot(timelines[name], across),
            _rate_plot(name, timelines[name], across, asked, plan.block_size if is_quotes else 1),
        ]
        if flow.rejects:
            rows = ((reason, f"{count:,}") for reason, count in sorted(flow.rejects.items()))
            parts.append(_table(("rejected as", "requests"), rows))
    terms = (f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in facts.items())
    return "\n".join([*parts, "<h2>The run</h2><dl>", *terms, "</dl></body></html>\n"])


def _describe(plan: Plan) -> dict[str, str]:
    """A plan also holds passwords, so each fact is picked by name."""
    facts = {"planned": f"{plan.seconds:g} s, with seed {plan.seed}"}
    if plan.orders is not None:
        protocol = plan.orders.port.protocol.upper()
        facts["orders"] = f"{plan.orders_per_second:,.10g} a second over {protocol}"
    if plan.quotes is not None:
        facts["quotes"] = f"{plan.quotes_per_second:,.10g} a second in blocks of {plan.block_size}"
    return facts


def _verdict(report: Report) -> str:
    if report.failures:
        return "".join(f'<p class="failed">Failed: {escape(each)}</p>' for each in report.failures)
    totals = f"{report.bought:,} bought and {report.sold:,} sold"
    return f'<p class="passed">Every request was answered; {totals}.</p>'


def _summary(report: Report) -> str:
    headings = ("flow", "answered", "a second", *next(iter(report.flows.values())).latency_us)
    rows = (
        [name, f"{flow.answered:,}", f"{flow.per_second:,}"]
        + [f"{microseconds / 1000:.2f}" for microseconds in flow.latency_us.values()]
        for name, flow in report.flows.items()
    )
    return _table(headings, rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row('th', headings)}{''.join(row('td', cells) for cells in rows)}</table>"


def _percentile_plot(latencies: Mapping[str, Latencies]) -> str:
    """Across are the nines: 1 is 90%, 2 is 99%. A line ends at its slowest answer."""
    lines, drawn, most_nines = [], [], 1
    for name, flow in latencies.items():
        if counts := flow.counts:
            steps = math.ceil(math.log10(counts.total()) * _POINTS_PER_NINE)
            nines = [step / _POINTS_PER_NINE for step in range(steps + 1)]
            percents = [*(100 - 100 / 10**each for each in nines[:-1]), 100]
            values = percentiles(counts, percents)
            lines.append(Line(name, list(zip(nines, values, strict=True))))
            drawn += values
            most_nines = max(most_nines, math.ceil(nines[-1]))
    ticks = {float(each): f"{100 - 100 / 10**each:.12g}%" for each in range(most_nines + 1)}
    across = Axis("share of the answers", dict(sorted({**ticks, math.log10(2): "50%"}.items())))
    return plot("Latency by percentile", across, latency_axis(drawn), lines)


def _latency_plot(timeline: list[Slice], across: Axis) -> str:
    rows = [percentiles(each.counts, _OVER_TIME.values()) for each in timeline]
    slices = list(zip(timeline, rows, strict=True))
    lines = [
        Line(name, [(_middle(each), row[column] if each.counts else None) for each, row in slices])
        for column, name in enumerate(_OVER_TIME)
    ]
    drawn = [value for each, row in slices if each.counts for value in row]
    return plot("Latency over time", across, latency_axis(drawn), lines)


def _rate_plot(
    name: str, timeline: list[Slice], across: Axis, asked: float, per_answer: int
) -> str:
    answered = [(_middle(each), each.per_second * per_answer) for each in timeline]
    up = linear_axis(f"{name} a second", max([asked * 1.05, *(rate for _, rate in answered)]))
    lines = [Line("answered", answered), Line("asked", [(0, asked), (max(across.ticks), asked)])]
    return plot("Rate over time", across, up, lines)


def _middle(each: Slice) -> float:
    return (each.start + each.end) / 2
