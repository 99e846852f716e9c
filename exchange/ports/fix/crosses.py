"""Starting an auction or a cross over FIX."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import COUNTER_SIDE_PERCENT, Auction
from exchange.engine.auctions.stock import cross_with_stock
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_SHARES, Mechanism, Refusal, TimeInForce, opposite
from exchange.ports.fix import terms
from exchange.ports.fix.descriptions import describe_series
from exchange.ports.fix.objections import (
    OTHER,
    UNKNOWN_SYMBOL,
    UNSUPPORTED,
    Objection,
    foreign_firm,
    objection_to,
    used_id,
)
from protocols.fix import values
from protocols.fix.message import Fields, Message
from protocols.fix.reports import describe_side

if TYPE_CHECKING:
    from exchange.ports.fix.port import FixPort

    Entry = Callable[[FixPort, Firm, Message, list[Fields]], Objection | None]

_MECHANISMS = {letter: mechanism for mechanism, letter in terms.CROSS_TYPES.items()}
_PROPRIETARY_AS_CUSTOMER = 7


def enter_block(market: Market, order: Order, message: Message) -> Objection | None:
    if order.time_in_force is not TimeInForce.IOC:
        return Objection(OTHER, "a block order has 59=3, or 4 for all or none")
    flags = message.raw(9203)
    auction = Auction(Mechanism.BLOCK, order, None, order.price)
    auction.hides_side, auction.hides_price, auction.hides_size = (
        flag in flags or b"H" in flags for flag in (b"I", b"P", b"Q")
    )
    refusal = life_cycle.start(market, auction)
    return None if refusal is None else objection_to(refusal)


def enter_cross(port: FixPort, cross: Message) -> None:
    if objection := submit(port, cross, _enter):
        for side in cross.entries(552):
            description = describe_side(cross, side, terms.expiration(cross))
            port.reject(cross, description, side.raw(11), objection)


def submit(port: FixPort, cross: Message, enter: Entry) -> Objection | None:
    """Have a single or multileg cross entered if it is new. Return why its sides are rejected."""
    sides, firm = cross.entries(552), port.find_firm(cross)
    if len(sides) != 2:
        port.reports.incomplete(cross, "a cross has two sides: NoSides (552) is 2")
        return None
    are_new = [port.is_new(side.raw(11)) for side in sides]
    if not any(are_new) and terms.may_be_repeat(cross):
        return None
    if not all(are_new):
        return used_id()
    return foreign_firm(cross) if firm is None else enter(port, firm, cross, sides)


def check_terms(cross: Message, sides: list[Fields], now_ns: int) -> Objection | None:
    for side in sides:
        if objection := terms.check_lengths(side) or terms.check_party(side):
            return objection
    conflict = _find_conflict(cross, sides, now_ns)
    return Objection(OTHER, conflict) if conflict else None


def _enter(port: FixPort, firm: Firm, cross: Message, sides: list[Fields]) -> Objection | None:
    series = terms.find_series(port.market, cross)
    if series is None:
        return Objection(UNKNOWN_SYMBOL, "no such series is listed")
    if objection := check_terms(cross, sides, port.clock.epoch_ns):
        return objection
    if cross.get(167) != "OPT":
        return Objection(UNSUPPORTED, "SecurityType (167) of a single cross is OPT")
    agency, contra = (_order(port, firm, series, cross, side) for side in sides)
    return start(port.market, cross, agency, contra, cross.number(9044, 4) or None)


def start(
    market: Market, cross: Message, agency: Order, contra: Order, auto_match_limit: int | None
) -> Objection | None:
    auction = _auction(cross, agency, contra)
    auction.auto_match_limit = auto_match_limit
    if cross.has(100) and agency.multileg is None:
        stock = [_stock_order(cross, order) for order in (agency, contra)]
        refusal = cross_with_stock(market, auction, stock[0], stock[1], cross.get(100))
    else:
        refusal = life_cycle.start(market, auction)
    return None if refusal is None else objection_to(refusal)


def _find_conflict(cross: Message, sides: list[Fields], now_ns: int) -> str:
    kind, instructions, time_in_force = cross.get(549), cross.raw(18), cross.get(59)
    time_in_force = time_in_force or ("4" if kind == "S" else "3")  # Only As may omit it.
    is_single, has_one_price = cross.type == "s", len(cross.entries(555)) > 1
    has_limit = cross.number(9044, 4) != 0 or (
        has_one_price and cross.has(9044) and cross.get(9043) == "2"  # A net price may be 0.
    )
    has_own_stock = cross.has(100) and not has_one_price
    is_all_or_none = time_in_force == "4" or (time_in_force == "3" and b"G" in instructions)
    agency, contra = (side.number(204) == _PROPRIETARY_AS_CUSTOMER for side in sides)
    agreed_ns = values.epoch_seconds(cross.data, *cross.place(168)) * 10**9 if cross.has(168) else 0
    conflicts = {
        "CrossID (548) has more than 20 characters": len(cross.raw(548)) > 20,
        "the two sides must be opposite": is_single and sides[0].raw(54) == sides[1].raw(54),
        "a cross is a limit order: 40=2": cross.get(40) != "2",
        "a cross is not for the opening": time_in_force == "2",
        "ExecInst of a cross is f or G, and not with 1092": instructions.strip(b"fG ")
        or (instructions and cross.has(1092)),
        "a solicitation has 59=4, or 59=3 with 18=G": kind == "S" and not is_all_or_none,
        "a QCC has 59=3": kind == "Q" and time_in_force != "3",
        "a stopped cross has 1092=1, and in 168 the earlier time when it was agreed": cross.has(168)
        and (cross.get(1092) != "1" or agreed_ns > now_ns),
        "auto-match is 9043=1 with 9044=0, or 9043=2 with its limit": (cross.get(9043) == "2")
        != has_limit,
        "ExposureFlag hides terms only of a block order": cross.raw(9203).strip(b"CGME "),
        Refusal.BAD_CAPACITY.value: (agency and kind in "FPS") or (contra and kind == "S"),
        "ExDestination (100) is for a QCC, with its stock in 810 and 879": has_own_stock
        and not (kind == "Q" and cross.has(810) and cross.has(879)),
        f"UnderlyingQty (879) is 1 to {MAX_SHARES} whole shares": has_own_stock
        and not 0 < cross.number(879) <= MAX_SHARES,
    }
    return next((text for text, is_wrong in conflicts.items() if is_wrong), "")


def _order(port: FixPort, firm: Firm, series: Series, cross: Message, side: Fields) -> Order:
    order = Order(
        port,
        side.raw(11),
        firm,
        series,
        terms.side(side),
        cross.number(44, 4),
        cross.number(38),
        terms.CAPACITIES[side.number(204)],
        TimeInForce.IOC,
    )
    order.connection = port.speaker
    order.description = describe_side(cross, side, series.expiration_number)
    if cross.get(549) == "P":
        order.description = order.description.replace(b"\x0159=4", b"\x0159=3")
    apply_side(order, cross, side)
    return order


def apply_side(order: Order, cross: Message, side: Fields) -> None:
    order.request = cross.data
    terms.apply_instructions(order, cross)
    order.is_all_or_none = False  # A cross is filled whole or not at all.
    terms.apply_party(order, side)


def _auction(cross: Message, agency: Order, contra: Order) -> Auction:
    mechanism = _MECHANISMS[cross.get(549)]
    if mechanism is Mechanism.SOLICITATION and agency.is_customer and contra.is_customer:
        mechanism = Mechanism.CUSTOMER_CROSS
    auction = Auction(mechanism, agency, contra, agency.price)
    usual_percent = COUNTER_SIDE_PERCENT if cross.get(549) in "FP" else 0
    auction.contra_percent = cross.number(9204) if cross.has(9204) else usual_percent
    auction.auto_matches = cross.has(9043)
    auction.is_stopped = cross.has(168)
    return auction


def _stock_order(cross: Message, options: Order) -> Order:
    """The stock hedges the options: who buys calls sells it, and who buys puts buys it."""
    stock = options.series.option_class.stock
    side = opposite(options.side) if options.series.is_call else options.side
    order = Order(
        options.port, options.client_id, options.firm, stock, side,
        cross.number(810, 4), cross.number(879), options.capacity, TimeInForce.IOC,
    )  # fmt: skip
    order.clearing, order.request, order.text = options.clearing, options.request, options.text
    echoed = b"\x0154=%d\x0138=%b\x0140=2\x0144=%b\x0159=3\x01548=%b\x01549=Q"
    given = (cross.raw(tag) for tag in (879, 810, 548))
    order.description = describe_series(stock) + echoed % (1 if side == BUY else 2, *given)
    return order
