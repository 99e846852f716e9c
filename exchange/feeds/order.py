"""The Order Feed: Rule 718(a)(2)."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.interest import Order
from exchange.engine.listeners import Imbalance
from exchange.engine.series import Series
from exchange.engine.terms import TimeInForce
from exchange.feeds.stream import Stream
from protocols.feeds.fast import write_order_state
from protocols.feeds.order import Auction
from protocols.prices import from_units

_ANONYMOUS: Final = b" " * 18


def _attribution(order: Order) -> list[str]:
    """715(h): return as much of its owner, give-up and CMTA as it discloses."""
    firm, occ, cmta = order.disclosed()
    return [firm, str(occ or "")[:6], str(cmta or "")[:6]]


class OrderFeed(Stream):
    """Publishes the whole state of each resting order whenever it changes. Never a quote."""

    def show(self, order: Order) -> None:
        self._write(order, order.reference, ord("O") if order.shown else ord("F"), order.shown)

    def show_canceled(self, order: Order, reference: i64) -> None:
        self._write(order, reference, ord("C"), 0)

    def _write(self, order: Order, reference: i64, status: i64, size: i64) -> None:
        time_in_force = order.time_in_force
        outlives_day = time_in_force is TimeInForce.GTC or time_in_force is TimeInForce.GTD
        attribution = _ANONYMOUS
        if order.disclosure:
            attribution = "".join([part.ljust(6) for part in _attribution(order)]).encode()
        write_order_state(
            self.out,
            self.clock.time_of_day_ns,
            order.series.instrument_id,
            reference,
            order.side,
            max(order.first_display, order.display_high) if order.first_display else order.quantity,
            size,
            status,
            order.entered_price,
            order.capacity,
            order.opens_position,
            ord("O") if time_in_force is TimeInForce.OPENING else ord(" "),
            ord("G") if outlives_day else ord("D"),
            attribution,
        )

    def exposure(self, order: Order, price: i64) -> None:
        start = (0, self.clock.time_of_day_ns, order.series.instrument_id, order.auction_id)
        owner, give_up, cmta = _attribution(order)
        self.send(
            Auction(
                *start, "I", 0, "U", order.size, chr(order.side), from_units(price), 0,
                "N", chr(order.capacity), owner, give_up, cmta,
            )
        )  # fmt: skip

    def imbalance(self, series: Series, kind: str, imbalance: Imbalance) -> None:
        start = (0, self.clock.time_of_day_ns, series.instrument_id, series.opening_id)
        side, price = chr(imbalance.side), from_units(imbalance.price)
        self.send(Auction(*start, kind, 0, "U", imbalance.paired, side, price, imbalance.excess))
