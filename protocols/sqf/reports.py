"""The SQF messages that the exchange sends."""

from datetime import date
from decimal import Decimal
from typing import Annotated, ClassVar

from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha4,
    Alpha8,
    Alpha13,
    Char,
    Codec,
    Message,
    Price4,
    Price8,
    Record,
    Repeated,
    Reserved,
)
from protocols.osi import Contract
from protocols.sqf.requests import ComplexLeg


class Report(Message):
    SEQUENCED: ClassVar[bool] = False
    """Only sequenced messages can be replayed."""


class Reply(Report):
    """The one answer to a request, sent ahead of any notification that the request causes."""

    badge: Alpha4
    message_id: U64


class StatusReply(Reply):
    status_code: Char


class NotificationSubscriptionReply(StatusReply):
    TYPE = b"Ab"


class AddComplexInstrumentReply(StatusReply):
    TYPE = b"Ac"


class MmParameterDefinitionReply(StatusReply):
    TYPE = b"Ae"


class ActiveQpSetLimitReply(Reply):
    TYPE = b"Ag"
    underlying_symbol: Alpha13
    set_value: U32
    status_code: Char


class QuoteResponse(Record):
    quote_status_code: Char
    sequence: U64


class DetailedQuoteResponse(QuoteResponse):
    bid_sequence: U64
    """The bid's reference number on the depth feed."""
    ask_sequence: U64


class QuoteBlockReply(Reply):
    TYPE = b"QS"
    sent_timestamp: U64
    block_status_code: Char
    quote_count: U16
    valid_quote_count: U16
    responses: Annotated[tuple[QuoteResponse, ...], Repeated(counted_by="quote_count")]


class DetailedQuoteBlockReply(QuoteBlockReply):
    TYPE = b"Qs"
    responses: Annotated[tuple[DetailedQuoteResponse, ...], Repeated(counted_by="quote_count")]


class UnderlyingPurgeReply(Reply):
    TYPE = b"Pr"
    sent_timestamp: U64
    status_code: Char
    sequence: U64


class MarketReentryReply(StatusReply):
    TYPE = b"RR"
    status_code: Annotated[Char, Reserved(b" " * 8)]


class ActiveQpReplenishmentReply(Reply):
    TYPE = b"Rg"
    underlying_symbol: Alpha13
    status_code: Char
    requested_replenishment_value: U32
    active_counter_value: U32
    set_contract_limit: U32


class MsarAccept(Reply):
    TYPE = b"SA"
    SEQUENCED = True
    instrument_id: U32
    msar_type: Char
    auction_id: U32
    price: Price4
    side: Char
    contracts: U32


class MsarReject(StatusReply):
    TYPE = b"SR"
    SEQUENCED = True


class ComplexMsarAccept(Reply):
    TYPE = b"SY"
    SEQUENCED = True
    instrument_id: U32
    msar_type: Char
    auction_id: U32
    price: Price4
    """As it was sent, without its sign."""
    side: Char
    contracts: U32
    price_protection: Annotated[Char, Reserved(b" " * 4)]


class ComplexMsarReject(StatusReply):
    TYPE = b"SN"
    SEQUENCED = True


class Notification(Report):
    """The time is since midnight, US Eastern."""

    SEQUENCED = True
    seconds: U32
    nanoseconds: U32


class AuctionNotification(Notification):
    TYPE = b"NA"
    SEQUENCED = False
    instrument_type: Char
    instrument_id: U32
    auction_id: U32
    order_type: Char = " "
    side: Char = " "
    price: Price4 = Decimal(0)
    matched_volume: U32 = 0
    volume: U32 = 0
    exec_flag: Char = " "
    order_capacity: Char = " "
    firm_id: Alpha4 = ""
    occ_account: U32 = 0
    cmta: U32 = 0
    auction_event: Char = "E"
    auction_type: Char = " "
    auction_duration: U32 = 0
    best_response_price: Price4 = Decimal(0)
    best_response_size: Annotated[U32, Reserved(bytes(9))] = 0
    number_of_flex_dac_legs: U8 = 0


class MmParameterDefinitionNotification(Notification):
    TYPE = b"AJ"
    badge: Alpha4
    instrument_type: Char
    underlying_symbol: Alpha13
    interval: U16
    percentage: U16
    cum_qty: U32
    delta: U32
    vega: Annotated[U32, Reserved(b" " * 32)]


class ActiveQpParameterNotification(Notification):
    TYPE = b"AK"
    badge: Alpha4
    underlying_symbol: Alpha13
    set_contract_limit: Annotated[U32, Reserved(b" " * 32)]


class InstrumentPurgeNotification(Notification):
    TYPE = b"ND"
    SEQUENCED = False
    badge: Alpha4
    message_id: U64
    instrument_id: U32
    purge_reason: Char
    sequence: Annotated[U64, Reserved(b" " * 16)]


class UnderlyingPurgeNotification(Notification):
    TYPE = b"NU"
    SEQUENCED = False
    badge: Alpha4
    underlying_symbol: Alpha13
    purge_reason: Char
    message_id: U64
    sequence: U64


class MarketReentryNotification(Notification):
    TYPE = b"NR"
    SEQUENCED = False
    badge: Alpha4
    underlying_symbol: Alpha13
    reentry_scope: Char
    message_id: Annotated[U64, Reserved(b" " * 8)]


class UnderlyingPermissionNotification(Notification):
    TYPE = b"AP"
    badge: Alpha4
    underlying_symbol: Alpha13
    permitted: Char


class OpeningSpreadMultiplierNotification(Notification):
    TYPE = b"AM"
    underlying_symbol: Alpha13
    multiplier: U8


class SystemEvent(Notification):
    TYPE = b"AS"
    event_code: Char
    version: U8 = 9
    subversion: U8 = 0


class SimpleInstrumentDirectory(Notification):
    TYPE = b"AD"
    instrument_id: U32
    security_symbol: Alpha8
    expiration: U16
    """See `pack_expiration`."""
    strike_price: Price4
    option_type: Char
    underlying_symbol: Alpha13
    closing_type: Char
    tradable: Char
    mpv: Annotated[Char, Reserved(b" " * 16)]

    @property
    def contract(self) -> Contract:
        expiration = unpack_expiration(self.expiration)
        return Contract(self.security_symbol, expiration, self.option_type, self.strike_price)


class ComplexInstrumentDirectory(Notification):
    TYPE = b"AR"
    instrument_id: U32
    underlying_symbol: Annotated[Alpha13, Reserved(bytes(1))]
    legs: Annotated[tuple[ComplexLeg, ...], Repeated("B")]


def pack_expiration(expiration: date) -> int:
    return expiration.year % 100 << 9 | expiration.month << 5 | expiration.day


def unpack_expiration(packed: int) -> date:
    return date(2000 + (packed >> 9), packed >> 5 & 15, packed & 31)


class SimpleInstrumentTradingAction(Notification):
    TYPE = b"AH"
    instrument_id: U32
    trading_state: Char


class ComplexInstrumentTradingAction(Notification):
    TYPE = b"AI"
    instrument_id: U32
    trading_state: Char


class SimpleQuoteExecutionNotification(Notification):
    TYPE = b"NE"
    badge: Alpha4
    instrument_id: U32
    message_id: U64
    """The block's `message_id` for a short quote, the `quote_id` for a long one."""
    auction_id: U32
    price: Price4
    side: Char
    """The quoter's own side."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32


class SimpleMsarNotification(Notification):
    TYPE = b"NS"
    badge: Alpha4
    instrument_id: U32
    notification_type: Char
    """`E` executed, `C` cancelled."""
    message_id: U64
    auction_id: U32
    price: Price4
    side: Char
    """The side that was hit."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32


class ComplexQuoteExecutionNotification(Notification):
    """The whole, which follows its legs."""

    TYPE = b"NV"
    badge: Alpha4
    message_id: U64
    """The `quote_id`."""
    instrument_id: U32
    auction_id: U32
    price_6: Price8
    side: Char
    """The quoter's own side."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32


class ComplexQuoteLegExecutionNotification(Notification):
    TYPE = b"NW"
    badge: Alpha4
    message_id: U64
    """The `quote_id`."""
    instrument_id: U32
    leg_instrument_id: U32
    """0 for stock."""
    leg_id: U8
    auction_id: U32
    price_6: Price8
    side: Char
    """The quoter's own side of the leg."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32


class ComplexMsarLegNotification(Notification):
    TYPE = b"NL"
    badge: Alpha4
    instrument_id: U32
    leg_id: U8
    leg_instrument_id: U32
    """0 for stock."""
    notification_type: Char
    message_id: U64
    auction_id: U32
    price: Price4
    side: Char
    leg_side: Char
    """The side of the leg that was hit, as `side` is of the strategy."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32
    price_6: Price8


class ComplexMsarNotification(Notification):
    """The whole, which follows its legs."""

    TYPE = b"NX"
    badge: Alpha4
    instrument_id: U32
    notification_type: Char
    """`E` executed, `C` cancelled."""
    message_id: U64
    auction_id: U32
    price: Price4
    """Signed, for the strategy as it is defined."""
    side: Char
    """The side that was hit."""
    contracts: U32
    liquidity_indicator: U8
    cross_id: U32
    match_id: U32
    price_6: Price8


REPORTS = Codec[Report](
    NotificationSubscriptionReply,
    AddComplexInstrumentReply,
    MmParameterDefinitionReply,
    ActiveQpSetLimitReply,
    QuoteBlockReply,
    DetailedQuoteBlockReply,
    UnderlyingPurgeReply,
    MarketReentryReply,
    ActiveQpReplenishmentReply,
    MsarAccept,
    MsarReject,
    ComplexMsarReject,
    AuctionNotification,
    MmParameterDefinitionNotification,
    ActiveQpParameterNotification,
    InstrumentPurgeNotification,
    UnderlyingPurgeNotification,
    MarketReentryNotification,
    UnderlyingPermissionNotification,
    OpeningSpreadMultiplierNotification,
    SystemEvent,
    SimpleInstrumentDirectory,
    SimpleInstrumentTradingAction,
    SimpleQuoteExecutionNotification,
    SimpleMsarNotification,
    ComplexMsarAccept,
    ComplexInstrumentDirectory,
    ComplexInstrumentTradingAction,
    ComplexQuoteExecutionNotification,
    ComplexQuoteLegExecutionNotification,
    ComplexMsarLegNotification,
    ComplexMsarNotification,
)
