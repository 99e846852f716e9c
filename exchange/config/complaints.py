"""Saying what is wrong with a setting in its author's terms."""

import difflib
import re
from collections.abc import Collection
from typing import Any

from msgspec import inspect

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
_SYNTAX_HINTS = {
    "Invalid value": "text goes in quotes",
    "Unescaped": "write a path with / or in single quotes",
    "Cannot overwrite a value": "this setting is already given above",
    "Expected '=' after a key": "write SETTING = VALUE, or begin a comment with #",
}


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"did you mean {close[0]}?" if close else f"the {kind}s are {', '.join(known)}"
    return f"unknown {kind} {name!r}; {hint}"


def explain_syntax(complaint: str) -> str:
    """Add the usual cause to tomllib's complaint. The line is not shown: it may hold a password."""
    hint = next((hint for words, hint in _SYNTAX_HINTS.items() if words in complaint), None)
    return f"not valid TOML: {complaint}" + (f"; {hint}" if hint else "")


def explain(complaint: str, document: dict[str, Any]) -> str:
    """Turn msgspec's complaint into the place, the value and what is expected there."""
    cause, _, path = complaint.replace("`key` in ", "").partition(" - at `$.")
    place = path.rstrip("`")
    expected, value = _look_up(place, document)
    if missing := re.fullmatch(r"Object missing required field `(.*)`", cause):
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
