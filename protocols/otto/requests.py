"""The OTTO messages that a client sends."""

from decimal import Decimal
from typing import Annotated

from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha3,
    Alpha4,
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


class Request(Message, kw_only=True):
    firm_id: Alpha4


class FlexLegPrice(Record):
    leg_price: Annotated[Price8, Reserved(bytes(8))]


class NewOrderLong(Request, kw_only=True):
    TYPE = b"A"
    instrument_id: U32
    cl_ord_id: Alpha16
    cmta: U32 = 0
    clearing_account: Alpha4 = ""
    occ_account: U32 = 0
    cust_acct: Alpha10 = ""
    preferred_party: Alpha3 = ""
    alo_inst: Char = "N"
    iso: Char = "N"
    side: Char
    order_type: Char = "L"
    price: Price8
    quantity: U32
    min_qty: U32 = 0
    tif: Char = "D"
    capacity: Char
    auction_type: Char = "N"
    auction_id: U32 = 0
    auction_duration: U32 = 0
    disclosure_mask: U8 = 0
    price_protection: Char = "L"
    display_qty: U16 = 0
    display_when: Char = "N"
    display_method: Char = "N"
    display_low_qty: U16 = 0
    display_high_qty: U16 = 0
    position_effect_mask: U16 = 1
    stock_leg_short_sale: Char = "N"
    stock_leg_mpid: Alpha4 = ""
    stock_capacity: Char = " "
    session_eligibility: Annotated[UncheckedChar, Reserved(bytes(8))] = "R"
    flex_legs: Annotated[tuple[FlexLegPrice, ...], Repeated("B")] = ()


class NewOrderShort(Request, kw_only=True):
    TYPE = b"B"
    instrument_id: U32
    cl_ord_id: Alpha16
    alo_inst: Char = "N"
    iso: Char = "N"
    side: Char
    order_type: Char = "L"
    price: Price8
    quantity: U16
    tif: Char = "D"
    capacity: Char
    auction_type: Char = "N"
    auction_id: U32 = 0
    price_protection: Char = "L"
    position_effect_mask: U16 = 1
    stock_capacity: Char = " "


class ReplaceOrder(Request, kw_only=True):
    TYPE = b"R"
    orig_cl_ord_id: Alpha16
    cl_ord_id: Alpha16
    quantity: U32
    """The new total, executed contracts included."""
    order_type: Char = "L"
    price: Price8
    tif: Char = "D"
    cust_acct: Alpha10 = ""
    price_protection: Char = "L"


class CancelOrder(Request, kw_only=True):
    TYPE = b"C"
    cl_ord_id: Alpha16


class MassCancel(Request, kw_only=True):
    TYPE = b"U"
    cl_request_id: Alpha16
    instrument_type: Char = "A"
    scope: Char = "F"
    product_id: U16 = 0
    instrument_id: U32 = 0
    underlying_symbol: Alpha13 = ""


class NewCrossOrder(Request, kw_only=True):
    TYPE = b"X"
    instrument_id: U32
    cross_type: Char
    auction_type: Char = "N"
    auction_alloc_pct: U8 = 0
    side: Char
    iso: Char = "N"
    price_protection: Char = "L"
    effective_time: U64 = 0
    disclosure_mask: U8 = 0
    auction_duration: Annotated[U32, Reserved(bytes(9))] = 0
    primary_cl_ord_id: Alpha16
    primary_cmta: U32 = 0
    primary_clearing_account: Alpha4 = ""
    primary_occ_account: U32 = 0
    primary_cust_acct: Alpha10 = ""
    primary_price: Price8
    primary_quantity: U32
    primary_capacity: Char
    primary_position_effect_mask: U16 = 1
    primary_stock_leg_short_sale: Char = "N"
    primary_stock_leg_mpid: Alpha4 = ""
    primary_stock_capacity: Char = " "
    contra_cl_ord_id: Alpha16
    contra_cmta: U32 = 0
    contra_clearing_account: Alpha4 = ""
    contra_occ_account: U32 = 0
    contra_cust_acct: Alpha10 = ""
    contra_order_type: Char = "L"
    contra_price: Price8 = Decimal(0)
    contra_quantity: U32
    contra_capacity: Char
    contra_position_effect_mask: U16 = 1
    contra_stock_leg_short_sale: Char = "N"
    contra_stock_leg_mpid: Alpha4 = ""
    contra_stock_capacity: Char = " "
    flex_legs: Annotated[tuple[FlexLegPrice, ...], Repeated("B")] = ()


class Leg(Record):
    leg_type: Char
    leg_instrument_id: U32
    leg_side: Char
    leg_ratio: U16


class AddComplexInstrument(Request, kw_only=True):
    TYPE = b"S"
    cl_request_id: Alpha16
    product_id: U16 = 0
    product_name: Alpha13 = ""
    legs: Annotated[tuple[Leg, ...], Repeated("B")]


class TradeSplit(Record):
    alloc_qty: U32
    cmta: U32
    clearing_account: Alpha4
    occ_account: U32
    cust_acct: Alpha10
    stock_leg_mpid: Alpha4
    capacity: Char
    open_close: Char
    stock_capacity: Char


class ModifyTrade(Request, kw_only=True):
    TYPE = b"M"
    instrument_id: U32
    cl_request_id: Alpha16
    cl_ord_id: Alpha16
    cross_id: U32
    match_id: U32
    side: Char
    quantity: U32
    splits: Annotated[tuple[TradeSplit, ...], Repeated("H")]


class MemberKillSwitchRequest(Request, kw_only=True):
    TYPE = b"K"
    cl_request_id: Alpha16
    target_firm_id: Alpha4
    kill_action: Char = "A"


class SubscriptionRequest(Request, kw_only=True):
    TYPE = b"F"
    cl_request_id: Alpha16
    subscription: Alpha16


REQUESTS = Codec[Request](
    NewOrderLong,
    NewOrderShort,
    ReplaceOrder,
    CancelOrder,
    MassCancel,
    NewCrossOrder,
    AddComplexInstrument,
    ModifyTrade,
    MemberKillSwitchRequest,
    SubscriptionRequest,
)
