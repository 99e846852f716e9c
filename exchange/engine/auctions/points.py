"""The interest at one price of an auction, and what each gets of the agency order."""

from enum import Enum
from typing import NamedTuple

from exchange.engine.allocation import Share, allocate_claims
from exchange.engine.complex.planning import claim_of
from exchange.engine.interest import Interest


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

    @property
    def size(self) -> int:
        return sum(map(claim_of, self.interests))

    def only(self, *, customers: bool) -> "PricePoint":
        chosen = [each for each in self.interests if each.is_customer == customers]
        return PricePoint(self.price, chosen)

    def allocate(self, contracts: int) -> list[Award]:
        """Priority Customers in time, and then the rest pro-rata."""
        claims = [Share(interest, claim_of(interest)) for interest in self.interests]
        shares = allocate_claims(claims, contracts)
        return [Award(share.interest, share.contracts, self.price) for share in shares]


def total(awards: list[Award]) -> int:
    return sum(award.contracts for award in awards)
