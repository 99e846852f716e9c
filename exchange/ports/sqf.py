"""What an SQF port, or its purge port, does with each request."""

from typing import Final

from mypy_extensions import i64

from exchange.config.listing import ListedPort
from exchange.engine import orders, quotes
from exchange.engine.interest import Order
from exchange.engine.market import Clock, Market
from exchange.engine.members import Appointment, Firm
from exchange.engine.terms import (
    MARKET_MAKER,
    PurgeReason,
    Refusal,
    TimeInForce,
    TradingState,
)
from exchange.ports.outbox import Channel
from exchange.ports.port import HangUp
from exchange.ports.sqf_replies import read_request, reply_to
from exchange.ports.sqf_reports import ALL_SUBSCRIPTIONS, SqfReports, opposite
from protocols.prices import to_units
from protocols.soup import packets
from protocols.sqf import fast, requests
from protocols.sqf.codes import ALL_UNDERLYINGS, SYSTEM_MESSAGE_ID, Status

_OK: Final[i64] = 0x20

_STATUSES: Final = {
    Refusal.CLOSED: Status.MARKET_CLOSED,
    Refusal.KILL_SWITCH: Status.KILL_SWITCH_REENTRY_NEEDED,
    Refusal.BAD_SIZE: Status.BAD_SIZE,
    Refusal.BAD_PRICE: Status.BAD_PRICE,
    Refusal.BAD_SPREAD: Status.BAD_SPREAD,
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

    def connection_lost(self, connection: int) -> None:
        """711(d)(ii): every quote of the login's badges, whichever connection entered it."""
        if not self.is_purge_port:
            for appointment in self.appointments():
                quotes.purge_quotes(
                    self.market, appointment, PurgeReason.DISCONNECT, SYSTEM_MESSAGE_ID
                )

    def handle(self, data: bytes, at: i64, end: i64) -> None:
        if end - at < fast.REQUEST_HEADER_SIZE:
            raise HangUp(f"a request of {end - at} bytes is too short to answer")
        badge = self.firms.get(fast.read_badge(data, at))
        if fast.is_quote_block(data, at):
            slot = self.channel.reserve_reply(self.speaker)
            self._block.read(data, at, end)
            slot.payload = self._block.reply(self._quote_block(badge))
            return
        kind = requests.REQUESTS.messages.get(data[at : at + 2])
        if kind is None:
            raise HangUp(f"unknown request type {data[at : at + 2]!r}")
        request, is_well_formed = read_request(kind, data[at:end])
        slot = self.channel.reserve_reply(self.speaker)
        status, sequence = self._act(badge, request) if is_well_formed else (Status.BAD_FORMAT, 0)
        if status is Status.OK and kind is requests.SimpleMsarRequest:
            return  # The engine has had it acknowledged, as it does any order.
        reply = reply_to(request, status, sequence)
        if reply.SEQUENCED:
            self.send(reply)
        else:
            slot.payload = packets.packet(packets.UNSEQUENCED, reply.encode())

    def _quote_block(self, badge: Firm | None) -> i64:
        """Apply each quote in turn, and return the block's status."""
        block = self._block
        if not block.count:
            return ord(Status.BAD_FORMAT)
        if badge is None or block.is_complex or self.is_purge_port:
            refusal: i64 = ord(Status.BAD_BADGE if badge is None else Status.NOT_PERMITTED)
            for _ in range(block.count):
                block.respond(refusal, 0, 0, 0)
            return refusal
        for _ in range(block.count):
            block.next_quote()
            status = self._quote(badge, block)
            if status is not None:
                block.respond(ord(status), 0, 0, 0)
        return _OK

    def _quote(self, badge: Firm, entry: fast.QuoteBlock) -> Status | None:
        """Apply and acknowledge the quote at the cursor, or return why not."""
        series = self.market.find_series(entry.instrument_id)
        if series is None:
            return Status.BAD_INSTRUMENT
        appointment = badge.appointments.get(series.option_class.product_id)
        if appointment is None:
            return Status.NOT_PERMITTED
        reenters = entry.reentry_indicator == ord("R")
        if appointment.needs_reentry and not reenters and (entry.bid_size or entry.ask_size):
            return Status.REENTRY_NEEDED
        if not reenters and entry.reentry_indicator != ord("N"):
            return Status.BAD_INDICATOR
        refusal = quotes.check_quote(
            series, entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
        )
        if refusal is not None:
            return _STATUSES[refusal]
        if appointment.needs_reentry and reenters:
            quotes.reenter(appointment, entry.message_id)
        quote = quotes.quote_for(appointment, series)
        quote.bid.quote_id = quote.ask.quote_id = entry.quote_id
        quotes.update_quote(
            self.market, quote, entry.bid_price, entry.bid_size, entry.ask_price, entry.ask_size
        )
        entry.respond(
            _OK,
            series.option_class.next_quote_sequence(),
            quote.bid.reference if entry.bid_size else 0,
            quote.ask.reference if entry.ask_size else 0,
        )
        return None

    def _act(self, badge: Firm | None, request: requests.Request) -> tuple[Status, int]:
        """Return the request's status and, for a purge, its sequence number."""
        if badge is None:
            return Status.BAD_BADGE, 0
        if isinstance(request, requests.UnderlyingPurgeRequest):
            return self._purge(badge, request)
        if isinstance(request, requests.NotificationSubscriptionRequest):
            return self._subscribe(request), 0
        if isinstance(request, requests.MarketReentryRequest) and not self.is_purge_port:
            return self._reenter(badge, request), 0
        if isinstance(request, requests.SimpleMsarRequest) and not self.is_purge_port:
            return self._sweep(badge, request), 0
        return Status.NOT_PERMITTED, 0

    def _subscribe(self, request: requests.NotificationSubscriptionRequest) -> Status:
        letters = request.subscription.replace(" ", "").encode()
        if not set(letters) <= set(ALL_SUBSCRIPTIONS):
            return Status.BAD_INDICATOR
        self.subscribe(letters)
        return Status.OK

    def _purge(self, badge: Firm, request: requests.UnderlyingPurgeRequest) -> tuple[Status, int]:
        status, named = self._find(badge, request.underlying_symbol, request.instrument_type)
        sequences = [
            quotes.purge_quotes(self.market, appointment, PurgeReason.USER, request.message_id)
            for appointment in named
        ]
        is_one = status is Status.OK and request.underlying_symbol != ALL_UNDERLYINGS
        return status, sequences[0] if is_one else 0

    def _reenter(self, badge: Firm, request: requests.MarketReentryRequest) -> Status:
        status, named = self._find(badge, request.underlying_symbol, request.instrument_type)
        for appointment in named:
            quotes.reenter(appointment, request.message_id)
        return status

    def _find(
        self, badge: Firm, underlying: str, instrument_type: str
    ) -> tuple[Status, list[Appointment]]:
        """Return the appointments that a purge or a re-entry names: none, if it is refused."""
        named = list(badge.appointments.values())
        if underlying != ALL_UNDERLYINGS:
            option_class = self.market.classes.get(underlying)
            if option_class is None:
                return Status.BAD_INSTRUMENT, []
            named = [each for each in named if each.option_class is option_class]
            if not named:
                return Status.NOT_PERMITTED, []
        if instrument_type != "O":
            return Status.NOT_PERMITTED if instrument_type == "C" else Status.BAD_INDICATOR, []
        return Status.OK, named

    def _sweep(self, badge: Firm, request: requests.SimpleMsarRequest) -> Status:
        series = self.market.find_series(request.instrument_id)
        if series is None:
            return Status.BAD_INSTRUMENT
        if series.option_class.product_id not in badge.appointments:
            return Status.NOT_PERMITTED
        if badge.member.is_blocked:
            return Status.KILL_SWITCH_REENTRY_NEEDED
        if request.msar_type not in "AM":
            return Status.BAD_INDICATOR
        if request.side not in "BS":
            return Status.BAD_SIDE
        if request.msar_type == "A" or request.auction_id:
            return Status.BAD_AUCTION
        if series.state is not TradingState.TRADING:
            return Status.NOT_IN_FREE_TRADING
        sweep = Order(
            self,
            request.message_id.to_bytes(8),
            badge,
            series,
            opposite(ord(request.side)),
            to_units(request.price),
            request.contracts,
            MARKET_MAKER,
            TimeInForce.IOC,
        )
        refusal = orders.enter_order(self.market, sweep)
        return Status.OK if refusal is None else _STATUSES[refusal]
