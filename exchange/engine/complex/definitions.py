"""Section 14(a): which sets of legs make a strategy, and when two are the same one."""

from math import gcd
from typing import NamedTuple

from exchange.engine.complex import shapes
from exchange.engine.complex.strategy import SHARES_PER_CONTRACT, Leg, Strategy
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, Refusal, TradingState

MAX_RATIO = 9999

LegTerms = tuple[Series, int, int]
"""A series or a class's stock, a side and a ratio."""
Identity = tuple[tuple[int, int], ...]


class Defined(NamedTuple):
    strategy: Strategy
    side: int
    """What buying the legs as they were given does to it: it is SELL if they are the reverse."""


def define(market: Market, legs: list[LegTerms]) -> Defined | Refusal:
    """Find the strategy, or else make one. That is not listed until `ensure_listed`."""
    if (refusal := _check(market, legs)) is not None:
        return refusal
    known = market.strategies_by_legs.get(_identity(legs))
    if known is not None:
        first = known.legs[0]
        is_same = any(series is first.series and side == first.side for series, side, _ in legs)
        return Defined(known, BUY if is_same else SELL)
    if len(market.strategies) >= market.limits.max_strategies:
        return Refusal.TOO_MANY_STRATEGIES
    if any(series.state is TradingState.CLOSED for series, _, _ in legs):
        return Refusal.CLOSED
    return Defined(build(market, legs), BUY)


def build(market: Market, terms: list[LegTerms]) -> Strategy:
    legs = [Leg(number, *each) for number, each in enumerate(terms)]
    strategy = Strategy(market.first_strategy_id + len(market.strategies), legs, market.spread_data)
    strategy.state = state_of_legs(strategy)
    strategy.kind, strategy.lowest, strategy.highest = shapes.classify(legs, market.limits)
    strategy.may_leg = _may_leg(strategy)
    is_one_to_one = [leg.ratio for leg in legs] == [1, 1]  # Section 7(k)
    settings = strategy.option_class.complex
    strategy.has_legging_orders = strategy.may_leg and is_one_to_one and settings.legging_orders
    return strategy


def register(market: Market, strategy: Strategy) -> None:
    """List it without a word."""
    terms: list[LegTerms] = [(leg.series, leg.side, leg.ratio) for leg in strategy.legs]
    strategy.is_listed = True
    market.strategies.append(strategy)
    market.strategies_by_legs[_identity(terms)] = strategy
    strategy.option_class.strategies.append(strategy)
    for appointment in strategy.appointments:
        appointment.quotes.append(None)
    for leg in strategy.legs:
        leg.series.hold_in(strategy)
    strategy.market_data.series_added()


def ensure_listed(market: Market, strategy: Strategy) -> None:
    if not strategy.is_listed:
        register(market, strategy)
        market.bulletin.strategy_listed(strategy)
        strategy.market_data.state_changed(strategy)


def state_of_legs(strategy: Strategy) -> TradingState:
    states = {leg.series.state for leg in strategy.options}
    if TradingState.CLOSED in states:
        return TradingState.CLOSED
    if TradingState.HALTED in states or TradingState.REOPENING in states:
        return TradingState.HALTED
    return TradingState.TRADING if states == {TradingState.TRADING} else TradingState.PRE_OPEN


def _identity(legs: list[LegTerms]) -> Identity:
    """It is the same whatever the order of the legs, and with every side reversed."""
    ordered = sorted(legs, key=lambda leg: -leg[0].instrument_id)
    first_side = ordered[0][1]
    return tuple(
        (series.instrument_id, ratio if side == first_side else -ratio)
        for series, side, ratio in ordered
    )


def check_offered(market: Market) -> Refusal | None:
    if market.offers_complex:
        return None
    return Refusal.COMPLEX_BARRED if market.bars_complex else Refusal.NO_COMPLEX


def _check(market: Market, legs: list[LegTerms]) -> Refusal | None:
    if (refusal := check_offered(market)) is not None:
        return refusal
    if not legs or not 2 <= len(legs) <= legs[0][0].option_class.complex.max_legs:
        return Refusal.BAD_LEG_COUNT
    named = {series for series, _, _ in legs}
    if len(named) < len(legs) or len({series.option_class for series in named}) > 1:
        return Refusal.BAD_LEGS
    ratios = [ratio for _, _, ratio in legs]
    contracts = [ratio for series, _, ratio in legs if not series.is_stock]
    if min(ratios) < 1 or max(ratios) > MAX_RATIO or gcd(*ratios) != 1:
        return Refusal.BAD_RATIO
    if max(contracts) > 3 * min(contracts):
        return Refusal.BAD_RATIO
    return next((_check_stock(legs, *leg) for leg in legs if leg[0].is_stock), None)


def _check_stock(legs: list[LegTerms], stock: Series, side: int, shares: int) -> Refusal | None:
    """(a)(2) and (3). Our choice: one option on the opposite side of the market is enough."""
    options = [leg for leg in legs if leg[0] is not stock]
    covered = SHARES_PER_CONTRACT * sum(ratio for _, _, ratio in options)
    is_hedge = any((its_side == side) != series.is_call for series, its_side, _ in options)
    return None if is_hedge and shares <= covered <= 8 * shares else Refusal.BAD_STOCK_LEG


def _may_leg(strategy: Strategy) -> bool:
    """14(d)(3), with (A) and (B)."""
    legs = strategy.legs
    if strategy.stock is not None or len(legs) > strategy.option_class.complex.max_legging_legs:
        return False
    if len({leg.side for leg in legs}) > 1:
        return True
    return len(legs) == 2 and legs[0].series.is_call != legs[1].series.is_call
