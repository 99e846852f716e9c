"""The verbs for Topaz's rotations (Rule 701), and their part of a snapshot."""

from collections import Counter
from collections.abc import Callable

from msgspec import Struct

from exchange import verbs
from exchange.core.venue import Venue
from exchange.engine import day, opening, rotations, states
from exchange.engine.follow_up import follow_up
from exchange.engine.market import Market
from exchange.engine.rotation_plan import RotationPlan, Turn
from exchange.engine.series import OptionClass, Series
from exchange.engine.terms import TradingState
from protocols.prices import from_units, to_units

Objection = Callable[[Series], str]
"""Why a verb cannot apply to a series; empty if it can."""


def check_offered(market: Market) -> None:
    if not market.rulebook.has_rotations:
        raise ValueError(
            f"{market.rulebook.title}'s rules have no rotations: use `halt` and `resume`"
        )


def rotate(venue: Venue, named: list[Series], verb: verbs.Rotate) -> str:
    market = venue.market
    chosen, others = _choose(named, lambda series: _objection_to_rotating(market, series, verb))
    has_hours = venue.opening.listing.hours == "exchange"
    for series in chosen:
        if verb.final:
            awaits_close = has_hours and not day.has_closed(market, series.option_class)
            rotations.announce_final(market, series, awaits_close)
        else:
            rotations.direct(market, series)
    done = "a final rotation is announced" if verb.final else "a rotation has begun"
    return f"{done} in {len(chosen)} series{others}"


def delay(market: Market, option_class: OptionClass, is_delayed: bool) -> str:
    if is_delayed:
        market.rotations.delayed.add(option_class.product_id)
    else:
        market.rotations.delayed.discard(option_class.product_id)
    states.stir_unopened(market, option_class)
    return f"{option_class.underlying}'s rotations {'are delayed' if is_delayed else 'may go on'}"


def conduct(market: Market, named: list[Series], verb: verbs.Conduct) -> str:
    """701(a)(3). Protections act between one series and the next."""
    if verb.price is not None and len(named) != 1:
        raise ValueError("a price is for one series: give its OSI symbol")
    chosen, others = _choose(named, lambda series: _objection_to_conducting(market, series))
    price = None if verb.price is None else to_units(verb.price)
    if price is not None:
        _check_price(chosen[0], price)
    for series in chosen:
        if series.is_opening:
            opening.open_now(market, series, price or 0)
            follow_up(market)
    return f"{len(chosen)} series rotated{others}"


def _choose(named: list[Series], objection: Objection) -> tuple[list[Series], str]:
    """Return those that the verb applies to, and words for the rest. There must be some."""
    reasons = [objection(series) for series in named]
    chosen = [series for series, reason in zip(named, reasons, strict=True) if not reason]
    counts = Counter(filter(None, reasons))
    others = "; ".join(f"{count} series left out: {reason}" for reason, count in counts.items())
    if not chosen:
        raise ValueError("; ".join(counts) or "there is no series")
    return chosen, others and f"; {others}"


def _objection_to_rotating(market: Market, series: Series, verb: verbs.Rotate) -> str:
    if "Q" not in market.events or "E" in market.events:
        return "rotations are held from the opening until the end of system hours"
    if states.is_held(market, series):
        return "trading is halted"
    if not verb.final and series.state is TradingState.CLOSED:
        return "after the close, only a `final` rotation is held"
    if not verb.final and rotations.is_under_notice(market, series):
        return "the notice of the final rotation has yet to run"
    if _lacks_underlying(market, series) and not verb.without_underlying:
        return "the underlying has not opened, and `without_underlying` is not set"
    return ""


def _objection_to_conducting(market: Market, series: Series) -> str:
    if series.state is TradingState.HALTED:
        return "trading is halted"
    if series.option_class.product_id in market.rotations.delayed:
        return "the rotation is delayed"
    if rotations.is_under_notice(market, series):
        return "the notice of the final rotation has yet to run"
    if not series.is_opening:
        return "no rotation is in progress"
    if _lacks_underlying(market, series):
        return "the underlying has not opened: `rotate` with `without_underlying` first"
    if series.option_class.is_in_limit_state:
        return "the underlying is in a limit or straddle state"
    if 0 < series.asks.away_price < series.bids.away_price:
        return "the away market is crossed"
    return ""


def _lacks_underlying(market: Market, series: Series) -> bool:
    """701(b)(3). Once the Exchange has done without it, it is not asked again."""
    is_waived = (
        series.state is TradingState.TRADING or series.instrument_id in market.rotations.turns
    )
    return market.runs_opening_process and not (
        series.option_class.underlying_opened_ns or is_waived
    )


def _check_price(series: Series, price: int) -> None:
    """Our choice: the PMM may pass over no order or quote, here or away."""
    if not series.option_class.ticks.allow(price):
        raise ValueError(f"{from_units(price)} is not one of the prices of {series.contract}")
    low, high = opening.survey_as_it_stands(series).fair_prices()
    if low > high:
        raise ValueError("any price would trade through an away market: leave the price out")
    if not low <= price <= high:
        bound = f"at least {from_units(low)}" if price < low else f"at most {from_units(high)}"
        raise ValueError(f"the price must be {bound}, or it passes over a better bid or offer")


def describe_rotations(market: Market) -> dict[str, str]:
    """Return how each class stands that the Exchange has delayed or called to a rotation."""
    plan, found = market.rotations, {}
    for instrument_id in [*plan.notices, *plan.turns]:
        series = market.series[instrument_id - 1]
        if instrument_id in plan.turns and not rotations.is_under_notice(market, series):
            found[series.option_class.underlying] = "in progress"
        else:
            found.setdefault(series.option_class.underlying, "announced")
    classes = market.classes.items()
    return found | {name: "delayed" for name, each in classes if each.product_id in plan.delayed}


class RotationsState(Struct):
    turns: dict[int, tuple[int, bool, list[str]]] = {}
    notices: dict[int, int] = {}
    delayed: list[int] = []


def capture_rotations(plan: RotationPlan) -> RotationsState:
    turns = {id_: (it.begins_ns, it.is_final, list(it.quoted)) for id_, it in plan.turns.items()}
    return RotationsState(turns, dict(plan.notices), sorted(plan.delayed))


def restore_rotations(plan: RotationPlan, state: RotationsState) -> None:
    for instrument_id, (begins_ns, is_final, quoted) in state.turns.items():
        turn = plan.turns[instrument_id] = Turn(begins_ns, is_final)
        turn.quoted = list(quoted)
    plan.notices, plan.delayed = dict(state.notices), set(state.delayed)
