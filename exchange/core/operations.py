"""What exchange operations can do."""

from exchange import commands, events
from exchange.config.schema import FIX_TIMEOUTS_MS
from exchange.core.venue import Venue
from exchange.engine import kill_switch
from exchange.engine.members import Member
from exchange.events import Outcome


class _Refused(Exception):
    pass


def operate(venue: Venue, operation: commands.Operation) -> Outcome:
    """Doing what is already done succeeds, and says so."""
    try:
        return Outcome(True, _operate(venue, operation))
    except _Refused as refusal:
        return Outcome(False, str(refusal))


def _operate(venue: Venue, operation: commands.Operation) -> str:
    if venue.has_ended:
        raise _Refused("the session has ended; restart the venue to begin the next")
    match operation:
        case commands.Halt(underlying):
            return _set_halted(venue, underlying, True)
        case commands.Resume(underlying):
            return _set_halted(venue, underlying, False)
        case commands.Kill(name):
            member = _find_member(venue, name)
            kill_switch.kill(venue.market, member, None, "")
            return f"{member.name} is blocked, and its orders are cancelled"
        case commands.Reenable(name):
            member = _find_member(venue, name)
            if not member.is_blocked:
                return f"{member.name} was not blocked"
            kill_switch.reenable(member)
            return f"{member.name} may enter orders again"
        case commands.SetTimeout():
            return _set_timeout(venue, operation)
        case _:
            venue.close()
            return f"session {venue.opening.session} has ended"


def _set_halted(venue: Venue, underlying: str, is_halted: bool) -> str:
    option_class = venue.market.classes.get(underlying.upper())
    if option_class is None:
        raise _Refused(_unknown("underlying", underlying, list(venue.market.classes)))
    state = "halted" if is_halted else "trading"
    if option_class.is_halted == is_halted:
        return f"{option_class.underlying} was already {state}"
    venue.set_halted(option_class, is_halted)
    return f"{option_class.underlying} is {state}"


def _find_member(venue: Venue, name: str) -> Member:
    """A member may also be named by one of its badges or mnemonics."""
    market = venue.market
    if name in market.members:
        return market.members[name]
    if name.upper() in market.firms:
        return market.firms[name.upper()].member
    raise _Refused(_unknown("member", name, list(market.members)))


def _set_timeout(venue: Venue, operation: commands.SetTimeout) -> str:
    """Rule 711(d)(v) to (vii): a timeout given to operations persists."""
    name = commands.port_name(operation.protocol, operation.user)
    if name not in venue.ports:
        raise _Refused(f"there is no {operation.protocol} port with the user {operation.user!r}")
    if operation.protocol == "fix" and operation.timeout_ms not in FIX_TIMEOUTS_MS:
        raise _Refused("a FIX port's timeout is 1000 to 30000 ms")
    port = venue.ports[name]
    port.timeout_ms = operation.timeout_ms
    channel, digits = port.channel, str(port.timeout_ms).encode()
    venue.outbox.post(channel.gateway, events.Kind.TIMEOUT, channel.port_id, digits)
    return f"{name} times out after {port.timeout_ms} ms from its next login"


def _unknown(what: str, name: str, known: list[str]) -> str:
    more = ", ..." if len(known) > 10 else ""
    return f"there is no {what} {name!r}; try {', '.join(known[:10])}{more}"
