"""A strategy as its user names it, and how that differs from the way that the venue lists it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from protocols.osi import Contract
from protocols.otto.codes import Side

_FIRST_ID = 100_000_001
_MAX_ROOT_LENGTH = 6
_SHARES_A_CONTRACT = 100


def is_strategy_id(instrument_id: int) -> bool:
    return instrument_id >= _FIRST_ID


class Leg(NamedTuple):
    instrument: Contract | str
    """A series, or the stock's symbol."""
    ratio: int
    """Contracts or shares in one unit: positive if the strategy's buyer buys them."""

    @property
    def is_stock(self) -> bool:
        return isinstance(self.instrument, str)

    @property
    def root(self) -> str:
        return self.instrument if isinstance(self.instrument, str) else self.instrument.root

    @property
    def weight(self) -> Decimal:
        """What a dollar on the leg's price adds to the net price."""
        return Decimal(self.ratio) / (_SHARES_A_CONTRACT if self.is_stock else 1)

    def side_for(self, side: Side) -> Side:
        """Return the side on which this leg is traded by whoever takes `side` of the strategy."""
        return Side.BUY if (self.ratio > 0) == (side is Side.BUY) else Side.SELL


@dataclass(frozen=True, init=False)
class Strategy:
    """Legs with signed ratios, as in `Strategy({low: 1, high: -1})` or `{"XYZ": 100, call: -1}`.

    Which ratios may be listed is for the venue to say. `str()` gives what `parse` reads.
    """

    legs: tuple[Leg, ...]

    def __init__(
        self, legs: Mapping[str, int] | Mapping[Contract, int] | Mapping[Contract | str, int]
    ) -> None:
        read = tuple(Leg(_instrument(name), ratio) for name, ratio in legs.items())
        for leg in read:
            if not isinstance(leg.ratio, int) or not leg.ratio:
                raise ValueError(f"the ratio of {leg.instrument} must be a whole number, and not 0")
        if len({leg.instrument for leg in read}) < max(2, len(read)):
            raise ValueError("a strategy has two legs or more, and none of them twice")
        if len(roots := sorted({leg.root for leg in read})) > 1:
            raise ValueError(f"a strategy has one underlying, not {' and '.join(roots)}")
        object.__setattr__(self, "legs", read)

    @classmethod
    def parse(cls, text: str) -> "Strategy":
        """Read `SYMBOL:RATIO,SYMBOL:RATIO`. A ratio that is left out is 1."""
        legs: dict[str, int] = {}
        for part in text.split(","):
            name, colon, ratio = part.strip().partition(":")
            if name in legs:
                raise ValueError(f"{name} is in the strategy twice")
            try:
                legs[name] = int(ratio) if colon else 1
            except ValueError:
                raise ValueError(f"{part!r} is not a leg: write SYMBOL:1 or SYMBOL:-2") from None
        return cls(legs)

    @property
    def underlying(self) -> str:
        return self.legs[0].root

    def __neg__(self) -> "Strategy":
        return Strategy({leg.instrument: -leg.ratio for leg in self.legs})

    def __str__(self) -> str:
        return ",".join(f"{leg.instrument}:{leg.ratio}" for leg in self.legs)


def _instrument(name: Contract | str) -> Contract | str:
    if isinstance(name, Contract):
        return name
    if not isinstance(name, str):
        raise TypeError(f"name the leg {name!r} by an OSI symbol, a Contract or the stock's symbol")
    is_stock = len(name) <= _MAX_ROOT_LENGTH and name.isalnum()
    return name.upper() if is_stock else Contract.parse(name)


class Listing(NamedTuple):
    """Translates the user's terms to the venue's. Sides and prices go back the same way."""

    instrument_id: int
    strategy: Strategy | None = None
    """In the user's terms. None for a single series, or for a strategy of unknown legs."""
    is_reversed: bool = False
    leg_ids: tuple[int, ...] = ()
    """The venue's number for each of the user's legs."""

    def side(self, side: Side | str) -> Side:
        return Side.BUY if (Side(side) is Side.BUY) != self.is_reversed else Side.SELL

    def price(self, price: Decimal) -> Decimal:
        return -price if self.is_reversed else price

    def position_effects(self, mask: int) -> int:
        """Move a bit for each of the user's legs to the venue's place for that leg."""
        if self.strategy is None:
            return mask
        return sum((mask >> place & 1) << leg_id for place, leg_id in enumerate(self.leg_ids))

    @property
    def all_opening(self) -> int:
        """The position effects, in the venue's order, of an order that opens every option leg."""
        if self.strategy is None:
            return 0x3FF if is_strategy_id(self.instrument_id) else 1
        legs = zip(self.strategy.legs, self.leg_ids, strict=True)
        return sum(1 << leg_id for leg, leg_id in legs if not leg.is_stock)
