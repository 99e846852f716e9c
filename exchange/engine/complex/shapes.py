"""Section 16(b): the spreads whose worth is bounded. Also the names that the Spread Feed uses."""

from exchange.engine.complex.strategy import Leg
from exchange.engine.tables import Limits
from exchange.engine.terms import MAX_PRICE


def classify(given: list[Leg], limits: Limits) -> tuple[str, int, int]:
    """Return the Spread Feed's letter, and the lowest and the highest net price."""
    legs = sorted(given, key=_dearest_first)
    kind, most = _recognize(legs)
    if kind not in "VTFB":
        return kind, -MAX_PRICE, MAX_PRICE
    lowest, highest = -limits.spread_buffer, int(MAX_PRICE)
    if kind != "T":
        highest = most + min(limits.spread_buffer, most * limits.spread_buffer_percent // 100)
    return (kind, lowest, highest) if legs[0].sign > 0 else (kind, -highest, -lowest)


def _dearest_first(leg: Leg) -> tuple[bool, int, int]:
    """In this order, whoever buys the first leg of a spread pays for it."""
    series = leg.series
    strike = series.strike if series.is_call else -series.strike
    return not series.is_call, -series.expiration_number, strike


def _recognize(legs: list[Leg]) -> tuple[str, int]:
    """Return its letter and, if it has one, the most that it can be worth."""
    if any(leg.series.is_stock for leg in legs):
        return "U", 0
    pattern = [leg.sign * legs[0].sign * leg.ratio for leg in legs]
    strikes, calls = [leg.series.strike for leg in legs], [leg.series.is_call for leg in legs]
    is_one_month = len({leg.series.expiration for leg in legs}) == 1
    is_one_type, width = len(set(calls)) == 1, abs(strikes[0] - strikes[1])
    if len(legs) == 2:
        return _recognize_pair(pattern, is_one_type, is_one_month, not width), width
    if not is_one_month:
        return "U", 0
    if pattern == [1, -2, 1] and is_one_type and width == abs(strikes[1] - strikes[2]):
        return "F", width
    is_box = pattern == [1, -1, 1, -1] and calls == [True, True, False, False]
    return ("B", width) if is_box and strikes == strikes[::-1] else ("U", 0)


def _recognize_pair(
    pattern: list[int], is_one_type: bool, is_one_month: bool, is_one_strike: bool
) -> str:
    if pattern == [1, -1] and is_one_type:
        return "V" if is_one_month else "T" if is_one_strike else "D"
    if is_one_type:
        return "A" if pattern[1] < 0 else "U"
    if pattern == [1, 1] and is_one_month:
        return "S" if is_one_strike else "G"
    if pattern == [1, -1] and is_one_month:
        return "C" if is_one_strike else "R"
    return "U"
