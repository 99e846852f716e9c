"""The CTI messages, all of which the exchange sends, and all sequenced."""

from typing import Annotated

from protocols.layout import (
    U8,
    U16,
    U32,
    U64,
    Alpha4,
    Alpha8,
    Alpha10,
    Alpha13,
    Char,
    Codec,
    Message,
    Price4,
    Price8,
    Record,
    Repeated,
    Reserved,
    alpha,
)
from protocols.osi import Contract
from protocols.sqf.reports import unpack_expiration

VERSION = 30
NO_ID = int.from_bytes(b" " * 8)
"""The `quote_id` of what is no quote, and the `sqf_sweep_id` of what is no sweep."""

Alpha5 = Annotated[str, alpha(5)]


class Report(Message):
    """The time is since midnight, US Eastern."""

    seconds: U32
    nanoseconds: U32
    version: U8


class SystemEvent(Report):
    TYPE = b"S"
    event_code: Char


class OptionReport(Report):
    option_id: U32
    security_symbol: Alpha8
    expiration: U16
    strike_price: Price4
    option_kind: Char

    @property
    def contract(self) -> Contract:
        expiration = unpack_expiration(self.expiration)
        return Contract(self.security_symbol, expiration, self.option_kind, self.strike_price)


class OptionsDirectory(OptionReport):
    TYPE = b"D"
    underlying_symbol: Alpha13
    closing_type: Char
    tradable: Char
    mpv: Char
    closing_only: Char
    contract_size: Annotated[U32, Reserved(bytes(16))]


class SecurityTradingAction(OptionReport):
    """An option that has had none counts as halted."""

    TYPE = b"H"
    trading_state: Char


class StrategyLeg(Record):
    """Stock has zeros and spaces for all but its side and ratio."""

    leg_option_id: U32
    leg_security_symbol: Alpha8
    leg_expiration: U16
    leg_strike_price: Price4
    leg_option_kind: Char
    leg_side: Char
    leg_ratio: Annotated[U32, Reserved(bytes(8))]


class ComplexOrderStrategy(Report):
    TYPE = b"R"
    strategy_id: U32
    underlying_symbol: Alpha13
    action: Annotated[Char, Reserved(bytes(16))]
    legs: Annotated[tuple[StrategyLeg, ...], Repeated("B")]


class ComplexTradingAction(Report):
    """A strategy that has had none counts as halted."""

    TYPE = b"I"
    strategy_id: U32
    trading_state: Char


class Trade(Report):
    """One side of a trade, with the other side's clearing data."""

    TYPE = b"T"
    send_type: Char
    option_id: U32
    underlying_symbol: Alpha13
    security_symbol: Alpha8
    expiration: U16
    strike_price: Price4
    option_kind: Char
    trade_flags: Annotated[U16, Reserved(bytes(4))]
    transaction_type: Char
    liquidity: U8
    trade_id: U32
    correction_number: U16
    cross_id: U32
    match_id: U32
    auction_id: U32
    auction_type: Char
    ref_trade_id: U32
    ref_correction_number: U16
    ref_match_id: U32
    execution_type: Char
    execution_market: Char
    trade_side: Char
    trade_price: Price8
    trade_contracts: U32
    side_changed: Char
    strategy_id: U32
    strategy_leg: Annotated[U16, Reserved(bytes(8))]
    occ_clearing_number: U32
    give_up_occ_clearing_number: U32
    exchange_clearing_number: U32
    exchange_house: U32
    exchange_suffix: Annotated[str, alpha(1)]
    capacity: Char
    multi_account: Alpha5
    broker: Alpha4
    second_broker: U32
    origin_market: Char
    account: Annotated[str, alpha(32)]
    nscc: U32
    mpid: Alpha5
    clearing_flags: U16
    executing_broker: Annotated[Alpha4, Reserved(bytes(6))]
    contra_occ_clearing_number: U32
    contra_give_up_occ_clearing_number: U32
    contra_exchange_clearing_number: U32
    contra_exchange_house: U32
    contra_capacity: Char
    contra_broker: U32
    contra_second_broker: U32
    contra_nscc: U32
    contra_mpid: Annotated[Alpha5, Reserved(bytes(8))]
    firm: Alpha4
    order_date: U16
    order_id: Annotated[str, alpha(30)]
    """The client's id, not the exchange's."""
    quote_id: U64
    sqf_sweep_id: U64
    open_close_indicator: Char
    customer_strategy_leg: Alpha10
    short_sell: Char
    principal_agent: Char
    supplementary_id: Annotated[str, alpha(15)]
    order_indicators: U16
    origin_type: Char
    order_size: U32
    order_price: Price4
    tif: Annotated[Char, Reserved(bytes(8))]


class CancelTrade(Report):
    """One side of a trade that has been busted."""

    TYPE = b"V"
    send_type: Char
    option_id: U32
    underlying_symbol: Alpha13
    security_symbol: Alpha8
    expiration: U16
    strike_price: Price4
    option_kind: Char
    trade_id: U32
    correction_number: U16
    cross_id: U32
    trade_side: Char
    match_id: Annotated[U32, Reserved(bytes(8))]


REPORTS = Codec[Report](
    SystemEvent,
    OptionsDirectory,
    ComplexOrderStrategy,
    SecurityTradingAction,
    ComplexTradingAction,
    Trade,
    CancelTrade,
)
