"""A strategy's state follows its legs': Section 14.04, and halts and the close."""

from exchange.engine import risk
from exchange.engine.booking import cancel_orders, close_auction, lift_order, pull_quote
from exchange.engine.complex import opening
from exchange.engine.complex.definitions import state_of_legs
from exchange.engine.complex.orders import rest_or_cancel
from exchange.engine.complex.strategy import Strategy
from exchange.engine.complex.trading import uncross
from exchange.engine.day import expired_orders
from exchange.engine.market import Market
from exchange.engine.terms import CancelReason, Mechanism, TimeInForce, TradingState


def follow_legs(market: Market, strategy: Strategy) -> None:
    old, new = strategy.state, state_of_legs(strategy)
    if new is old:
        return
    if new is TradingState.TRADING:
        _open(market, strategy)
        return
    if TradingState.HALTED in (old, new) and new is not TradingState.CLOSED:
        market.bulletin.trading_action(strategy, new is TradingState.HALTED)
    _set_state(strategy, new)
    if new is not TradingState.PRE_OPEN:
        _stop_trading(market, strategy)
    if new is TradingState.CLOSED:
        cancel_orders(market, expired_orders(market, strategy), CancelReason.EXPIRED)
    market.settled(strategy)


def _set_state(strategy: Strategy, state: TradingState) -> None:
    strategy.state = state
    strategy.market_data.state_changed(strategy)


def _open(market: Market, strategy: Strategy) -> None:
    was_halted = strategy.state is TradingState.HALTED
    _set_state(strategy, TradingState.REOPENING if was_halted else TradingState.OPENING)
    if strategy.stock is None:
        opening.cross(market, strategy)
    _protect(market)
    while uncross(market, strategy):
        _protect(market)
    opening_only = [o for o in strategy.orders() if o.time_in_force is TimeInForce.OPENING]
    cancel_orders(market, opening_only, CancelReason.OPENING)
    if was_halted:
        market.bulletin.trading_action(strategy, False)
    _set_state(strategy, TradingState.TRADING)
    market.settled(strategy)


def _protect(market: Market) -> None:
    """As between requests, nothing more hits a quote or an order whose limit has been passed."""
    while market.tripped:
        risk.threshold_exceeded(market, market.tripped.pop(0))
    while market.breached:
        risk.rates_exceeded(market, market.breached.pop(0))


def _stop_trading(market: Market, strategy: Strategy) -> None:
    """Quotes go, and an auction ends without a trade. An exposed order may then rest."""
    for appointment in strategy.appointments:
        pull_quote(market, appointment, strategy)
    auction = strategy.running_auction()
    if auction is None:
        return
    order = auction.agency
    if auction.mechanism is not Mechanism.EXPOSURE or order.time_in_force is TimeInForce.IOC:
        cancel_orders(market, [order], CancelReason.HALTED)
        return
    lift_order(market, order)
    close_auction(market, auction, CancelReason.HALTED)
    order.reference = market.next_reference()
    rest_or_cancel(market, order, None)
