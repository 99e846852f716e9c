"""How a process that runs the core treats the garbage collector."""

import gc
from typing import Final

from exchange.engine.market import Market
from exchange.engine.series import Series

_THRESHOLDS: Final = (20_000, 10, 1 << 30)


def avoid_full_collections() -> None:
    """A full collection would walk every order and used id, and trading leaves it no cycles."""
    gc.freeze()
    gc.set_threshold(*_THRESHOLDS)


def let_go(market: Market) -> None:
    """Empty a market that has had its last command, in a process that goes on to another.

    Compiled, its orders, quotes and levels are hidden from the collector, and would keep all of it
    alive. A process that avoids full collections makes one now, which frees the market before it.
    """
    for option_class in market.classes.values():
        for appointment in (*option_class.appointments, *option_class.complex_appointments):
            appointment.quotes.clear()
        for series in (*option_class.series, *option_class.strategies, option_class.stock):
            _empty(series)
    market.auctions.clear()
    if gc.get_threshold() == _THRESHOLDS:
        gc.unfreeze()
        gc.collect()
        gc.freeze()


def _empty(series: Series) -> None:
    for order in series.orders():
        order.auction = None
        order.port.open_orders.clear()
    series.off_book.clear()
    series.pim = series.prior = None
    for book in (series.bids, series.asks):
        for level in book.levels:
            level.entries.clear()
        book.levels.clear()
        book.repriced, book.primary_quote, book.legging = [], None, None
