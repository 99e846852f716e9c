"""What CTI says of strategies, and what a leg or a trade in stock adds to a Trade."""

from exchange.engine.complex.strategy import Leg, Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest
from exchange.engine.terms import SELL
from protocols.cti import reports
from protocols.layout import layout_of
from protocols.prices import from_units
from protocols.soup import packets
from protocols.sqf.reports import pack_expiration

_OFFSETS = layout_of(reports.Trade).offsets
_SHORT_SELL = {ord("N"): b"N", ord("H"): b"Y", ord("E"): b"E"}
_PRINCIPALS = b"FMO"
"""The capacities in which a member trades for itself: a firm's, and a market maker's."""


def directory(time: tuple[int, int], strategy: Strategy) -> reports.ComplexOrderStrategy:
    legs, underlying = tuple(map(_describe, strategy.legs)), strategy.option_class.underlying
    return reports.ComplexOrderStrategy(
        *time, reports.VERSION, strategy.instrument_id, underlying, "A", legs
    )


def _describe(leg: Leg) -> reports.StrategyLeg:
    series, side = leg.series, chr(leg.side)
    if series.is_stock:
        return reports.StrategyLeg(0, "", 0, from_units(0), " ", side, leg.ratio)
    return reports.StrategyLeg(
        series.instrument_id, series.option_class.underlying, pack_expiration(series.expiration),
        from_units(series.strike), series.option_type, side, leg.ratio,
    )  # fmt: skip


def complete(packet: bytes, interest: Interest, fill: Fill, contra: Interest | None) -> bytes:
    """Return a Trade's packet with the fields that a simple trade leaves blank."""
    fields = _leg_fields(interest, fill)
    if fill.broker:
        fields |= _stock_fields(interest, fill, contra)
    completed = bytearray(packet)
    for name, value in fields.items():
        at = packets.HEADER_SIZE + _OFFSETS[name]
        completed[at : at + len(value)] = value
    return bytes(completed)


def _leg_fields(interest: Interest, fill: Fill) -> dict[str, bytes]:
    """A single-leg party is told of the strategy too."""
    whole, leg, terms = fill.transaction, fill.leg, interest.multileg
    if whole is None or leg is None:
        return {}
    return {
        "strategy_id": int(whole.strategy.instrument_id).to_bytes(4),
        "strategy_leg": int(leg.number).to_bytes(2),
        "customer_strategy_leg": terms.leg_ids[leg.number][:10] if terms and terms.leg_ids else b"",
    }


def _stock_fields(interest: Interest, fill: Fill, contra: Interest | None) -> dict[str, bytes]:
    terms, sells = interest.multileg, interest.side_of(fill) == SELL
    return {
        "capacity": b" ",
        "contra_capacity": b" ",
        "mpid": _mpid(interest),
        "contra_mpid": _mpid(contra),
        "short_sell": _SHORT_SELL[terms.short_sale] if terms and sells else b"N",
        "principal_agent": _stock_capacity(interest),
    }


def _mpid(interest: Interest | None) -> bytes:
    return interest.multileg.stock_give_up[:5] if interest and interest.multileg else b""


def _stock_capacity(interest: Interest) -> bytes:
    """Our choice: unless the order gives one, it follows from the capacity for the options."""
    terms = interest.multileg
    if terms is not None and terms.stock_capacity != ord(" "):
        return bytes([terms.stock_capacity])
    return b"P" if interest.capacity in _PRINCIPALS else b"A"
