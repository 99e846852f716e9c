"""Rule 804: market makers' quotes."""

from mypy_extensions import i64

from exchange.engine.away import protected_limit
from exchange.engine.backup import backup_in, review_primary
from exchange.engine.booking import announce_pull, withdraw_quote
from exchange.engine.interest import Quote, QuoteSide
from exchange.engine.market import Market
from exchange.engine.matching import match
from exchange.engine.members import Appointment
from exchange.engine.pennies import hide_pennies, is_penny_price
from exchange.engine.protections import is_too_wide, trade_range_limit
from exchange.engine.series import Series
from exchange.engine.terms import (
    BUY,
    MAX_PRICE,
    MAX_SIZE,
    SELL,
    Refusal,
    TradingState,
    is_within,
    tighter,
)


def check_hours(market: Market, series: Series) -> Refusal | None:
    if not market.takes_quotes:
        return Refusal.NOT_YET_OPEN
    return Refusal.CLOSED if series.state is TradingState.CLOSED else None


def check_quote(
    market: Market, series: Series, bid_price: i64, bid_size: i64, ask_price: i64, ask_size: i64
) -> Refusal | None:
    """A side of size 0 is absent, and its price is not looked at."""
    if bid_size > MAX_SIZE or ask_size > MAX_SIZE:
        return Refusal.BAD_SIZE
    ticks = series.option_class.ticks
    if (bid_size and not ticks.allow(bid_price)) or (ask_size and not ticks.allow(ask_price)):
        if bid_size and not is_penny_price(series, BUY, bid_price):
            return Refusal.BAD_PRICE
        if ask_size and not is_penny_price(series, SELL, ask_price):
            return Refusal.BAD_PRICE
    if bid_size and ask_size:
        if bid_price >= ask_price:
            return Refusal.BAD_SPREAD
        if is_too_wide(market, series, bid_price, ask_price):
            return Refusal.TOO_WIDE
    return None


def quote_for(appointment: Appointment, series: Series) -> Quote:
    quote = appointment.quotes[series.place]
    if quote is None:
        quote = appointment.quotes[series.place] = Quote(appointment, series)
        if appointment.is_primary and backup_in(series) is None:
            series.bids.primary_quote = quote.bid
            series.asks.primary_quote = quote.ask
    return quote


def update_quote(
    market: Market, quote: Quote, bid_price: i64, bid_size: i64, ask_price: i64, ask_size: i64
) -> None:
    """Replace both sides at once. Both old sides leave first, so a quote never meets itself."""
    market_data, bid, ask, series = market.market_data, quote.bid, quote.ask, quote.bid.series
    if market.improves_prices:
        old_bid = _give_way_in_pennies(bid, bid_price, bid_size)
        old_ask = _give_way_in_pennies(ask, ask_price, ask_size)
    else:
        old_bid = give_way(bid, bid_price, bid_size)
        old_ask = give_way(ask, ask_price, ask_size)
    has_new_bid = renew(market, bid, bid_price, bid_size)
    has_new_ask = renew(market, ask, ask_price, ask_size)
    bid_meets, ask_meets = has_new_bid and _meets_market(bid), has_new_ask and _meets_market(ask)
    if bid_meets or ask_meets:
        if market.has_backup_primaries:
            review_primary(series)  # 803.03(c): before the new quote trades.
        market_data.quote_changed(quote, old_bid, old_ask, False, False)
        old_bid = old_ask = 0
        if (bid_meets and not _work(market, bid)) or (ask_meets and not _work(market, ask)):
            _abandon(quote)
        has_new_bid = has_new_bid and bid.size > 0
        has_new_ask = has_new_ask and ask.size > 0
    if market.improves_prices:
        if has_new_bid:
            hide_pennies(bid)
        if has_new_ask:
            hide_pennies(ask)
    if has_new_bid:
        series.bids.add(bid, bid.size)
    if has_new_ask:
        series.asks.add(ask, ask.size)
    market_data.quote_changed(quote, old_bid, old_ask, has_new_bid, has_new_ask)
    market.settled(series)


def give_way(side: QuoteSide, price: i64, size: i64) -> i64:
    """Make way for a side's new terms. Return its reference number if it left the book, else 0.

    It stays, and keeps its time priority, at the same price and no larger size.
    """
    if not side.size:
        return 0
    book = side.series.book_for(side.side)
    if price != side.price or size == 0 or size > side.size or side.hidden_price:
        book.reduce(side, side.size)
        return side.reference
    if size < side.size:
        _cut(side, size)
    return 0


def _give_way_in_pennies(side: QuoteSide, price: i64, size: i64) -> i64:
    """The same, where a side's price may be a penny limit, and not the one that it displays."""
    if not (side.size and side.penny_limit):
        return give_way(side, price, size)
    book, is_trading = side.series.book_for(side.side), side.series.state is TradingState.TRADING
    if price != i64(side.penny_limit) or size == 0 or size > side.size or not is_trading:
        book.reduce(side, side.size)
        return side.reference
    if size < side.size:
        _cut(side, size)
    return 0


def _cut(side: QuoteSide, size: i64) -> None:
    side.quantity -= side.size - size
    side.series.book_for(side.side).reduce(side, side.size - size)
    side.series.market_data.quote_reduced(side)


def renew(market: Market, side: QuoteSide, price: i64, size: i64) -> bool:
    """Give a side that is off the book its new terms. Return whether it is new interest."""
    if side.size or not size:
        return False
    side.price = price
    side.size = side.quantity = size
    side.notional = 0
    side.reference = market.next_reference()
    return True


def _meets_market(side: QuoteSide) -> bool:
    book = side.series.book_against(side.side)
    meets = book.reaches(side.price) or book.away_reaches(side.price)
    return meets and side.series.state is TradingState.TRADING


def _work(market: Market, side: QuoteSide) -> bool:
    """Trade a side, and return whether what is left of it may rest.

    If it would lock or cross an away market it rests at that price, and is displayed a tick behind
    (as in NOM's Chapter VI, Section 6(b)(6)).
    """
    series, range_limit = side.series, trade_range_limit(side.series, side.side)
    book, reach = series.book_against(side.side), tighter(side.side, side.price, range_limit)
    match(market, side, protected_limit(series, side.side, reach))
    if not side.size:
        return True
    if not book.away_reaches(reach):
        return is_within(side.side, side.price, range_limit)
    displayed = series.option_class.ticks.behind(side.side, book.away_price)
    if not 0 < displayed <= MAX_PRICE:
        return False
    side.price, side.hidden_price = displayed, book.away_price
    return True


def _abandon(quote: Quote) -> None:
    """SQF can report only the loss of a whole quote."""
    withdraw_quote(quote)
    for side in (quote.bid, quote.ask):
        side.size = side.hidden_price = 0
    announce_pull(quote.bid.appointment, quote.bid.series, is_self_trade=False)
