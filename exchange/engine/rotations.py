"""Topaz's Rule 701(a) and (c): taking a series into a rotation. The opening takes it out again."""

from typing import Final

from mypy_extensions import i64

from exchange.engine.listeners import Imbalance
from exchange.engine.market import Market
from exchange.engine.rotation_plan import Turn
from exchange.engine.series import Series
from exchange.engine.states import set_state, stop_matching
from exchange.engine.terms import BUY, MILLISECOND, TradingState
from exchange.engine.timers import Alarm

NOTICE_NS: Final[i64] = 5 * 60_000 * MILLISECOND
"""701(c)(4)."""


def direct(market: Market, series: Series) -> None:
    """701(a)(1). A rotation that is in progress starts again."""
    is_final = market.rotations.is_final(series.instrument_id)
    market.rotations.turns[series.instrument_id] = Turn(market.clock.epoch_ns, is_final)
    _begin(market, series)


def announce_final(market: Market, series: Series, awaits_close: bool) -> None:
    """701(c)(2)."""
    if awaits_close:
        market.rotations.notices.setdefault(series.instrument_id, market.clock.epoch_ns)
        _announce(market, series)
    elif not _await_final(market, series, market.clock.epoch_ns):
        _announce(market, series)


def postpones_close(market: Market, series: Series) -> bool:
    """Trading hours have ended. Return whether a final rotation closes it instead, or has."""
    plan = market.rotations
    if series.instrument_id in plan.notices:
        _await_final(market, series, plan.notices.pop(series.instrument_id))
    return plan.is_final(series.instrument_id) or series.state is TradingState.CLOSED


def notice_has_run(market: Market, series: Series) -> None:
    """A halted series begins when it is resumed."""
    turn = market.rotations.turns.get(series.instrument_id)
    is_due = turn is not None and turn.begins_ns == market.clock.epoch_ns
    if is_due and series.state is not TradingState.HALTED:
        _begin(market, series)


def is_under_notice(market: Market, series: Series) -> bool:
    turn = market.rotations.turns.get(series.instrument_id)
    return turn is not None and market.clock.epoch_ns < turn.begins_ns


def is_held_back(market: Market, series: Series) -> bool:
    is_delayed = series.option_class.product_id in market.rotations.delayed
    return is_delayed or is_under_notice(market, series)


def _await_final(market: Market, series: Series, announced_ns: i64) -> bool:
    """701(c)(3): whatever is going on stops. Return whether the rotation has begun."""
    now = market.clock.epoch_ns
    is_expiring = series.expiration < market.next_trade_date
    begins_ns = now if is_expiring else max(now, announced_ns + NOTICE_NS)
    market.rotations.turns[series.instrument_id] = Turn(begins_ns, True)
    if not series.is_tradable:  # It expired at the close.
        series.is_tradable = True
        market.bulletin.directory([series])
    if begins_ns > now:
        market.clock.set_timer(begins_ns, Alarm.ROTATION_BEGINS, series.instrument_id)
    if series.state is TradingState.HALTED:
        return False
    if begins_ns > now:
        _move_to(market, series, TradingState.PRE_OPEN)
        return False
    _begin(market, series)
    return True


def _begin(market: Market, series: Series) -> None:
    if not series.is_opening:
        _move_to(market, series, TradingState.REOPENING)
    _announce(market, series)


def _move_to(market: Market, series: Series, state: TradingState) -> None:
    """804(d)(1)(iii): the quotes stay, though nothing can trade with them."""
    was_trading = series.state is TradingState.TRADING
    if series.state is not state:
        set_state(market, series, state)
    if was_trading:
        stop_matching(market, series)


def _announce(market: Market, series: Series) -> None:
    """No protocol has a message for the news, so our choice is an imbalance of nothing."""
    series.opening_id, series.imbalances = market.next_auction_id(), 0
    market.bulletin.imbalance(series, Imbalance(0, 0, BUY, 0))
    market.settled(series)
