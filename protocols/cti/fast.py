"""CTI's Trade, written as a whole Sequenced Data packet: call each part in the order given here.

Text comes padded to its width. Prices are in $0.0001.
"""

from typing import Final

from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, u8, u16, u32

_SECOND: Final[i64] = 1_000_000_000
_ZEROS_10: Final = bytes(10)
_ZEROS_14: Final = bytes(14)


def describe_option(
    option_id: int, symbol: str, expiration: int, strike: int, kind: str, is_penny: bool
) -> bytes:
    """Return the fields from `option_id` to the flags, which are the same in every trade."""
    names = f"{symbol:13}{symbol:8}".encode()
    terms = expiration.to_bytes(2) + strike.to_bytes(4) + kind.encode()
    return option_id.to_bytes(4) + names + terms + (b"\x80\0" if is_penny else b"\0\0") + bytes(4)


def write_execution(
    out: BytesWriter,
    now: i64,
    option: bytes,
    liquidity: i64,
    trade_id: i64,
    cross_id: i64,
    match_id: i64,
    auction_id: i64,
    auction_type: i64,
    market: i64,
    side: i64,
    price: i64,
    contracts: i64,
) -> None:
    write_u16_be(out, 338)
    out.write(b"ST")
    write_u32_be(out, u32(now // _SECOND))
    write_u32_be(out, u32(now % _SECOND))
    out.write(b"\x1eS")  # version, send_type
    out.write(option)
    out.append(ord("X"))  # transaction_type: new
    out.append(u8(liquidity))
    write_u32_be(out, u32(trade_id))
    write_u16_be(out, 0)  # correction_number
    write_u32_be(out, u32(cross_id))
    write_u32_be(out, u32(match_id))
    write_u32_be(out, u32(auction_id))
    out.append(u8(auction_type))
    out.write(_ZEROS_10)  # It corrects nothing.
    out.append(ord("A"))  # execution_type: automatic
    out.append(u8(market))
    out.append(u8(side))
    write_i64_be(out, price * 100)
    write_u32_be(out, u32(contracts))
    out.append(ord("Y"))  # side_changed
    out.write(_ZEROS_14)  # It is part of no strategy.


def write_clearing_numbers(out: BytesWriter, occ: i64, cmta: i64, house: i64) -> None:
    """For either side. With a CMTA, the trade clears there, and `occ` is the firm giving it up."""
    giver: i64 = occ if cmta else i64(0)
    write_u32_be(out, u32(cmta or occ))
    write_u32_be(out, u32(giver))
    write_u32_be(out, u32(occ))
    write_u32_be(out, u32(house))


def write_accounts(
    out: BytesWriter,
    capacity: i64,
    sub_account: bytes,
    account: bytes,
    is_primary: bool,
    firm: bytes,
) -> None:
    """`sub_account` has 4 bytes, and `account` 10."""
    out.append(ord(" "))  # exchange_suffix
    out.append(u8(capacity))
    out.write(sub_account)
    out.write(b"     \0\0\0\0 ")  # broker, second_broker, origin_market
    out.write(account)
    out.write(b"                      \0\0\0\0     ")  # nscc, mpid
    write_u16_be(out, u16(i64(is_primary) << 15))
    out.write(firm)
    out.write(b"\0\0\0\0\0\0")


def write_contra_capacity(out: BytesWriter, capacity: i64) -> None:
    """After the other side's `write_clearing_numbers`."""
    out.append(u8(capacity))
    out.write(b"\0\0\0\0\0\0\0\0\0\0\0\0     \0\0\0\0\0\0\0\0")


def write_origin(
    out: BytesWriter,
    firm: bytes,
    order_date: i64,
    order_id: bytes,
    quote_id: bytes,
    sweep_id: bytes,
    open_close: i64,
    text: bytes,
    indicators: i64,
    origin_type: i64,
    size: i64,
    price: i64,
    tif: i64,
) -> None:
    out.write(firm)
    write_u16_be(out, u16(order_date))
    out.write(order_id)
    out.write(quote_id)
    out.write(sweep_id)
    out.append(u8(open_close))
    out.write(b"            ")  # customer_strategy_leg, short_sell, principal_agent
    out.write(text)
    write_u16_be(out, u16(indicators))
    out.append(u8(origin_type))
    write_u32_be(out, u32(size))
    write_u32_be(out, u32(price))
    out.append(u8(tif))
    write_i64_be(out, 0)
