"""An SQF market maker."""

from decimal import Decimal

from protocols.sqf import reports as sqf
from protocols.sqf import requests as sqf_requests
from simulation.accounts import Fill
from simulation.soup_client import SERIES, Notice, SoupClient
from simulation.spreads import Legs, fair_price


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
