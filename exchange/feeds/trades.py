"""The Trades Feed: Rule 718(a)(4)."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.interest import Fill
from exchange.engine.series import Series
from exchange.feeds.stream import Stream
from protocols.feeds import fast

# OPRA's last-sale types.
ELECTRONIC: Final[i64] = 0x49  # I
REOPENING: Final[i64] = 0x4A  # J


class TradesFeed(Stream):
    def report(self, series: Series, fill: Fill, condition: i64) -> None:
        fast.write_trade_report(
            self.out,
            self.clock.time_of_day_ns,
            series.instrument_id,
            fill.cross_id,
            condition,
            fill.price,
            fill.contracts,
        )


def write_ticker(stream: Stream, series: Series) -> None:
    tally = series.tally
    fast.write_ticker(
        stream.out,
        stream.clock.time_of_day_ns,
        series.instrument_id,
        tally.last_price,
        tally.last_size,
        tally.volume,
        tally.open_price,
        tally.high_price,
        tally.low_price,
    )
