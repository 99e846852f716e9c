"""The OTTO messages that the exchange sends. All of them are sequenced."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha3,
    Alpha4,
    Alpha8,
    Alpha10,
    Alpha13,
    Alpha16,
    Char,
    Codec,
    Message,
    Price8,
    Record,
    Repeated,
    Reserved,
    UncheckedChar,
)
from protocols.osi import Contract


class Report(Message):
    timestamp: U64
    """Nanoseconds since midnight, US Eastern."""


class SystemEvent(Report):
    TYPE = b"z"
    event_code: Char
    version: U8 = 3
    subversion: U8 = 0


class SimpleInstrumentDirectory(Report):
    TYPE = b"o"
    product_id: U16
    product_name: Alpha13
    instrument_id: U32
    expir_year: U8
    expir_mon: U8
    expir_day: U8
    strike_price: Price8
    option_type: Char
    closing_type: Char
    tradable: Char
    closing_only: Char
    contract_size: U16
    mpv: Char
    security_symbol: Annotated[Alpha8, Reserved(bytes(16))]

    @property
    def contract(self) -> Contract:
        expiration = date(2000 + self.expir_year, self.expir_mon, self.expir_day)
        return Contract(self.security_symbol, expiration, self.option_type, self.strike_price)


class DirectoryLeg(Record):
    leg_type: Char
    leg_instrument_id: U32
    leg_side: Char
    leg_ratio: U16
    leg_id: U8


class ComplexInstrumentDirectory(Report):
    TYPE = b"s"
    product_id: U16
    product_name: Alpha13
    instrument_id: Annotated[U32, Reserved(bytes(1))]
    legs: Annotated[tuple[DirectoryLeg, ...], Repeated("B")]


class InstrumentTradingAction(Report):
    TYPE = b"i"
    product_id: U16
    instrument_id: U32
    trading_state: Char


class AuctionNotification(Report):
    TYPE = b"n"
    instrument_type: Char
    instrument_id: U32
    auction_id: U32
    order_type: Char
    side: Char
    """`B` buy, `O` sell, `N` hidden."""
    price: Price8
    quantity: U32
    exec_flag: Char
    capacity: Char
    firm_id: Alpha4
    occ_account: U32
    cmta: U32
    auction_event: Char
    auction_type: Char
    auction_duration: U32 = 0
    best_response_price: Price8 = Decimal(0)
    best_response_size: Annotated[U32, Reserved(bytes(9))] = 0
    num_flex_legs: U8 = 0


class OrderAccepted(Report):
    """What the two forms begin with."""

    firm_id: Alpha4
    instrument_id: U32
    order_id: U64
    cl_ord_id: Alpha16


class OrderAcceptedLong(OrderAccepted):
    TYPE = b"a"
    cmta: U32
    clearing_account: Alpha4
    occ_account: U32
    cust_acct: Alpha10
    preferred_party: Alpha3
    alo_inst: Char
    iso: Char
    side: Char
    order_type: Char
    price: Price8
    quantity: U32
    min_qty: U32
    tif: Char
    capacity: Char
    auction_type: Char
    auction_id: U32
    disclosure_mask: U8
    price_protection: Char
    display_qty: U16
    display_when: Char
    display_method: Char
    display_low_qty: U16
    display_high_qty: U16
    position_effect_mask: U16
    stock_leg_short_sale: Char
    stock_leg_mpid: Alpha4
    stock_capacity: Char
    session_eligibility: Annotated[UncheckedChar, Reserved(bytes(8))]
    num_flex_legs: U8


class OrderAcceptedShort(OrderAccepted):
    TYPE = b"b"
    alo_inst: Char
    iso: Char
    side: Char
    order_type: Char
    price: Price8
    quantity: U16
    tif: Char
    capacity: Char
    auction_type: Char
    auction_id: U32
    price_protection: Char
    position_effect_mask: U16
    stock_capacity: Char


class CrossOrderAccepted(Report):
    TYPE = b"x"
    firm_id: Alpha4
    instrument_id: U32
    cross_type: Char
    auction_type: Char
    auction_id: U32
    """0 for a cross that trades at once."""
    auction_alloc_pct: U8
    side: Char
    iso: Char
    price_protection: Char
    effective_time: U64
    disclosure_mask: U8
    primary_order_id: U64
    primary_cl_ord_id: Alpha16
    primary_cmta: U32
    primary_clearing_account: Alpha4
    primary_occ_account: U32
    primary_cust_acct: Alpha10
    primary_price: Price8
    primary_quantity: U32
    primary_capacity: Char
    primary_position_effect_mask: U16
    primary_stock_leg_short_sale: Char
    primary_stock_leg_mpid: Alpha4
    contra_order_id: U64
    contra_cl_ord_id: Alpha16
    contra_cmta: U32
    contra_clearing_account: Alpha4
    contra_occ_account: U32
    contra_cust_acct: Alpha10
    contra_order_type: Char
    contra_price: Price8
    contra_quantity: U32
    contra_capacity: Char
    contra_position_effect_mask: U16
    contra_stock_leg_short_sale: Char
    contra_stock_leg_mpid: Annotated[Alpha4, Reserved(bytes(1))]


class OrderReplaced(Report):
    TYPE = b"r"
    firm_id: Alpha4
    instrument_id: U32
    orig_order_id: U64
    order_id: U64
    orig_cl_ord_id: Alpha16
    cl_ord_id: Alpha16
    alo_inst: Char
    iso: Char
    side: Char
    order_type: Char
    price: Price8
    quantity: U32
    """What is left open, not the total."""
    tif: Char
    cust_acct: Alpha10
    capacity: Char
    auction_type: Char
    auction_id: U32
    position_effect_mask: U16
    price_protection: Char


class OrderCanceled(Report):
    TYPE = b"c"
    firm_id: Alpha4
    instrument_id: U32
    order_id: U64
    cl_ord_id: Alpha16
    cancel_reason: Char


class OrderExecuted(Report):
    TYPE = b"e"
    firm_id: Alpha4
    product_id: U16
    ord_exec_type: Char
    instrument_id: U32
    leg_instrument_id: U32
    leg_id: U8
    auction_type: Char
    order_id: U64
    cl_ord_id: Alpha16
    cross_id: U32
    match_id: U32
    side: Char
    stock_leg_short_sale: Char
    price: Price8
    quantity: U32
    liquidity_ind: U8


class TradeDetails(Report):
    """With `trans_type` A, repeats an `OrderExecuted` with its clearing data: the same fill.

    B takes a trade back, and each C that follows is one that replaces it.
    """

    TYPE = b"t"
    firm_id: Alpha4
    product_id: U16
    ord_exec_type: Char
    instrument_id: U32
    leg_instrument_id: U32
    leg_id: U8
    trans_type: Char
    event_source: Char
    auction_type: Char
    order_id: U64
    cl_ord_id: Alpha16
    cross_id: U32
    match_id: U32
    ref_match_id: U32
    side: Char
    stock_leg_short_sale: Char
    price: Price8
    quantity: U32
    liquidity_ind: U8
    cmta: U32
    clearing_account: Alpha4
    occ_account: U32
    cust_acct: Alpha10
    stock_venue: Char
    stock_leg_mpid: Alpha4
    capacity: Char
    open_close: Char


class Response(Report):
    """The answer to a request that is not an order."""

    firm_id: Alpha4
    cl_request_id: Alpha16


class MemberKillSwitchNotification(Response):
    """The requester's fields are blank when exchange staff acted."""

    TYPE = b"k"
    target_firm_id: Alpha4
    kill_action: Char


class MassCancelResponse(Response):
    TYPE = b"u"
    num_canceled: U32
    num_pending: U32


class AddComplexInstrumentResponse(Response):
    TYPE = b"d"
    instrument_id: U32


class SubscriptionResponse(Response):
    TYPE = b"f"


class ModifyTradeResponse(Report):
    TYPE = b"m"
    firm_id: Alpha4
    instrument_id: U32
    cl_request_id: Alpha16
    cl_ord_id: Alpha16
    cross_id: U32
    match_id: U32


class Reject(Report):
    TYPE = b"j"
    reject_msg_type: Char
    cl_ord_id: Alpha16
    reject_code: U16


REPORTS = Codec[Report](
    SystemEvent,
    SimpleInstrumentDirectory,
    ComplexInstrumentDirectory,
    AddComplexInstrumentResponse,
    InstrumentTradingAction,
    AuctionNotification,
    OrderAcceptedLong,
    OrderAcceptedShort,
    CrossOrderAccepted,
    OrderReplaced,
    OrderCanceled,
    OrderExecuted,
    TradeDetails,
    MemberKillSwitchNotification,
    MassCancelResponse,
    SubscriptionResponse,
    ModifyTradeResponse,
    Reject,
)
