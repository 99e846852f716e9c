"""The allocation rules with their working shown, to be checked against the ledger."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from exchange.engine.allocation import participation_percentage, pro_rata_share
from exchange.engine.members import Firm
from exchange.explain.views import Claim


class Share(NamedTuple):
    claim: Claim
    contracts: int
    step: str
    working: str
    reveals: frozenset[Firm]
    """Whose reserve size is in the working."""


class Right(NamedTuple):
    """Rule 713.01(b) and (c), and .03: the one quote with an entitlement."""

    holder: Claim
    is_preferred: bool = False
    is_small_order: bool = False


class Sharing:
    """Some contracts, handed out one step after another."""

    def __init__(self, contracts: int) -> None:
        self.left = contracts
        self.shares: list[Share] = []

    def agrees_with(self, fills: Counter[int]) -> bool:
        worked: Counter[int] = Counter()
        for share in self.shares:
            worked[share.claim.key] += share.contracts
        return +worked == +fills

    def give(
        self,
        claim: Claim,
        contracts: int,
        step: str,
        working: str,
        reveals: frozenset[Firm] = frozenset(),
    ) -> None:
        self.shares.append(Share(claim, contracts, step, working, reveals))
        self.left -= contracts

    def in_time(self, claims: list[Claim], size: Callable[[Claim], int], step: str) -> None:
        for claim in sorted(claims, key=lambda claim: claim.reference):
            if self.left and size(claim):
                working = f"oldest first: lesser of {self.left} left and its {size(claim)}"
                self.give(claim, min(self.left, size(claim)), step, working, _hiding([claim], size))

    def pro_rata(self, claims: list[Claim], size: Callable[[Claim], int], step: str) -> None:
        """Largest first, and both figures come down after each."""
        pool, reveals = sum(map(size, claims)), _hiding(claims, size)
        for claim in sorted(claims, key=lambda claim: (-size(claim), claim.reference)):
            if self.left and (own := size(claim)):
                share = pro_rata_share(self.left, own, pool)
                working = _fraction(self.left, own, pool)
                if self.left > pool:
                    working = f"all of its {own}: {self.left} left for {pool}"
                self.give(claim, share, step, working, reveals)
                pool -= own

    def by_size(self, claims: list[Claim], size: Callable[[Claim], int], prefix: str = "") -> None:
        self.in_time([c for c in claims if c.is_customer], size, f"{prefix}Priority Customer")
        self.pro_rata([c for c in claims if not c.is_customer], size, f"{prefix}pro-rata")

    def by_rule_713(self, claims: list[Claim], right: Right | None) -> None:
        customers = [claim for claim in claims if claim.is_customer]
        others = [claim for claim in claims if not claim.is_customer]
        self.in_time(customers, shown, "713(c) Priority Customer")
        if self.left and right is not None and right.holder in others:
            others.remove(right.holder)
            self._entitle(right, others)
        self.pro_rata(others, shown, "713.01(a) pro-rata")
        self.by_size(claims, lambda claim: claim.size - claim.shown, "715(g) reserve, ")

    def _entitle(self, right: Right, others: list[Claim]) -> None:
        holder, left, size = right.holder, self.left, right.holder.size
        if right.is_small_order:
            working = f"an order for 5 or fewer: lesser of {left} left and its {size}"
            self.give(holder, min(left, size), "713.01(c) small order", working)
            return
        percent = participation_percentage(len(others), right.is_preferred)
        pool = size + sum(map(shown, others))
        share = max((left * percent + 99) // 100, pro_rata_share(left, size, pool))
        company = f"{len(others)} other{'' if len(others) == 1 else 's'} at the price"
        working = (
            f"greater of {percent}% ({company}) of {left} = {_rounded(left * percent, 100)}"
            f" and {_fraction(left, size, pool)}; at most its {size}"
        )
        step = "713.03 preferred" if right.is_preferred else "713.01(b) entitlement"
        self.give(holder, min(share, size), step, working)

    def with_counter_side(self, claims: list[Claim], contra: Claim, least: int, why: str) -> None:
        """716(b)(3) and 723(d): customers, then the guarantee, then the rest, then what is over."""
        self.in_time([c for c in claims if c.is_customer], whole, "Priority Customer")
        if guarantee := min(self.left, least):
            self.give(contra, guarantee, "counter-side", f"{why}; at most the {self.left} left")
        self.pro_rata([c for c in claims if not c.is_customer], whole, "pro-rata")
        if self.left:
            self.give(contra, self.left, "counter-side", f"the {self.left} that nobody else took")


def shown(claim: Claim) -> int:
    return claim.shown


def whole(claim: Claim) -> int:
    return claim.size


def _hiding(claims: list[Claim], size: Callable[[Claim], int]) -> frozenset[Firm]:
    return frozenset(c.firm for c in claims if size is not shown and c.size > c.shown)


def _fraction(contracts: int, size: int, pool: int) -> str:
    return f"{contracts} x {size}/{pool} = {_rounded(contracts * size, pool)}"


def _rounded(numerator: int, denominator: int) -> str:
    quotient, remainder = divmod(numerator, denominator)
    if not remainder:
        return str(quotient)
    return f"{quotient}.{remainder * 100 // denominator:02}, up to {quotient + 1}"
