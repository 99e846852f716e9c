"""Sections 11(c), (e) and (f), 12(b), (d) and (f), and 13(e): what is different for a strategy."""

from collections import defaultdict

from exchange.engine.auctions.auction import Auction
from exchange.engine.auctions.points import Award, PricePoint, Source
from exchange.engine.complex.leg_markets import LegMarkets
from exchange.engine.complex.planning import Step, demands_of, is_strict
from exchange.engine.complex.pricing import ANY_ALLOWANCE, Demands, Pricer
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest
from exchange.engine.terms import (
    BUY,
    CENT,
    SELL,
    Mechanism,
    Refusal,
    improved,
    is_better,
    is_within,
    opposite,
    tighter,
)

_PRICE_TRIES = 30


def best_price(strategy: Strategy, side: int) -> int | None:
    """Return the better of the complex book's bid or offer, and the one that the legs make."""
    found = [strategy.best_limit(side), strategy.derived_price(side)]
    prices = [price for price in found if price is not None]
    return None if not prices else max(prices) if side == BUY else min(prices)


def check(auction: Auction, strategy: Strategy) -> Refusal | None:
    """Judge its price on entry."""
    mechanism, side, price = auction.mechanism, auction.agency.side, auction.price
    if mechanism is Mechanism.BLOCK:
        return Refusal.NOT_FOR_COMPLEX
    if not auction.is_immediate and strategy.running_auction() is not None:
        return Refusal.AUCTION_RUNNING
    is_one_sided = mechanism is Mechanism.FACILITATION
    for each in (side,) if is_one_sided else (BUY, SELL):
        best = best_price(strategy, each)
        if best is not None and (
            is_better(each, price, best) or (price == best and mechanism is Mechanism.PIM)
        ):
            return Refusal.OUTSIDE_MARKET
    if auction.is_immediate and any(
        level.price == price and level.priority_customer_size
        for level in strategy.bids.levels + strategy.asks.levels
    ):
        return Refusal.OUTSIDE_MARKET
    far = strategy.derived_price(opposite(side))
    if far is not None and is_better(side, far, price):
        # 11(c)(2) lets a facilitation start through the legs' other side, and (3) does not.
        return None if strategy.stock is None else Refusal.OUTSIDE_MARKET
    return None if can_trade(auction, auction.contra, price) else Refusal.OUTSIDE_MARKET


def can_trade(auction: Auction, other: Interest | None, price: int) -> bool:
    """Whether the legs can be priced, as their markets now stand."""
    assert other is not None
    return Pricer(_markets(auction), _demands(auction, other, False)).prices(price) is not None


def _markets(auction: Auction) -> LegMarkets:
    agency, strategy = auction.agency, auction.agency.series
    assert isinstance(strategy, Strategy)
    return LegMarkets(strategy.option_class.limits, strategy, agency.side, agency.size)


def _demands(auction: Auction, other: Interest, is_shared: bool) -> Demands:
    """14.03: any allowance will do in Section 11, unless only the counter-side trades."""
    demands = demands_of(other.series.option_class.limits, auction.agency, other)
    if auction.mechanism is Mechanism.QCC:
        return demands._replace(is_strict=True, is_qcc=True)
    is_free = is_shared and auction.mechanism is not Mechanism.PIM
    return demands._replace(allowance=ANY_ALLOWANCE) if is_free else demands


def gather(auction: Auction, strategy: Strategy, limit: int, floor: int | None) -> list[PricePoint]:
    """At each price: the legs' Priority Customers, the complex interest, and the rest of the legs.

    Our choices: interest whose legs cannot be priced counts at the nearest worse price at which
    they can, and a market order counts at `floor`, or at `limit` if there is none.
    """
    agency, side = auction.agency, auction.agency.side
    legs, stages = _leg_points(auction, strategy, limit)
    found: list[Interest] = list(auction.responses())
    for level in strategy.book_against(side).levels:
        found += level.entries if is_within(side, level.price, limit) else []
    by_price: dict[int, list[Interest]] = defaultdict(list)
    settled: dict[tuple[int, Demands], int | None] = {}
    for interest in found:
        if interest.is_market and strategy.option_class.is_in_limit_state:
            continue  # 702(d)(2)
        price = strategy.limit_of(interest)
        best = limit if floor is None and interest.is_market else floor
        if best is not None and is_better(side, price, best):
            price = tighter(side, best, limit)
        key = price, _demands(auction, interest, True)
        if key not in settled:
            settled[key] = _first_possible(agency.side, legs, stages, limit, *key)
        if (possible := settled[key]) is not None:
            by_price[possible].append(interest)
    points = legs + [PricePoint(price, interests) for price, interests in by_price.items()]
    return sorted(points, key=lambda point: _rank(side, point.price, point.source))


def _rank(side: int, price: int, source: Source) -> tuple[int, int]:
    return price if side == BUY else -price, source.value


def _leg_points(
    auction: Auction, strategy: Strategy, limit: int
) -> tuple[list[PricePoint], list[LegMarkets]]:
    """Return them, and the legs' markets before the first and after each."""
    agency, stages, points = auction.agency, [_markets(auction)], []
    left = agency.size if strategy.may_leg else 0
    while left > 0:
        legging = stages[-1].legging(is_strict(agency))
        if legging is None or legging.is_too_deep or not is_within(agency.side, legging.net, limit):
            break
        units = legging.customer_units or legging.units
        pricer = Pricer(stages[-1], _demands(auction, auction.contra or agency, True))
        goes_first = legging.customer_units or pricer.prices(legging.net) is None
        source = Source.LEGS_FIRST if goes_first else Source.LEGS
        stand_in = Interest(agency.firm, strategy, opposite(agency.side), legging.net, units, 0)
        points.append(PricePoint(legging.net, [stand_in], source))
        stages.append(stages[-1].after(units))
        left -= units
    return points, stages


def _first_possible(
    side: int,
    legs: list[PricePoint],
    stages: list[LegMarkets],
    limit: int,
    price: int,
    demands: Demands,
) -> int | None:
    lowest, highest = Pricer(stages[0], demands).reach()
    price = max(price, lowest) if side == BUY else min(price, highest)
    for _ in range(_PRICE_TRIES):
        rank = _rank(side, price, Source.BOOK)
        ahead = sum(_rank(side, point.price, point.source) < rank for point in legs)
        if not is_within(side, price, limit):
            break
        if Pricer(stages[ahead], demands).prices(price) is not None:
            return price
        price = improved(opposite(side), price, CENT)
    return None


def price_legs(auction: Auction, awards: list[Award]) -> list[Step] | None:
    """Return None if Section 14(c)(2) prevents any of the trades."""
    markets, steps = _markets(auction), []
    is_shared = any(award.interest is not auction.contra for award in awards)
    for other, units, net in awards:
        if other.multileg is None:  # It stands in for the legs.
            steps.append(Step(units, net))
            markets = markets.after(units)
        elif prices := Pricer(markets, _demands(auction, other, is_shared)).prices(net):
            steps.append(Step(units, net, other, tuple(prices)))
        else:
            return None
    return steps
