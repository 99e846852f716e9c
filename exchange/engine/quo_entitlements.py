"""Rule 713's entitlements in a pro-rata class where QUO orders count as quotes."""

from exchange.engine.allocation import SMALL_ORDER_SIZE, Entitlement
from exchange.engine.book import BookSide
from exchange.engine.interest import Interest, Order
from exchange.engine.quo_quotes import is_quoted, quoted_at


def preferred_quote(book: BookSide, order: Order) -> Interest | None:
    """713.03: its market maker's at the NBBO. A QUO order is a quote, and so prefers nobody."""
    level = book.best()
    if is_quoted(order) or level is None or level.price != book.national_price():
        return None
    for appointment in order.series.appointments:
        if appointment.badge.member is order.preferred:
            quote = quoted_at(level, appointment.badge)
            if quote is not None:
                return quote
    return None


def preferred_entitlement(book: BookSide, incoming: Interest) -> Entitlement | None:
    if not (isinstance(incoming, Order) and incoming.has_preference):
        return None
    quote, first = preferred_quote(book, incoming), incoming.series.appointments[0]
    if quote is None:
        return None
    is_primary = first.is_primary and quote.firm is first.badge
    return Entitlement(quote, True, is_primary and _is_small(incoming))


def primary_entitlement(book: BookSide, incoming: Interest) -> Entitlement | None:
    """713.01(b) and (c), at the best price: over QUO the PMM may be quoting at the next too."""
    level, first = book.best(), incoming.series.appointments[0]
    quote = quoted_at(level, first.badge) if level is not None and first.is_primary else None
    return None if quote is None else Entitlement(quote, False, _is_small(incoming))


def _is_small(incoming: Interest) -> bool:
    return not is_quoted(incoming) and incoming.quantity <= SMALL_ORDER_SIZE
