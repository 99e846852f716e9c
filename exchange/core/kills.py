"""The kill switch in the hands of exchange staff, who alone can lift it."""

from exchange import verbs
from exchange.engine import kill_switch
from exchange.engine.kill_switch import Target
from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.events import Blocked


def kill(market: Market, member: Member, operation: verbs.Kill) -> str:
    target = _find_target(market, member, operation)
    name = operation.identifier.upper() or member.name
    if not (target.has_orders or any(firm.is_badge for firm in target.firms)):
        raise ValueError(f"{name} has no badge, and so no quotes")
    kill_switch.kill(market, target, None, "")
    return f"{name} is blocked, and its {_kinds(market, target)} are cancelled"


def reenable(market: Market, member: Member, operation: verbs.Reenable) -> str:
    target = _find_target(market, member, operation)
    name, kinds = operation.identifier.upper() or member.name, _kinds(market, target)
    if not kill_switch.reenable(market, target):
        is_all = target.has_orders and target.has_quotes
        said = f"{name} was not blocked" if is_all else f"{name}'s {kinds} were not blocked"
    elif target.has_quotes and not member.may_quote:
        said = f"{name}'s kill switch is lifted"
    else:
        said = f"{name} may enter {kinds} again"
    return f"{said}; still blocked: {_blocks_of(member)}" if member.is_blocked else said


def list_blocks(market: Market) -> list[Blocked]:
    """The market-wide parameter blocks the quotes of each of its member's badges."""
    blocks = []
    for firm in market.firms.values():
        if firm.is_blocked:
            blocks.append(Blocked(firm.member.name, firm.name, "orders"))
        if firm.is_quoting_blocked or (firm.is_badge and not firm.member.may_quote):
            blocks.append(Blocked(firm.member.name, firm.name, "quotes"))
    return sorted(blocks)


def _find_target(market: Market, member: Member, operation: verbs.Kill | verbs.Reenable) -> Target:
    name, only, rules = operation.identifier.upper(), operation.only, market.rulebook
    if (name or only == "quotes") and not rules.kills_by_identifier:
        raise ValueError(f"{rules.title}'s kill switch covers all a member's orders, and no quote")
    if not name:
        return Target(member, member.firms, only)
    target = kill_switch.find_target(market, member, name, only)
    if not target.firms:
        raise ValueError(f"{name} is no firm or kill group of {member.name}")
    return target


def _kinds(market: Market, target: Target) -> str:
    if not (target.has_quotes and market.rulebook.kills_by_identifier):
        return "orders"
    return "orders and quotes" if target.has_orders else "quotes"


def _blocks_of(member: Member) -> str:
    blocks = [f"{firm.name}'s orders" for firm in member.firms if firm.is_blocked]
    blocks += [f"{firm.name}'s quotes" for firm in member.firms if firm.is_quoting_blocked]
    if not member.may_quote:
        blocks.append(f"all {member.name}'s quotes, by its market-wide parameter")
    return ", ".join(blocks)
