"""FIX's field types: whether a value is well formed, and what it means."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Final

from mypy_extensions import i64

UNUSABLE: Final[i64] = -1
"""A number that is well formed, but negative, too large or too finely divided."""

_LIMIT: Final[i64] = 10**14
_TIMESTAMP: Final = re.compile(r"\d{8}-\d\d:\d\d:\d\d(\.\d{3}|\.\d{6}|\.\d{9})?", re.ASCII)


def is_digits(value: str, start: i64 = 0) -> bool:
    for index in range(start, i64(len(value))):
        if not ord("0") <= ord(value[index]) <= ord("9"):
            return False
    return len(value) > start


def is_integer(value: str) -> bool:
    return len(value) <= 18 and is_digits(value, 1 if value.startswith("-") else 0)


def is_decimal(value: str) -> bool:
    return is_digits(value.replace(".", "", 1), 1 if value.startswith("-") else 0)


def is_printable(value: str) -> bool:
    return value.isascii() and value.isprintable()


def scaled(value: str, decimals: i64) -> i64:
    """Return a well-formed decimal as a whole number with that many implied places."""
    number: i64 = 0
    places: i64 = -1
    for index in range(i64(len(value))):
        character: i64 = ord(value[index])
        if character == ord("."):
            places = 0
        elif places == decimals:
            if character != ord("0"):
                return UNUSABLE
        elif character == ord("-") or number > _LIMIT:
            return UNUSABLE
        else:
            number = number * 10 + character - ord("0")
            if places >= 0:
                places += 1
    for _ in range(decimals - places if places > 0 else decimals):
        if number > _LIMIT:
            return UNUSABLE
        number *= 10
    return number


def price_text(units: int, decimals: int = 4) -> str:
    """Write it to the cent, or further if need be."""
    digits = str(units).rjust(decimals + 1, "0")
    cents_end = len(digits) - decimals + 2
    return f"{digits[:-decimals]}.{digits[-decimals:cents_end]}{digits[cents_end:].rstrip('0')}"


def _epoch_seconds(timestamp: str) -> int | None:
    if not _TIMESTAMP.fullmatch(timestamp):
        return None
    year, month, day = int(timestamp[:4]), int(timestamp[4:6]), int(timestamp[6:8])
    hour, minute, second = int(timestamp[9:11]), int(timestamp[12:14]), int(timestamp[15:17])
    try:
        minute_start = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return None
    return int(minute_start.timestamp()) + second if second <= 60 else None


def _timestamp_text(epoch_ms: int) -> str:
    moment = datetime.fromtimestamp(epoch_ms // 1000, UTC)
    return f"{moment:%Y%m%d-%H:%M:%S}.{epoch_ms % 1000:03}"


# Neighbouring messages mostly bear the same time.
epoch_seconds: Final = lru_cache(maxsize=64)(_epoch_seconds)
"""Return a UTCTimestamp's whole seconds, or None if it is not one."""
timestamp_text: Final = lru_cache(maxsize=64)(_timestamp_text)
