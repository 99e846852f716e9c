"""Option symbols in the OCC's Options Symbology Initiative format."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from protocols.prices import from_units, to_units

_SYMBOL = re.compile(r"([A-Z0-9]{1,6}) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})", re.ASCII)


class Contract(NamedTuple):
    """The terms that name a series. `str()` gives its OSI symbol, without padding."""

    root: str
    expiration: date
    option_type: str
    strike: Decimal

    @classmethod
    def parse(cls, symbol: str) -> "Contract":
        """Read an OSI symbol, with or without the spaces that pad its root."""
        match = _SYMBOL.fullmatch(symbol.strip().upper())
        if match is None:
            raise ValueError(
                f"{symbol!r} is not an OSI symbol: write the root, YYMMDD, C or P, and the strike"
                " in thousandths on 8 digits, as in XYZ270115C00050000"
            )
        root, year, month, day, option_type, strike = match.groups()
        try:
            expiration = date(2000 + int(year), int(month), int(day))
        except ValueError as error:
            raise ValueError(f"{symbol!r} has no valid expiration: {error}") from None
        return cls(root, expiration, option_type, from_units(int(strike), 3))

    def __str__(self) -> str:
        strike = to_units(self.strike, 3)
        return f"{self.root}{self.expiration:%y%m%d}{self.option_type}{strike:08}"
