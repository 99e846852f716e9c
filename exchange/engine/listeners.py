"""Whom the engine tells: the owners of orders and quotes, and the public."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from mypy_extensions import i64, trait

from exchange.engine.terms import MAX_VOLUME

if TYPE_CHECKING:
    from exchange.archive import Trades
    from exchange.engine.auctions.auction import Auction
    from exchange.engine.complex.strategy import Strategy
    from exchange.engine.fills import Fill
    from exchange.engine.interest import Interest, Order, Quote, QuoteSide
    from exchange.engine.market import Market
    from exchange.engine.members import Appointment, Firm
    from exchange.engine.series import Series
    from exchange.engine.terms import AuctionEvent, Block, CancelReason, PurgeReason
    from exchange.ledger import Amendment


@trait
class OrderPort:
    """A member's way in for orders."""

    port_id: i64
    enters_quotes: bool
    """It is a QUO port, whose orders count as quotes."""
    open_orders: dict[bytes, Order]
    """By client id, oldest first. The engine keeps it."""

    @abstractmethod
    def order_accepted(self, order: Order) -> None: ...

    @abstractmethod
    def cross_accepted(self, agency: Order, contra: Order) -> None: ...

    @abstractmethod
    def order_replaced(self, old: Order, new: Order) -> None: ...

    @abstractmethod
    def order_filled(self, order: Order, fill: Fill) -> None:
        """A complex order has a fill for each trade in a leg, and then one for the whole."""

    def stock_failed(self, order: Order) -> None:
        """Section 12(f): its option legs trade without it. Not every protocol can say so."""

    @abstractmethod
    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        """`order.size` is still what was open."""

    @abstractmethod
    def block_changed(
        self, firms: list[Firm], block: Block, requester: Firm | None, request_id: str
    ) -> None:
        """There is no requester when staff or the system acted."""

    @abstractmethod
    def give_up_replaced(self, order: Order) -> None:
        """707(c). Its reports must not repeat the number that it gave."""

    def client_reenabled(self, firms: list[Firm]) -> None:
        """711(c)(2), for their Clearing Member. Not every protocol has a message for it."""


@trait
class QuotePort:
    """A market maker's way in for quotes. Every port that holds a badge hears of its quotes."""

    @abstractmethod
    def quote_filled(self, side: QuoteSide, fill: Fill) -> None: ...

    @abstractmethod
    def quote_pulled(
        self, appointment: Appointment, series: Series, sequence: i64, is_self_trade: bool
    ) -> None:
        """The exchange has removed the quote in one series."""

    @abstractmethod
    def quotes_purged(
        self, appointment: Appointment, reason: PurgeReason, request_id: int, sequence: i64
    ) -> None: ...

    @abstractmethod
    def quoting_reentered(self, appointment: Appointment, request_id: int) -> None: ...

    @abstractmethod
    def protection_changed(self, appointment: Appointment) -> None: ...


@trait
class Bulletin:
    """What every member is told."""

    @abstractmethod
    def system_event(self, code: str) -> None: ...

    @abstractmethod
    def directory(self, listed: list[Series]) -> None:
        """The series are new, or their attributes have changed."""

    @abstractmethod
    def strategy_listed(self, strategy: Strategy) -> None: ...

    @abstractmethod
    def trading_action(self, series: Series, is_halted: bool) -> None: ...

    @abstractmethod
    def auction(self, auction: Auction, event: AuctionEvent) -> None: ...

    @abstractmethod
    def imbalance(self, series: Series, imbalance: Imbalance) -> None: ...

    @abstractmethod
    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        """This is for its parties and their drop copies alone."""


class Ledger:
    """The session's trades, as they now stand."""

    @abstractmethod
    def trades(self) -> Trades: ...

    @abstractmethod
    def record(
        self, market: Market, one: Interest, fill: Fill, other: Interest | None, other_fill: Fill
    ) -> None:
        """Call it before another match id or cross id is drawn. A routed fill has no other."""


class Imbalance:
    def __init__(self, price: i64, paired: i64, side: i64, excess: i64) -> None:
        self.price = price
        self.paired = min(paired, MAX_VOLUME)
        self.side = side
        self.excess = min(excess, MAX_VOLUME)


@trait
class DropCopy:
    """Rule 718(b): hears of its firms' orders and trades, whichever port they came through."""

    def copy_accepted(self, order: Order) -> None:
        """Not every drop copy carries orders."""

    def copy_replaced(self, old: Order, new: Order) -> None:
        """Likewise."""

    def copy_canceled(self, order: Order, reason: CancelReason) -> None:
        """Likewise."""

    def copy_stock_failed(self, order: Order) -> None:
        """Likewise."""

    @abstractmethod
    def copy_fill(self, interest: Interest, fill: Fill, contra: Interest | None) -> None: ...


class MarketData:
    """What the public may see, of series or of strategies. Each call follows its change."""

    @abstractmethod
    def series_added(self) -> None: ...

    @abstractmethod
    def order_rested(self, order: Order) -> None: ...

    @abstractmethod
    def order_reduced(self, order: Order, contracts: i64) -> None:
        """Its owner took `contracts` off it, and it kept its priority."""

    def contingent_changed(self, order: Order, is_live: bool) -> None:
        """717.04: it has come to rest or traded or, if not live, has gone. No strategy has one."""

    @abstractmethod
    def order_withdrawn(self, order: Order) -> None: ...

    @abstractmethod
    def order_moved(self, old: Order, new: Order) -> None:
        """`new` rests in the place of `old`, and does not have its priority."""

    @abstractmethod
    def order_refilled(self, order: Order, old_reference: i64) -> None:
        """A reserve order shows more. The old reference is 0 if its display had been used up."""

    @abstractmethod
    def legging_order_rested(self, order: Interest) -> None: ...

    @abstractmethod
    def legging_order_withdrawn(self, order: Interest) -> None: ...

    @abstractmethod
    def quote_reduced(self, side: QuoteSide) -> None: ...

    @abstractmethod
    def quote_changed(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        """The sides numbered `old_bid` and `old_ask` (0: none) have left; new ones may rest."""

    @abstractmethod
    def traded(self, resting: Interest, fill: Fill, was_shown: bool) -> None:
        """Incoming interest has traded with `resting`."""

    @abstractmethod
    def traded_in_cross(self, resting: Interest, fill: Fill, shown: i64) -> None:
        """Displayed size has taken part in a cross, which `crossed` then reports as one trade."""

    @abstractmethod
    def crossed(self, series: Series, cross: Fill) -> None: ...

    @abstractmethod
    def trade_broken(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None: ...

    @abstractmethod
    def trade_corrected(
        self, series: Series, cross_id: i64, price: i64, contracts: i64
    ) -> None: ...

    @abstractmethod
    def state_changed(self, series: Series) -> None: ...

    @abstractmethod
    def firmness_changed(self, series: Series) -> None: ...

    @abstractmethod
    def settled(self, series: Series) -> None:
        """One event in `series` is complete, and its book is at rest."""
