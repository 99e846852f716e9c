"""Sections 14(b) and 16: what a complex order or quote must pass on entry."""

from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.terms import (
    BUY,
    CENT,
    MARKET_MAKER,
    MAX_SHARES,
    MAX_SIZE,
    Mechanism,
    Refusal,
    TimeInForce,
    TradingState,
    opposite,
)

_UNPROTECTED = (
    *(Mechanism.FACILITATION, Mechanism.SOLICITATION),
    *(Mechanism.PIM, Mechanism.CUSTOMER_CROSS),
)
"""16(b)."""


def check_complex_order(market: Market, order: Order, strategy: Strategy) -> Refusal | None:
    terms = order.multileg
    assert terms is not None
    if order.is_iso or order.adds_liquidity or order.first_display or order.stop_price:
        return Refusal.NOT_FOR_COMPLEX
    if terms.wants_exposure and order.time_in_force is TimeInForce.OPENING:
        return Refusal.BAD_TIME_IN_FORCE
    opens_restricted = any(leg.series.is_closing_only and terms.opens(leg) for leg in strategy.legs)
    if opens_restricted and order.capacity != MARKET_MAKER:
        return Refusal.CLOSING_ONLY
    refusal = check_broker(strategy, order.firm, terms.broker)
    refusal = refusal or check_size(market, strategy, order.quantity)
    if refusal is not None:
        return refusal
    is_trading = strategy.state is TradingState.TRADING
    if order.is_market:
        is_barred = is_trading and strategy.option_class.is_in_limit_state  # 702(d)(2)
        return Refusal.LIMIT_STATE if is_barred else None
    is_protected = order.auction is None or order.auction.mechanism not in _UNPROTECTED
    refusal = check_net_price(strategy, order.price, is_protected)
    if refusal is None and is_trading and _is_far_through(market, order, strategy):
        return Refusal.PRICE_PROTECTION
    return refusal


def check_broker(strategy: Strategy, firm: Firm, designated: str) -> Refusal | None:
    """14.02."""
    agreed = firm.member.settings.brokers
    has_one = designated in agreed if designated else bool(agreed)
    return None if has_one or strategy.stock is None else Refusal.NO_BROKER


def check_size(market: Market, strategy: Strategy, units: int) -> Refusal | None:
    """16(c)(2)."""
    contracts = units * max(leg.ratio for leg in strategy.options)
    shares = units * strategy.stock.ratio if strategy.stock else 0
    if contracts > MAX_SIZE or shares > MAX_SHARES:
        return Refusal.BAD_SIZE
    limits = market.limits
    is_over = contracts > limits.max_order_size or shares > limits.max_order_shares
    return Refusal.SIZE_LIMIT if is_over else None


def check_net_price(strategy: Strategy, price: int, is_protected: bool) -> Refusal | None:
    """16(a)(1) and (b). A strategy that sells every leg is the reverse of one that buys them."""
    signs = {leg.sign for leg in strategy.legs}
    least = CENT * sum(leg.ratio for leg in strategy.options)
    least += abs(strategy.stock.value(1)) if strategy.stock else 0
    if len(signs) == 1 and price * signs.pop() < least:
        return Refusal.BELOW_MINIMUM_NET
    if is_protected and not strategy.lowest <= price <= strategy.highest:
        return Refusal.SPREAD_PROTECTION
    return None


def _is_far_through(market: Market, order: Order, strategy: Strategy) -> bool:
    """16(c)(1)."""
    derived, limits = strategy.derived_price(opposite(order.side)), market.limits
    if derived is None:
        return False
    through = order.price - derived if order.side == BUY else derived - order.price
    percentage = abs(derived) * limits.limit_price_percent
    return through > limits.limit_price_amount and through * 100 > percentage
