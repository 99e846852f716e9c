"""An OTTO trader and an SQF market maker."""

from abc import abstractmethod
from decimal import Decimal

from protocols.frames import bodies
from protocols.otto import reports as otto
from protocols.otto import requests as otto_requests
from protocols.otto.codes import CancelReason
from protocols.soup import packets
from protocols.soup.packets import LoginAccepted, LoginRequest, packet
from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from simulation.accounts import Fill
from simulation.client import Client
from simulation.world import MS, require
from support.mechanisms import otto_start

SERIES = (1, 2)
_THINKING_SECONDS = (0, 0, 0.02, 0.06, 0.099)
"""The last puts a response at the very end of its auction."""

Notice = otto.AuctionNotification | sqf.AuctionNotification


class SoupClient(Client):
    timeout_ns = 600 * MS
    _session = ""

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
        earlier = self.auction_events.get(notice.auction_id, "")
        self.auction_events[notice.auction_id] = earlier + notice.auction_event
        if notice.auction_event == "S" and self.world.chance(0.6):
            self._process.call_later(self.random.choice(_THINKING_SECONDS), self._bid_for, notice)

    def _bid_for(self, notice: Notice) -> None:
        if self.is_talking:
            order = self.new_order_id()
            self.account.roles[order] = "response"
            whole = notice.quantity if isinstance(notice, otto.Report) else notice.volume
            contracts = self.random.choice((whole, self.random.randint(1, whole)))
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


class OttoClient(SoupClient):
    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self._requests: dict[str, bytes] = {}
        self._entered_with: dict[str, list[str]] = {}

    def logged_in(self) -> None:
        for order in self.account.unanswered:
            self.request(self._requests[order])

    def trade(self) -> None:
        firm, roll = self.port.user, self.random.random()
        target = self.random.choice(list(self.account.open)) if self.account.open else None
        if target and roll < 0.15:
            self.request(otto_requests.CancelOrder(firm_id=firm, cl_ord_id=target).encode())
            return
        if roll > 0.75:
            self._start_auction()
            return
        is_buy, contracts, price = self.pick_terms()
        order = self.new_order_id()
        terms = {
            "firm_id": firm,
            "cl_ord_id": order,
            "quantity": contracts,
            "price": Decimal(price),
        }
        if target and roll < 0.3:
            request = otto_requests.ReplaceOrder(orig_cl_ord_id=target, **terms)
        else:
            request = otto_requests.NewOrderShort(
                instrument_id=self.random.choice(SERIES),
                side="B" if is_buy else "S",
                capacity=self.random.choice("CF"),
                tif=self.random.choice("DDDDI"),
                **terms,
            )
        self._enter(request, order)

    def _start_auction(self) -> None:
        mechanism, orders, is_buy, contracts, price = self.pick_auction()
        terms = self.random.choice(SERIES), "B" if is_buy else "S", contracts, price
        self._enter(otto_start(mechanism, self.port.user, orders, *terms), *orders)

    def respond(self, notice: Notice, order: str, contracts: int, price: Decimal) -> None:
        request = otto_requests.NewOrderShort(
            firm_id=self.port.user,
            instrument_id=notice.instrument_id,
            cl_ord_id=order,
            side="S" if notice.side == "B" else "B",
            price=price,
            quantity=contracts,
            capacity=self.random.choice("CF"),
            auction_type=notice.auction_type,
            auction_id=notice.auction_id,
        )
        self._enter(request, order)

    def _enter(self, request: otto_requests.Request, *orders: str) -> None:
        self._entered_with[orders[0]] = list(orders)
        self._requests |= dict.fromkeys(orders, request.encode())
        self.request(request.encode())

    def repeat(self) -> None:
        if new_orders := [each for each in self._requests.values() if each[:1] in b"ABX"]:
            self.request(self.random.choice(new_orders))

    def heard(self, message: bytes) -> None:
        if message[:1] not in b"abrcejnx":
            return
        account, report = self.account, otto.REPORTS.decode(message)
        order = getattr(report, "cl_ord_id", "")
        match report:
            case otto.AuctionNotification():
                self.hear_of_auction(report)
            case otto.CrossOrderAccepted():
                account.answer(report.primary_cl_ord_id, self.connection, report.primary_quantity)
                account.answer(report.contra_cl_ord_id, self.connection, report.contra_quantity)
            case otto.OrderAccepted():
                account.answer(order, self.connection, report.quantity)
            case otto.OrderReplaced():
                account.end(report.orig_cl_ord_id)
                account.answer(order, self.connection, report.quantity)
            case otto.OrderExecuted():
                is_buy = report.side == "B"
                account.fill(order, Fill(report.match_id, is_buy, report.quantity, report.price))
            case otto.OrderCanceled():
                account.end(order, report.cancel_reason == CancelReason.DISCONNECT)
            case otto.Reject() if report.reject_msg_type != "C":
                for each in self._entered_with[order]:
                    account.answer(each, self.connection, 0)


class SqfClient(SoupClient):
    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self.quoted_on: list[int] = []
        """The connection of each quote, by its message id."""

    def trade(self) -> None:
        random = self.random
        bid, ask = (Decimal(random.randint(low, low + 2)) / 100 for low in (101, 105))
        sizes = random.randint(1, 20), random.randint(1, 20)
        quote = sqf_requests.ShortQuote(random.choice(SERIES), bid, sizes[0], ask, sizes[1], "R")
        block = sqf_requests.SimpleQuoteBlockShort(self.port.user, len(self.quoted_on), 0, (quote,))
        self.quoted_on.append(self.connection)
        self.request(block.encode())

    def repeat(self) -> None:
        self.trade()

    def respond(self, notice: Notice, order: str, contracts: int, price: Decimal) -> None:
        """It is never sent again, so it may go unanswered."""
        badge = self.port.user
        terms = notice.instrument_id, "A", notice.auction_id, price, notice.side, contracts
        request = sqf_requests.SimpleMsarRequest(badge, int(order.removeprefix(badge)), *terms)
        self.request(request.encode())

    def noticed(self, message: bytes) -> None:
        if message.startswith(sqf.AuctionNotification.TYPE):
            self.hear_of_auction(sqf.REPORTS.decode(message))

    def heard(self, message: bytes) -> None:
        account, report = self.account, sqf.REPORTS.decode(message)
        order = f"{self.port.user}{getattr(report, 'message_id', '')}"
        match report:
            case sqf.SimpleQuoteExecutionNotification():
                is_buy = report.side == "B"
                account.fills.append(Fill(report.match_id, is_buy, report.contracts, report.price))
            case sqf.MsarAccept():
                account.answer(order, self.connection, report.contracts)
            case sqf.MsarReject():
                account.answer(order, self.connection, 0)
            case sqf.SimpleMsarNotification(notification_type="E"):
                is_buy = report.side == "S"  # That is the side which was hit.
                account.fill(order, Fill(report.match_id, is_buy, report.contracts, report.price))
            case sqf.SimpleMsarNotification():
                account.end(order)
