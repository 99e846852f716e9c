"""What exchange operations can do: each verb finds here the code that carries it out."""

from exchange import verbs
from exchange.core import (
    elections,
    kills,
    member_settings,
    other_markets,
    reviews,
    rotations,
    sister,
    usage,
)
from exchange.core.named import find_class, find_member, find_series
from exchange.core.venue import Venue
from exchange.engine import day, states
from exchange.engine.brokers import SimulatedBroker
from exchange.engine.follow_up import follow_up, pass_time
from exchange.engine.ids import is_short_of_ids
from exchange.engine.market import Market
from exchange.engine.series import OptionClass, Series
from exchange.engine.timers import END_OF_TIME
from exchange.events import Outcome
from protocols.osi import Contract


def operate(venue: Venue, operation: verbs.Operation) -> Outcome:
    """A refusal is a ValueError, raised before anything has changed."""
    try:
        result = _operate(venue, operation)
    except ValueError as refusal:
        return Outcome(False, str(refusal))
    follow_up(venue.market)
    return result if isinstance(result, Outcome) else Outcome(True, result)


def _operate(venue: Venue, operation: verbs.Operation) -> str | Outcome:
    market = venue.market
    if isinstance(operation, verbs.Advance):
        return _advance(venue, operation.seconds)
    if venue.has_ended and not (isinstance(operation, verbs.Examination) and not operation.apply):
        raise ValueError("the session has ended")
    match operation:
        case verbs.Halt(target) | verbs.Resume(target):
            return _set_halted(market, target, isinstance(operation, verbs.Halt))
        case verbs.Pause(underlying):
            find_class(market, underlying).is_paused = True
            return _set_halted(market, underlying, True)
        case verbs.LimitState(underlying, state):
            option_class = find_class(market, underlying)
            option_class.is_in_limit_state = state != "normal"
            states.stir_unopened(market, option_class)
            return f"{option_class.underlying} is in a {state} state"
        case verbs.Fast(underlying, on):
            states.set_fast(market, find_class(market, underlying), on)
            return f"{underlying.upper()}'s quotes are {'not firm' if on else 'firm'}"
        case verbs.Rotate() | verbs.Delay() | verbs.Conduct():
            return _run_rotation(venue, operation)
        case verbs.Kill(name):
            return kills.kill(market, find_member(market, name), operation)
        case verbs.Reenable(name):
            return kills.reenable(market, find_member(market, name), operation)
        case verbs.SetRisk():
            return member_settings.set_risk(market, operation)
        case verbs.SisterActivity(name):
            return sister.count_activity(venue, find_member(market, name), operation)
        case verbs.SetTimeout():
            return member_settings.set_timeout(venue, operation)
        case verbs.Underlying():
            return other_markets.set_quotes(market, verbs.Markets([operation], []))
        case verbs.Away():
            return other_markets.set_quotes(market, verbs.Markets([], [operation]))
        case verbs.Markets():
            return other_markets.set_quotes(market, operation)
        case verbs.ListSeries(symbol):
            return _list_series(venue, Contract.parse(symbol))
        case verbs.ClosingOnly(symbol, on):
            series = find_series(market, symbol)
            series.is_closing_only = on
            venue.directory([series])
            return f"{series.contract} takes {'closing orders only' if on else 'any order'}"
        case verbs.CorporateAction(underlying):
            count = day.apply_corporate_action(market, find_class(market, underlying))
            return f"{count} GTC and GTD orders are cancelled"
        case verbs.Bust() | verbs.Adjust():
            return reviews.amend_by_agreement(market, operation)
        case verbs.Review():
            return reviews.review(market, operation)
        case verbs.MarketEvent():
            return reviews.examine_event(market, operation)
        case verbs.GiveUp(occ, name, on):
            return member_settings.set_give_up(market, occ, find_member(market, name), on)
        case verbs.ElectDirected(name, on):
            return elections.elect(market, find_member(market, name), on)
        case verbs.Usage():
            usage.take_up(venue, operation)
            return "counted"
        case verbs.SetBroker(name, fails):
            return _set_broker(market, name, fails)
        case _:
            venue.close()
            return f"session {venue.opening.session} has ended"


def _advance(venue: Venue, seconds: float) -> str:
    if not venue.is_manual:
        raise ValueError('only a manual clock can be advanced: set clock = "manual"')
    until_ns = venue.clock.epoch_ns + round(seconds * 1e6) * 1000
    if until_ns >= END_OF_TIME:
        raise ValueError("the clock cannot be advanced beyond the year 2099")
    pass_time(venue.market, until_ns)
    return f"the time is {venue.time_in_words()}"


def _set_halted(market: Market, target: str, is_halted: bool) -> str:
    halted: Market | OptionClass | Series
    if target == "*":
        halted, affected, name = market, market.series, "the market"
    elif len(target) > 6:
        halted = find_series(market, target)
        affected, name = [halted], str(halted.contract)
    else:
        halted = find_class(market, target)
        affected, name = halted.series, halted.underlying
        if is_short_of_ids(market) and not is_halted:
            raise ValueError(f"{name} stays halted until the next session: its ids are running out")
        if halted.is_paused and not is_halted:
            raise ValueError(f"{name} is paused: give its `underlying` quote first")
    state = "halted" if is_halted else "resumed"
    if halted.is_halted == is_halted:
        return f"{name} was {'already' if is_halted else 'not'} halted"
    halted.is_halted = is_halted
    states.apply_halts(market, affected)
    return f"{name} is {state}"


def _run_rotation(venue: Venue, operation: verbs.Rotate | verbs.Delay | verbs.Conduct) -> str:
    market, target = venue.market, operation.underlying
    rotations.check_offered(market)
    if isinstance(operation, verbs.Delay):
        return rotations.delay(market, find_class(market, target), operation.on)
    if target == "*":
        named = market.own_series
    elif len(target) > 6:
        named = [find_series(market, target)]
    else:
        named = find_class(market, target).series
    if isinstance(operation, verbs.Rotate):
        return rotations.rotate(venue, named, operation)
    return rotations.conduct(market, named, operation)


def _set_broker(market: Market, name: str, fails: bool) -> str:
    if not market.rulebook.has_stock_orders:
        raise ValueError(f"{market.rulebook.title} has no stock orders, and so no broker-dealers")
    market.brokers[name] = SimulatedBroker(name, fails)
    return f"{name} {'fails' if fails else 'executes'} every stock order"


def _list_series(venue: Venue, contract: Contract) -> str:
    market = venue.market
    option_class = find_class(market, contract.root)
    if market.find_contract(contract) is not None:
        return f"{contract} was already listed"
    if contract.expiration < market.trade_date or not contract.strike:
        raise ValueError(f"{contract} has expired, or has no strike")
    if day.has_closed(market, option_class):
        raise ValueError(f"{contract.root} has closed for the day")
    series = venue.add_series(contract)
    venue.directory([series])
    states.begin_day(market, series)
    return f"{contract} is listed as instrument {series.instrument_id}"
