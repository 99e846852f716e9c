"""FIX's field types, checked, read and written in place: a value is `data[start:end]`."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Final

from librt.strings import (
    BytesWriter,
    read_i64_le,
    read_u16_be,
    read_u32_be,
    write_i64_le,
    write_u16_be,
    write_u32_be,
)
from mypy_extensions import i64, u8

UNUSABLE: Final[i64] = -1
"""A number that is well formed, but negative, too large or too finely divided."""

_ZERO: Final[i64] = 0x30
_LIMIT: Final[i64] = 100_000_000_000_000
_MONTH_DAYS: Final = bytes((31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))
_PAIRS: Final = b"".join([b"%02d" % number for number in range(100)])
_TAGS: Final = b"".join([(b"%d=" % tag).rjust(4, b"\x01") for tag in range(1000)])

# Eight bytes are read as one word, the first lowest, at about the cost of reading one.
_ONES: Final[i64] = 0x0101_0101_0101_0101
_DATE_DIGITS: Final[i64] = _ONES
_CLOCK_DIGITS: Final[i64] = 0x0101_0001_0100_0101
_CLOCK_COLONS: Final[i64] = 0x0000_3A00_003A_0000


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


def printable_end(data: bytes, start: i64) -> i64:
    """Return where the first byte outside 0x20 to 0x7E is, or else the end."""
    limit: i64 = len(data)
    while start + 8 <= limit:
        word = read_i64_le(data, start)
        # Such a byte sets its top bit in one of the terms, and disturbs only those after it.
        found = (word | (word - 0x20 * _ONES) | (word + _ONES)) >> 7 & _ONES
        if found:
            while not found & 1:
                found >>= 8
                start += 1
            return start
        start += 8
    while start < limit and 0x20 <= data[start] <= 0x7E:
        start += 1
    return start


def spells(data: bytes, start: i64, end: i64, text: bytes) -> bool:
    """Compare without making a slice."""
    if end - start != i64(len(text)):
        return False
    at = start
    while at < end and data[at] == text[at - start]:
        at += 1
    return at == end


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
    date = _digit_pairs(read_i64_le(data, start), _DATE_DIGITS)
    clock = _digit_pairs(read_i64_le(data, start + 9) ^ _CLOCK_COLONS, _CLOCK_DIGITS)
    if date < 0 or clock < 0 or data[start + 8] != ord("-"):
        return UNUSABLE
    year, month, day = (date & 255) * 100 + (date >> 16 & 255), date >> 32 & 255, date >> 48 & 255
    hour, minute, second = clock & 255, clock >> 24 & 255, clock >> 48 & 255
    if year < 1970 or not (0 < month <= 12 and 0 < day <= _MONTH_DAYS[month - 1]):
        return UNUSABLE
    if hour >= 24 or minute >= 60 or second > 60:
        return UNUSABLE
    if month <= 2:  # Count years from March, which puts the leap day last.
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    days = 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 719_469
    return ((days * 24 + hour) * 60 + minute) * 60 + second


def _digit_pairs(word: i64, places: i64) -> i64:
    """Return in each byte the number that it and the next spell, or `UNUSABLE`.

    The word must have a digit in each byte where `places` has a 1, and 0 in the others.
    """
    word ^= _ZERO * places
    if (word | (word + 6 * places)) & ~(15 * places):
        return UNUSABLE
    return word * 10 + (word >> 8)


def write_number(out: BytesWriter, number: i64) -> None:
    """It must not be negative."""
    if number < 10:
        out.append(u8(_ZERO + number % 10))
    else:
        _write_digits(out, number)


def _write_digits(out: BytesWriter, number: i64) -> None:
    """Write two or more. This is apart so that the C compiler inlines the case of one."""
    if number >= 1000:
        _write_digits(out, number // 100)
    elif number >= 100:
        out.append(u8(_ZERO + number // 100))
    _write_pair(out, number % 100)


def _write_pair(out: BytesWriter, number: i64) -> None:
    write_u16_be(out, read_u16_be(_PAIRS, 2 * number))


def write_price(out: BytesWriter, units: i64, units_per_dollar: i64) -> None:
    """Write it to the cent, or further if need be."""
    place = units_per_dollar // 100
    cents = units // place
    write_number(out, cents // 100)
    out.append(ord("."))
    _write_pair(out, cents % 100)
    rest = units - cents * place
    while rest:
        place //= 10
        out.append(u8(_ZERO + rest // place))
        rest %= place


def write_tag(out: BytesWriter, tag: i64) -> None:
    """Write a delimiter, a tag from 10 to 999, and `=`."""
    if tag >= 100:
        out.append(1)
    write_u32_be(out, read_u32_be(_TAGS, 4 * tag))


def write_span(out: BytesWriter, data: bytes, start: i64, end: i64) -> None:
    """Copy a short value without making a slice."""
    while start + 8 <= end:
        write_i64_le(out, read_i64_le(data, start))
        start += 8
    for at in range(start, end):
        out.append(u8(data[at]))


def _timestamp(epoch_ms: int) -> bytes:
    moment = datetime.fromtimestamp(epoch_ms // 1000, UTC)
    return f"{moment:%Y%m%d-%H:%M:%S}.{epoch_ms % 1000:03}".encode()


timestamp: Final = lru_cache(maxsize=4)(_timestamp)
"""Return the UTCTimestamp of a millisecond. Neighbouring messages mostly bear the same."""
