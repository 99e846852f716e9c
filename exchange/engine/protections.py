"""Rule 714(b)(1) and (2), and Rule 803(b)(4): limits on prices and sizes."""

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, Refusal, TimeInForce, TradingState, no_limit


def check_protections(market: Market, order: Order) -> Refusal | None:
    """715(b)(3) exempts SQF's IOC orders. Prices are judged only in continuous trading.

    A QUO order is a quote, to which these do not apply.
    """
    if order.is_from_sqf and order.time_in_force is TimeInForce.IOC:
        return None
    if order.quantity > market.limits.max_order_size and not order.port.enters_quotes:
        return Refusal.SIZE_LIMIT
    if order.series.state is not TradingState.TRADING or order.stop_price or order.is_from_sqf:
        return None
    if order.is_market:
        return check_market_order(market, order)
    best = order.series.book_against(order.side).displayed_price()
    through = order.price - best if order.side == BUY else best - order.price
    limits = market.limits
    is_far = (
        through > limits.limit_price_amount and through * 100 > best * limits.limit_price_percent
    )
    return Refusal.PRICE_PROTECTION if best and is_far and not order.port.enters_quotes else None


def check_market_order(market: Market, order: Order) -> Refusal | None:
    """Our choice: without an offer there is no width, and a sell with no bid is a limit order."""
    series = order.series
    if series.option_class.is_in_limit_state:
        return Refusal.LIMIT_STATE  # 702(d)(2)
    bid, ask = series.bids.national_price(), series.asks.national_price()
    if ask - bid > market.limits.market_order_spread and (bid or order.side != SELL):
        return Refusal.MARKET_TOO_WIDE
    return None


def trade_range_limit(series: Series, side: i64) -> i64:
    """714(b)(2)(A): return the worst price at which interest arriving now may trade."""
    reference = series.book_against(side).national_price()
    if not reference:
        return no_limit(side)
    amount = series.option_class.tables.trade_range.at(reference)
    return reference + amount if side == BUY else max(reference - amount, no_limit(SELL))


def least_quote_size(series: Series) -> i64:
    """804(b)(2): an opening quote has a minimum, unless the market is fast."""
    option_class = series.option_class
    if series.state is TradingState.TRADING or option_class.is_fast:
        return 1
    return option_class.opening_quote_size


def underlying_allowance(series: Series) -> i64:
    """An in-the-money series may be quoted as wide as its underlying is."""
    stock = series.option_class
    if series.is_call:
        is_in_the_money = stock.underlying_bid > series.strike
    else:
        is_in_the_money = 0 < stock.underlying_ask < series.strike
    return stock.underlying_ask - stock.underlying_bid if is_in_the_money else 0


def is_too_wide(market: Market, series: Series, bid: i64, ask: i64) -> bool:
    """803(b)(4), which holds after the opening, and not in a limit state (702(d)(4))."""
    return (
        ask - bid > market.limits.quote_width
        and ask - bid > underlying_allowance(series)
        and series.state is TradingState.TRADING
        and not series.option_class.is_in_limit_state
    )
