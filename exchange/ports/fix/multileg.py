"""Multileg orders over FIX: entering one (AB), and what its replacement (AC) or cancel may say."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exchange.engine import orders
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.terms import Mechanism, Refusal
from exchange.ports.fix import legs, terms
from exchange.ports.fix.legs import GivenLeg
from exchange.ports.fix.objections import UNSUPPORTED, Objection, objection_to
from exchange.ports.fix.reports import read_message
from protocols.fix.message import Fields, Message, describe

if TYPE_CHECKING:
    from exchange.ports.fix.port import FixPort

_MAX_LEGS = 10
_NOT_SUPPORTED = (111, 1083, 8020, 8572, 8573, 8574)
_SINGLE_TAGS = (54, 201, 202, 541, 200, 205)


def enter_order(
    port: FixPort, firm: Firm | None, message: Message, objection: Objection | None
) -> None:
    """`objection` is what the port has against its id or its firm."""
    given = legs.read(port.market, message)
    if objection is None and firm is not None:
        objection = _enter(port, firm, message, given)
    if objection is not None:
        reject(port, message, message, given, objection)


def reject(
    port: FixPort, message: Message, party: Fields, given: list[GivenLeg], objection: Objection
) -> None:
    """Each leg gets a report, up to as many as a strategy can have."""
    if not given:
        port.reports.incomplete(message, "NoLegs (555) is 0")
    for leg in given[:_MAX_LEGS]:
        port.reject(message, legs.describe(leg, message, party), party.raw(11), objection)


def _enter(port: FixPort, firm: Firm, message: Message, given: list[GivenLeg]) -> Objection | None:
    if port.market.bars_complex:
        return objection_to(Refusal.COMPLEX_BARRED)
    defined = check_terms(message) or legs.find_strategy(port.market, given)
    if isinstance(defined, Objection):
        return defined
    order = Order(
        port,
        message.raw(11),
        firm,
        defined.strategy,
        defined.side,
        _price(message, defined.side),
        message.number(38),
        terms.CAPACITIES[message.number(204)],
        terms.time_in_force(message),
    )
    order.connection = port.speaker
    order.make_complex(defined.strategy).wants_exposure = message.get(9202) == "A"
    if objection := apply_terms(port.market, order, message):
        return objection
    refusal = orders.enter_order(port.market, order)
    return None if refusal is None else objection_to(refusal)


def check_terms(message: Message) -> Objection | None:
    if message.get(167) != "MLEG":
        return Objection(UNSUPPORTED, "SecurityType (167) of a multileg order is MLEG")
    if message.get(40) in "34" or message.raw(18).strip(b"GHQ "):
        return Objection(UNSUPPORTED, Refusal.NOT_FOR_COMPLEX.value)
    for tag in _NOT_SUPPORTED:
        if message.has(tag):
            return Objection(UNSUPPORTED, f"{describe(tag)} is not taken on a multileg order")
    return terms.check_instructions(message) or legs.check(message)


def _price(message: Message, side: int) -> int:
    is_unpriced = message.get(40) == "1" and not message.has(44)
    return 0 if is_unpriced else legs.net_price(message, 44, side)


def price_for(order: Order, replacement: Message) -> int:
    return _price(replacement, order.side)


def apply_terms(market: Market, order: Order, message: Message) -> Objection | None:
    """Set what the order's constructor has not."""
    assert order.multileg is not None
    objection = terms.apply_terms(market, order, message)
    order.multileg.is_strict = message.get(1092) == "2"
    legs.apply(order, legs.read(market, message), message, message)
    return objection


def is_exposed(order: Order) -> bool:
    """Unlike any other order in an auction, such a one may be replaced."""
    auction = order.auction
    return bool(order.multileg and auction and auction.mechanism is Mechanism.EXPOSURE)


def find_difference(market: Market, order: Order, request: Message) -> str:
    """Return what a cancel or a replacement names differently, of what may not differ."""
    underlying = order.series.option_class.underlying
    if (
        any(request.has(tag) for tag in _SINGLE_TAGS)
        or request.get(167) not in ("", "MLEG")
        or request.get(55) not in ("", underlying)
        or (request.has(555) and not _has_legs(order, legs.read(market, request)))
    ):
        return "the strategy"
    if request.type == "F":
        return ""
    if request.has(9203) and terms.disclosure(request) != order.disclosure:
        return "ExposureFlag"
    return terms.find_change(read_message(order.request), request)


def _has_legs(order: Order, given: list[GivenLeg]) -> bool:
    """They may come in any order. A short sale is a side of its own."""
    assert order.multileg is not None
    own = order.multileg.strategy.legs
    return len(given) == len(own) and {(leg.series, leg.side_code, leg.ratio) for leg in given} == {
        (leg.series, legs.side_code(order, leg), leg.ratio) for leg in own
    }
