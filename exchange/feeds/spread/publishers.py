"""The Spread Feed as the engine sees it: one listener, which tells each stream what it carries."""

from mypy_extensions import i64

from exchange.engine.auctions.auction import Auction
from exchange.engine.book import UNCHANGED
from exchange.engine.complex.strategy import Leg, Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, Quote, QuoteSide
from exchange.engine.listeners import MarketData
from exchange.engine.series import Series
from exchange.engine.terms import MAX_VOLUME, AuctionEvent, Liquidity, TradingState
from exchange.engine.timers import Clock
from exchange.feeds.publishers import STATE_CODES
from exchange.feeds.spread.depth import SpreadDepth
from exchange.feeds.spread.order import SpreadOrders, auction_notice
from exchange.feeds.spread.terms import AUCTION_TYPES
from exchange.feeds.spread.top import SpreadTop
from exchange.feeds.stream import Stream, broadcast
from exchange.feeds.trades import condition_of
from protocols.feeds import spread
from protocols.feeds.common import SystemEvent
from protocols.prices import from_units


class SpreadPublishers(MarketData):
    """Between commands it remembers only the tops, which `settled` works out from the books."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._top = SpreadTop(clock)
        self._depth = SpreadDepth(clock)
        self._order = SpreadOrders(clock)
        self._trades = Stream(clock)
        self._streams = [self._top.stream, self._depth.stream, self._order.stream, self._trades]
        self._openings: dict[int, tuple[str, list[Fill]]] = {}
        """The cross type and trades of a strategy's opening, until it is printed as one."""

    def take(self) -> list[bytes]:
        """Return each stream's blocks since the last call, in the order of `SPREAD_STREAMS`."""
        return [stream.take() for stream in self._streams]

    def system_event(self, code: str) -> None:
        broadcast(self._streams, SystemEvent(0, self._clock.time_of_day_ns, code))

    def directory(self, strategy: Strategy) -> None:
        legs = tuple([_describe(leg) for leg in strategy.legs])
        now, underlying = self._clock.time_of_day_ns, strategy.option_class.underlying
        broadcast(
            self._streams,
            spread.ComplexStrategyDirectory(
                0, now, strategy.instrument_id, strategy.kind, underlying, legs
            ),
        )

    def state_changed(self, series: Series) -> None:
        self._print_opening(series)
        now, state = self._clock.time_of_day_ns, series.state
        broadcast(
            self._streams,
            spread.StrategyTradingAction(0, now, series.instrument_id, STATE_CODES[state]),
        )
        if state is TradingState.HALTED or state is TradingState.CLOSED:
            self._top.blank(series)
        else:
            self._top.update(series)

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        notice = auction_notice(auction, event, self._clock.time_of_day_ns)
        self._depth.stream.send(notice)
        self._order.stream.send(notice)

    def order_rested(self, order: Order) -> None:
        self._depth.add(order)
        self._order.show(order)

    def order_reduced(self, order: Order, contracts: i64) -> None:
        if contracts:
            self._depth.reduce(order)
        self._order.show(order)

    def order_withdrawn(self, order: Order) -> None:
        self._depth.delete(order.series, order.reference)
        self._order.show_canceled(order, order.reference)

    def order_moved(self, old: Order, new: Order) -> None:
        self._depth.replace(old.reference, new)
        self._order.show_canceled(old, old.reference)
        self._order.show(new)

    def quote_reduced(self, side: QuoteSide) -> None:
        self._depth.reduce(side)

    def quote_changed(
        self, quote: Quote, old_bid: i64, old_ask: i64, has_new_bid: bool, has_new_ask: bool
    ) -> None:
        for reference in (old_bid, old_ask):
            if reference:
                self._depth.delete(quote.bid.series, reference)
        if has_new_bid:
            self._depth.add(quote.bid)
        if has_new_ask:
            self._depth.add(quote.ask)

    def traded(self, resting: Interest, fill: Fill, was_shown: bool) -> None:
        strategy = resting.series
        if fill.liquidity is Liquidity.OPENING:
            self.traded_in_cross(resting, fill, fill.contracts)
            opening = STATE_CODES[strategy.state], list[Fill]()
            self._openings.setdefault(strategy.instrument_id, opening)[1].append(fill)
        elif was_shown:
            self.traded_in_cross(resting, fill, fill.contracts)
            self._report(strategy, fill, fill.contracts)
        else:
            self.crossed(strategy, fill)

    def traded_in_cross(self, resting: Interest, fill: Fill, shown: i64) -> None:
        if fill.liquidity is not Liquidity.OPENING:  # The uncrossing follows the opening trade.
            self._print_opening(resting.series)
        self._depth.execute(resting, fill, shown)
        if isinstance(resting, Order):
            self._order.show(resting)

    def crossed(self, series: Series, cross: Fill) -> None:
        cross_type = AUCTION_TYPES.get(cross.mechanism, "N")
        self._depth.print_trade(series, cross, cross.contracts, cross_type)
        self._report(series, cross, cross.contracts)

    def _print_opening(self, strategy: Series) -> None:
        if strategy.instrument_id in self._openings:
            cross_type, fills = self._openings.pop(strategy.instrument_id)
            units = sum([fill.contracts for fill in fills])
            self._depth.print_trade(strategy, fills[0], units, cross_type)
            self._report(strategy, fills[0], units)

    def _report(self, strategy: Series, fill: Fill, units: int) -> None:
        self._trades.send(
            spread.ComplexStrategyTradeReport(
                tracking_number=0,
                timestamp=self._clock.time_of_day_ns,
                strategy_id=strategy.instrument_id,
                cross_id=fill.cross_id,
                trade_condition=chr(condition_of(strategy, fill)),
                price=from_units(fill.price),
                volume=min(units, MAX_VOLUME),
            )
        )

    def settled(self, series: Series) -> None:
        bids, asks = series.bids, series.asks
        if min(bids.changed_depth, asks.changed_depth) <= 1:  # Market orders may be ahead.
            self._top.update(series)
        bids.changed_depth = asks.changed_depth = UNCHANGED

    def series_added(self) -> None:
        """A strategy needs no room until it has a top."""

    def order_refilled(self, order: Order, old_reference: i64) -> None:
        """A complex order has no reserve."""

    def legging_order_rested(self, order: Interest) -> None:
        """Legging orders are on their legs' feeds."""

    def legging_order_withdrawn(self, order: Interest) -> None:
        """Likewise."""

    def firmness_changed(self, series: Series) -> None:
        """The Spread Feed has one quote condition."""

    def trade_broken(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        """It has no message for this: the legs are broken on the Trades Feed."""

    def trade_corrected(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        """Likewise."""


def _describe(leg: Leg) -> spread.Leg:
    series, side = leg.series, chr(leg.side)
    if series.is_stock:
        return spread.Leg(0, "", 0, 0, 0, from_units(0), " ", side, leg.ratio)
    expiration = series.expiration
    return spread.Leg(
        series.instrument_id, series.option_class.underlying,
        expiration.year % 100, expiration.month, expiration.day,
        from_units(series.strike), series.option_type, side, leg.ratio,
    )  # fmt: skip
