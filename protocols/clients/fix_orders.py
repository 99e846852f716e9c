"""Keeps a FIX client's orders up to date with their execution reports."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple
from weakref import WeakKeyDictionary

from protocols.clients import fix_legs
from protocols.clients.fills import Fills
from protocols.clients.fix_requests import Tags
from protocols.clients.fix_session import FixMessage
from protocols.clients.multileg import in_own_terms
from protocols.clients.orders import Fill, Order, opposite
from protocols.clients.strategies import Strategy
from protocols.otto.codes import CancelReason, Side

_CANCEL_REASONS = {
    None: CancelReason.USER,
    "not filled at once": CancelReason.IOC,
    "not executed in the opening": CancelReason.IOC,
    "its replacement was rejected": CancelReason.REPLACE_REJECTED,
    "kill switch": CancelReason.KILL_SWITCH,
    "loss of communication": CancelReason.DISCONNECT,
    "an away market has a better price": CancelReason.REGULATORY,
    "no market order is taken in this market": CancelReason.REGULATORY,
    "it reached the Acceptable Trade Range": CancelReason.ATR_LIMIT,
    "anti-internalization": CancelReason.ANTI_INTERNALIZATION,
    "it would not add liquidity": CancelReason.ALO,
    "the auction ended": CancelReason.UNFILLED_AUCTION_RESPONSE,
    "the market or a Priority Customer has priority at that price": CancelReason.REGULATORY,
    "the options did not trade": CancelReason.REGULATORY,
}


class Key(NamedTuple):
    """The stock of a cross is reported under the ClOrdIDs of its options."""

    cl_ord_id: str
    is_stock: bool = False


class Entry(NamedTuple):
    """A request that enters orders. It is answered once all of them are accepted."""

    request_id: str
    sent_as: dict[Key, Tags]
    accepted: dict[Key, Order]
    multileg: "SentMultileg | None"


class SentMultileg(NamedTuple):
    strategy: Strategy
    side: Side
    """That of the first order of the request."""
    group: list[tuple[int, object]]


class OrderTracker:
    """It calls `answer` with a request's id and its result, once the reports have settled it."""

    def __init__(self, answer: Callable[[str | None, object], None]) -> None:
        self.orders: dict[str, Order] = {}
        self.sent_as = WeakKeyDictionary[Order, Tags]()
        self.legs = WeakKeyDictionary[Order, fix_legs.LegReports]()
        self.fills = Fills()
        self._answer = answer
        self._stock_orders: dict[str, Order] = {}
        self._entering: dict[Key, Entry] = {}
        self._replacing: dict[Order, str] = {}

    @contextmanager
    def entering(
        self, request_id: str, sent_as: dict[Key, Tags], multileg: SentMultileg | None
    ) -> Iterator[Entry]:
        """Expect the acceptance of these orders."""
        entry = Entry(request_id, sent_as, {}, multileg)
        self._entering |= dict.fromkeys(sent_as, entry)
        try:
            yield entry
        finally:
            for key in sent_as:
                self._entering.pop(key, None)

    @contextmanager
    def replacing(self, order: Order, request_id: str, terms: Tags) -> Iterator[None]:
        """Expect the order's replacement. It has the new terms unless the block raises."""
        self._replacing[order] = request_id
        try:
            yield
        finally:
            self._replacing.pop(order, None)
        self.sent_as[order] = terms

    def open_terms(self, order: Order) -> Tags:
        if self.orders.get(order.cl_ord_id) is not order:
            raise ValueError(f"order {order.cl_ord_id} is no longer open")
        return self.sent_as[order]

    def request_of(self, report: FixMessage) -> str:
        """Return the id of the request that it answers: for a side of a cross, the cross's."""
        entry = self._entering.get(_key(report))
        return entry.request_id if entry else report[11]

    def fail(self, cause: Exception) -> None:
        for order in (*self.orders.values(), *self._stock_orders.values()):
            order.finish(cause)
        self.fills.fail(cause)

    def read_amendment(self, report: FixMessage) -> None:
        """ExecTransType 1 takes a fill back, 2 corrects it, and 0 is one part of an allocation."""
        old_match_id = int(report[19])
        self.fills.take_back(old_match_id)
        if report[20] != "1":
            self.fills.add_successor(_fill(report, old_match_id))

    def read_execution(self, report: FixMessage) -> None:
        """Read any but a rejection or an amendment."""
        request_id, kind, key = report[11], report[150], _key(report)
        orders = self._stock_orders if key.is_stock else self.orders
        entry = self._entering.get(key)
        if kind == "0" and entry and entry.multileg and key not in entry.accepted:
            self._open_multileg(key, entry, entry.multileg, report)
        known = orders.get(report.get(41, request_id)) or orders.get(request_id)
        if known and known.multileg:
            self._read_leg(known, entry, report)
            return
        if kind == "0" and entry:
            side = Side.BUY if report[54] == "1" else Side.SELL
            new = Order(request_id, 0, report[57], 0, side, None, 0)
            orders[request_id] = entry.accepted[key] = new
            self.sent_as[new] = entry.sent_as[key]
            if len(entry.accepted) == len(entry.sent_as):
                self._answer(entry.request_id, None)
        order = orders.pop(report.get(41, request_id), None)
        if order is None:
            return
        order.order_id, order.open_quantity = int(report[37]), int(report[151])
        order.price = Decimal(report[44]) if 44 in report else None
        if kind == "4":
            order.cancel_reason = _CANCEL_REASONS.get(report.get(58), CancelReason.SUPERVISORY)
        elif kind == "5":
            order.cl_ord_id = request_id
        elif 32 in report:
            self.fills.add(order, _fill(report))
        if order.open_quantity:
            orders[order.cl_ord_id] = order
        else:
            order.finish()
        if entry is None:
            self._answer(request_id, order)
        if kind == "4" and 58 not in report:  # A replace that leaves nothing open is a cancel.
            self._answer(self._replacing.get(order), order)

    def _open_multileg(
        self, key: Key, entry: Entry, sent: SentMultileg, report: FixMessage
    ) -> None:
        side = sent.side if key == next(iter(entry.sent_as)) else opposite(sent.side)
        limit = fix_legs.net_price(Decimal(report[44]), sent.side) if 44 in report else None
        order = Order(key.cl_ord_id, 0, report[57], 0, side, limit, 0)
        self.orders[key.cl_ord_id] = entry.accepted[key] = order
        self.sent_as[order] = entry.sent_as[key]
        self.legs[order] = fix_legs.LegReports(sent.strategy, sent.group)
        in_own_terms(order, fix_legs.listing(sent.strategy))

    def _read_leg(self, order: Order, entry: Entry | None, report: FixMessage) -> None:
        """Each event is reported for every leg, and a request is answered by the last of them."""
        assert order.multileg is not None
        request_id, kind, place, legs = report[11], report[150], int(report[654]), self.legs[order]
        order.order_id, order.open_quantity = int(report[37]), legs.note(place, int(report[151]))
        if kind == "0":
            if legs.acknowledge() and entry and len(entry.accepted) == len(entry.sent_as):
                self._answer(entry.request_id, None)
            return
        if kind == "5":
            if legs.acknowledge():
                self.orders[request_id] = self.orders.pop(order.cl_ord_id)
                order.cl_ord_id = request_id
                if 44 in report:
                    order.price = fix_legs.net_price(Decimal(report[44]), order.side)
                self._answer(request_id, order)
            return
        if kind == "4":
            order.cancel_reason = _CANCEL_REASONS.get(report.get(58), CancelReason.SUPERVISORY)
        elif 32 in report:
            self.fills.add_leg(order, place, _fill(report))
        # The options of a QCC stand even if its stock is cancelled.
        is_cancelled = order.cancel_reason is not None and not order.open_quantity
        if whole := order.multileg.add_up(without_stock=is_cancelled):
            self.fills.add(order, whole)
        if not order.open_quantity:
            self.orders.pop(order.cl_ord_id).finish()
            if kind == "4" and 58 not in report:
                self._answer(request_id, order)
                self._answer(self._replacing.get(order), order)


def _key(report: FixMessage) -> Key:
    return Key(report[11], report.get(167) == "CS")


def _fill(report: FixMessage, replaces: int = 0) -> Fill:
    return Fill(int(report[32]), Decimal(report[31]), int(report[17]), 0, report[11], replaces)
