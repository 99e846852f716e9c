"""Spread top: the best bid and offer on each strategy's own book."""

from typing import Final

from exchange.engine.book import BookSide
from exchange.engine.complex.strategy import market_level
from exchange.engine.level import Level
from exchange.engine.series import Series
from exchange.engine.terms import MAX_VOLUME, TradingState
from exchange.engine.timers import Clock
from exchange.feeds.spread.terms import is_national
from exchange.feeds.stream import Stream
from protocols.feeds import spread
from protocols.feeds.spread import Best
from protocols.prices import from_units

_EMPTY: Final = (Best(), Best())


class SpreadTop:
    """Publishes them when they change, and only while the strategy trades."""

    def __init__(self, clock: Clock) -> None:
        self.stream = Stream(clock)
        self._published: dict[int, tuple[Best, Best]] = {}

    def update(self, strategy: Series) -> None:
        if strategy.state is not TradingState.TRADING:
            return
        old_bid, old_ask = self._published.get(strategy.instrument_id, _EMPTY)
        bid, ask = _best(strategy.bids), _best(strategy.asks)
        self._published[strategy.instrument_id] = bid, ask
        if bid != old_bid and ask != old_ask:
            self._send_both(strategy, bid, ask)
        elif bid != old_bid:
            self._send_side(spread.StrategyBestBidUpdate, strategy, bid)
        elif ask != old_ask:
            self._send_side(spread.StrategyBestAskUpdate, strategy, ask)

    def blank(self, strategy: Series) -> None:
        """A halt or the close sends an empty two-sided message."""
        self._published.pop(strategy.instrument_id, None)
        self._send_both(strategy, *_EMPTY)

    def _send_both(self, strategy: Series, bid: Best, ask: Best) -> None:
        now, sides = self.stream.clock.time_of_day_ns, (*bid, *ask)
        self.stream.send(
            spread.StrategyBestBidAndAskUpdate(0, now, strategy.instrument_id, " ", *sides)
        )

    def _send_side(
        self, form: type[spread.StrategyBestSideUpdate], strategy: Series, best: Best
    ) -> None:
        now = self.stream.clock.time_of_day_ns
        self.stream.send(form(0, now, strategy.instrument_id, " ", *best))


def _best(book: BookSide) -> Best:
    levels, unpriced = book.levels[-2:], Level(0)
    if levels and levels[-1].price == market_level(book.side):
        unpriced = levels.pop()
    best = levels[-1] if levels else Level(0)
    return Best(
        market_size=min(unpriced.size, MAX_VOLUME),
        price=from_units(best.price),
        size=min(best.size, MAX_VOLUME),
        cust_size=min(best.priority_customer_size, MAX_VOLUME),
        pro_cust_size=min(best.professional_customer_size, MAX_VOLUME),
        dntt_size=_national_size(best),
        dntt_market_size=_national_size(unpriced),
    )


def _national_size(level: Level) -> int:
    return min(sum(each.shown for each in level.entries if is_national(each)), MAX_VOLUME)
