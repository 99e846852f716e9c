"""Rule 714(b)(1)(D) and (b)(3): a member's risk settings, and what happens when one is exceeded."""

from exchange.config import schema
from exchange.engine.counters import RateGroup
from exchange.engine.kill_switch import block
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Member
from exchange.engine.purges import purge_quotes
from exchange.engine.quo import tell_quo_ports
from exchange.engine.terms import Block, PurgeReason


def configure(member: Member, settings: schema.Member) -> None:
    """Take up all but the thresholds, which each appointment may have set for itself."""
    member.settings = settings
    member.purges.set_period(settings.risk.purges_ms)
    for group, rates in zip(
        member.rate_groups, (settings.risk, *settings.risk_groups), strict=True
    ):
        group.configure(rates)
    level = settings.risk.anti_internalization
    for firm in member.firms:
        account = [badges[0] for badges in settings.accounts if firm.name in badges]
        keys = {"badge": firm.name, "account": "".join(account), "member": ""}
        firm.self_trade_key = keys[level]


def set_thresholds(
    appointment: Appointment, interval_ms: int, percentage: int, volume: int, delta: int, vega: int
) -> None:
    thresholds = appointment.thresholds
    thresholds.interval_ms, thresholds.percentage = interval_ms, percentage
    thresholds.volume, thresholds.delta, thresholds.vega = volume, delta, vega
    announce_protection(appointment)


def announce_protection(appointment: Appointment) -> None:
    for port in appointment.badge.quote_ports:
        port.protection_changed(appointment)


def rates_exceeded(market: Market, group: RateGroup) -> None:
    group.blocks_sister |= group.settings.sister_rates
    if not all(firm.is_blocked for firm in group.firms):
        how = Block.WITH_CANCELS if group.settings.cancel_on_breach else Block.WITHOUT_CANCELS
        block(market, group.firms, how, None, "")


def threshold_exceeded(market: Market, appointment: Appointment) -> None:
    """(B)(ii), and (B)(vi) if that makes too many removals."""
    member = appointment.badge.member
    purge_quotes(market, appointment, PurgeReason.THRESHOLD)
    removals = member.purges.add(market.clock.epoch_ns, 1)
    if removals > member.settings.risk.max_purges:
        purges_exceeded(market, member)


def purges_exceeded(market: Market, member: Member) -> None:
    if member.may_quote:
        member.may_quote = False
        tell_quo_ports(member, member.firms, Block.WITH_CANCELS, None, "")
        for badge in member.firms:
            for each in badge.appointments.values():
                purge_quotes(market, each, PurgeReason.MARKET_WIDE)
