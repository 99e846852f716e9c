"""The interest at one price of an auction, and what each gets of the agency order."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from exchange.engine.allocation import Share, allocate_claims
from exchange.engine.complex.planning import claim_of
from exchange.engine.interest import Interest

_NOT_MEMBERS = b"CPBO"
"""Our choice: every capacity but a firm's own and a market maker's of this exchange."""


class Source(Enum):
    """In their order at one price. Only a strategy has legs."""

    LEGS_FIRST = 1
    """Section 14(c)(2) lets nobody trade ahead of them: mostly, they are Priority Customers."""
    BOOK = 2
    LEGS = 3


class Award(NamedTuple):
    interest: Interest
    contracts: int
    price: int


class PricePoint(NamedTuple):
    """The orders, quotes and responses at one price, each for all of its size."""

    price: int
    interests: list[Interest]
    source: Source = Source.BOOK
    ranks_members_last: bool = False
    """Topaz's 723(d)(2)."""
    caps: Mapping[Interest, int] = {}
    """Topaz's 723.06: those that take part for less than they have."""

    @property
    def size(self) -> int:
        return sum(map(self._claim, self.interests))

    def _claim(self, interest: Interest) -> int:
        return self.caps.get(interest) or claim_of(interest)

    def _among(self, interests: list[Interest]) -> "PricePoint":
        return PricePoint(self.price, interests, caps=self.caps)

    def only(self, *, customers: bool) -> "PricePoint":
        chosen = [each for each in self.interests if each.is_customer == customers]
        return self._among(chosen)

    def ranks(self) -> tuple["PricePoint", "PricePoint"]:
        """Return who goes ahead of a counter-side's share, and who goes behind it."""
        if not self.ranks_members_last:
            return self.only(customers=True), self.only(customers=False)
        others = [each for each in self.interests if each.capacity in _NOT_MEMBERS]
        members = [each for each in self.interests if each.capacity not in _NOT_MEMBERS]
        return self._among(others), self._among(members)

    def allocate(self, contracts: int) -> list[Award]:
        """Priority Customers in time, and then the rest as their class allocates."""
        if self.ranks_members_last or self._is_mixed_in_time():
            return sweep(list(self.ranks()), contracts)
        claims = [Share(interest, self._claim(interest)) for interest in self.interests]
        shares = allocate_claims(claims, contracts)
        return [Award(share.interest, share.contracts, self.price) for share in shares]

    def _is_mixed_in_time(self) -> bool:
        """The book of a price-time class gives customers no priority, but each mechanism does."""
        is_mixed = len({each.is_customer for each in self.interests}) > 1
        return is_mixed and self.interests[0].series.option_class.is_price_time


def sweep(points: list[PricePoint], contracts: int) -> list[Award]:
    """Take each in turn."""
    awards: list[Award] = []
    for point in points:
        awards += point.allocate(contracts - total(awards))
    return awards


def total(awards: list[Award]) -> int:
    return sum(award.contracts for award in awards)
