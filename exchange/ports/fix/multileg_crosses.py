"""Multileg crosses over FIX (As): the complex auctions, customer crosses and QCCs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import Refusal, TimeInForce, opposite
from exchange.ports.fix import crosses, legs, multileg, terms
from exchange.ports.fix.legs import GivenLeg
from exchange.ports.fix.objections import OTHER, Objection, objection_to
from protocols.fix.message import Fields, Message

if TYPE_CHECKING:
    from exchange.ports.fix.port import FixPort


def enter_cross(port: FixPort, cross: Message) -> None:
    if objection := crosses.submit(port, cross, _enter):
        for party, given in zip(cross.entries(552), _legs_by_side(port.market, cross), strict=True):
            multileg.reject(port, cross, party, given, objection)
            if not given:
                break  # That was a business reject, of the whole message.


def _legs_by_side(market: Market, cross: Message) -> tuple[list[GivenLeg], list[GivenLeg]]:
    """The message gives them as the agency side trades them."""
    given = legs.read(market, cross)
    return given, [leg.for_contra() for leg in given]


def _enter(port: FixPort, firm: Firm, cross: Message, parties: list[Fields]) -> Objection | None:
    by_side = _legs_by_side(port.market, cross)
    if port.market.bars_complex and len(by_side[0]) > 1:
        return objection_to(Refusal.COMPLEX_BARRED)
    found = (
        crosses.check_terms(cross, parties, port.clock.epoch_ns)
        or legs.check(cross)
        or _check_broker(firm, cross, by_side[0])
        or _find_instrument(port.market, cross, by_side[0])
    )
    if isinstance(found, Objection):
        return found
    series, side = found
    price, quantity, orders = legs.net_price(cross, 44, side), cross.number(38), []
    for party, given, its_side in zip(parties, by_side, (side, opposite(side)), strict=True):
        capacity = terms.CAPACITIES[party.number(204)]
        order = Order(
            port, party.raw(11), firm, series, its_side, price, quantity, capacity, TimeInForce.IOC
        )
        order.connection = port.speaker
        _apply_side(order, cross, party, given)
        orders.append(order)
    limit = legs.net_price(cross, 9044, side) if cross.get(9043) == "2" else None
    return crosses.start(port.market, cross, orders[0], orders[1], limit)


def _check_broker(firm: Firm, cross: Message, given: list[GivenLeg]) -> Objection | None:
    """Section 12(e)(5). A QCC of one leg has its stock, at a price of its own, in 810 and 879."""
    is_qcc_with_stock = cross.get(549) == "Q" and any(leg.is_stock for leg in given)
    if cross.has(100) and len(given) > 1 and not is_qcc_with_stock:
        return Objection(OTHER, "ExDestination (100) is for a QCC with a stock leg")
    if is_qcc_with_stock and not cross.has(100) and len(firm.member.settings.brokers) > 1:
        return Objection(OTHER, "name one of the member's broker-dealers in ExDestination (100)")
    return None


def _find_instrument(
    market: Market, cross: Message, given: list[GivenLeg]
) -> tuple[Series, int] | Objection:
    """Return it with the agency order's side. Only a QCC may be for one option alone."""
    if len(given) != 1 or cross.get(549) != "Q" or given[0].is_stock:
        return legs.find_strategy(market, given)
    [leg] = given
    if leg.series is None:
        return legs.not_listed(leg)
    return (leg.series, leg.side) if leg.ratio == 1 else objection_to(Refusal.BAD_RATIO)


def _apply_side(order: Order, cross: Message, party: Fields, given: list[GivenLeg]) -> None:
    crosses.apply_side(order, cross, party)
    if isinstance(order.series, Strategy):
        order.make_complex(order.series).broker = cross.get(100)
        legs.apply(order, given, cross, party)
    else:
        order.opens_position = given[0].position_effect == b"O"
        order.description = legs.describe(given[0], cross, party)
