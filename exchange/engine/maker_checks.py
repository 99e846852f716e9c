"""Topaz's Rule 805(a): which orders a market maker may enter in its own classes."""

from exchange.engine.interest import Order
from exchange.engine.terms import Mechanism, TimeInForce


def is_open_to_appointed(order: Order) -> bool:
    """805(a). Of the mechanisms it may start only a block order, but it may respond to any."""
    if order.stop_price:
        return False
    if order.auction is not None and not order.auction_id:
        return order.auction.mechanism is Mechanism.BLOCK
    if order.is_market or order.time_in_force is TimeInForce.IOC:
        return True
    is_penny_order = not order.series.option_class.ticks.allow(order.price)
    return is_penny_order or order.auction_id != 0
