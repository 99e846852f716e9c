"""The interest at one price, in the order in which Rule 713 serves it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import i64, mypyc_attr

from exchange.engine.terms import PRIORITY_CUSTOMER, PROFESSIONAL_CUSTOMER

if TYPE_CHECKING:
    from exchange.engine.interest import Interest


def is_ahead(one: Interest, other: Interest) -> bool:
    """Priority Customers come first, oldest first; then the rest, largest first, ties oldest."""
    if one.has_priority != other.has_priority:
        return one.has_priority
    if one.has_priority or one.shown == other.shown:
        return one.reference < other.reference
    return one.shown > other.shown


@mypyc_attr(acyclic=True)
class Queue:
    """A binary heap whose entries know their slot.

    So a cancel finds its order at once, and a small trade visits only those that it fills.
    """

    def __init__(self) -> None:
        self.entries: list[Interest] = []

    def push(self, interest: Interest) -> None:
        entries = self.entries
        slot: i64 = len(entries)
        entries.append(interest)
        interest.slot = slot
        if slot and is_ahead(interest, entries[(slot - 1) >> 1]):  # A newcomer seldom is.
            self._settle(interest, slot)

    def pop(self) -> Interest:
        first = self.entries[0]
        self.pull(first)
        return first

    def pull(self, interest: Interest) -> None:
        last = self.entries.pop()
        if last is not interest:
            self._settle(last, interest.slot)

    def reorder(self, interest: Interest) -> None:
        self._settle(interest, interest.slot)

    def _settle(self, interest: Interest, slot: i64) -> None:
        """Move `interest` from `slot` up or down to where it belongs."""
        entries = self.entries
        while slot > 0:
            parent = entries[(slot - 1) >> 1]
            if not is_ahead(interest, parent):
                break
            entries[slot] = parent
            parent.slot, slot = slot, (slot - 1) >> 1
        count: i64 = len(entries)
        while (below := 2 * slot + 1) < count:
            if below + 1 < count and is_ahead(entries[below + 1], entries[below]):
                below += 1
            child = entries[below]
            if not is_ahead(child, interest):
                break
            entries[slot] = child
            child.slot, slot = slot, below
        entries[slot] = interest
        interest.slot = slot


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class Level(Queue):
    def __init__(self, price: i64) -> None:
        super().__init__()
        self.price = price
        self.size: i64 = 0
        """What is displayed, as are the customers' parts of it."""
        self.priority_customer_size: i64 = 0
        self.professional_customer_size: i64 = 0
        self.hidden_size: i64 = 0

    def add(self, interest: Interest) -> None:
        self._count(interest, interest.shown)
        self.hidden_size += interest.size - interest.shown
        self.push(interest)
        interest.level = self

    def remove(self, interest: Interest) -> None:
        self._count(interest, -interest.shown)
        self.hidden_size -= interest.size - interest.shown
        self.pull(interest)
        interest.level = None

    def reduce(self, interest: Interest, contracts: i64) -> None:
        """Take part of its size off `interest`, what is shown first. It keeps its time priority."""
        shown = min(contracts, interest.shown)
        self._count(interest, -shown)
        self.hidden_size -= contracts - shown
        interest.shown -= shown
        interest.size -= contracts
        if not interest.has_priority:  # Those are ranked by time alone.
            self.reorder(interest)

    def _count(self, interest: Interest, contracts: i64) -> None:
        self.size += contracts
        if interest.has_priority and interest.capacity == PRIORITY_CUSTOMER:
            self.priority_customer_size += contracts
        elif interest.capacity == PROFESSIONAL_CUSTOMER:
            self.professional_customer_size += contracts
