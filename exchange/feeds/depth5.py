"""The Depth of Market Feed of Rule 718(a)(1): five price levels a side."""

from mypy_extensions import i64

from exchange.engine.book import WATCHED_DEPTH, BookSide
from exchange.engine.series import Series
from exchange.feeds.stream import Stream
from protocols.feeds.fast import begin_depth_levels, write_level


class Depth5Feed(Stream):
    def update(self, series: Series, book: BookSide) -> None:
        if book.changed_depth >= WATCHED_DEPTH:
            return
        levels = book.levels
        count: i64 = min(len(levels), WATCHED_DEPTH)
        begin_depth_levels(
            self.out, self.clock.time_of_day_ns, series.instrument_id, book.side, count
        )
        for depth in range(count):
            level = levels[-1 - depth]
            priority = level.priority_customer_size
            public = priority + level.professional_customer_size
            write_level(self.out, level.price, level.size, public, priority)
