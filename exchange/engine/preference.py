"""Rule 713.03: whether an order's Preferred Market Maker is quoting at the NBBO."""

from exchange.engine.book import BookSide
from exchange.engine.interest import Order, QuoteSide
from exchange.engine.members import Member
from exchange.engine.quo_entitlements import preferred_quote
from exchange.engine.series import Series
from exchange.engine.terms import BUY, is_better


def settle_preference(order: Order) -> None:
    """(b) and (c): judge it on receipt, however much later it trades."""
    if order.preferred is None or order.is_directed or order.multileg is not None:
        return
    series = order.series
    book = series.book_against(order.side)
    if series.option_class.entitles_quo:
        order.has_preference = preferred_quote(book, order) is not None
    else:
        order.has_preference = quote_at_nbbo(book, series, order.preferred) is not None


def quote_at_nbbo(book: BookSide, series: Series, member: Member) -> QuoteSide | None:
    best = best_quote_of(member, book, series)
    return best if best is not None and best.price == book.national_price() else None


def best_quote_of(member: Member | None, book: BookSide, series: Series) -> QuoteSide | None:
    """Of several at one price, its PMM badge's, else that of the first appointed."""
    best: QuoteSide | None = None
    for appointment in series.option_class.appointments:
        quote = appointment.quotes[series.place]
        if quote is not None and appointment.badge.member is member:
            side = quote.bid if book.side == BUY else quote.ask
            if side.size and (best is None or is_better(book.side, best.price, side.price)):
                best = side
    return best
