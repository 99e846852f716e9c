"""What an OTTO port says."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.interest import Fill, Order
from exchange.engine.listeners import Imbalance
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import BUY, Block, CancelReason, Liquidity, TimeInForce
from exchange.engine.timers import Clock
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
    reason: ord(code)
    for reason, code in {
        CancelReason.USER: codes.CancelReason.USER,
        CancelReason.UNFILLED: codes.CancelReason.IOC,
        CancelReason.OPENING: codes.CancelReason.IOC,
        CancelReason.REPLACE_REJECTED: codes.CancelReason.REPLACE_REJECTED,
        CancelReason.KILL_SWITCH: codes.CancelReason.KILL_SWITCH,
        CancelReason.DISCONNECT: codes.CancelReason.DISCONNECT,
        CancelReason.EXPIRED: codes.CancelReason.SUPERVISORY,
        CancelReason.CORPORATE_ACTION: codes.CancelReason.SUPERVISORY,
        CancelReason.BETTER_AWAY: codes.CancelReason.REGULATORY,
        CancelReason.UNPROTECTED: codes.CancelReason.REGULATORY,
        CancelReason.TRADE_RANGE: codes.CancelReason.ATR_LIMIT,
        CancelReason.INTERNALIZATION: codes.CancelReason.ANTI_INTERNALIZATION,
        CancelReason.WOULD_TAKE: codes.CancelReason.ALO,
        CancelReason.AUCTION_ENDED: codes.CancelReason.UNFILLED_AUCTION_RESPONSE,
    }.items()
}
_KILL_ACTIONS: Final = {
    Block.WITH_CANCELS: KillAction.BLOCK_AND_CANCEL,
    Block.WITHOUT_CANCELS: KillAction.BLOCK,
    Block.LIFTED: KillAction.UNBLOCK,
}


def _auction_type(fill: Fill) -> i64:
    if fill.liquidity is Liquidity.OPENING:
        return ord("O")
    return ord("F") if fill.auction_id else ord("N")


def _auction_side(side: i64) -> str:
    return "B" if side == BUY else "O"


class OttoReports(EntryPort):
    def __init__(
        self, name: str, listed: ListedPort, market: Market, clock: Clock, channel: Channel
    ) -> None:
        super().__init__(name, listed, market, clock, channel)
        self.subscriptions = ALL_SUBSCRIPTIONS
        self.cause = ""
        """Why the request in hand is being rejected, if there is more to say than its code."""
        # The requests in hand, which their acknowledgements echo.
        self.new_order = fast.NewOrder()
        self.replace = fast.Replace()

    def reject(self, kind: i64, request_id: bytes, code: RejectCode) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        fast.write_reject(out, now, kind, request_id, int(code))
        self.log_reject(request_id, self.cause or code.name.lower().replace("_", " "))
        self.cause = ""

    def order_accepted(self, order: Order) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        if order.price != order.entered_price:
            self.new_order.reprice(order.price * PRICE_SCALE)
        fast.write_accepted(out, now, self.new_order, order.order_id)

    def order_replaced(self, old: Order, new: Order) -> None:
        self.replace.price = new.price * PRICE_SCALE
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
            (b"Y" if new.adds_liquidity else b"N") + (b"I" if new.is_iso else b"N"),
            ord("O") if new.time_in_force is TimeInForce.OPENING else ord("N"),
        )

    def order_filled(self, order: Order, fill: Fill) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        report = fast.Fill(
            order.firm.padded_name,
            order.series.option_class.product_id,
            order.series.instrument_id,
            _auction_type(fill),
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

    def block_changed(
        self, firms: list[Firm], block: Block, requester: Firm | None, request_id: str
    ) -> None:
        """Name each of them that this port acts for."""
        for firm in self.firms.values():
            if firm in firms:
                self.notify_block(firm, block, requester, request_id)

    def notify_block(
        self, target: Firm, block: Block, requester: Firm | None, request_id: str
    ) -> None:
        self.send(
            reports.MemberKillSwitchNotification(
                timestamp=self.clock.time_of_day_ns,
                firm_id="" if requester is None else requester.name,
                cl_request_id=request_id,
                target_firm_id=target.name,
                kill_action=_KILL_ACTIONS[block],
            )
        )

    def exposure(self, order: Order, price: i64) -> None:
        if ord(Subscription.AUCTION_NOTIFICATION) in self.subscriptions:
            firm, occ, cmta = order.disclosed()
            self.send(
                reports.AuctionNotification(
                    self.clock.time_of_day_ns, "O", order.series.instrument_id, order.auction_id,
                    "L", _auction_side(order.side), from_units(price), order.size if price else 0,
                    "0", chr(order.capacity), firm, occ, cmta, "S" if price else "E", "F",
                )
            )  # fmt: skip

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        if ord(Subscription.AUCTION_NOTIFICATION) in self.subscriptions:
            self.send(
                reports.AuctionNotification(
                    self.clock.time_of_day_ns, "O", series.instrument_id, series.opening_id,
                    "L", _auction_side(imbalance.side), from_units(imbalance.price),
                    imbalance.excess, "0", " ", "", 0, 0,
                    "S" if series.imbalances == 1 else "U", "O",
                )
            )  # fmt: skip

    def system_event(self, code: str) -> None:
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
                    closing_type=series.closing_type,
                    tradable="Y" if series.is_tradable else "N",
                    closing_only="Y" if series.is_closing_only else "N",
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
