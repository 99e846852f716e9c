"""Messages that more than one feed carries."""

from datetime import date
from typing import Annotated

from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha8,
    Alpha13,
    Char,
    Message,
    Price4,
    Reserved,
    alpha,
)
from protocols.osi import Contract


class FeedMessage(Message):
    tracking_number: U16
    timestamp: U64
    """Nanoseconds since midnight, US Eastern."""


class SeriesMessage(FeedMessage):
    instrument_id: U32


class SystemEvent(FeedMessage):
    TYPE = b"S"
    event_code: Char


class DerivativeDirectory(SeriesMessage):
    TYPE = b"m"
    security_symbol: Alpha8
    expiration_year: U8
    expiration_month: U8
    expiration_day: U8
    explicit_strike_price: Price4
    option_type: Char
    underlying_symbol: Alpha13
    closing_type: Char
    tradable: Char
    mpv: Annotated[Char, Reserved(b" " * 16)]

    @property
    def contract(self) -> Contract:
        expiration = date(2000 + self.expiration_year, self.expiration_month, self.expiration_day)
        strike = self.explicit_strike_price
        return Contract(self.security_symbol, expiration, self.option_type, strike)


class TradingAction(SeriesMessage):
    TYPE = b"H"
    current_trading_state: Char


class NetOrderImbalance(SeriesMessage):
    TYPE = b"O"
    auction_id: U32
    auction_type: Char
    paired_quantity: U32
    imbalance_direction: Char
    imbalance_price: Price4
    imbalance_volume: U32
    order_capacity: Char = " "


class Ticker(SeriesMessage):
    """The day so far. Ours: Rule 718(a)(3) and (4) promise it, and the 2.1 formats lack it."""

    TYPE = b"t"
    last_price: Price4
    last_size: U32
    volume: U32
    open_price: Price4
    high_price: Price4
    low_price: Price4


class EndOfRecovery(Message):
    """Ends a replay or a snapshot. It takes no number in the stream."""

    TYPE = b"M"
    sequence_number: Annotated[str, alpha(20)]
    """The first live message to apply."""

    @classmethod
    def at(cls, sequence: int) -> "EndOfRecovery":
        return cls(f"{sequence:020}")
