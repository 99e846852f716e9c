"""How the Spread Feed puts a complex order's or quote's terms."""

from decimal import Decimal
from typing import Final

from exchange.engine.interest import Interest
from exchange.engine.terms import Mechanism
from protocols.prices import from_units

AUCTION_TYPES: Final = {
    Mechanism.EXPOSURE: "E",
    Mechanism.FACILITATION: "C",
    Mechanism.SOLICITATION: "S",
    Mechanism.PIM: "P",
}


def price_of(interest: Interest) -> Decimal:
    return from_units(0 if interest.is_market else interest.price)


def type_of(interest: Interest) -> str:
    return "M" if interest.is_market else "L"


def is_national(interest: Interest) -> bool:
    """Section 16(a): whether it is marked Do-Not-Trade-Through."""
    return interest.multileg is not None and interest.multileg.is_strict


def scope_of(interest: Interest) -> str:
    return "N" if is_national(interest) else "L"
