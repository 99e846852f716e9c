"""The Clearing Trade Interface, Rule 718(b)(1): its firms' side of each of their trades."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.quo_quotes import is_primary_quote
from exchange.engine.series import Series
from exchange.engine.terms import TradingState
from exchange.engine.timers import Clock
from exchange.ledger import Amendment
from exchange.ports import codes
from exchange.ports.cti import amendments, strategies
from exchange.ports.outbox import Channel
from exchange.ports.port import CopyPort, HangUp
from protocols.cti import fast, reports
from protocols.layout import Message
from protocols.prices import from_units
from protocols.sqf.reports import pack_expiration

_BLANK_ID: Final = b" " * 8
_PADDINGS: Final = [b" " * (30 - size) for size in range(31)]
"""By the length of an order's id. `ljust` is a slow call when compiled."""
_NO_ORDER_ID: Final = b" " * 30


class CtiPort(CopyPort):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self._options: dict[Series, bytes] = {}

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        raise HangUp("CTI takes no requests")

    def copy_fill(self, interest: Interest, fill: Fill, contra: Interest | None) -> None:
        """A session that offers no complex orders describes stock as it does an option."""
        if fill.transaction is None and not (len(fill.broker) and self.market.offers_complex):
            self._write_trade(self.channel.sequenced(), interest, fill, contra)
        else:
            draft = BytesWriter()
            self._write_trade(draft, interest, fill, contra)
            packet = strategies.complete(draft.getvalue(), interest, fill, contra)
            self.channel.sequenced().write(packet)

    def _write_trade(
        self, out: BytesWriter, interest: Interest, fill: Fill, contra: Interest | None
    ) -> None:
        firm = interest.firm
        fast.write_execution(
            out,
            self.clock.time_of_day_ns,
            self._describe(interest.series_of(fill)),
            codes.liquidity_code(fill),
            fill.trade_id,
            fill.cross_id,
            fill.match_id,
            fill.auction_id,
            codes.auction_type(fill),
            fill.away_market or 0x20,
            interest.side_of(fill),
            fill.price,
            fill.contracts,
        )
        own = codes.clearing_of(interest)
        is_primary = is_primary_quote(interest)
        fast.write_clearing_numbers(out, own.occ, own.cmta, firm.member.clearing.occ)
        fast.write_accounts(
            out, interest.capacity, own.account, own.customer_account, is_primary, firm.padded_name
        )
        _write_contra(out, contra)
        if isinstance(interest, Order):
            _write_order(out, interest, fill)
        elif isinstance(interest, QuoteSide):
            quote_id = (int(interest.quote_id) % 2**64).to_bytes(8)
            fast.write_origin(
                out, firm.padded_name, 0, _NO_ORDER_ID, quote_id, _BLANK_ID, ord(" "),
                codes.NO_TEXT, 0, ord("Q"), interest.quantity, _unsigned(interest.price), ord(" "),
            )  # fmt: skip

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        for side, party, _ in amendment.old.sides():
            if self.acts_for(party):
                for report in amendments.reports_of(self.time_in_parts(), series, amendment, side):
                    self.send(report)

    def _describe(self, series: Series) -> bytes:
        if series not in self._options:
            self._options[series] = fast.describe_option(
                series.instrument_id,
                series.option_class.underlying,
                0 if series.is_stock else pack_expiration(series.expiration),
                series.strike,
                series.option_type,
                series.option_class.ticks.code != "S",
            )
        return self._options[series]

    def system_event(self, code: str) -> None:
        self.send(reports.SystemEvent(*self.time_in_parts(), reports.VERSION, code))

    def directory(self, listed: list[Series], worded: dict[type, bytes]) -> None:
        super().directory(listed, worded)
        for series in listed:
            if series.state is TradingState.PRE_OPEN:
                self.trading_action(series, False)

    def describe(self, listed: list[Series]) -> Iterator[Message]:
        for series in listed:
            option_class = series.option_class
            yield reports.OptionsDirectory(
                *self._begin(series),
                underlying_symbol=option_class.underlying,
                closing_type=series.closing_type,
                tradable="Y" if series.is_tradable else "N",
                mpv=option_class.ticks.code,
                closing_only="Y" if series.is_closing_only else "N",
                contract_size=100,
            )

    def strategy_listed(self, strategy: Strategy) -> None:
        self.send(strategies.directory(self.time_in_parts(), strategy))
        self.trading_action(strategy, strategy.state is TradingState.HALTED)

    def trading_action(self, series: Series, is_halted: bool) -> None:
        state = "H" if is_halted else "T"
        if isinstance(series, Strategy):
            seconds, nanoseconds = self.time_in_parts()
            self.send(
                reports.ComplexTradingAction(
                    seconds, nanoseconds, reports.VERSION, series.instrument_id, state
                )
            )
        else:
            self.send(reports.SecurityTradingAction(*self._begin(series), state))

    def _begin(self, series: Series) -> tuple[int, int, int, int, str, int, Decimal, str]:
        seconds, nanoseconds = self.time_in_parts()
        return (
            seconds,
            nanoseconds,
            reports.VERSION,
            series.instrument_id,
            series.option_class.underlying,
            pack_expiration(series.expiration),
            from_units(series.strike),
            series.option_type,
        )


def _unsigned(price: i64) -> i64:
    """CTI has no sign for a credit."""
    return -price if price < 0 else price


def _write_contra(out: BytesWriter, contra: Interest | None) -> None:
    if contra is None:  # It is at another exchange.
        fast.write_clearing_numbers(out, 0, 0, 0)
        fast.write_contra_capacity(out, ord(" "))
    else:
        theirs = codes.clearing_of(contra)
        fast.write_clearing_numbers(out, theirs.occ, theirs.cmta, contra.firm.member.clearing.occ)
        fast.write_contra_capacity(out, contra.capacity)


def _write_order(out: BytesWriter, order: Order, fill: Fill) -> None:
    is_sweep = order.is_from_sqf
    fast.write_origin(
        out,
        order.firm.padded_name,
        codes.pack_date(order.entry_date),
        _NO_ORDER_ID if is_sweep else order.client_id + _PADDINGS[len(order.client_id)],
        _BLANK_ID,
        order.client_id[:8] if is_sweep else _BLANK_ID,
        codes.open_close(order, fill),
        order.text if len(order.text) else codes.NO_TEXT,
        codes.order_indicators(order),
        codes.origin_type(order),
        order.quantity,
        _unsigned(order.entered_price),
        codes.time_in_force(order),
    )
