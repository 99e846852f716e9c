"""Depth of Market 2.1, order by order. A short form is the long one in narrower fields."""

from typing import Annotated

from protocols.feeds.common import SeriesMessage
from protocols.layout import U16, U32, U64, Char, Price2, Price4, Reserved


class AddOrder(SeriesMessage):
    order_reference_number: U64
    side: Char
    order_capacity: Char
    price: Price4
    volume: Annotated[U32, Reserved(b" " * 4)]


class AddOrderLong(AddOrder):
    TYPE = b"o"


class AddOrderShort(AddOrder):
    TYPE = b"r"
    price: Price2
    volume: Annotated[U16, Reserved(b" " * 4)]


class AddQuote(SeriesMessage):
    """A side that is not being added is all zeros."""

    bid_reference_number: U64
    ask_reference_number: U64
    bid_price: Price4
    bid_size: U32
    ask_price: Price4
    ask_size: U32


class AddQuoteLong(AddQuote):
    TYPE = b"J"


class AddQuoteShort(AddQuote):
    TYPE = b"j"
    bid_price: Price2
    bid_size: U16
    ask_price: Price2
    ask_size: U16


class SingleSideExecuted(SeriesMessage):
    TYPE = b"e"
    strategy_id: U32
    order_reference_number: U64
    executed_volume: U32
    trade_condition: Char
    auction_id: U32
    cross_number: U32
    match_number: U32


class SingleSideExecutedWithPrice(SeriesMessage):
    TYPE = b"c"
    strategy_id: U32
    order_reference_number: U64
    cross_number: U32
    match_number: U32
    printable: Char
    price: Price4
    volume: U32
    trade_condition: Char
    auction_id: U32


class OrderCancel(SeriesMessage):
    TYPE = b"X"
    order_reference_number: U64
    cancelled_volume: U32


class SingleSideReplace(SeriesMessage):
    order_reference_number: U64
    new_reference_number: U64
    price: Price4
    volume: U32


class SingleSideReplaceLong(SingleSideReplace):
    TYPE = b"U"


class SingleSideReplaceShort(SingleSideReplace):
    TYPE = b"u"
    price: Price2
    volume: U16


class SingleSideDelete(SeriesMessage):
    TYPE = b"D"
    order_reference_number: U64


class SingleSideUpdate(SeriesMessage):
    TYPE = b"G"
    order_reference_number: U64
    change_reason: Char
    price: Price4
    volume: U32


class QuoteReplace(SeriesMessage):
    original_bid_reference_number: U64
    bid_reference_number: U64
    original_ask_reference_number: U64
    ask_reference_number: U64
    bid_price: Price4
    bid_size: U32
    ask_price: Price4
    ask_size: U32


class QuoteReplaceLong(QuoteReplace):
    TYPE = b"K"


class QuoteReplaceShort(QuoteReplace):
    TYPE = b"k"
    bid_price: Price2
    bid_size: U16
    ask_price: Price2
    ask_size: U16


class QuoteDelete(SeriesMessage):
    TYPE = b"Y"
    bid_reference_number: U64
    ask_reference_number: U64


class Trade(SeriesMessage):
    TYPE = b"q"
    cross_number: U32
    match_number: U32
    strategy_id: U32
    cross_type: Char
    price: Price4
    volume: U32
    trade_condition: Char
    auction_id: U32
    printable: Char
    trade_type: Annotated[Char, Reserved(b" " * 16)]
