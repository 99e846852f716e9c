"""Depth of Market 2.1: every displayed order and quote side."""

from mypy_extensions import i64

from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, Quote, QuoteSide
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_VOLUME
from exchange.feeds.stream import Stream
from exchange.feeds.trades import condition_of
from protocols.feeds import depth, fast
from protocols.prices import from_units


class DepthFeed(Stream):
    def add_order(self, order: Order) -> None:
        fast.write_add_order(
            self.out,
            self.clock.time_of_day_ns,
            order.series.instrument_id,
            order.reference,
            order.side,
            order.capacity,
            order.price,
            order.shown,
        )

    def add_legging_order(self, order: Interest) -> None:
        now, instrument_id = self.clock.time_of_day_ns, order.series.instrument_id
        side: i64 = ord("M") if order.side == BUY else ord("N")
        fast.write_add_order(
            self.out, now, instrument_id, order.reference, side, ord(" "), order.price, order.shown
        )

    def reduce_order(self, order: Order, contracts: i64) -> None:
        now, instrument_id = self.clock.time_of_day_ns, order.series.instrument_id
        fast.write_order_cancel(self.out, now, instrument_id, order.reference, contracts)

    def reduce_quote(self, side: QuoteSide) -> None:
        now, instrument_id = self.clock.time_of_day_ns, side.series.instrument_id
        fast.write_update(self.out, now, instrument_id, side.reference, side.price, side.size)

    def replace(self, old_reference: i64, new: Interest) -> None:
        now, instrument_id = self.clock.time_of_day_ns, new.series.instrument_id
        fast.write_replace(
            self.out, now, instrument_id, old_reference, new.reference, new.price, new.shown
        )

    def delete(self, series: Series, reference: i64) -> None:
        fast.write_delete(self.out, self.clock.time_of_day_ns, series.instrument_id, reference)

    def change_quote(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        """Say it in the fewest messages, removals first, so that the book never looks crossed."""
        bid, ask, series = quote.bid, quote.ask, quote.bid.series
        out, now, instrument_id = self.out, self.clock.time_of_day_ns, series.instrument_id
        if old_bid and old_ask and has_new_bid and has_new_ask:
            fast.write_quote_replace(
                out, now, instrument_id,
                old_bid, bid.reference, old_ask, ask.reference,
                bid.price, bid.size, ask.price, ask.size,
            )  # fmt: skip
            return
        if old_bid and old_ask and not has_new_bid and not has_new_ask:
            fast.write_quote_delete(out, now, instrument_id, old_bid, old_ask)
            return
        if old_bid and not has_new_bid:
            self.delete(series, old_bid)
        if old_ask and not has_new_ask:
            self.delete(series, old_ask)
        if old_bid and has_new_bid:
            self.replace(old_bid, bid)
        if old_ask and has_new_ask:
            self.replace(old_ask, ask)
        adds_bid, adds_ask = has_new_bid and not old_bid, has_new_ask and not old_ask
        if adds_bid or adds_ask:
            fast.write_add_quote(
                out, now, instrument_id,
                bid.reference if adds_bid else 0, ask.reference if adds_ask else 0,
                bid.price if adds_bid else 0, bid.size if adds_bid else 0,
                ask.price if adds_ask else 0, ask.size if adds_ask else 0,
            )  # fmt: skip

    def execute(self, resting: Interest, fill: Fill, was_shown: bool) -> None:
        series, condition = resting.series, condition_of(resting.series, fill)
        if not was_shown:
            self.print_trade(series, fill, "N")
        elif fill.price != resting.price or fill.auction_id:
            self.execute_with_price(resting, fill, fill.contracts, "Y")
        else:
            now, reference = self.clock.time_of_day_ns, resting.reference
            fast.write_executed(
                self.out, now, series.instrument_id, reference,
                fill.contracts, condition, fill.cross_id, fill.match_id,
            )  # fmt: skip

    def execute_with_price(
        self, resting: Interest, fill: Fill, volume: i64, printable: str
    ) -> None:
        self.send(
            depth.SingleSideExecutedWithPrice(
                tracking_number=0,
                timestamp=self.clock.time_of_day_ns,
                instrument_id=resting.series.instrument_id,
                strategy_id=0,
                order_reference_number=resting.reference,
                cross_number=fill.cross_id,
                match_number=fill.match_id,
                printable=printable,
                price=from_units(fill.price),
                volume=volume,
                trade_condition=chr(condition_of(resting.series, fill)),
                auction_id=fill.auction_id,
            )
        )

    def print_trade(self, series: Series, fill: Fill, cross_type: str) -> None:
        self.send(
            depth.Trade(
                tracking_number=0,
                timestamp=self.clock.time_of_day_ns,
                instrument_id=series.instrument_id,
                cross_number=fill.cross_id,
                match_number=fill.match_id,
                strategy_id=0,
                cross_type=cross_type,
                price=from_units(fill.price),
                volume=min(fill.contracts, MAX_VOLUME),
                trade_condition=chr(condition_of(series, fill)),
                auction_id=fill.auction_id,
                printable="Y",
                trade_type="E",
            )
        )
