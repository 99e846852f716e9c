"""Section 14.05: the Complex Opening Price Determination."""

from itertools import accumulate

from exchange.engine.complex.execution import Execution
from exchange.engine.complex.leg_markets import LegMarkets
from exchange.engine.complex.planning import Step, share_out
from exchange.engine.complex.pricing import Demands, Pricer
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest
from exchange.engine.level import Level
from exchange.engine.market import Market
from exchange.engine.terms import BUY, CENT, MAX_PRICE

_BOUNDARY_TRIES = 30


def cross(market: Market, strategy: Strategy) -> None:
    """Trade at the Opening Price, if there is one. The legs' books take no part."""
    bids, asks = strategy.bids.levels[::-1], strategy.asks.levels[::-1]
    volume = max((min(_bid_for(bids, ask.price), up_to) for ask, up_to in _sums(asks)), default=0)
    tied = _best_prices(bids, asks, volume) if volume else None
    if tied is None:
        return
    pricer = Pricer(LegMarkets(market.limits, strategy, BUY, 0), Demands(is_strict=True))
    potential, low, high = tied
    low, high = max(low, strategy.lowest), min(high, strategy.highest)  # 16(b)
    found = _within_boundaries(pricer, potential, low, high)
    if found is None:
        return
    price, leg_prices = found
    sellers = _allocate(strategy, asks, volume)
    for buyer, wanted in _allocate(strategy, bids, volume).items():
        steps = []
        while wanted:
            seller = next(iter(sellers))
            units = min(wanted, sellers[seller])
            steps.append(Step(units, price, seller, leg_prices))
            wanted, sellers[seller] = wanted - units, sellers[seller] - units
            if not sellers[seller]:
                del sellers[seller]
        Execution(market, strategy, buyer).run(steps, is_opening=True)


def _sums(levels: list[Level]) -> list[tuple[Level, int]]:
    return list(zip(levels, accumulate(level.size for level in levels), strict=True))


def _bid_for(bids: list[Level], price: int) -> int:
    return sum(level.size for level in bids if level.price >= price)


def _margin(levels: list[Level], volume: int) -> tuple[int, bool, int | None]:
    """Return the last price that trades, whether some is left there, and the next price."""
    index, (level, up_to) = next(each for each in enumerate(_sums(levels)) if each[1][1] >= volume)
    following = levels[index + 1].price if index + 1 < len(levels) else None
    return level.price, up_to > volume, following


def _best_prices(bids: list[Level], asks: list[Level], volume: int) -> tuple[int, int, int] | None:
    """(d)(2) and (3): return the Potential Opening Price, and the range that (d)(4) allows."""
    high, is_bid_left, next_bid = _margin(bids, volume)
    low, is_ask_left, next_ask = _margin(asks, volume)
    limits = [level.price for level in bids + asks if abs(level.price) <= MAX_PRICE]
    if is_bid_left or is_ask_left:
        price = high if is_bid_left else low  # (B)
        return (price, price, price) if price in limits else None  # (D)
    low = low if next_bid is None else max(low, next_bid)
    high = high if next_ask is None else min(high, next_ask)
    if not limits:
        return None  # (D)
    if high > MAX_PRICE or low < -MAX_PRICE:
        return max(limits) if high > MAX_PRICE else min(limits), low, high  # (C)
    return (low + high) // (2 * CENT) * CENT, low, high  # (A)


def _within_boundaries(
    pricer: Pricer, potential: int, low: int, high: int
) -> tuple[int, tuple[int, ...]] | None:
    """(d)(1) and (4). A price is within them if its legs can trade within their NBBOs."""
    lowest, highest = pricer.reach()
    low, high = -(-max(low, lowest) // CENT) * CENT, min(high, highest) // CENT * CENT
    start = max(low, min(high, potential))
    for cents in sorted(range(-_BOUNDARY_TRIES, _BOUNDARY_TRIES + 1), key=abs):
        price = start + cents * CENT
        if low <= price <= high and (prices := pricer.prices(price)) is not None:
            return price, tuple(prices)
    return None


def _allocate(strategy: Strategy, levels: list[Level], volume: int) -> dict[Interest, int]:
    """(d)(5)."""
    shares: dict[Interest, int] = {}
    for level in levels:
        if volume > 0:
            shares |= share_out(strategy, level.entries, volume)
        volume -= level.size
    return shares
