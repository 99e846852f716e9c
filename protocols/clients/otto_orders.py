"""Keeps an OTTO client's orders up to date with the venue's reports."""

from decimal import Decimal
from weakref import WeakSet

from protocols.clients.crosses import Cross
from protocols.clients.fills import Fills
from protocols.clients.multileg import in_own_terms, listing_of
from protocols.clients.orders import Fill, Order, opposite
from protocols.clients.strategies import Listing, is_strategy_id
from protocols.otto import reports
from protocols.otto.codes import CancelReason, Side


class OrderTracker:
    """A report of an order that it has not seen accepted changes nothing."""

    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.fills = Fills()
        self.strict = WeakSet[Order]()
        """Orders that may not trade a leg through the NBBO, which a replacement must repeat."""

    def open(
        self, accepted: reports.OrderAcceptedShort | reports.OrderAcceptedLong, listing: Listing
    ) -> Order:
        order = self.orders[accepted.cl_ord_id] = Order(
            accepted.cl_ord_id,
            accepted.order_id,
            accepted.firm_id,
            accepted.instrument_id,
            Side(accepted.side),
            _limit(accepted),
            accepted.quantity,
            getattr(accepted, "cust_acct", ""),
        )
        if accepted.price_protection == "N" and is_strategy_id(order.instrument_id):
            self.strict.add(order)
        return in_own_terms(order, listing)

    def open_cross(self, accepted: reports.CrossOrderAccepted, listing: Listing) -> Cross:
        """Both sides are at the agency order's price, whatever the counter-side would match."""

        def open_side(which: str, side: Side) -> Order:
            cl_ord_id = getattr(accepted, f"{which}_cl_ord_id")
            order = self.orders[cl_ord_id] = Order(
                cl_ord_id,
                getattr(accepted, f"{which}_order_id"),
                accepted.firm_id,
                accepted.instrument_id,
                side,
                accepted.primary_price,
                accepted.primary_quantity,
                getattr(accepted, f"{which}_cust_acct"),
            )
            return in_own_terms(order, listing)

        side = Side(accepted.side)
        return Cross(open_side("primary", side), open_side("contra", opposite(side)))

    def read_execution(self, report: reports.OrderExecuted) -> None:
        order = self.orders.get(report.cl_ord_id)
        if order is None:
            return
        if report.ord_exec_type in "CD" and is_strategy_id(order.instrument_id):
            self.fills.add_leg(order, report.leg_id, _fill(report))
            return
        self.fills.add(order, _fill(report))
        order.open_quantity -= report.quantity
        if not order.open_quantity:
            self.orders.pop(order.cl_ord_id).finish()

    def read_amendment(self, report: reports.TradeDetails) -> None:
        if report.trans_type == "B":
            self.fills.take_back(report.match_id)
        elif report.trans_type == "C":
            self.fills.add_successor(_fill(report, report.ref_match_id))

    def read_replacement(self, report: reports.OrderReplaced) -> None:
        if order := self.orders.pop(report.orig_cl_ord_id, None):
            order.cl_ord_id, order.order_id = report.cl_ord_id, report.order_id
            order.open_quantity, limit = report.quantity, _limit(report)
            order.price = None if limit is None else listing_of(order).price(limit)
            self.orders[order.cl_ord_id] = order

    def read_cancel(self, report: reports.OrderCanceled) -> None:
        if order := self.orders.pop(report.cl_ord_id, None):
            order.open_quantity = 0
            order.cancel_reason = CancelReason(report.cancel_reason)
            order.finish()

    def fail(self, cause: Exception) -> None:
        for order in self.orders.values():
            order.finish(cause)
        self.fills.fail(cause)


def _limit(
    report: reports.OrderAcceptedShort | reports.OrderAcceptedLong | reports.OrderReplaced,
) -> Decimal | None:
    is_net = is_strategy_id(report.instrument_id) and report.order_type != "M"
    return report.price if is_net else report.price or None


def _fill(report: reports.OrderExecuted | reports.TradeDetails, replaces: int = 0) -> Fill:
    ids = report.match_id, report.cross_id, report.cl_ord_id
    return Fill(report.quantity, report.price, *ids, replaces)
