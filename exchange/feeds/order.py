"""The Order Feed: Rule 718(a)(2)."""

from decimal import Decimal
from typing import Final

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.interest import Interest, Order
from exchange.engine.listeners import Imbalance
from exchange.engine.series import Series
from exchange.engine.terms import AuctionEvent, Mechanism, TimeInForce
from exchange.feeds.stream import Stream
from protocols.feeds import order as messages
from protocols.feeds.fast import write_order_state
from protocols.prices import from_units

AUCTION_TYPES: Final = {
    Mechanism.EXPOSURE: "I",
    Mechanism.BLOCK: "B",
    Mechanism.FACILITATION: "C",
    Mechanism.SOLICITATION: "S",
    Mechanism.PIM: "P",
}
_ANONYMOUS: Final = b" " * 18


def attribution_of(order: Order) -> list[str]:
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
        if order.port.enters_quotes:
            return
        time_in_force = order.time_in_force
        outlives_day = time_in_force is TimeInForce.GTC or time_in_force is TimeInForce.GTD
        attribution = _ANONYMOUS
        if order.disclosure:
            attribution = "".join([part.ljust(6) for part in attribution_of(order)]).encode()
        write_order_state(
            self.out,
            self.clock.time_of_day_ns,
            order.series.instrument_id,
            reference,
            order.side,
            max(order.first_display, order.display_high) if order.first_display else order.quantity,
            size,
            status,
            order.price if order.series.option_class.hides_limits else order.entered_price,
            order.capacity,
            order.opens_position,
            ord("O") if time_in_force is TimeInForce.OPENING else ord(" "),
            ord("G") if outlives_day else ord("D"),
            attribution,
        )

    def show_contingent(self, order: Order, is_live: bool) -> None:
        """The message has no field for a minimum, so an order with one is flagged all-or-none."""
        outlives_day = order.time_in_force in (TimeInForce.GTC, TimeInForce.GTD)
        owner, give_up, cmta = attribution_of(order)
        self.send(
            messages.AddOrder(
                tracking_number=0,
                timestamp=self.clock.time_of_day_ns,
                instrument_id=order.series.instrument_id,
                order_reference_number=order.reference,
                side=chr(order.side),
                original_order_volume=order.quantity,
                executable_order_volume=order.size if is_live else 0,
                order_status="C" if not is_live else "O" if order.size else "F",
                order_type="L",
                order_qualifier=" ",
                limit_price=from_units(order.price),
                all_or_none="Y",
                time_in_force="G" if outlives_day else "D",
                order_capacity=chr(order.capacity),
                open_close_indicator="O" if order.opens_position else "C",
                owner_id=owner,
                giveup=give_up,
                cmta=cmta,
            )
        )

    def show_legging_order(self, order: Interest, status: i64, size: i64) -> None:
        write_order_state(
            self.out, self.clock.time_of_day_ns, order.series.instrument_id, order.reference,
            order.side, order.quantity, size, status, order.price,
            ord(" "), False, ord("I"), ord("D"), _ANONYMOUS,
        )  # fmt: skip

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        order, kind = auction.agency, AUCTION_TYPES[auction.mechanism]
        now, instrument_id = self.clock.time_of_day_ns, order.series.instrument_id
        notice = messages.Auction(
            0, now, instrument_id, order.auction_id, kind, 0, event.value, 0, " ", Decimal(0), 0
        )
        if event is not AuctionEvent.END:
            notice.quantity = 0 if auction.hides_size else order.size
            notice.side = " " if auction.hides_side else chr(order.side)
            notice.price = from_units(0 if auction.hides_price else auction.price)
            notice.exec_flag = "A" if auction.is_all_or_none else "N"
            notice.order_capacity = chr(order.capacity)
            notice.owner_id, notice.giveup, notice.cmta = attribution_of(order)
        if event is AuctionEvent.UPDATE:  # Of a PIM: its best price, and the size there.
            price, notice.imbalance_volume = auction.announced_response
            notice.price = from_units(price)
        if auction.mechanism is Mechanism.EXPOSURE:  # It has one message, an update.
            if event is AuctionEvent.END:
                return
            notice.auction_event = "U"
        self.send(notice)

    def imbalance(self, series: Series, kind: str, imbalance: Imbalance) -> None:
        start = (0, self.clock.time_of_day_ns, series.instrument_id, series.opening_id)
        side, price = chr(imbalance.side), from_units(imbalance.price)
        self.send(
            messages.Auction(*start, kind, 0, "U", imbalance.paired, side, price, imbalance.excess)
        )
