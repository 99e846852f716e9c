"""An OTTO trader."""

from decimal import Decimal

from protocols.otto import reports as otto
from protocols.otto import requests as otto_requests
from protocols.otto.codes import CancelReason
from simulation.accounts import Fill
from simulation.soup_client import SERIES, Notice, SoupClient
from simulation.spreads import Legs, fair_price
from support.mechanisms import otto_start


def _terms_of(kind: str, plain: dict) -> dict:
    better = plain["price"] + Decimal("0.03" if plain["side"] == "B" else "-0.03")
    return {
        "all-or-none": {"min_qty": plain["quantity"]},
        "minimum": {"min_qty": 2},
        "directed": {"capacity": "C", "auction_type": "P", "preferred_party": "MMM"},
        "participation": {"capacity": "C", "flex_legs": (otto_requests.FlexLegPrice(better),)},
    }[kind]


class OttoClient(SoupClient):
    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self._requests: dict[str, bytes] = {}
        self._entered_with: dict[str, list[str]] = {}
        self._is_maker = self.port.user == "MM"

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
        if roll > 0.9 and self.port.quo:
            self._reenter()
            return
        if roll > 0.75 and not self._is_maker:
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
            terms |= {"instrument_id": self.random.choice(SERIES), "side": "B" if is_buy else "S"}
            terms |= {"capacity": self._pick_capacity(), "tif": self.random.choice("DDDDI")}
            if self.port.quo:
                self.account.kinds[order] = "QUO order"
            if kind := "" if self._is_maker else self.pick_kind(order):
                request = otto_requests.NewOrderLong(**terms | _terms_of(kind, terms))
            else:
                request = otto_requests.NewOrderShort(**terms)
        self._enter(request, order)

    def _pick_capacity(self) -> str:
        return "M" if self._is_maker else self.random.choice("CF")

    def _reenter(self) -> None:
        firm, id_ = self.port.user, f"R{next(self._ids)}"
        request = otto_requests.MemberKillSwitchRequest(
            firm_id=firm, cl_request_id=id_, target_firm_id=firm, kill_action="R"
        )
        self.request(request.encode())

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
            capacity=self._pick_capacity(),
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
            case otto.Reject() if report.reject_msg_type != "C" and order in self._entered_with:
                for each in self._entered_with[order]:
                    account.answer(each, self.connection, 0)
