"""What trades: options classes and their series."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import i64

from exchange.engine.book import BookSide
from exchange.engine.terms import BUY, SELL, TradingState

if TYPE_CHECKING:
    from datetime import date

    from exchange.engine.members import Appointment
    from exchange.engine.ticks import Ticks


class OptionClass:
    """All the series on one underlying."""

    def __init__(self, product_id: i64, underlying: str, ticks: Ticks) -> None:
        self.product_id = product_id
        self.underlying = underlying
        self.ticks = ticks
        self.series: list[Series] = []
        self.appointments: list[Appointment] = []
        self.is_halted = False
        self.quote_sequence: i64 = 0

    def next_quote_sequence(self) -> i64:
        """Number a quote or a purge, so that market makers can tell which came first."""
        self.quote_sequence += 1
        return self.quote_sequence


class Tally:
    """A series' trading so far today."""

    def __init__(self) -> None:
        self.last_price: i64 = 0
        self.last_size: i64 = 0
        self.volume: i64 = 0
        self.open_price: i64 = 0
        self.high_price: i64 = 0
        self.low_price: i64 = 0

    def record(self, price: i64, contracts: i64) -> None:
        if not self.volume:
            self.open_price = self.low_price = price
        self.high_price = max(self.high_price, price)
        self.low_price = min(self.low_price, price)
        self.last_price = price
        self.last_size = contracts
        self.volume += contracts


class Series:
    def __init__(
        self,
        instrument_id: i64,
        option_class: OptionClass,
        expiration: date,
        strike: i64,
        is_call: bool,
    ) -> None:
        self.instrument_id = instrument_id
        self.option_class = option_class
        self.place: i64 = len(option_class.series)
        self.expiration = expiration
        self.expiration_number = expiration.year * 10_000 + expiration.month * 100 + expiration.day
        self.strike = strike
        self.is_call = is_call
        self.state = TradingState.PRE_OPEN
        self.bids = BookSide(BUY)
        self.asks = BookSide(SELL)
        self.tally = Tally()

    @property
    def option_type(self) -> str:
        return "C" if self.is_call else "P"

    def book_for(self, side: i64) -> BookSide:
        return self.bids if side == BUY else self.asks

    def book_against(self, side: i64) -> BookSide:
        return self.asks if side == BUY else self.bids
