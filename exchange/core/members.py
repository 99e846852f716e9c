"""Members as plain data: their blocks, their risk counts, their appointments and their quotes."""

from typing import Final

from msgspec import Struct

from exchange.config import schema
from exchange.core.records import (
    Values,
    assign,
    capture_multileg,
    instrument,
    restore_multileg,
    values_of,
)
from exchange.engine import risk
from exchange.engine.counters import THRESHOLDS, RollingCount
from exchange.engine.interest import QuoteSide
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Member
from exchange.engine.quotes import quote_for

_QUOTE_SIDE: Final = (
    "price",
    "hidden_price",
    "size",
    "quantity",
    "notional",
    "reference",
    "quote_id",
)

Counts = list[tuple[int, int]]


class AppointmentState(Struct):
    needs_reentry: bool
    quotes: list[tuple[int, int, Values]]
    """Each side, after its instrument id and which side it is."""
    thresholds: Values
    executions: list[tuple[int, int, bool, bool, int, int]]
    active_qp: Values
    complex: "AppointmentState | None" = None


class MemberState(Struct):
    settings: schema.Member
    blocked_firms: list[str]
    may_quote: bool
    counts: list[Counts]
    appointments: dict[str, dict[int, AppointmentState]]
    blocked_quoters: list[str] = []
    blocked_on_sister: list[str] = []
    takes_directed_orders: bool | None = None
    waits: dict[int, int] = {}


def _counts(member: Member) -> list[RollingCount]:
    rates = [count for group in member.rate_groups for count in (group.orders, group.contracts)]
    return [member.purges, *rates]


def capture_member(member: Member) -> MemberState:
    return MemberState(
        member.settings,
        [firm.name for firm in member.firms if firm.is_blocked],
        member.may_quote,
        [count.entries() for count in _counts(member)],
        {
            firm.name: {id_: _capture_appointment(each) for id_, each in firm.appointments.items()}
            for firm in member.firms
        },
        blocked_quoters=[firm.name for firm in member.firms if firm.is_quoting_blocked],
        blocked_on_sister=[firm.name for firm in member.firms if firm.rate_group.blocks_sister],
        takes_directed_orders=member.takes_directed_orders,
        waits=member.waits,
    )


def restore_member(market: Market, member: Member, state: MemberState) -> None:
    risk.configure(member, state.settings)
    member.may_quote, member.waits = state.may_quote, dict(state.waits)
    if state.takes_directed_orders is not None:
        member.takes_directed_orders = state.takes_directed_orders
    for count, entries in zip(_counts(member), state.counts, strict=True):
        count.resume(entries)
    for firm in member.firms:
        firm.is_blocked = firm.name in state.blocked_firms
        firm.is_quoting_blocked = firm.name in state.blocked_quoters
        firm.rate_group.blocks_sister = firm.name in state.blocked_on_sister
        for product_id, stored in state.appointments[firm.name].items():
            _restore_appointment(market, firm.appointments[product_id], stored)


def _capture_appointment(appointment: Appointment) -> AppointmentState:
    sides = (side for quote in appointment.quotes if quote for side in (quote.bid, quote.ask))
    active_qp = appointment.active_qp
    return AppointmentState(
        appointment.needs_reentry,
        [(s.series.instrument_id, s.side, _capture_side(s)) for s in sides if s.size],
        values_of(appointment.thresholds, THRESHOLDS),
        list(appointment.thresholds.executions),
        values_of(active_qp, ("limit", "counter")) if active_qp else {},
        _capture_appointment(appointment.complex) if appointment.complex else None,
    )


def _capture_side(side: QuoteSide) -> Values:
    multileg = {"multileg": capture_multileg(side)} if side.multileg else {}
    pennies = {"penny_limit": side.penny_limit} if side.penny_limit else {}
    return values_of(side, _QUOTE_SIDE) | multileg | pennies


def _restore_appointment(market: Market, appointment: Appointment, state: AppointmentState) -> None:
    appointment.needs_reentry = state.needs_reentry
    assign(appointment.thresholds, state.thresholds)
    appointment.thresholds.resume(state.executions)
    assign(appointment.active_qp, state.active_qp)
    if appointment.complex and state.complex:
        _restore_appointment(market, appointment.complex, state.complex)
    for instrument_id, which, values in state.quotes:
        series = instrument(market, instrument_id)
        quote = quote_for(appointment, series)
        side = quote.bid if which == quote.bid.side else quote.ask
        assign(side, {name: values[name] for name in _QUOTE_SIDE})
        is_in_pennies = side.hidden_price and not series.option_class.ticks.allow(side.hidden_price)
        side.penny_limit = values.get("penny_limit", side.hidden_price if is_in_pennies else 0)
        restore_multileg(side, values.get("multileg"))
        series.book_for(which).add(side, side.size)
