"""Rule 720(c)(2), (c)(3), (d)(2), (g) and (h): the grounds for a review, and their deadlines."""

from collections import defaultdict
from datetime import datetime, time, timedelta
from typing import NamedTuple

from exchange.config.calendar import business_day_from
from exchange.config.listing import EASTERN
from exchange.engine.day import SCHEDULE
from exchange.engine.market import Market
from exchange.engine.trades.amendments import series_of
from exchange.engine.trades.errors import (
    Action,
    Error,
    Mispricing,
    Ruling,
    has_customer,
    rule_catastrophic,
    rule_obvious,
    rule_obvious_leg,
)
from exchange.engine.trades.transactions import SpreadMarket
from exchange.ledger import ADJUSTED, Trade

_BULK_TRADES = 200
_BULK_NS = 120_000_000_000


class Filing(NamedTuple):
    ground: str
    received: datetime
    is_linkage: bool


def moment(epoch_ns: int) -> datetime:
    seconds, nanoseconds = divmod(epoch_ns, 1_000_000_000)
    return datetime.fromtimestamp(seconds, EASTERN).replace(microsecond=nanoseconds // 1000)


def obvious_deadline(found: Mispricing, is_linkage: bool) -> datetime:
    """(c)(2), for the party that the price has hurt."""
    minutes = (30 if found.aggrieved.is_customer else 15) + (15 if is_linkage else 0)
    return moment(found.trade.epoch_ns + minutes * 60_000_000_000)


def next_morning(market: Market, trade: Trade) -> datetime:
    day = moment(trade.epoch_ns).date()
    following = market.next_trade_date if day == market.trade_date else day + timedelta(1)
    return datetime.combine(business_day_from(following, ()), time(8, 30), EASTERN)


def catastrophic_deadline(market: Market, trade: Trade) -> datetime:
    """(d)(2)."""
    series, day = series_of(market, trade), moment(trade.epoch_ns).date()
    if series.expiration != day:
        return next_morning(market, trade)
    midnight = datetime.combine(day, time.min, EASTERN)
    return midnight + timedelta(minutes=SCHEDULE[series.closing_type] + 45)


def in_bulk(market: Market, errors: list[Mispricing]) -> set[int]:
    """(c)(4)(C): return the turns of any member's 200 Customer trades, entered in 2 minutes."""
    by_member: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for found in errors:
        if has_customer(found.trade):
            party, trade = found.aggrieved, found.trade
            member = market.firms[party.firm_name].member
            by_member[member.name].add((party.entered_ns or trade.epoch_ns, trade.turn))
    turns: set[int] = set()
    for entries in map(sorted, by_member.values()):
        done = 0
        for end in range(_BULK_TRADES, len(entries) + 1):
            if entries[end - 1][0] - entries[end - _BULK_TRADES][0] <= _BULK_NS:
                turns.update(turn for _, turn in entries[max(done, end - _BULK_TRADES) : end])
                done = end
    return turns


def decide(
    market: Market, found: Mispricing, filing: Filing, is_in_bulk: bool, spread: SpreadMarket | None
) -> Ruling:
    """Our choice: a filing in time for (c) is decided under it, unless it asks for (d)."""
    trade, error, ground = found.trade, found.error, filing.ground
    if ground == "underlying":  # Its deadline runs from a notice that we do not see.
        return rule_obvious(found, is_in_bulk)
    if error is Error.NONE:
        return Ruling(Action.STAND, "720(c)(1): the price is too near the Theoretical Price")
    if trade.leg and spread and not spread.admits_review(trade.leg.net_price):
        why = "720.05(b): the National Spread Market was not wide, nor the net price far from it"
        return Ruling(Action.STAND, why)
    if ground == "own-motion":
        if trade.status == ADJUSTED:
            return Ruling(Action.STAND, "720(c)(3): its price has been adjusted already")
        if filing.received > next_morning(market, trade):
            return Ruling(Action.STAND, "720(c)(3): it is past 8:30 on the next trading day")
        return rule_obvious_leg(found, is_in_bulk)
    if trade.in_limit_state:
        return Ruling(Action.STAND, "720.01: the underlying was in a limit or straddle state")
    if ground == "error" and filing.received <= obvious_deadline(found, filing.is_linkage):
        return rule_obvious_leg(found, is_in_bulk)
    if error is not Error.CATASTROPHIC:
        if ground == "error":
            return Ruling(Action.STAND, "720(c)(2): the filing is late")
        return Ruling(Action.STAND, "720(d)(1): the price is too near the Theoretical Price")
    if filing.received > catastrophic_deadline(market, trade):
        return Ruling(Action.STAND, "720(d)(2): the filing is late")
    return rule_catastrophic(found)
