"""What an SQF port, or its purge port, does with each request."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine import directed, orders, quotes
from exchange.engine.auctions import life_cycle
from exchange.engine.booking import cancel_orders, check_cancel
from exchange.engine.directed_checks import is_held_for
from exchange.engine.follow_up import follow_up
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.purges import purge_quotes, reenter
from exchange.engine.repricing import on_tick
from exchange.engine.rotation_quotes import admit_quote
from exchange.engine.terms import (
    BUY,
    MARKET_MAKER,
    SELL,
    CancelReason,
    PurgeReason,
    Refusal,
    TimeInForce,
    TradingState,
    opposite,
)
from exchange.engine.timers import Clock
from exchange.ports.outbox import Channel
from exchange.ports.port import HangUp
from exchange.ports.sqf import protection, strategies
from exchange.ports.sqf.replies import read_request, reply_to
from exchange.ports.sqf.reports import ALL_SUBSCRIPTIONS, SqfReports
from protocols.prices import to_units
from protocols.soup import packets
from protocols.sqf import fast, requests
from protocols.sqf.codes import SWEPT_SIDES, Status

_OK: Final[i64] = 0x20

_STATUSES: Final = {
    Refusal.NOT_YET_OPEN: Status.MARKET_CLOSED,
    Refusal.CLOSED: Status.MARKET_CLOSED,
    Refusal.KILL_SWITCH: Status.KILL_SWITCH_REENTRY_NEEDED,
    Refusal.BAD_SIZE: Status.BAD_SIZE,
    Refusal.BELOW_OPENING_SIZE: Status.BAD_SIZE,
    Refusal.SIZE_LIMIT: Status.BAD_SIZE,
    Refusal.BAD_PRICE: Status.BAD_PRICE,
    Refusal.WORSE_THAN_START: Status.BAD_PRICE,
    Refusal.NO_IMPROVEMENT: Status.BAD_SIZE,
    Refusal.BAD_SPREAD: Status.BAD_SPREAD,
    Refusal.TOO_WIDE: Status.BAD_SPREAD,
    Refusal.NO_SUCH_AUCTION: Status.BAD_AUCTION,
    Refusal.ALREADY_OPEN: Status.BAD_AUCTION,
    Refusal.AUCTION_OVER: Status.TOO_LATE,
    Refusal.BAD_LEG_COUNT: Status.BAD_INSTRUMENT,
    Refusal.BAD_LEGS: Status.BAD_INSTRUMENT,
    Refusal.BAD_STOCK_LEG: Status.BAD_INSTRUMENT,
    Refusal.BAD_RATIO: Status.BAD_SIZE,
    Refusal.BELOW_MINIMUM_NET: Status.BAD_PRICE,
    Refusal.SPREAD_PROTECTION: Status.BAD_PRICE,
    Refusal.PRICE_PROTECTION: Status.BAD_PRICE,
}


class SqfPort(SqfReports):
    def __init__(
        self,
        name: str,
        listed: ListedPort,
        market: Market,
        clock: Clock,
        channel: Channel,
        is_purge_port: bool,
    ) -> None:
        super().__init__(name, listed, market, clock, channel, is_purge_port)
        self._block = fast.QuoteBlock()
        # Of the request in hand: what its reply has beyond an echo, and why it is refused.
        self._details: dict[str, int] = {}
        self._cause = ""

    def connection_lost(self, connection: int) -> None:
        """711(d)(ii): every quote of the login's badges, whichever connection entered it."""
        if not self.is_purge_port:
            for appointment in self.appointments():
                purge_quotes(self.market, appointment, PurgeReason.DISCONNECT)

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        if end - at < fast.REQUEST_HEADER_SIZE:
            raise HangUp(f"a request of {end - at} bytes is too short to answer")
        badge = self.firms.get(fast.read_badge(data, at))
        if fast.is_quote_block(data, at):
            slot = self.channel.reserve_reply(self.speaker)
            self._block.read(data, at, end)
            block_status = self._quote_block(badge)
            if block_status != _OK:
                self._log(b"%d" % self._block.message_id, Status(chr(block_status)))
            slot.payload = self._block.reply(block_status)
            return
        kind = requests.REQUESTS.messages.get(data[at : at + 2])
        if kind is None:
            raise HangUp(f"unknown request type {data[at : at + 2]!r}")
        request, is_well_formed = read_request(kind, data[at:end])
        slot = self.channel.reserve_reply(self.speaker)
        self._details.clear()
        status = self._act(badge, request) if is_well_formed else Status.BAD_FORMAT
        if status is not Status.OK:
            self._log(b"%d" % request.message_id, status)
        elif kind is requests.SimpleMsarRequest or kind is requests.ComplexMsarRequest:
            return  # It has been acknowledged, as any order is.
        reply = reply_to(request, status, self._details)
        if reply.SEQUENCED:
            self.send(reply)
        else:
            slot.payload = packets.packet(packets.UNSEQUENCED, reply.encode())

    def _status_for(self, refusal: Refusal) -> Status:
        self._cause = refusal.value
        return _STATUSES.get(refusal, Status.NOT_PERMITTED)

    def _log(self, request_id: bytes, status: Status) -> None:
        self.log_reject(request_id, self._cause or status.name.lower().replace("_", " "))
        self._cause = ""

    def _quote_block(self, badge: Firm | None) -> i64:
        """Apply each quote in turn, and return the block's status."""
        block = self._block
        if not block.count:
            return ord(Status.BAD_FORMAT)
        is_offered = not block.is_complex or self.market.offers_complex
        if badge is None or not is_offered or self.is_purge_port:
            refusal: i64 = ord(Status.BAD_BADGE if badge is None else Status.NOT_PERMITTED)
            for _ in range(block.count):
                block.respond(refusal, 0, 0, 0)
            if badge is not None and block.is_complex and self.market.bars_complex:
                self._cause = Refusal.COMPLEX_BARRED.value
            return refusal
        for _ in range(block.count):
            block.next_quote()
            status = self._quote_strategy(badge) if block.is_complex else self._quote(badge, block)
            if status is not None:
                block.respond(ord(status), 0, 0, 0)
                self._log(b"%d instrument %d" % (block.message_id, block.instrument_id), status)
            elif self.market.has_follow_up:
                follow_up(self.market)
        return _OK

    def _quote(self, badge: Firm, entry: fast.QuoteBlock) -> Status | None:
        """Apply and acknowledge the quote at the cursor, or return why not."""
        series = self.market.find_series(entry.instrument_id)
        if series is None:
            return Status.BAD_INSTRUMENT
        appointment = badge.appointments.get(series.option_class.product_id)
        if appointment is None:
            return Status.NOT_PERMITTED
        refusal = quotes.check_hours(self.market, series)
        if refusal is not None:
            return self._status_for(refusal)
        if badge.is_quoting_blocked or not badge.member.may_quote:
            return Status.KILL_SWITCH_REENTRY_NEEDED
        reenters = entry.reentry_indicator == ord("R")
        if appointment.needs_reentry and (entry.bid_size or entry.ask_size):
            if appointment.active_qp is not None:
                return Status.REPLENISHMENT_NEEDED
            if not reenters:
                return Status.REENTRY_NEEDED
        if not reenters and entry.reentry_indicator != ord("N"):
            return Status.BAD_INDICATOR
        if self.market.rounds_quotes:
            entry.bid_price = on_tick(series.option_class.ticks, BUY, entry.bid_price)
            entry.ask_price = on_tick(series.option_class.ticks, SELL, entry.ask_price)
        refusal = quotes.check_quote(
            self.market, series, entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
        )
        if self.market.vets_opening_quotes and refusal is None:
            sides = entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
            refusal = admit_quote(self.market, badge, series, *sides)
        if refusal is not None:
            return self._status_for(refusal)
        if appointment.needs_reentry and reenters and appointment.active_qp is None:
            reenter(appointment, entry.message_id)
        if series.pim is not None:
            sides = entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
            life_cycle.meet_pim_with_quote(self.market, series.pim, *sides)
        quote = quotes.quote_for(appointment, series)
        quote.bid.quote_id = quote.ask.quote_id = entry.quote_id
        sequence = series.option_class.next_quote_sequence()  # Ahead of any purge that it causes.
        quotes.update_quote(
            self.market, quote, entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
        )
        entry.respond(
            _OK,
            sequence,
            quote.bid.reference if entry.bid_size else 0,
            quote.ask.reference if entry.ask_size else 0,
        )
        return None

    def _quote_strategy(self, badge: Firm) -> Status | None:
        outcome = strategies.quote(self.market, badge, self._block)
        return self._status_for(outcome) if isinstance(outcome, Refusal) else outcome

    def _act(self, badge: Firm | None, request: requests.Request) -> Status:
        if badge is None:
            return Status.BAD_BADGE
        if self.market.bars_complex and strategies.is_for_strategies(request):
            return self._status_for(Refusal.COMPLEX_BARRED)
        if isinstance(request, requests.NotificationSubscriptionRequest):
            return self._subscribe(request)
        if isinstance(request, requests.UnderlyingPurgeRequest):
            return protection.purge(self.market, badge, request, self._details)
        if self.is_purge_port:
            return Status.NOT_PERMITTED
        if isinstance(request, requests.SimpleMsarRequest):
            return self._sweep_or_respond(badge, request)
        if self.market.offers_complex:
            if isinstance(request, requests.ComplexMsarRequest):
                return self._sweep_or_respond(badge, request)
            if isinstance(request, requests.AddComplexInstrumentRequest):
                outcome = strategies.add_strategy(self, badge, request)
                return self._status_for(outcome) if isinstance(outcome, Refusal) else outcome
        return protection.act(self.market, badge, request, self._details)

    def _subscribe(self, request: requests.NotificationSubscriptionRequest) -> Status:
        letters = request.subscription.replace(" ", "").encode()
        if not set(letters) <= set(ALL_SUBSCRIPTIONS):
            return Status.BAD_INDICATOR
        self.subscribe(letters)
        return Status.OK

    def _sweep_or_respond(
        self, badge: Firm, request: requests.SimpleMsarRequest | requests.ComplexMsarRequest
    ) -> Status:
        market, is_simple = self.market, isinstance(request, requests.SimpleMsarRequest)
        named = request.instrument_id
        series = market.find_series(named) if is_simple else market.find_strategy(named)
        if series is None:
            return Status.BAD_INSTRUMENT
        if series.option_class.product_id not in badge.appointments:
            return Status.NOT_PERMITTED
        if (refusal := quotes.check_hours(market, series)) is not None:
            return self._status_for(refusal)
        is_cancel = request.msar_type == "A" and not request.contracts
        is_blocked = badge.is_blocked or badge.is_quoting_blocked or not badge.member.may_quote
        if is_blocked and not is_cancel:
            return Status.KILL_SWITCH_REENTRY_NEEDED
        if request.msar_type not in "AM":
            return Status.BAD_INDICATOR
        if request.side not in SWEPT_SIDES or (is_simple and request.side not in "BS"):
            return Status.BAD_SIDE
        order = Order(
            self,
            request.message_id.to_bytes(8) + int(market.last_reference).to_bytes(8),
            badge,
            series,
            opposite(ord(SWEPT_SIDES[request.side][0])),
            to_units(request.price),
            request.contracts,
            MARKET_MAKER,
            TimeInForce.IOC,
        )
        order.is_from_sqf, self.auction_id = True, request.auction_id
        if isinstance(request, requests.SimpleMsarRequest):
            status = _classify(order, request)
        else:
            status = strategies.classify(order, request)
        if status is not Status.OK:
            return status
        if is_cancel:
            withdrawn = orders.superseded_by(order)
            if withdrawn and (refusal := check_cancel(withdrawn[0])) is not None:
                return self._status_for(refusal)
            self.order_accepted(order)
            cancel_orders(market, withdrawn, CancelReason.USER)
            auction = market.auctions.get(order.auction_id)
            if auction is not None and is_held_for(auction, order):
                directed.move_on(market, auction)  # 811(c)(3): by our choice, this releases it.
            return Status.OK
        refusal = orders.enter_order(market, order)
        return Status.OK if refusal is None else self._status_for(refusal)


def _classify(order: Order, request: requests.SimpleMsarRequest) -> Status:
    """Make it a market sweep, a response to an auction, or an opening sweep.

    An opening sweep may come before there is any auction to name, and then gives id 0.
    """
    series = order.series
    is_trading = series.state is TradingState.TRADING
    if request.msar_type == "M":
        if request.auction_id:
            return Status.BAD_AUCTION
        if is_trading:
            return Status.OK
        return Status.OPENING_IN_PROGRESS if series.imbalances else Status.NOT_IN_FREE_TRADING
    if is_trading:
        order.auction_id, order.time_in_force = request.auction_id, TimeInForce.DAY
        return Status.OK if request.auction_id else Status.BAD_AUCTION
    order.time_in_force = TimeInForce.OPENING
    return Status.OK if request.auction_id in (0, series.opening_id) else Status.BAD_AUCTION
