"""The allocation rules with their working shown, to be checked against the ledger."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from exchange.engine.allocation import participation_percentage, pro_rata_share
from exchange.engine.members import Firm, Member
from exchange.engine.terms import Place
from exchange.explain.story import dollars
from exchange.explain.views import Claim


class Share(NamedTuple):
    claim: Claim
    contracts: int
    step: str
    working: str
    reveals: frozenset[Firm]
    """Whose undisplayed size is in the working."""


class Right(NamedTuple):
    """Rule 713.01(b) and (c), and .03: the one quote with an entitlement."""

    holder: Claim
    is_preferred: bool = False
    is_small_order: bool = False


class Earned(NamedTuple):
    """Topaz's 713(f): what each member traded at the last price, in the order of their turns."""

    price: int
    contracts: Counter[Member]
    served: Counter[Member]
    """What each has had already at the present price."""


class Sharing:
    """Some contracts, handed out one step after another."""

    def __init__(self, contracts: int) -> None:
        self.left = contracts
        self.shares: list[Share] = []
        self.notes: list[str] = []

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

    def rename_steps(self, step_of: Callable[[Claim], str]) -> None:
        self.shares = [share._replace(step=step_of(share.claim)) for share in self.shares]

    def in_time(self, claims: list[Claim], size: Callable[[Claim], int], step: str) -> None:
        for claim in sorted(claims, key=lambda claim: claim.reference):
            if self.left and size(claim):
                working = f"oldest first: lesser of {self.left} left and its {size(claim)}"
                self.give(claim, min(self.left, size(claim)), step, working, hiding([claim], size))

    def pro_rata(self, claims: list[Claim], size: Callable[[Claim], int], step: str) -> None:
        """Largest first, and both figures come down after each."""
        pool, reveals = sum(map(size, claims)), hiding(claims, size)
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

    def by_rule_713(
        self, claims: list[Claim], right: Right | None, earned: Earned | None = None
    ) -> None:
        customers = [claim for claim in claims if claim.is_customer]
        self.in_time(customers, shown, "713(c) Priority Customer")
        others = self._split_price([c for c in claims if not c.is_customer], shown, earned)
        holder = next((c for c in others if right and c.key == right.holder.key), None)
        if self.left and right is not None and holder is not None:
            others.remove(holder)
            self._entitle(right._replace(holder=holder), others)
        self.pro_rata(others, shown, "713.01(a) pro-rata")
        self.by_size(customers + others, lambda c: c.size - c.shown, "715(g) reserve, ")

    def at_hidden_price(self, claims: list[Claim], earned: Earned | None) -> None:
        """There is no entitlement."""
        self.in_time([c for c in claims if c.is_customer], whole, "hidden price, Priority Customer")
        others = self._split_price([c for c in claims if not c.is_customer], whole, earned)
        self.pro_rata(others, whole, "hidden price, pro-rata")

    def _split_price(
        self, claims: list[Claim], size: Callable[[Claim], int], earned: Earned | None
    ) -> list[Claim]:
        """Serve each member's oldest first, and return what is left of the claims."""
        if earned is None:
            return claims
        rest = sorted(map(replace, claims), key=lambda claim: claim.reference)
        for member, traded in earned.contracts.items():
            due = max(0, traded - earned.served[member])
            for claim in rest:
                share = min(due, self.left, size(claim))
                if share and claim.firm.member is member:
                    working = (
                        f"its member traded {traded} at {dollars(earned.price)}:"
                        f" least of {due} due, {self.left} left and its {size(claim)}"
                    )
                    self.give(claim, share, "713(f) split price", working, hiding([claim], size))
                    claim.reduce(share)
                    due -= share
        return [claim for claim in rest if claim.size]

    def _entitle(self, right: Right, others: list[Claim]) -> None:
        holder, left, size = right.holder, self.left, right.holder.size
        role = ", as 803.03's back-up" if holder.is_backup else ""
        if right.is_small_order:
            working = f"an order for 5 or fewer: lesser of {left} left and its {size}"
            self.give(holder, min(left, size), f"713.01(c) small order{role}", working)
            return
        percent = participation_percentage(len(others), right.is_preferred)
        pool = size + sum(map(shown, others))
        share = max((left * percent + 99) // 100, pro_rata_share(left, size, pool))
        company = f"{len(others)} other{'' if len(others) == 1 else 's'} at the price"
        working = (
            f"greater of {percent}% ({company}) of {left} = {_rounded(left * percent, 100)}"
            f" and {_fraction(left, size, pool)}; at most its {size}"
        )
        step = "713.03 preferred" if right.is_preferred else f"713.01(b) entitlement{role}"
        self.give(holder, min(share, size), step, working, hiding(others, shown))

    def contingent(self, claims: list[Claim], fills: Counter[int]) -> None:
        """Topaz's 713.02: once all else has traded, each whose minimum is met."""
        for claim in claims:
            contracts, least = fills[claim.key], claim.least_execution
            if claim.place is Place.CONTINGENT and max(1, least) <= contracts <= claim.size:
                need = f"all {least}" if least == claim.size else f"at least {least}"
                working = f"after all else at the price, and it needs {need} at once"
                reveals = frozenset([claim.firm] if least < claim.size else [])
                self.give(claim, contracts, "713.02 contingent", working, reveals)


def shown(claim: Claim) -> int:
    return claim.shown


def whole(claim: Claim) -> int:
    return claim.size


def hiding(claims: list[Claim], size: Callable[[Claim], int]) -> frozenset[Firm]:
    return frozenset(
        c.firm for c in claims if c.is_unseen or (size is not shown and c.size > c.shown)
    )


def _fraction(contracts: int, size: int, pool: int) -> str:
    return f"{contracts} x {size}/{pool} = {_rounded(contracts * size, pool)}"


def _rounded(numerator: int, denominator: int) -> str:
    quotient, remainder = divmod(numerator, denominator)
    if not remainder:
        return str(quotient)
    return f"{quotient}.{remainder * 100 // denominator:02}, up to {quotient + 1}"
