"""Rules 803(b)(4) and 804(b)(2): quotes for a rotation, and whose quote lets it go ahead."""

from mypy_extensions import i64

from exchange.engine.interest import Quote
from exchange.engine.market import Market
from exchange.engine.members import Firm
from exchange.engine.protections import least_quote_size, underlying_allowance
from exchange.engine.rotation_plan import Turn
from exchange.engine.rotations import is_under_notice
from exchange.engine.series import Series
from exchange.engine.terms import Refusal, TradingState
from exchange.engine.valid_width import valid_width


def admit_quote(
    market: Market, badge: Firm, series: Series, bid: i64, bid_size: i64, ask: i64, ask_size: i64
) -> Refusal | None:
    """The last check of a quote. One that passes is noted for the rotation in progress."""
    if series.state is TradingState.TRADING:
        return None
    least = least_quote_size(series)
    if 0 < bid_size < least or 0 < ask_size < least:
        return Refusal.BELOW_OPENING_SIZE
    if bid_size and ask_size and _is_too_wide(market, series, bid, ask):
        return Refusal.TOO_WIDE
    turn = market.rotations.turns.get(series.instrument_id)
    if turn is not None and not is_under_notice(market, series) and badge.name not in turn.quoted:
        turn.quoted.append(badge.name)
    return None


def _is_too_wide(market: Market, series: Series, bid: i64, ask: i64) -> bool:
    """Topaz's differentials before the opening rotation are those of a Valid Width Quote."""
    if not market.rulebook.limits_width_in_rotations or series.option_class.is_in_limit_state:
        return False
    is_unopened = series.state is TradingState.PRE_OPEN or series.state is TradingState.OPENING
    is_first = is_unopened and not market.rotations.is_final(series.instrument_id)
    if is_first:  # A penny quote counts there as it is displayed.
        ticks = series.option_class.ticks
        bid, ask = ticks.round_down(bid), ticks.round_up(ask)
    widest = valid_width(bid) if is_first else market.limits.quote_width
    return ask - bid > max(widest, underlying_allowance(series))


def standing_quotes(series: Series) -> list[Quote]:
    """Return those that take part in a directed rotation: any with an offer, however wide."""
    quotes = [each.quotes[series.place] for each in series.appointments]
    return [quote for quote in quotes if quote is not None and quote.ask.size]


def has_been_called(series: Series, turn: Turn) -> bool:
    """701(a)(2): whether the PMM, or its back-up, has quoted it since the rotation began.

    Our choice: in a class without a PMM, any market maker will do.
    """
    has_primary = any(each.is_primary for each in series.appointments)
    return any(
        quote.ask.firm.name in turn.quoted
        for quote in standing_quotes(series)
        if quote.ask is series.asks.primary_quote or not has_primary
    )
