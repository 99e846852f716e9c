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

SERIES = (1, 2)


class SoupClient(Client):
    timeout_ns = 600 * MS
    _session = ""

    @abstractmethod
    def heard(self, message: bytes) -> None:
        """Called once for each numbered message."""

    def logged_in(self) -> None:
        pass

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

    def logged_in(self) -> None:
        for order in self.account.unanswered:
            self.request(self._requests[order])

    def trade(self) -> None:
        firm, roll = self.port.user, self.random.random()
        target = self.random.choice(list(self.account.open)) if self.account.open else None
        if target and roll < 0.15:
            self.request(otto_requests.CancelOrder(firm_id=firm, cl_ord_id=target).encode())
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
        self._requests[order] = request.encode()
        self.request(self._requests[order])

    def repeat(self) -> None:
        if new_orders := [each for each in self._requests.values() if each.startswith(b"B")]:
            self.request(self.random.choice(new_orders))

    def heard(self, message: bytes) -> None:
        if message[:1] not in b"abrcej":
            return
        account, report = self.account, otto.REPORTS.decode(message)
        order = report.cl_ord_id
        match report:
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
                account.answer(order, self.connection, 0)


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

    def heard(self, message: bytes) -> None:
        if message.startswith(sqf.SimpleQuoteExecutionNotification.TYPE):
            report = sqf.REPORTS.decode(message)
            fill = Fill(report.match_id, report.side == "B", report.contracts, report.price)
            self.account.fills.append(fill)
