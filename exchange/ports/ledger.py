"""Writes the ledger's record of each new trade, in the layout that `exchange.ledger` declares."""

from typing import Final

from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, u8, u16, u32

from exchange import ledger
from exchange.archive import Trades
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.listeners import Ledger
from exchange.engine.market import Market
from exchange.engine.prior import look
from exchange.engine.quo_quotes import is_primary_quote
from exchange.engine.series import Series
from exchange.engine.terms import BUY
from exchange.engine.trades.legs import describe_leg
from exchange.ports import codes

_NARROW_WITHIN_NS: Final[i64] = 10_000_000_000
"""Rule 720(b)(3)."""
_FRAME_SIZE: Final[i64] = ledger.RECORD_SIZE - 2
_NO_PORT: Final[i64] = ledger.NO_PORT
_NOBODY: Final = bytes(ledger.PARTY_SIZE)
_SPACE: Final[i64] = 0x20
_PRIORITY_CUSTOMER: Final[i64] = ord("C")
_NO_LEG: Final = ledger.NO_LEG
_CLIENT_ID_SIZE: Final = 20
_PADDINGS: Final = [b" " * (_CLIENT_ID_SIZE - size) for size in range(_CLIENT_ID_SIZE + 1)]
"""By the length of the id."""


class LedgerWriter(Ledger):
    def __init__(self) -> None:
        self._out = BytesWriter()
        self._trades = Trades()

    def trades(self) -> Trades:
        self.flush()
        return self._trades

    def flush(self) -> None:
        if len(self._out):
            self._trades.archive.append(self._out.getvalue())
            self._out.truncate(0)

    def record(
        self, market: Market, one: Interest, fill: Fill, other: Interest | None, other_fill: Fill
    ) -> None:
        out, series, now_ns = self._out, one.series_of(fill), market.clock.epoch_ns
        write_u16_be(out, u16(_FRAME_SIZE))
        write_u32_be(out, u32(market.last_match_id))
        write_u32_be(out, u32(market.last_cross_id))
        out.append(ord("N"))
        write_u32_be(out, u32(series.instrument_id))
        write_u32_be(out, u32(fill.trade_id))  # turn
        write_u32_be(out, u32(fill.price))
        write_u32_be(out, u32(fill.contracts))
        write_u32_be(out, u32(fill.contracts))  # executed
        out.write(series.padded_symbol)
        write_i64_be(out, now_ns)
        write_u32_be(out, u32(fill.cross_id))
        write_u32_be(out, u32(fill.trade_id))
        write_u16_be(out, 0)  # correction
        write_u32_be(out, 0)  # replaced_trade_id
        write_u32_be(out, u32(fill.auction_id))
        out.append(u8(codes.auction_type(fill)))
        out.append(u8(fill.away_market or _SPACE))
        _write_market(out, now_ns, series, one, one if other is None else other)
        if one.side_of(fill) == BUY:
            _write_party(out, one, fill)
            _write_party(out, other, other_fill)
            out.write(_NO_LEG if fill.leg is None else describe_leg(fill, one, other))
        else:
            _write_party(out, other, other_fill)
            _write_party(out, one, fill)
            out.write(_NO_LEG if fill.leg is None else describe_leg(fill, other, one))


def _write_market(
    out: BytesWriter, now_ns: i64, series: Series, one: Interest, other: Interest
) -> None:
    prior, member, other_member = look(series), one.firm.member, other.firm.member
    write_u32_be(out, u32(prior.bids.national))
    write_u32_be(out, u32(prior.asks.national))
    write_u32_be(out, u32(prior.bids.valid_price(member, other_member)))
    write_u32_be(out, u32(prior.asks.valid_price(member, other_member)))
    out.append(u8(series.is_narrow or now_ns - series.last_narrow_ns <= _NARROW_WITHIN_NS))
    out.append(u8(series.option_class.is_in_limit_state))


def _write_party(out: BytesWriter, interest: Interest | None, fill: Fill) -> None:
    if interest is None:
        out.write(_NOBODY)
        return
    write_i64_be(out, fill.match_id << 32)  # And a replaced_match_id of 0.
    out.write(interest.firm.padded_name)
    out.append(u8(interest.capacity))
    out.append(u8(codes.liquidity_code(fill)))
    write_u32_be(out, u32(interest.quantity))
    clearing = codes.clearing_of(interest)
    write_u32_be(out, u32(interest.firm.member.clearing.occ))
    write_u32_be(out, u32(clearing.occ))
    write_u32_be(out, u32(clearing.cmta))
    out.write(clearing.account)
    out.write(clearing.customer_account)
    if isinstance(interest, Order):
        _write_order(out, interest, fill)
    elif isinstance(interest, QuoteSide):
        _write_quote(out, interest)
    out.append(u8(interest.capacity == _PRIORITY_CUSTOMER))
    out.append(0)  # was_allocated


def _write_order(out: BytesWriter, order: Order, fill: Fill) -> None:
    write_u16_be(out, u16(order.port.port_id))
    write_i64_be(out, order.order_id)
    out.write(order.client_id)
    out.write(_PADDINGS[len(order.client_id)])
    write_i64_be(out, order.entered_ns)
    write_u32_be(out, u32(order.entry_date))
    out.append(u8(codes.origin_type(order)))
    out.append(u8(codes.time_in_force(order)))
    out.append(u8(codes.open_close(order, fill)))
    write_u16_be(out, u16(codes.order_indicators(order)))
    write_u32_be(out, u32(order.entered_price & 0xFFFF_FFFF))
    out.write(order.text if len(order.text) else codes.NO_TEXT)
    out.append(u8(order.is_from_sqf))
    out.append(u8(order.port.enters_quotes and is_primary_quote(order)))


def _write_quote(out: BytesWriter, side: QuoteSide) -> None:
    write_u16_be(out, u16(_NO_PORT))
    write_i64_be(out, side.reference)
    write_i64_be(out, side.quote_id)
    out.write(b"            \0\0\0\0\0\0\0\0\0\0\0\0Q  \0\0")  # It has no times and no terms.
    write_u32_be(out, u32(side.price & 0xFFFF_FFFF))
    out.write(codes.NO_TEXT)
    out.append(1)  # is_from_sqf
    out.append(u8(side is side.series.book_for(side.side).primary_quote))
