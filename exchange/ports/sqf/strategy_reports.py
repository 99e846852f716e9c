"""What SQF says of strategies, and of the quotes, sweeps and responses in them."""

from typing import Any

from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.terms import MAX_VOLUME, Mechanism, TimeInForce, opposite
from exchange.ports.codes import liquidity_code
from protocols.prices import from_units
from protocols.sqf import reports
from protocols.sqf.codes import SWEPT_SIDES, Subscription
from protocols.sqf.requests import ComplexLeg

Time = tuple[int, int]
Notice = tuple[Subscription, reports.Notification]

_SIDE_LETTERS = {meaning: letter for letter, meaning in SWEPT_SIDES.items()}


def directory(time: Time, strategy: Strategy) -> reports.ComplexInstrumentDirectory:
    legs = [ComplexLeg(leg.series.instrument_id, chr(leg.side), leg.ratio) for leg in strategy.legs]
    return reports.ComplexInstrumentDirectory(
        *time, strategy.instrument_id, strategy.option_class.underlying, tuple(legs)
    )


def quote_fill(time: Time, side: QuoteSide, fill: Fill) -> Notice:
    fields: dict[str, Any] = _trade(time, side, fill) | {
        "message_id": int(side.quote_id) % 2**64,
        "side": chr(side.side_of(fill)),
    }
    if fill.leg is None:
        return Subscription.COMPLEX_QUOTE_FILLS, reports.ComplexQuoteExecutionNotification(**fields)
    part = reports.ComplexQuoteLegExecutionNotification(**fields)
    return Subscription.COMPLEX_QUOTE_LEG_FILLS, part


def accepted(order: Order, auction_id: int) -> reports.ComplexMsarAccept:
    terms = order.multileg
    assert terms is not None
    return reports.ComplexMsarAccept(
        badge=order.firm.name,
        message_id=_message_id(order),
        instrument_id=order.series.instrument_id,
        msar_type="M" if order.time_in_force is TimeInForce.IOC else "A",
        auction_id=auction_id,
        price=from_units(abs(order.price)),
        side=_SIDE_LETTERS[_swept(order.side), chr(terms.short_sale)],
        contracts=order.quantity,
        price_protection="N" if terms.is_strict else "L",
    )


def sweep_fill(time: Time, order: Order, fill: Fill) -> Notice:
    fields: dict[str, Any] = _trade(time, order, fill) | {
        "notification_type": "E",
        "message_id": _message_id(order),
        "price": from_units(fill.price),
        "side": _swept(order.side),
    }
    if fill.leg is None:
        return Subscription.COMPLEX_SWEEP_OUTCOMES, reports.ComplexMsarNotification(**fields)
    part = reports.ComplexMsarLegNotification(**fields, leg_side=_swept(order.side_of(fill)))
    return Subscription.COMPLEX_SWEEP_LEG_OUTCOMES, part


def sweep_canceled(time: Time, order: Order) -> Notice:
    """Our choice: the legs get no notice of their own."""
    return Subscription.COMPLEX_SWEEP_OUTCOMES, reports.ComplexMsarNotification(
        *time,
        badge=order.firm.name,
        instrument_id=order.series.instrument_id,
        notification_type="C",
        message_id=_message_id(order),
        auction_id=order.auction_id,
        price=from_units(0),
        side=_swept(order.side),
        contracts=order.size,
        liquidity_indicator=0,
        cross_id=0,
        match_id=0,
        price_6=from_units(0),
    )


def describe_auction(notice: reports.AuctionNotification, auction: Auction) -> None:
    """Add what sets a running complex auction apart from a simple one."""
    if auction.mechanism is not Mechanism.EXPOSURE:
        return
    price, size = auction.announced_response
    notice.auction_type = "C"
    notice.best_response_price, notice.best_response_size = from_units(price), min(size, MAX_VOLUME)
    if auction.agency.is_market:
        notice.order_type, notice.price = "M", from_units(0)


def _trade(time: Time, interest: Interest, fill: Fill) -> dict[str, Any]:
    """Return the fields that the fills of quotes and of sweeps share."""
    fields = {
        "seconds": time[0],
        "nanoseconds": time[1],
        "badge": interest.firm.name,
        "instrument_id": interest.series.instrument_id,
        "auction_id": fill.auction_id,
        "price_6": from_units(fill.price),
        "contracts": fill.contracts,
        "liquidity_indicator": liquidity_code(fill),
        "cross_id": fill.cross_id,
        "match_id": fill.match_id,
    }
    if fill.leg is not None:
        fields |= {"leg_id": fill.leg.number, "leg_instrument_id": fill.leg.series.instrument_id}
    return fields


def _message_id(order: Order) -> int:
    return int.from_bytes(order.client_id[:8])


def _swept(own_side: int) -> str:
    return chr(opposite(own_side))
