"""Times, prices and strategies as the console shows them."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from exchange.config.listing import EASTERN
from protocols.feeds.spread import ComplexStrategyDirectory, Leg
from protocols.osi import Contract
from protocols.prices import from_units

SIDES = {"B": "buy", "S": "sell"}
_DAY_NS = 86_400 * 10**9


def time_of_day(ns: int) -> str:
    seconds, ms = divmod(ns // 1_000_000, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{ms:03}"


def eastern(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%F %T.%f}"[:-3]


def dated(ns: int, latest: datetime) -> str:
    """OTTO gives only the time of day. It is taken for the last such moment up to `latest`."""
    time = time_of_day(ns % _DAY_NS)
    is_same_day = time <= f"{latest:%T.%f}"
    return f"{latest.date() - timedelta(0 if is_same_day else 1)} {time}"


def at_epoch(ns: int) -> str:
    return eastern(datetime.fromtimestamp(ns // 1_000_000 / 1000, EASTERN))


def dollars(units: int) -> str:
    return f"{from_units(units):f}"


def legs_in_words(legs: Iterable[tuple[str, int]]) -> str:
    return " / ".join(f"{ratio:+} {symbol}" for symbol, ratio in legs)


def strategy_in_words(strategy: ComplexStrategyDirectory) -> str:
    def symbol(leg: Leg) -> str:
        if not leg.option_id:
            return strategy.underlying_symbol
        day = date(2000 + leg.expiration_year, leg.expiration_month, leg.expiration_day)
        return str(Contract(leg.security_symbol, day, leg.option_type, leg.explicit_strike_price))

    return legs_in_words(
        (symbol(leg), leg.leg_ratio if leg.side == "B" else -leg.leg_ratio) for leg in strategy.legs
    )
