"""What exchange operations can do."""

from decimal import Decimal

import msgspec

from exchange import commands, events, verbs
from exchange.config.schema import FIX_TIMEOUTS_MS
from exchange.core import elections, kills, reviews, rotations, sister, usage
from exchange.core.venue import Venue
from exchange.engine import day, give_ups, risk, states
from exchange.engine.away import AwayQuote, set_away_quotes
from exchange.engine.brokers import SimulatedBroker
from exchange.engine.counters import THRESHOLDS
from exchange.engine.follow_up import follow_up, pass_time
from exchange.engine.ids import is_short_of_ids
from exchange.engine.market import Market
from exchange.engine.members import Member
from exchange.engine.series import OptionClass, Series
from exchange.engine.terms import BUY, MAX_PRICE, SELL
from exchange.engine.timers import END_OF_TIME
from exchange.events import Outcome
from protocols.osi import Contract
from protocols.prices import to_units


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
            _find_class(market, underlying).is_paused = True
            return _set_halted(market, underlying, True)
        case verbs.LimitState(underlying, state):
            option_class = _find_class(market, underlying)
            option_class.is_in_limit_state = state != "normal"
            states.stir_unopened(market, option_class)
            return f"{option_class.underlying} is in a {state} state"
        case verbs.Fast(underlying, on):
            states.set_fast(market, _find_class(market, underlying), on)
            return f"{underlying.upper()}'s quotes are {'not firm' if on else 'firm'}"
        case verbs.Rotate() | verbs.Delay() | verbs.Conduct():
            return _run_rotation(venue, operation)
        case verbs.Kill(name):
            return kills.kill(market, _find_member(market, name), operation)
        case verbs.Reenable(name):
            return kills.reenable(market, _find_member(market, name), operation)
        case verbs.SetRisk():
            return _set_risk(market, operation)
        case verbs.SisterActivity(name):
            return sister.count_activity(venue, _find_member(market, name), operation)
        case verbs.SetTimeout():
            return _set_timeout(venue, operation)
        case verbs.Underlying():
            return _set_markets(market, verbs.Markets([operation], []))
        case verbs.Away():
            return _set_markets(market, verbs.Markets([], [operation]))
        case verbs.Markets():
            return _set_markets(market, operation)
        case verbs.ListSeries(symbol):
            return _list_series(venue, Contract.parse(symbol))
        case verbs.ClosingOnly(symbol, on):
            series = _find_series(market, symbol)
            series.is_closing_only = on
            venue.directory([series])
            return f"{series.contract} takes {'closing orders only' if on else 'any order'}"
        case verbs.CorporateAction(underlying):
            count = day.apply_corporate_action(market, _find_class(market, underlying))
            return f"{count} GTC and GTD orders are cancelled"
        case verbs.Bust() | verbs.Adjust():
            return reviews.amend_by_agreement(market, operation)
        case verbs.Review():
            return reviews.review(market, operation)
        case verbs.MarketEvent():
            return reviews.examine_event(market, operation)
        case verbs.GiveUp(occ, name, on):
            return _set_give_up(market, occ, _find_member(market, name), on)
        case verbs.ElectDirected(name, on):
            return elections.elect(market, _find_member(market, name), on)
        case verbs.Usage():
            usage.take_up(venue, operation)
            return "counted"
        case verbs.SetBroker(name, fails):
            market.brokers[name] = SimulatedBroker(name, fails)
            return f"{name} {'fails' if fails else 'executes'} every stock order"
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
        halted = _find_series(market, target)
        affected, name = [halted], str(halted.contract)
    else:
        halted = _find_class(market, target)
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
        return rotations.delay(market, _find_class(market, target), operation.on)
    if target == "*":
        named = market.own_series
    elif len(target) > 6:
        named = [_find_series(market, target)]
    else:
        named = _find_class(market, target).series
    if isinstance(operation, verbs.Rotate):
        return rotations.rotate(venue, named, operation)
    return rotations.conduct(market, named, operation)


def _set_markets(market: Market, quotes: verbs.Markets) -> str:
    stocks = [(_find_class(market, q.symbol), *_stock_prices(q)) for q in quotes.underlyings]
    options = [(_find_series(market, quote.series), quote) for quote in quotes.away]
    sides = [_away_sides(series, quote) for series, quote in options]
    for option_class, bid, ask in stocks:
        states.set_underlying(market, option_class, bid, ask)
    for (series, quote), both in zip(options, sides, strict=True):
        set_away_quotes(series, ord(quote.market), both)
        market.settled(series)
        if series.has_away_receded:
            market.stir(series)
    return f"{len(stocks)} underlying and {len(options)} away quotes are set"


def _stock_prices(quote: verbs.Underlying) -> tuple[int, int]:
    bid, ask = to_units(quote.bid), to_units(quote.ask)
    if not 0 < bid <= ask <= MAX_PRICE:
        raise ValueError(f"{quote.symbol}: give a bid above 0, and an ask that is not below it")
    return bid, ask


def _away_sides(series: Series, quote: verbs.Away) -> list[AwayQuote]:
    def side(letter: int, dollars: Decimal, size: int) -> AwayQuote:
        price = to_units(dollars)
        if not series.option_class.ticks.allow(price):
            raise ValueError(f"{quote.series}: {dollars} is not one of its prices")
        return AwayQuote(ord(quote.market), letter, price, size, quote.firm, quote.fill_percent)

    given = ((BUY, quote.bid, quote.bid_size), (SELL, quote.ask, quote.ask_size))
    return [side(*each) for each in given if each[2]]


def _list_series(venue: Venue, contract: Contract) -> str:
    market = venue.market
    option_class = _find_class(market, contract.root)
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


def _set_risk(market: Market, operation: verbs.SetRisk) -> str:
    """Named by a firm that is in a risk group, it changes that group's rates."""
    member = _find_member(market, operation.member)
    settings = msgspec.to_builtins(member.settings)
    firm = "" if operation.member in market.members else operation.member.upper()
    groups = [group for group in settings["risk_groups"] if firm in group["firms"]]
    if "firms" in operation.settings:
        raise ValueError("a group's firms are fixed for the session")
    sister.check_settings(market, operation.settings)
    (groups[0] if groups else settings["risk"]).update(operation.settings)
    risk.configure(member, msgspec.convert(settings, type(member.settings), strict=False))
    changed = [name for name in THRESHOLDS if name in operation.settings]
    for appointment in member.appointments():
        for name in changed:
            setattr(appointment.thresholds, name, getattr(member.settings.risk, name))
        if changed and (market.offers_complex or not appointment.is_complex):
            risk.announce_protection(appointment)
    return f"{member.name} has new settings: {', '.join(operation.settings) or 'none'}"


def _set_give_up(market: Market, occ: int, member: Member, is_authorized: bool) -> str:
    """Rule 707(b)(iii)."""
    holder = market.clearing_members.get(occ)
    if holder is None or occ not in holder.settings.clearing.restricted:
        raise ValueError(f"{occ} is not restricted, so any member may give it up")
    clearing = holder.settings.clearing
    if not is_authorized and (member is holder or member.name in clearing.guarantees):
        raise ValueError(f"{member.name} is {holder.name}, or has its Letter of Guarantee")
    if not is_authorized and member.clearing.occ in clearing.restricted:
        raise ValueError(f"{member.name} would have no number: its own is {member.clearing.occ}")
    give_ups.authorize(market, holder, member, is_authorized)
    may = "may" if is_authorized else "may not"
    return f"{member.name} {may} give up {holder.name}'s restricted numbers"


def _set_timeout(venue: Venue, operation: verbs.SetTimeout) -> str:
    """Rule 711(d)(v) to (vii): a timeout given to operations persists."""
    name = commands.port_name(operation.protocol, operation.user)
    if name not in venue.ports:
        raise ValueError(f"there is no {operation.protocol} port with the user {operation.user!r}")
    if operation.protocol == "fix" and operation.timeout_ms not in FIX_TIMEOUTS_MS:
        raise ValueError("a FIX port's timeout is 1000 to 30000 ms")
    port = venue.ports[name]
    port.timeout_ms = operation.timeout_ms
    channel, digits = port.channel, str(port.timeout_ms).encode()
    venue.outbox.post(channel.gateway, events.Kind.TIMEOUT, channel.port_id, digits)
    return f"{name} times out after {port.timeout_ms} ms from its next login"


def _find_class(market: Market, underlying: str) -> OptionClass:
    if underlying.upper() not in market.classes:
        raise _unknown("underlying", underlying, list(market.classes))
    return market.classes[underlying.upper()]


def _find_series(market: Market, symbol: str) -> Series:
    series = market.find_contract(Contract.parse(symbol))
    if series is None:
        raise ValueError(f"{symbol} is not listed")
    return series


def _find_member(market: Market, name: str) -> Member:
    """A member may also be named by one of its badges or mnemonics."""
    if name in market.members:
        return market.members[name]
    if name.upper() in market.firms:
        return market.firms[name.upper()].member
    raise _unknown("member", name, list(market.members))


def _unknown(what: str, name: str, known: list[str]) -> ValueError:
    more = ", ..." if len(known) > 10 else ""
    return ValueError(f"there is no {what} {name!r}; try {', '.join(known[:10])}{more}")
