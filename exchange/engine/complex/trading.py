"""Section 14(d) and .06: complex interest trades on arrival, and whenever it can later."""

from mypy_extensions import i64

from exchange.engine.booking import cancel_orders, pull_quote
from exchange.engine.complex.execution import Execution
from exchange.engine.complex.planning import Plan, demands_of, plan
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.terms import BUY, SELL, CancelReason, is_within, opposite


def reaches(strategy: Strategy, side: i64, limit: i64) -> bool:
    """Whether that limit meets the complex book or the legs' markets. It is quick, not certain."""
    best = strategy.book_against(side).best()
    if best is not None and is_within(side, best.price, limit):
        return True
    derived = strategy.derived_price(opposite(side)) if strategy.may_leg else None
    return derived is not None and is_within(side, derived, limit)


def is_crossed(strategy: Strategy) -> bool:
    bid, ask = strategy.bids.best(), strategy.asks.best()
    return (bid is not None and reaches(strategy, BUY, bid.price)) or (
        ask is not None and reaches(strategy, SELL, ask.price)
    )


def plan_for(market: Market, strategy: Strategy, taker: Interest) -> Plan:
    if not reaches(strategy, taker.side, strategy.limit_of(taker)):
        return Plan([])
    return plan(market.limits, strategy, taker)


def trade(
    market: Market, strategy: Strategy, taker: Interest, responses: list[Order]
) -> CancelReason | None:
    """Trade it as far as it goes. Return why the rest of it must be cancelled, if it must."""
    found = _plan_with(market, strategy, taker, responses)
    if strategy.option_class.is_in_limit_state and found.steps:  # 702(d)(2)
        if taker.is_market:
            return CancelReason.UNPROTECTED
        resting = strategy.book_against(taker.side).best()
        if resting is not None:
            unpriced = [o for o in resting.entries if isinstance(o, Order) and o.is_market]
            cancel_orders(market, sorted(unpriced, key=_age), CancelReason.UNPROTECTED)
            found = _plan_with(market, strategy, taker, responses)
    if isinstance(taker, Order) and taker.is_all_or_none and found.units < taker.size:
        return CancelReason.UNFILLED
    if found.steps and not Execution(market, strategy, taker).run(found.steps):
        return CancelReason.STOCK_FAILED
    return CancelReason.PRICE_LEVELS if found.is_too_deep else None


def _plan_with(market: Market, strategy: Strategy, taker: Interest, responses: list[Order]) -> Plan:
    if responses:
        return plan(market.limits, strategy, taker, responses)
    return plan_for(market, strategy, taker)


def _age(interest: Interest) -> int:
    return interest.reference


def next_to_uncross(market: Market, strategy: Strategy) -> Interest | None:
    """.06(b)(1): the older of the best bid and the best offer, of those that can trade."""
    if not is_crossed(strategy):
        return None
    bid, ask = _first_executable(market, strategy, BUY), _first_executable(market, strategy, SELL)
    return bid if ask is None or (bid is not None and bid.reference < ask.reference) else ask


def _first_executable(market: Market, strategy: Strategy, side: i64) -> Interest | None:
    """Where one cannot trade, nor can any behind it that asks the same of its legs."""
    tried: set[object] = set()
    for level in reversed(strategy.book_for(side).levels):
        if not reaches(strategy, side, level.price):
            break
        for interest in sorted(level.entries, key=_age):
            kind = (type(interest), interest.is_market, demands_of(market.limits, interest))
            if kind not in tried:
                tried.add(kind)
                if plan(market.limits, strategy, interest).steps:
                    return interest
    return None


def uncross(market: Market, strategy: Strategy) -> bool:
    """.06(b)(2): match one. Return whether there was one."""
    interest = next_to_uncross(market, strategy)
    if interest is None:
        return False
    reason = trade(market, strategy, interest, [])
    if reason is not None and isinstance(interest, Order):
        cancel_orders(market, [interest], reason)
    elif reason is not None and isinstance(interest, QuoteSide):
        pull_quote(market, interest.appointment, strategy)
    market.settled(strategy)
    return True
