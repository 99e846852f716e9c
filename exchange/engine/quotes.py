"""Rule 804: market makers' quotes, and how they are purged."""

from mypy_extensions import i64

from exchange.engine.interest import Quote, QuoteSide
from exchange.engine.market import Market
from exchange.engine.matching import is_marketable, match
from exchange.engine.members import Appointment
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MAX_SIZE, SELL, PurgeReason, Refusal


def check_quote(
    series: Series, bid_price: i64, bid_size: i64, ask_price: i64, ask_size: i64
) -> Refusal | None:
    """A side of size 0 is absent, and its price is not looked at."""
    if bid_size > MAX_SIZE or ask_size > MAX_SIZE:
        return Refusal.BAD_SIZE
    ticks = series.option_class.ticks
    if (bid_size and not ticks.allow(bid_price)) or (ask_size and not ticks.allow(ask_price)):
        return Refusal.BAD_PRICE
    if bid_size and ask_size and bid_price >= ask_price:
        return Refusal.BAD_SPREAD
    return None


def quote_for(appointment: Appointment, series: Series) -> Quote:
    quote = appointment.quotes[series.place]
    if quote is None:
        quote = appointment.quotes[series.place] = Quote(appointment.badge, series)
        if appointment.is_primary:
            series.bids.primary_quote = quote.bid
            series.asks.primary_quote = quote.ask
    return quote


def update_quote(
    market: Market, quote: Quote, bid_price: i64, bid_size: i64, ask_price: i64, ask_size: i64
) -> None:
    """Replace both sides at once. Both old sides leave first, so a quote never meets itself."""
    market_data, bid, ask, series = market.market_data, quote.bid, quote.ask, quote.bid.series
    old_bid = _give_way(market, bid, bid_price, bid_size)
    old_ask = _give_way(market, ask, ask_price, ask_size)
    has_new_bid = _renew(market, bid, bid_price, bid_size)
    has_new_ask = _renew(market, ask, ask_price, ask_size)
    bid_trades = has_new_bid and is_marketable(series, BUY, bid_price)
    if bid_trades or (has_new_ask and is_marketable(series, SELL, ask_price)):
        market_data.quote_changed(quote, old_bid, old_ask, False, False)
        old_bid = old_ask = 0
        match(market, bid if bid_trades else ask)
        has_new_bid = has_new_bid and bid.size > 0
        has_new_ask = has_new_ask and ask.size > 0
    if has_new_bid:
        series.bids.add(bid)
    if has_new_ask:
        series.asks.add(ask)
    market_data.quote_changed(quote, old_bid, old_ask, has_new_bid, has_new_ask)
    market_data.settled(series)


def _give_way(market: Market, side: QuoteSide, price: i64, size: i64) -> i64:
    """Make way for a side's new terms. Return its reference number if it left the book, else 0.

    It stays, and keeps its time priority, at the same price and no larger size.
    """
    if not side.size:
        return 0
    book = side.series.book_for(side.side)
    if price != side.price or size == 0 or size > side.size:
        book.reduce(side, side.size)
        return side.reference
    if size < side.size:
        side.quantity -= side.size - size
        book.reduce(side, side.size - size)
        market.market_data.quote_reduced(side)
    return 0


def _renew(market: Market, side: QuoteSide, price: i64, size: i64) -> bool:
    """Give a side that is off the book its new terms. Return whether it is new interest."""
    if side.size or not size:
        return False
    side.price = price
    side.size = side.quantity = size
    side.notional = 0
    side.reference = market.next_reference()
    return True


def withdraw_quote(market: Market, quote: Quote | None) -> bool:
    """Return whether there was anything to withdraw."""
    if quote is None or not (quote.bid.size or quote.ask.size):
        return False
    update_quote(market, quote, 0, 0, 0, 0)
    return True


def purge_quotes(
    market: Market, appointment: Appointment, reason: PurgeReason, request_id: int
) -> i64:
    """Remove a badge's quotes in one class, and return the purge's sequence number.

    After its own purge a market maker must re-enter; after a lost connection it may just quote.
    """
    for quote in appointment.quotes:
        withdraw_quote(market, quote)
    if reason is PurgeReason.USER:
        appointment.needs_reentry = True
    sequence = appointment.option_class.next_quote_sequence()
    for port in appointment.badge.quote_ports:
        port.quotes_purged(appointment, reason, request_id, sequence)
    return sequence


def pull_quotes(market: Market, series: Series) -> None:
    """Remove every market maker's quote in one series."""
    for appointment in series.option_class.appointments:
        if withdraw_quote(market, appointment.quotes[series.place]):
            sequence = series.option_class.next_quote_sequence()
            for port in appointment.badge.quote_ports:
                port.quote_pulled(appointment, series, sequence)


def reenter(appointment: Appointment, request_id: int) -> None:
    appointment.needs_reentry = False
    for port in appointment.badge.quote_ports:
        port.quoting_reentered(appointment, request_id)
