"""Each process keeps its metrics in a file, so that none needs a port or a thread for them.

A fresh file is also the sign that the process is healthy.
"""

import asyncio
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import prometheus_client
from prometheus_client import REGISTRY, CollectorRegistry, Metric, ProcessCollector
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

INTERVAL_SECONDS = 1.0
STALE_SECONDS = 5.0


def _path(data_dir: Path, process: str) -> Path:
    return data_dir / "metrics" / f"{process}.prom"


async def keep_publishing(data_dir: Path, process: str) -> None:
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    REGISTRY.unregister(prometheus_client.GC_COLLECTOR)
    REGISTRY.unregister(prometheus_client.PLATFORM_COLLECTOR)
    REGISTRY.unregister(prometheus_client.PROCESS_COLLECTOR)
    ProcessCollector(namespace="strikebook")
    path = _path(data_dir, process)
    try:
        while True:
            with suppress(OSError):  # A full disk is the journal's to report.
                path.parent.mkdir(exist_ok=True)
                prometheus_client.write_to_textfile(str(path), REGISTRY)
            await asyncio.sleep(INTERVAL_SECONDS)
    finally:
        path.unlink(missing_ok=True)


def _read_fresh(path: Path) -> str:
    try:
        return path.read_text() if time.time() - path.stat().st_mtime < STALE_SECONDS else ""
    except FileNotFoundError:
        return ""


def is_healthy(data_dir: Path, process: str) -> bool:
    text = _read_fresh(_path(data_dir, process))
    return bool(text) and not re.search(r"^strikebook_linked\S* 0", text, re.MULTILINE)


class _Files(Collector):
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir

    def collect(self) -> Iterator[Metric]:
        merged: dict[str, Metric] = {}
        for path in sorted(self._data_dir.glob("metrics/*.prom")):
            for family in text_string_to_metric_families(_read_fresh(path)):
                for sample in family.samples:
                    sample.labels["process"] = path.stem
                if merged.setdefault(family.name, family) is not family:
                    merged[family.name].samples += family.samples
        yield from merged.values()


def read_all(data_dir: Path) -> bytes:
    """Return every process's metrics, each labelled with its process."""
    registry = CollectorRegistry()
    registry.register(_Files(data_dir))
    return prometheus_client.generate_latest(registry)
