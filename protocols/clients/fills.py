"""Fills, through the busts, corrections and allocations that may come long after them."""

import asyncio
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

from protocols.clients.orders import Fill, Order, OrderLeg
from protocols.otto.codes import Capacity


class Allocation(NamedTuple):
    """One part of a fill, and who clears it (Rule 707)."""

    quantity: int
    occ_account: int
    cmta: int = 0
    clearing_account: str = ""
    cust_acct: str = ""
    capacity: Capacity | str = ""
    """Blank keeps the fill's, as does a blank `open_close`."""
    open_close: str = ""


class Fills:
    """Finds an order by the match id of a fill, for as long as anybody holds the order."""

    def __init__(self) -> None:
        self._orders = WeakValueDictionary[int, Order]()
        self._changed = asyncio.Event()
        self._failure: Exception | None = None

    def add(self, order: Order, fill: Fill) -> None:
        """Of a complex order this is the whole, in the venue's terms, once its legs are added."""
        order.executed_quantity += fill.quantity
        if multileg := order.multileg:
            fill = multileg.claim(replace(fill, price=multileg.listing.price(fill.price)))
        else:
            self._orders[fill.match_id] = order
        order.fills.append(fill)

    def add_leg(self, order: Order, leg_id: int, fill: Fill) -> None:
        if order.multileg:
            order.multileg.add(leg_id, fill)
            self._orders[fill.match_id] = order

    def take_back(self, match_id: int) -> None:
        order = self._orders.get(match_id)
        if order and order.multileg:
            order.multileg.take_back(match_id)
            order.fills[:] = order.multileg.standing()
        elif order:
            order.fills[:] = [fill for fill in order.fills if fill.match_id != match_id]

    def add_successor(self, fill: Fill) -> None:
        """Add a correction, or one part, of a fill that has been taken back."""
        if order := self._orders.get(fill.replaces):
            if order.multileg:
                order.multileg.add_successor(fill)
                order.fills[:] = order.multileg.standing()
            else:
                order.fills.append(fill)
            self._orders[fill.match_id] = order
            self._changed.set()

    def owner_of(self, fill: Fill) -> tuple[Order, Order | OrderLeg]:
        """Return the order, and whichever of it and its legs holds the fill."""
        if fill.legs:
            raise ValueError("a complex order clears leg by leg: give one of a leg's fills")
        if order := self._orders.get(fill.match_id):
            holders: tuple[Order | OrderLeg, ...] = order.legs or (order,)
            for holder in holders:
                if any(each is fill for each in holder.fills):
                    return order, holder
        raise ValueError(
            f"match {fill.match_id} is not among the present fills of an order that you hold"
            " from this client"
        )

    async def parts_of(self, holder: Order | OrderLeg, whole: Fill, count: int) -> list[Fill]:
        """Wait for the fills that follow the acceptance of an allocation."""
        while len(parts := [f for f in holder.fills if f.replaces == whole.match_id]) < count:
            if self._failure is not None:
                raise self._failure
            self._changed.clear()
            await self._changed.wait()
        return parts

    def fail(self, cause: Exception) -> None:
        self._failure = cause
        self._changed.set()
