"""Finding what a verb names. A name that is unknown is a ValueError."""

from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.engine.series import OptionClass, Series
from protocols.osi import Contract


def find_class(market: Market, underlying: str) -> OptionClass:
    if underlying.upper() not in market.classes:
        raise _unknown("underlying", underlying, list(market.classes))
    return market.classes[underlying.upper()]


def find_series(market: Market, symbol: str) -> Series:
    series = market.find_contract(Contract.parse(symbol))
    if series is None:
        raise ValueError(f"{symbol} is not listed")
    return series


def find_member(market: Market, name: str) -> Member:
    """A member may also be named by one of its badges or mnemonics."""
    if name in market.members:
        return market.members[name]
    if name.upper() in market.firms:
        return market.firms[name.upper()].member
    raise _unknown("member", name, list(market.members))


def _unknown(what: str, name: str, known: list[str]) -> ValueError:
    more = ", ..." if len(known) > 10 else ""
    return ValueError(f"there is no {what} {name!r}; try {', '.join(known[:10])}{more}")
