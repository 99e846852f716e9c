"""The metrics and readiness, and the queries that we ship, against what a venue really serves."""

import json
import os
import re
import sys
from collections import defaultdict
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from gateways.http.monitoring import Monitoring
from protocols.otto.reports import Reject
from strikebook.endpoints import Endpoints, planned_addresses
from strikebook.processes import metrics
from support.running import wait_until

ROOT = Path(__file__).parents[2]
WORDS_OF_PROMQL = {"sum", "and", "or"}
"""Those that we use with no bracket after them."""


def get(venue, path):
    with closing(HTTPConnection(*venue.endpoints["http"])) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def samples_in(text):
    samples = defaultdict(list)
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            samples[sample.name].append(sample)
    return samples


def by(label, samples):
    return {sample.labels[label]: sample.value for sample in samples}


def shipped_queries():
    """Yield each query, with the labels that its legend or its alert's text shows."""
    for panel in json.loads((ROOT / "config/grafana-dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            yield target["expr"], re.findall(r"\{\{(\w+)\}\}", target.get("legendFormat", ""))
    for group in yaml.safe_load((ROOT / "config/alerts.yml").read_text())["groups"]:
        for rule in group["rules"]:
            yield rule["expr"], re.findall(r"\$labels\.(\w+)", rule["annotations"]["summary"])


def matches(labels, wanted):
    return all(
        re.fullmatch(value if is_pattern else re.escape(value), labels.get(label, ""))
        for label, is_pattern, value in wanted
    )


def faults_in(query, shown, samples):
    """Say which of a query's metrics, labels and label values a scrape would not have."""
    grouping = r"\b(?:by|on) \(([^)]*)\)"
    groups = [set(names.split(", ")) for names in re.findall(grouping, query)]
    faults = [f"{label} is summed away" for label in shown if any(label not in g for g in groups)]
    bare = re.sub(rf"{grouping}|\[.*?\]", "", query)
    for name, matchers in re.findall(r"\b([a-z_]\w*)\b(?!\()(\{.*?\})?", bare):
        if name in WORDS_OF_PROMQL:
            continue
        wanted = re.findall(r'(\w+)=(~?)"(.*?)"', matchers)
        assert len(wanted) == matchers.count('"') / 2, "only = and =~ are understood here"
        own = [{}] if name == "up" else [sample.labels for sample in samples.get(name, ())]
        scraped = [labels | {"job": "strikebook", "instance": "http"} for labels in own]
        if not (matching := [labels for labels in scraped if matches(labels, wanted)]):
            faults.append(f"no {name}{matchers}")
        needed = set(shown).union(*groups)
        faults += {f"{name} has no {label}" for each in matching for label in needed - each.keys()}
    return faults


@pytest.mark.parametrize(
    ("query", "shown", "faults"),
    [
        ('sum by (side) (rate(fills_total{side="B"}[1m])) > 1e3', ["side"], []),
        ("rate(fills[$__rate_interval])", [], ["no fills"]),
        ('fills_total{side="S"}', [], ['no fills_total{side="S"}']),
        ('fills_total{side=~"S|B.*"}', [], []),
        ('fills_total{side=~"S|B.+"}', [], ['no fills_total{side=~"S|B.+"}']),
        ("sum by (firm) (fills_total)", [], ["fills_total has no firm"]),
        ("fills_total", ["firm"], ["fills_total has no firm"]),
        ("sum by (job) (fills_total)", ["side"], ["side is summed away"]),
    ],
)
def test_check_of_queries_finds_each_kind_of_fault(query, shown, faults):
    assert faults_in(query, shown, samples_in('fills_total{side="B"} 1\n')) == faults


def test_manual_has_every_alert_and_every_metric_that_the_source_declares():
    """A plain venue never shows those of partitions or of a replicated journal."""
    sources = (path for each in ("exchange", "gateways") for path in (ROOT / each).rglob("*.py"))
    declared = r'(Counter|Gauge|Histogram)\(\s*"strikebook_(\w+)"'
    found = [each for path in sources for each in re.findall(declared, path.read_text())]
    names = [name + "_total" * (kind == "Counter") for kind, name in found]
    names += re.findall(r"alert: Strikebook(\w+)", (ROOT / "config/alerts.yml").read_text())
    manual = (ROOT / "docs/monitoring.md").read_text()

    assert {"partition_up", "stalled", "rejects_total", "ProcessDown"} <= set(names)
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.skipif(sys.platform != "linux", reason="a process's usage is read from /proc")
def test_venue_is_watched_without_a_token(fix_venue):
    venue = fix_venue
    processes = {*venue.endpoints["pids"], "supervisor"}
    venue.crash("sqf")
    wait_until(lambda: get(venue, "/ready")[0] == 200, "readiness")
    assert venue.raw("otto").try_login("A", "wrong")[0] == b"J"
    venue.raw("top.replay", venue.endpoints["feeds"]["top"]["replay"]).login("", sequence=1)
    otto = venue.raw("otto").login("A")
    for _ in range(3):
        otto.write(b"U", b"?")
        otto.wait_for(Reject)

    def scrape():
        text = get(venue, "/metrics")[1]
        samples = samples_in(text)
        counts = (samples[f"strikebook_{name}_total"] for name in ("requests", "rejects"))
        is_current = all(by("protocol", each)["otto"] >= 3 for each in counts)
        return is_current and samples["strikebook_recoveries_total"] and (text, samples)

    text, samples = wait_until(scrape, "the metrics to show the requests")

    for name in ("strikebook_requests_total", "strikebook_rejects_total"):
        assert {key: n for key, n in by("protocol", samples[name]).items() if n} == {"otto": 3}
    assert by("process", samples["strikebook_process_up"]) == dict.fromkeys(processes, 1)
    assert by("process", samples["strikebook_process_cpu_seconds_total"]).keys() == processes
    restarts = by("process", samples["strikebook_process_restarts_total"])
    assert restarts == dict.fromkeys(venue.endpoints["pids"], 0) | {"sqf": 1}
    assert all(name.startswith("strikebook_") for name in samples)
    assert [f for query in shipped_queries() for f in faults_in(*query, samples)] == []

    manual = (ROOT / "docs/monitoring.md").read_text()
    names = re.findall(r"^# TYPE strikebook_(\w+)", text, re.MULTILINE)
    assert [name for name in names if f"`{name}`" not in manual] == []

    # Nothing here may name a member, a port, a series or an address.
    labels = {label for each in samples.values() for sample in each for label in sample.labels}
    assert labels <= {"process", "protocol", "service", "gateway", "stream", "kind", "cause", "le"}
    for path in ("/healthz", "/readyz", "/openapi.json", "/metrics"):
        status, body = get(venue, path)
        assert status == 200
        assert not re.search(rf"secret|PMM|XYZ|127\.0|{re.escape(str(venue.home))}", body)
    assert {get(venue, path)[0] for path in ("/status", "/metrics/", "/metrics/../status")} == {401}


def publish(data_dir, process, text="strikebook_open_orders 0\n", age=0):
    path = data_dir / "metrics" / f"{process}.prom"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (path.stat().st_mtime - age,) * 2)


def supervise(data_dir, *processes):
    endpoints = Endpoints.at(planned_addresses("127.0.0.1", 18_000))
    endpoints.supervisor, endpoints.pids = os.getpid(), dict.fromkeys(processes, 0)
    endpoints.write(data_dir)


async def readiness(data_dir, is_linked=True):
    monitoring = Monitoring(SimpleNamespace(is_up=is_linked), lambda: metrics.read_all(data_dir))
    response = await monitoring.ready(None)
    processes = json.loads(response.body)["processes"]
    return response.status, {name for name, is_up in processes.items() if not is_up}


async def test_process_that_is_silent_unlinked_or_gone_spoils_readiness(tmp_path):
    supervise(tmp_path, "core", "otto", "sqf", "simulator")
    publish(tmp_path, "core")
    publish(tmp_path, "otto", age=6)
    publish(tmp_path, "sqf", 'strikebook_linked{gateway="sqf"} 0.0\n')

    assert await readiness(tmp_path) == (503, {"otto", "sqf", "simulator"})

    for process in ("otto", "sqf", "simulator"):
        publish(tmp_path, process)
    assert await readiness(tmp_path) == (200, set())
    assert await readiness(tmp_path, is_linked=False) == (503, {"core"})


async def test_venue_is_not_ready_until_its_supervisor_says_where_it_is(tmp_path):
    for process in ("core", "otto", "sqf", "recovery", "http"):
        publish(tmp_path, process)

    assert await readiness(tmp_path) == (503, {"supervisor"})


def test_restarts_are_counted_afresh_under_each_supervisor(tmp_path):
    supervise(tmp_path, "otto")

    def restarts_after_a_start_by(parent):
        metrics.count_start(tmp_path, "otto", parent)
        samples = samples_in(metrics.read_all(tmp_path).decode())
        return samples["strikebook_process_restarts_total"][0].value

    assert [restarts_after_a_start_by(parent) for parent in (7, 7, 7, 8, 8)] == [0, 1, 2, 0, 1]
    (tmp_path / "metrics/otto.restarts").write_text("torn")
    assert restarts_after_a_start_by(8) == 0


def test_storage_is_measured_in_the_latest_session(tmp_path):
    for name, size in (("0001-2027-01-04", 10), ("0002-2027-01-05", 25)):
        (folder := tmp_path / "sessions" / name).mkdir(parents=True)
        (folder / "journal").write_bytes(bytes(size))

    def read():
        samples = samples_in(metrics.read_all(tmp_path).decode())
        names = ("sessions_stored", "journal_bytes", "snapshot_bytes", "snapshot_timestamp_seconds")
        return [samples[f"strikebook_{name}"][0].value for name in names]

    assert read() == [2, 25, 0, 0]
    (folder / "snapshot").write_bytes(bytes(7))
    os.utime(folder / "snapshot", (1000, 1000))
    assert read() == [2, 25, 7, 1000]
