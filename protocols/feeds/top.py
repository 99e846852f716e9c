"""Top of Market 2.1. A short form is the long one in narrower fields."""

from protocols.feeds.common import SeriesMessage
from protocols.layout import U16, U32, Char, Price2, Price4


class BestBidAndAskUpdate(SeriesMessage):
    quote_condition: Char
    bid_market_order_size: U32
    bid_price: Price4
    bid_size: U32
    bid_cust_size: U32
    bid_pro_cust_size: U32
    ask_market_order_size: U32
    ask_price: Price4
    ask_size: U32
    ask_cust_size: U32
    ask_pro_cust_size: U32


class BestBidAndAskUpdateLong(BestBidAndAskUpdate):
    TYPE = b"Q"


class BestBidAndAskUpdateShort(BestBidAndAskUpdate):
    TYPE = b"q"
    bid_market_order_size: U16
    bid_price: Price2
    bid_size: U16
    bid_cust_size: U16
    bid_pro_cust_size: U16
    ask_market_order_size: U16
    ask_price: Price2
    ask_size: U16
    ask_cust_size: U16
    ask_pro_cust_size: U16


class BestSideUpdate(SeriesMessage):
    quote_condition: Char
    market_order_size: U32
    price: Price4
    size: U32
    cust_size: U32
    """Priority Customers' part of `size`."""
    pro_cust_size: U32
    """Professional Customers' part of `size`."""


class BestSideUpdateShort(BestSideUpdate):
    market_order_size: U16
    price: Price2
    size: U16
    cust_size: U16
    pro_cust_size: U16


class BestBidUpdateLong(BestSideUpdate):
    TYPE = b"B"


class BestAskUpdateLong(BestSideUpdate):
    TYPE = b"A"


class BestBidUpdateShort(BestSideUpdateShort):
    TYPE = b"b"


class BestAskUpdateShort(BestSideUpdateShort):
    TYPE = b"a"
