"""The series and strategies that a venue lists, by symbol and by instrument id."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from protocols.clients.errors import UnknownSeries
from protocols.clients.strategies import Leg, Listing, Strategy
from protocols.osi import Contract

SeriesLike = str | Contract | int
"""An OSI symbol, a contract's terms, or an instrument id."""
Instrument = SeriesLike | Strategy


class Listed(NamedTuple):
    instrument_id: int
    contract: Contract
    mpv: str
    """The tick scheme: `S` standard, `P` penny below $3, `E` penny everywhere."""


class Directory:
    """Iterating yields the series."""

    def __init__(self) -> None:
        self.strategies: dict[int, Strategy] = {}
        """By id, with the order and the sides of the legs as the venue has them."""
        self._by_legs: dict[frozenset[Leg], int] = {}
        self._by_id: dict[int, Listed] = {}
        self._by_contract: dict[Contract, Listed] = {}

    def add(self, instrument_id: int, contract: Contract, mpv: str) -> None:
        listed = Listed(instrument_id, contract, mpv)
        self._by_id[instrument_id] = self._by_contract[contract] = listed

    def add_strategy(self, instrument_id: int, strategy: Strategy) -> None:
        self.strategies[instrument_id] = strategy
        self._by_legs[frozenset(strategy.legs)] = instrument_id

    def add_by_ids(
        self, instrument_id: int, root: str, legs: Iterable[tuple[int, str, int]]
    ) -> None:
        """Each leg is an id (0 for the stock), a side and a ratio. Its series must be known."""
        named: dict[Contract | str, int] = {}
        for leg_id, side, ratio in legs:
            if leg_id and leg_id not in self._by_id:
                return
            named[self._by_id[leg_id].contract if leg_id else root] = (
                ratio if side == "B" else -ratio
            )
        self.add_strategy(instrument_id, Strategy(named))

    def leg_ids(self, strategy: Strategy) -> list[tuple[int, str, int]]:
        """Return the legs as `add_by_ids` takes them."""
        return [
            (0 if isinstance(name, str) else self.instrument_id(name), "BS"[ratio < 0], abs(ratio))
            for name, ratio in strategy.legs
        ]

    def find(self, instrument: Instrument) -> Listing | None:
        """Return None for a strategy that is not known to be listed, in any order or reversed."""
        if not isinstance(instrument, Strategy):
            return self.listing(self.instrument_id(instrument))
        for is_reversed, form in ((False, instrument), (True, -instrument)):
            if instrument_id := self._by_legs.get(frozenset(form.legs)):
                leg_ids = tuple(map(self.strategies[instrument_id].legs.index, form.legs))
                return Listing(instrument_id, instrument, is_reversed, leg_ids)
        return None

    def listing(self, instrument_id: int) -> Listing:
        """Return an instrument in the venue's own terms."""
        strategy = self.strategies.get(instrument_id)
        leg_ids = tuple(range(len(strategy.legs))) if strategy else ()
        return Listing(instrument_id, strategy, False, leg_ids)

    def __iter__(self) -> Iterator[Listed]:
        return iter(self._by_id.values())

    def __len__(self) -> int:
        return len(self._by_id)

    def symbol(self, instrument_id: int) -> str:
        return str(self.strategies.get(instrument_id) or self._by_id[instrument_id].contract)

    def instrument_id(self, series: SeriesLike) -> int:
        if isinstance(series, int):
            return series
        contract = Contract.parse(series) if isinstance(series, str) else series
        if contract in self._by_contract:
            return self._by_contract[contract].instrument_id
        siblings = [each for each in self._by_contract if each.root == contract.root]
        if siblings:
            hint = f"the nearest is {min(siblings, key=partial(_distance, contract))}"
        else:
            roots = sorted({each.root for each in self._by_contract})
            hint = f"the underlyings are {', '.join(roots[:10]) or 'not known to this client'}"
        raise UnknownSeries(f"{contract} is not listed; {hint}")


def _distance(one: Contract, other: Contract) -> tuple[bool, int, Decimal]:
    days = abs((one.expiration - other.expiration).days)
    return one.option_type != other.option_type, days, abs(one.strike - other.strike)
