"""Rule 713: who gets what at one price."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from exchange.engine.interest import Interest
from exchange.engine.level import Level

SMALL_ORDER_SIZE: Final[i64] = 5
"""713.01(c)."""


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class Share:
    def __init__(self, interest: Interest, contracts: i64) -> None:
        self.interest = interest
        self.contracts = contracts


@mypyc_attr(acyclic=True)
class Entitlement:
    """The one quote that has participation rights against an incoming order."""

    def __init__(self, quote: Interest, is_preferred: bool, takes_all: bool) -> None:
        self.quote = quote
        self.is_preferred = is_preferred
        self.takes_all = takes_all
        """It is the Primary Market Maker's, and the order is a small one."""


def pro_rata_share(contracts: i64, size: i64, pool: i64) -> i64:
    """Return what `size` out of `pool` resting earns of `contracts`.

    713.01(a). That a fraction of a contract rounds up is our choice.
    """
    return min(size, (contracts * size + pool - 1) // pool)


def participation_percentage(others: i64, is_preferred: bool) -> i64:
    """713.01(b) and .03(c)(ii), by the number of other professional orders and quotes."""
    if others <= 1:
        return 60
    return 40 if others == 2 or is_preferred else 30


def entitled_share(entitlement: Entitlement, contracts: i64, pool: i64, others: i64) -> i64:
    """Return the holder's part of the `contracts` that Priority Customers left."""
    size = entitlement.quote.size
    if entitlement.takes_all:
        return min(size, contracts)
    percentage = participation_percentage(others, entitlement.is_preferred)
    participation = min(size, (contracts * percentage + 99) // 100)
    return max(participation, pro_rata_share(contracts, size, pool))


def allocate(level: Level, contracts: i64, entitlement: Entitlement | None) -> list[Share]:
    """Share out `contracts`, or as many as the level holds. The level is left as it was.

    First Priority Customers in time (713(c) and (d)), then the entitlement if its quote is here,
    then everyone else pro-rata. Reserve size comes after all that is displayed (715(g)(5)).
    """
    shares: list[Share] = []
    drawn: list[Interest] = []
    left = min(contracts, level.size)

    while left and level.entries[0].has_priority:
        customer = level.entries[0]
        share = min(left, customer.shown)
        shares.append(Share(customer, share))
        left -= share
        if left:  # The last one served, often the only one, need not leave the heap.
            drawn.append(level.pop())

    pool = level.size - level.priority_customer_size
    if left and entitlement is not None and entitlement.quote.level is level:
        holder = entitlement.quote
        level.pull(holder)
        drawn.append(holder)
        share = entitled_share(entitlement, left, pool, len(level.entries))
        shares.append(Share(holder, share))
        left -= share
        pool -= holder.size

    while left:
        professional = level.entries[0]
        share = pro_rata_share(left, professional.shown, pool)
        shares.append(Share(professional, share))
        left -= share
        pool -= professional.shown
        if left:
            drawn.append(level.pop())

    for interest in drawn:
        level.push(interest)
    if contracts > level.size and level.hidden_size:
        reserves = [Share(each, each.size - each.shown) for each in level.entries]
        shares += allocate_claims(reserves, contracts - level.size)
    return shares


def allocate_claims(claims: list[Share], contracts: i64) -> list[Share]:
    """Cut down claims on `contracts`: Priority Customers in time, then the rest pro-rata."""
    if claims and claims[0].interest.series.option_class.is_price_time:
        return _allocate_in_time(claims, contracts)
    claims = sorted([claim for claim in claims if claim.contracts], key=_claim_rank)
    pool: i64 = 0
    for claim in claims:
        if not claim.interest.is_customer:
            pool += claim.contracts
    for claim in claims:
        size = claim.contracts
        if claim.interest.is_customer:
            claim.contracts = min(contracts, size)
        else:
            claim.contracts = pro_rata_share(contracts, size, pool)
            pool -= size
        contracts -= claim.contracts
    return [claim for claim in claims if claim.contracts]


def _allocate_in_time(claims: list[Share], contracts: i64) -> list[Share]:
    claims = sorted(claims, key=lambda claim: claim.interest.reference)
    for claim in claims:
        claim.contracts = min(contracts, claim.contracts)
        contracts -= claim.contracts
    return [claim for claim in claims if claim.contracts]


def _claim_rank(claim: Share) -> tuple[bool, int, int]:
    is_professional = not claim.interest.is_customer
    return is_professional, -claim.contracts if is_professional else 0, claim.interest.reference
