"""Trading interest: orders, the sides of quotes, and the trades between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import i64, mypyc_attr

from exchange.engine.terms import BUY, MARKET_MAKER, SELL, Liquidity, TimeInForce

if TYPE_CHECKING:
    from exchange.engine.level import Level
    from exchange.engine.listeners import OrderPort
    from exchange.engine.members import Clearing, Firm, Member
    from exchange.engine.series import Series


@mypyc_attr(acyclic=True)
class Interest:
    """An order or one side of a quote, as the book sees it."""

    def __init__(
        self, firm: Firm, series: Series, side: i64, price: i64, size: i64, capacity: i64
    ) -> None:
        self.firm = firm
        self.series = series
        self.side = side
        self.price = price
        """0 for a market order."""
        self.size = size
        """Contracts still open."""
        self.quantity = size
        """The total, with what has executed: for an order, over its chain of replacements."""
        self.notional: i64 = 0
        """The sum of price times contracts over those executions."""
        self.capacity = capacity
        self.reference: i64 = 0
        """Its number on the feeds. Numbers rise, so this is its time priority too."""
        self.level: Level | None = None
        """Where it rests, if it does."""
        self.slot: i64 = 0
        """Its place in that level's queue."""

    @property
    def executed(self) -> i64:
        return self.quantity - self.size


@mypyc_attr(acyclic=True)
class Order(Interest):
    def __init__(
        self,
        port: OrderPort,
        client_id: bytes,
        firm: Firm,
        series: Series,
        side: i64,
        price: i64,
        quantity: i64,
        capacity: i64,
        time_in_force: TimeInForce,
    ) -> None:
        super().__init__(firm, series, side, price, quantity, capacity)
        self.port = port
        self.connection: i64 = 0
        """Which of the port's connections entered it."""
        self.client_id = client_id
        self.replaced_client_id = b""
        self.order_id: i64 = 0
        self.time_in_force = time_in_force
        self.is_market = False
        self.opens_position = True
        self.preferred: Member | None = None
        self.clearing: Clearing = firm.member.clearing
        self.request = b""
        """The FIX message that entered it, if one did."""
        self.description = b""
        """What FIX's reports repeat of it, once that has been put into words."""

    def amended(
        self, client_id: bytes, price: i64, quantity: i64, time_in_force: TimeInForce
    ) -> Order:
        """Return the order that would replace this one: 715.02 takes off what has executed."""
        new = Order(
            self.port, client_id, self.firm, self.series, self.side,
            price, quantity, self.capacity, time_in_force,
        )  # fmt: skip
        new.size -= self.executed
        new.notional = self.notional
        new.replaced_client_id = self.client_id
        new.opens_position = self.opens_position
        new.preferred = self.preferred
        new.clearing = self.clearing
        return new


@mypyc_attr(acyclic=True)
class QuoteSide(Interest):
    def __init__(self, badge: Firm, series: Series, side: i64) -> None:
        super().__init__(badge, series, side, 0, 0, MARKET_MAKER)
        self.quote_id: i64 = 0


@mypyc_attr(acyclic=True)
class Quote:
    """A badge's one quote in a series. It is made once and reused; a side of size 0 is absent."""

    def __init__(self, badge: Firm, series: Series) -> None:
        self.bid = QuoteSide(badge, series, BUY)
        self.ask = QuoteSide(badge, series, SELL)


@mypyc_attr(acyclic=True)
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
