"""The SQF requests by which a market maker protects itself: purge, re-entry and its limits."""

from exchange.engine import risk
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Firm
from exchange.engine.purges import purge_quotes, reenter
from exchange.engine.terms import MAX_VOLUME, PurgeReason
from protocols.sqf import requests
from protocols.sqf.codes import ALL_UNDERLYINGS, Status

Details = dict[str, int]
"""Takes the fields of the reply that do not echo the request."""


def _find(market: Market, badge: Firm, underlying: str) -> tuple[Status, list[Appointment]]:
    """Return the appointments that a request names: none, if it is refused."""
    if underlying == ALL_UNDERLYINGS:
        return Status.OK, list(badge.appointments.values())
    option_class = market.classes.get(underlying)
    if option_class is None:
        return Status.BAD_INSTRUMENT, []
    appointment = badge.appointments.get(option_class.product_id)
    return (Status.NOT_PERMITTED, []) if appointment is None else (Status.OK, [appointment])


def _find_of_type(
    market: Market, badge: Firm, underlying: str, instrument_type: str, simple: str
) -> tuple[Status, list[Appointment]]:
    """Likewise, in series or in strategies. `simple` is the request's letter for the first."""
    status, named = _find(market, badge, underlying)
    if status is not Status.OK or instrument_type == simple:
        return status, named
    if instrument_type != "C":
        return Status.BAD_INDICATOR, []
    if not market.offers_complex:
        return Status.NOT_PERMITTED, []
    return status, [each.complex for each in named if each.complex is not None]


def purge(
    market: Market, badge: Firm, request: requests.UnderlyingPurgeRequest, details: Details
) -> Status:
    status, named = _find_of_type(
        market, badge, request.underlying_symbol, request.instrument_type, "O"
    )
    for appointment in named:
        sequence = purge_quotes(market, appointment, PurgeReason.USER, request.message_id)
        if request.underlying_symbol != ALL_UNDERLYINGS:
            details["sequence"] = sequence
    return status


def act(market: Market, badge: Firm, request: requests.Request, details: Details) -> Status:
    if isinstance(request, requests.MarketReentryRequest):
        return _reenter(market, badge, request)
    if isinstance(request, requests.MmParameterDefinitionRequest):
        return _set_thresholds(market, badge, request)
    if isinstance(request, requests.ActiveQpSetLimitRequest):
        return _set_limit(market, badge, request)
    if isinstance(request, requests.ActiveQpReplenishmentRequest):
        return _replenish(market, badge, request, details)
    return Status.NOT_PERMITTED  # What the session does not offer.


def _reenter(market: Market, badge: Firm, request: requests.MarketReentryRequest) -> Status:
    status, named = _find_of_type(
        market, badge, request.underlying_symbol, request.instrument_type, "O"
    )
    if status is not Status.OK:
        return status
    if badge.is_quoting_blocked or not badge.member.may_quote:
        return Status.KILL_SWITCH_REENTRY_NEEDED
    if any(each.needs_reentry and each.active_qp is not None for each in named):
        return Status.REPLENISHMENT_NEEDED
    for appointment in named:
        reenter(appointment, request.message_id)
    return Status.OK


def _set_thresholds(
    market: Market, badge: Firm, request: requests.MmParameterDefinitionRequest
) -> Status:
    status, named = _find_of_type(
        market, badge, request.underlying_symbol, request.instrument_type, "S"
    )
    if status is not Status.OK:
        return status
    if any(each.active_qp is not None for each in named):
        return Status.NOT_PERMITTED
    percentage, volume, delta, vega = (
        request.percentage,
        request.cum_qty,
        request.delta,
        request.vega,
    )
    if not (100 <= request.interval <= 30_000 and percentage and volume and delta and vega):
        return Status.BAD_SIZE
    for appointment in named:
        risk.set_thresholds(appointment, request.interval, percentage, volume, delta, vega)
    return Status.OK


def _find_active(market: Market, badge: Firm, underlying: str) -> tuple[Status, Appointment | None]:
    status, named = _find(market, badge, underlying)
    if underlying == ALL_UNDERLYINGS:
        return Status.BAD_INSTRUMENT, None
    if named and named[0].active_qp is None:
        return Status.NOT_PERMITTED, None
    return status, named[0] if named else None


def _set_limit(market: Market, badge: Firm, request: requests.ActiveQpSetLimitRequest) -> Status:
    status, appointment = _find_active(market, badge, request.underlying_symbol)
    if appointment is None or appointment.active_qp is None:
        return status
    if not request.set_value:
        return Status.BAD_SIZE
    if appointment.active_qp.counter > request.set_value:
        return Status.COUNTER_OVER_LIMIT
    appointment.active_qp.limit = request.set_value
    risk.announce_protection(appointment)
    return Status.OK


def _replenish(
    market: Market, badge: Firm, request: requests.ActiveQpReplenishmentRequest, details: Details
) -> Status:
    status, appointment = _find_active(market, badge, request.underlying_symbol)
    if appointment is None or appointment.active_qp is None:
        return status
    active_qp, contracts = appointment.active_qp, request.replenishment_value
    if badge.is_quoting_blocked or not badge.member.may_quote:
        status = Status.KILL_SWITCH_REENTRY_NEEDED
    elif contracts and appointment.needs_reentry:
        status = Status.REPLENISHMENT_NEEDED
    else:
        active_qp.counter = max(0, active_qp.counter - contracts) if contracts else 0
        if appointment.needs_reentry:
            reenter(appointment, request.message_id)
    details["active_counter_value"] = min(active_qp.counter, MAX_VOLUME)
    details["set_contract_limit"] = active_qp.limit
    return status
