"""The Top Quote Feed: Rule 718(a)(3)."""

from mypy_extensions import i64

from exchange.engine.book import BookSide
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.engine.timers import Clock
from exchange.feeds.stream import Stream
from protocols.feeds.fast import Best, write_best_bid_and_ask, write_best_side


class TopFeed(Stream):
    """Publishes a series' best bid and offer when they change, and only while it trades."""

    def __init__(self, clock: Clock, is_strict: bool) -> None:
        super().__init__(clock)
        # Nasdaq's codes cannot say that neither side is firm. OPRA's can.
        self._not_firm: i64 = ord("X") if is_strict else ord("F")
        self._bids: list[Best] = [Best()]  # As last published, by instrument id.
        self._asks: list[Best] = [Best()]

    def list_series(self) -> None:
        self._bids.append(Best())
        self._asks.append(Best())

    def update(self, series: Series) -> None:
        instrument_id = series.instrument_id
        bid, ask = self._bids[instrument_id], self._asks[instrument_id]
        bid_changed, ask_changed = (
            _refresh(bid, series, series.bids),
            _refresh(ask, series, series.asks),
        )
        if bid_changed and ask_changed:
            self.repeat(series)
        elif bid_changed or ask_changed:
            now, best = self.clock.time_of_day_ns, bid if bid_changed else ask
            write_best_side(
                self.out, now, instrument_id, self._condition(series), bid_changed, best
            )

    def blank(self, series: Series) -> None:
        """A halt or the close sends an empty two-sided message."""
        self.recall(series, [0] * 8)
        self.repeat(series)

    def repeat(self, series: Series) -> None:
        instrument_id, now = series.instrument_id, self.clock.time_of_day_ns
        bid, ask = self._bids[instrument_id], self._asks[instrument_id]
        write_best_bid_and_ask(self.out, now, instrument_id, self._condition(series), bid, ask)

    def published(self, series: Series) -> list[int]:
        """Return what was last sent, which under 804(h) may not be what the book holds."""
        sides = (self._bids[series.instrument_id], self._asks[series.instrument_id])
        return [
            it
            for each in sides
            for it in (each.price, each.size, each.cust_size, each.pro_cust_size)
        ]

    def recall(self, series: Series, sent: list[int]) -> None:
        self._bids[series.instrument_id].update(sent[0], sent[1], sent[2], sent[3])
        self._asks[series.instrument_id].update(sent[4], sent[5], sent[6], sent[7])

    def _condition(self, series: Series) -> i64:
        return self._not_firm if series.option_class.is_fast else 0x20


def _refresh(shown: Best, series: Series, book: BookSide) -> bool:
    best = book.best()
    if best is None or series.state is not TradingState.TRADING:
        return shown.update(0, 0, 0, 0)
    increase = best.size - shown.size
    is_slight = 0 < increase * 100 < shown.size * series.option_class.size_update_percent
    if is_slight and best.price == shown.price:  # 804(h)
        return False
    return shown.update(
        best.price, best.size, best.priority_customer_size, best.professional_customer_size
    )
