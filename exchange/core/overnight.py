"""What one session hands to the next, and how the next begins."""

import msgspec
from msgspec import Struct

from exchange.commands import OpenSession
from exchange.config import schema
from exchange.core.morning import Morning
from exchange.core.records import OrderRow, capture_order
from exchange.core.strategies import LegRow, capture_legs
from exchange.core.venue import Venue
from exchange.engine import day, risk
from exchange.engine.counters import THRESHOLDS
from protocols.osi import Contract


class ComplexOrder(Struct):
    port: str
    legs: list[LegRow]
    row: OrderRow


class Carried(Struct):
    """By name and symbol, since ids change. What the next listing no longer has is dropped."""

    last_reference: int = 0
    orders: list[tuple[str, str, OrderRow]] = []
    """GTC and GTD orders, after their port and series."""
    complex_orders: list[ComplexOrder] = []
    closing_prices: dict[str, int] = {}
    added_series: list[str] = []
    closing_only: list[str] = []
    # Only staff lift a block or change what staff have set; the night does not.
    blocked_firms: list[str] = []
    barred_from_quoting: list[str] = []
    timeouts_ms: dict[str, int] = {}
    changed_members: list[tuple[schema.Member, schema.Member]] = []
    """As configured, and as changed. The change lapses if the configuration has changed too."""
    blocked_quoters: list[str] = []
    blocked_on_sister: list[str] = []
    rules: str = ""
    """Those of the session that has left all this, if it has said."""


def carry(venue: Venue) -> bytes:
    """The session has ended, so the only open orders are those that outlive it."""
    market = venue.market
    closes = {series: series.tally.last_price or series.closing_price for series in market.series}
    changed = [
        (listed, market.members[listed.name].settings) for listed in venue.opening.listing.members
    ]
    carried = Carried(
        last_reference=market.last_reference,
        orders=[
            (port.name, str(order.series.contract), capture_order(order))
            for port in venue.entry_ports
            for order in port.open_orders.values()
            if order.multileg is None
        ],
        complex_orders=[
            ComplexOrder(port.name, capture_legs(order.multileg.strategy), capture_order(order))
            for port in venue.entry_ports
            for order in port.open_orders.values()
            if order.multileg is not None
        ],
        closing_prices={str(series.contract): price for series, price in closes.items() if price},
        added_series=venue.added_series,
        closing_only=[str(series.contract) for series in market.series if series.is_closing_only],
        blocked_firms=[name for name, firm in market.firms.items() if firm.is_blocked],
        blocked_quoters=[name for name, firm in market.firms.items() if firm.is_quoting_blocked],
        blocked_on_sister=[n for n, firm in market.firms.items() if firm.rate_group.blocks_sister],
        barred_from_quoting=[name for name, each in market.members.items() if not each.may_quote],
        timeouts_ms={
            name: port.timeout_ms for name, port in venue.ports.items() if port.timeout_ms
        },
        rules=venue.opening.listing.rules,
        changed_members=[pair for pair in changed if pair[0] != pair[1]],
    )
    return msgspec.msgpack.encode(carried)


def carried_into(opening: OpenSession) -> Carried:
    return msgspec.msgpack.decode(opening.carried, type=Carried) if opening.carried else Carried()


def open_session(venue: Venue) -> None:
    take_up(venue)
    venue.start_trading()


def take_up(venue: Venue) -> None:
    """Nothing trades yet."""
    carried, market = carried_into(venue.opening), venue.market
    if venue.is_manual:
        venue.clock.move_to(venue.opening.start_ns)
    market.last_reference = max(market.last_reference, carried.last_reference)
    _take_up_series(venue, carried)
    _take_up_members(venue, carried)
    day.announce_day(market)
    _take_up_orders(venue, carried)


def _take_up_series(venue: Venue, carried: Carried) -> None:
    market = venue.market
    for contract in map(Contract.parse, carried.added_series):
        is_alive = contract.root in market.classes and contract.expiration >= market.trade_date
        if is_alive and market.find_contract(contract) is None:
            venue.add_series(contract)
    for symbol, price in carried.closing_prices.items():
        if series := market.find_contract(Contract.parse(symbol)):
            series.closing_price = price
    for symbol in carried.closing_only:
        if series := market.find_contract(Contract.parse(symbol)):
            series.is_closing_only = True


def _take_up_members(venue: Venue, carried: Carried) -> None:
    changes = dict(carried.changed_members)
    for member in venue.market.members.values():
        risk.configure(member, changes.get(member.settings, member.settings))
        member.may_quote = member.name not in carried.barred_from_quoting
        for firm in member.firms:
            firm.is_blocked = firm.name in carried.blocked_firms
            firm.is_quoting_blocked = firm.name in carried.blocked_quoters
            firm.rate_group.blocks_sister |= firm.name in carried.blocked_on_sister
        for appointment in member.appointments():
            for name in THRESHOLDS:
                setattr(appointment.thresholds, name, getattr(member.settings.risk, name))
    for name, port in venue.ports.items():
        port.timeout_ms = carried.timeouts_ms.get(name, 0)


def _take_up_orders(venue: Venue, carried: Carried) -> None:
    morning = Morning(venue, carried.rules)
    for port, symbol, row in sorted(carried.orders, key=lambda each: each[2].reference):
        morning.take_up(port, symbol, row)
    for each in sorted(carried.complex_orders, key=lambda each: each.row.reference):
        morning.take_up_complex(each.port, each.legs, each.row)
