"""What an OTTO port says."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.interest import Fill, Order
from exchange.engine.market import Clock, Market
from exchange.engine.members import Firm, Member
from exchange.engine.series import Series
from exchange.engine.terms import CancelReason, Liquidity
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort, liquidity_code
from protocols.otto import codes, fast, reports
from protocols.otto.codes import KillAction, RejectCode, Subscription
from protocols.prices import from_units

PRICE_SCALE: Final[i64] = 100
"""OTTO's prices have two more decimal places than the engine's."""

ALL_SUBSCRIPTIONS: Final = "".join(Subscription).encode()
_TRADE_DETAILS: Final = ord(Subscription.TRADE_DETAILS)

_CANCEL_REASONS: Final = {
    CancelReason.USER: ord(codes.CancelReason.USER),
    CancelReason.UNFILLED: ord(codes.CancelReason.IOC),
    CancelReason.REPLACE_REJECTED: ord(codes.CancelReason.REPLACE_REJECTED),
    CancelReason.KILL_SWITCH: ord(codes.CancelReason.KILL_SWITCH),
    CancelReason.DISCONNECT: ord(codes.CancelReason.DISCONNECT),
    CancelReason.EXPIRED: ord(codes.CancelReason.SUPERVISORY),
}


class OttoReports(EntryPort):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self.subscriptions = ALL_SUBSCRIPTIONS
        # The requests in hand, which their acknowledgements echo.
        self.new_order = fast.NewOrder()
        self.replace = fast.Replace()

    def reject(self, kind: i64, request_id: bytes, code: RejectCode) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        fast.write_reject(out, now, kind, request_id, int(code))

    def order_accepted(self, order: Order) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        fast.write_accepted(out, now, self.new_order, order.order_id)

    def order_replaced(self, old: Order, new: Order) -> None:
        fast.write_replaced(
            self.channel.sequenced(),
            self.clock.time_of_day_ns,
            self.replace,
            new.firm.padded_name,
            new.series.instrument_id,
            old.order_id,
            new.order_id,
            new.client_id,
            new.side,
            new.size,
            new.capacity,
            1 if new.opens_position else 0,
        )

    def order_filled(self, order: Order, fill: Fill) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        report = fast.Fill(
            order.firm.padded_name,
            order.series.option_class.product_id,
            order.series.instrument_id,
            ord("O") if fill.liquidity is Liquidity.OPENING else ord("N"),
            order.order_id,
            order.client_id,
            fill.cross_id,
            fill.match_id,
            order.side,
            fill.price * PRICE_SCALE,
            fill.contracts,
            liquidity_code(fill.liquidity),
        )
        report.write_executed(out, now)
        if _TRADE_DETAILS in self.subscriptions:
            clearing = order.clearing
            report.write_details(
                out,
                now,
                clearing.cmta,
                clearing.account,
                clearing.occ,
                clearing.customer_account,
                order.capacity,
                order.opens_position,
            )

    def order_canceled(self, order: Order, reason: CancelReason) -> None:
        fast.write_canceled(
            self.channel.sequenced(),
            self.clock.time_of_day_ns,
            order.firm.padded_name,
            order.series.instrument_id,
            order.order_id,
            order.client_id,
            _CANCEL_REASONS[reason],
        )

    def kill_switch_changed(self, member: Member, requester: Firm | None, request_id: str) -> None:
        """Name each of the member's firms that this port acts for."""
        for firm in self.firms.values():
            if firm.member is member:
                self.notify_kill_switch(firm, member.is_blocked, requester, request_id)

    def notify_kill_switch(
        self, target: Firm, blocks: bool, requester: Firm | None, request_id: str
    ) -> None:
        self.send(
            reports.MemberKillSwitchNotification(
                timestamp=self.clock.time_of_day_ns,
                firm_id="" if requester is None else requester.name,
                cl_request_id=request_id,
                target_firm_id=target.name,
                kill_action=KillAction.BLOCK_AND_CANCEL if blocks else KillAction.UNBLOCK,
            )
        )

    def system_event(self, code: str) -> None:
        if code != "B":  # The start of quoting is SQF's alone.
            self.send(reports.SystemEvent(self.clock.time_of_day_ns, code))

    def directory(self, listed: list[Series]) -> None:
        if ord(Subscription.SIMPLE_INSTRUMENT_DIRECTORY) not in self.subscriptions:
            return
        for series in listed:
            option_class, expiration = series.option_class, series.expiration
            self.send(
                reports.SimpleInstrumentDirectory(
                    timestamp=self.clock.time_of_day_ns,
                    product_id=option_class.product_id,
                    product_name=option_class.underlying,
                    instrument_id=series.instrument_id,
                    expir_year=expiration.year - 2000,
                    expir_mon=expiration.month,
                    expir_day=expiration.day,
                    strike_price=from_units(series.strike),
                    option_type=series.option_type,
                    closing_type="N",
                    tradable="Y",
                    closing_only="N",
                    contract_size=100,
                    mpv=option_class.ticks.code,
                    security_symbol=option_class.underlying,
                )
            )

    def trading_action(self, series: Series, is_halted: bool) -> None:
        if ord(Subscription.INSTRUMENT_TRADING_ACTION) in self.subscriptions:
            self.send(
                reports.InstrumentTradingAction(
                    self.clock.time_of_day_ns,
                    series.option_class.product_id,
                    series.instrument_id,
                    "H" if is_halted else "T",
                )
            )
