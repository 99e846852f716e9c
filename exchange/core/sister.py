"""Rule 714(b)(1)(D) and (b)(3)(B)(vi) across two exchanges: what a member did on the other.

Operations report it, and it counts from that moment as if it had happened here. Every partition
gets the report, so none passes it on.
"""

from typing import Any

import msgspec

from exchange.config.schema import SISTER_SETTINGS
from exchange.engine import risk
from exchange.engine.counters import RateGroup, RollingCount
from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.verbs import SisterActivity


def count_activity(market: Market, member: Member, activity: SisterActivity) -> str:
    """Count what the member has chosen to have counted, and act on any limit that is exceeded."""
    _require_sister(market)
    if activity.purges and not member.settings.badges:
        raise ValueError(f"{member.name} is no market maker, so it has no quotes to be purged")
    group, limits = _group_named(market, member, activity.member), member.settings.risk
    findings = []
    if activity.orders or activity.contracts:
        findings.append(_count_rates(market, group, activity))
    if activity.purges and not limits.sister_purges:
        findings.append("purges are not counted, since sister_purges is off")
    elif activity.purges:
        purges = _add(market, member.purges, activity.purges)
        if purges > limits.max_purges:
            risk.purges_exceeded(market, member)
        verdict = "" if member.may_quote else ", and it may not quote"
        findings.append(f"purges are at {purges} of {limits.max_purges}{verdict}")
    if not findings:
        raise ValueError("give orders, contracts or purges above 0")
    return f"{member.name}, with {market.rulebook.sister_exchange}: {'; '.join(findings)}"


def check_settings(market: Market, settings: dict[str, Any]) -> None:
    if any(name in settings for name in SISTER_SETTINGS):
        _require_sister(market)


def settings_on_offer(market: Market, member: Member) -> dict[str, Any]:
    """Return its risk settings as plain data, without those that this rulebook lacks."""
    own, *groups = msgspec.to_builtins([member.settings.risk, *member.settings.risk_groups])
    if not market.rulebook.sister_exchange:
        for settings in (own, *groups):
            for name in SISTER_SETTINGS:
                settings.pop(name, None)
    return {"risk": own, "groups": groups}


def _require_sister(market: Market) -> None:
    if not market.rulebook.sister_exchange:
        raise ValueError(f"{market.rulebook.title}'s limits span no sister exchange")


def _group_named(market: Market, member: Member, name: str) -> RateGroup:
    """A firm names its group, and the member that of the firms which are in no other."""
    return member.rate_groups[0] if name == member.name else market.firms[name.upper()].rate_group


def _count_rates(market: Market, group: RateGroup, activity: SisterActivity) -> str:
    if not group.firms:
        raise ValueError(f"each firm of {activity.member} is in a risk group: name one of them")
    if not group.settings.sister_rates:
        return "orders and contracts are not counted, since sister_rates is off"
    orders = _add(market, group.orders, activity.orders)
    contracts = _add(market, group.contracts, activity.contracts)
    if orders > group.max_orders or contracts > group.max_contracts:
        risk.rates_exceeded(market, group)
    verdict = ", and it is blocked" if all(firm.is_blocked for firm in group.firms) else ""
    return (
        f"orders are at {orders} of {group.max_orders},"
        f" contracts at {contracts} of {group.max_contracts}{verdict}"
    )


def _add(market: Market, count: RollingCount, amount: int) -> int:
    total = count.add(market.clock.epoch_ns, amount)
    count.unshared -= amount
    return total
