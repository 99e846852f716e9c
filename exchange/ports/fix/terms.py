"""What a FIX order's tags mean to the engine."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.market import Market, date_number
from exchange.engine.members import Clearing
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_SIZE, SELL, Mechanism, Refusal, TimeInForce
from exchange.ports.fix.objections import OTHER, UNSUPPORTED, Objection, objection_to
from exchange.ports.fix.reports import read_message
from protocols.fix import dialect
from protocols.fix.message import Fields, Message, describe
from protocols.fix.reports import describe_order
from protocols.fix.values import digits

CAPACITIES: Final = b"CFBBMO FP "
"""By CustomerOrFirm. Values 6 and 9 are not in service."""

CROSS_TYPES: Final = {
    Mechanism.FACILITATION: "F",
    Mechanism.SOLICITATION: "S",
    Mechanism.PIM: "P",
    Mechanism.CUSTOMER_CROSS: "C",
    Mechanism.QCC: "Q",
}

_LIMITED_IN_LENGTH: Final = vec[i64]([11, 41, 1, 440, 9861, 58])
_BY_RULEBOOK: Final = vec[i64]([110, 9043, 9044])
_DATED: Final = frozenset(("D", "G", "s"))
_TIMES_IN_FORCE: Final = {
    ord("0"): TimeInForce.DAY,
    ord("1"): TimeInForce.GTC,
    ord("2"): TimeInForce.OPENING,
    ord("3"): TimeInForce.IOC,
    ord("4"): TimeInForce.IOC,
    ord("6"): TimeInForce.GTD,
}
_DISCLOSURES: Final = {ord("C"): 1, ord("G"): 2, ord("M"): 4, ord("E"): 7}
_REQUIRED: Final = {code: list(message.body.ours) for code, message in dialect.MESSAGES.items()}
_KEPT: Final = [1, 58, 9861, 110, 111, 1083, 8020]
"""What a replacement inherits if it omits it. Any other tag goes back to its default."""


def may_be_repeat(message: Message) -> bool:
    return message.letter(43) == ord("Y") or message.letter(97) == ord("Y")


def find_missing(message: Message) -> str:
    """Say which tag is missing of those that only this dialect requires."""
    for tag in _REQUIRED[message.type]:
        if not message.has(tag):
            return f"{describe(tag)} is missing"
    if message.type in _DATED and not (message.has(541) or (message.has(200) and message.has(205))):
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


def side(message: Fields) -> i64:
    return BUY if message.letter(54) == ord("1") else SELL


def time_in_force(message: Message) -> TimeInForce:
    return _TIMES_IN_FORCE[message.letter(59)] if message.has(59) else TimeInForce.DAY


def check_lengths(message: Fields) -> Objection | None:
    for tag in _LIMITED_IN_LENGTH:
        limit: i64 = 10 if tag == 1 else 20
        start, end = message.place(tag)
        if end - start > limit:
            return Objection(OTHER, f"{describe(tag)} has more than {limit} characters")
    return None


def check_terms(message: Message, market: Market) -> Objection | None:
    if message.letter(167) != ord("O"):
        return Objection(UNSUPPORTED, "SecurityType (167) of a single order is OPT")
    return check_instructions(message, market)


def check_instructions(message: Message, market: Market | None = None) -> Objection | None:
    """Check what single and multileg orders have in common."""
    if (message.letter(40) in b"34") != message.has(99) or (
        message.has(99) and not message.number(99, 4)
    ):
        return objection_to(Refusal.BAD_STOP_PRICE)
    if (message.letter(59) == ord("6")) != message.has(432):
        return objection_to(Refusal.BAD_EXPIRY)
    if (message.has(111) or message.has(1083) or message.has(8020)) and not _has_display(message):
        return objection_to(Refusal.BAD_RESERVE)
    if conflict := _find_conflict(message):
        return Objection(OTHER, conflict)
    for tag in _BY_RULEBOOK:
        if message.has(tag):
            objection = _check_optional(message, tag, market)
            if objection is not None:
                return objection
    return check_party(message, market is not None and market.rulebook.has_directed_orders)


def _check_optional(message: Message, tag: i64, market: Market | None) -> Objection | None:
    """Check a tag that only some rulebooks take. A multileg order, without `market`, takes none."""
    if market is not None and tag == 110 and market.rests_contingent_orders:
        return None if message.number(110) > 0 else objection_to(Refusal.BAD_MINIMUM)
    if market is not None and tag != 110 and market.rulebook.has_participation_orders:
        if message.letter(9043) == ord("2") and message.number(9044, 4) > 0:
            return None
        return Objection(OTHER, "a participation order has 9043=2, and its price in 9044")
    return Objection(UNSUPPORTED, f"{describe(tag)} is not supported")


def check_party(message: Fields, may_direct: bool = False) -> Objection | None:
    """Check whose an order, or one side of a cross, is."""
    if CAPACITIES[message.number(204)] == ord(" "):
        return Objection(UNSUPPORTED, f"CustomerOrFirm {message.get(204)} is not in service")
    is_directed = may_direct and message.raw(7901).endswith(b"DO")
    if message.has(7901) and not (is_directed or message.raw(7901).endswith(b"PR")):
        return Objection(UNSUPPORTED, "ExecutingParticipantID is a market maker's id and then PR")
    if clearing_number(message, 76) < 0 or clearing_number(message, 439) < 0:
        return Objection(OTHER, "ExecBroker (76) and ClearingFirm (439) are 1 to 99999")
    return None


def _has_display(message: Message) -> bool:
    shown = message.number(111)
    return 0 < shown <= MAX_SIZE and (not message.has(8020) or 0 < message.number(8020) < shown)


def _find_conflict(message: Message) -> str:
    if not (message.has(18) or message.has(8601) or message.has(9303) or message.has(9203)):
        return ""
    instructions = message.raw(18)
    if b"Q" in instructions and (b"H" in instructions or message.letter(59) in b"16"):
        return "ExecInst Q cannot go with H, or with an order that outlives the day"
    if b"1" in instructions and b"6" not in instructions:
        return "ExecInst 1 re-prices an add liquidity order, so it needs 6"
    if message.raw(9203).strip(b"CGME ") and message.letter(9202) != ord("B"):
        return "ExposureFlag hides terms only of a block order"
    does_not_flash = message.letter(8601) == ord("1")
    if message.has(9303):
        is_plain = message.letter(40) == ord("2") and not instructions.strip(b"HQ ")
        if not (is_plain and does_not_flash and message.letter(59) == ord("3")):
            return "a sweep has 40=2, 59=3, 8601=1 and no other instruction"
    elif does_not_flash and message.letter(204) not in b"1245":
        return "only a non-customer order may decline exposure"
    return ""


def clearing_number(message: Fields, tag: i64) -> i64:
    """Return 0 if it is absent, and less if it is wrong."""
    start, end = message.place(tag)
    number = digits(message.data, start, end)
    return number if 0 < number <= 99_999 else -end


def apply_terms(market: Market, order: Order, message: Message) -> Objection | None:
    """Set what the order's constructor has not."""
    order.request = message.data
    order.description = describe_order(message, order.series.expiration_number)
    order.is_market = message.letter(40) in b"13"
    order.stop_price, order.expire_date = message.number(99, 4), message.number(432)
    if message.letter(59) in b"16" and not order.entry_date:
        order.entry_date = date_number(market.trade_date)
    if message.has(9044) and order.multileg is None:
        order.participation_price = message.number(9044, 4)
    apply_instructions(order, message)
    apply_party(order, message)
    if message.has(7901) and message.letter(9202) != ord("B"):
        order.preferred = market.preferred_parties.get(message.raw(7901)[:-2].ljust(3))
        order.is_directed = message.raw(7901).endswith(b"DO")
        if order.preferred is None:
            return Objection(OTHER, f"there is no market maker {message.get(7901)[:-2]}")
    return None


def apply_party(order: Order, fields: Fields) -> None:
    order.opens_position = fields.letter(77) == ord("O")
    own = order.clearing = order.firm.member.clearing
    if fields.has(76) or fields.has(439) or fields.has(440) or fields.has(1):
        order.clearing = clearing_in(fields, own.occ)
    if fields.has(58):
        order.text = clearing_text(fields)


def clearing_in(fields: Fields, default_occ: i64) -> Clearing:
    return Clearing(
        clearing_number(fields, 76) or default_occ,
        clearing_number(fields, 439),
        fields.raw(440)[:4].ljust(4),
        fields.raw(1).ljust(10),
    )


def clearing_text(fields: Fields) -> bytes:
    """Return as much of Text as reaches the OCC."""
    text = fields.raw(58)[:15]
    return bytes([byte if 0x20 <= byte <= 0x7E else ord("?") for byte in text]).ljust(15)


def apply_instructions(order: Order, message: Message) -> None:
    instructions = message.raw(18)
    order.is_all_or_none = ord("G") in instructions or message.letter(59) == ord("4")
    if message.has(110):  # With ExecInst G the minimum holds for every execution.
        order.min_quantity = message.number(110)
        order.has_minimum_once = ord("G") not in instructions
        order.is_all_or_none = message.letter(59) == ord("4")
    order.is_iso, order.is_sweep = ord("f") in instructions, message.has(9303)
    order.adds_liquidity, order.reprices = ord("6") in instructions, ord("1") in instructions
    if message.letter(8601) == ord("1"):  # 714(a)(1): it is then not routed either.
        order.may_be_exposed = False
    order.may_route = (order.may_be_exposed or order.is_sweep) and ord("h") not in instructions
    order.disclosure |= disclosure(message)
    if message.has(111):
        shown, spread = message.number(111), message.number(8020)
        order.first_display, order.refills_at_once = shown, message.letter(1083) == ord("1")
        order.display_low, order.display_high = shown - spread, shown + spread


def disclosure(message: Message) -> i64:
    mask: i64 = 0
    for flag in message.raw(9203):
        mask |= _DISCLOSURES.get(flag, 0)
    return mask


def find_difference(order: Order, request: Message) -> str:
    """Return what a cancel or a replacement names differently, of what may not differ."""
    series = order.series
    if request.has(555):
        return "the series"
    if request.has(54) and side(request) != order.side:
        return "Side"
    if request.type == "G" and (changed := find_change(read_message(order.request), request)):
        return changed
    is_dated = request.has(541) or (request.has(200) and request.has(205))
    if (
        (request.has(55) and request.get(55) != series.option_class.underlying)
        or request.letter(167) == ord("M")
        or (request.has(200) and request.number(200) != series.expiration_number // 100)
        or (is_dated and expiration(request) != series.expiration_number)
        or (request.has(201) and (request.letter(201) == ord("1")) != series.is_call)
        or (request.has(202) and request.number(202, 4) != series.strike)
    ):
        return "the series"
    return ""


def find_change(old: Message, request: Message) -> str:
    """Return which of the terms that no replacement may change this one does."""
    if request.raw(204) != old.raw(204):
        return "CustomerOrFirm"
    if any((letter in request.raw(18)) != (letter in old.raw(18)) for letter in b"G6Q"):
        return "ExecInst"
    return ""


def inherit(order: Order, request: Message) -> Message:
    """Return a replacement request as if it had repeated the tags that are kept."""
    old = read_message(order.request)
    kept = [b"%d=%b\x01" % (t, old.raw(t)) for t in _KEPT if old.has(t) and not request.has(t)]
    if not kept:
        return request
    return read_message(b"".join([request.data[:-7], *kept, request.data[-7:]]))
