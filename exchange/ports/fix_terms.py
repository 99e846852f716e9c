"""What a FIX order's tags mean to the engine."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Clearing
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, Refusal, TimeInForce
from exchange.ports.fix_reports import read_message
from protocols.fix import dialect
from protocols.fix.message import Message, describe
from protocols.fix.reports import describe_order
from protocols.fix.values import digits

# OrdRejReason.
DISCRETION: Final = 0
UNKNOWN_SYMBOL: Final = 1
DUPLICATE: Final = 6
UNSUPPORTED: Final = 11
BAD_QUANTITY: Final = 13
OTHER: Final = 99

CAPACITIES: Final = b"CFBBMO FP "
"""By CustomerOrFirm. Values 6 and 9 are not in service."""

_MAX_LENGTHS: Final = [(11, 20), (41, 20), (1, 10), (440, 20), (9861, 20)]
_NOT_SUPPORTED: Final = [110, 9043, 9044, 99, 111, 9303, 9202, 9203]
_REQUIRED: Final = {code: list(message.body.ours) for code, message in dialect.MESSAGES.items()}
_KEPT: Final = [1, 58, 9861]
"""What a replacement inherits if it omits it. Any other tag goes back to its default."""


class Objection:
    """An OrdRejReason, and its cause in words."""

    def __init__(self, code: int, text: str) -> None:
        self.code = code
        self.text = text


REFUSALS: Final = {
    Refusal.CLOSED: Objection(2, "the series is closed"),
    Refusal.HALTED: Objection(DISCRETION, "the series is halted"),
    Refusal.KILL_SWITCH: Objection(DISCRETION, "the kill switch is in effect"),
    Refusal.BAD_SIZE: Objection(BAD_QUANTITY, "the quantity must be a whole number, 1 to 999999"),
    Refusal.BAD_PRICE: Objection(OTHER, "the price is missing, out of range or off the tick"),
    Refusal.NOT_APPOINTED: Objection(OTHER, "the Preferred Market Maker is not appointed here"),
}


def find_missing(message: Message) -> str:
    """Say which tag is missing of those that only this dialect requires."""
    for tag in _REQUIRED[message.type]:
        if not message.has(tag):
            return f"{describe(tag)} is missing"
    if message.type != "F" and not (message.has(541) or (message.has(200) and message.has(205))):
        return "give MaturityDate (541), or both 200 and 205"
    return ""


def expiration(message: Message) -> i64:
    """Return it as YYYYMMDD, or 0 if it is absent or what is sent twice disagrees."""
    month, day = message.number(200), message.number(205)
    if not message.has(541):
        return month * 100 + day if 0 < day <= 31 else 0
    date = message.number(541)
    agrees = month == date // 100 or not message.has(200)
    return date if agrees and (day == date % 100 or not message.has(205)) else 0


def find_series(market: Market, message: Message) -> Series | None:
    is_call, strike = message.letter(201) == ord("1"), message.number(202, 4)
    return market.series_by_terms.get((message.get(55), expiration(message), is_call, strike))


def side(message: Message) -> i64:
    return BUY if message.letter(54) == ord("1") else SELL


def time_in_force(message: Message) -> TimeInForce:
    return TimeInForce.IOC if message.letter(59) == ord("3") else TimeInForce.DAY


def check_lengths(message: Message) -> Objection | None:
    for tag, limit in _MAX_LENGTHS:
        start, end = message.place(tag)
        if end - start > limit:
            return Objection(OTHER, f"{describe(tag)} has more than {limit} characters")
    return None


def check_terms(message: Message) -> Objection | None:
    if CAPACITIES[message.number(204)] == ord(" "):
        return Objection(UNSUPPORTED, f"CustomerOrFirm {message.get(204)} is not in service")
    if message.letter(167) != ord("O"):
        return Objection(UNSUPPORTED, "SecurityType (167) of a single order is OPT")
    if message.letter(59) not in b"\x0003" or message.letter(40) not in b"12":
        return Objection(UNSUPPORTED, "only day and IOC, limit and market orders are supported")
    if message.has(18) and message.raw(18).strip(b"HQh "):
        return Objection(UNSUPPORTED, f"ExecInst {message.get(18)} is not supported")
    for tag in _NOT_SUPPORTED:
        if message.has(tag):
            return Objection(UNSUPPORTED, f"{describe(tag)} is not supported")
    if message.has(7901) and not message.raw(7901).endswith(b"PR"):
        return Objection(UNSUPPORTED, "ExecutingParticipantID is a market maker's id and then PR")
    if _clearing_number(message, 76) < 0 or _clearing_number(message, 439) < 0:
        return Objection(OTHER, "ExecBroker (76) and ClearingFirm (439) are 1 to 99999")
    return None


def _clearing_number(message: Message, tag: i64) -> i64:
    """Return 0 if it is absent, and less if it is wrong."""
    start, end = message.place(tag)
    number = digits(message.data, start, end)
    return number if 0 < number <= 99_999 else -end


def apply_terms(market: Market, order: Order, message: Message) -> Objection | None:
    """Set what the order's constructor has not."""
    order.request = message.data
    order.description = describe_order(message, order.series.expiration_number)
    order.is_market = message.letter(40) == ord("1")
    order.opens_position = message.letter(77) == ord("O")
    own = order.clearing = order.firm.member.clearing
    if message.has(76) or message.has(439) or message.has(440) or message.has(1):
        order.clearing = Clearing(
            _clearing_number(message, 76) or own.occ,
            _clearing_number(message, 439),
            message.raw(440)[:4].ljust(4),
            message.raw(1).ljust(10),
        )
    if message.has(7901):
        order.preferred = market.preferred_parties.get(message.raw(7901)[:-2].ljust(3))
        if order.preferred is None:
            return Objection(OTHER, f"there is no market maker {message.get(7901)[:-2]}")
    return None


def find_difference(order: Order, request: Message) -> str:
    """Return what a cancel or a replacement names differently, of what may not differ."""
    series = order.series
    if request.has(54) and side(request) != order.side:
        return "Side"
    if request.has(204) and request.raw(204) != read_message(order.request).raw(204):
        return "CustomerOrFirm"
    is_dated = request.has(541) or (request.has(200) and request.has(205))
    if (
        (request.has(55) and request.get(55) != series.option_class.underlying)
        or (is_dated and expiration(request) != series.expiration_number)
        or (request.has(201) and (request.letter(201) == ord("1")) != series.is_call)
        or (request.has(202) and request.number(202, 4) != series.strike)
    ):
        return "the series"
    return ""


def inherit(order: Order, request: Message) -> Message:
    """Return a replacement request as if it had repeated the tags that are kept."""
    old = read_message(order.request)
    kept = [b"%d=%b\x01" % (t, old.raw(t)) for t in _KEPT if old.has(t) and not request.has(t)]
    if not kept:
        return request
    return read_message(b"".join([request.data[:-7], *kept, request.data[-7:]]))
