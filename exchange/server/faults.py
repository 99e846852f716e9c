"""Takes requests for faults. It sets a feed's itself, and passes a login's to its gateway.

A fault is kept only by the process that makes it, and so ends with that process.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from exchange import events, faults
from exchange.commands import Gateway
from exchange.config import schema
from exchange.events import Outcome
from exchange.faults import Clear, FeedFault, List, LoginFault
from exchange.server.link import GatewayLink
from exchange.server.publisher import Publisher

MAX_ERRANDS = 256
"""Requests that may await gateways at once."""

_NO_PORTS = (Gateway.HTTP, Gateway.RECOVERY)


@dataclass
class _Errand:
    """A request, while gateways have yet to answer it."""

    request: faults.AnyRequest
    asker: GatewayLink
    request_id: int
    awaited: set[GatewayLink]
    concerned: list[dict[str, Any]]
    """The faults that it has set, found or cleared so far."""
    refusal: str = ""

    def outcome(self) -> Outcome:
        if self.refusal:
            return Outcome(False, self.refusal)
        lines = [faults.in_words(each) for each in self.concerned]
        if not isinstance(self.request, List):
            verb = "cleared" if isinstance(self.request, Clear) else "made"
            lines = [f"{verb}: {line}" for line in lines]
        return Outcome(True, "\n".join(lines) or "no faults", {"faults": self.concerned})


class FaultDesk:
    def __init__(
        self,
        settings: schema.Faults,
        publishers: Sequence[Publisher],
        gateways: Mapping[Gateway, GatewayLink],
    ) -> None:
        """`gateways` are those that are linked, and it is the owner that keeps them so."""
        self._settings = settings
        self._publishers = {publisher.stream: publisher for publisher in publishers}
        self._gateways = gateways
        self._errands: dict[int, _Errand] = {}
        self._last_ticket = 0

    def receive(self, link: GatewayLink, number: int, payload: bytes) -> None:
        """Take the HTTP API's request, or another gateway's answer to one."""
        try:
            if link.gateway is Gateway.HTTP:
                self._begin(_Errand(faults.decode_request(payload), link, number, set(), []))
            else:
                self._note(number, link, msgspec.json.decode(payload, type=Outcome))
        except ValueError as error:
            link.drop(f"bad word of a fault: {error}")

    def link_closed(self, link: GatewayLink) -> None:
        lost = Outcome(False, f"the {link.gateway.protocol} gateway was lost before it answered")
        for ticket in list(self._errands):
            self._note(ticket, link, lost)

    def _begin(self, errand: _Errand) -> None:
        request = errand.request
        if not self._settings.enabled:
            errand.refusal = faults.NOT_ENABLED
        elif (stream := _stream_of(request)) and stream not in self._publishers:
            errand.refusal = f"these rules have no {stream}; try {', '.join(self._publishers)}"
        elif len(self._errands) >= MAX_ERRANDS:
            errand.refusal = f"{MAX_ERRANDS} requests for faults are waiting already"
        else:
            errand.concerned = [faults.as_data(each) for each in self._act_on_feeds(request)]
            errand.awaited = set(self._find_gateways(request))
            if isinstance(request, LoginFault) and not errand.awaited:
                errand.refusal = f"no {request.protocol} gateway is running"
        if not errand.awaited:
            self._answer(errand)
            return
        ticket = self._last_ticket = (self._last_ticket + 1) % (1 << 32)
        self._errands[ticket] = errand
        for link in list(errand.awaited):
            link.send(events.encode(events.Kind.FAULT, ticket, msgspec.json.encode(request)))

    def _act_on_feeds(self, request: faults.AnyRequest) -> list[FeedFault]:
        publishers = self._publishers
        if isinstance(request, FeedFault):
            seed = self._settings.seed if request.seed is None else request.seed
            return publishers[request.stream].set_fault(replace(request, seed=seed))
        if isinstance(request, List):
            return [fault for publisher in publishers.values() for fault in publisher.faults]
        if isinstance(request, Clear) and not request.names_logins:
            chosen = [publishers[request.stream]] if request.stream else publishers.values()
            return [fault for publisher in chosen for fault in publisher.clear_faults()]
        return []

    def _find_gateways(self, request: faults.AnyRequest) -> list[GatewayLink]:
        if isinstance(request, FeedFault) or (isinstance(request, Clear) and request.stream):
            return []
        protocol = None if isinstance(request, List) else request.protocol
        return [
            link
            for gateway, link in self._gateways.items()
            if gateway not in _NO_PORTS and protocol in (None, gateway.protocol)
        ]

    def _note(self, ticket: int, link: GatewayLink, outcome: Outcome) -> None:
        errand = self._errands.get(ticket)
        if errand is None or link not in errand.awaited:
            return
        errand.awaited.remove(link)
        errand.concerned += outcome.details.get("faults", [])
        if not outcome.done:
            errand.refusal = outcome.message
        if not errand.awaited:
            errand.concerned.sort(key=lambda fault: fault.get("protocol", ""))
            self._answer(self._errands.pop(ticket))

    def _answer(self, errand: _Errand) -> None:
        answer = msgspec.json.encode(errand.outcome())
        errand.asker.send(events.encode(events.Kind.REPLY, errand.request_id, answer))


def _stream_of(request: faults.AnyRequest) -> str | None:
    return request.stream if isinstance(request, (FeedFault, Clear)) else None
