"""The series that a venue lists, by symbol and by instrument id."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from protocols.clients.errors import UnknownSeries
from protocols.osi import Contract

SeriesLike = str | Contract | int
"""An OSI symbol, a contract's terms, or an instrument id."""


class Listed(NamedTuple):
    instrument_id: int
    contract: Contract
    mpv: str
    """The tick scheme: `S` standard, `P` penny below $3, `E` penny everywhere."""


class Directory:
    def __init__(self) -> None:
        self._by_id: dict[int, Listed] = {}
        self._by_contract: dict[Contract, Listed] = {}

    def add(self, instrument_id: int, contract: Contract, mpv: str) -> None:
        listed = Listed(instrument_id, contract, mpv)
        self._by_id[instrument_id] = self._by_contract[contract] = listed

    def __iter__(self) -> Iterator[Listed]:
        return iter(self._by_id.values())

    def __len__(self) -> int:
        return len(self._by_id)

    def symbol(self, instrument_id: int) -> str:
        return str(self._by_id[instrument_id].contract)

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
