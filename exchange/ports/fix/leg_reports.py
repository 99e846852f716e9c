"""Execution reports of complex orders and quotes: one for each leg, and none for the whole."""

from exchange.engine.complex.strategy import Leg
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Multileg, Order
from exchange.engine.terms import BUY, CancelReason, Liquidity
from exchange.engine.timers import Clock
from exchange.ports.codes import liquidity_code
from exchange.ports.fix import legs
from exchange.ports.fix.descriptions import describe_instructions
from exchange.ports.fix.reports import (
    BROKER_MARKETS,
    CANCELED,
    FILLED,
    NEW,
    PARTLY_FILLED,
    REPLACED,
    FixReports,
    market_of,
)
from exchange.ports.fix.terms import CAPACITIES
from protocols.prices import from_units

_TAKER_AGAINST_SINGLE = 18
"""The dialect has no other code for one that trades through an away market."""


class LegReports:
    """Quantities, average price and status are the leg's own.

    An ExecID is a fill's match id, or else a letter, the order id, a point and the leg's number.
    """

    def __init__(self, reports: FixReports, clock: Clock) -> None:
        self._reports, self._writer, self._clock = reports, reports.writer, clock

    def accepted(self, order: Order, name: bytes) -> None:
        for leg in _terms(order).strategy.legs:
            self._begin(order, leg, _exec_id(b"N", order, leg), name, NEW, NEW)
            self._reports.finish()

    def replaced(self, order: Order, name: bytes, old_name: bytes) -> None:
        status = PARTLY_FILLED if order.executed else REPLACED
        for leg in _terms(order).strategy.legs:
            self._begin(order, leg, _exec_id(b"R", order, leg), name, REPLACED, status)
            self._writer.text(b"\x0141=", old_name)
            self._reports.finish()

    def canceled(self, order: Order, name: bytes, reason: CancelReason, request: bytes) -> None:
        """Without a request's id, both ids are the order's own."""
        for leg in _terms(order).strategy.legs:
            self._cancel_leg(order, leg, name, reason, request)

    def stock_failed(self, order: Order, name: bytes) -> None:
        """Section 12(e)(6): the options stand."""
        stock = _terms(order).strategy.stock
        assert stock is not None
        self._cancel_leg(order, stock, name, CancelReason.STOCK_FAILED, b"")

    def filled(self, interest: Interest, name: bytes, fill: Fill) -> None:
        leg = fill.leg
        if leg is None:
            return
        status = PARTLY_FILLED if _leaves(interest, leg) else FILLED
        self._begin(interest, leg, b"%d" % fill.match_id, name, status, status)
        is_through = fill.liquidity is Liquidity.LEGGED_THROUGH
        liquidity = _TAKER_AGAINST_SINGLE if is_through else liquidity_code(fill)
        market = BROKER_MARKETS[fill.broker] if fill.broker else market_of(fill.away_market)
        self._writer.fill(fill.price, fill.contracts, market, liquidity, fill.match_id)
        self._reports.finish()

    def _cancel_leg(
        self, order: Order, leg: Leg, name: bytes, reason: CancelReason, request: bytes
    ) -> None:
        self._begin(order, leg, _exec_id(b"C", order, leg), request or name, CANCELED, CANCELED)
        self._writer.text(b"\x0141=", name)
        if reason is not CancelReason.USER:
            self._writer.text(b"\x0158=", reason.value.encode())
        self._reports.finish()

    def _begin(
        self, interest: Interest, leg: Leg, exec_id: bytes, name: bytes, exec_type: int, status: int
    ) -> None:
        writer, terms, number = self._writer, _terms(interest), leg.number
        description = terms.descriptions[number] if terms.descriptions else _describe(interest, leg)
        leaves = 0 if status == CANCELED else _leaves(interest, leg)
        writer.begin(b"8", interest.firm.encoded_name)
        writer.order_id(interest.order_id if isinstance(interest, Order) else interest.reference)
        writer.text(b"\x0117=", exec_id)
        writer.execution(
            description, name, self._clock.epoch_ns, exec_type, status,
            terms.executed[number], leaves, terms.notionals[number],
        )  # fmt: skip


def _terms(interest: Interest) -> Multileg:
    assert interest.multileg is not None
    return interest.multileg


def _exec_id(event: bytes, order: Order, leg: Leg) -> bytes:
    return b"%b%d.%d" % (event, order.order_id, leg.number)


def _leaves(interest: Interest, leg: Leg) -> int:
    return interest.quantity * leg.ratio - _terms(interest).executed[leg.number]


def _describe(interest: Interest, leg: Leg) -> bytes:
    """Put in FIX's terms a leg of what came over OTTO or SQF. Its number is its LegRefID."""
    terms, series = _terms(interest), leg.series
    root = series.option_class.underlying.encode()
    fields = {167: b"MLEG", 442: b"2", 654: b"%d" % leg.number, 48: root, 55: root}
    if not series.is_stock:
        fields |= {
            541: b"%d" % series.expiration_number,
            201: b"%d" % series.is_call,
            202: _dollars(series.strike),
            77: b"O" if terms.opens(leg) else b"C",
        }
    net = interest.price if interest.side == BUY else -interest.price
    fields |= {
        54: legs.side_code(interest, leg),
        38: b"%d" % (interest.quantity * leg.ratio),
        204: b"%d" % CAPACITIES.index(interest.capacity),
        40: b"1" if interest.is_market else b"2",
        44: b"" if interest.is_market else _dollars(net),
        1092: b"2" if terms.is_strict else b"",
    }
    rest = describe_instructions(interest) if isinstance(interest, Order) else b"\x0159=0"
    return legs.join(fields) + rest


def _dollars(units: int) -> bytes:
    return str(from_units(units)).encode()
