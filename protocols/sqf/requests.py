"""The SQF messages that a market maker sends."""

from typing import Annotated

from protocols.layout import (
    U16,
    U32,
    U64,
    Alpha4,
    Alpha13,
    Char,
    Codec,
    Message,
    Price4,
    Record,
    Repeated,
    Reserved,
    alpha,
)


class Request(Message):
    badge: Alpha4
    message_id: U64


class NotificationSubscriptionRequest(Request):
    TYPE = b"AB"
    subscription: Annotated[str, alpha(24)]


class ComplexLeg(Record):
    leg_instrument_id: U32
    leg_side: Char
    leg_ratio: U32


class AddComplexInstrumentRequest(Request):
    TYPE = b"AC"
    underlying_symbol: Alpha13
    legs: Annotated[tuple[ComplexLeg, ...], Repeated("B")]


class MmParameterDefinitionRequest(Request):
    TYPE = b"AE"
    instrument_type: Char
    underlying_symbol: Alpha13
    interval: U16
    percentage: U16
    cum_qty: U32
    delta: U32
    vega: Annotated[U32, Reserved(b" " * 32)]


class ActiveQpSetLimitRequest(Request):
    TYPE = b"AG"
    underlying_symbol: Alpha13
    set_value: U32


class ShortQuote(Record):
    instrument_id: U32
    bid_price: Price4
    bid_size: U32
    ask_price: Price4
    ask_size: U32
    reentry_indicator: Char = "N"


class LongQuote(Record):
    quote_id: U64
    instrument_id: U32
    bid_price: Price4
    bid_size: U32
    ask_price: Price4
    ask_size: U32
    reentry_indicator: Char = "N"


class ComplexQuote(LongQuote):
    stock_leg_short_sale: Annotated[Char, Reserved(b" " * 4)] = "N"


class SimpleQuoteBlockShort(Request):
    TYPE = b"QA"
    sent_timestamp: U64
    quotes: Annotated[tuple[ShortQuote, ...], Repeated("H")]


class SimpleQuoteBlockShortDetailed(SimpleQuoteBlockShort):
    TYPE = b"Qa"


class SimpleQuoteBlockLong(Request):
    TYPE = b"QM"
    sent_timestamp: U64
    quotes: Annotated[tuple[LongQuote, ...], Repeated("H")]


class SimpleQuoteBlockLongDetailed(SimpleQuoteBlockLong):
    TYPE = b"Qm"


class ComplexQuoteBlock(Request):
    TYPE = b"QD"
    sent_timestamp: U64
    quotes: Annotated[tuple[ComplexQuote, ...], Repeated("H")]


class ComplexQuoteBlockDetailed(ComplexQuoteBlock):
    TYPE = b"Qd"


class UnderlyingPurgeRequest(Request):
    TYPE = b"Pu"
    sent_timestamp: U64
    underlying_symbol: Alpha13
    instrument_type: Char = "O"
    """`O` is simple, `C` complex. The byte may be left off, and is then `O`."""


class MarketReentryRequest(Request):
    TYPE = b"RU"
    underlying_symbol: Alpha13
    instrument_type: Char = "O"
    """As in a purge."""


class ActiveQpReplenishmentRequest(Request):
    TYPE = b"RG"
    underlying_symbol: Alpha13
    replenishment_value: U32


class SimpleMsarRequest(Request):
    """A market sweep (`msar_type` M) or an auction response (A)."""

    TYPE = b"SB"
    instrument_id: U32
    msar_type: Char
    auction_id: U32
    price: Price4
    side: Char
    """The side that is hit: B means that the sender sells."""
    contracts: U32


class ComplexMsarRequest(Request):
    TYPE = b"SX"
    instrument_id: U32
    msar_type: Char
    auction_id: U32
    price: Price4
    side: Char
    debit_credit: Char
    contracts: U32
    price_protection: Annotated[Char, Reserved(b" " * 4)]


REQUESTS = Codec[Request](
    NotificationSubscriptionRequest,
    AddComplexInstrumentRequest,
    MmParameterDefinitionRequest,
    ActiveQpSetLimitRequest,
    SimpleQuoteBlockShort,
    SimpleQuoteBlockShortDetailed,
    SimpleQuoteBlockLong,
    SimpleQuoteBlockLongDetailed,
    ComplexQuoteBlock,
    ComplexQuoteBlockDetailed,
    UnderlyingPurgeRequest,
    MarketReentryRequest,
    ActiveQpReplenishmentRequest,
    SimpleMsarRequest,
    ComplexMsarRequest,
)
