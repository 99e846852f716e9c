"""The plain reply that each SQF request gets, for any status."""

from typing import Final

import msgspec

from protocols.layout import layout_of
from protocols.sqf import reports, requests
from protocols.sqf.codes import Status

_REPLIES: Final[dict[type[requests.Request], type[reports.Reply]]] = {
    requests.NotificationSubscriptionRequest: reports.NotificationSubscriptionReply,
    requests.AddComplexInstrumentRequest: reports.AddComplexInstrumentReply,
    requests.MmParameterDefinitionRequest: reports.MmParameterDefinitionReply,
    requests.ActiveQpSetLimitRequest: reports.ActiveQpSetLimitReply,
    requests.UnderlyingPurgeRequest: reports.UnderlyingPurgeReply,
    requests.MarketReentryRequest: reports.MarketReentryReply,
    requests.ActiveQpReplenishmentRequest: reports.ActiveQpReplenishmentReply,
    requests.SimpleMsarRequest: reports.MsarReject,
    requests.ComplexMsarRequest: reports.ComplexMsarReject,
}


def read_request(kind: type[requests.Request], message: bytes) -> tuple[requests.Request, bool]:
    """Return the request and whether it is well formed. If not, it has what could be read."""
    layout = layout_of(kind)
    may_omit_type = kind in (requests.UnderlyingPurgeRequest, requests.MarketReentryRequest)
    if may_omit_type and len(message) == layout.size - 1:
        message += b"O"
    if layout.fits(message):
        return layout.unpack(message), True
    blank = bytes([0x20 if at in layout.text_offsets else 0 for at in range(layout.size)])
    bounds = [*layout.offsets.values()] + ([layout.size] if layout.entry is None else [])
    readable = max([bound for bound in bounds if bound <= len(message)])
    return layout.unpack(message[:readable] + blank[readable:]), False


def reply_to(request: requests.Request, status: Status, details: dict[str, int]) -> reports.Reply:
    """Build the reply, echoing each field that it shares with the request."""
    known = msgspec.structs.asdict(request)
    known["status_code"] = status
    known.update(details)
    known["requested_replenishment_value"] = known.get("replenishment_value")
    reply = _REPLIES[type(request)]
    return reply(**{name: known.get(name, 0) for name in reply.__struct_fields__})
