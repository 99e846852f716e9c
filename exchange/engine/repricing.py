"""Interest that trades at one price and is displayed at another (NOM, Chapter VI, Sections 5 to 7).

Such an order rests at `price`, trades at `hidden_price`, and keeps its limit in `entered_price`.
"""

from mypy_extensions import i64

from exchange.engine.booking import rest_order
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.reporting import report_canceled
from exchange.engine.terms import BUY, CENT, MAX_PRICE, CancelReason, TimeInForce
from exchange.engine.ticks import Ticks


def on_tick(ticks: Ticks, side: i64, price: i64) -> i64:
    """Section 5(c): a bid rounds down and an offer up. What is no price stays none."""
    if not 0 < price <= MAX_PRICE:
        return price
    return ticks.round_down(price) if side == BUY else ticks.round_up(price)


def may_improve_price(market: Market, order: Order) -> bool:
    """Section 7(c): whether a limit that is off the tick makes a Price Improving Order.

    Our choice: it is in whole cents, and has a tick at which to be displayed.
    """
    if not market.rulebook.price_improving_orders or order.multileg is not None:
        return False
    if order.is_market or order.is_from_sqf or order.adds_liquidity:
        return False
    if order.is_iso and order.time_in_force is not TimeInForce.IOC:
        return False
    ticks = order.series.option_class.ticks
    return order.price % CENT == 0 and ticks.allow(on_tick(ticks, order.side, order.price))


def hide_improvement(order: Order) -> None:
    """Section 7(c): one that is about to rest between two ticks is displayed at the worse."""
    displayed = on_tick(order.series.option_class.ticks, order.side, order.price)
    if displayed != order.price:
        order.price, order.hidden_price = displayed, order.price


def rest_unopened(market: Market, order: Order) -> None:
    """Outside continuous trading it may lock an away market, but no hidden price may pass one."""
    hide_improvement(order)
    rest_order(market, order)
    away_price = order.series.book_against(order.side).away_price
    if order.hidden_price and away_price:
        order.series.book_for(order.side).hold_within(away_price)


def rest_at_away_price(market: Market, order: Order, away_price: i64) -> None:
    """Section 7(d).

    Our choices: that price becomes a market order's limit, and an order with no tick behind it is
    cancelled.
    """
    displayed = order.series.option_class.ticks.behind(order.side, away_price)
    if not 0 < displayed <= MAX_PRICE:
        report_canceled(order, CancelReason.BETTER_AWAY)
        return
    if order.is_market:
        order.is_market, order.entered_price = False, away_price
    order.price, order.hidden_price = displayed, away_price
    rest_order(market, order)


def is_displayed_behind(order: Order) -> bool:
    """Whether it rests short of its limit, even if an away market has taken its hidden price."""
    is_moved = order.price != order.entered_price and not order.adds_liquidity
    return order.hidden_price != 0 or (is_moved and order.series.option_class.hides_limits)


def is_worked_afresh(order: Order, replacement: Order) -> bool:
    """Return whether a hidden price keeps `replacement` from simply taking the place of `order`.

    One that only reduces it is given its displayed price, and so keeps its priority (715.02).
    """
    if not is_displayed_behind(order):
        return not order.series.option_class.ticks.allow(replacement.price)
    if replacement.price != order.entered_price or replacement.size > order.size:
        return True
    replacement.price = order.price
    return False
