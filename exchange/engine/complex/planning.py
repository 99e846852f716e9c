"""Section 14(d): what a complex order would trade with, worked out before anything is touched."""

from collections import defaultdict
from functools import cache, partial
from typing import NamedTuple

from exchange.engine.allocation import pro_rata_share
from exchange.engine.complex.leg_markets import LegMarkets
from exchange.engine.complex.pricing import Demands, Pricer
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest, Order
from exchange.engine.tables import Limits
from exchange.engine.terms import BUY, CENT, MAX_PRICE, SELL, is_within, tighter

_PRICE_TRIES = 30
"""A Priority Customer can call for a ten-cent tick in a leg of ratio three."""


class Step(NamedTuple):
    units: int
    net: int
    other: Interest | None = None
    """None for the legs' books."""
    leg_prices: tuple[int, ...] = ()


class Plan(NamedTuple):
    steps: list[Step]
    is_too_deep: bool = False
    """It has stopped at the last price level that Section 16(c)(3) allows."""

    @property
    def units(self) -> int:
        return sum(step.units for step in self.steps)


def is_strict(interest: Interest) -> bool:
    return interest.multileg is not None and interest.multileg.is_strict


def demands_of(limits: Limits, *parties: Interest) -> Demands:
    allowance = min(limits.allowance_for(each.firm.member.settings) for each in parties)
    return Demands(any(map(is_strict, parties)), False, allowance)


def claim_of(interest: Interest) -> int:
    """A response to a complex order counts only up to the size of that order."""
    auction = interest.auction if isinstance(interest, Order) and interest.multileg else None
    return min(interest.size, auction.agency.quantity) if auction else interest.size


def share_out(strategy: Strategy, interests: list[Interest], units: int) -> dict[Interest, int]:
    """(d)(2)(i) and (ii). Neither gives a Priority Customer any priority."""
    is_pro_rata = strategy.option_class.complex.priority == "pro-rata"
    queue = sorted(interests, key=lambda each: (-claim_of(each) * is_pro_rata, each.reference))
    shares, pool = {}, sum(map(claim_of, queue))
    for interest in queue:
        size = claim_of(interest)
        if units:
            shares[interest] = (
                pro_rata_share(units, size, pool) if is_pro_rata else min(units, size)
            )
            units, pool = units - shares[interest], pool - size
    return shares


def plan(
    limits: Limits, strategy: Strategy, taker: Interest, responses: list[Order] | None = None
) -> Plan:
    """(d)(2) and (3): at each price the legs' Priority Customers, then this book, then the legs.

    Our choice: a quote trades with complex interest alone.
    """
    side, limit, left = taker.side, strategy.limit_of(taker), taker.size
    markets = LegMarkets(limits, strategy, side, left)
    resting = _resting(strategy, taker, responses or [])
    may_leg, steps = strategy.may_leg and isinstance(taker, Order), []
    while left:
        legging = markets.legging(is_strict(taker)) if may_leg else None
        if legging is not None and not is_within(side, legging.net, limit):
            legging = None
        offers = _best_offers(limits, markets, taker, resting)
        net = next((offer.net for offer in offers.values()), 0)
        if offers and (legging is None or is_within(side, net, legging.net)):
            for other, units in share_out(strategy, list(offers), left).items():
                steps.append(offers[other]._replace(units=units))
                left -= units
            for interests in resting.values():
                interests[:] = [each for each in interests if each not in offers]
        elif legging is None or legging.is_too_deep:
            return Plan(steps, legging is not None)
        else:
            is_held_up = legging.customer_units > 0 and any(
                interests and is_within(side, price, legging.net)
                for price, interests in resting.items()
            )
            units = min(left, legging.customer_units if is_held_up else legging.units)
            steps.append(Step(units, legging.net))
            markets, left = markets.after(units), left - units
    return Plan(steps)


def _resting(
    strategy: Strategy, taker: Interest, responses: list[Order]
) -> dict[int, list[Interest]]:
    """Return the other side within the taker's limit, by price and best first."""
    side, limit = taker.side, strategy.limit_of(taker)
    by_price: dict[int, list[Interest]] = defaultdict(list)
    for level in reversed(strategy.book_against(side).levels):
        if not is_within(side, level.price, limit):
            break
        by_price[level.price] += level.entries
    for response in responses:
        if is_within(side, response.price, limit):
            by_price[response.price].append(response)
    return {price: by_price[price] for price in sorted(by_price, reverse=side == SELL)}


def _best_offers(
    limits: Limits, markets: LegMarkets, taker: Interest, resting: dict[int, list[Interest]]
) -> dict[Interest, Step]:
    """Return the first level's interest that can trade, with the prices at which each would."""
    pricer_for = cache(partial(Pricer, markets))  # Each remembers its work for the next level.
    for price, interests in resting.items():
        demands = {each: demands_of(limits, taker, each) for each in interests}
        pricers = {each: pricer_for(each) for each in dict.fromkeys(demands.values())}
        for loosest in sorted(pricers, key=lambda each: (each.is_strict, -each.allowance)):
            wanted = price if abs(price) <= MAX_PRICE else _against_market(markets, taker, resting)
            net = _nearest(markets.strategy, pricers[loosest], taker, interests[0], wanted)
            if net is not None:
                found = {each: pricer.prices(net) for each, pricer in pricers.items()}
                return {
                    other: Step(0, net, other, tuple(prices))
                    for other in interests
                    if (prices := found[demands[other]]) is not None
                }
    return {}


def _against_market(
    markets: LegMarkets, taker: Interest, resting: dict[int, list[Interest]]
) -> int | None:
    """Our choice: a resting market order trades at the next limit behind it, or at the taker's.

    With neither, it is the middle of the legs' markets.
    """
    strategy = markets.strategy
    limits = [price for price, left in resting.items() if left and abs(price) <= MAX_PRICE]
    if limits or not taker.is_market:
        return limits[0] if limits else taker.price
    bid, ask = strategy.derived_price(BUY), strategy.derived_price(SELL)
    return None if bid is None or ask is None else (bid + ask) // (2 * CENT) * CENT


def _nearest(
    strategy: Strategy, pricer: Pricer, taker: Interest, other: Interest, wanted: int | None
) -> int | None:
    """Return the price nearest to `wanted` that suits both limits and that the legs can make."""
    if wanted is None:
        return None
    buyer, seller = (taker, other) if taker.side == BUY else (other, taker)
    lowest, highest = pricer.reach()
    step = strategy.increment
    low = -(-tighter(SELL, lowest, strategy.limit_of(seller)) // step) * step
    high = tighter(BUY, highest, strategy.limit_of(buyer)) // step * step
    start = max(low, min(high, wanted))
    for cents in sorted(range(-_PRICE_TRIES, _PRICE_TRIES + 1), key=abs) if low <= high else ():
        net = start + cents * CENT
        if low <= net <= high and pricer.prices(net) is not None:
            return net
    return None
