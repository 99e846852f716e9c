"""A FIX trader, with a session layer that shares no code with the venue's."""

import re
from decimal import Decimal

from simulation.accounts import Fill
from simulation.client import Client
from simulation.spreads import CALL, STRATEGIES, Leg, fair_price
from simulation.world import MS, SECOND, require
from support.fix import cancel_text, compose, order_text
from support.fix_multileg import (
    leg,
    multileg_cancel_text,
    multileg_cross_text,
    multileg_text,
    stock_leg,
)
from support.mechanisms import QCC, STOCK, fix_start

_TRAILER = re.compile(rb"\x0110=\d{3}\x01")
_SESSION_TYPES = frozenset("0125A")
_CHANGED_BY_RESENDING = frozenset({"9", "10", "43", "52", "122"})
_KINDS = {
    "all-or-none": {"t18": "G"},
    "minimum": {"t110": 2},
    "directed": {"t7901": "MMMDO", "t204": 0},
    "participation": {"t9043": 2, "t204": 0},
}


class FixClient(Client):
    """It never sends an order twice by itself: the session's numbers must get each one through."""

    timeout_ns = 1500 * MS

    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self._sent: list[str] = []
        self._sides: dict[str, int] = {}
        self._legs: dict[str, list[str]] = {}
        self._next_in = 1
        self._asked_through = 0

    def log_in(self) -> None:
        self._asked_through = 0
        self._send("A|98=0|108=1")

    def heartbeat(self) -> None:
        self._send("0")

    def trade(self) -> None:
        if self.wants_spread():
            self._trade_spread()
            return
        if self.world.chance(0.25):
            self._start_auction()
            return
        targets = [order for order in self.account.open if order in self._sides]
        if targets and self.world.chance(0.2):
            target = self.random.choice(targets)
            self._send(cancel_text(target, f"X{len(self._sent)}", self._sides[target]))
            return
        is_buy, contracts, price = self.pick_terms()
        order = self.new_order_id()
        self._sides[order] = 1 if is_buy else 2
        put_or_call = self.random.randrange(2) if self.world.chance(0.2) else 1
        tags = {"t201": put_or_call} | _KINDS.get(kind := self.pick_kind(order), {})
        if kind == "participation":
            tags["t9044"] = Decimal(price) + Decimal("0.03" if is_buy else "-0.03")
        self._send(order_text(order, self._sides[order], contracts, price, **tags))

    def _start_auction(self) -> None:
        mechanism, orders, is_buy, contracts, price = self.pick_auction()
        sides = (1, 2) if is_buy else (2, 1)
        self._sides.update(zip(orders, sides, strict=False))
        stock = STOCK if mechanism is QCC and self.world.chance(0.5) else {}
        self._send(fix_start(mechanism, orders, sides[0], contracts, price, **stock))

    def _trade_spread(self) -> None:
        """It always buys, so it sells a strategy by naming its reverse."""
        account, legs, roll = self.account, self.random.choice(STRATEGIES), self.random.random()
        targets = [order for order in account.open if order in self._legs]
        if targets and roll < 0.15:
            target = self.random.choice(targets)
            self._send(multileg_cancel_text(target, f"X{len(self._sent)}", self._legs[target]))
            return
        if roll > 0.7:
            mechanism, orders, units = self.pick_spread_auction()
            capacities = 0, int(mechanism.fix != "C")
            terms = _leg_texts(legs, 1), units, fair_price(legs), capacities
            text = multileg_cross_text(mechanism.fix, *terms, t548=orders[0])
            text = text.replace("11=AG", f"11={orders[0]}").replace("11=CO", f"11={orders[1]}")
        else:
            order, is_buy, units, net = self.pick_spread_terms(legs)
            orders, sign = [order], 1 if is_buy else -1
            self._legs[order] = _leg_texts(legs, sign)
            text = multileg_text(order, self._legs[order], units, net * sign + 0)
        for order in orders:
            account.second_legs[order] = abs(legs[1].ratio)
            account.sent_on[f"{order} second"] = self.connection
        self._send(text)

    def repeat(self) -> None:
        self._send(f"2|7={self.random.randint(1, self._next_in)}|16=0")

    def _send(self, text: str) -> None:
        self._sent.append(text)
        self.write(compose(text, len(self._sent), self.port.user, self._time()))

    def _time(self) -> str:
        minutes, seconds = divmod(self.world.now // SECOND, 60)
        return f"20270104-{15 + minutes // 60}:{minutes % 60:02}:{seconds:02}"

    def _resend(self, first: int) -> None:
        now, number, again = self._time(), first, []
        while number <= len(self._sent):
            msg_type, _, rest = self._sent[number - 1].partition("|")
            following = number + 1
            if msg_type in _SESSION_TYPES:
                while (
                    following <= len(self._sent)
                    and self._sent[following - 1].partition("|")[0] in _SESSION_TYPES
                ):
                    following += 1
                msg_type, rest = "4", f"123=Y|36={following}"
            again.append(compose(f"{msg_type}|43=Y|122={now}|{rest}", number, self.port.user, now))
            number = following
        self.write(b"".join(again))

    def consume(self, data: bytes) -> int:
        at = 0
        for trailer in _TRAILER.finditer(data):
            fields = data[at : trailer.start()].decode().split("\x01")
            self._receive(dict(field.split("=", 1) for field in fields))
            at = trailer.end()
        return at

    def _receive(self, message: dict[str, str]) -> None:
        msg_type, number = message["35"], int(message["34"])
        require(msg_type not in "3j", "a good message is not rejected", self.name, message)
        is_in_order = number >= self._next_in or "43" in message
        require(is_in_order, "a FIX number is used once", self.name, message)
        if msg_type == "4":
            for skipped in range(number, int(message["36"])):
                self.stream.read(skipped, b"session")
        elif msg_type in _SESSION_TYPES:
            self.stream.read(number, b"session")
            self._obey(msg_type, message)
        else:
            kept = (f"{t}={v}" for t, v in message.items() if t not in _CHANGED_BY_RESENDING)
            self.stream.read(number, "|".join(kept).encode())
        if number > self._next_in > self._asked_through:
            self._asked_through = number
            self._send(f"2|7={self._next_in}|16=0")
        elif msg_type == "4" and number <= self._next_in:
            self._next_in = max(self._next_in, int(message["36"]))
        elif number == self._next_in:
            self._next_in += 1
            if msg_type == "8":
                self._account_for(message)

    def _obey(self, msg_type: str, message: dict[str, str]) -> None:
        if msg_type == "A":
            self.is_logged_in = True
            self.heartbeat()
        elif msg_type == "1":
            self._send(f"0|112={message['112']}")
        elif msg_type == "2":
            self._resend(int(message["7"]))
        elif msg_type == "5":
            require("too low" not in message["58"], "a good logon is accepted", self.name, message)
            self.told_why(message["58"])

    def _account_for(self, report: dict[str, str]) -> None:
        account, order, exec_type = self.account, report["11"], report["150"]
        is_stock, suffix = report["167"] == "CS", ""
        if report.get("654") == "second":
            is_stock, suffix = "202" not in report, " second"
            order += suffix
        elif is_stock:  # It is an order of its own, under the id of the options.
            options, order = order, f"{order} stock"
            account.sent_on[order], account.roles[order] = account.sent_on[options], "stock"
        if exec_type in "08":
            account.answer(order, self.connection, int(report["151"]))
        elif exec_type == "4":
            ended = order if report["167"] == "CS" else report["41"] + suffix
            account.end(ended, report.get("58") == "loss of communication")
        elif exec_type != "D":  # A restatement changes only the price.
            is_buy, price = report["54"] == "1", Decimal(report["31"])
            account.fill(order, Fill(int(report["17"]), is_buy, int(report["32"]), price, is_stock))


def _leg_texts(legs: tuple[Leg, ...], sign: int) -> list[str]:
    texts = []
    for name, (series, ratio) in zip(("first", "second"), legs, strict=True):
        side, kind = 1 if ratio * sign > 0 else 2, "OC" if series == CALL else "OP"
        texts.append(leg(name, side, 50, abs(ratio), kind) if series else stock_leg(name, side))
    return texts
