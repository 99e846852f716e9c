"""Rules 715(f) and 723.06: Customer Participation Orders."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.interest import Order
from exchange.engine.terms import CENT, MAX_PRICE, Place, TimeInForce, is_better


def is_sound_participation(order: Order) -> bool:
    """It is a Public Customer's limit order on the tick, and offers better in whole cents."""
    price = order.participation_price
    is_plain_limit = not (order.is_market or order.stop_price or order.least_execution)
    return (
        is_plain_limit
        and order.auction is None
        and order.is_public_customer
        and order.time_in_force is not TimeInForce.IOC
        and order.series.option_class.ticks.allow(order.price)
        and 0 < price <= MAX_PRICE
        and price % CENT == 0
        and is_better(order.side, order.price, price)
    )


def keep_participation(old: Order, new: Order) -> None:
    """For a replacement with no field for it. Our choice: it lapses if it no longer fits."""
    new.participation_price = old.participation_price
    if not is_sound_participation(new):
        new.participation_price = 0


def enlist(auction: Auction) -> None:
    """As a PIM starts, note those at the exchange's best price on the counter-side."""
    agency = auction.agency
    best = agency.series.book_against(agency.side).best()
    if best is not None:
        auction.participants = [
            each.order_id
            for each in best.entries
            if isinstance(each, Order) and each.participation_price
        ]


def participants(auction: Auction) -> list[Order]:
    """Return those that still rest. One that was replaced is another order."""
    if not auction.participants:
        return []
    return [
        order
        for order in auction.agency.series.orders()
        if order.order_id in auction.participants and order.place is Place.BOOK
    ]


def improvement_sizes(auction: Auction) -> dict[Order, int]:
    """723.06: each joins for its size, up to that of the agency order."""
    return {order: min(order.size, auction.agency.size) for order in participants(auction)}
