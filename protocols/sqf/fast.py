"""The hot SQF messages, read in place and written as whole SoupBinTCP packets.

Opaque 64-bit ids are held as signed integers, which keeps every bit.
"""

from typing import Final

from librt.strings import (
    BytesWriter,
    read_i32_be,
    read_i64_be,
    read_u16_be,
    read_u32_be,
    write_i64_be,
    write_u16_be,
    write_u32_be,
)
from mypy_extensions import i64, u8, u16, u32

REQUEST_HEADER_SIZE: Final = 14
"""Type, badge and message id: a request with less cannot be answered."""

_BLOCK_HEADER_SIZE: Final = 24
_SECOND: Final = 1_000_000_000


def read_badge(data: bytes, at: i64) -> i64:
    """Return the badge of any request as a number, which is quicker to look up than text."""
    return i64(read_u32_be(data, at + 2))


def is_quote_block(data: bytes, at: i64) -> bool:
    return data[at] == ord("Q") and data[at + 1] in b"AaMmDd"


class QuoteBlock:
    """A quote block of any form, with a cursor on one of its quotes and its reply in the making.

    One object serves for block after block.
    """

    def __init__(self) -> None:
        self.count: i64 = 0
        """0 if the block's count or length is wrong."""
        self.is_complex = False
        self.quote_id: i64 = 0
        self.instrument_id: i64 = 0
        self.bid_price: i64 = 0
        self.bid_size: i64 = 0
        self.ask_price: i64 = 0
        self.ask_size: i64 = 0
        self.reentry_indicator: i64 = 0
        self._data = b""
        self._cursor: i64 = 0
        self._quote_size: i64 = 0
        self._has_quote_ids = False
        self._is_detailed = False
        self._echo = b""
        self._responses = BytesWriter()
        self._valid: i64 = 0

    def read(self, data: bytes, at: i64, end: i64) -> None:
        form = data[at + 1]
        self._is_detailed = form >= ord("a")
        self._has_quote_ids = form not in b"Aa"
        self.is_complex = form in b"Dd"
        self._quote_size = 34 if self.is_complex else 29 if self._has_quote_ids else 21
        self._data = data
        self._cursor = at + _BLOCK_HEADER_SIZE
        # The badge, the message id and, if it is there, the sent timestamp.
        self._echo = data[at + 2 : at + 22] if at + 22 <= end else data[at + 2 : at + 14] + bytes(8)
        self._responses.truncate(0)
        self._valid = 0
        self.quote_id = read_i64_be(data, at + 6)
        count: i64 = i64(read_u16_be(data, at + 22)) if self._cursor <= end else 0
        fits = count <= 200 and self._cursor + count * self._quote_size == end
        self.count = count if fits else 0

    @property
    def message_id(self) -> int:
        return int.from_bytes(self._echo[4:12])

    def next_quote(self) -> None:
        data, at = self._data, self._cursor
        self._cursor = at + self._quote_size
        if self._has_quote_ids:
            self.quote_id = read_i64_be(data, at)
            at += 8
        self.instrument_id = i64(read_u32_be(data, at))
        self.bid_price = i64(read_i32_be(data, at + 4))
        self.bid_size = i64(read_u32_be(data, at + 8))
        self.ask_price = i64(read_i32_be(data, at + 12))
        self.ask_size = i64(read_u32_be(data, at + 16))
        self.reentry_indicator = data[at + 20]

    @property
    def stock_leg_short_sale(self) -> str:
        """Of the quote at the cursor, in a complex block."""
        return chr(self._data[self._cursor - 5])

    def respond(self, status: i64, sequence: i64, bid_reference: i64, ask_reference: i64) -> None:
        """Add the next quote's entry to the reply."""
        out = self._responses
        out.append(u8(status))
        write_i64_be(out, sequence)
        if self._is_detailed:
            write_i64_be(out, bid_reference)
            write_i64_be(out, ask_reference)
        if status == ord(" "):
            self._valid += 1

    def reply(self, block_status: i64) -> bytes:
        out = BytesWriter()
        write_u16_be(out, u16(28 + len(self._responses)))
        out.write(b"UQs" if self._is_detailed else b"UQS")
        out.write(self._echo)
        out.append(u8(block_status))
        write_u16_be(out, u16(self.count))
        write_u16_be(out, u16(self._valid))
        out.write(self._responses.getvalue())
        return out.getvalue()


def begin_quote_execution(
    out: BytesWriter, now: i64, badge: bytes, instrument_id: i64, quote_id: i64
) -> None:
    """Write a SimpleQuoteExecutionNotification as far as `finish_notification`."""
    _begin(out, b"SNE", 48, now, badge, instrument_id)
    write_i64_be(out, quote_id)


def begin_sweep_outcome(
    out: BytesWriter, now: i64, badge: bytes, instrument_id: i64, outcome: i64, message_id: bytes
) -> None:
    """Write a SimpleMsarNotification as far as `finish_notification`."""
    _begin(out, b"SNS", 49, now, badge, instrument_id)
    out.append(u8(outcome))
    out.write(message_id)


def finish_notification(
    out: BytesWriter,
    auction_id: i64,
    price: i64,
    side: i64,
    contracts: i64,
    liquidity_indicator: i64,
    cross_id: i64,
    match_id: i64,
) -> None:
    write_u32_be(out, u32(auction_id))
    write_u32_be(out, u32(price))
    out.append(u8(side))
    write_u32_be(out, u32(contracts))
    out.append(u8(liquidity_indicator))
    write_u32_be(out, u32(cross_id))
    write_u32_be(out, u32(match_id))


def _begin(
    out: BytesWriter, types: bytes, size: i64, now: i64, badge: bytes, instrument_id: i64
) -> None:
    write_u16_be(out, u16(size + 1))
    out.write(types)
    write_u32_be(out, u32(now // _SECOND))
    write_u32_be(out, u32(now % _SECOND))
    out.write(badge)
    write_u32_be(out, u32(instrument_id))
