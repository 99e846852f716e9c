"""Rule 701: whether a series may open, and the steps of its price discovery."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.booking import cancel_orders
from exchange.engine.listeners import Imbalance
from exchange.engine.market import Market
from exchange.engine.opening_price import clamp
from exchange.engine.opening_survey import Survey
from exchange.engine.opening_trade import open_at, start_trading
from exchange.engine.quo_quotes import is_primary_quote
from exchange.engine.rotation_quotes import has_been_called, standing_quotes
from exchange.engine.rotations import is_held_back
from exchange.engine.series import Series
from exchange.engine.terms import BUY, MILLISECOND, SELL, CancelReason, Place
from exchange.engine.timers import Alarm
from exchange.engine.valid_width import has_valid_width_quote, valid_width_quotes

_ROUTE_TIMER_IMBALANCE: Final = 2
_LAST_IMBALANCE: Final = 4
"""(j)(4): the first, the one that goes with the Route Timer, and two more."""


def reconsider(market: Market, series: Series) -> None:
    """Something has changed in a series that is waiting to open."""
    if series.option_class.is_in_limit_state or is_held_back(market, series):  # 702(d)(1)
        series.imbalances = 0
    elif not (market.runs_opening_process or series.instrument_id in market.rotations.turns):
        _open_at_once(market, series)
    elif (survey := _survey_if_ready(market, series)) is None:
        series.imbalances = 0  # (c)(5)
    elif not (survey.could_trade() or survey.lacks_market()):
        open_at(market, series, survey.eligible, 0, routes=False)
    elif price := (
        survey.price_in_discovery() if series.imbalances else survey.price_without_discovery()
    ):
        open_at(market, series, survey.eligible, price, routes=False)
    elif not series.imbalances:
        series.opening_id = market.next_auction_id()
        _announce_imbalance(market, survey)


def survey_as_it_stands(series: Series) -> Survey:
    return Survey(series, standing_quotes(series))


def open_now(market: Market, series: Series, price: i64) -> None:
    """Topaz's 701(a)(3): open at `price` or, if that is 0, as price discovery would in the end."""
    survey = survey_as_it_stands(series)
    if price or not survey.quotes:
        price = price or survey.price_without_quotes()
        open_at(market, series, survey.eligible, price, routes=False)
    else:
        open_at(market, series, survey.eligible, survey.forced_price(), routes=True)


def cancel_unsupported_sweeps(market: Market, series: Series) -> None:
    """(b)(1)(i): an opening sweep lasts only as long as its owner's Valid Width Quote."""
    sweeps = [order for order in series.orders_in(Place.WAITING) if order.is_from_sqf]
    unsupported = [each for each in sweeps if not has_valid_width_quote(each.firm, series)]
    cancel_orders(market, unsupported, CancelReason.OPENING)


def _survey_if_ready(market: Market, series: Series) -> Survey | None:
    """(c)(1) and (c)(2). A rotation that the Exchange has directed needs no underlying."""
    if 0 < series.asks.away_price < series.bids.away_price or is_held_back(market, series):
        return None
    if (turn := market.rotations.turns.get(series.instrument_id)) is not None:
        return Survey(series, standing_quotes(series)) if has_been_called(series, turn) else None
    opened, now, timers = (
        series.option_class.underlying_opened_ns,
        market.clock.epoch_ns,
        market.timers,
    )
    if not opened or now < opened + timers.underlying_open_ms * MILLISECOND:
        return None
    quotes = valid_width_quotes(series)
    may_be_alone = now >= max(opened + timers.lone_cmm_ms * MILLISECOND, series.may_open_alone_ns)
    has_primary = any(is_primary_quote(quote.bid) for quote in quotes)
    needs_primary = market.rulebook.primary_opens and any(
        each.is_primary for each in series.appointments
    )
    if has_primary or (not needs_primary and len(quotes) > (0 if may_be_alone else 1)):
        return Survey(series, quotes)
    return None


def _announce_imbalance(market: Market, survey: Survey) -> None:
    series = survey.series
    series.imbalances += 1
    if series.imbalances == 1:  # (j)(1)
        cross, low, high = survey.cross, min(survey.bid, survey.ask), max(survey.bid, survey.ask)
        price = cross.price(low, high) if cross.volume else survey.with_routing()[1]
    else:  # (j)(3)(i)
        (cross, price), (low, high) = survey.with_routing(), survey.quote_range()
    price = clamp(price, max(low, series.option_class.ticks.minimum), high) if price else 0
    buying, selling = (cross.buying_at(price), cross.selling_at(price)) if price else (0, 0)
    side = SELL if selling > buying else BUY
    imbalance = Imbalance(price, min(buying, selling), side, abs(buying - selling))
    market.bulletin.imbalance(series, imbalance)
    is_route_timer = series.imbalances == _ROUTE_TIMER_IMBALANCE
    wait_ms = market.timers.route_ms if is_route_timer else market.timers.imbalance_ms
    due = market.clock.epoch_ns + wait_ms * MILLISECOND
    market.clock.set_timer(due, Alarm.IMBALANCE_ENDS, series.instrument_id, _token(series))


def _token(series: Series) -> int:
    return series.opening_id * 8 + series.imbalances


def imbalance_ended(market: Market, series: Series, token: int) -> None:
    if token != _token(series) or not series.is_opening:
        return
    cancel_unsupported_sweeps(market, series)  # What is valid may have changed with the underlying.
    survey = _survey_if_ready(market, series)
    if survey is None:
        series.imbalances = 0  # (c)(5)
        return
    if price := survey.price_in_discovery():
        open_at(market, series, survey.eligible, price, routes=False)
        return
    low, high = survey.quote_range()
    price = survey.with_routing()[1]
    if series.imbalances >= _ROUTE_TIMER_IMBALANCE and low <= price <= high:  # (j)(3)(iii)
        open_at(market, series, survey.eligible, price, routes=True)
    elif series.imbalances == _LAST_IMBALANCE:  # (j)(5)
        open_at(market, series, survey.eligible, survey.forced_price(), routes=True)
    else:
        _announce_imbalance(market, survey)


def _open_at_once(market: Market, series: Series) -> None:
    """Our choice, for `opening = "immediate"`: (g)'s price, within the away markets."""
    if not (series.bids.levels or series.asks.levels or series.off_book):
        start_trading(market, series)  # A day may begin with 200,000 of these.
        market.settled(series)
        return
    survey = Survey(series, None)
    open_at(market, series, survey.eligible, survey.price_without_quotes(), routes=False)
