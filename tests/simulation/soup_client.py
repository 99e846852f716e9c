"""What the OTTO trader and the SQF market maker share."""

from abc import abstractmethod
from decimal import Decimal

from protocols.frames import bodies
from protocols.otto import reports as otto
from protocols.otto.codes import AuctionType
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRequest, packet
from protocols.sqf import reports as sqf
from simulation.accounts import Fill
from simulation.client import Client
from simulation.spreads import STRATEGIES, Leg, Legs
from simulation.world import MS, require

SERIES = (1, 2)
_THINKING_SECONDS = (0, 0, 0.02, 0.06, 0.099)
"""The last puts a response at the very end of its auction."""

Notice = otto.AuctionNotification | sqf.AuctionNotification


def _is_hold(notice: Notice) -> bool:
    return notice.auction_type == AuctionType.EXPOSURE and notice.best_response_size > 0


class SoupClient(Client):
    timeout_ns = 600 * MS
    _session = ""

    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self.strategies: dict[int, Legs] = {}
        """Those that its directory has described, by instrument id."""

    @abstractmethod
    def name_strategy(self, legs: Legs) -> None: ...

    @abstractmethod
    def trade_series(self) -> None: ...

    @abstractmethod
    def trade_strategy(self, strategy: int, legs: Legs) -> None: ...

    def trade(self) -> None:
        if not self.wants_spread():
            self.trade_series()
        elif self.strategies and self.world.chance(0.9):
            self.trade_strategy(*self.random.choice(list(self.strategies.items())))
        else:
            self.name_strategy(self.random.choice(STRATEGIES))

    def learn(self, directory) -> None:
        self.strategies[directory.instrument_id] = tuple(
            Leg(each.leg_instrument_id, each.leg_ratio * (1 if each.leg_side == "B" else -1))
            for each in directory.legs
        )

    def hear_of_leg(self, order: str, report, is_buy: bool, size: int, price: Decimal) -> None:
        series = report.leg_instrument_id
        self.account.fill_leg(order, series, Fill(report.match_id, is_buy, size, price, not series))

    @abstractmethod
    def heard(self, message: bytes) -> None:
        """Called once for each numbered message."""

    @abstractmethod
    def respond(self, notice: Notice, order: str, contracts: int, price: Decimal) -> None: ...

    def noticed(self, message: bytes) -> None:
        """Called for each message without a number."""

    def logged_in(self) -> None:
        pass

    def hear_of_auction(self, notice: Notice) -> None:
        if notice.auction_event == "U" or notice.auction_type == AuctionType.OPENING:
            return
        earlier = self.auction_events.get(notice.auction_id, "")
        self.auction_events[notice.auction_id] = earlier + notice.auction_event
        if notice.auction_event == "S" and _is_hold(notice):
            self.holds.add(notice.auction_id)
        if notice.auction_event == "S" and self.world.chance(0.6):
            self._process.call_later(self.random.choice(_THINKING_SECONDS), self._bid_for, notice)

    def _bid_for(self, notice: Notice) -> None:
        if self.is_talking:
            order = self.new_order_id()
            is_simple = notice.instrument_id in SERIES
            self.account.roles[order] = "response" if is_simple else "complex response"
            whole = notice.quantity if isinstance(notice, otto.Report) else notice.volume
            contracts = self.random.choice((whole, self.random.randint(1, whole)))
            if _is_hold(notice):  # The whole starts a PIM, and nothing releases the order.
                self.account.roles[order] = "counter-side"
                contracts = self.random.choice((whole, whole, 0))
                self.account.releases.update([] if contracts else [order])
            better = Decimal(self.random.choice((0, 0, 1))) / (-100 if notice.side == "B" else 100)
            self.respond(notice, order, contracts, notice.price + better)

    def log_in(self) -> None:
        """Usually from where it left off, and sometimes from further back."""
        self._next = len(self.stream.messages) + 1
        if self.world.chance(0.3):
            self._next = self.random.randint(1, self._next)
        user, password = self.port.user, self.port.password
        login = LoginRequest(user, password, self._session, self._next, self.timeout_ns // MS)
        self.write(login.encode())

    def heartbeat(self) -> None:
        self.write(packet(packets.CLIENT_HEARTBEAT))

    def request(self, message: bytes) -> None:
        self.write(packet(packets.UNSEQUENCED, message))

    def consume(self, data: bytes) -> int:
        found, end = bodies(data)
        for body in found:
            kind, payload = body[0], body[1:]
            require(kind != packets.LOGIN_REJECTED, "a good login is accepted", self.name, payload)
            if kind == packets.SEQUENCED:
                if self.stream.read(self._next, body):
                    self.heard(payload)
                self._next += 1
            elif kind == packets.UNSEQUENCED:
                self.noticed(payload)
            elif kind == packets.LOGIN_ACCEPTED:
                self._session, first = LoginAccepted.decode(payload)
                require(first == self._next, "a stream never shrinks", self.name, first, self._next)
                self.is_logged_in = True
                self.heartbeat()
                self.logged_in()
            elif kind == packets.DEBUG:
                self.told_why(payload.decode())
        return end
