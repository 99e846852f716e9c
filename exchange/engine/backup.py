"""Topaz's Rule 803.03: who acts as Primary Market Maker where the appointed one has no quote.

The holder of the role is whoever's quote is the book's `primary_quote`.
"""

from exchange.engine.interest import Quote
from exchange.engine.members import Appointment
from exchange.engine.series import Series
from exchange.engine.terms import MAX_PRICE


def review_primary(series: Series) -> None:
    """A back-up keeps the role until the appointed one quotes, or it stops quoting itself."""
    appointments = series.option_class.appointments
    if not appointments or not appointments[0].is_primary:
        return
    appointed, backup = appointments[0], backup_in(series)
    if _live_quote(appointed, series) is not None:
        give_role(series, appointed)
    elif backup is None or _live_quote(backup, series) is None:
        quotes = [_live_quote(each, series) for each in appointments if _has_volunteered(each)]
        live = [quote for quote in quotes if quote is not None]
        give_role(series, min(live, key=_rank).ask.appointment if live else appointed)


def backup_in(series: Series) -> Appointment | None:
    side = series.asks.primary_quote
    return None if side is None or side.appointment.is_primary else side.appointment


def give_role(series: Series, appointment: Appointment) -> None:
    quote = appointment.quotes[series.place]
    series.bids.primary_quote = None if quote is None else quote.bid
    series.asks.primary_quote = None if quote is None else quote.ask


def _has_volunteered(appointment: Appointment) -> bool:
    return appointment.badge.name in appointment.badge.member.settings.backup_pmm


def _live_quote(appointment: Appointment, series: Series) -> Quote | None:
    quote = appointment.quotes[series.place]
    return quote if quote is not None and (quote.bid.size or quote.ask.size) else None


def _rank(quote: Quote) -> tuple[int, int, int]:
    """(b): the lowest offer, the largest, the oldest. That a lone bid is last is our choice."""
    ask = quote.ask
    if not ask.size:
        return MAX_PRICE + 1, 0, quote.bid.reference
    return ask.hidden_price or ask.price, -ask.size, ask.reference
