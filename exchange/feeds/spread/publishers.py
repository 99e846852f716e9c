"""The Spread Feed as the engine sees it."""

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.interest import Fill, Interest, Order, Quote, QuoteSide
from exchange.engine.listeners import MarketData
from exchange.engine.series import Series
from exchange.engine.terms import AuctionEvent
from exchange.engine.timers import Clock


class SpreadPublishers(MarketData):
    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def take(self) -> list[bytes]:
        return []

    def series_added(self) -> None:
        pass

    def order_rested(self, order: Order) -> None:
        pass

    def order_reduced(self, order: Order, contracts: i64) -> None:
        pass

    def order_withdrawn(self, order: Order) -> None:
        pass

    def order_moved(self, old: Order, new: Order) -> None:
        pass

    def order_refilled(self, order: Order, old_reference: i64) -> None:
        pass

    def legging_order_rested(self, order: Interest) -> None:
        pass

    def legging_order_withdrawn(self, order: Interest) -> None:
        pass

    def quote_reduced(self, side: QuoteSide) -> None:
        pass

    def quote_changed(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        pass

    def traded(self, resting: Interest, fill: Fill, was_shown: bool) -> None:
        pass

    def traded_in_cross(self, resting: Interest, fill: Fill, shown: i64) -> None:
        pass

    def crossed(self, series: Series, cross: Fill) -> None:
        pass

    def trade_broken(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        pass

    def trade_corrected(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        pass

    def state_changed(self, series: Series) -> None:
        pass

    def firmness_changed(self, series: Series) -> None:
        pass

    def settled(self, series: Series) -> None:
        pass

    def system_event(self, code: str) -> None:
        pass

    def directory(self, strategy: Strategy) -> None:
        pass

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        pass
