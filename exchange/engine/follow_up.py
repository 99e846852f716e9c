"""What one event, or the passing of time, sets off."""

from mypy_extensions import i64

from exchange.engine import day, directed, exposure, opening, risk, rotations, states
from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import Auction
from exchange.engine.complex import orders as complex_orders
from exchange.engine.complex.review import review_leg, review_strategy
from exchange.engine.complex.states import follow_legs
from exchange.engine.complex.strategy import Strategy
from exchange.engine.contingent_review import review_contingent_orders
from exchange.engine.market import Market
from exchange.engine.penny_limits import regain_limits
from exchange.engine.series import Series
from exchange.engine.stops import elect_stops
from exchange.engine.terms import Mechanism, TradingState
from exchange.engine.timers import Alarm


def follow_up(market: Market) -> None:
    """Call it after each request. Protections act first, so nothing more hits a tripped quote."""
    done: i64 = 0
    while market.has_follow_up:
        if market.tripped:
            risk.threshold_exceeded(market, market.tripped.pop(0))
        elif market.breached:
            risk.rates_exceeded(market, market.breached.pop(0))
        elif market.restated:
            restated, market.restated = market.restated, []
            for strategy in restated:
                follow_legs(market, strategy)
        elif done < len(market.stirred):
            done += 1
            _review(market, market.stirred[done - 1])
        elif market.moved:
            _review_complex(market, market.moved.popleft())
        else:
            market.stirred.clear()
            market.has_follow_up = False


def _review_complex(market: Market, series: Series) -> None:
    series.has_moved = False
    if isinstance(series, Strategy):
        review_strategy(market, series)
    else:
        review_leg(market, series)


def _review(market: Market, series: Series) -> None:
    if isinstance(series, Strategy):
        return
    if series.state is TradingState.TRADING:
        if series.has_away_receded and regain_limits(market, series):
            return
        directed.release_if_abandoned(market, series)
        exposure.end_if_executable(market, series)
        elect_stops(market, series)
        if series.pim is not None:
            life_cycle.announce_best_interest(market, series.pim)
        if market.rests_contingent_orders:
            review_contingent_orders(market, series)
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
        elif alarm is Alarm.ROTATION_BEGINS:
            rotations.notice_has_run(market, market.series[subject - 1])
        elif token in market.auctions:
            _end_auction(market, market.auctions[token])
        follow_up(market)
    clock.move_to(until_ns)


def _end_auction(market: Market, auction: Auction) -> None:
    series = auction.agency.series
    if auction.is_directed:
        directed.move_on(market, auction)
    elif auction.mechanism is not Mechanism.EXPOSURE:
        life_cycle.finish(market, auction, None)
    elif isinstance(series, Strategy):
        complex_orders.end_exposure(market, series, auction)
    else:
        exposure.end_exposure(market, auction.agency, None)
