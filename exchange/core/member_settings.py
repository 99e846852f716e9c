"""The verbs that change a member's settings during a session."""

import msgspec

from exchange import commands, events, verbs
from exchange.config.schema import FIX_TIMEOUTS_MS
from exchange.core import sister
from exchange.core.named import find_member
from exchange.core.venue import Venue
from exchange.engine import give_ups, risk
from exchange.engine.counters import THRESHOLDS
from exchange.engine.market import Market
from exchange.engine.members import Member


def set_risk(market: Market, operation: verbs.SetRisk) -> str:
    """Named by a firm that is in a risk group, it changes that group's rates."""
    member = find_member(market, operation.member)
    settings = msgspec.to_builtins(member.settings)
    firm = "" if operation.member in market.members else operation.member.upper()
    groups = [group for group in settings["risk_groups"] if firm in group["firms"]]
    if "firms" in operation.settings:
        raise ValueError("a group's firms are fixed for the session")
    sister.check_settings(market, operation.settings)
    (groups[0] if groups else settings["risk"]).update(operation.settings)
    risk.configure(member, msgspec.convert(settings, type(member.settings), strict=False))
    changed = [name for name in THRESHOLDS if name in operation.settings]
    for appointment in member.appointments():
        for name in changed:
            setattr(appointment.thresholds, name, getattr(member.settings.risk, name))
        if changed and (market.offers_complex or not appointment.is_complex):
            risk.announce_protection(appointment)
    return f"{member.name} has new settings: {', '.join(operation.settings) or 'none'}"


def set_give_up(market: Market, occ: int, member: Member, is_authorized: bool) -> str:
    """Rule 707(b)(iii)."""
    holder = market.clearing_members.get(occ)
    if holder is None or occ not in holder.settings.clearing.restricted:
        raise ValueError(f"{occ} is not restricted, so any member may give it up")
    clearing = holder.settings.clearing
    if not is_authorized and (member is holder or member.name in clearing.guarantees):
        raise ValueError(f"{member.name} is {holder.name}, or has its Letter of Guarantee")
    if not is_authorized and member.clearing.occ in clearing.restricted:
        raise ValueError(f"{member.name} would have no number: its own is {member.clearing.occ}")
    give_ups.authorize(market, holder, member, is_authorized)
    may = "may" if is_authorized else "may not"
    return f"{member.name} {may} give up {holder.name}'s restricted numbers"


def set_timeout(venue: Venue, operation: verbs.SetTimeout) -> str:
    """Rule 711(d)(v) to (vii): a timeout given to operations persists."""
    name = commands.port_name(operation.protocol, operation.user)
    if name not in venue.ports:
        raise ValueError(f"there is no {operation.protocol} port with the user {operation.user!r}")
    if operation.protocol == "fix" and operation.timeout_ms not in FIX_TIMEOUTS_MS:
        raise ValueError("a FIX port's timeout is 1000 to 30000 ms")
    port = venue.ports[name]
    port.timeout_ms = operation.timeout_ms
    channel, digits = port.channel, str(port.timeout_ms).encode()
    venue.outbox.post(channel.gateway, events.Kind.TIMEOUT, channel.port_id, digits)
    return f"{name} times out after {port.timeout_ms} ms from its next login"
