"""Reading FIX, from a TCP stream or from the lines of a log."""

import re
from collections.abc import Iterator
from typing import Final

from protocols.fix.dialect import FIELDS, MESSAGES
from strikebook.captures.items import Decoded, FixField, Item, Place, Remark

SOH: Final = b"\x01"
BEGINNING: Final = re.compile(rb"8=FIXT?\.\d\.\d\x019=")
_DELIMITER: Final = rb"(\x01|[ \t]*\|[ \t]*|\^A|<SOH>|\\x01|\\u0001|\\001|\xe2\x90\x81)"
_LOGGED: Final = re.compile(rb"8=FIXT?\.\d\.\d" + _DELIMITER)
_LOGGED_BODY: Final = re.compile(rb"(?<!\d)35=\w{1,2}" + _DELIMITER + rb"\d+=")
_TRAILER: Final = re.compile(rb"\x0110=(\d{3})(?!\d)")
_STREAM_END: Final = re.compile(rb"\x0110=\d{3}\x01|(?=8=FIXT?\.\d\.\d\x019=)")
_FIELD: Final = re.compile(r"(\d{1,9})=(.*)", re.DOTALL | re.ASCII)
_PASSWORDS: Final = (554, 925)
_MEANINGS: Final = {tag: field.meanings for tag, field in FIELDS.items()}
_MEANINGS[35] = {code: message.name for code, message in MESSAGES.items()}
_MAX_MESSAGE: Final = 1 << 16


def _field(tag: int, value: str) -> FixField:
    name = FIELDS[tag].name if tag in FIELDS else ""
    meaning = _MEANINGS.get(tag, {}).get(value, "")
    return FixField(tag, name, "*" if tag in _PASSWORDS else value, meaning)


def read_message(data: bytes, place: Place, delimiter: str = "\x01") -> Iterator[Item]:
    """A piece with no tag is taken for more of the value before it, which held the `delimiter`."""
    pairs: list[tuple[int, str]] = []
    for piece in data.removesuffix(SOH).decode("latin-1").split("\x01"):
        if match := _FIELD.fullmatch(piece):
            pairs.append((int(match[1]), match[2]))
        elif pairs:
            pairs[-1] = pairs[-1][0], pairs[-1][1] + delimiter + piece
    tags = dict(reversed(pairs))
    kind, number = tags.get(35, "?"), tags.get(34, "")
    sequence = int(number) if number.isdecimal() and len(number) < 19 else None
    fields = [_field(*pair) for pair in pairs]
    yield Decoded(place, "fix", _MEANINGS[35].get(kind, f"35={kind}"), fields, sequence)
    if 8 in tags and (fault := _envelope_fault(pairs)):
        yield Remark(place, fault)


def _envelope_fault(pairs: list[tuple[int, str]]) -> str:
    if pairs[-1][0] != 10:
        return "the message is cut short: it has no CheckSum (10)"
    if pairs[1][0] != 9:
        return "BodyLength (9) is not the second field"
    if any(tag in _PASSWORDS and not value.strip("*") for tag, value in pairs):
        return ""  # Whoever hid the password changed both figures.
    raw = [f"{tag}={value}\x01".encode("latin-1") for tag, value in pairs[:-1]]
    length, checksum = sum(map(len, raw[2:])), f"{sum(b''.join(raw)) % 256:03}"
    if pairs[1][1].lstrip("0") != str(length):
        return f"BodyLength (9) is {pairs[1][1]}, but the body has {length} bytes"
    if pairs[-1][1] != checksum:
        return f"CheckSum (10) is {pairs[-1][1]}, but the bytes give {checksum}"
    return ""


def is_logged(line: bytes) -> bool:
    return bool(_LOGGED.search(line) or _LOGGED_BODY.search(line))


def read_line(line: bytes, place: Place) -> Iterator[Item]:
    """Whatever stands before, between and after the messages is the logger's own."""
    starts = list(_LOGGED.finditer(line)) or list(_LOGGED_BODY.finditer(line))[:1]
    ends = [match.start() for match in starts[1:]]
    if not starts and b"8=FIX" in line:
        yield Remark(place, "a FIX message is cut short, or its delimiter is not SOH, | or ^A")
    for match, end in zip(starts, [*ends, len(line)], strict=False):
        data = line[match.start() : end].rstrip().replace(match[1], SOH)
        if trailer := _TRAILER.search(data):
            data = data[: trailer.end()]
        yield from read_message(data, place, match[1].decode("latin-1"))


class FixStream:
    """One direction of a connection."""

    def __init__(self) -> None:
        self.has_read = False
        self._unread = b""

    def read(self, data: bytes, place: Place) -> Iterator[Item]:
        data, at = self._unread + data, 0
        while end := _STREAM_END.search(data, at + 1):
            yield from self._piece(data[at : end.end()], place)
            at = end.end()
        self._unread = data[at:]
        if len(self._unread) > _MAX_MESSAGE:
            yield from self.finish(place)

    def finish(self, place: Place) -> Iterator[Item]:
        data, self._unread = self._unread, b""
        if data:
            yield from self._piece(data, place)

    def _piece(self, data: bytes, place: Place) -> Iterator[Item]:
        if BEGINNING.match(data):
            self.has_read = True
            yield from read_message(data, place)
        else:
            yield Remark(place, f"skipped {len(data)} bytes that are no whole FIX message")
