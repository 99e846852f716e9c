"""Putting a TOML document's keys and values into the schema's spelling.

The schema says what may change: keys, choices and symbols take its letter case, and text becomes a
date, a time, a number or a truth value where one is due. Other text, such as a password, is kept.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal
from functools import cache
from typing import Any

from msgspec import inspect

from exchange.config.checks import ConfigError
from exchange.config.complaints import unknown
from exchange.config.schema import Config
from exchange.config.spelling import Dates, Numbers

_Visit = Callable[[str, inspect.Type, Any], Any]
"""Takes a single value's place, its type in the schema and the value; returns its replacement."""

_NUMERIC = (inspect.DecimalType, inspect.FloatType, inspect.IntType)
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def respell(document: dict[str, Any]) -> dict[str, Any]:
    """Raise for every unknown key and doubtful value. A wrong type is left for msgspec to find."""
    mistakes: list[str] = []
    dates: list[str] = []
    numbers: list[str] = []

    def survey(place: str, expected: inspect.Type, value: Any) -> Any:
        if isinstance(expected, inspect.DateType) and type(value) in (str, int):
            value = str(value)
            dates.append(value)
        elif isinstance(expected, _NUMERIC) and isinstance(value, str):
            numbers.append(value)
        return value

    document = _walk("", _schema(), document, survey, mistakes)
    date_reader, number_reader = Dates(dates), Numbers(numbers, usual_mark=".")

    def read(place: str, expected: inspect.Type, value: Any) -> Any:
        try:
            return _read(expected, value, date_reader, number_reader)
        except ValueError as error:
            mistakes.append(f"{place}: {error}")
            return value

    respelled: dict[str, Any] = _walk("", _schema(), document, read, mistakes)
    if mistakes:
        raise ConfigError("\n".join(mistakes))
    return respelled


@cache
def _schema() -> inspect.Type:
    return inspect.type_info(Config)


def _walk(
    place: str, expected: inspect.Type, value: Any, visit: _Visit, mistakes: list[str]
) -> Any:
    if isinstance(expected, inspect.UnionType):  # A type or None, which TOML cannot say.
        expected = expected.types[0]
    if isinstance(value, list) and isinstance(expected, inspect.VarTupleType | inspect.TupleType):
        item_type = _item_type(expected)
        return [
            _walk(f"{place}[{index}]", item_type, item, visit, mistakes)
            for index, item in enumerate(value)
        ]
    if isinstance(value, dict) and isinstance(expected, inspect.StructType | inspect.DictType):
        table = {}
        for key, item in value.items():
            try:
                name, item_type = _entry(expected, key)
                if name in table:
                    raise ValueError(f"{name} is set twice, the second time as {key!r}")
            except ValueError as error:
                mistakes.append(f"{place}: {error}" if place else str(error))
            else:
                table[name] = _walk(f"{place}.{name}".lstrip("."), item_type, item, visit, mistakes)
        return table
    return visit(place, expected, value)


def _item_type(items: inspect.VarTupleType | inspect.TupleType) -> inspect.Type:
    return items.item_types[0] if isinstance(items, inspect.TupleType) else items.item_type


def _entry(table: inspect.StructType | inspect.DictType, key: str) -> tuple[str, inspect.Type]:
    if isinstance(table, inspect.StructType):
        types = {field.name: field.type for field in table.fields}
    elif isinstance(table.key_type, inspect.LiteralType):
        types = {str(choice): table.value_type for choice in table.key_type.values}
    else:
        return _read_text(table.key_type, key), table.value_type
    for name, item_type in types.items():
        if _letters(name) == _letters(key):
            return name, item_type
    raise ValueError(unknown("setting", key, types))


def _letters(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name)).lower()


def _read(expected: inspect.Type, value: Any, dates: Dates, numbers: Numbers) -> Any:
    if isinstance(expected, inspect.DateType) and isinstance(value, datetime):
        return value.date()
    if isinstance(expected, inspect.IntType) and isinstance(value, Decimal):
        return _whole(value)
    if not isinstance(value, str):
        return value
    if isinstance(expected, inspect.DateType):
        return dates.read(value)
    if isinstance(expected, inspect.TimeType):
        return _read_time(value)
    if isinstance(expected, inspect.BoolType):
        return _TRUTHS.get(value.strip().lower(), value)
    if isinstance(expected, _NUMERIC):
        number = numbers.read(value)
        return _whole(number) if isinstance(expected, inspect.IntType) else number
    return _read_text(expected, value)


def _whole(number: Decimal) -> int | Decimal:
    """1.000 is left as it is, to be refused: it may mean a thousand."""
    is_whole = number.is_finite() and number.adjusted() < 20 and number == int(number)
    return int(number) if is_whole and number.as_tuple().exponent != -3 else number


def _read_text(expected: inspect.Type, text: str) -> str:
    if isinstance(expected, inspect.LiteralType):
        return next(
            (str(each) for each in expected.values if _letters(each) == _letters(text)), text
        )
    is_symbol = isinstance(expected, inspect.StrType) and "^[A-Z0-9]" in (expected.pattern or "")
    return text.strip().upper() if is_symbol and text.isascii() else text


def _read_time(text: str) -> time | str:
    for layout in ("%H:%M", "%H:%M:%S", "%I:%M%p", "%I:%M:%S%p"):
        with suppress(ValueError):
            return datetime.strptime(text.replace(" ", ""), layout).time()
    return text
