"""The load test's latencies over time, and the page that draws them."""

import re
from collections import Counter
from xml.etree import ElementTree

import pytest

from loadtest.latency import Latencies, percentiles
from loadtest.load import FlowReport, Plan, Report
from loadtest.plots import Line, latency_axis, linear_axis, plot
from loadtest.report import render
from strikebook.cli.load import load

HOSTILE = '<script>alert("&")</script>'


def test_percentiles_are_the_least_latencies_that_cover_their_share():
    counts = Counter({100: 5, 200: 4, 900: 1})

    assert percentiles(counts, (0, 50, 51, 90, 91, 100)) == [100, 100, 200, 200, 900, 900]
    assert percentiles(Counter(), (50, 100)) == [0, 0]


def test_timeline_shows_a_stall_and_takes_in_a_short_last_slice():
    latencies = Latencies.for_run(rate=100, seconds=100)
    for now, answers in ((0.5, 100), (2.5, 200), (3.25, 25)):
        latencies.record([7] * answers, now)

    timeline = [(each.start, each.end, each.per_second) for each in latencies.timeline()]

    assert timeline == [(0, 1, 100), (1, 2, 0), (2, 3.25, 180)]  # 225 in 1.25 s.


def test_axes_have_round_ticks_that_hold_every_value():
    assert list(linear_axis("", 5250).ticks.values())[::3] == ["0", "3,000", "6,000"]
    assert list(linear_axis("", 0.7).ticks.values()) == ["0", "0.2", "0.4", "0.6", "0.8"]
    assert list(latency_axis([250, 12_000]).ticks.values()) == ["0.1", "1", "10", "100"]
    assert list(latency_axis([0]).ticks.values()) == ["0.001", "0.01"]


def test_points_are_placed_on_the_axes_and_a_gap_breaks_the_line():
    line = Line(HOSTILE, [(0, 100), (2, 1000), (3, None), (4, 10_000)])

    figure = plot(HOSTILE, linear_axis(HOSTILE, 4), latency_axis([100, 10_000]), [line])

    # The frame is 72 to 856 across and 216 up to 28; 1 ms is half way from 0.1 to 10.
    drawn = ElementTree.fromstring(figure).find(".//path[@class='line line0']")
    assert drawn.get("d") == "M72.0,216.0 464.0,122.0h0M856.0,28.0h0"
    assert "<script" not in figure


@pytest.mark.parametrize("answers", [0, 1, 500])
def test_page_stands_alone_and_keeps_text_as_text(answers):
    plan = Plan(HOSTILE, None, "", None, 0, None, 500, 50, 1, 1)
    latencies = Latencies.for_run(10, 1)
    for number in range(answers):
        latencies.record([number], number / 100)
    flow = FlowReport(500, answers, 12_345, {"p50": 1250}, {HOSTILE: 2})
    report = Report({"quotes": flow}, 0, 0, [HOSTILE])

    page = render(plan, report, {"quotes": latencies}, {HOSTILE: HOSTILE})

    assert re.findall("<figcaption>(.*?)<", page) == [
        "Latency by percentile",
        "Latency over time",
        "Rate over time",
    ]
    assert f"<td>quotes</td><td>{answers}</td><td>12,345</td><td>1.25</td>" in page
    assert "Failed: &lt;script&gt;alert(&quot;&amp;&quot;)&lt;/script&gt;" in page
    assert not re.search(r"<script|src=|href=|url\(|@import", page)


def test_report_with_nowhere_to_go_is_refused_before_the_run(tmp_path):
    with pytest.raises(ValueError, match=r"cannot write .*: there is no folder .*missing"):
        load(html=tmp_path / "missing" / "load.html", data_dir=tmp_path)
