"""What decoding yields."""

from typing import NamedTuple


class Place(NamedTuple):
    """Where in the input something was found."""

    name: str
    """Such as `packet 7` or `line 3`."""
    epoch_ns: int | None = None
    source: str = ""
    destination: str = ""


class FixField(NamedTuple):
    tag: int
    name: str
    value: str
    meaning: str


class Decoded(NamedTuple):
    place: Place
    protocol: str
    type: str
    fields: dict[str, object] | list[FixField]
    sequence: int | None = None
    symbol: str = ""


class Remark(NamedTuple):
    place: Place
    text: str
    is_damage: bool = True


Item = Decoded | Remark
