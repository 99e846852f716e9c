"""Seeded streams of orders and quote blocks, ready for the wire.

Bids stay below $1.50 and offers at or above it, so only the IOC orders trade.
"""

import random
import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Final, NamedTuple

from protocols.soup.packets import UNSEQUENCED

_MIDDLE_CENTS: Final = 150
_NEW_ORDER = struct.Struct(">HBc4sI16s2sccqHcc9s")
_CANCEL = struct.Struct(">HBc4s16s")
_BLOCK = struct.Struct(">HB2s4sQQH")
_QUOTE = struct.Struct(">IiIiIc")
_PLAIN_TERMS = b"N\0\0\0\0L\0\1 "  # No auction, local protection, opening, no stock leg.


class Book(NamedTuple):
    """A series to trade in, and the prices that it takes on each side."""

    instrument_id: int
    tick_cents: int
    levels: int

    @classmethod
    def for_series(cls, instrument_id: int, mpv: str) -> "Book":
        return cls(instrument_id, 5, 8) if mpv == "S" else cls(instrument_id, 1, 50)


def _cents(book: Book, is_buy: bool, depth: int) -> int:
    """Not a method, because a tuple's are slow to call when compiled."""
    return _MIDDLE_CENTS + book.tick_cents * (-1 - depth if is_buy else depth)


class OrderWriter(ABC):
    """Puts orders and cancels in one protocol's bytes."""

    @abstractmethod
    def new_order(
        self,
        order_id: bytes,
        book: Book,
        is_buy: bool,
        cents: int,
        size: int,
        is_ioc: bool,
        is_customer: bool,
    ) -> bytes: ...

    @abstractmethod
    def cancel(self, order_id: bytes, book: Book, is_buy: bool, size: int) -> bytes: ...


class OttoWriter(OrderWriter):
    def __init__(self, firm: str) -> None:
        self._firm = firm.ljust(4).encode()

    def new_order(
        self,
        order_id: bytes,
        book: Book,
        is_buy: bool,
        cents: int,
        size: int,
        is_ioc: bool,
        is_customer: bool,
    ) -> bytes:
        return _NEW_ORDER.pack(
            _NEW_ORDER.size - 2, UNSEQUENCED, b"B", self._firm, book.instrument_id, order_id, b"NN",
            b"B" if is_buy else b"S", b"L", cents * 10_000, size,
            b"I" if is_ioc else b"D", b"C" if is_customer else b"F", _PLAIN_TERMS,
        )  # fmt: skip

    def cancel(self, order_id: bytes, book: Book, is_buy: bool, size: int) -> bytes:
        return _CANCEL.pack(_CANCEL.size - 2, UNSEQUENCED, b"C", self._firm, order_id)


class OrderFlow:
    """45% new limit orders, 40% cancels and 15% marketable IOC orders, over about `resting`."""

    def __init__(
        self,
        seed: int,
        writer: OrderWriter,
        books: Sequence[Book],
        resting: int,
        customer_share: float,
        id_prefix: bytes = b"00000000",
    ) -> None:
        self.id_prefix = id_prefix
        self._random = random.Random(seed).random
        self._writer = writer
        self._books = books
        self._resting = resting
        self._customer_share = customer_share
        self._orders = 0
        self._open: dict[bytes, int] = {}
        self._cancellable: list[tuple[bytes, Book, bool]] = []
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

    def cancel_each(self) -> list[bytes]:
        """Return a cancel for each open order, after entering one if there is none."""
        first = [] if self._open else [self.add()]
        return first + [self._cancel() for _ in range(len(self._open))]

    def executed(self, order_id: bytes, contracts: int) -> None:
        """Take note of a fill, so as not to cancel what has gone."""
        if order_id in self._open:
            self._open[order_id] -= contracts
            if not self._open[order_id]:
                del self._open[order_id]

    def _order(self, is_marketable: bool) -> bytes:
        draw = self._random
        book = self._books[int(draw() * len(self._books))]
        is_buy = draw() < 0.5
        self._orders += 1
        order_id = b"%b%08X" % (self.id_prefix, self._orders)
        if is_marketable:
            cents, size = _cents(book, not is_buy, book.levels - 1), 1 + int(draw() * 19)
        else:
            cents, size = _cents(book, is_buy, int(draw() * book.levels)), 10 + int(draw() * 41)
            self._open[order_id] = size
            self._cancellable.append((order_id, book, is_buy))
        is_customer = draw() < self._customer_share
        return self._writer.new_order(
            order_id, book, is_buy, cents, size, is_marketable, is_customer
        )

    def _cancel(self) -> bytes:
        orders = self._cancellable
        while True:
            index = int(self._random() * len(orders))
            orders[index], orders[-1] = orders[-1], orders[index]
            order_id, book, is_buy = orders.pop()
            if size := self._open.pop(order_id, 0):
                return self._writer.cancel(order_id, book, is_buy, size)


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
            bid, ask = _cents(book, True, depth) * 100, _cents(book, False, 4 - depth) * 100
            size = 10 + int(self._random() * 41)
            parts.append(_QUOTE.pack(book.instrument_id, bid, size, ask, size, b"N"))
        return b"".join(parts)
