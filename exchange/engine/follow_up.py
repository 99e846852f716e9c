"""What one event, or the passing of time, sets off."""

from mypy_extensions import i64

from exchange.engine import day, exposure, opening, risk, states
from exchange.engine.market import Market
from exchange.engine.series import Series
from exchange.engine.stops import elect_stops
from exchange.engine.terms import TradingState
from exchange.engine.timers import Alarm


def follow_up(market: Market) -> None:
    """Call it after each request. Protections act first, so nothing more hits a tripped quote."""
    done: i64 = 0
    while market.has_follow_up:
        if market.tripped:
            risk.threshold_exceeded(market, market.tripped.pop(0))
        elif market.breached:
            risk.rates_exceeded(market, market.breached.pop(0))
        elif done < len(market.stirred):
            done += 1
            _review(market, market.stirred[done - 1])
        else:
            market.stirred.clear()
            market.has_follow_up = False


def _review(market: Market, series: Series) -> None:
    if series.state is TradingState.TRADING:
        exposure.end_if_executable(market, series)
        elect_stops(market, series)
        return
    if series.off_book:
        opening.cancel_unsupported_sweeps(market, series)
    if series.is_opening:
        opening.reconsider(market, series)


def pass_time(market: Market, until_ns: i64) -> None:
    """Fire each timer that is due by then, at its own time."""
    clock = market.clock
    while clock.next_due_ns <= until_ns:
        alarm, subject, token = clock.take_next()
        if alarm is Alarm.SYSTEM_EVENT:
            day.system_event(market, chr(subject))
        elif alarm is Alarm.CLASS_MAY_OPEN:
            states.stir_unopened(market, list(market.classes.values())[subject - 1])
        elif alarm is Alarm.IMBALANCE_ENDS:
            opening.imbalance_ended(market, market.series[subject - 1], token)
        else:
            _end_exposure(market, market.series[subject - 1], token)
        follow_up(market)
    clock.move_to(until_ns)


def _end_exposure(market: Market, series: Series, auction_id: int) -> None:
    order = exposure.find_exposed(series, auction_id)
    if order is not None:
        exposure.end_exposure(market, order, None)
