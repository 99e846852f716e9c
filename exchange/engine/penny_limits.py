"""Rule 715(b)(4): a penny order that an away price held back regains its limit as that recedes."""

from mypy_extensions import i64

from exchange.engine import contingent
from exchange.engine.away import protected_limit
from exchange.engine.booking import lift_order, rest_order
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.terms import BUY, is_better


def regain_limits(market: Market, series: Series) -> bool:
    """Each keeps its place, unless it can now trade. Then it takes the book as a new order would.

    Return whether one did. That stirs the series again, and so protections act before the next.
    """
    for order in _held_orders(series):
        price = _allowed_price(order)
        if series.book_against(order.side).reaches(price):
            _trade(market, order, price)
            market.settled(series)
            market.stir(series)
            return True
        series.book_for(order.side).hide_at(order, price)
    series.has_away_receded = False
    return False


def _allowed_price(order: Order) -> i64:
    return protected_limit(order.series, order.side, order.entered_price)


def _held_orders(series: Series) -> list[Order]:
    """Bids and then offers, each best price first, then Priority Customers, and then time."""
    held = [
        each
        for level in series.bids.levels + series.asks.levels
        for each in level.entries
        if isinstance(each, Order) and _is_held(each)
    ]
    return sorted(held, key=_rank)


def _is_held(order: Order) -> bool:
    if not order.entered_price or order.series.option_class.ticks.allow(order.entered_price):
        return False
    return is_better(order.side, order.hidden_price or order.price, _allowed_price(order))


def _rank(order: Order) -> tuple[int, bool, int]:
    price: int = _allowed_price(order)
    return -price if order.side == BUY else price, not order.is_customer, order.reference


def _trade(market: Market, order: Order, price: i64) -> None:
    lift_order(market, order)
    contingent.trade(market, order, price)
    if order.size:
        order.reference, order.hidden_price = market.next_reference(), price
        rest_order(market, order)
