"""Rule 701(g): the Potential Opening Price."""

from mypy_extensions import i64

from exchange.engine.series import Series
from exchange.engine.terms import MAX_PRICE

Claims = list[tuple[int, int]]
"""Limits and sizes on one side. A market order has the most extreme limit there is."""


def clamp(price: i64, low: i64, high: i64) -> i64:
    return max(low, min(price, high))


class Cross:
    """What one series' buyers and sellers could trade with each other at a single price."""

    def __init__(self, series: Series, bids: Claims, asks: Claims) -> None:
        self._series = series
        self._bids = bids
        self._asks = asks
        self.volume: i64 = 0
        self.low: i64 = 0
        self.high: i64 = 0
        """The prices at which that many trade, and no limit that is left is traded through."""
        self._pair_off(sorted(bids), sorted(asks, reverse=True))

    def _pair_off(self, bids: Claims, asks: Claims) -> None:
        while bids and asks and bids[-1][0] >= asks[-1][0]:
            (self.high, bid_size), (self.low, ask_size) = bids.pop(), asks.pop()
            self.volume += min(bid_size, ask_size)
            if bid_size > ask_size:
                bids.append((self.high, bid_size - ask_size))
            elif ask_size > bid_size:
                asks.append((self.low, ask_size - bid_size))
        self.low = max(self.low, bids[-1][0]) if bids else self.low
        self.high = min(self.high, asks[-1][0]) if asks else self.high

    def buying_at(self, price: i64) -> i64:
        return sum([size for limit, size in self._bids if limit >= price])

    def selling_at(self, price: i64) -> i64:
        return sum([size for limit, size in self._asks if limit <= price])

    def price(self, floor: i64, ceiling: i64) -> i64:
        """Return it. The bounds hold only the mid-point's ends, as (h)(3)(i) and (i)(5) ask.

        With market orders left over, it is as extreme as their limits.
        """
        ticks = self._series.option_class.ticks
        low, high = self.low, self.high
        excess_buying = self.buying_at(low) - self.volume
        excess_selling = self.selling_at(high) - self.volume
        first = ticks.round_up(low + 1 if excess_buying else low)
        last = ticks.round_down(high - 1 if excess_selling else high)
        if first > last:  # (g)(2): contracts are left at any price.
            return high if excess_selling > excess_buying else low
        if max(first, floor) <= min(last, ceiling):
            first, last = max(first, floor), min(last, ceiling)
        below, above = (
            ticks.round_down((first + last) // 2),
            ticks.round_up((first + last + 1) // 2),
        )
        close = self._series.closing_price
        return below if close and abs(close - below) < abs(close - above) else min(above, MAX_PRICE)
