"""Rule 714(b)(1)(D) and (b)(3)(B)(vi) across two exchanges: what a member did on the other.

Operations report it, and it counts from that moment as if it had happened here. The answer says
what the other exchange has to do. Every partition gets the report, so none passes it on.
"""

from typing import Any

import msgspec

from exchange.config.schema import SISTER_SETTINGS
from exchange.core.usage import share_excess
from exchange.core.venue import Venue
from exchange.engine import risk
from exchange.engine.counters import RateGroup, RollingCount
from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.events import Outcome
from exchange.verbs import Counted, SisterActivity


def count_activity(venue: Venue, member: Member, activity: SisterActivity) -> Outcome:
    """Count what the member has chosen to have counted, and act on any limit that is exceeded.

    A report of nothing only asks where the member stands.
    """
    market = venue.market
    _require_sister(market)
    group = _group_named(market, member, activity.member)
    has_rates = bool(activity.orders or activity.contracts)
    if activity.purges and not member.settings.badges:
        raise ValueError(f"{member.name} is no market maker, so it has no quotes to be purged")
    if not group.firms and (has_rates or not activity.purges):
        raise ValueError(f"each firm of {activity.member} is in a risk group: name one of them")
    is_query = not (has_rates or activity.purges)
    findings = []
    if has_rates or is_query:
        findings.append(_count_rates(venue, member, group, activity))
    if activity.purges or (is_query and member.settings.badges):
        findings.append(_count_purges(venue, member, activity.purges))
    sister, duties = market.rulebook.sister_exchange, _duties(member, group)
    if due := [duty.replace("_", " its ") for duty, is_due in duties.items() if is_due]:
        findings.append(f"{sister} is to {' and '.join(due)}")
    return Outcome(True, f"{member.name}, with {sister}: {'; '.join(findings)}", duties)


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


def _count_rates(venue: Venue, member: Member, group: RateGroup, activity: SisterActivity) -> str:
    if not group.settings.sister_rates:
        return "orders and contracts are not counted, since sister_rates is off"
    market = venue.market
    orders = _add(market, group.orders, activity.orders)
    contracts = _add(market, group.contracts, activity.contracts)
    is_exceeded = orders > group.max_orders or contracts > group.max_contracts
    if is_exceeded and (activity.orders or activity.contracts) and not group.blocks_sister:
        risk.rates_exceeded(market, group)
        number = member.rate_groups.index(group)  # Either count's excess blocks the group.
        share_excess(venue, Counted(member.name, "orders", number, 0, True))
    verdict = ", and it is blocked" if all(firm.is_blocked for firm in group.firms) else ""
    return (
        f"orders are at {orders} of {group.max_orders},"
        f" contracts at {contracts} of {group.max_contracts}{verdict}"
    )


def _count_purges(venue: Venue, member: Member, reported: int) -> str:
    limits = member.settings.risk
    if not limits.sister_purges:
        return "purges are not counted, since sister_purges is off"
    purges = _add(venue.market, member.purges, reported)
    if reported and purges > limits.max_purges and member.may_quote:
        risk.purges_exceeded(venue.market, member)
        share_excess(venue, Counted(member.name, "purges", 0, 0, True))
    verdict = "" if member.may_quote else ", and it may not quote"
    return f"purges are at {purges} of {limits.max_purges}{verdict}"


def _duties(member: Member, group: RateGroup) -> dict[str, bool]:
    """(D)(i), (D)(ii) and (B)(vi). The kill switch, Rule 711(c), is this exchange's alone."""
    cancels = group.settings.cancel_on_breach and group.settings.sister_cancels
    return {
        "reject_orders": group.blocks_sister,
        "cancel_orders": group.blocks_sister and cancels,
        "remove_quotes": member.settings.risk.sister_purges and not member.may_quote,
    }


def _add(market: Market, count: RollingCount, amount: int) -> int:
    total = count.add(market.clock.epoch_ns, amount)
    count.unshared -= amount
    return total
