"""A badge's quote in a series, over SQF and QUO together (NOM, Chapter VI, Section 21(a)(i)(D)).

The rule treats QUO orders as quotes. That a badge's best bid and offer make its quote, however
many it has, is our choice.
"""

from exchange.engine.book import BookSide
from exchange.engine.interest import Interest, Order, Quote, QuoteSide
from exchange.engine.level import Level
from exchange.engine.members import Appointment, Firm
from exchange.engine.series import Series


def is_quoted(interest: Interest) -> bool:
    """Whether it is the side of a quote, or a QUO order."""
    if isinstance(interest, Order):
        return interest.port.enters_quotes
    return isinstance(interest, QuoteSide)


def quoted_at(level: Level, badge: Firm) -> Interest | None:
    """Return the badge's largest at that price, then its oldest. A hidden price ranks last."""
    own = [each for each in level.entries if each.firm is badge and is_quoted(each)]
    return min(own, key=_rank) if own else None


def _rank(interest: Interest) -> tuple[bool, int, int]:
    return interest.hidden_price != 0, -interest.size, interest.reference


def best_quoted(book: BookSide, badge: Firm) -> Interest | None:
    for level in reversed(book.levels):
        if (found := quoted_at(level, badge)) is not None:
            return found
    return None


def combined_quote(appointment: Appointment, series: Series) -> Quote | None:
    """For a badge with a QUO port it is a copy, on no book. A crossed one is none."""
    badge = appointment.badge
    if not badge.uses_quo:
        return appointment.quotes[series.place]
    quote = Quote(appointment, series)
    for side in (quote.bid, quote.ask):
        best = best_quoted(series.book_for(side.side), badge)
        if best is not None:
            side.price, side.size, side.reference = best.price, best.size, best.reference
    return None if 0 < quote.ask.price <= quote.bid.price else quote


def is_primary_quote(interest: Interest) -> bool:
    """Whether it is quoted by whoever acts as Primary Market Maker in its series."""
    series = interest.series
    if not interest.firm.uses_quo:
        return interest is series.book_for(interest.side).primary_quote
    appointment = interest.firm.appointments.get(series.option_class.product_id)
    return appointment is not None and appointment.is_primary and is_quoted(interest)
