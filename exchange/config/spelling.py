"""Dates and numbers as people write them.

A spelling with two readings, such as 01/02/2027 or 1,250, takes the one that the rest of its file
calls for. If the file does not settle it, it is a `ValueError` that gives both.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import TypeVar

Value = TypeVar("Value", date, Decimal)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_TIME_OF_DAY = re.compile(r"[ t]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_FIRST_SHORT_YEAR = 20
"""No option that can still trade expired earlier, so 15/01/27 is not in 2015."""

_NUMBERS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, ']\d{3})+)(\.\d+)?", re.ASCII),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d+)?", re.ASCII),
}


class Dates:
    """Reads the dates of one file."""

    def __init__(self, spellings: Iterable[str]) -> None:
        self._readings = {text: _date_readings(text) for text in set(spellings)}
        self._orders = _shared_conventions(self._readings.values())

    def read(self, text: str) -> date:
        if not self._readings[text]:
            is_serial = re.fullmatch(r"\d{5}", text)
            cause = "a spreadsheet's number for a date" if is_serial else "not a date"
            raise ValueError(f"{text!r} is {cause}: write it as in 2027-01-15")
        return _choose(text, self._readings[text], self._orders)


class Numbers:
    """Reads the numbers of one file. `usual_mark` is the decimal mark if none of them shows it."""

    def __init__(self, spellings: Iterable[str], usual_mark: str | None) -> None:
        self._readings = {text: _number_readings(text) for text in set(spellings)}
        self._marks = _shared_conventions(self._readings.values())
        self._usual_mark = usual_mark

    def read(self, text: str) -> Decimal:
        readings = self._readings[text]
        if not readings:
            raise ValueError(f"{text!r} is not a positive number such as 22.5")
        mark = self._usual_mark
        if mark and mark in self._marks and mark in text:
            return readings[mark]
        return _choose(text, readings, self._marks)


def _shared_conventions(all_readings: Iterable[dict[str, Value]]) -> set[str]:
    """Return the conventions under which every value makes sense."""
    possible = [set(readings) for readings in all_readings if readings and "" not in readings]
    return set.intersection(*possible) if possible else set()


def _choose(text: str, readings: dict[str, Value], conventions: set[str]) -> Value:
    settled = {value for convention, value in readings.items() if convention in conventions}
    values = settled or set(readings.values())
    if len(values) > 1:
        choices = " or ".join(map(str, sorted(values)))
        raise ValueError(f"{text!r} is ambiguous: write {choices}")
    return values.pop()


def _date_readings(text: str) -> dict[str, date]:
    """Return the date by each order, such as "mdy", that fits; by "" if it shows its own order."""
    plain = _ORDINAL.sub("", _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text.strip().lower())))
    parts = re.findall(r"[0-9]+|[^0-9\s,./'-]+", plain)
    if re.fullmatch(r"\d{6}|\d{8}", plain):
        parts, orders = [plain[:-4], plain[-4:-2], plain[-2:]], ["ymd"]
    elif len(parts) != 3:
        return {}
    elif parts[0].isdigit() and len(parts[0]) == 4:
        orders = ["ymd"]
    elif parts[0].isalpha() or parts[1].isalpha():
        orders = ["mdy" if parts[0].isalpha() else "dmy"]
    else:
        orders = ["mdy", "dmy", "ymd"]
    readings = {}
    for order in orders:
        with suppress(ValueError, OverflowError):
            year, month, day = (parts[order.index(letter)] for letter in "ymd")
            readings[order if len(orders) > 1 else ""] = date(_year(year), _month(month), int(day))
    return readings


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) == 2 and int(text) >= _FIRST_SHORT_YEAR:
        return 2000 + int(text)
    raise ValueError(text)


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if len(text) >= 3 and name.startswith(text):
            return number
    return int(text)


def _number_readings(text: str) -> dict[str, Decimal]:
    """Return the number by each decimal mark that fits."""
    plain = re.sub(r"^(us\$|usd|\$|\+)\s*|\s*(usd|\$)$", "", text.strip().lower())
    if re.fullmatch(r"\d(\.\d+)?e[+-]?\d\d?", plain, re.ASCII):
        return {"": Decimal(plain)}
    return {
        mark: Decimal(re.sub(rf"[^\d{mark}]", "", plain).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if plain and pattern.fullmatch(plain)
    }
