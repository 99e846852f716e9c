"""Reading the configuration file, and saying what is wrong with it in its author's terms."""

import codecs
import difflib
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from exchange.config.checks import ConfigError, find_mistakes
from exchange.config.schema import PATTERNS_IN_WORDS, Config

_TYPES_IN_WORDS = {
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`decimal`": "a number",
    "`bool`": "true or false",
    "`time`": "a time such as 09:30:00",
    "`date`": "a date such as 2027-01-15",
    "`array`": "a list in square brackets",
    "`object`": "a table",
}


def load_config(path: Path) -> Config:
    try:
        return parse_config(_decode(path.read_bytes()))
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except ConfigError as error:
        raise ConfigError(
            "\n".join(f"{path}: {line}" for line in str(error).splitlines())
        ) from None


def parse_config(text: str) -> Config:
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"not valid TOML: {error}") from None
    try:
        config = msgspec.convert(document, Config)
    except msgspec.ValidationError as error:
        raise ConfigError(_explain(str(error), document)) from None
    if mistakes := list(find_mistakes(config)):
        raise ConfigError("\n".join(mistakes))
    return config


def _decode(raw: bytes) -> str:
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"line {line} is not UTF-8: save the file as UTF-8") from None


def _explain(complaint: str, document: dict[str, Any]) -> str:
    """Turn msgspec's complaint into the place, the value and what is expected there."""
    cause, _, path = complaint.replace("`key` in ", "").partition(" - at `$.")
    place = path.rstrip("`")
    expected, value = _look_up(place, document)
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        known = [field.name for field in getattr(expected, "fields", ())]
        close = difflib.get_close_matches(unknown[1].lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(known)}"
        cause = f"unknown setting {unknown[1]!r}; {hint}"
    elif missing := re.fullmatch(r"Object missing required field `(.*)`", cause):
        cause = f"{missing[1]} is missing"
    elif isinstance(expected, inspect.LiteralType):
        cause = f"this version takes {' or '.join(map(repr, expected.values))}, not {value!r}"
    elif "matching regex" in cause:
        words = next(words for pattern, words in PATTERNS_IN_WORDS.items() if pattern in cause)
        cause = f"must be {words}"
    else:
        cause = cause.replace(" | null", "").replace("Expected", "expected")
        for name, words in _TYPES_IN_WORDS.items():
            cause = cause.replace(name, words)
    return f"{place}: {cause}" if place else cause


def _look_up(place: str, document: dict[str, Any]) -> tuple[inspect.Type | None, Any]:
    """Return the schema's type and the file's value at a place such as `ports[2].user`."""
    expected: Any = inspect.type_info(Config)
    value: Any = document
    for step in re.findall(r"\w+|\.\.\.", place):
        if step == "...":  # msgspec does not say which key of a free-form table it means.
            expected, value = expected.value_type, None
        elif step.isdigit():
            item_type = getattr(expected, "item_type", None)  # A row of a table has none.
            expected, value = item_type, value and value[int(step)]
        else:
            expected = next(field.type for field in expected.fields if field.name == step)
            value = value and value[step]
        if isinstance(expected, inspect.UnionType):
            expected = expected.types[0]
    return expected, value
