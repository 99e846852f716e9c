"""Spread order: the whole state of each resting complex order, and the auctions."""

from exchange.engine.auctions.auction import Auction
from exchange.engine.interest import Order
from exchange.engine.terms import MAX_VOLUME, AuctionEvent, Mechanism, TimeInForce
from exchange.engine.timers import Clock
from exchange.feeds.order import attribution_of
from exchange.feeds.spread.terms import AUCTION_TYPES, price_of, scope_of, type_of
from exchange.feeds.stream import Stream
from protocols.feeds import spread
from protocols.prices import from_units


class SpreadOrders:
    def __init__(self, clock: Clock) -> None:
        self.stream = Stream(clock)

    def show(self, order: Order) -> None:
        self._write(order, order.reference, "O" if order.shown else "F", order.shown)

    def show_canceled(self, order: Order, reference: int) -> None:
        self._write(order, reference, "C", 0)

    def _write(self, order: Order, reference: int, status: str, size: int) -> None:
        outlives_day = order.time_in_force in (TimeInForce.GTC, TimeInForce.GTD)
        owner_id, giveup, cmta = attribution_of(order)
        self.stream.send(
            spread.ComplexAddOrder(
                tracking_number=0,
                timestamp=self.stream.clock.time_of_day_ns,
                strategy_id=order.series.instrument_id,
                order_reference_number=reference,
                side=chr(order.side),
                original_order_volume=order.quantity,
                executable_order_volume=size,
                order_status=status,
                order_type=type_of(order),
                limit_price=price_of(order),
                time_in_force="G" if outlives_day else "D",
                order_capacity=chr(order.capacity),
                scope=scope_of(order),
                owner_id=owner_id,
                giveup=giveup,
                cmta=cmta,
            )
        )


def auction_notice(
    auction: Auction, event: AuctionEvent, now: int
) -> spread.ComplexStrategyAuction:
    """Section 14.01(b)(i): only an exposure shows its best response."""
    order, kind = auction.agency, AUCTION_TYPES[auction.mechanism]
    notice = spread.ComplexStrategyAuction(
        0, now, order.series.instrument_id, order.auction_id, kind, 0, event.value
    )
    if event is AuctionEvent.END:
        return notice
    notice.order_type, notice.side, notice.size = type_of(order), chr(order.side), order.size
    is_exposure = auction.mechanism is Mechanism.EXPOSURE
    notice.price = from_units(0 if is_exposure and order.is_market else auction.price)
    notice.exec_flag = "A" if auction.is_all_or_none else "N"
    notice.order_capacity, notice.scope = chr(order.capacity), scope_of(order)
    notice.owner_id, notice.giveup, notice.cmta = attribution_of(order)
    if is_exposure:
        price, size = auction.best_response()
        notice.response_price, notice.response_size = from_units(price), min(size, MAX_VOLUME)
    return notice
