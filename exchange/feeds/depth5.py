"""The Depth of Market Feed of Rule 718(a)(1): five price levels a side."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.book import BookSide
from exchange.engine.series import Series
from exchange.feeds.stream import Stream
from protocols.feeds.fast import begin_depth_levels, write_level

LEVELS: Final[i64] = 5


class Depth5Feed(Stream):
    def update(self, series: Series, book: BookSide) -> None:
        if book.changed_depth >= LEVELS:
            return
        levels = book.levels
        count: i64 = min(len(levels), LEVELS)
        begin_depth_levels(
            self.out, self.clock.time_of_day_ns, series.instrument_id, book.side, count
        )
        for depth in range(count):
            level = levels[-1 - depth]
            priority = level.priority_customer_size
            public = priority + level.professional_customer_size
            write_level(self.out, level.price, level.size, public, priority)
