"""Rule 701(a)(8): the quotes that count in the opening."""

from mypy_extensions import i64

from exchange.engine.interest import Quote
from exchange.engine.members import Firm
from exchange.engine.protections import underlying_allowance
from exchange.engine.quo_quotes import combined_quote
from exchange.engine.series import Series


def valid_width(bid: i64) -> i64:
    if bid < 20_000:
        return 2_500
    if bid <= 50_000:
        return 4_000
    if bid <= 100_000:
        return 5_000
    return 8_000 if bid < 200_000 else 10_000


def bid_of(quote: Quote) -> i64:
    """SQF has no other way to bid zero than to leave the bid out."""
    return quote.bid.price if quote.bid.size else 0


def is_valid_width(quote: Quote) -> bool:
    series, bid = quote.bid.series, bid_of(quote)
    allowance = series.option_class.ticks.round_down(underlying_allowance(series))
    return quote.ask.size > 0 and quote.ask.price - bid <= max(valid_width(bid), allowance)


def valid_width_quotes(series: Series) -> list[Quote]:
    quotes = [combined_quote(each, series) for each in series.option_class.appointments]
    return [quote for quote in quotes if quote is not None and is_valid_width(quote)]


def has_valid_width_quote(badge: Firm, series: Series) -> bool:
    return any(quote.bid.firm is badge for quote in valid_width_quotes(series))
