"""OTTO's MemberKillSwitchRequest: the kill switch and, over QUO, re-entry after a purge."""

from exchange.engine import kill_switch
from exchange.engine.members import Firm
from exchange.engine.purges import reenter_classes
from exchange.engine.terms import Block
from exchange.ports.otto.reports import OttoReports
from protocols.otto.codes import KillAction, RejectCode
from protocols.otto.requests import MemberKillSwitchRequest


def act(port: OttoReports, firm: Firm, request: MemberKillSwitchRequest) -> RejectCode | None:
    if port.enters_quotes and request.kill_action == KillAction.UNBLOCK:
        return _reenter(port, firm, request)
    if not port.may_kill:
        return RejectCode.NOT_PERMITTED
    target = kill_switch.find_target(port.market, firm.member, request.target_firm_id)
    firms = target.firms
    if not firms:
        return RejectCode.INVALID_FIRM
    if request.kill_action != KillAction.BLOCK_AND_CANCEL:
        return RejectCode.INVALID_KILL_ACTION
    for named in [each for each in firms if each.name == request.target_firm_id] or firms:
        if named not in port.firms.values() or not target.is_heard_on(port):
            port.notify_block(named, Block.WITH_CANCELS, firm, request.cl_request_id)
    kill_switch.kill(port.market, target, firm, request.cl_request_id)
    return None


def _reenter(port: OttoReports, firm: Firm, request: MemberKillSwitchRequest) -> RejectCode | None:
    """Our choice of message, since OTTO has none for it. It never lifts a kill switch."""
    badge = next((it for it in port.firms.values() if it.name == request.target_firm_id), None)
    if badge is None:
        return RejectCode.INVALID_FIRM
    if badge.is_quoting_blocked or not badge.member.may_quote:
        return RejectCode.KILL_SWITCH_REENTRY_REQUIRED
    reenter_classes([each for each in badge.appointments.values() if each.needs_reentry])
    port.notify_block(badge, Block.LIFTED, firm, request.cl_request_id)
    return None
