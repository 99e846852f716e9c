"""Removing a market maker's quotes from a class, and its way back."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.booking import withdraw_quote
from exchange.engine.market import Market
from exchange.engine.members import Appointment
from exchange.engine.quo import cancel_quoting_orders, tell_of_class
from exchange.engine.terms import Block, CancelReason, PurgeReason

NO_REQUEST: Final = -1


def purge_quotes(
    market: Market, appointment: Appointment, reason: PurgeReason, request_id: int = NO_REQUEST
) -> i64:
    """Return the purge's sequence number.

    After its own purge or a threshold's, a market maker must re-enter, and its counts start afresh
    (714(b)(3)(B)(iii) and (iv)). After a lost connection it may just quote.
    """
    is_own = reason is PurgeReason.USER or reason is PurgeReason.THRESHOLD
    for each in [appointment] if is_own else appointment.with_complex():
        for quote in each.quotes:
            if quote is not None and withdraw_quote(quote):
                market.settled(quote.bid.series)
    if is_own:
        tell_of_class(appointment, Block.WITH_CANCELS)
    if reason is PurgeReason.KILL_SWITCH:
        cancel_quoting_orders(market, appointment, CancelReason.KILL_SWITCH)
    elif reason is not PurgeReason.DISCONNECT:  # A QUO port answers for its own connection.
        cancel_quoting_orders(market, appointment, CancelReason.PURGED)
    if is_own:
        appointment.needs_reentry = True
        appointment.thresholds.reset()
    sequence = appointment.option_class.next_quote_sequence()
    for port in appointment.badge.quote_ports:
        port.quotes_purged(appointment, reason, request_id, sequence)
    return sequence


def reenter(appointment: Appointment, request_id: int) -> None:
    if appointment.needs_reentry:
        tell_of_class(appointment, Block.LIFTED)
    appointment.needs_reentry = False
    for port in appointment.badge.quote_ports:
        port.quoting_reentered(appointment, request_id)


def reenter_classes(appointments: list[Appointment]) -> None:
    """Otherwise than over SQF. ActiveQP's counter is replenished in full."""
    for appointment in appointments:
        if appointment.active_qp is not None:
            appointment.active_qp.counter = 0
        reenter(appointment, NO_REQUEST)
