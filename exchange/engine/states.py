"""A series' day: its opening, halts (Rule 702) and close."""

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.orders import cancel_orders
from exchange.engine.quotes import pull_quotes
from exchange.engine.series import Series
from exchange.engine.terms import CancelReason, TradingState
from exchange.engine.uncross import uncross


def set_state(market: Market, series: Series, state: TradingState) -> None:
    series.state = state
    market.market_data.state_changed(series)
    market.market_data.settled(series)


def open_series(market: Market, series: Series) -> None:
    """Open or reopen at once, trading whatever has crossed in the meantime."""
    was_halted = series.state is TradingState.HALTED
    set_state(market, series, TradingState.REOPENING if was_halted else TradingState.OPENING)
    uncross(market, series)
    set_state(market, series, TradingState.TRADING)


def halt_series(market: Market, series: Series) -> None:
    """702(a)(2): orders stay on the book, and quotes are cancelled."""
    set_state(market, series, TradingState.HALTED)
    pull_quotes(market, series)


def close_series(market: Market, series: Series) -> None:
    """715(l): a day order expires at the end of the day, as do quotes."""
    set_state(market, series, TradingState.CLOSED)
    pull_quotes(market, series)
    orders = [
        interest
        for level in series.bids.levels + series.asks.levels
        for interest in level.entries
        if isinstance(interest, Order)
    ]
    orders.sort(key=lambda order: order.order_id)
    cancel_orders(market, orders, CancelReason.EXPIRED)
