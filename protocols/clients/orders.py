"""An order as its owner sees it."""

import asyncio
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Self

from protocols.otto.codes import CancelReason, Side


@dataclass(frozen=True)
class Fill:
    quantity: int
    price: Decimal


@dataclass(eq=False)
class Order:
    """The client keeps it up to date, through replacements too."""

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
    _finished: asyncio.Event = field(default_factory=asyncio.Event, repr=False)
    _failure: Exception | None = field(default=None, repr=False)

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
