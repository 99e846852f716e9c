"""The hot OTTO messages, read in place and written as whole Sequenced Data packets.

Text stays padded bytes and a code stays its byte. Prices are in millionths, as on the wire. The
caller has checked a request's length before it is read here.
"""

from typing import Final

from librt.strings import (
    BytesWriter,
    read_i64_be,
    read_u16_be,
    read_u32_be,
    write_i64_be,
    write_u16_be,
    write_u32_be,
)
from mypy_extensions import i64, mypyc_attr, u8, u16, u32

_SEQUENCED: Final[i64] = 0x53

NEW_ORDER_LONG: Final = ord("A")
NEW_ORDER_SHORT: Final = ord("B")
REPLACE_ORDER: Final = ord("R")
CANCEL_ORDER: Final = ord("C")


def read_firm(data: bytes, at: i64) -> i64:
    """Return the `firm_id` of any request as a number, which is quicker to look up than text."""
    return i64(read_u32_be(data, at + 1))


class NewOrder:
    """An order of either form. One object serves for request after request."""

    def __init__(self) -> None:
        self.data = b""
        self.at: i64 = 0
        self.is_long = False
        self.instrument_id: i64 = 0
        self.alo_inst: i64 = 0
        self.iso: i64 = 0
        self.side: i64 = 0
        self.order_type: i64 = 0
        self.price: i64 = 0
        self.quantity: i64 = 0
        self.tif: i64 = 0
        self.capacity: i64 = 0
        self.auction_type: i64 = 0
        self.auction_id: i64 = 0
        self.price_protection: i64 = 0
        self.position_effect_mask: i64 = 0
        self.stock_capacity: i64 = 0
        # The rest are set by the long form only.
        self.cmta: i64 = 0
        self.clearing_account = b""
        self.occ_account: i64 = 0
        self.cust_acct = b""
        self.preferred_party = b""
        self.min_qty: i64 = 0
        self.auction_duration: i64 = 0
        self.disclosure_mask: i64 = 0
        self.display_qty: i64 = 0
        self.display_when: i64 = 0
        self.display_method: i64 = 0
        self.display_low_qty: i64 = 0
        self.display_high_qty: i64 = 0
        self.stock_leg_short_sale: i64 = 0
        self.num_flex_legs: i64 = 0

    def read(self, data: bytes, at: i64) -> None:
        self.data = data
        self.at = at
        self.is_long = data[at] == NEW_ORDER_LONG
        self.instrument_id = i64(read_u32_be(data, at + 5))
        terms = at + (50 if self.is_long else 25)
        self.alo_inst = data[terms]
        self.iso = data[terms + 1]
        self.side = data[terms + 2]
        self.order_type = data[terms + 3]
        self.price = read_i64_be(data, terms + 4)
        terms = at + (70 if self.is_long else 39)
        self.tif = data[terms]
        self.capacity = data[terms + 1]
        self.auction_type = data[terms + 2]
        self.auction_id = i64(read_u32_be(data, terms + 3))
        if self.is_long:
            self._read_long(data, at)
        else:
            self.quantity = i64(read_u16_be(data, at + 37))
            self.price_protection = data[at + 46]
            self.position_effect_mask = i64(read_u16_be(data, at + 47))
            self.stock_capacity = data[at + 49]

    def stock_give_up(self) -> bytes:
        return self.data[self.at + 94 : self.at + 98]

    def first_leg_price(self) -> i64:
        return read_i64_be(self.data, self.at + 109)

    def reprice(self, price: i64) -> None:
        """Make its acknowledgement show another price."""
        start = self.at + (54 if self.is_long else 29)
        self.data = (
            self.data[self.at : start]
            + int(price).to_bytes(8)
            + self.data[start + 8 : self.at + 109]
        )
        self.at = 0

    def _read_long(self, data: bytes, at: i64) -> None:
        self.cmta = i64(read_u32_be(data, at + 25))
        self.clearing_account = data[at + 29 : at + 33]
        self.occ_account = i64(read_u32_be(data, at + 33))
        self.cust_acct = data[at + 37 : at + 47]
        self.preferred_party = data[at + 47 : at + 50]
        self.quantity = i64(read_u32_be(data, at + 62))
        self.min_qty = i64(read_u32_be(data, at + 66))
        self.auction_duration = i64(read_u32_be(data, at + 77))
        self.price_protection = data[at + 82]
        self.disclosure_mask = data[at + 81]
        self.display_qty = i64(read_u16_be(data, at + 83))
        self.display_when = data[at + 85]
        self.display_method = data[at + 86]
        self.display_low_qty = i64(read_u16_be(data, at + 87))
        self.display_high_qty = i64(read_u16_be(data, at + 89))
        self.position_effect_mask = i64(read_u16_be(data, at + 91))
        self.stock_leg_short_sale = data[at + 93]
        self.stock_capacity = data[at + 98]
        self.num_flex_legs = data[at + 108]


class Replace:
    """A ReplaceOrder. One object serves for request after request."""

    def __init__(self) -> None:
        self.orig_cl_ord_id = b""
        self.quantity: i64 = 0
        self.order_type: i64 = 0
        self.price: i64 = 0
        self.tif: i64 = 0
        self.cust_acct = b""
        self.price_protection: i64 = 0

    def read(self, data: bytes, at: i64) -> None:
        self.orig_cl_ord_id = data[at + 5 : at + 21]
        self.quantity = i64(read_u32_be(data, at + 37))
        self.order_type = data[at + 41]
        self.price = read_i64_be(data, at + 42)
        self.tif = data[at + 50]
        self.cust_acct = data[at + 51 : at + 61]
        self.price_protection = data[at + 61]


def _begin(out: BytesWriter, kind: i64, size: i64, now: i64) -> None:
    write_u32_be(out, u32(size + 1 << 16 | _SEQUENCED << 8 | kind))
    write_i64_be(out, now)


def write_accepted(out: BytesWriter, now: i64, request: NewOrder, order_id: i64) -> None:
    """Echo the request in its own form."""
    data, at = request.data, request.at
    if request.is_long:
        _begin(out, ord("a"), 121, now)
    else:
        _begin(out, ord("b"), 66, now)
    write_i64_be(out, read_i64_be(data, at + 1))  # firm_id and instrument_id
    write_i64_be(out, order_id)
    if request.is_long:
        out.write(data[at + 9 : at + 77])
        out.write(data[at + 81 : at + 100])  # auction_duration is not echoed
        write_i64_be(out, 0)
        out.append(0)
    else:
        for start in range(at + 9, at + 49, 8):  # A slice would be allocated.
            write_i64_be(out, read_i64_be(data, start))
        out.append(u8(data[at + 49]))


def write_replaced(
    out: BytesWriter,
    now: i64,
    request: Replace,
    firm_id: bytes,
    instrument_id: i64,
    orig_order_id: i64,
    order_id: i64,
    cl_ord_id: bytes,
    side: i64,
    open_quantity: i64,
    capacity: i64,
    position_effect_mask: i64,
    alo_and_iso: bytes,
    auction_type: i64,
    auction_id: i64,
) -> None:
    _begin(out, ord("r"), 101, now)
    out.write(firm_id)
    write_u32_be(out, u32(instrument_id))
    write_i64_be(out, orig_order_id)
    write_i64_be(out, order_id)
    out.write(request.orig_cl_ord_id)
    out.write(cl_ord_id)
    out.write(alo_and_iso)
    out.append(u8(side))
    out.append(u8(request.order_type))
    write_i64_be(out, request.price)
    write_u32_be(out, u32(open_quantity))
    out.append(u8(request.tif))
    out.write(request.cust_acct)
    out.append(u8(capacity))
    out.append(u8(auction_type))
    write_u32_be(out, u32(auction_id))
    write_u16_be(out, u16(position_effect_mask))
    out.append(u8(request.price_protection))


def write_canceled(
    out: BytesWriter,
    now: i64,
    firm_id: bytes,
    instrument_id: i64,
    order_id: i64,
    cl_ord_id: bytes,
    reason: i64,
) -> None:
    _begin(out, ord("c"), 42, now)
    out.write(firm_id)
    write_u32_be(out, u32(instrument_id))
    write_i64_be(out, order_id)
    out.write(cl_ord_id)
    out.append(u8(reason))


def write_reject(out: BytesWriter, now: i64, kind: i64, cl_ord_id: bytes, code: i64) -> None:
    _begin(out, ord("j"), 28, now)
    out.append(u8(kind))
    out.write(cl_ord_id)
    write_u16_be(out, u16(code))


@mypyc_attr(acyclic=True, free_list_len=1)  # The next one takes the last one's memory.
class Fill:
    """What OrderExecuted and TradeDetails both say of a simple order's fill."""

    def __init__(
        self,
        firm_id: bytes,
        product_id: i64,
        instrument_id: i64,
        auction_type: i64,
        order_id: i64,
        cl_ord_id: bytes,
        cross_id: i64,
        match_id: i64,
        side: i64,
        price: i64,
        quantity: i64,
        liquidity_ind: i64,
    ) -> None:
        self.firm_id = firm_id
        self.product_id = product_id
        self.instrument_id = instrument_id
        self.auction_type = auction_type
        self.order_id = order_id
        self.cl_ord_id = cl_ord_id
        self.cross_id = cross_id
        self.match_id = match_id
        self.side = side
        self.price = price
        self.quantity = quantity
        self.liquidity_ind = liquidity_ind

    def write_executed(self, out: BytesWriter, now: i64) -> None:
        _begin(out, ord("e"), 73, now)
        self._write_instrument(out)
        self._write_ids(out)
        self._write_terms(out)

    def write_details(
        self,
        out: BytesWriter,
        now: i64,
        cmta: i64,
        clearing_account: bytes,
        occ_account: i64,
        cust_acct: bytes,
        capacity: i64,
        opens_position: bool,
    ) -> None:
        _begin(out, ord("t"), 108, now)
        self._write_instrument(out)
        out.write(b"AA")  # A new trade, from the matching engine.
        self._write_ids(out)
        write_u32_be(out, 0)  # ref_match_id
        self._write_terms(out)
        write_u32_be(out, u32(cmta))
        out.write(clearing_account)
        write_u32_be(out, u32(occ_account))
        out.write(cust_acct)
        out.write(b"X    ")  # stock_venue, stock_leg_mpid
        out.append(u8(capacity))
        out.append(ord("O") if opens_position else ord("C"))

    def _write_instrument(self, out: BytesWriter) -> None:
        out.write(self.firm_id)
        write_u16_be(out, u16(self.product_id))
        out.append(ord("A"))  # ord_exec_type: simple
        write_u32_be(out, u32(self.instrument_id))
        write_u32_be(out, 0)  # leg_instrument_id
        out.append(0)  # leg_id

    def _write_ids(self, out: BytesWriter) -> None:
        out.append(u8(self.auction_type))
        write_i64_be(out, self.order_id)
        out.write(self.cl_ord_id)
        write_u32_be(out, u32(self.cross_id))
        write_u32_be(out, u32(self.match_id))

    def _write_terms(self, out: BytesWriter) -> None:
        out.append(u8(self.side))
        out.append(ord("N"))  # stock_leg_short_sale
        write_i64_be(out, self.price)
        write_u32_be(out, u32(self.quantity))
        out.append(u8(self.liquidity_ind))
