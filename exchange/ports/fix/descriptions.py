"""The engine's series and orders as the tags that FIX's reports repeat."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.series import Series
from exchange.engine.terms import TimeInForce
from exchange.ports.fix.terms import CROSS_TYPES
from protocols.fix.values import write_number, write_price

_TIME_IN_FORCE_FIELDS: Final = {
    TimeInForce.DAY: b"\x0159=0",
    TimeInForce.OPENING: b"\x0159=2",
    TimeInForce.IOC: b"\x0159=3",
}


def describe_series(series: Series) -> bytes:
    if not len(series.description):
        series.description = _describe_series(series)
    return series.description


def _describe_series(series: Series) -> bytes:
    root = series.option_class.underlying.encode()
    if series.is_stock:
        return b"\x01167=CS\x0148=%b\x0155=%b" % (root, root)
    out = BytesWriter()
    out.write(b"\x01167=OPT\x0148=" + root + b"\x0155=" + root + b"\x01541=")
    write_number(out, series.expiration_number)
    out.write(b"\x01201=1\x01202=" if series.is_call else b"\x01201=0\x01202=")
    write_price(out, series.strike, 10_000)
    return out.getvalue()


def describe_instructions(order: Order) -> bytes:
    """Put in FIX's terms those of an order that came another way."""
    out = BytesWriter()
    out.write(_TIME_IN_FORCE_FIELDS[order.time_in_force])
    is_bound = order.is_all_or_none or order.min_quantity > 0
    flags = ((b"G", is_bound), (b"f", order.is_iso), (b"6", order.adds_liquidity))
    if order.min_quantity:
        out.write(b"\x01110=%d" % order.min_quantity)
    if is_bound or order.is_iso or order.adds_liquidity:
        out.write(b"\x0118=" + b" ".join([letter for letter, is_set in flags if is_set]))
    if order.auction is not None and order.auction.mechanism in CROSS_TYPES:
        out.write(b"\x01549=" + CROSS_TYPES[order.auction.mechanism].encode())
    if order.first_display:
        out.write(b"\x01111=%d" % order.first_display)
    clearing = order.clearing
    if clearing is order.firm.member.clearing:
        return out.getvalue()
    out.write(b"\x0176=%d" % clearing.occ)
    if clearing.cmta:
        out.write(b"\x01439=%d" % clearing.cmta)
    if account := clearing.customer_account.rstrip():
        out.write(b"\x011=" + account)
    if account := clearing.account.rstrip():
        out.write(b"\x01440=" + account)
    return out.getvalue()


def with_give_up(description: bytes, occ: i64) -> bytes:
    before, _, given = description.partition(b"\x0176=")
    return b"%b\x0176=%d%b" % (before, occ, given.lstrip(b"0123456789"))
