"""FIX's field types, checked, read and written in place: a value is `data[start:end]`."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

UNUSABLE: Final[i64] = -1
"""A number that is well formed, but negative, too large or too finely divided."""

_ZERO: Final[i64] = 0x30
_LIMIT: Final[i64] = 100_000_000_000_000
_MONTH_DAYS: Final = bytes((31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))


def digits(data: bytes, start: i64, end: i64) -> i64:
    """Return the number that 1 to 18 digits spell, or `UNUSABLE` if they are anything else."""
    if not 0 < end - start <= 18:
        return UNUSABLE
    number: i64 = 0
    for at in range(start, end):
        digit: i64 = i64(data[at]) - _ZERO
        if digit < 0 or digit > 9:
            return UNUSABLE
        number = number * 10 + digit
    return number


def is_integer(data: bytes, start: i64, end: i64) -> bool:
    if start < end and data[start] == ord("-"):
        start += 1
    return digits(data, start, end) != UNUSABLE


def is_decimal(data: bytes, start: i64, end: i64) -> bool:
    if data[start] == ord("-"):
        start += 1
    points: i64 = 0
    for at in range(start, end):
        if data[at] == ord("."):
            points += 1
        elif not ord("0") <= data[at] <= ord("9"):
            return False
    return points <= 1 and end - start > points


def is_printable(data: bytes, start: i64, end: i64) -> bool:
    while start < end and 0x20 <= data[start] <= 0x7E:
        start += 1
    return start == end


def scaled(data: bytes, start: i64, end: i64, decimals: i64) -> i64:
    """Return a well-formed decimal as a whole number with that many implied places."""
    number: i64 = 0
    places: i64 = -1
    for at in range(start, end):
        character: i64 = data[at]
        if character == ord("."):
            places = 0
        elif places == decimals:
            if character != _ZERO:
                return UNUSABLE
        elif character == ord("-") or number > _LIMIT:
            return UNUSABLE
        else:
            number = number * 10 + character - _ZERO
            if places >= 0:
                places += 1
    if places < 0:
        places = 0
    for _ in range(places, decimals):
        if number > _LIMIT:
            return UNUSABLE
        number *= 10
    return number


def epoch_seconds(data: bytes, start: i64, end: i64) -> i64:
    """Return a UTCTimestamp's whole seconds, or `UNUSABLE` if it is not one."""
    fraction = end - start - 18
    if fraction != -1 and (
        fraction <= 0
        or fraction % 3
        or data[start + 17] != ord(".")
        or digits(data, start + 18, end) < 0
    ):
        return UNUSABLE
    if data[start + 8] != ord("-") or data[start + 11] != ord(":") or data[start + 14] != ord(":"):
        return UNUSABLE
    year, month = digits(data, start, start + 4), digits(data, start + 4, start + 6)
    day, hour = digits(data, start + 6, start + 8), digits(data, start + 9, start + 11)
    minute, second = digits(data, start + 12, start + 14), digits(data, start + 15, start + 17)
    if year < 1970 or not (0 < month <= 12 and 0 < day <= _MONTH_DAYS[month - 1]):
        return UNUSABLE
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return UNUSABLE
    if month <= 2:  # Count years from March, which puts the leap day last.
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    days = 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 719_469
    return ((days * 24 + hour) * 60 + minute) * 60 + second


def write_number(out: BytesWriter, number: i64) -> None:
    """It must not be negative."""
    if number >= 10:
        write_number(out, number // 10)
    out.append(u8(_ZERO + number % 10))


def write_price(out: BytesWriter, units: i64, units_per_dollar: i64) -> None:
    """Write it to the cent, or further if need be."""
    write_number(out, units // units_per_dollar)
    out.append(ord("."))
    rest, place = units % units_per_dollar, units_per_dollar
    while rest or place > units_per_dollar // 100:
        place //= 10
        out.append(u8(_ZERO + rest // place))
        rest %= place


def _timestamp(epoch_ms: int) -> bytes:
    moment = datetime.fromtimestamp(epoch_ms // 1000, UTC)
    return f"{moment:%Y%m%d-%H:%M:%S}.{epoch_ms % 1000:03}".encode()


timestamp: Final = lru_cache(maxsize=4)(_timestamp)
"""Return the UTCTimestamp of a millisecond. Neighbouring messages mostly bear the same."""
