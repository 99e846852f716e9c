"""The routes that a scraper or a probe calls. They need no token, so they name no member."""

import math
import re
import time
from collections.abc import Callable

import msgspec
from aiohttp import web
from msgspec import Struct

from exchange.config.rulebooks import Name
from gateways.link import CoreLink

EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_REUSE_SECONDS = 0.1
_PROCESS_UP = re.compile(rb'^strikebook_process_up\{process="([\w-]+)"\} (\d)', re.MULTILINE)
_STALLED = re.compile(rb'^strikebook_stalled\{.*why="([^"]*)"', re.MULTILINE)


class Health(Struct, omit_defaults=True):
    core: bool
    rules: Name = "mrx"
    """It tells a client without `endpoints.json` which feeds there are."""


class Readiness(Struct, omit_defaults=True):
    ready: bool
    processes: dict[str, bool]
    stalled: str = ""
    """Why a replicated journal is taking nothing."""


class Monitoring:
    def __init__(self, link: CoreLink, read_metrics: Callable[[], bytes]) -> None:
        self._link = link
        self._read_metrics = read_metrics
        self._reading = b""
        self._read_at = -math.inf

    def _latest(self) -> bytes:
        """Anyone may ask, and however often they do, the files are read ten times a second."""
        if time.monotonic() - self._read_at > _REUSE_SECONDS:
            self._reading = self._read_metrics()
            self._read_at = time.monotonic()
        return self._reading

    async def metrics(self, request: web.Request) -> web.Response:
        """Every process's metrics, for Prometheus."""
        return web.Response(body=self._latest(), headers={"Content-Type": EXPOSITION_TYPE})

    async def ready(self, request: web.Request) -> web.Response:
        """Whether every process is serving and linked to the core."""
        processes = {name.decode(): up == b"1" for name, up in _PROCESS_UP.findall(self._latest())}
        # A core that is killed leaves a fresh file behind it, but its link closes at once.
        processes["core"] = processes.get("core", False) and self._link.is_up
        stalled = b"; ".join(_STALLED.findall(self._latest())).decode()
        readiness = Readiness(all(processes.values()), processes, stalled)
        return web.json_response(
            body=msgspec.json.encode(readiness), status=200 if readiness.ready else 503
        )
