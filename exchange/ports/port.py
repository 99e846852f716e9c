"""What every port has, whatever its protocol."""

from abc import abstractmethod
from collections.abc import Iterator

from librt.strings import BytesWriter, read_u16_be
from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.auctions.auction import Auction
from exchange.engine.booking import cancel_orders, check_cancel
from exchange.engine.complex.strategy import Strategy
from exchange.engine.follow_up import follow_up
from exchange.engine.interest import Order
from exchange.engine.listeners import DropCopy, Imbalance, OrderPort
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.quo import enrol
from exchange.engine.series import Series
from exchange.engine.terms import AuctionEvent, CancelReason, Refusal
from exchange.engine.timers import Clock
from exchange.ledger import Amendment, Party
from exchange.ports.outbox import Channel
from exchange.ports.used_ids import RisingIds, UsedIds
from protocols.layout import Message
from protocols.soup import packets


class HangUp(Exception):
    """A message so wrong that the protocol ends the connection."""


class Port:
    """One login. Any number of connections may use it, and all see the same numbered stream."""

    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        firms = [market.firms[firm] for firm in listed.firms]
        self.name = name
        self.firms = {int.from_bytes(firm.padded_name): firm for firm in firms}
        self._last_firm = firms[0]
        self._last_firm_number: i64 = int.from_bytes(firms[0].padded_name)
        self.market = market
        self.clock = clock
        self.channel = channel
        self.connections = 0
        self.speaker: i64 = 0
        """The connection whose request is in hand."""
        self.timeout_ms = 0
        """Rule 711(d)'s persistent timeout, if exchange operations have set one."""
        self.subscriptions = b""

    def receive(self, data: bytes, start: i64, end: i64, connection: i64) -> None:
        """Handle the message in each of a run of whole SoupBinTCP packets."""
        self.speaker = connection
        while start + packets.HEADER_SIZE <= end:
            packet_end = start + 2 + i64(read_u16_be(data, start))
            if not start + packets.HEADER_SIZE <= packet_end <= end:
                raise HangUp("broken packet")
            self.handle(data, start + packets.HEADER_SIZE, packet_end)
            if self.market.has_follow_up:
                follow_up(self.market)
            start = packet_end

    def send(self, message: Message) -> None:
        """Add to the numbered stream the plain way, for messages that are rare."""
        self.channel.sequenced().write(packets.packet(packets.SEQUENCED, message.encode()))

    def firm_numbered(self, number: i64) -> Firm | None:
        """Most requests name the same firm as the last, which saves a look-up."""
        if number != self._last_firm_number:
            firm = self.firms.get(number)
            if firm is None:
                return None
            self._last_firm, self._last_firm_number = firm, number
        return self._last_firm

    def acts_for(self, party: Party) -> bool:
        return int.from_bytes(party.firm) in self.firms

    def log_reject(self, request_id: bytes, cause: str) -> None:
        self.channel.outbox.rejects.append((self.name, request_id, cause))

    def time_in_parts(self) -> tuple[int, int]:
        """Return the seconds since midnight, and the nanoseconds beyond them."""
        return divmod(self.clock.time_of_day_ns, 1_000_000_000)

    @abstractmethod
    def handle(self, data: bytes, at: i64, end: i64) -> None: ...

    def connection_lost(self, connection: int) -> None:
        """Rule 711(d)."""

    def system_event(self, code: str) -> None:
        """Not every protocol has a message for this, or for those below."""

    def directory(self, listed: list[Series], worded: dict[type, bytes]) -> None:
        """The series are new, or have changed. Ports of one kind share the packets in `worded`."""
        kind = type(self)
        if kind not in worded:
            out = BytesWriter()
            for message in self.describe(listed):
                out.write(packets.packet(packets.SEQUENCED, message.encode()))
            worded[kind] = out.getvalue()
        if worded[kind]:
            self.channel.sequenced().write(worded[kind])

    def describe(self, listed: list[Series]) -> Iterator[Message]:
        return iter(())

    def strategy_listed(self, strategy: Strategy) -> None:
        """It may be halted already."""

    def trading_action(self, series: Series, is_halted: bool) -> None:
        """The series or the strategy has been halted or resumed."""

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        """An auction or an exposure has begun or ended."""

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        """Every port is asked, and speaks of the sides that are its own."""

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        """Rule 701(j)."""


class EntryPort(Port, OrderPort):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self.port_id = channel.port_id
        self.open_orders = {}
        self.used_ids = self.new_used_ids()
        """The ids of the session's requests, each with whatever the protocol must recall."""
        self.reprices = listed.reprice_add_liquidity
        self.enters_quotes = listed.quo
        self.directed_to = market.preferred_parties.get(listed.directed_to.ljust(3).encode())
        self.may_kill = listed.kill_switch
        self._cancel_on_disconnect = listed.cancel_on_disconnect
        for firm in self.firms.values():
            if self not in firm.member.order_ports:
                firm.member.order_ports.append(self)
            if listed.quo:
                enrol(firm)

    def new_used_ids(self) -> UsedIds:
        return RisingIds()

    def connection_lost(self, connection: int) -> None:
        """711(d)(iii), (iv) and (viii): if so elected, the orders of that connection."""
        if self._cancel_on_disconnect:
            own = [each for each in self.open_orders.values() if each.connection == connection]
            self.cancel_all(own, CancelReason.DISCONNECT)

    def give_up_replaced(self, order: Order) -> None:
        order.description = b""  # FIX DROP words it afresh.

    def cancel_all(self, orders: list[Order], reason: CancelReason) -> int:
        """Return how many. An order in the Price Improvement Mechanism stays."""
        allowed = [order for order in orders if check_cancel(order) is not Refusal.IN_PIM]
        return cancel_orders(self.market, allowed, reason)

    def hears_of(self, party: Party, amendment: Amendment) -> bool:
        """An amendment goes to the port that entered the order, and to one that asked for it."""
        is_asker = amendment.port_id == self.port_id and party is amendment.old.party(
            amendment.side
        )
        return is_asker or party.port_id == self.port_id


class CopyPort(Port, DropCopy):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        for firm in self.firms.values():
            firm.drop_copies.append(self)
