"""Decoded messages as lines of text or of JSON. Both are plain ASCII, whatever the input held."""

import json
import re
from datetime import UTC, datetime

from strikebook.captures.items import Decoded, FixField, Item, Place, Remark
from strikebook.captures.pcap import SECOND

_UNPRINTABLE = re.compile(r"[^ -~]")
_NEEDS_QUOTES = re.compile(r'^$|[ "]')


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _utc(epoch_ns: int) -> str:
    seconds, nanoseconds = divmod(epoch_ns, SECOND)
    return f"{datetime.fromtimestamp(seconds, UTC):%FT%T}.{nanoseconds:09}Z"


def _value(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_pairs, value)) + "]"
    text = str(value).replace("\\", "\\\\")
    return '"' + text.replace('"', '\\"') + '"' if _NEEDS_QUOTES.search(text) else text


def _time_of_day(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, SECOND)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"


def _pairs(fields: dict[str, object]) -> str:
    return " ".join(
        f"{name}={_time_of_day(value)}"
        if name == "timestamp" and isinstance(value, int)
        else f"{name}={_value(value)}"
        for name, value in fields.items()
    )


def _tagged(field: FixField) -> str:
    name = f"{field.name}({field.tag})" if field.name else str(field.tag)
    return f"{name}={_value(field.value)}" + (f"({field.meaning})" if field.meaning else "")


def _where(place: Place) -> list[str]:
    time = "" if place.epoch_ns is None else _utc(place.epoch_ns)
    return [f"{place.name}:", time, place.source and f"{place.source} > {place.destination}"]


def as_text(item: Item) -> str:
    if isinstance(item, Remark):
        words = ["DAMAGED:" if item.is_damage else "note:", item.text]
    else:
        fields = item.fields
        details = _pairs(fields) if isinstance(fields, dict) else " ".join(map(_tagged, fields))
        number = "" if item.sequence is None else f"#{item.sequence}"
        words = [item.protocol, number, item.type, item.symbol, details]
    return _printable(" ".join(filter(None, (*_where(item.place), *words))))


def as_json(item: Item) -> str:
    """Prices are strings, so that they stay exact."""
    place = item.place
    shown: dict[str, object] = {
        "place": place.name,
        "time": None if place.epoch_ns is None else _utc(place.epoch_ns),
        "source": place.source,
        "destination": place.destination,
    }
    if isinstance(item, Decoded):
        fields = item.fields
        shown |= {
            "protocol": item.protocol,
            "sequence": item.sequence,
            "type": item.type,
            "symbol": item.symbol,
            "fields": fields if isinstance(fields, dict) else [each._asdict() for each in fields],
        }
    else:
        shown["damage" if item.is_damage else "note"] = item.text
    return json.dumps({k: v for k, v in shown.items() if v not in (None, "")}, default=str)
