"""The hot feed messages, written as MoldUDP64 message blocks.

Prices are in $0.0001. Where a message has a short form, it is used if every price is whole cents
up to $655.35 and every size is at most 65,535.
"""

from typing import Final

from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, mypyc_attr, u8, u16, u32

_SHORT_MAX: Final[i64] = 0xFFFF
_LONG_MAX: Final[i64] = 0xFFFF_FFFF
_CENT: Final[i64] = 100


def _begin(out: BytesWriter, kind: i64, size: i64, now: i64, instrument_id: i64) -> None:
    write_u32_be(out, u32(size << 16 | kind << 8))  # Each write costs the same, whatever its size.
    out.append(0)  # The rest of tracking_number.
    write_i64_be(out, now)
    write_u32_be(out, u32(instrument_id))


def _is_short(price: i64, size: i64) -> bool:
    return size <= _SHORT_MAX and price <= _SHORT_MAX * _CENT and price % _CENT == 0


def _write_total(out: BytesWriter, size: i64) -> None:
    """A sum of sizes can outgrow its field, and then shows the most that fits."""
    if size > _LONG_MAX:
        size = _LONG_MAX
    write_u32_be(out, u32(size))


def _write_price_and_size(out: BytesWriter, short: bool, price: i64, size: i64) -> None:
    if short:
        write_u16_be(out, u16(price // _CENT))
        write_u16_be(out, u16(size))
    else:
        write_u32_be(out, u32(price))
        _write_total(out, size)


# ---- top


@mypyc_attr(acyclic=True)
class Best:
    """One side of the top of the market; all zeros when the side is empty."""

    def __init__(self) -> None:
        self.price: i64 = 0
        self.size: i64 = 0
        self.cust_size: i64 = 0
        self.pro_cust_size: i64 = 0

    def update(self, price: i64, size: i64, cust_size: i64, pro_cust_size: i64) -> bool:
        """Return whether anything changed."""
        changed = (
            size != self.size
            or price != self.price
            or cust_size != self.cust_size
            or pro_cust_size != self.pro_cust_size
        )
        self.price = price
        self.size = size
        self.cust_size = cust_size
        self.pro_cust_size = pro_cust_size
        return changed


def _write_best(out: BytesWriter, short: bool, best: Best) -> None:
    if short:
        write_u16_be(out, 0)  # market_order_size
        _write_price_and_size(out, short, best.price, best.size)
        write_u16_be(out, u16(best.cust_size))
        write_u16_be(out, u16(best.pro_cust_size))
    else:
        write_u32_be(out, 0)
        _write_price_and_size(out, short, best.price, best.size)
        _write_total(out, best.cust_size)
        _write_total(out, best.pro_cust_size)


def write_best_bid_and_ask(
    out: BytesWriter, now: i64, instrument_id: i64, condition: i64, bid: Best, ask: Best
) -> None:
    short = _is_short(bid.price, bid.size) and _is_short(ask.price, ask.size)
    _begin(out, ord("q") if short else ord("Q"), 36 if short else 56, now, instrument_id)
    out.append(u8(condition))
    _write_best(out, short, bid)
    _write_best(out, short, ask)


def write_best_side(
    out: BytesWriter, now: i64, instrument_id: i64, condition: i64, is_bid: bool, best: Best
) -> None:
    short = _is_short(best.price, best.size)
    if short:
        _begin(out, ord("b") if is_bid else ord("a"), 26, now, instrument_id)
    else:
        _begin(out, ord("B") if is_bid else ord("A"), 36, now, instrument_id)
    out.append(u8(condition))
    _write_best(out, short, best)


def write_ticker(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    last_price: i64,
    last_size: i64,
    volume: i64,
    open_price: i64,
    high_price: i64,
    low_price: i64,
) -> None:
    _begin(out, ord("t"), 39, now, instrument_id)
    _write_price_and_size(out, False, last_price, last_size)
    _write_total(out, volume)
    write_u32_be(out, u32(open_price))
    write_u32_be(out, u32(high_price))
    write_u32_be(out, u32(low_price))


# ---- depth5


def begin_depth_levels(
    out: BytesWriter, now: i64, instrument_id: i64, side: i64, count: i64
) -> None:
    """Write DepthLevels as far as its `count` calls of `write_level`."""
    _begin(out, ord("L"), 17 + 16 * count, now, instrument_id)
    out.append(u8(side))
    out.append(u8(count))


def write_level(
    out: BytesWriter, price: i64, size: i64, public_customer_size: i64, priority_customer_size: i64
) -> None:
    write_u32_be(out, u32(price))
    _write_total(out, size)
    _write_total(out, public_customer_size)
    _write_total(out, priority_customer_size)


# ---- depth


def write_add_order(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    reference: i64,
    side: i64,
    capacity: i64,
    price: i64,
    size: i64,
) -> None:
    short = _is_short(price, size)
    _begin(out, ord("r") if short else ord("o"), 33 if short else 37, now, instrument_id)
    write_i64_be(out, reference)
    out.append(u8(side))
    out.append(u8(capacity))
    _write_price_and_size(out, short, price, size)
    out.write(b"    ")


def write_add_quote(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    bid_reference: i64,
    ask_reference: i64,
    bid_price: i64,
    bid_size: i64,
    ask_price: i64,
    ask_size: i64,
) -> None:
    short = _is_short(bid_price, bid_size) and _is_short(ask_price, ask_size)
    _begin(out, ord("j") if short else ord("J"), 39 if short else 47, now, instrument_id)
    write_i64_be(out, bid_reference)
    write_i64_be(out, ask_reference)
    _write_price_and_size(out, short, bid_price, bid_size)
    _write_price_and_size(out, short, ask_price, ask_size)


def write_quote_replace(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    old_bid_reference: i64,
    bid_reference: i64,
    old_ask_reference: i64,
    ask_reference: i64,
    bid_price: i64,
    bid_size: i64,
    ask_price: i64,
    ask_size: i64,
) -> None:
    short = _is_short(bid_price, bid_size) and _is_short(ask_price, ask_size)
    _begin(out, ord("k") if short else ord("K"), 55 if short else 63, now, instrument_id)
    write_i64_be(out, old_bid_reference)
    write_i64_be(out, bid_reference)
    write_i64_be(out, old_ask_reference)
    write_i64_be(out, ask_reference)
    _write_price_and_size(out, short, bid_price, bid_size)
    _write_price_and_size(out, short, ask_price, ask_size)


def write_replace(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    old_reference: i64,
    reference: i64,
    price: i64,
    size: i64,
) -> None:
    short = _is_short(price, size)
    _begin(out, ord("u") if short else ord("U"), 35 if short else 39, now, instrument_id)
    write_i64_be(out, old_reference)
    write_i64_be(out, reference)
    _write_price_and_size(out, short, price, size)


def write_executed(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    reference: i64,
    contracts: i64,
    condition: i64,
    cross_id: i64,
    match_id: i64,
) -> None:
    _begin(out, ord("e"), 44, now, instrument_id)
    write_u32_be(out, 0)  # strategy_id
    write_i64_be(out, reference)
    write_u32_be(out, u32(contracts))
    out.append(u8(condition))
    write_u32_be(out, 0)  # auction_id
    write_u32_be(out, u32(cross_id))
    write_u32_be(out, u32(match_id))


def write_order_cancel(
    out: BytesWriter, now: i64, instrument_id: i64, reference: i64, contracts: i64
) -> None:
    _begin(out, ord("X"), 27, now, instrument_id)
    write_i64_be(out, reference)
    write_u32_be(out, u32(contracts))


def write_update(
    out: BytesWriter, now: i64, instrument_id: i64, reference: i64, price: i64, size: i64
) -> None:
    _begin(out, ord("G"), 32, now, instrument_id)
    write_i64_be(out, reference)
    out.append(ord("U"))  # change_reason: the user
    _write_price_and_size(out, False, price, size)


def write_delete(out: BytesWriter, now: i64, instrument_id: i64, reference: i64) -> None:
    _begin(out, ord("D"), 23, now, instrument_id)
    write_i64_be(out, reference)


def write_quote_delete(
    out: BytesWriter, now: i64, instrument_id: i64, bid_reference: i64, ask_reference: i64
) -> None:
    _begin(out, ord("Y"), 31, now, instrument_id)
    write_i64_be(out, bid_reference)
    write_i64_be(out, ask_reference)


# ---- order and trades


def write_order_state(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    reference: i64,
    side: i64,
    quantity: i64,
    open_quantity: i64,
    status: i64,
    price: i64,
    capacity: i64,
    opens_position: bool,
    qualifier: i64,
    time_in_force: i64,
    attribution: bytes,
) -> None:
    """Write the order feed's AddOrder for a limit order. The attribution is its last 18 bytes."""
    _begin(out, ord("O"), 61, now, instrument_id)
    write_i64_be(out, reference)
    out.append(u8(side))
    write_u32_be(out, u32(quantity))
    write_u32_be(out, u32(open_quantity))
    write_i64_be(
        out, status << 56 | ord("L") << 48 | qualifier << 40 | i64(u32(price)) << 8 | ord("N")
    )
    out.append(u8(time_in_force))
    out.append(u8(capacity))
    if qualifier == ord("I"):  # An implied order neither opens nor closes.
        out.append(ord(" "))
    else:
        out.append(ord("O") if opens_position else ord("C"))
    out.write(attribution)


def write_trade_report(
    out: BytesWriter,
    now: i64,
    instrument_id: i64,
    cross_id: i64,
    condition: i64,
    price: i64,
    contracts: i64,
) -> None:
    _begin(out, ord("R"), 44, now, instrument_id)
    write_u32_be(out, u32(cross_id))
    out.append(u8(condition))
    _write_price_and_size(out, False, price, contracts)
    out.write(b"                ")
