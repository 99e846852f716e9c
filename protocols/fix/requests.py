"""From an application message to its ticket."""

from typing import Final

from protocols.fix import dialect, tickets
from protocols.fix.message import Message, describe, is_taken
from protocols.fix.tickets import KillTicket, OrderTicket, Terms, Ticket, Verbatim
from protocols.fix.values import UNUSABLE, is_digits, is_printable, scaled
from protocols.frames import with_type
from protocols.soup.packets import UNSEQUENCED

# OrdRejReason.
UNKNOWN_SYMBOL: Final = 1
UNSUPPORTED: Final = 11
BAD_QUANTITY: Final = 13
OTHER: Final = 99

_LENGTHS: Final = ((11, 20), (41, 20), (1, 10), (440, 20), (9861, 20), (55, 20), (7901, 5))
_OURS: Final = {code: message.body.ours for code, message in dialect.MESSAGES.items()}


def tickets_for(messages: list[Message], takes_orders: bool) -> bytes:
    """Return them as packets for the core. A drop copy's session takes no message at all.

    A business reject gets no answer, which could go on for ever.
    """
    encoded = [tickets.encode(_ticket_for(m, takes_orders)) for m in messages if m.type != "j"]
    return with_type(encoded, UNSEQUENCED)


def _ticket_for(message: Message, takes_orders: bool) -> Ticket:
    if not (takes_orders and is_taken(message.type)):
        return _business_reject(message, 3, f"MsgType {message.type} is not taken on this port")
    may_be_repeat = message.get(43) == "Y" or message.get(97) == "Y"
    if message.type == "UDA":
        entitlements = [
            [(party.get(1691), party.get(1693)) for party in entitlement.groups[1671]]
            for entitlement in message.groups[1772]
        ]
        return KillTicket(message.get(50), message.get(1770), entitlements, may_be_repeat)
    for tag in _OURS[message.type]:
        if not message.get(tag):
            return _business_reject(message, 0, f"{describe(tag)} is missing")
    terms = _read_terms(message)
    if message.type != "F" and not terms.expiration:
        return _business_reject(message, 0, "give MaturityDate (541), or both 200 and 205")
    code, objection = _find_objection(message, terms)
    return OrderTicket(message.type, terms, message.get(41), may_be_repeat, objection, code)


def _business_reject(message: Message, reason: int, text: str) -> Verbatim:
    reference = f"379={message.get(11)}\x01" if message.get(11) else ""
    body = f"45={message.number}\x01372={message.type}\x01{reference}380={reason}\x0158={text}\x01"
    return Verbatim("j", message.get(50), body)


def _whole(value: str) -> int:
    return scaled(value, 0) if value else 0


def _price(value: str) -> int:
    return scaled(value, 4) if value else 0


def _clearing_number(value: str) -> int:
    if not value:
        return 0
    return int(value) if len(value) <= 5 and is_digits(value) and int(value) else UNUSABLE


def _expiration(message: Message) -> int:
    if message.get(541):
        return int(message.get(541))
    if message.get(200) and message.get(205):
        return int(message.get(200)) * 100 + min(99, abs(int(message.get(205))))
    return 0


def _read_terms(message: Message) -> Terms:
    text = message.get(58)[:15]  # As much as reaches the OCC.
    return Terms(
        message.get(50),
        message.get(11),
        message.get(55),
        _expiration(message),
        message.get(201),
        _price(message.get(202)),
        message.get(54),
        _whole(message.get(38)),
        message.get(40),
        _price(message.get(44)),
        message.get(59),
        message.get(77),
        message.get(204),
        message.get(1),
        _clearing_number(message.get(76)),
        _clearing_number(message.get(439)),
        message.get(440),
        text if is_printable(text) else "".join([c if is_printable(c) else "?" for c in text]),
        message.get(9861),
        message.get(18),
        _price(message.get(99)),
        _whole(message.get(432)),
        _whole(message.get(111)),
        message.get(1083),
        _whole(message.get(8020)),
        message.get(7901),
        message.get(8601),
        message.get(9303),
        message.get(9202),
        message.get(9203),
    )


def _find_objection(message: Message, terms: Terms) -> tuple[int, str]:
    """Find what is wrong with the message as such, which the terms can no longer show."""
    for tag, limit in _LENGTHS:
        if len(message.get(tag)) > limit:
            return OTHER, f"{describe(tag)} has more than {limit} characters"
    month, day = message.get(200), message.get(205)
    if terms.expiration and (
        (month and int(month) != terms.expiration // 100)
        or (day and int(day) != terms.expiration % 100)
    ):
        return UNKNOWN_SYMBOL, "MaturityDate (541) disagrees with 200 or 205"
    if message.get(167) == "MLEG":
        return UNSUPPORTED, "SecurityType (167) of a single order is OPT"
    for tag in (110, 9043, 9044):
        if message.get(tag):
            return UNSUPPORTED, f"{describe(tag)} is not supported"
    if terms.give_up == UNUSABLE or terms.cmta == UNUSABLE:
        return OTHER, "ExecBroker (76) and ClearingFirm (439) are 1 to 99999"
    if message.get(111) and terms.max_floor <= 0:
        return BAD_QUANTITY, "MaxFloor (111) must be a whole number above 0"
    return 0, ""
