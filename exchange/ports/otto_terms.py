"""Checks on the fields of an OTTO order that need no knowledge of the market."""

from mypy_extensions import i64

from exchange.engine.terms import BUY, CAPACITIES, SELL, TimeInForce
from exchange.ports.otto_reports import PRICE_SCALE
from protocols.otto.codes import RejectCode
from protocols.otto.fast import NewOrder


def check_new_order(request: NewOrder) -> RejectCode | None:
    """An order type that we do not offer gets the code of the field that asks for it."""
    if request.side != BUY and request.side != SELL:
        return RejectCode.INVALID_SIDE
    if request.capacity not in CAPACITIES or request.stock_capacity not in b" PAR":
        return RejectCode.INVALID_CAPACITY
    if request.alo_inst != ord("N"):
        return RejectCode.INVALID_ALO
    if request.iso != ord("N"):
        return RejectCode.INVALID_ISO
    if request.auction_type != ord("N"):
        return RejectCode.INVALID_AUCTION_TYPE
    if request.auction_id:
        return RejectCode.INVALID_AUCTION_ID
    code = check_terms(request.order_type, request.price, request.tif, request.price_protection)
    return _check_long_form(request) if code is None and request.is_long else code


def _check_long_form(request: NewOrder) -> RejectCode | None:
    if request.min_qty:
        return RejectCode.INVALID_MIN_QUANTITY
    if request.has_reserve_terms:
        return RejectCode.INVALID_RESERVE
    if request.auction_duration:
        return RejectCode.AUCTION_DURATION
    if request.stock_leg_short_sale != ord("N"):
        return RejectCode.INVALID_SHORT_SALE
    if request.num_flex_legs:
        return RejectCode.INVALID_LEG_COUNT
    return None


def check_terms(order_type: i64, price: i64, tif: i64, price_protection: i64) -> RejectCode | None:
    """Check what a new order and a replacement both carry."""
    if order_type not in b"LM":
        return RejectCode.INVALID_ORDER_TYPE
    if price % PRICE_SCALE:
        return RejectCode.INVALID_PRICE
    if tif not in b"DI":
        return RejectCode.INVALID_TIF
    if price_protection not in b"LN":
        return RejectCode.INVALID_PRICE_PROTECTION
    return None


def time_in_force(tif: i64) -> TimeInForce:
    return TimeInForce.DAY if tif == ord("D") else TimeInForce.IOC
