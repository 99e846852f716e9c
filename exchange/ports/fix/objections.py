"""Why a FIX port refuses an order: an OrdRejReason, and words."""

from typing import Final

from exchange.engine.terms import Refusal
from protocols.fix.message import Message

# OrdRejReason.
DISCRETION: Final = 0
UNKNOWN_SYMBOL: Final = 1
DUPLICATE: Final = 6
UNSUPPORTED: Final = 11
BAD_QUANTITY: Final = 13
OTHER: Final = 99
_REJECT_CODES: Final = {
    Refusal.NOT_YET_OPEN: 2,
    Refusal.CLOSED: 2,
    Refusal.BAD_SIZE: BAD_QUANTITY,
    Refusal.TOO_SMALL: BAD_QUANTITY,
    Refusal.SIZE_LIMIT: 3,
    Refusal.TOO_MANY_ORDERS: 3,
    Refusal.PRICE_PROTECTION: 3,
    Refusal.MARKET_TOO_WIDE: 3,
    Refusal.KILL_SWITCH: DISCRETION,
    Refusal.LIMIT_STATE: DISCRETION,
    Refusal.NO_SWEEP: UNSUPPORTED,
    Refusal.NO_ISO_AUCTION: UNSUPPORTED,
    Refusal.COMPLEX_BARRED: UNSUPPORTED,
    Refusal.QCC_STOCK_BARRED: UNSUPPORTED,
}


class Objection:
    """An OrdRejReason, and its cause in words."""

    def __init__(self, code: int, text: str) -> None:
        self.code = code
        self.text = text


def objection_to(refusal: Refusal) -> Objection:
    return Objection(_REJECT_CODES.get(refusal, OTHER), refusal.value)


def used_id() -> Objection:
    return Objection(DUPLICATE, "this ClOrdID has been used already")


def foreign_firm(message: Message) -> Objection:
    return Objection(DISCRETION, f"this port does not act for {message.get(50)}")
