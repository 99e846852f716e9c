"""The series' feeds as the engine sees them: one listener, which tells each what it carries."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.book import UNCHANGED
from exchange.engine.fills import Fill
from exchange.engine.interest import ImpliedOrder, Interest, Order, Quote, QuoteSide
from exchange.engine.listeners import Imbalance, MarketData
from exchange.engine.series import Series
from exchange.engine.terms import AuctionEvent, Liquidity, Mechanism, TradingState
from exchange.engine.timers import Clock
from exchange.feeds.depth import DepthFeed
from exchange.feeds.depth5 import Depth5Feed
from exchange.feeds.order import AUCTION_TYPES, OrderFeed
from exchange.feeds.stream import Stream, broadcast
from exchange.feeds.top import TopFeed
from exchange.feeds.trades import TradesFeed, write_ticker
from protocols.feeds.common import (
    DerivativeDirectory,
    NetOrderImbalance,
    SystemEvent,
    TradingAction,
)
from protocols.prices import from_units

STATE_CODES: Final = {
    TradingState.PRE_OPEN: "I",
    TradingState.OPENING: "O",
    TradingState.TRADING: "T",
    TradingState.HALTED: "H",
    TradingState.REOPENING: "R",
    TradingState.CLOSED: "X",
}


class Publishers(MarketData):
    def __init__(self, clock: Clock, is_strict: bool) -> None:
        self._clock = clock
        self._is_strict = is_strict
        self.top = TopFeed(clock, is_strict)
        self._depth5 = Depth5Feed(clock)
        self._depth = DepthFeed(clock)
        self._order = OrderFeed(clock)
        self._trades = TradesFeed(clock)
        self._streams: list[Stream] = [
            self.top,
            self._depth5,
            self._depth,
            self._order,
            self._trades,
        ]

    def take(self) -> list[bytes]:
        """Return each stream's message blocks since the last call, in the order of `STREAMS`."""
        return [stream.take() for stream in self._streams]

    def system_event(self, code: str) -> None:
        broadcast(self._streams, SystemEvent(0, self._clock.time_of_day_ns, code))

    def directory(self, series: Series) -> None:
        underlying, expiration = series.option_class.underlying, series.expiration
        broadcast(
            self._streams,
            DerivativeDirectory(
                tracking_number=0,
                timestamp=self._clock.time_of_day_ns,
                instrument_id=series.instrument_id,
                security_symbol=underlying,
                expiration_year=expiration.year % 100,
                expiration_month=expiration.month,
                expiration_day=expiration.day,
                explicit_strike_price=from_units(series.strike),
                option_type=series.option_type,
                underlying_symbol=underlying,
                closing_type=series.closing_type,
                tradable="Y" if series.is_tradable else "N",
                mpv=series.option_class.ticks.code,
            ),
        )

    def state_changed(self, series: Series) -> None:
        now, state = self._clock.time_of_day_ns, series.state
        broadcast(self._streams, TradingAction(0, now, series.instrument_id, STATE_CODES[state]))
        if state is TradingState.HALTED or state is TradingState.CLOSED:
            self.top.blank(series)
        else:
            self.top.update(series)

    def series_added(self) -> None:
        self.top.list_series()

    def firmness_changed(self, series: Series) -> None:
        if series.state is TradingState.TRADING:
            self.top.repeat(series)

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        self._order.auction(auction, event)

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        kind, now = "O" if series.state is TradingState.OPENING else "R", self._clock.time_of_day_ns
        message = NetOrderImbalance(
            0, now, series.instrument_id, series.opening_id, kind,
            imbalance.paired, chr(imbalance.side), from_units(imbalance.price), imbalance.excess,
        )  # fmt: skip
        if not self._is_strict:
            self.top.send(message)
        self._depth5.send(message)
        self._depth.send(message)
        self._order.imbalance(series, kind, imbalance)

    def order_rested(self, order: Order) -> None:
        self._depth.add_order(order)
        self._order.show(order)

    def order_reduced(self, order: Order, contracts: i64) -> None:
        if contracts:
            self._depth.reduce_order(order, contracts)
        self._order.show(order)

    def contingent_changed(self, order: Order, is_live: bool) -> None:
        self._order.show_contingent(order, is_live)

    def order_withdrawn(self, order: Order) -> None:
        self._depth.delete(order.series, order.reference)
        self._order.show_canceled(order, order.reference)

    def order_moved(self, old: Order, new: Order) -> None:
        self._depth.replace(old.reference, new)
        self._order.show_canceled(old, old.reference)
        self._order.show(new)

    def order_refilled(self, order: Order, old_reference: i64) -> None:
        if old_reference:
            self._depth.replace(old_reference, order)
            self._order.show_canceled(order, old_reference)
        else:
            self._depth.add_order(order)
        self._order.show(order)

    def legging_order_rested(self, order: Interest) -> None:
        self._depth.add_legging_order(order)
        self._order.show_legging_order(order, ord("O"), order.shown)

    def legging_order_withdrawn(self, order: Interest) -> None:
        self._depth.delete(order.series, order.reference)
        self._order.show_legging_order(order, ord("C"), 0)

    def quote_reduced(self, side: QuoteSide) -> None:
        self._depth.reduce_quote(side)

    def quote_changed(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        self._depth.change_quote(quote, old_bid, old_ask, has_new_bid, has_new_ask)

    def traded(self, resting: Interest, fill: Fill, was_shown: bool) -> None:
        self._depth.execute(resting, fill, was_shown)
        if was_shown and isinstance(resting, Order):
            self._order.show(resting)
        elif fill.leg is not None and isinstance(resting, ImpliedOrder):
            status: i64 = ord("O") if resting.shown else ord("F")
            self._order.show_legging_order(resting, status, resting.shown)
        self._trades.report(resting.series, fill)
        resting.series.tally.is_news = True

    def traded_in_cross(self, resting: Interest, fill: Fill, shown: i64) -> None:
        self._depth.execute_with_price(resting, fill, shown, "N")  # `crossed` gives the volume.
        if isinstance(resting, Order):
            self._order.show(resting)

    def crossed(self, series: Series, cross: Fill) -> None:
        if cross.leg is not None and cross.mechanism is Mechanism.EXPOSURE:
            self._depth.print_trade(series, cross, "E")
        elif cross.leg is None and cross.liquidity is Liquidity.OPENING:  # Not a strategy's.
            self._depth.print_trade(series, cross, STATE_CODES[series.state])
        else:
            self._depth.print_trade(series, cross, AUCTION_TYPES.get(cross.mechanism, "N"))
        self._trades.report(series, cross)
        series.tally.is_news = True

    def trade_broken(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        self._trades.broken(series, cross_id, price, contracts)
        series.tally.is_news = True

    def trade_corrected(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        self._trades.corrected(series, cross_id, price, contracts)

    def settled(self, series: Series) -> None:
        bids, asks = series.bids, series.asks
        if bids.changed_depth == 0 or asks.changed_depth == 0:
            self.top.update(series)
        self._depth5.update(series, bids)
        self._depth5.update(series, asks)
        bids.changed_depth = asks.changed_depth = UNCHANGED
        if series.tally.is_news and not self._is_strict:
            series.tally.is_news = False
            write_ticker(self.top, series)
            write_ticker(self._trades, series)
