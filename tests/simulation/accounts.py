"""What a client knows from the messages that it has read, and from nothing else."""

from decimal import Decimal
from typing import NamedTuple

from simulation.world import require


class Fill(NamedTuple):
    match_id: int
    is_buy: bool
    contracts: int
    price: Decimal
    is_stock: bool = False


class Stream:
    """A numbered stream, as it was first read."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.messages: dict[int, bytes] = {}

    def read(self, number: int, message: bytes) -> bool:
        """Return whether the number is new."""
        is_new = number not in self.messages
        first = self.messages.setdefault(number, message)
        require(first == message, "a number keeps its bytes", self.name, number, first, message)
        return is_new


class Account:
    """Follows each order from its request to its end. Connections are counted from 1."""

    def __init__(self, user: str) -> None:
        self.user = user
        self.sent_on: dict[str, int] = {}
        self.answered_on: dict[str, int] = {}
        self.open: dict[str, int] = {}
        self.fills: list[Fill] = []
        self.lost_to_disconnect: list[str] = []
        self.roles: dict[str, str] = {}
        """The mechanism that an order was to start, or "response"."""
        self.traded: set[str] = set()

    @property
    def unanswered(self) -> list[str]:
        return [order for order in self.sent_on if order not in self.answered_on]

    def answer(self, order: str, connection: int, contracts: int) -> None:
        """A rejected order has no contracts."""
        require(order in self.sent_on, "an answer has a request", self.user, order)
        require(order not in self.answered_on, "an order is answered once", self.user, order)
        self.answered_on[order] = connection
        if contracts:
            self.open[order] = contracts

    def fill(self, order: str, fill: Fill) -> None:
        left = self.open.get(order, 0) - fill.contracts
        require(left >= 0, "only open contracts trade", self.user, order, fill)
        self.fills.append(fill)
        self.traded.add(order)
        self.open[order] = left
        if not left:
            del self.open[order]

    def end(self, order: str, by_disconnect: bool = False) -> None:
        require(self.open.pop(order, 0), "an order ends once", self.user, order)
        if by_disconnect:
            self.lost_to_disconnect.append(order)
