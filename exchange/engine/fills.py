"""What the engine tells of a trade: each side's fill, and the execution that a leg is part of."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import i64, mypyc_attr

from exchange.engine.terms import Liquidity, Mechanism

if TYPE_CHECKING:
    from exchange.engine.complex.strategy import Leg, Strategy


class Transaction:
    """One execution of a strategy, with one other complex party or with its legs' books."""

    def __init__(
        self, strategy: Strategy, first_match_id: i64, net_price: i64, units: i64, is_legged: bool
    ) -> None:
        self.strategy = strategy
        self.first_match_id = first_match_id
        self.net_price = net_price
        self.units = units
        self.is_legged = is_legged


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class Fill:
    """One side's part in a trade."""

    def __init__(
        self, price: i64, contracts: i64, cross_id: i64, match_id: i64, liquidity: Liquidity
    ) -> None:
        self.price = price
        self.contracts = contracts
        self.cross_id = cross_id
        """Shared by everything that one incoming order trades at one price."""
        self.match_id = match_id
        self.liquidity = liquidity
        self.trade_id = match_id
        """Shared by the two sides: the first one's match id."""
        self.mechanism = Mechanism.NONE
        self.auction_id: i64 = 0
        self.is_iso = False
        self.away_market: i64 = 0
        """The letter of the exchange that it was routed to."""
        self.broker = ""
        """Who executed it, if it is stock."""
        self.transaction: Transaction | None = None
        self.leg: Leg | None = None
        """Both sides have these if either is complex. The fill of the whole has no leg."""
