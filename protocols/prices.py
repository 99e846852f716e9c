"""Prices as people write them, and as the integers that travel on the wire."""

from decimal import Decimal, InvalidOperation
from functools import lru_cache

DECIMALS = 4
"""Inside the exchange a price is a whole number of $0.0001."""

PriceLike = Decimal | str | int
"""Dollars. A float is not accepted, since most prices have no exact one."""

_CENT = Decimal("0.01")


def to_decimal(price: PriceLike) -> Decimal:
    if not isinstance(price, PriceLike):
        raise TypeError(f"give the price {price!r} as a Decimal or as text, such as '1.10'")
    try:
        dollars = Decimal(price)
    except InvalidOperation:
        raise ValueError(f"{price!r} is not a price") from None
    if not dollars.is_finite() or dollars.adjusted() > 12:
        raise ValueError(f"{price!r} is not a price")
    return dollars


def to_units(price: PriceLike, decimals: int = DECIMALS) -> int:
    """Return `price` as an integer with `decimals` implied places. Never rounds."""
    dollars = to_decimal(price)
    units = int(dollars.scaleb(decimals))  # This rounds to 28 digits, so compare the way back.
    if Decimal(units).scaleb(-decimals) != dollars:
        raise ValueError(f"{price} has more than {decimals} decimal places")
    return units


@lru_cache(maxsize=8192)
def from_units(units: int, decimals: int = DECIMALS) -> Decimal:
    """Return dollars, shown to the cent unless more places are needed."""
    dollars = Decimal(units).scaleb(-decimals)
    cents = dollars.quantize(_CENT)
    return cents if cents == dollars else dollars.normalize()
