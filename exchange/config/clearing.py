"""Rule 707: whose an OCC number is, and who may give it up."""

from collections.abc import Sequence

from exchange.config.schema import Member


def clearing_members(members: Sequence[Member]) -> dict[int, Member]:
    """By OCC number: the member that lists it as its own, or else the first that uses it."""
    by_default = {member.occ: member for member in reversed(members)}
    return by_default | {number: each for each in members for number in each.clearing.numbers}


def may_give_up(member: Member, number: int, holder: Member) -> bool:
    """707(a), (b)(ii) and (d)."""
    clearing = holder.clearing
    is_trusted = member.name in (holder.name, *clearing.authorized, *clearing.guarantees)
    return is_trusted or number not in clearing.restricted
