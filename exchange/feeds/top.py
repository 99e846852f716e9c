"""The Top Quote Feed: Rule 718(a)(3)."""

from exchange.engine.book import BookSide
from exchange.engine.market import Clock
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.feeds.stream import Stream
from protocols.feeds.fast import Best, write_best_bid_and_ask, write_best_side


class TopFeed(Stream):
    """Publishes a series' best bid and offer when they change, and only while it trades."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._bids: list[Best] = [Best()]  # As last published, by instrument id.
        self._asks: list[Best] = [Best()]

    def list_series(self) -> None:
        self._bids.append(Best())
        self._asks.append(Best())

    def update(self, series: Series) -> None:
        instrument_id = series.instrument_id
        bid, ask = self._bids[instrument_id], self._asks[instrument_id]
        is_trading = series.state is TradingState.TRADING
        bid_changed = _refresh(bid, series.bids, is_trading)
        ask_changed = _refresh(ask, series.asks, is_trading)
        now = self.clock.time_of_day_ns
        if bid_changed and ask_changed:
            write_best_bid_and_ask(self.out, now, instrument_id, bid, ask)
        elif bid_changed or ask_changed:
            write_best_side(self.out, now, instrument_id, bid_changed, bid if bid_changed else ask)

    def blank(self, series: Series) -> None:
        """A halt or the close sends an empty two-sided message."""
        bid, ask = self._bids[series.instrument_id], self._asks[series.instrument_id]
        bid.update(0, 0, 0, 0)
        ask.update(0, 0, 0, 0)
        write_best_bid_and_ask(self.out, self.clock.time_of_day_ns, series.instrument_id, bid, ask)


def _refresh(shown: Best, book: BookSide, is_trading: bool) -> bool:
    best = book.best()
    if best is None or not is_trading:
        return shown.update(0, 0, 0, 0)
    return shown.update(
        best.price, best.size, best.priority_customer_size, best.professional_customer_size
    )
