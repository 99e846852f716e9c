"""The Trades Feed: Rule 718(a)(4)."""

from mypy_extensions import i64

from exchange.engine.interest import Fill
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.feeds.stream import Stream
from protocols.feeds import fast


def condition_of(series: Series, fill: Fill) -> i64:
    """Return OPRA's last-sale type."""
    if series.state is TradingState.REOPENING:
        return ord("J")
    return ord("S") if fill.is_iso else ord("I")


class TradesFeed(Stream):
    def report(self, series: Series, fill: Fill) -> None:
        fast.write_trade_report(
            self.out,
            self.clock.time_of_day_ns,
            series.instrument_id,
            fill.cross_id,
            condition_of(series, fill),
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
