"""The log of rejected requests."""

import structlog

from exchange.ports.outbox import Reject

LINES_PER_TICK = 20
"""Beyond these they are only counted, so that a flood of bad requests cannot slow the core."""

log = structlog.get_logger()


class RejectLog:
    def __init__(self) -> None:
        self._seen = 0

    def write(self, rejects: list[Reject]) -> None:
        for port, request_id, cause in rejects[: max(0, LINES_PER_TICK - self._seen)]:
            request = request_id[:40].decode("latin-1").rstrip()
            log.info("rejected", port=port, request=request, cause=cause)
        self._seen += len(rejects)

    def tick(self) -> None:
        if self._seen > LINES_PER_TICK:
            log.info("more rejects than are shown", count=self._seen - LINES_PER_TICK)
        self._seen = 0
