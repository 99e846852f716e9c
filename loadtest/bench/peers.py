"""Other order books that a Python user can install, on the orders of a one-book script.

Each is driven as fast as its interface allows: the requests are decoded beforehand, an order is
found by its number, and nobody listens for fills.
"""

import importlib.util
import logging
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from exchange.commands import HEADER
from loadtest.bench.scripts import Script
from protocols.frames import bodies
from protocols.otto.requests import REQUESTS, CancelOrder, NewOrderShort


class Resting(NamedTuple):
    is_buy: bool
    cents: int
    size: int


Request = tuple[int, bool, int, int, bool]
"""The order's number, whether it buys, cents, size and whether it is IOC. A cancel has no size."""


def _decode(batches: list[bytes], numbers: dict[str, int]) -> list[list[Request]]:
    def decode(packet: bytes) -> Request:
        request = REQUESTS.decode(packet[1:])
        if isinstance(request, CancelOrder):
            return numbers[request.cl_ord_id], False, 0, 0, False
        assert isinstance(request, NewOrderShort)
        number = numbers[request.cl_ord_id] = len(numbers)
        cents = int(request.price * 100)
        return number, request.side == "B", cents, request.quantity, request.tif == "I"

    return [[decode(packet) for packet in bodies(batch[HEADER.size :])[0]] for batch in batches]


class Requests(NamedTuple):
    setup: list[list[Request]]
    timed: list[list[Request]]

    @classmethod
    def of(cls, script: Script) -> "Requests":
        numbers: dict[str, int] = {}
        return cls(_decode(script.setup, numbers), _decode(script.timed, numbers))


class Peer(ABC):
    @abstractmethod
    def run(self, requests: list[Request]) -> None: ...

    @abstractmethod
    def resting(self) -> list[Resting]:
        """Return the bids and then the offers, each in the order in which they would trade."""


class Liquibook(Peer):
    """C++ behind SWIG."""

    def __init__(self) -> None:
        self._package = importlib.import_module("liquibook")
        self._book = self._package.DepthOrderBook()
        self._orders: dict[int, Any] = {}

    def run(self, requests: list[Request]) -> None:
        order_of, ioc = self._package.SimpleOrder, self._package.oc_immediate_or_cancel
        add, cancel, orders = self._book.add, self._book.cancel, self._orders
        for number, is_buy, cents, size, is_ioc in requests:
            if not size:
                cancel(orders.pop(number))
            elif is_ioc:
                add(order_of(is_buy, cents, size, 0, ioc), ioc)
            else:
                orders[number] = order = order_of(is_buy, cents, size)
                add(order)

    def resting(self) -> list[Resting]:
        return [
            Resting(is_buy, tracker.ptr().price(), tracker.open_qty())
            for is_buy, side in ((True, self._book.bids()), (False, self._book.asks()))
            for tracker in side.values()
        ]


class PyOrderBook(Peer):
    """Pure Python. It has no IOC order, so what one leaves is cancelled."""

    def __init__(self) -> None:
        self._package = importlib.import_module("pyorderbook")
        logging.getLogger("pyorderbook").setLevel(logging.CRITICAL)
        self._book = self._package.Book()
        self._orders: dict[int, Any] = {}

    def run(self, requests: list[Request]) -> None:
        bid, ask, book, orders = self._package.bid, self._package.ask, self._book, self._orders
        for number, is_buy, cents, size, is_ioc in requests:
            if not size:
                order = orders.pop(number)
            else:
                order = (bid if is_buy else ask)("X", cents, size)
                book.match(order)
                if not is_ioc:
                    orders[number] = order
                    continue
            if order.quantity:
                book.cancel(order)

    def resting(self) -> list[Resting]:
        buy = self._package.Side.BID
        oldest_first = [
            Resting(order.side is buy, int(order.price), order.quantity)
            for order in self._book.order_map.values()
        ]
        return sorted(oldest_first, key=lambda each: -each.cents if each.is_buy else each.cents)


def installed_peers() -> dict[str, type[Peer]]:
    peers: dict[str, type[Peer]] = {"liquibook": Liquibook, "pyorderbook": PyOrderBook}
    return {name: peer for name, peer in peers.items() if importlib.util.find_spec(name)}
