"""What an SQF port says."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.interest import Fill, Order, QuoteSide
from exchange.engine.listeners import QuotePort
from exchange.engine.market import Clock, Market
from exchange.engine.members import Appointment, Firm, Member
from exchange.engine.series import Series
from exchange.engine.terms import BUY, SELL, CancelReason, PurgeReason
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort, liquidity_code
from protocols.prices import from_units
from protocols.soup import packets
from protocols.sqf import codes, fast, reports
from protocols.sqf.codes import SYSTEM_MESSAGE_ID, ReentryScope, Subscription

ALL_SUBSCRIPTIONS: Final = "".join(Subscription).encode()
_PURGE_PORT_SUBSCRIPTIONS: Final = (Subscription.PURGES + Subscription.REENTRIES).encode()
_QUOTE_FILLS: Final = ord(Subscription.QUOTE_FILLS)

_PURGE_REASONS: Final = {
    PurgeReason.USER: codes.PurgeReason.USER,
    PurgeReason.DISCONNECT: codes.PurgeReason.DISCONNECT,
}


def opposite(side: i64) -> i64:
    """A sweep names the side that it hits, which is not the sender's."""
    return SELL if side == BUY else BUY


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
        if _QUOTE_FILLS in self.subscriptions:
            out, now = self.channel.sequenced(), self.clock.time_of_day_ns
            badge, instrument_id = side.firm.padded_name, side.series.instrument_id
            fast.begin_quote_execution(out, now, badge, instrument_id, side.quote_id)
            self._finish(side.side, fill)

    def _finish(self, side: i64, fill: Fill) -> None:
        fast.finish_notification(
            self.channel.sequenced(),
            fill.price,
            side,
            fill.contracts,
            liquidity_code(fill.liquidity),
            fill.cross_id,
            fill.match_id,
        )

    def quote_pulled(self, appointment: Appointment, series: Series, sequence: i64) -> None:
        notice = reports.InstrumentPurgeNotification(
            *self.time_in_parts(),
            badge=appointment.badge.name,
            message_id=SYSTEM_MESSAGE_ID,
            instrument_id=series.instrument_id,
            purge_reason="S",
            sequence=sequence,
        )
        self._notify(Subscription.PURGES, notice)

    def quotes_purged(
        self, appointment: Appointment, reason: PurgeReason, request_id: int, sequence: i64
    ) -> None:
        notice = reports.UnderlyingPurgeNotification(
            *self.time_in_parts(),
            badge=appointment.badge.name,
            underlying_symbol=appointment.option_class.underlying,
            purge_reason=_PURGE_REASONS[reason],
            message_id=request_id,
            sequence=sequence,
        )
        self._notify(Subscription.PURGES, notice)

    def quoting_reentered(self, appointment: Appointment, request_id: int) -> None:
        self._notify_reentry(appointment, ReentryScope.USER, request_id)

    def kill_switch_changed(self, member: Member, requester: Firm | None, request_id: str) -> None:
        """Only re-entry is announced: SQF's notice of a kill would say that quotes were purged."""
        for appointment in self.appointments():
            is_free = not (member.is_blocked or appointment.needs_reentry)
            if appointment.badge.member is member and is_free:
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

    # ---- sweeps, which are IOC orders whose client id is the request's message id

    def order_accepted(self, order: Order) -> None:
        self.send(
            reports.MsarAccept(
                badge=order.firm.name,
                message_id=int.from_bytes(order.client_id),
                instrument_id=order.series.instrument_id,
                msar_type="M",
                auction_id=0,
                price=from_units(order.price),
                side=chr(opposite(order.side)),
                contracts=order.quantity,
            )
        )

    def order_replaced(self, old: Order, new: Order) -> None:
        raise AssertionError("a sweep never rests")

    def order_filled(self, order: Order, fill: Fill) -> None:
        for port in _sweep_listeners(order.firm):
            port._begin_sweep_outcome(order, ord("E"))
            port._finish(opposite(order.side), fill)

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        for port in _sweep_listeners(order.firm):
            port._begin_sweep_outcome(order, ord("C"))
            out = port.channel.sequenced()
            fast.finish_notification(out, 0, opposite(order.side), order.size, 0, 0, 0)

    def _begin_sweep_outcome(self, order: Order, outcome: i64) -> None:
        fast.begin_sweep_outcome(
            self.channel.sequenced(),
            self.clock.time_of_day_ns,
            order.firm.padded_name,
            order.series.instrument_id,
            outcome,
            order.client_id,
        )

    # ---- the day

    def system_event(self, code: str) -> None:
        self.send(reports.SystemEvent(*self.time_in_parts(), event_code=code))

    def directory(self, listed: list[Series]) -> None:
        seconds, nanoseconds = self.time_in_parts()
        for series in listed:
            self.send(
                reports.SimpleInstrumentDirectory(
                    seconds,
                    nanoseconds,
                    instrument_id=series.instrument_id,
                    security_symbol=series.option_class.underlying,
                    expiration=reports.pack_expiration(series.expiration),
                    strike_price=from_units(series.strike),
                    option_type=series.option_type,
                    underlying_symbol=series.option_class.underlying,
                    closing_type="N",
                    tradable="Y",
                    mpv=series.option_class.ticks.code,
                )
            )
        permitted = [
            (each.badge.name, each.option_class.underlying) for each in self.appointments()
        ]
        for badge, symbol in permitted:
            self._notify(
                Subscription.PERMISSIONS,
                reports.UnderlyingPermissionNotification(seconds, nanoseconds, badge, symbol, "Y"),
            )
        for symbol in sorted({symbol for _, symbol in permitted}):
            self._notify(
                Subscription.OPENING_MULTIPLIERS,
                reports.OpeningSpreadMultiplierNotification(seconds, nanoseconds, symbol, 1),
            )

    def trading_action(self, series: Series, is_halted: bool) -> None:
        action = reports.SimpleInstrumentTradingAction(
            *self.time_in_parts(),
            instrument_id=series.instrument_id,
            trading_state="H" if is_halted else "T",
        )
        self._notify(Subscription.TRADING_ACTIONS, action)


def _sweep_listeners(badge: Firm) -> list[SqfReports]:
    wanted = ord(Subscription.SWEEP_OUTCOMES)
    return [
        port
        for port in badge.quote_ports
        if isinstance(port, SqfReports) and wanted in port.subscriptions
    ]
