"""Each process keeps its metrics in a file, so that none needs a port or a thread for them.

A fresh file is also the sign that the process is healthy. What no process can say of itself, such
as that it is down, is seen from outside when the files are read.
"""

import asyncio
import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import prometheus_client
from prometheus_client import REGISTRY, CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from exchange.partitions.layout import is_partitioned, partition_dir
from exchange.storage.folders import sessions_in
from strikebook.endpoints import Endpoints, read_endpoints

INTERVAL_SECONDS = 1.0
STALE_SECONDS = 5.0
_UNLINKED_INTERVAL_SECONDS = 0.1  # Somebody may be waiting for the venue to be ready.
_ESSENTIAL = ("core", "otto", "sqf", "recovery", "http")
_SUPERVISOR = "supervisor"
_UNWELL = re.compile(r"^strikebook_(linked\S* 0|stalled\{|replica_diverged 1)", re.MULTILINE)


def _path(data_dir: Path, process: str, suffix: str = "prom") -> Path:
    return data_dir / "metrics" / f"{process}.{suffix}"


async def keep_publishing(data_dir: Path, process: str) -> None:
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    REGISTRY.unregister(prometheus_client.GC_COLLECTOR)
    REGISTRY.unregister(prometheus_client.PLATFORM_COLLECTOR)
    REGISTRY.unregister(prometheus_client.PROCESS_COLLECTOR)
    ProcessCollector(namespace="strikebook")
    path = _path(data_dir, process)
    count_start(data_dir, process, os.getppid())
    try:
        while True:
            text = prometheus_client.generate_latest(REGISTRY).decode()
            _replace(path, text)
            await asyncio.sleep(INTERVAL_SECONDS if _is_well(text) else _UNLINKED_INTERVAL_SECONDS)
    finally:
        path.unlink(missing_ok=True)


def count_start(data_dir: Path, process: str, parent: int) -> None:
    """A start is a restart if the same parent made the last: the supervisor, or a container's."""
    last_parent, restarts = _read_restarts(data_dir, process)
    restarts = restarts + 1 if parent == last_parent else 0
    _replace(_path(data_dir, process, "restarts"), f"{parent} {restarts}\n")


def _read_restarts(data_dir: Path, process: str) -> tuple[int | None, int]:
    try:
        parent, restarts = map(int, _path(data_dir, process, "restarts").read_text().split())
    except (OSError, ValueError):
        return None, 0
    return parent, restarts


def _replace(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    with suppress(OSError):  # A full disk is the journal's to report.
        path.parent.mkdir(exist_ok=True)
        draft.write_text(text)
        draft.replace(path)


def _read_fresh(path: Path) -> str:
    try:
        return path.read_text() if time.time() - path.stat().st_mtime < STALE_SECONDS else ""
    except FileNotFoundError:
        return ""


def _is_well(text: str) -> bool:
    return bool(text) and not _UNWELL.search(text)


def is_healthy(data_dir: Path, process: str) -> bool:
    return _is_well(_read_fresh(_path(data_dir, process)))


def _roster(data_dir: Path, endpoints: Endpoints | None) -> list[str]:
    """Return the processes that should be running.

    With no supervisor to say, they are those that every venue has and any that has served here.
    """
    if endpoints is not None and endpoints.supervisor:
        return list(endpoints.pids)
    return sorted({*_ESSENTIAL, *(path.stem for path in data_dir.glob("metrics/*.restarts"))})


def _processes(data_dir: Path) -> Iterator[Metric]:
    up = GaugeMetricFamily(
        "strikebook_process_up", "Whether it is serving and linked to the core", labels=["process"]
    )
    restarts = CounterMetricFamily(
        "strikebook_process_restarts", "Times that it was started again", labels=["process"]
    )
    endpoints = read_endpoints(data_dir)
    for name in _roster(data_dir, endpoints):
        text = _read_fresh(_path(data_dir, name))
        up.add_metric([name], _is_well(text))
        restarts.add_metric([name], _read_restarts(data_dir, name)[1])
        yield from _labelled(text_string_to_metric_families(text), name)
    if endpoints is None:  # It has yet to start them all, or has begun to stop them.
        up.add_metric([_SUPERVISOR], 0)
    elif endpoints.supervisor:
        up.add_metric([_SUPERVISOR], 1)
        usage = ProcessCollector("strikebook", pid=lambda: endpoints.supervisor, registry=None)
        yield from _labelled(usage.collect(), _SUPERVISOR)
    yield from (up, restarts)


def _labelled(families: Iterable[Metric], process: str) -> Iterator[Metric]:
    for family in families:
        for sample in family.samples:
            sample.labels["process"] = process
        yield family


def _storage(data_dir: Path) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, value: float) -> Metric:
        return GaugeMetricFamily(f"strikebook_{name}", meaning, value)

    first = partition_dir(data_dir, 0) if is_partitioned(data_dir) else data_dir
    disk, sessions = shutil.disk_usage(data_dir), sessions_in(first)
    yield gauge("disk_free_bytes", "Room left on the data directory's disk", disk.free)
    yield gauge("disk_size_bytes", "The size of that disk", disk.total)
    yield gauge("sessions_stored", "Sessions in the data directory", len(sessions))
    if sessions and first == data_dir:
        journal_size, _ = _size_and_time(sessions[-1] / "journal")
        size, written = _size_and_time(sessions[-1] / "snapshot")
        yield gauge("journal_bytes", "The size of this session's journal", journal_size)
        yield gauge("snapshot_bytes", "The size of this session's snapshot, or 0", size)
        yield gauge("snapshot_timestamp_seconds", "When that was written, or 0", written)


def _size_and_time(path: Path) -> tuple[int, float]:
    try:
        status = path.stat()
    except FileNotFoundError:
        return 0, 0
    return status.st_size, status.st_mtime


class _Venue(Collector):
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir

    def collect(self) -> Iterator[Metric]:
        merged: dict[str, Metric] = {}
        for family in _processes(self._data_dir):
            if merged.setdefault(family.name, family) is not family:
                merged[family.name].samples += family.samples
        yield from merged.values()
        yield from _storage(self._data_dir)


def read_all(data_dir: Path) -> bytes:
    """Return every process's metrics, each labelled with its process, and the storage's."""
    registry = CollectorRegistry()
    registry.register(_Venue(data_dir))
    return prometheus_client.generate_latest(registry)
