"""What an OTTO port says."""

from collections.abc import Iterator
from typing import Final

import msgspec
from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine.auctions.auction import Auction
from exchange.engine.complex.strategy import Strategy
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.listeners import Imbalance
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MAX_VOLUME,
    AuctionEvent,
    Block,
    CancelReason,
    Liquidity,
    Mechanism,
    TimeInForce,
    TradingState,
)
from exchange.engine.timers import Clock
from exchange.ledger import Amendment
from exchange.ports.codes import liquidity_code
from exchange.ports.otto import strategies
from exchange.ports.otto.amendments import trade_details
from exchange.ports.outbox import Channel
from exchange.ports.port import EntryPort
from protocols.layout import Message
from protocols.otto import codes, fast, reports, requests
from protocols.otto.codes import AuctionType, KillAction, RejectCode, Subscription
from protocols.prices import from_units

PRICE_SCALE: Final[i64] = 100
"""OTTO's prices have two more decimal places than the engine's."""

ALL_SUBSCRIPTIONS: Final = "".join(Subscription).encode()
_TRADE_DETAILS: Final = ord(Subscription.TRADE_DETAILS)

_AUCTION_TYPES: Final[dict[Mechanism, str]] = {
    Mechanism.EXPOSURE: AuctionType.EXPOSURE,
    Mechanism.BLOCK: AuctionType.BLOCK,
    Mechanism.FACILITATION: AuctionType.FACILITATION,
    Mechanism.SOLICITATION: AuctionType.SOLICITATION,
    Mechanism.PIM: AuctionType.PIM,
    Mechanism.CUSTOMER_CROSS: AuctionType.NONE,
    Mechanism.QCC: AuctionType.NONE,
}
_CANCEL_REASONS: Final = {
    reason: ord(code)
    for reason, code in {
        CancelReason.USER: codes.CancelReason.USER,
        CancelReason.UNFILLED: codes.CancelReason.IOC,
        CancelReason.OPENING: codes.CancelReason.IOC,
        CancelReason.REPLACE_REJECTED: codes.CancelReason.REPLACE_REJECTED,
        CancelReason.PURGED: codes.CancelReason.REGULATORY,
        CancelReason.KILL_SWITCH: codes.CancelReason.KILL_SWITCH,
        CancelReason.DISCONNECT: codes.CancelReason.DISCONNECT,
        CancelReason.EXPIRED: codes.CancelReason.SUPERVISORY,
        CancelReason.CORPORATE_ACTION: codes.CancelReason.SUPERVISORY,
        CancelReason.NOT_OFFERED: codes.CancelReason.SUPERVISORY,
        CancelReason.BETTER_AWAY: codes.CancelReason.REGULATORY,
        CancelReason.UNPROTECTED: codes.CancelReason.REGULATORY,
        CancelReason.PRIORITY: codes.CancelReason.REGULATORY,
        CancelReason.HALTED: codes.CancelReason.SUPERVISORY,
        CancelReason.STOCK_FAILED: codes.CancelReason.SUPERVISORY,
        CancelReason.OPTIONS_FAILED: codes.CancelReason.REGULATORY,
        CancelReason.PRICE_LEVELS: codes.CancelReason.ATR_LIMIT,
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


def auction_type(mechanism: Mechanism, order: Order) -> i64:
    is_complex_exposure = mechanism is Mechanism.EXPOSURE and order.multileg is not None
    return ord(AuctionType.COMPLEX_EXPOSURE if is_complex_exposure else _AUCTION_TYPES[mechanism])


def _auction_type(order: Order) -> i64:
    if order.auction is not None:
        return auction_type(order.auction.mechanism, order)
    if order.multileg is not None and order.multileg.wants_exposure:
        return auction_type(Mechanism.EXPOSURE, order)
    return ord("O") if order.time_in_force is TimeInForce.OPENING else ord("N")


def _auction_type_of(order: Order, fill: Fill) -> i64:
    if fill.mechanism is Mechanism.NONE:
        return ord("O") if fill.liquidity is Liquidity.OPENING else ord("N")
    if fill.transaction is not None and order.multileg is None:
        return ord("N")  # It was only the leg of an order in an auction.
    return auction_type(fill.mechanism, order)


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
        self.cross: requests.NewCrossOrder | None = None

    def reject(self, kind: i64, request_id: bytes, code: RejectCode) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        fast.write_reject(out, now, kind, request_id, int(code))
        self.log_reject(request_id, self.cause or code.name.lower().replace("_", " "))
        self.cause = ""

    def order_accepted(self, order: Order) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        if order.price != order.entered_price or self.enters_quotes:  # QUO's may be rounded.
            self.new_order.reprice(order.price * PRICE_SCALE)
        fast.write_accepted(out, now, self.new_order, order.order_id)

    def cross_accepted(self, agency: Order, contra: Order) -> None:
        assert self.cross is not None
        fields = msgspec.structs.asdict(self.cross)
        fields.update(timestamp=self.clock.time_of_day_ns, auction_id=agency.auction_id)
        fields.update(primary_order_id=agency.order_id, contra_order_id=contra.order_id)
        accepted = reports.CrossOrderAccepted
        self.send(accepted(**{name: fields[name] for name in accepted.__struct_fields__}))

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
            int(new.opens_position) if new.multileg is None else new.multileg.opening_legs,
            (b"Y" if new.adds_liquidity else b"N") + (b"I" if new.is_iso else b"N"),
            _auction_type(new),
            new.auction_id,
        )

    def order_filled(self, order: Order, fill: Fill) -> None:
        out, now = self.channel.sequenced(), self.clock.time_of_day_ns
        if order.multileg is not None:
            kind, details = _auction_type_of(order, fill), _TRADE_DETAILS in self.subscriptions
            for message in strategies.executions(now, order, fill, kind, details):
                self.send(message)
            return
        report = fast.Fill(
            order.firm.padded_name,
            order.series.option_class.product_id,
            order.series.instrument_id,
            _auction_type_of(order, fill),
            order.order_id,
            order.client_id,
            fill.cross_id,
            fill.match_id,
            order.side,
            fill.price * PRICE_SCALE,
            fill.contracts,
            liquidity_code(fill),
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

    def client_reenabled(self, firms: list[Firm]) -> None:
        for firm in firms:
            if firm not in self.firms.values():  # Of those it has been told.
                self.notify_block(firm, Block.LIFTED, None, "")

    def trade_amended(self, series: Series, amendment: Amendment) -> None:
        """It is sent whatever the subscriptions, since no other message says it."""
        for side, party, _ in amendment.old.sides():
            if self.hears_of(party, amendment):
                now = self.clock.time_of_day_ns
                for details in trade_details(now, series, amendment, side):
                    self.send(details)

    def auction(self, auction: Auction, event: AuctionEvent) -> None:
        if ord(Subscription.AUCTION_NOTIFICATION) not in self.subscriptions:
            return
        order, is_over = auction.agency, event is AuctionEvent.END
        firm, occ, cmta = order.disclosed()
        self.send(
            reports.AuctionNotification(
                timestamp=self.clock.time_of_day_ns,
                instrument_type=strategies.instrument_type(order),
                instrument_id=order.series.instrument_id,
                auction_id=order.auction_id,
                order_type="N" if auction.hides_price else "M" if order.is_market else "L",
                side="N" if auction.hides_side else _auction_side(order.side),
                price=from_units(0 if is_over or auction.hides_price else auction.price),
                quantity=0 if is_over or auction.hides_size else order.size,
                exec_flag="1" if auction.is_all_or_none else "0",
                capacity=chr(order.capacity),
                firm_id=firm,
                occ_account=occ,
                cmta=cmta,
                auction_event=event.value,
                auction_type=chr(auction_type(auction.mechanism, order)),
                best_response_price=from_units(0 if is_over else auction.announced_response[0]),
                best_response_size=0 if is_over else min(auction.announced_response[1], MAX_VOLUME),
            )
        )

    def imbalance(self, series: Series, imbalance: Imbalance) -> None:
        if ord(Subscription.AUCTION_NOTIFICATION) in self.subscriptions:
            self.send(
                reports.AuctionNotification(
                    self.clock.time_of_day_ns, "O", series.instrument_id, series.opening_id,
                    "L", _auction_side(imbalance.side), from_units(imbalance.price),
                    imbalance.excess, "0", " ", "", 0, 0,
                    "S" if series.imbalances <= 1 else "U", "O",
                )
            )  # fmt: skip

    def system_event(self, code: str) -> None:
        self.send(reports.SystemEvent(self.clock.time_of_day_ns, code))

    def directory(self, listed: list[Series], worded: dict[type, bytes]) -> None:
        if ord(Subscription.SIMPLE_INSTRUMENT_DIRECTORY) in self.subscriptions:
            super().directory(listed, worded)

    def describe(self, listed: list[Series]) -> Iterator[Message]:
        for series in listed:
            option_class, expiration = series.option_class, series.expiration
            yield reports.SimpleInstrumentDirectory(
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

    def strategy_listed(self, strategy: Strategy) -> None:
        if ord(Subscription.COMPLEX_INSTRUMENT_DIRECTORY) in self.subscriptions:
            self.send(strategies.directory(self.clock.time_of_day_ns, strategy))
        if strategy.state is TradingState.HALTED:
            self.trading_action(strategy, True)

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
