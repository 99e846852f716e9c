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
from simulation.client import SPREAD_CHANCE, Client
from simulation.spreads import STRATEGIES, Leg, Legs, fair_price
from simulation.world import MS, require
from support.mechanisms import otto_start

SERIES = (1, 2)
_THINKING_SECONDS = (0, 0, 0.02, 0.06, 0.099)
"""The last puts a response at the very end of its auction."""

Notice = otto.AuctionNotification | sqf.AuctionNotification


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
        if not self.world.chance(SPREAD_CHANCE):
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
        if notice.auction_event == "U":
            return
        earlier = self.auction_events.get(notice.auction_id, "")
        self.auction_events[notice.auction_id] = earlier + notice.auction_event
        if notice.auction_event == "S" and self.world.chance(0.6):
            self._process.call_later(self.random.choice(_THINKING_SECONDS), self._bid_for, notice)

    def _bid_for(self, notice: Notice) -> None:
        if self.is_talking:
            order = self.new_order_id()
            is_simple = notice.instrument_id in SERIES
            self.account.roles[order] = "response" if is_simple else "complex response"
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

    def name_strategy(self, legs: Legs) -> None:
        named = tuple(
            otto_requests.Leg("O" if series else "S", series, "BS"[ratio < 0], abs(ratio))
            for series, ratio in legs
        )
        request = otto_requests.AddComplexInstrument(
            firm_id=self.port.user,
            cl_request_id=f"S{next(self._ids)}",
            product_name="XYZ",
            legs=named,
        )
        self.request(request.encode())

    def trade_strategy(self, strategy: int, legs: Legs) -> None:
        if self.world.chance(0.3):
            mechanism, orders, units = self.pick_spread_auction()
            terms = strategy, self.random.choice("BS"), units, fair_price(legs)
            self._enter(otto_start(mechanism, self.port.user, orders, *terms), *orders)
            return
        order, is_buy, units, net = self.pick_spread_terms(legs)
        request = otto_requests.NewOrderShort(
            firm_id=self.port.user,
            instrument_id=strategy,
            cl_ord_id=order,
            side="B" if is_buy else "S",
            price=net,
            quantity=units,
            capacity=self.random.choice("CF"),
            **self.random.choice(({}, {}, {}, {"tif": "I"}, {"auction_type": "E"})),
        )
        self._enter(request, order)

    def trade_series(self) -> None:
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
        if message[:1] not in b"abrcejnsx":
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
            case otto.ComplexInstrumentDirectory():
                self.learn(report)
            case otto.OrderExecuted(ord_exec_type="C" | "D"):
                self.hear_of_leg(order, report, report.side == "B", report.quantity, report.price)
            case otto.OrderExecuted(ord_exec_type="B"):
                legs = self.strategies[report.instrument_id]
                account.finish(order, legs, report.side == "B", report.quantity, report.price)
                account.reduce(order, report.quantity)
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

    def name_strategy(self, legs: Legs) -> None:
        named = tuple(sqf_requests.ComplexLeg(s, "BS"[ratio < 0], abs(ratio)) for s, ratio in legs)
        self.request(
            sqf_requests.AddComplexInstrumentRequest(self.port.user, 0, "XYZ", named).encode()
        )

    def trade_strategy(self, strategy: int, legs: Legs) -> None:
        random, fair, id_ = self.random, fair_price(legs), len(self.quoted_on)
        bid, ask = (fair + Decimal(random.randint(low, low + 1)) / 100 for low in (-1, 1))
        sides = bid, random.randint(1, 20), ask, random.randint(1, 20)
        quote = sqf_requests.ComplexQuote(id_, strategy, *sides, "R")
        self.quoted_on.append(self.connection)
        self.request(sqf_requests.ComplexQuoteBlock(self.port.user, id_, 0, (quote,)).encode())

    def trade_series(self) -> None:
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
        head = badge, int(order.removeprefix(badge)), notice.instrument_id, "A", notice.auction_id
        if notice.instrument_id in SERIES:
            request = sqf_requests.SimpleMsarRequest(*head, price, notice.side, contracts)
        else:
            sign = "D" if (price >= 0) == (notice.side == "S") else "C"
            terms = abs(price), notice.side, sign, contracts, "L"
            request = sqf_requests.ComplexMsarRequest(*head, *terms)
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
            case sqf.ComplexInstrumentDirectory():
                self.learn(report)
            case sqf.ComplexQuoteLegExecutionNotification():
                self.hear_of_leg(
                    "quote", report, report.side == "B", report.contracts, report.price_6
                )
            case sqf.ComplexQuoteExecutionNotification():
                legs = self.strategies[report.instrument_id]
                account.finish("quote", legs, report.side == "B", report.contracts, report.price_6)
                account.complex.add("quote")
                account.traded.add("quote")
            case sqf.ComplexMsarLegNotification(notification_type="E"):
                is_buy = report.leg_side == "S"
                self.hear_of_leg(order, report, is_buy, report.contracts, report.price_6)
            case sqf.ComplexMsarNotification(notification_type="E"):
                legs = self.strategies[report.instrument_id]
                account.finish(order, legs, report.side == "S", report.contracts, report.price_6)
                account.reduce(order, report.contracts)
            case sqf.MsarAccept() | sqf.ComplexMsarAccept():
                account.answer(order, self.connection, report.contracts)
            case sqf.MsarReject() | sqf.ComplexMsarReject():
                account.answer(order, self.connection, 0)
            case sqf.SimpleMsarNotification(notification_type="E"):
                is_buy = report.side == "S"  # That is the side which was hit.
                account.fill(order, Fill(report.match_id, is_buy, report.contracts, report.price))
            case sqf.SimpleMsarNotification() | sqf.ComplexMsarNotification():
                account.end(order)
