"""Sending an order's contracts to other exchanges, as intermarket sweeps."""

from mypy_extensions import i64

from exchange.engine.away import protected_quotes, refresh_away_prices
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.reporting import report_fill
from exchange.engine.terms import Liquidity, is_within, opposite


def route(market: Market, order: Order, limit: i64) -> None:
    """Try each protected quote within `limit`, best first, for its displayed size.

    The order is not on the book. A quote that has been tried no longer protects what it missed.
    """
    series = order.series
    for quote in protected_quotes(series, opposite(order.side)):
        if not order.size or not is_within(order.side, quote.price, limit):
            break
        sent = min(order.size, quote.size)
        filled = market.away_venue.send_iso(series, quote, sent)
        quote.size = quote.size - sent if filled == sent else 0
        if filled:
            order.size -= filled
            liquidity = Liquidity.SWEPT if order.is_sweep else Liquidity.ROUTED
            fill = Fill(quote.price, filled, 0, market.next_match_id(), liquidity)
            fill.away_market = quote.market
            market.ledger.record(market, order, fill, None, fill)
            report_fill(order, fill, None)
    refresh_away_prices(series)
    if series.has_away_receded:
        market.stir(series)
