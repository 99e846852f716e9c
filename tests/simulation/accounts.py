"""What a client knows from the messages that it has read, and from nothing else."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import NamedTuple

from simulation.spreads import Legs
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
        self.kinds: dict[str, str] = {}
        """Of the orders that only some rulebooks have."""
        self.releases: set[str] = set()
        """Responses for no contracts, which are accepted and cancelled."""
        self.traded: set[str] = set()
        self.complex: set[str] = set()
        self.second_legs: dict[str, int] = {}
        """FIX reports each leg as an order. This is the second's ratio, by the id of the first."""
        self.unfinished: dict[str, list[tuple[int, Fill]]] = defaultdict(list)
        """By order, the series and fill of each leg whose whole has yet to be reported."""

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
        self.fills.append(fill)
        self.reduce(order, fill.contracts)

    def fill_leg(self, order: str, series: int, fill: Fill) -> None:
        self.fills.append(fill)
        self.unfinished[order].append((series, fill))

    def finish(self, order: str, legs: Legs, is_buy: bool, units: int, net: Decimal) -> None:
        """Judge the report of a whole by those of its legs."""
        traded: Counter[int] = Counter()
        value = Decimal(0)
        for series, fill in self.unfinished.pop(order, []):
            signed = fill.contracts if fill.is_buy == is_buy else -fill.contracts
            traded[series] += signed
            value += signed * fill.price / (100 if fill.is_stock else 1)
        wanted = {leg.series: leg.ratio * units for leg in legs}
        require(traded == wanted, "all legs trade, or none", self.user, order, traded, wanted)
        require(value == net * units, "legs add up to the net", self.user, order, value, net)

    def reduce(self, order: str, contracts: int) -> None:
        left = self.open.get(order, 0) - contracts
        require(left >= 0, "only open contracts trade", self.user, order, contracts)
        self.traded.add(order)
        self.open[order] = left
        if not left:
            del self.open[order]

    def end(self, order: str, by_disconnect: bool = False) -> None:
        if order in self.releases:
            self.releases.remove(order)
            return
        require(self.open.pop(order, 0), "an order ends once", self.user, order)
        if by_disconnect:
            self.lost_to_disconnect.append(order)
