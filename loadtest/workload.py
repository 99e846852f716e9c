"""Seeded streams of orders and quote blocks, as ready SoupBinTCP packets.

Bids stay below $1.50 and offers at or above it, so only the IOC orders trade.
"""

import random
import struct
from collections.abc import Sequence
from typing import NamedTuple

from protocols.layout import layout_of
from protocols.otto.reports import OrderExecuted
from protocols.soup.packets import UNSEQUENCED

_MIDDLE_CENTS = 150
_NEW_ORDER = struct.Struct(">HBc4sI16s2sccqHcc9s")
_CANCEL = struct.Struct(">HBc4s16s")
_BLOCK = struct.Struct(">HB2s4sQQH")
_QUOTE = struct.Struct(">IiIiIc")
_PLAIN_TERMS = b"N\0\0\0\0L\0\1 "  # No auction, local protection, opening, no stock leg.
_EXECUTED_ID = layout_of(OrderExecuted).slice_of("cl_ord_id")
_EXECUTED_QUANTITY = layout_of(OrderExecuted).slice_of("quantity")


class Book(NamedTuple):
    """A series to trade in, and the prices that it takes on each side."""

    instrument_id: int
    tick_cents: int
    levels: int

    @classmethod
    def for_series(cls, instrument_id: int, mpv: str) -> "Book":
        return cls(instrument_id, 5, 8) if mpv == "S" else cls(instrument_id, 1, 50)

    def cents(self, is_buy: bool, depth: int) -> int:
        return _MIDDLE_CENTS + self.tick_cents * (-1 - depth if is_buy else depth)


class OrderFlow:
    """45% new limit orders, 40% cancels and 15% marketable IOC orders, over about `resting`."""

    def __init__(
        self,
        seed: int,
        firm: str,
        books: Sequence[Book],
        resting: int,
        customer_share: float,
        first_id: int = 1,
    ) -> None:
        self._random = random.Random(seed).random
        self._firm = firm.ljust(4).encode()
        self._books = books
        self._resting = resting
        self._customer_share = customer_share
        self._next_id = first_id
        self._open: dict[bytes, int] = {}
        self._cancellable: list[bytes] = []
        """Every open order, and some that have filled since."""

    def next(self) -> bytes:
        draw, resting = self._random(), len(self._open)
        if draw < 0.15:
            return self._order(is_marketable=True)
        if resting > self._resting * 1.2 or (draw < 0.55 and resting > self._resting * 0.8):
            return self._cancel()
        return self.add()

    def add(self) -> bytes:
        return self._order(is_marketable=False)

    def executed(self, report: bytes) -> None:
        """Take note of an OrderExecuted, so as not to cancel what has filled."""
        order_id = report[_EXECUTED_ID]
        if order_id in self._open:
            self._open[order_id] -= int.from_bytes(report[_EXECUTED_QUANTITY])
            if not self._open[order_id]:
                del self._open[order_id]

    def _order(self, is_marketable: bool) -> bytes:
        draw = self._random
        book = self._books[int(draw() * len(self._books))]
        is_buy = draw() < 0.5
        order_id = b"%016X" % self._next_id
        self._next_id += 1
        if is_marketable:
            cents, quantity = book.cents(not is_buy, book.levels - 1), 1 + int(draw() * 19)
        else:
            cents, quantity = book.cents(is_buy, int(draw() * book.levels)), 10 + int(draw() * 41)
            self._open[order_id] = quantity
            self._cancellable.append(order_id)
        return _NEW_ORDER.pack(
            _NEW_ORDER.size - 2, UNSEQUENCED, b"B", self._firm, book.instrument_id, order_id, b"NN",
            b"B" if is_buy else b"S", b"L", cents * 10_000, quantity,
            b"I" if is_marketable else b"D", b"C" if draw() < self._customer_share else b"F",
            _PLAIN_TERMS,
        )  # fmt: skip

    def _cancel(self) -> bytes:
        ids = self._cancellable
        while True:
            index = int(self._random() * len(ids))
            ids[index], ids[-1] = ids[-1], ids[index]
            if self._open.pop(order_id := ids.pop(), 0):
                return _CANCEL.pack(_CANCEL.size - 2, UNSEQUENCED, b"C", self._firm, order_id)


class QuoteFlow:
    """Blocks of two-sided quotes that go round the books, both prices moving each time."""

    def __init__(self, seed: int, badge: str, books: Sequence[Book], block_size: int) -> None:
        self._random = random.Random(seed).random
        self._badge = badge.ljust(4).encode()
        self.books = books
        self._block_size = block_size
        self._depths = [0] * len(books)
        self._cursor = 0
        self._blocks = 0

    def next(self) -> bytes:
        self._blocks += 1
        length = _BLOCK.size - 2 + self._block_size * _QUOTE.size
        parts = [
            _BLOCK.pack(length, UNSEQUENCED, b"QA", self._badge, self._blocks, 0, self._block_size)
        ]
        for _ in range(self._block_size):
            index = self._cursor = (self._cursor + 1) % len(self.books)
            book = self.books[index]
            depth = self._depths[index] = (self._depths[index] + 1 + int(self._random() * 4)) % 5
            bid, ask = book.cents(True, depth) * 100, book.cents(False, 4 - depth) * 100
            size = 10 + int(self._random() * 41)
            parts.append(_QUOTE.pack(book.instrument_id, bid, size, ask, size, b"N"))
        return b"".join(parts)
