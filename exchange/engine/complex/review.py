"""What follows from a change in a strategy, or in a series that is a leg of some."""

from exchange.engine.complex import legging_orders, orders
from exchange.engine.complex.legging_orders import LeggingOrder
from exchange.engine.complex.strategy import Strategy
from exchange.engine.complex.trading import is_crossed, next_to_uncross, uncross
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import Mechanism, TradingState


def review_strategy(market: Market, strategy: Strategy) -> None:
    count_among_watchers(strategy)
    auction = strategy.running_auction()
    if auction is not None and auction.mechanism is Mechanism.EXPOSURE:
        orders.announce_best_response(market, auction)
    if _wake(market, strategy) or not strategy.has_legging_orders:
        return
    for leg in strategy.legs:
        for book in (leg.series.bids, leg.series.asks):
            standing = book.legging
            is_own = isinstance(standing, LeggingOrder) and standing.strategy is strategy
            if is_own and standing is not None and not standing.firm_size(market):
                market.note_move(leg.series)  # Another strategy may want its place.
    legging_orders.refresh(market, [strategy])


def review_leg(market: Market, series: Series) -> None:
    """Only the strategies that hold it are visited."""
    live = [strategy for strategy in series.strategies if strategy.is_live]
    for strategy in live:
        if _wake(market, strategy):
            market.note_move(series)  # The rest wait until the protections have acted.
            return
    legging_orders.refresh(market, live)


def count_among_watchers(strategy: Strategy) -> None:
    is_live = len(strategy.bids.levels) > 0 or len(strategy.asks.levels) > 0
    if is_live != strategy.is_live:
        strategy.is_live = is_live
        for leg in strategy.legs:
            leg.series.watchers += 1 if is_live else -1


def _wake(market: Market, strategy: Strategy) -> bool:
    """14.06(a) and 14.01(b)(ii)(C). Return whether anything has happened."""
    if strategy.state is not TradingState.TRADING or not is_crossed(strategy):
        return False
    auction = strategy.running_auction()
    if auction is None or auction.mechanism is not Mechanism.EXPOSURE:
        return uncross(market, strategy)
    if next_to_uncross(market, strategy) is None:
        return False
    orders.end_exposure(market, strategy, auction)
    return True
