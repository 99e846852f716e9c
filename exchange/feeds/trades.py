"""The Trades Feed: Rule 718(a)(4)."""

from mypy_extensions import i64

from exchange.engine.fills import Fill, Transaction
from exchange.engine.series import Series
from exchange.engine.terms import Mechanism, TradingState
from exchange.feeds.stream import Stream
from protocols.feeds import fast
from protocols.feeds.trades import BrokenTradeReport
from protocols.prices import from_units


def condition_of(series: Series, fill: Fill) -> i64:
    """Return OPRA's last-sale type."""
    mechanism, whole = fill.mechanism, fill.transaction
    if whole is not None:
        return ord(_complex_condition(whole, mechanism))
    if mechanism is Mechanism.NONE or mechanism is Mechanism.EXPOSURE:
        if series.state is TradingState.REOPENING:
            return ord("J")
        return ord("S") if fill.is_iso else ord("I")
    if mechanism is Mechanism.CUSTOMER_CROSS or mechanism is Mechanism.QCC:
        return ord("c")
    return ord("b") if fill.is_iso else ord("a")


def _complex_condition(whole: Transaction, mechanism: Mechanism) -> str:
    """The net trade and the trade in each leg have the same one."""
    if mechanism is Mechanism.CUSTOMER_CROSS or mechanism is Mechanism.QCC:
        options_only, with_stock = "h", "o"
    elif mechanism is Mechanism.NONE or mechanism is Mechanism.EXPOSURE:
        options_only, with_stock = ("j", "q") if whole.is_legged else ("f", "n")
    else:
        options_only, with_stock = ("l", "r") if whole.is_legged else ("g", "k")
    return options_only if whole.strategy.stock is None else with_stock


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

    def broken(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        now, instrument_id = self.clock.time_of_day_ns, series.instrument_id
        self.send(BrokenTradeReport(0, now, instrument_id, cross_id, from_units(price), contracts))

    def corrected(self, series: Series, cross_id: i64, price: i64, contracts: i64) -> None:
        """It is reported as late and out of sequence."""
        now, instrument_id = self.clock.time_of_day_ns, series.instrument_id
        fast.write_trade_report(self.out, now, instrument_id, cross_id, ord("B"), price, contracts)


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
