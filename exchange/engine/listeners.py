"""Whom the engine tells: the owners of orders and quotes, and the public."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from mypy_extensions import i64, trait

if TYPE_CHECKING:
    from exchange.engine.interest import Fill, Interest, Order, Quote, QuoteSide
    from exchange.engine.members import Appointment, Firm, Member
    from exchange.engine.series import Series
    from exchange.engine.terms import CancelReason, PurgeReason


@trait
class OrderPort:
    """A member's way in for orders."""

    resting_orders: dict[bytes, Order]
    """By client id, oldest first. The engine keeps it."""

    @abstractmethod
    def order_accepted(self, order: Order) -> None: ...

    @abstractmethod
    def order_replaced(self, old: Order, new: Order) -> None: ...

    @abstractmethod
    def order_filled(self, order: Order, fill: Fill) -> None: ...

    @abstractmethod
    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        """`order.size` is still what was open."""

    @abstractmethod
    def kill_switch_changed(self, member: Member, requester: Firm | None, request_id: str) -> None:
        """`member.is_blocked` says which way. There is no requester when staff acted."""


@trait
class QuotePort:
    """A market maker's way in for quotes. Every port that holds a badge hears of its quotes."""

    @abstractmethod
    def quote_filled(self, side: QuoteSide, fill: Fill) -> None: ...

    @abstractmethod
    def quote_pulled(self, appointment: Appointment, series: Series, sequence: i64) -> None:
        """The exchange has removed the quote in one series."""

    @abstractmethod
    def quotes_purged(
        self, appointment: Appointment, reason: PurgeReason, request_id: int, sequence: i64
    ) -> None: ...

    @abstractmethod
    def quoting_reentered(self, appointment: Appointment, request_id: int) -> None: ...


@trait
class DropCopy:
    """Rule 718(b): hears of its firms' orders and trades, whichever port they came through."""

    def copy_accepted(self, order: Order) -> None:
        """Not every drop copy carries orders."""

    def copy_replaced(self, old: Order, new: Order) -> None:
        """Likewise."""

    def copy_canceled(self, order: Order, reason: CancelReason) -> None:
        """Likewise."""

    @abstractmethod
    def copy_fill(self, interest: Interest, fill: Fill, contra: Interest) -> None: ...


class MarketData:
    """What the public may see. Each call comes after the change that it reports."""

    @abstractmethod
    def order_rested(self, order: Order) -> None: ...

    @abstractmethod
    def order_reduced(self, order: Order, contracts: i64) -> None:
        """Its owner took `contracts` off it, and it kept its priority."""

    @abstractmethod
    def order_withdrawn(self, order: Order) -> None: ...

    @abstractmethod
    def order_moved(self, old: Order, new: Order) -> None:
        """`new` rests in the place of `old`, and does not have its priority."""

    @abstractmethod
    def quote_reduced(self, side: QuoteSide) -> None: ...

    @abstractmethod
    def quote_changed(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        """The sides numbered `old_bid` and `old_ask` (0: none) have left; new ones may rest."""

    @abstractmethod
    def traded(self, resting: Interest, fill: Fill) -> None:
        """Incoming interest has traded with `resting`."""

    @abstractmethod
    def traded_in_cross(self, resting: Interest, fill: Fill) -> None:
        """`resting` has taken part in a cross, which `crossed` then reports as one trade."""

    @abstractmethod
    def crossed(self, series: Series, cross: Fill) -> None: ...

    @abstractmethod
    def state_changed(self, series: Series) -> None: ...

    @abstractmethod
    def settled(self, series: Series) -> None:
        """One event in `series` is complete, and its book is at rest."""
