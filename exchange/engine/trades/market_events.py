"""Rule 720(e)(1): whether potentially erroneous trades add up to a Significant Market Event."""

from fractions import Fraction
from typing import NamedTuple

from exchange.engine.trades.errors import size_modifier
from exchange.ledger import Trade

_MULTIPLIER = 100


class Statistics(NamedTuple):
    """(A) to (D). Money is in dollars."""

    penalty: Fraction
    contracts: Fraction
    notional: Fraction
    transactions: Fraction

    def plus(self, other: tuple[int, ...]) -> "Statistics":
        return Statistics(*(one + more for one, more in zip(self, other, strict=True)))

    @property
    def percentages(self) -> list[Fraction]:
        """Of each threshold. None counts for more than 100."""
        pairs = zip(self, (30_000_000, 500_000, 100_000_000, 10_000), strict=True)
        return [min(Fraction(100), 100 * figure / threshold) for figure, threshold in pairs]

    @property
    def is_significant(self) -> bool:
        shares = self.percentages
        return shares[0] == 100 or (sum(shares) >= 150 and max(shares) >= 75)


def measure(trades: list[Trade]) -> Statistics:
    modified = sum(trade.contracts * Fraction(size_modifier(trade.executed)) for trade in trades)
    premium = Fraction(sum(trade.contracts * trade.price for trade in trades), 10_000)
    return Statistics(
        penalty=Fraction(30, 100) * _MULTIPLIER * modified,
        contracts=Fraction(sum(trade.contracts for trade in trades)),
        notional=premium * _MULTIPLIER,
        transactions=Fraction(len({trade.turn for trade in trades})),
    )
