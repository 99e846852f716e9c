"""Rule 710: minimum trading increments."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.terms import BUY, MAX_PRICE

_THREE_DOLLARS: Final[i64] = 30_000


class Ticks:
    """One increment below $3.00, and one from there up."""

    def __init__(self, code: str, low: i64, high: i64) -> None:
        self.code = code
        """The scheme's letter in the directory messages."""
        self.minimum = low
        self._high = high

    def at(self, price: i64) -> i64:
        return self.minimum if price < _THREE_DOLLARS else self._high

    def allow(self, price: i64) -> bool:
        return 0 < price <= MAX_PRICE and price % self.at(price) == 0

    def round_up(self, price: i64) -> i64:
        tick = self.at(price)
        return (price + tick - 1) // tick * tick

    def round_down(self, price: i64) -> i64:
        return price - price % self.at(price)

    def behind(self, side: i64, price: i64) -> i64:
        """Return the first tick at which `side` does not reach `price`, which may be no price."""
        return self.round_down(price - 1) if side == BUY else self.round_up(price + 1)


SCHEMES: Final = {
    "standard": Ticks("S", 500, 1000),  # 710(a)
    "penny": Ticks("P", 100, 500),  # 710.01
    "penny-all": Ticks("E", 100, 100),
}
