"""Bytes written as hex: plain digits in any grouping, or a dump with offsets."""

import re
from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

from strikebook.captures.items import Place, Remark

_OFFSET: Final = re.compile(r"(?:0x)?([0-9a-f]{4,16})(:\s+|\s+(?=[0-9a-f]{2}(?:\s|$)))", re.I)
_FIRST_OFFSET: Final = re.compile(r"0+ |\w+(:|  |\t)")
"""Plain hex that is grouped by field, such as `0016 55 43`, does not begin so."""
_WORDS: Final = re.compile(r"([0-9a-f]{7})((?: [0-9a-f]{4})+)", re.I)
"""What `hexdump` prints unless it is given -C: little-endian words."""
_LAST_OFFSET: Final = re.compile(r"[0-9a-f]{6,8}", re.I)
_SEPARATORS: Final = re.compile(r"""(?:^b(?=['"])|[\s,:;'"\[\]{}()-]|\\x)+""")
_DIGITS: Final = re.compile(r"(?:[0-9a-f]{2})*", re.I)
_MAX_REPEATED: Final = 1 << 24


class Run(NamedTuple):
    """Lines that follow each other. A dump is one part; each plain line is a part of its own."""

    parts: list[tuple[Place, bytes]]


class _NotHex(ValueError):
    def __init__(self, cause: str, before: bytes = b"") -> None:
        super().__init__(cause)
        self.before = before


def _digits(text: str) -> bytes:
    found = bytearray()
    for word in _SEPARATORS.split(text):
        digits = word[2:].zfill(2) if word[:2] in ("0x", "0X") else word
        sound = _DIGITS.match(digits)
        assert sound is not None
        found += bytes.fromhex(sound[0])
        if rest := digits[sound.end() :]:
            is_odd = len(rest) == 1 and rest in "0123456789abcdefABCDEF"
            cause = "has an odd number of digits" if is_odd else "is not hex"
            raise _NotHex(f"{word[-24:]!r} {cause}", bytes(found))
    return bytes(found)


def _dump_row(line: str) -> tuple[int, bytes] | None:
    if words := _WORDS.fullmatch(line):
        return int(words[1], 16), b"".join(bytes.fromhex(w)[::-1] for w in words[2].split())
    if not (offset := _OFFSET.match(line)):
        return None
    rest = line[offset.end() :]
    if offset[2].startswith(":"):
        return int(offset[1], 16), _digits(rest.partition("  ")[0])
    columns = re.split(r"\s*[|>]|\s{3}", rest, maxsplit=1)[0]
    return int(offset[1], 16), _digits(" ".join(columns.split()[:16]))


class _Gatherer:
    def __init__(self) -> None:
        self._parts: list[tuple[Place, bytes]] = []
        self._dump = bytearray()
        self._dump_place: Place | None = None
        self._base = 0
        self._row = b""
        self._repeats = False

    def add(self, line: str, place: Place) -> Iterator[Run | Remark]:
        is_dump = self._dump_place is not None
        if not line:
            if not is_dump:
                yield from self.finish()
        elif is_dump and line == "*":
            self._repeats = True
        elif is_dump and _LAST_OFFSET.fullmatch(line):
            size = int(line, 16) - self._base
            self._repeat_to(size)
            del self._dump[max(size, len(self._dump) - 1) :]  # An odd byte is shown as a word.
            yield from self.finish()
        elif (row := _dump_row(line)) and (is_dump or _FIRST_OFFSET.match(line)):
            yield from self._add_row(*row, place)
        else:
            if is_dump:
                yield from self.finish()
            self._parts.append((place, _digits(line)))

    def _add_row(self, offset: int, row: bytes, place: Place) -> Iterator[Run | Remark]:
        self._repeat_to(offset - self._base)
        due = self._base + len(self._dump)
        if self._dump_place is None or offset != due:
            is_broken = self._dump_place is not None and offset != 0
            yield from self.finish()
            if is_broken:
                yield Remark(place, f"the offset is {offset:#x}, where {due:#x} is due")
            self._dump_place, self._base = place, offset
        self._dump += row
        self._row = row

    def _repeat_to(self, size: int) -> None:
        if self._repeats and self._row and size - len(self._dump) < _MAX_REPEATED:
            self._dump += self._row * ((size - len(self._dump)) // len(self._row))
        self._repeats = False

    def finish(self, tail: tuple[Place, bytes] | None = None) -> Iterator[Run]:
        parts, self._parts = self._parts + ([tail] if tail and tail[1] else []), []
        if self._dump_place is not None:
            parts = [(self._dump_place, bytes(self._dump) + (tail[1] if tail else b""))]
        self._dump, self._dump_place = bytearray(), None
        if parts := [part for part in parts if part[1]]:
            yield Run(parts)


def read_hex(lines: Iterable[str]) -> Iterator[Run | Remark]:
    """A blank line, or an offset of 0, begins a new run. `#` and `//` begin a comment."""
    gatherer = _Gatherer()
    for number, text in enumerate(lines, 1):
        place, line = Place(f"line {number}"), text.strip()
        if not _OFFSET.match(line):
            line = re.split("#|//", line)[0].rstrip()
        try:
            yield from gatherer.add(line, place)
        except _NotHex as error:
            yield from gatherer.finish((place, error.before if len(error.before) > 2 else b""))
            yield Remark(place, str(error))
    yield from gatherer.finish()
