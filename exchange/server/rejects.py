"""The log of rejected requests."""

import structlog
from prometheus_client import Counter

from exchange.ports.outbox import Reject

LINES_PER_TICK = 20
"""Beyond these they are only counted, so that a flood of bad requests cannot slow the core."""

log = structlog.get_logger()
_REJECTS = Counter("strikebook_rejects", "Requests that the core rejected", ["protocol"])


class RejectLog:
    def __init__(self) -> None:
        self._seen = 0
        for protocol in ("otto", "sqf", "fix"):
            _REJECTS.labels(protocol)

    def write(self, rejects: list[Reject]) -> None:
        if not rejects:
            return
        protocols = [port.partition("-")[0] for port, _, _ in rejects]
        for protocol in set(protocols):
            _REJECTS.labels(protocol).inc(protocols.count(protocol))
        for port, request_id, cause in rejects[: max(0, LINES_PER_TICK - self._seen)]:
            request = request_id[:40].decode("latin-1").rstrip()
            log.info("rejected", port=port, request=request, cause=cause)
        self._seen += len(rejects)

    def tick(self) -> None:
        if self._seen > LINES_PER_TICK:
            log.info("more rejects than are shown", count=self._seen - LINES_PER_TICK)
        self._seen = 0
