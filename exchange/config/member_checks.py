"""Mistakes in the members' settings: their groups, elections, sister limits and clearing."""

from collections.abc import Iterator

from exchange.config.clearing import clearing_members, may_give_up
from exchange.config.repeats import repeats
from exchange.config.schema import (
    SISTER_SETTINGS,
    Config,
    Member,
)


def find_mistakes(config: Config) -> Iterator[str]:
    for index, member in enumerate(config.members):
        place = f"members[{index}]"
        yield from _check_groups(place, member)
        yield from _check_elections(place, member, config)
        yield from _check_sister(place, member, config)
    yield from _check_clearing(config.members)


def _check_groups(place: str, member: Member) -> Iterator[str]:
    grouped = [firm for group in member.risk_groups for firm in group.firms]
    in_accounts = [badge for account in member.accounts for badge in account]
    for setting, named, own in (
        ("risk_groups", grouped, member.badges + member.mnemonics),
        ("accounts", in_accounts, member.badges),
        ("active_qp", list(member.active_qp), member.badges),
    ):
        yield from repeats(f"{place}.{setting}", "firm", named)
        for firm in named:
            if firm not in own:
                yield f"{place}.{setting}: {firm} is not one of {', '.join(own) or 'its badges'}"


def _check_elections(place: str, member: Member, config: Config) -> Iterator[str]:
    rules = config.rulebook
    if member.backup_pmm and not rules.has_backup_primaries:
        yield f"{place}.backup_pmm: {rules.title} has no Back-Up Primary Market Makers"
    for badge in member.backup_pmm:
        if badge not in member.badges:
            yield f"{place}.backup_pmm: {badge} is not one of its badges"
    if member.takes_directed_orders and not rules.has_directed_orders:
        yield f"{place}.takes_directed_orders: {rules.title} has no Directed Orders"
    elif member.takes_directed_orders and not member.badges:
        yield f"{place}.takes_directed_orders: only a market maker can"


def _check_sister(place: str, member: Member, config: Config) -> Iterator[str]:
    rules = config.rulebook
    groups = {f"risk_groups[{index}]": each for index, each in enumerate(member.risk_groups)}
    for name, rates in {"risk": member.risk, **groups}.items():
        chosen = [setting for setting in SISTER_SETTINGS if getattr(rates, setting, False)]
        if chosen and not rules.sister_exchange:
            yield (
                f"{place}.{name}: {rules.title}'s limits span no sister exchange:"
                f" remove {' and '.join(chosen)}"
            )
        elif rates.sister_cancels and not (rates.sister_rates and rates.cancel_on_breach):
            yield f"{place}.{name}.sister_cancels: it needs sister_rates and cancel_on_breach"


def _check_clearing(members: tuple[Member, ...]) -> Iterator[str]:
    numbers = (number for member in members for number in member.clearing.numbers)
    yield from repeats("members", "clearing number", numbers)
    names, holders = {member.name for member in members}, clearing_members(members)
    for index, member in enumerate(members):
        place, clearing = f"members[{index}].clearing", member.clearing
        for number in clearing.restricted:
            if holders.get(number) is not member:
                yield f"{place}.restricted: {number} is not one of this member's numbers"
        for setting in ("authorized", "guarantees"):
            for name in getattr(clearing, setting):
                if name not in names:
                    yield f"{place}.{setting}: there is no member {name}"
        holder = holders[member.occ]
        if not may_give_up(member, member.occ, holder):
            yield (
                f"members[{index}].occ: {holder.name} has restricted {member.occ}: add"
                f" {member.name} to its clearing.authorized or clearing.guarantees"
            )
