"""What an SQF port says."""

from collections.abc import Iterator
from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Order, QuoteSide
from exchange.engine.listeners import Imbalance, QuotePort
from exchange.engine.market import Market
from exchange.engine.members import Appointment, Firm
from exchange.engine.purges import NO_REQUEST
from exchange.engine.series import Series
from exchange.engine.terms import (
    AuctionEvent,
    Block,
    CancelReason,
    Mechanism,
    PurgeReason,
    TimeInForce,
    TradingState,
    opposite,
)
from exchange.engine.timers import Clock
from exchange.ports.codes import liquidity_code
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort
from exchange.ports.sqf import strategy_reports
from protocols.layout import Message
from protocols.prices import from_units
from protocols.soup import packets
from protocols.sqf import codes, fast, reports
from protocols.sqf.codes import SYSTEM_MESSAGE_ID, ReentryScope, Subscription

ALL_SUBSCRIPTIONS: Final = "".join(Subscription).encode()
_PURGE_PORT_SUBSCRIPTIONS: Final = (Subscription.PURGES + Subscription.REENTRIES).encode()
_QUOTE_FILLS: Final = ord(Subscription.QUOTE_FILLS)

_AUCTION_TYPES: Final = {
    Mechanism.EXPOSURE: "I",
    Mechanism.BLOCK: "B",
    Mechanism.FACILITATION: "H",
    Mechanism.SOLICITATION: "S",
    Mechanism.PIM: "P",
}
_PURGE_REASONS: Final = {
    PurgeReason.USER: codes.PurgeReason.USER,
    PurgeReason.DISCONNECT: codes.PurgeReason.DISCONNECT,
    PurgeReason.THRESHOLD: codes.PurgeReason.SYSTEM,
    PurgeReason.KILL_SWITCH: codes.PurgeReason.MANUAL_KILL_SWITCH,
    PurgeReason.MARKET_WIDE: codes.PurgeReason.AUTOMATIC_KILL_SWITCH,
}
_COMPLEX_PURGE_REASONS: Final = {
    PurgeReason.KILL_SWITCH: codes.PurgeReason.MANUAL_KILL_SWITCH,
    PurgeReason.USER: codes.PurgeReason.USER_COMPLEX,
    PurgeReason.THRESHOLD: codes.PurgeReason.SYSTEM_COMPLEX,
}
"""Any other purge takes all of a badge's quotes in the class, and is announced once."""


class SqfReports(EntryPort, QuotePort):
    def __init__(
        self,
        name: str,
        listed: ListedPort,
        market: Market,
        clock: Clock,
        channel: Channel,
        is_purge_port: bool,
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self.is_purge_port = is_purge_port
        self.auction_id: i64 = 0
        """That of the request in hand, which its acknowledgement echoes."""
        self.subscribe(ALL_SUBSCRIPTIONS)
        for badge in self.firms.values():
            badge.quote_ports.append(self)

    def subscribe(self, letters: bytes) -> None:
        offered = _PURGE_PORT_SUBSCRIPTIONS if self.is_purge_port else ALL_SUBSCRIPTIONS
        self.subscriptions = bytes([letter for letter in offered if letter in letters])

    def appointments(self) -> list[Appointment]:
        return [each for badge in self.firms.values() for each in badge.appointments.values()]

    def _notify(self, subscription: Subscription, message: reports.Notification) -> None:
        if ord(subscription) not in self.subscriptions:
            return
        if message.SEQUENCED:
            self.send(message)
        else:
            self.channel.notice(packets.packet(packets.UNSEQUENCED, message.encode()))

    # ---- quotes

    def quote_filled(self, side: QuoteSide, fill: Fill) -> None:
        if side.multileg is not None:
            subscription, notice = strategy_reports.quote_fill(self.time_in_parts(), side, fill)
            self._notify(subscription, notice)
        elif _QUOTE_FILLS in self.subscriptions:
            out, now = self.channel.sequenced(), self.clock.time_of_day_ns
            badge, instrument_id = side.firm.padded_name, side.series.instrument_id
            fast.begin_quote_execution(out, now, badge, instrument_id, side.quote_id)
            self._finish(side.side, fill)

    def _finish(self, side: i64, fill: Fill) -> None:
        fast.finish_notification(
            self.channel.sequenced(),
            fill.auction_id,
            fill.price,
            side,
            fill.contracts,
            liquidity_code(fill),
            fill.cross_id,
            fill.match_id,
        )

    def quote_pulled(
        self, appointment: Appointment, series: Series, sequence: i64, is_self_trade: bool
    ) -> None:
        notice = reports.InstrumentPurgeNotification(
            *self.time_in_parts(),
            badge=appointment.badge.name,
            message_id=SYSTEM_MESSAGE_ID,
            instrument_id=series.instrument_id,
            purge_reason="Q" if is_self_trade else "S",
            sequence=sequence,
        )
        self._notify(Subscription.PURGES, notice)

    def quotes_purged(
        self, appointment: Appointment, reason: PurgeReason, request_id: int, sequence: i64
    ) -> None:
        letters = _COMPLEX_PURGE_REASONS if appointment.is_complex else _PURGE_REASONS
        notice = reports.UnderlyingPurgeNotification(
            *self.time_in_parts(),
            badge=appointment.badge.name,
            underlying_symbol=appointment.option_class.underlying,
            purge_reason=letters[reason],
            message_id=SYSTEM_MESSAGE_ID if request_id == NO_REQUEST else request_id,
            sequence=sequence,
        )
        self._notify(Subscription.PURGES, notice)

    def quoting_reentered(self, appointment: Appointment, request_id: int) -> None:
        scope = ReentryScope.USER_COMPLEX if appointment.is_complex else ReentryScope.USER
        message_id = SYSTEM_MESSAGE_ID if request_id == NO_REQUEST else request_id
        self._notify_reentry(appointment, scope, message_id)

    def protection_changed(self, appointment: Appointment) -> None:
        seconds, nanoseconds = self.time_in_parts()
        badge, symbol = appointment.badge.name, appointment.option_class.underlying
        if appointment.active_qp is None:
            limits = appointment.thresholds
            parameters = reports.MmParameterDefinitionNotification(
                seconds, nanoseconds, badge, "C" if appointment.is_complex else "S", symbol,
                limits.interval_ms, limits.percentage, limits.volume, limits.delta, limits.vega,
            )  # fmt: skip
            self._notify(Subscription.PARAMETERS, parameters)
        else:
            limit = appointment.active_qp.limit
            notice = reports.ActiveQpParameterNotification(
                seconds, nanoseconds, badge, symbol, limit
            )
            self._notify(Subscription.ACTIVE_QP_PARAMETERS, notice)

    def block_changed(
        self, firms: list[Firm], block: Block, requester: Firm | None, request_id: str
    ) -> None:
        """Only re-entry is announced: SQF's notice of a kill would say that quotes were purged."""
        for appointment in self.appointments():
            if block is Block.LIFTED and appointment.badge in firms:
                self._notify_reentry(appointment, ReentryScope.KILL_SWITCH, SYSTEM_MESSAGE_ID)

    def _notify_reentry(self, appointment: Appointment, scope: str, request_id: int) -> None:
        notice = reports.MarketReentryNotification(
            *self.time_in_parts(),
            badge=appointment.badge.name,
            underlying_symbol=appointment.option_class.underlying,
            reentry_scope=scope,
            message_id=request_id,
        )
        self._notify(Subscription.REENTRIES, notice)

    # ---- sweeps and responses, which are orders whose client id begins with the message id

    def order_accepted(self, order: Order) -> None:
        if order.multileg is not None:
            self.send(strategy_reports.accepted(order, self.auction_id))
            return
        is_sweep = order.time_in_force is TimeInForce.IOC
        self.send(
            reports.MsarAccept(
                badge=order.firm.name,
                message_id=int.from_bytes(order.client_id[:8]),
                instrument_id=order.series.instrument_id,
                msar_type="M" if is_sweep else "A",
                auction_id=self.auction_id,
                price=from_units(order.price),
                side=chr(opposite(order.side)),
                contracts=order.quantity,
            )
        )

    def cross_accepted(self, agency: Order, contra: Order) -> None:
        raise AssertionError("SQF has no request that enters a cross")

    def order_replaced(self, old: Order, new: Order) -> None:
        raise AssertionError("SQF has no request that replaces an order")

    def order_filled(self, order: Order, fill: Fill) -> None:
        if order.multileg is not None:
            _notify_all(order.firm, strategy_reports.sweep_fill(self.time_in_parts(), order, fill))
            return
        for port in _sweep_listeners(order.firm):
            port._begin_sweep_outcome(order, ord("E"))
            port._finish(opposite(order.side), fill)

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        if order.multileg is not None:
            _notify_all(order.firm, strategy_reports.sweep_canceled(self.time_in_parts(), order))
            return
        for port in _sweep_listeners(order.firm):
            port._begin_sweep_outcome(order, ord("C"))
            out, side = port.channel.sequenced(), opposite(order.side)
            fast.finish_notification(out, order.auction_id, 0, side, order.size, 0, 0, 0)

    def _begin_sweep_outcome(self, order: Order, outcome: i64) -> None:
        fast.begin_sweep_outcome(
            self.channel.sequenced(),
            self.clock.time_of_day_ns,
            order.firm.padded_name,
            order.series.instrument_id,
            outcome,
            order.client_id[:8],
        )

    # ---- auctions

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        order, timers = auction.agency, self.market.timers
        is_exposure = auction.mechanism is Mechanism.EXPOSURE and order.multileg is None
        notice = self._auction(order.series, order.auction_id)
        if event is not AuctionEvent.END:
            notice.order_type = "N" if auction.hides_price else "L"
            notice.side = "*" if auction.hides_side else chr(order.side)
            notice.price = from_units(0 if auction.hides_price else auction.price)
            notice.volume = 0 if auction.hides_size else order.size
            notice.exec_flag = "1" if auction.is_all_or_none else "0"
            notice.firm_id, notice.occ_account, notice.cmta = order.disclosed()
            notice.order_capacity = chr(order.capacity)
            notice.auction_event = event.value
            notice.auction_type = _AUCTION_TYPES[auction.mechanism]
            is_brief = is_exposure and not auction.is_directed
            notice.auction_duration = timers.exposure_ms if is_brief else timers.auction_ms
            if order.multileg is not None:
                strategy_reports.describe_auction(notice, auction)
            elif auction.announced_response[1]:
                notice.best_response_price = from_units(auction.announced_response[0])
                notice.best_response_size = auction.announced_response[1]
        if is_exposure and ord(Subscription.AUCTIONS) not in self.subscriptions:
            self._notify(Subscription.EXPOSURE_AUCTIONS, notice)
        else:
            self._notify(Subscription.AUCTIONS, notice)

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        notice = self._auction(series, series.opening_id)
        notice.order_type, notice.side, notice.exec_flag = "L", chr(imbalance.side), "0"
        notice.price = from_units(imbalance.price)
        notice.matched_volume, notice.volume = imbalance.paired, imbalance.excess
        notice.auction_event, notice.auction_type = "S" if series.imbalances <= 1 else "U", "O"
        self._notify(Subscription.AUCTIONS, notice)

    def _auction(self, series: Series, auction_id: i64) -> reports.AuctionNotification:
        seconds, nanoseconds = self.time_in_parts()
        kind = "C" if isinstance(series, Strategy) else "S"
        return reports.AuctionNotification(
            seconds, nanoseconds, kind, series.instrument_id, auction_id
        )

    # ---- the day

    def system_event(self, code: str) -> None:
        self.send(reports.SystemEvent(*self.time_in_parts(), event_code=code))

    def directory(self, listed: list[Series], worded: dict[type, bytes]) -> None:
        super().directory(listed, worded)
        if self.market.events == "O" and listed is self.market.own_series:
            self._introduce_badges()

    def describe(self, listed: list[Series]) -> Iterator[Message]:
        seconds, nanoseconds = self.time_in_parts()
        for series in listed:
            yield reports.SimpleInstrumentDirectory(
                seconds,
                nanoseconds,
                instrument_id=series.instrument_id,
                security_symbol=series.option_class.underlying,
                expiration=reports.pack_expiration(series.expiration),
                strike_price=from_units(series.strike),
                option_type=series.option_type,
                underlying_symbol=series.option_class.underlying,
                closing_type=series.closing_type,
                tradable="Y" if series.is_tradable else "N",
                mpv=series.option_class.ticks.code,
            )

    def _introduce_badges(self) -> None:
        seconds, nanoseconds = self.time_in_parts()
        permitted = [
            (each.badge.name, each.option_class.underlying) for each in self.appointments()
        ]
        for badge, symbol in permitted:
            self._notify(
                Subscription.PERMISSIONS,
                reports.UnderlyingPermissionNotification(seconds, nanoseconds, badge, symbol, "Y"),
            )
        for appointment in self.appointments():
            self.protection_changed(appointment)
        for symbol in sorted({symbol for _, symbol in permitted}):
            self._notify(
                Subscription.OPENING_MULTIPLIERS,
                reports.OpeningSpreadMultiplierNotification(seconds, nanoseconds, symbol, 1),
            )

    def strategy_listed(self, strategy: Strategy) -> None:
        if not self.is_purge_port:
            self.send(strategy_reports.directory(self.time_in_parts(), strategy))
        if strategy.state is TradingState.HALTED:
            self.trading_action(strategy, True)

    def trading_action(self, series: Series, is_halted: bool) -> None:
        seconds, nanoseconds = self.time_in_parts()
        instrument_id, state = series.instrument_id, "H" if is_halted else "T"
        if isinstance(series, Strategy):
            self._notify(
                Subscription.COMPLEX_TRADING_ACTIONS,
                reports.ComplexInstrumentTradingAction(seconds, nanoseconds, instrument_id, state),
            )
        else:
            self._notify(
                Subscription.TRADING_ACTIONS,
                reports.SimpleInstrumentTradingAction(seconds, nanoseconds, instrument_id, state),
            )


def _notify_all(badge: Firm, notice: strategy_reports.Notice) -> None:
    for port in badge.quote_ports:
        if isinstance(port, SqfReports):
            port._notify(notice[0], notice[1])


def _sweep_listeners(badge: Firm) -> list[SqfReports]:
    wanted = ord(Subscription.SWEEP_OUTCOMES)
    return [
        port
        for port in badge.quote_ports
        if isinstance(port, SqfReports) and wanted in port.subscriptions
    ]
