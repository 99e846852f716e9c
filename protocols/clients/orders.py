"""An order as its owner sees it."""

import asyncio
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from protocols.osi import Contract
from protocols.otto.codes import CancelReason, Side

if TYPE_CHECKING:
    from protocols.clients.multileg import Multileg


def opposite(side: Side) -> Side:
    return Side.SELL if side is Side.BUY else Side.BUY


@dataclass(frozen=True)
class Fill:
    """Fills are equal if their quantities and prices are."""

    quantity: int
    price: Decimal
    match_id: int = field(default=0, compare=False)
    cross_id: int = field(default=0, compare=False)
    """FIX does not give it."""
    cl_ord_id: str = field(default="", compare=False, repr=False)
    """The order's at the time."""
    replaces: int = field(default=0, compare=False, repr=False)
    """The match id of the fill that this corrects, or is a part of."""
    legs: tuple[tuple["Fill", ...], ...] = field(default=(), compare=False, repr=False)
    """In a strategy, the trades in each leg that make up this fill of the whole."""


@dataclass(frozen=True)
class OrderLeg:
    instrument: Contract | str
    """A series, or the stock's symbol."""
    side: Side
    """That on which the order trades it."""
    ratio: int
    fills: list[Fill] = field(default_factory=list)


@dataclass(eq=False)
class Order:
    """The client keeps it up to date, through replacements, busts and corrections too."""

    cl_ord_id: str
    order_id: int
    firm: str
    instrument_id: int
    side: Side
    price: Decimal | None
    """None for a market order."""
    open_quantity: int
    cust_acct: str = ""
    fills: list[Fill] = field(default_factory=list)
    cancel_reason: CancelReason | None = None
    executed_quantity: int = 0
    """Busted contracts included: they do not reopen, and still count in a replacement's total."""
    multileg: "Multileg | None" = field(default=None, repr=False, kw_only=True)
    _finished: asyncio.Event = field(default_factory=asyncio.Event, repr=False)
    _failure: Exception | None = field(default=None, repr=False)

    @property
    def legs(self) -> tuple[OrderLeg, ...]:
        """A complex order's, in the order in which its owner named them."""
        return self.multileg.legs if self.multileg else ()

    @property
    def filled_quantity(self) -> int:
        return sum(fill.quantity for fill in self.fills)

    async def done(self) -> Self:
        """Wait until the order is filled or cancelled."""
        await self._finished.wait()
        if self._failure is not None:
            raise self._failure
        return self

    def finish(self, failure: Exception | None = None) -> None:
        """For the client: nothing more will be heard of this order."""
        self._failure = failure
        self._finished.set()
