"""The five price levels of Rule 718(a)(1). Ours: the 2.1 formats have no such message."""

from typing import Annotated

from protocols.feeds.common import SeriesMessage
from protocols.layout import U32, Char, Price4, Record, Repeated


class Level(Record):
    price: Price4
    size: U32
    public_customer_size: U32
    """Priority Customers and Professional Customers."""
    priority_customer_size: U32


class DepthLevels(SeriesMessage):
    """One whole side, best price first."""

    TYPE = b"L"
    side: Char
    levels: Annotated[tuple[Level, ...], Repeated("B")]
