"""The core's whole state as plain data, and the way back."""

from msgspec import Struct

from exchange.commands import OpenSession
from exchange.core.machine import Core
from exchange.engine.interest import Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Clearing
from exchange.engine.orders import rest_order
from exchange.engine.quotes import quote_for
from exchange.engine.series import Series
from exchange.engine.terms import TimeInForce, TradingState
from exchange.ports.port import EntryPort, Port


class Row(Struct, array_like=True):
    """Stored by position, so a new field goes last and has a default."""


class OrderRow(Row):
    client_id: bytes
    replaced_client_id: bytes
    order_id: int
    reference: int
    firm: str
    instrument_id: int
    side: int
    price: int
    quantity: int
    size: int
    capacity: int
    time_in_force: str
    opens_position: bool
    preferred: str | None
    clearing: tuple[int, int, bytes, bytes]
    connection: int
    notional: int
    request: bytes
    description: bytes


class QuoteSideRow(Row):
    instrument_id: int
    side: int
    price: int
    size: int
    reference: int
    quote_id: int
    quantity: int
    notional: int


class SeriesRow(Row):
    state: str
    last_price: int
    last_size: int
    volume: int
    open_price: int
    high_price: int
    low_price: int


class AppointmentState(Struct):
    needs_reentry: bool
    quotes: list[QuoteSideRow]


class ClassState(Struct):
    is_halted: bool
    quote_sequence: int
    appointments: dict[str, AppointmentState]


class PortState(Struct):
    subscriptions: bytes
    timeout_ms: int
    used_ids: dict[bytes, int] = {}
    orders: list[OrderRow] = []


class GatewayState(Struct):
    incarnation: str
    last_number: int
    connections: dict[int, str]


class CoreState(Struct):
    opening: OpenSession
    has_ended: bool
    epoch_ns: int
    last_reference: int
    last_cross_id: int
    last_match_id: int
    blocked_members: list[str]
    series: list[SeriesRow]
    classes: dict[str, ClassState]
    ports: dict[str, PortState]
    gateways: list[GatewayState]


def capture(core: Core) -> CoreState:
    venue = core.venue
    market = venue.market
    return CoreState(
        opening=venue.opening,
        has_ended=venue.has_ended,
        epoch_ns=venue.clock.epoch_ns,
        last_reference=market.last_reference,
        last_cross_id=market.last_cross_id,
        last_match_id=market.last_match_id,
        blocked_members=[name for name, member in market.members.items() if member.is_blocked],
        series=[_capture_series(series) for series in market.series],
        classes={
            name: ClassState(
                each.is_halted,
                each.quote_sequence,
                {held.badge.name: _capture_appointment(held) for held in each.appointments},
            )
            for name, each in market.classes.items()
        },
        ports={name: _capture_port(port) for name, port in venue.ports.items()},
        gateways=[
            GatewayState(
                gateway.incarnation,
                gateway.last_number,
                {connection: port.name for connection, port in gateway.connections.items()},
            )
            for gateway in core.gateways
        ],
    )


def restore(state: CoreState) -> Core:
    core = Core(state.opening)
    venue = core.venue
    market = venue.market
    venue.has_ended = state.has_ended
    venue.clock.epoch_ns = state.epoch_ns
    market.last_reference = state.last_reference
    market.last_cross_id = state.last_cross_id
    market.last_match_id = state.last_match_id
    for name, member in market.members.items():
        member.is_blocked = name in state.blocked_members
    for name, stored_class in state.classes.items():
        option_class = market.classes[name]
        option_class.is_halted = stored_class.is_halted
        option_class.quote_sequence = stored_class.quote_sequence
        for appointment in option_class.appointments:
            stored = stored_class.appointments[appointment.badge.name]
            _restore_appointment(market, appointment, stored)
    for name, stored_port in state.ports.items():
        _restore_port(market, venue.ports[name], stored_port)
    for gateway, stored_gateway in zip(core.gateways, state.gateways, strict=False):
        gateway.incarnation = stored_gateway.incarnation
        gateway.last_number = stored_gateway.last_number
        for connection, name in stored_gateway.connections.items():
            gateway.connections[connection] = venue.ports[name]
            venue.ports[name].connections += 1
    for series, row in zip(market.series, state.series, strict=True):
        _restore_series(series, row)
        venue.feeds.settled(series)
    venue.feeds.take()  # The feeds have caught up with the books; all of it was published before.
    return core


def _capture_series(series: Series) -> SeriesRow:
    tally = (getattr(series.tally, name) for name in SeriesRow.__struct_fields__[1:])
    return SeriesRow(series.state.name, *tally)


def _restore_series(series: Series, row: SeriesRow) -> None:
    series.state = TradingState[row.state]
    for name in SeriesRow.__struct_fields__[1:]:
        setattr(series.tally, name, getattr(row, name))


def _capture_appointment(appointment: Appointment) -> AppointmentState:
    sides = (side for quote in appointment.quotes if quote for side in (quote.bid, quote.ask))
    rows = [_capture_quote_side(side) for side in sides if side.size]
    return AppointmentState(appointment.needs_reentry, rows)


def _capture_quote_side(side: QuoteSide) -> QuoteSideRow:
    instrument_id = side.series.instrument_id
    return QuoteSideRow(
        instrument_id,
        side.side,
        side.price,
        side.size,
        side.reference,
        side.quote_id,
        side.quantity,
        side.notional,
    )


def _restore_appointment(market: Market, appointment: Appointment, state: AppointmentState) -> None:
    appointment.needs_reentry = state.needs_reentry
    for row in state.quotes:
        series = market.series[row.instrument_id - 1]
        quote = quote_for(appointment, series)
        side = quote.bid if row.side == quote.bid.side else quote.ask
        side.price, side.size = row.price, row.size
        side.reference, side.quote_id = row.reference, row.quote_id
        side.quantity, side.notional = row.quantity, row.notional
        series.book_for(row.side).add(side)


def _capture_order(order: Order) -> OrderRow:
    clearing = order.clearing
    return OrderRow(
        order.client_id,
        order.replaced_client_id,
        order.order_id,
        order.reference,
        order.firm.name,
        order.series.instrument_id,
        order.side,
        order.price,
        order.quantity,
        order.size,
        order.capacity,
        order.time_in_force.name,
        order.opens_position,
        order.preferred.name if order.preferred else None,
        (clearing.occ, clearing.cmta, clearing.account, clearing.customer_account),
        order.connection,
        order.notional,
        order.request,
        order.description,
    )


def _capture_port(port: Port) -> PortState:
    state = PortState(port.subscriptions, port.timeout_ms)
    if isinstance(port, EntryPort):
        state.used_ids = port.used_ids
        state.orders = [_capture_order(order) for order in port.resting_orders.values()]
    return state


def _restore_port(market: Market, port: Port, state: PortState) -> None:
    port.subscriptions = state.subscriptions
    port.timeout_ms = state.timeout_ms
    if not isinstance(port, EntryPort):
        return
    port.used_ids = state.used_ids
    for row in state.orders:
        order = Order(
            port,
            row.client_id,
            market.firms[row.firm],
            market.series[row.instrument_id - 1],
            row.side,
            row.price,
            row.quantity,
            row.capacity,
            TimeInForce[row.time_in_force],
        )
        order.replaced_client_id = row.replaced_client_id
        order.order_id, order.reference, order.size = row.order_id, row.reference, row.size
        order.connection, order.notional = row.connection, row.notional
        order.request, order.description = row.request, row.description
        order.opens_position = row.opens_position
        order.preferred = market.members[row.preferred] if row.preferred else None
        order.clearing = Clearing(*row.clearing)
        rest_order(order)
