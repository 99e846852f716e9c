"""Topaz's Rule 805(a): which orders a market maker may enter in its own classes."""

from exchange.engine.interest import Order
from exchange.engine.terms import TimeInForce


def is_open_to_appointed(order: Order) -> bool:
    """805(a). What is for an auction, its own rule allows."""
    if order.stop_price:
        return False
    if order.is_market or order.time_in_force is TimeInForce.IOC:
        return True
    is_penny_order = not order.series.option_class.ticks.allow(order.price)
    return is_penny_order or order.auction is not None or order.auction_id != 0
