"""The Order Feed: Rule 718(a)(2)."""

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.feeds.stream import Stream
from protocols.feeds.fast import write_order_state


class OrderFeed(Stream):
    """Publishes the whole state of each resting order whenever it changes. Never a quote."""

    def show(self, order: Order) -> None:
        self._write(order, ord("O") if order.size else ord("F"), order.size)

    def show_canceled(self, order: Order) -> None:
        self._write(order, ord("C"), 0)

    def _write(self, order: Order, status: i64, size: i64) -> None:
        write_order_state(
            self.out,
            self.clock.time_of_day_ns,
            order.series.instrument_id,
            order.reference,
            order.side,
            order.quantity,
            size,
            status,
            order.price,
            order.capacity,
            order.opens_position,
        )
