"""Trade Feed 2.1."""

from typing import Annotated

from protocols.feeds.common import SeriesMessage
from protocols.layout import U32, Char, Price4, Reserved


class TradeReport(SeriesMessage):
    TYPE = b"R"
    cross_id: U32
    trade_condition: Char
    """The OPRA last-sale type."""
    price: Price4
    volume: Annotated[U32, Reserved(b" " * 16)]


class BrokenTradeReport(SeriesMessage):
    TYPE = b"X"
    original_cross_id: U32
    original_price: Price4
    original_volume: U32
