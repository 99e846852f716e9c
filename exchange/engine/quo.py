"""Quote Using Orders: one-sided orders that count as quotes (NOM, Chapter VI, Section 21)."""

from exchange.engine.booking import cancel_orders
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Firm, Member
from exchange.engine.protections import least_quote_size
from exchange.engine.repricing import on_tick
from exchange.engine.terms import MARKET_MAKER, Block, CancelReason, Refusal


def enrol(badge: Firm) -> None:
    """It has a QUO port."""
    badge.uses_quo = True
    for appointment in badge.appointments.values():
        appointment.option_class.entitles_quo = not appointment.option_class.is_price_time


def appointment_of(order: Order) -> Appointment | None:
    return order.firm.appointments.get(order.series.option_class.product_id)


def take_as_quote(market: Market, order: Order) -> Refusal | None:
    """Hold it to what a quote must meet, and round its price as a quote's is."""
    appointment, firm = appointment_of(order), order.firm
    if appointment is None:
        return Refusal.NOT_ASSIGNED
    if not market.takes_quotes:
        return Refusal.NOT_YET_OPEN
    if firm.is_quoting_blocked or not firm.member.may_quote:
        return Refusal.KILL_SWITCH
    if appointment.needs_reentry:
        return Refusal.REENTRY_NEEDED
    if order.is_market or order.is_all_or_none or order.is_iso:  # 6(b)(6) excepts no ISO.
        return Refusal.NOT_A_QUOTE
    if order.capacity != MARKET_MAKER:
        return Refusal.NOT_AS_MARKET_MAKER
    if 0 < order.size < least_quote_size(order.series):
        return Refusal.BELOW_OPENING_SIZE
    if market.rulebook.rounds_quotes:
        ticks = order.series.option_class.ticks
        order.price = order.entered_price = on_tick(ticks, order.side, order.price)
    return None


def stranded(firms: list[Firm]) -> list[Appointment]:
    """Return those that must re-enter and whose badge has no SQF port: staff may do it for them."""
    badges = [firm for firm in firms if not firm.quote_ports]
    return [each for badge in badges for each in badge.appointments.values() if each.needs_reentry]


def tell_quo_ports(
    member: Member, badges: list[Firm], how: Block, requester: Firm | None, request_id: str
) -> None:
    for port in member.order_ports:
        if port.enters_quotes:
            port.block_changed(badges, how, requester, request_id)


def tell_of_class(appointment: Appointment, how: Block) -> None:
    """Its risk protection's trigger, or its re-entry. Our choice: the underlying is the id."""
    badge = appointment.badge
    tell_quo_ports(badge.member, [badge], how, None, appointment.option_class.underlying)


def cancel_quoting_orders(market: Market, appointment: Appointment, reason: CancelReason) -> None:
    for port in appointment.badge.member.order_ports:
        if port.enters_quotes:
            own = [
                each for each in port.open_orders.values() if appointment_of(each) is appointment
            ]
            cancel_orders(market, own, reason)
