"""Continuous trading: incoming interest against the book, best price first (Rule 713(b))."""

from mypy_extensions import i64

from exchange.engine.allocation import SMALL_ORDER_SIZE, Entitlement, allocate
from exchange.engine.book import BookSide
from exchange.engine.interest import Fill, Interest, Order, QuoteSide
from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.engine.reporting import report_fill
from exchange.engine.series import Series
from exchange.engine.terms import BUY, Liquidity, TradingState


def is_marketable(series: Series, side: i64, price: i64) -> bool:
    """A `price` of 0 is a market order's."""
    if series.state is not TradingState.TRADING:
        return False
    book = series.book_against(side)
    return book.reaches(price) if price else len(book.levels) > 0


def match(market: Market, incoming: Interest) -> None:
    """Trade `incoming`, which is not on the book, as far as its size and price allow."""
    series = incoming.series
    if not is_marketable(series, incoming.side, incoming.price):
        return
    book = series.book_against(incoming.side)
    entitlement = _find_entitlement(book, incoming)
    while incoming.size and is_marketable(series, incoming.side, incoming.price):
        level = book.levels[-1]
        price = level.price
        cross_id = market.next_cross_id()
        for share in allocate(level, incoming.size, entitlement):
            resting, contracts = share.interest, share.contracts
            book.reduce(resting, contracts)
            incoming.size -= contracts
            series.tally.record(price, contracts)
            made = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.MAKER)
            taken = Fill(price, contracts, cross_id, market.next_match_id(), Liquidity.TAKER)
            taken.trade_id = made.trade_id
            report_fill(resting, made, incoming)
            report_fill(incoming, taken, resting)
            market.market_data.traded(resting, made)


def _find_entitlement(book: BookSide, incoming: Interest) -> Entitlement | None:
    """713.03 if it applies, and otherwise 713.01(b) and (c).

    It is settled once, on arrival: a Preferred Market Maker at the best price displaces the
    Primary Market Maker for the whole order. A quote is not an order, so never a small one.
    """
    primary = book.primary_quote
    is_small = False
    if isinstance(incoming, Order):
        is_small = incoming.quantity <= SMALL_ORDER_SIZE
        if incoming.preferred is not None:
            preferred = _quote_at_best(book, incoming.series, incoming.preferred)
            if preferred is not None:
                return Entitlement(preferred, True, is_small and preferred is primary)
    return None if primary is None else Entitlement(primary, False, is_small)


def _quote_at_best(book: BookSide, series: Series, member: Member) -> QuoteSide | None:
    """Return the member's quote at the best price: its PMM badge's, else the first appointed."""
    for appointment in series.option_class.appointments:
        quote = appointment.quotes[series.place]
        if quote is not None and appointment.badge.member is member:
            side = quote.bid if book.side == BUY else quote.ask
            if side.level is book.best():
                return side
    return None
