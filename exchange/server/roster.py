"""The connections to the core's link port: those in their handshake, and the gateways."""

import structlog
from prometheus_client import Counter, Gauge

from exchange.commands import Gateway
from exchange.server.link import GatewayLink

SILENT_TICKS = 30
"""A gateway that says nothing for this many ticks is lost.

Counting ticks, not time, keeps a stall of the core's own from being blamed on its gateways.
"""
MAX_STRANGERS = 64
"""Connections that may be in their handshake at once. One more displaces the oldest."""
_REFUSAL_LOG_TICKS = 10

log = structlog.get_logger()
_GATEWAYS = Gauge("strikebook_gateways_linked", "Gateways linked to the core")
_REFUSALS = Counter("strikebook_links_refused", "Connections that failed the link handshake")


class Roster:
    def __init__(self) -> None:
        self.gateways: dict[Gateway, GatewayLink] = {}
        """The links that have been welcomed."""
        self._links: list[GatewayLink] = []
        """Oldest first."""
        self._ticks = 0
        self._next_refusal_log_tick = 0
        _GATEWAYS.set_function(lambda: len(self.gateways))

    def add(self, link: GatewayLink) -> None:
        strangers = [each for each in self._links if each.is_stranger]
        if len(strangers) >= MAX_STRANGERS:
            strangers[0].drop("too many connections are in their handshake")
        self._links.append(link)

    def remove(self, link: GatewayLink) -> bool:
        """Return whether a gateway is lost with it."""
        self._links.remove(link)
        if self.gateways.get(link.gateway) is not link:
            return False
        del self.gateways[link.gateway]
        return True

    def note_refusal(self, link: GatewayLink, reason: str) -> None:
        """Anyone can cause these, so all are counted but only one a second is logged."""
        _REFUSALS.inc()
        if self._ticks >= self._next_refusal_log_tick:
            self._next_refusal_log_tick = self._ticks + _REFUSAL_LOG_TICKS
            log.warning("refusing a link", source=link.source, reason=reason)

    def tick(self) -> list[Gateway]:
        """Drop silent links. Return, once, the gateways that are not back since the core began."""
        self._ticks += 1
        for link in list(self._links):
            link.silent_ticks += 1
            if link.silent_ticks > SILENT_TICKS:
                link.drop("its handshake is overdue" if link.is_stranger else "it has gone silent")
        if self._ticks != SILENT_TICKS:
            return []
        return [gateway for gateway in Gateway if gateway not in self.gateways]

    def close(self) -> None:
        self.gateways.clear()
        for link in list(self._links):
            link.close()
