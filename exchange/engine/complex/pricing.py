"""Sections 14(c) and 16(a): the prices of the legs, when a strategy trades at a net price."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from exchange.engine.complex.leg_markets import LegMarkets
from exchange.engine.complex.solver import Unknown, solve
from exchange.engine.complex.strategy import SHARES_PER_CONTRACT, Leg
from exchange.engine.terms import BUY, CENT, MAX_PRICE, SELL

ANY_ALLOWANCE = 10**6
_STOCK_TRIES = 30


class Demands(NamedTuple):
    is_strict: bool = False
    """No leg may trade through the NBBO."""
    is_qcc: bool = False
    """No leg may trade at a Priority Customer's price."""
    allowance: int = 0
    """14.03, in millionths of the trade's value."""


class Pricer:
    def __init__(self, markets: LegMarkets, demands: Demands) -> None:
        self._markets, self._demands = markets, demands
        self._options, self._stock = markets.strategy.options, markets.strategy.stock
        self._bounds = [self._bound(leg) for leg in self._options]
        self._found: dict[int, list[int] | None] = {}
        """By the options' total. Neighbouring net prices try the same ones, if there is stock."""

    def prices(self, net: int) -> list[int] | None:
        """Return one for each leg, in their order, or None if it cannot trade at `net`."""
        if abs(net) > MAX_PRICE:
            return None
        if self._stock is not None:
            return self._with_stock(self._stock, net)
        return None if net % CENT else self._options_at(net // CENT)

    def reach(self) -> tuple[int, int]:
        """Return net prices beyond which it certainly cannot trade."""
        low, high = self._options_reach()
        if self._stock is not None:
            ends = sorted(map(self._stock.value, self._stock_range(self._stock)))
            low, high = low + ends[0], high + ends[1]
        return low, high

    def _options_reach(self) -> tuple[int, int]:
        ends = [
            sorted((u.weight * u.low, u.weight * (MAX_PRICE // CENT if u.high is None else u.high)))
            for u in self._bounds
        ]
        return CENT * sum(low for low, _ in ends), CENT * sum(high for _, high in ends)

    def _bound(self, leg: Leg) -> Unknown:
        """In cents. 14(c)(2)(ii): a lone option leg yields to Priority Customers at its price."""
        markets, demands = self._markets, self._demands
        yields = demands.is_qcc or len(self._options) == 1
        limits: dict[int, list[int]] = {BUY: [], SELL: []}
        for side, inwards in ((BUY, CENT), (SELL, -CENT)):
            if best := markets.best(leg, side):
                limits[side].append(best.price + inwards * (yields and best.customer_depth > 0))
            if (away := markets.away_limit(leg, side, demands.is_strict)) is not None:
                limits[side].append(away)
        low = -(-max([CENT, *limits[BUY]]) // CENT)
        high = min(limits[SELL]) // CENT if limits[SELL] else None
        usual = leg.series.tally.last_price // CENT if high is None else (low + high) // 2
        return Unknown(leg.sign * leg.ratio, low, high, usual)

    def _options_at(self, cents: int) -> list[int] | None:
        if cents not in self._found:
            self._found[cents] = self._search(cents)
        found = self._found[cents]
        return None if found is None else list(found)

    def _search(self, cents: int) -> list[int] | None:
        ways = list(product(self._improvements(BUY), self._improvements(SELL)))
        if len(ways) > 1 and solve(self._bounds, cents) is None:
            return None  # Each way only narrows the bounds.
        for for_buyer, for_seller in ways:
            bounds = list(self._bounds)
            for index, low, high in filter(None, (for_buyer, for_seller)):
                old = bounds[index]
                highs = [each for each in (old.high, high) if each is not None]
                bounds[index] = old._replace(low=max(old.low, low), high=min(highs, default=None))
            values = solve(bounds, cents)
            if values is not None:
                return (
                    [CENT * value for value in values] if CENT * max(values) <= MAX_PRICE else None
                )
        return None

    def _improvements(self, side: int) -> list[tuple[int, int, int | None] | None]:
        """14(c)(2)(i): return each way to step a tick ahead of the market that `side` would join.

        A way is a leg's index and new bounds. With no Priority Customer there, none is needed.
        """
        joined = [self._markets.best(leg, leg.side_for(side)) for leg in self._options]
        bests = [best for best in joined if best is not None]
        if len(bests) < len(joined) or len(bests) == 1 or not any(b.customer_depth for b in bests):
            return [None]
        ways: list[tuple[int, int, int | None] | None] = []
        for index in sorted(range(len(bests)), key=lambda index: not bests[index].customer_depth):
            leg, price = self._options[index], bests[index].price
            ticks = leg.series.option_class.ticks
            if leg.side_for(side) == BUY:
                ways.append((index, (price + ticks.at(price)) // CENT, None))
            else:
                ways.append((index, 1, (price - ticks.at(price - 1)) // CENT))
        return ways

    def _stock_range(self, stock: Leg) -> tuple[int, int]:
        is_strict = self._demands.is_strict
        low, high = (self._markets.away_limit(stock, side, is_strict) for side in (BUY, SELL))
        return max(1, low or 1), high or MAX_PRICE

    def _with_stock(self, stock: Leg, net: int) -> list[int] | None:
        """The stock takes up what the options leave. An exact price is preferred to a near one."""
        low, high = self._stock_range(stock)
        near: list[int] | None = None
        for cents in self._option_totals(stock, net):
            wanted = stock.sign * (net - CENT * cents) * SHARES_PER_CONTRACT
            price = (wanted + stock.ratio // 2) // stock.ratio
            error = abs(price * stock.ratio - wanted)
            allowed = self._demands.allowance * abs(net) * SHARES_PER_CONTRACT
            if not low <= price <= high or (error and (near or error * ANY_ALLOWANCE > allowed)):
                continue
            prices = self._options_at(cents)
            if prices is not None and self._is_on_ticks(prices):
                prices.insert(stock.number, price)
                if not error:
                    return prices
                near = prices
        return near

    def _option_totals(self, stock: Leg, net: int) -> Iterator[int]:
        """Yield them from the one that puts the stock in the middle of its market, outwards."""
        quoted, (low, high) = stock.series.option_class, self._options_reach()
        if quoted.underlying_ask:
            ideal = net - stock.value((quoted.underlying_bid + quoted.underlying_ask) // 2)
        else:
            ideal = CENT * sum(u.weight * max(u.low, u.usual) for u in self._bounds)
        middle = max(low, min(high, ideal)) // CENT
        for step in sorted(range(-_STOCK_TRIES, _STOCK_TRIES + 1), key=abs):
            if low <= CENT * (middle + step) <= high:
                yield middle + step

    def _is_on_ticks(self, prices: list[int]) -> bool:
        """Section 12(c)(2): a QCC of one series keeps to the class's ticks."""
        ticks = self._markets.strategy.option_class.ticks
        return not (self._demands.is_qcc and len(prices) == 1) or ticks.allow(prices[0])
