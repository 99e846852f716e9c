"""Telling an order's or a quote's owner what became of it, and then the owner's drop copies."""

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.terms import CancelReason


def report_accepted(order: Order) -> None:
    order.port.order_accepted(order)
    for copy in order.firm.drop_copies:
        copy.copy_accepted(order)


def report_cross_accepted(agency: Order, contra: Order) -> None:
    agency.port.cross_accepted(agency, contra)
    for copy in agency.firm.drop_copies:
        copy.copy_accepted(agency)
        copy.copy_accepted(contra)


def report_replaced(old: Order, new: Order) -> None:
    new.port.order_replaced(old, new)
    for copy in new.firm.drop_copies:
        copy.copy_replaced(old, new)


def report_canceled(order: Order, reason: CancelReason) -> None:
    order.port.order_canceled(order, reason)
    for copy in order.firm.drop_copies:
        copy.copy_canceled(order, reason)


def report_fill(interest: Interest, fill: Fill, contra: Interest | None) -> None:
    """A routed order has no contra here."""
    terms, leg = interest.multileg, fill.leg
    if terms is None or leg is None:
        interest.notional += fill.price * fill.contracts
    else:
        terms.executed[leg.number] += fill.contracts
        terms.notionals[leg.number] += fill.price * fill.contracts
    if isinstance(interest, Order):
        open_orders = interest.port.open_orders
        if not interest.size and interest.client_id in open_orders:  # Compiled, `pop` is slower.
            del open_orders[interest.client_id]
        interest.port.order_filled(interest, fill)
    elif isinstance(interest, QuoteSide):
        for port in interest.firm.quote_ports:
            port.quote_filled(interest, fill)
    if terms is None or leg is not None:  # Only the legs of a complex trade clear.
        for copy in interest.firm.drop_copies:
            copy.copy_fill(interest, fill, contra)
