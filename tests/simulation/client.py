"""What every scripted client does: it connects, keeps talking, and comes back when it is cut off."""

import asyncio
from abc import ABC, abstractmethod
from decimal import Decimal
from itertools import count

from exchange.commands import port_name
from exchange.config.schema import Port
from simulation.accounts import Account, Stream
from simulation.network import Network, Socket
from simulation.process import Process
from simulation.spreads import Legs, fair_price
from simulation.venue import Venue
from simulation.world import MS, require
from support.mechanisms import BLOCK, CROSSES, MECHANISMS, PIM, Mechanism

HEARTBEAT_NS = 450 * MS
_SPREAD_CHANCE = 0.35
_GRACE_NS = 50 * MS
"""For the network, there and back."""


class Client(asyncio.Protocol, ABC):
    timeout_ns: int
    """The silence after which the venue is to hang up."""

    def __init__(self, port: Port, process: Process, network: Network, venue: Venue) -> None:
        self.port, self.name = port, port_name(port.protocol, port.user)
        self.account, self.stream = Account(port.user), Stream(self.name)
        self.connection = 0
        self.is_logged_in = False
        self.is_mute = False
        self.auction_events: dict[int, str] = {}
        """The letters of those that it has heard, by auction id."""
        self.holds: set[int] = set()
        """The ids of those that were holds of orders directed to it."""
        self.rulebook = venue.config.rulebook
        self.world, self.random = process.world, process.world.random
        self._process, self._network, self._venue = process, network, venue
        self._has_nickel_ticks = venue.config.classes[0].ticks == "standard"
        self._ids = count(1)
        self._socket: Socket | None = None
        process.call_soon(self._connect)

    @abstractmethod
    def log_in(self) -> None: ...

    @abstractmethod
    def heartbeat(self) -> None: ...

    @abstractmethod
    def trade(self) -> None: ...

    @abstractmethod
    def repeat(self) -> None:
        """Send something again, or ask for something again."""

    @abstractmethod
    def consume(self, data: bytes) -> int:
        """Read the whole messages, and return their size."""

    @property
    def is_talking(self) -> bool:
        return self.is_logged_in and not (self.is_mute or self._is_doomed)

    def wants_spread(self) -> bool:
        return self.rulebook.complex_orders and self.world.chance(_SPREAD_CHANCE)

    def pick_kind(self, order: str) -> str:
        """Return one of the rulebook's own kinds of order, or nothing for a plain one."""
        rulebook = self.rulebook
        kinds = ["all-or-none", "minimum"] * rulebook.rests_contingent_orders
        kinds += ["directed"] * 3 * rulebook.has_directed_orders
        kinds += ["participation"] * rulebook.has_participation_orders
        if not (kinds and self.world.chance(0.5)):
            return ""
        self.account.kinds[order] = self.random.choice(kinds)
        return self.account.kinds[order]

    def new_order_id(self) -> str:
        order = f"{self.port.user}{next(self._ids)}"
        self.account.sent_on[order] = self.connection
        return order

    def pick_terms(self) -> tuple[bool, int, str]:
        """Return whether to buy, how many and at what price. Bids and offers overlap."""
        is_buy = self.world.chance(0.5)
        cents = self.random.randint(100, 106) + (0 if is_buy else 2)
        if self._has_nickel_ticks and self.world.chance(0.5):
            cents = 5 * round(cents / 5)
        return is_buy, self.random.randint(1, 9), f"{cents / 100:.2f}"

    def pick_auction(self) -> tuple[Mechanism, list[str], bool, int, str]:
        """Return also the new ids of its orders, the agency's first, and the agency's terms."""
        mechanism = self.random.choice(MECHANISMS)
        orders = [self.new_order_id() for _ in range(1 if mechanism is BLOCK else 2)]
        self.account.roles[orders[0]] = mechanism.name
        contracts = mechanism.least + self.random.randrange(20)
        price = self.random.choice(("1.03", "1.04", "1.04", "1.05"))
        if self._has_nickel_ticks and mechanism is not PIM:
            price = "1.05"
        return mechanism, orders, self.world.chance(0.5), contracts, price

    def pick_spread_terms(self, legs: Legs) -> tuple[str, bool, int, Decimal]:
        """Return a new id and its terms. Some rest between the legs' prices, and some reach them."""
        is_buy, cents = self.world.chance(0.5), self.random.choice((-2, -1, 0, 0, 1, 2, 6))
        net = fair_price(legs) + Decimal(cents if is_buy else -cents) / 100
        self.account.complex.add(order := self.new_order_id())
        return order, is_buy, self.random.randint(1, 9), net

    def pick_spread_auction(self) -> tuple[Mechanism, list[str], int]:
        mechanism, orders = self.random.choice(CROSSES), [self.new_order_id() for _ in range(2)]
        self.account.roles[orders[0]] = (
            "complex auction" if mechanism.otto[0] == "A" else "complex cross"
        )
        return mechanism, orders, mechanism.least + self.random.randrange(20)

    def write(self, data: bytes) -> None:
        if self._socket is not None and not self.is_mute:
            self._spoke_at = self.world.now
            self._socket.write(data)

    def told_why(self, reason: str) -> None:
        self._reason = reason
        if "no heartbeat" in reason:
            silence = self.world.now - self._spoke_at
            is_due = self.is_mute and silence >= self.timeout_ns
            require(is_due, "only silence times a client out", self.name, silence / MS)
            is_late = silence > self.timeout_ns + _GRACE_NS
            was_stalled = self._venue.stalled_until >= self._spoke_at
            require(was_stalled or not is_late, "a timeout is punctual", self.name, silence / MS)

    # ---- faults

    def drop(self) -> None:
        if self._socket is not None:
            self.world.note("FAULT", f"drop {self.name}")
            self._is_doomed = True
            if self.world.chance(0.5):
                self._socket.cut()
            else:
                self._socket.close()

    def go_mute(self) -> None:
        """It listens, and says nothing until the venue has hung up."""
        if self.is_talking:
            self.world.note("FAULT", f"mute {self.name}")
            self.is_mute = True

    # ---- the connection

    def _connect(self) -> None:
        self.connection += 1
        self._opened_at = self.world.now
        self._unread, self._reason, self._is_doomed = b"", "", False
        self._socket = self._network.connect(self.port.protocol)
        self._socket.attach(self._process, self)
        self.log_in()
        self._beat_later()

    def _beat_later(self) -> None:
        self._timer = self._process.call_later(HEARTBEAT_NS / 1e9, self._beat)

    def _beat(self) -> None:
        if self.is_logged_in:
            self.heartbeat()
        self._beat_later()

    def data_received(self, data: bytes) -> None:
        data = self._unread + data
        self._unread = data[self.consume(data) :]

    def connection_lost(self, exc: Exception | None) -> None:
        self.world.note(self.name, "disconnected", reason=self._reason)
        is_excused = self._opened_at <= self._venue.excused_until[self.port.protocol]
        if self.is_talking and not is_excused:
            require(False, "a client that keeps talking stays connected", self.name, self._reason)
        self._socket, self.is_logged_in, self.is_mute = None, False, False
        self._timer.cancel()
        self._process.call_later(self.random.choice((0.001, 0.02, 0.15)), self._connect)
