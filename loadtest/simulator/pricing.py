"""A moving stock, and what its options are worth."""

import math
import random
from datetime import date

from exchange.config import schema
from protocols.osi import Contract

RATE = 0.04
_TRADING_SECONDS_A_YEAR = 252 * 6.5 * 3600
_REVERSION_SECONDS = 4 * 3600  # Keeps a stock near its strikes however long the demo runs.

_TICK_CENTS = {"S": (5, 10), "P": (1, 5), "E": (1, 1)}


def black_scholes(is_call: bool, spot: float, strike: float, years: float, sigma: float) -> float:
    deviation = sigma * math.sqrt(years)
    present_strike = strike * math.exp(-RATE * years)
    d1 = math.log(spot / present_strike) / deviation + deviation / 2
    call = spot * _normal(d1) - present_strike * _normal(d1 - deviation)
    return call if is_call else call - spot + present_strike


def _normal(x: float) -> float:
    return (1 + math.erf(x / math.sqrt(2))) / 2


def to_tick(dollars: float, mpv: str, up: bool) -> int:
    """Return the nearest valid price on that side of `dollars`, in cents; 0 if there is none."""
    tick = _TICK_CENTS[mpv][dollars >= 3]
    ticks = dollars * 100 / tick
    return max(0, math.ceil(ticks) if up else math.floor(ticks)) * tick


class Stock:
    def __init__(self, settings: schema.Stock, today: date, seed: str) -> None:
        self.price = settings.price
        self._settings = settings
        self._today = today
        self._random = random.Random(seed)

    def advance(self, seconds: float) -> None:
        deviation = self._settings.volatility * math.sqrt(seconds / _TRADING_SECONDS_A_YEAR)
        pull = math.log(self._settings.price / self.price) * seconds / _REVERSION_SECONDS
        self.price *= math.exp(pull + self._random.gauss(0, deviation))

    def value(self, contract: Contract) -> float:
        years = max(0.5, (contract.expiration - self._today).days) / 365
        is_call, strike = contract.option_type == "C", float(contract.strike)
        return black_scholes(is_call, self.price, strike, years, self._settings.volatility)
