"""Engine objects as plain data, for snapshots and for what one session hands to the next."""

from collections.abc import Iterable
from copy import deepcopy
from enum import Enum
from operator import attrgetter
from typing import Any, Final

from msgspec import Struct

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.life_cycle import note_best_interest
from exchange.engine.booking import book_order, park_order
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest, Multileg, Order
from exchange.engine.market import Market
from exchange.engine.members import Clearing
from exchange.engine.series import Series
from exchange.engine.terms import Mechanism, Place, TimeInForce
from exchange.ports.fix.reports import read_message
from exchange.ports.fix.terms import clearing_text
from exchange.ports.port import EntryPort

Values = dict[str, Any]
"""Attributes by name. One that a later version adds keeps its default when it is not here."""


def values_of(subject: object, names: Iterable[str]) -> Values:
    found = {name: getattr(subject, name) for name in names}
    return {name: it.name if isinstance(it, Enum) else it for name, it in found.items()}


def assign(subject: object, values: Values) -> None:
    for name, value in values.items():
        old = getattr(subject, name)
        setattr(subject, name, type(old)[value] if isinstance(old, Enum) else value)


_ORDER_TERMS: Final = (
    *("replaced_client_id", "request", "description", "connection", "notional", "opens_position"),
    *("is_market", "is_all_or_none", "is_iso", "is_sweep", "is_from_sqf", "may_route"),
    *("may_be_exposed", "adds_liquidity", "reprices", "entered_price", "stop_price", "entry_date"),
    *("expire_date", "display_low", "display_high", "first_display", "refills_at_once"),
    *(
        "disclosure",
        "auction_id",
        "range_limit",
        "entered_ns",
        "text",
        "is_directed",
        "hidden_price",
    ),
    *("min_quantity", "has_minimum_once", "participation_price", "has_preference"),
)
_order_terms: Final = attrgetter(*_ORDER_TERMS)


class OrderRow(Struct, array_like=True):
    """Stored by position, so a new field goes last and has a default."""

    client_id: bytes
    order_id: int
    reference: int
    firm: str
    instrument_id: int
    side: int
    price: int
    quantity: int
    size: int
    shown: int
    capacity: int
    time_in_force: str
    place: str
    preferred: str | None
    clearing: tuple[int, int, bytes, bytes] | None
    terms: Values
    """Those that are set, and the two that are by default if they are not."""
    multileg: Values | None = None


_MULTILEG_TERMS: Final = (
    *("is_strict", "opening_legs", "short_sale", "stock_capacity", "stock_give_up", "broker"),
    *("executed", "notionals", "leg_ids", "descriptions"),
)


def capture_multileg(interest: Interest) -> Values | None:
    return None if interest.multileg is None else values_of(interest.multileg, _MULTILEG_TERMS)


def restore_multileg(interest: Interest, values: Values | None) -> None:
    if isinstance(interest.series, Strategy):
        interest.multileg, interest.has_priority = Multileg(interest.series), True
        assign(interest.multileg, deepcopy(values or {}))


def capture_order(order: Order) -> OrderRow:
    clearing, terms = order.clearing, zip(_ORDER_TERMS, _order_terms(order), strict=True)
    is_own = clearing is order.firm.member.clearing
    return OrderRow(
        order.client_id,
        order.order_id,
        order.reference,
        order.firm.name,
        order.series.instrument_id,
        order.side,
        order.price,
        order.quantity,
        order.size,
        order.shown,
        order.capacity,
        order.time_in_force.name,
        order.place.name,
        order.preferred.name if order.preferred else None,
        None
        if is_own
        else (clearing.occ, clearing.cmta, clearing.account, clearing.customer_account),
        {name: it for name, it in terms if it or name in ("opens_position", "may_be_exposed")},
        capture_multileg(order),
    )


def rebuild_order(market: Market, port: EntryPort, series: Series, row: OrderRow) -> Order:
    """Return it in no place."""
    firm, time_in_force = market.firms[row.firm], TimeInForce[row.time_in_force]
    order = Order(
        port,
        row.client_id,
        firm,
        series,
        row.side,
        row.price,
        row.quantity,
        row.capacity,
        time_in_force,
    )
    order.order_id, order.reference, order.size = row.order_id, row.reference, row.size
    order.preferred = market.members.get(row.preferred or "")
    if row.clearing is not None:
        order.clearing = Clearing(*row.clearing)
    assign(order, row.terms)
    restore_multileg(order, row.multileg)
    if row.multileg is not None and "entered_price" not in row.terms:
        order.entered_price = 0  # A resting market order has a price only for its place.
    if b"\x0158=" in order.request and "entered_ns" not in row.terms:  # Nor was its text kept.
        order.text = clearing_text(read_message(order.request))
    return order


def restore_order(market: Market, port: EntryPort, series: Series, row: OrderRow) -> Order:
    order = rebuild_order(market, port, series, row)
    if Place[row.place] is Place.BOOK:
        book_order(order, row.shown)
    else:
        park_order(order, Place[row.place])
    return order


_AUCTION_TERMS: Final = (
    *("is_directed", "is_held", "guarantor", "guarantee_price", "guarantee_size"),
    *("mechanism", "price", "contra_percent", "auto_matches", "auto_match_limit", "is_stopped"),
    *("hides_side", "hides_price", "hides_size", "participants"),
)


class AuctionRow(Struct):
    contra_order_id: int = 0
    terms: Values = {}


def capture_auction(auction: Auction) -> AuctionRow:
    contra_order_id = auction.contra.order_id if auction.contra else 0
    return AuctionRow(contra_order_id, values_of(auction, _AUCTION_TERMS))


def restore_auctions(market: Market, series: Series, rows: dict[int, AuctionRow]) -> None:
    """Its orders are back in their places. One without a row is in an exposure."""
    by_id = {order.order_id: order for order in series.off_book}
    for order in series.orders_in(Place.EXPOSED):
        row = rows.get(order.auction_id, AuctionRow())
        auction = Auction(Mechanism.EXPOSURE, order, by_id.get(row.contra_order_id), order.price)
        assign(auction, row.terms)
        market.auctions[order.auction_id] = auction
        if auction.mechanism is Mechanism.PIM and order.multileg is None:
            series.pim = auction
    for response in series.orders_in(Place.RESPONDING):
        response.auction = market.auctions[response.auction_id]
    if series.pim is not None:
        note_best_interest(market, series.pim)
    if isinstance(series, Strategy) and (running := series.running_auction()) is not None:
        running.announced_response = running.best_response()


def instrument(market: Market, instrument_id: int) -> Series:
    found = market.find_instrument(instrument_id)
    assert found is not None
    return found
