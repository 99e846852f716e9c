"""Spread Feed 2.1: the messages of its four streams. A net price may be zero or negative."""

from decimal import Decimal
from typing import Annotated, NamedTuple

from protocols.feeds.common import FeedMessage
from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha6,
    Alpha8,
    Alpha13,
    Char,
    Price2,
    Price4,
    Record,
    Repeated,
    Reserved,
)


class StrategyMessage(FeedMessage):
    strategy_id: U32


class Leg(Record):
    """A stock leg has only its side and its ratio, which is in shares."""

    option_id: U32
    security_symbol: Alpha8
    expiration_year: U8
    expiration_month: U8
    expiration_day: U8
    explicit_strike_price: Price4
    option_type: Char
    side: Char
    leg_ratio: U32


class ComplexStrategyDirectory(StrategyMessage):
    TYPE = b"s"
    strategy_type: Char
    underlying_symbol: Annotated[Alpha13, Reserved(b" " * 16)]
    legs: Annotated[tuple[Leg, ...], Repeated("B")]


class StrategyTradingAction(StrategyMessage):
    TYPE = b"H"
    current_trading_state: Char


# ---- spread-order


class ComplexAddOrder(StrategyMessage):
    """An order's whole state, each time that it changes."""

    TYPE = b"C"
    order_reference_number: U64
    side: Char
    original_order_volume: U32
    executable_order_volume: U32
    order_status: Char
    """`O` open, `F` filled, `C` cancelled."""
    order_type: Char
    limit_price: Price4
    time_in_force: Char
    order_capacity: Char
    scope: Char
    """`N` if no leg may trade through the NBBO, else `L`."""
    owner_id: Alpha6
    giveup: Alpha6
    cmta: Alpha6


class FlexDacLeg(Record):
    reserved: U64 = 0


class ComplexStrategyAuction(StrategyMessage):
    """It is on `spread-depth` too. At the end, all that follows the event is blank."""

    TYPE = b"a"
    auction_id: U32
    auction_type: Char
    """`E` exposure, `C` facilitation, `S` solicitation, `P` PIM."""
    auction_duration: U32
    auction_event: Char
    order_type: Char = " "
    side: Char = " "
    price: Price4 = Decimal(0)
    size: U32 = 0
    exec_flag: Char = " "
    order_capacity: Char = " "
    scope: Char = " "
    owner_id: Alpha6 = ""
    giveup: Alpha6 = ""
    cmta: Alpha6 = ""
    response_price: Price4 = Decimal(0)
    response_size: Annotated[U32, Reserved(b" " * 4)] = 0
    flex_dac_legs: Annotated[tuple[FlexDacLeg, ...], Repeated("B")] = ()


# ---- spread-depth


class AddOrder(StrategyMessage):
    """An order, or one side of a quote."""

    order_reference_number: U64
    side: Char
    """`B` or `S`; at the market `O` or `P`, with a price of 0."""
    order_capacity: Char
    price: Price4
    volume: U32
    scope: Annotated[Char, Reserved(b" " * 3)]


class AddOrderLong(AddOrder):
    TYPE = b"o"


class AddOrderShort(AddOrder):
    TYPE = b"r"
    price: Price2
    volume: U16


class SingleSideExecuted(StrategyMessage):
    TYPE = b"t"
    order_reference_number: U64
    executed_volume: U32
    trade_condition: Char
    auction_id: U32
    cross_number: U32
    match_number: U32


class SingleSideExecutedWithPrice(StrategyMessage):
    TYPE = b"T"
    order_reference_number: U64
    cross_number: U32
    match_number: Annotated[U32, Reserved(b" ")]
    price: Price4
    volume: U32
    trade_condition: Char
    auction_id: U32


class SingleSideReplace(StrategyMessage):
    original_order_reference_number: U64
    new_order_reference_number: U64
    price: Price4
    volume: U32
    order_type: Char
    scope: Annotated[Char, Reserved(b" " * 3)]


class SingleSideReplaceLong(SingleSideReplace):
    TYPE = b"I"


class SingleSideReplaceShort(SingleSideReplace):
    TYPE = b"i"
    price: Price2
    volume: U16


class SingleSideDelete(StrategyMessage):
    TYPE = b"D"
    order_reference_number: U64


class SingleSideUpdate(StrategyMessage):
    TYPE = b"P"
    order_reference_number: U64
    change_reason: Char
    price: Price4
    volume: U32
    order_type: Char


class ComplexStrategyTrade(StrategyMessage):
    TYPE = b"q"
    cross_number: U32
    match_number: Annotated[U32, Reserved(bytes(4))]
    cross_type: Char
    price: Price4
    volume: U32
    trade_condition: Char
    auction_id: Annotated[U32, Reserved(b" ")]
    trade_type: Annotated[Char, Reserved(b" " * 16)]


def is_short(price: Decimal, volume: int) -> bool:
    """Whether they fit a short form."""
    cents = price * 100
    return 0 <= cents <= 0xFFFF and cents % 1 == 0 and volume <= 0xFFFF


# ---- spread-top


class Best(NamedTuple):
    """One side, in the order of the wire. Only the two market sizes count market orders."""

    market_size: int = 0
    price: Decimal = Decimal(0)
    size: int = 0
    cust_size: int = 0
    pro_cust_size: int = 0
    dntt_size: int = 0
    """Do not trade through."""
    dntt_market_size: int = 0


class StrategyBestBidAndAskUpdate(StrategyMessage):
    TYPE = b"E"
    quote_condition: Char
    bid_market_size: U32
    bid_price: Price4
    bid_size: U32
    bid_cust_size: U32
    bid_pro_cust_size: U32
    bid_dntt_size: U32
    bid_dntt_market_size: U32
    ask_market_size: U32
    ask_price: Price4
    ask_size: U32
    ask_cust_size: U32
    ask_pro_cust_size: U32
    ask_dntt_size: U32
    ask_dntt_market_size: U32


class StrategyBestSideUpdate(StrategyMessage):
    quote_condition: Char
    market_size: U32
    price: Price4
    size: U32
    cust_size: U32
    pro_cust_size: U32
    dntt_size: U32
    dntt_market_size: U32


class StrategyBestBidUpdate(StrategyBestSideUpdate):
    TYPE = b"c"


class StrategyBestAskUpdate(StrategyBestSideUpdate):
    TYPE = b"d"


# ---- spread-trades


class ComplexStrategyTradeReport(StrategyMessage):
    TYPE = b"R"
    cross_id: U32
    trade_condition: Char
    price: Price4
    volume: Annotated[U32, Reserved(b" " * 16)]
