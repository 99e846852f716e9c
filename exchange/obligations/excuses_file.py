"""Reading excuses from a CSV file, as a person or a spreadsheet has written it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Final, NamedTuple

from exchange.config.checks import ConfigError
from exchange.config.complaints import unknown
from exchange.config.spelling import Dates
from exchange.config.text import read_text
from exchange.obligations.excuses import ALL, Excuse

FILE_NAME: Final = "excused.csv"
"""In the data directory."""
_REQUIRED: Final = ("date", "member")
_COLUMNS: Final = (*_REQUIRED, "last_date", "symbol", "from", "to", "reason")
_DELIMITERS: Final = ",;\t|"
_TIME: Final = re.compile(
    r"(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.?m\.?)?(?: ?e[sd]?t)?", re.ASCII
)
_TIME_IN_DATE: Final = re.compile(r"[ T](\d\d?:[\d:.]+)")
_EARLIEST_HOUR: Final = 7
"""Rule 700: no order is taken before it, so 2:30 is more likely the afternoon."""


class _Line(NamedTuple):
    number: int
    cells: list[str]


def read_excuses(path: Path) -> list[Excuse]:
    try:
        return list(_read(path, read_text(path)))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def _read(path: Path, text: str) -> Iterator[Excuse]:
    header, *body = _table(unicodedata.normalize("NFKC", text).replace("\u200b", ""))
    names = _columns(header)
    rows = {line.number: _row(names, line) for line in body if line.cells != header.cells}
    dates = Dates(row[name] for row in rows.values() for name in ("date", "last_date"))
    for number, row in rows.items():
        try:
            yield _excuse(f"{path}: line {number}", row, dates)
        except ValueError as error:
            raise ConfigError(f"line {number}: {error}") from None


def _table(text: str) -> list[_Line]:
    """Return the header and what follows. A title may come first, if it cannot be an excuse."""
    for delimiter in _DELIMITERS:
        for count, line in enumerate(_lines(text, delimiter, is_strict=False)):
            if set(_REQUIRED) <= set(map(_column, line.cells)):
                return list(_lines(text, delimiter, is_strict=True))[count:]
            if sum(map(bool, line.cells)) > 1 and any(map(_is_date, line.cells)):
                break
    raise ConfigError(
        f"line 1 must name the columns: {' and '.join(_REQUIRED)}, and any of"
        f" {', '.join(_COLUMNS[len(_REQUIRED) :])}"
    )


def _lines(text: str, delimiter: str, is_strict: bool) -> Iterator[_Line]:
    """Leave out empty rows and comments. A quotation mark left open would swallow the rest."""
    text = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=is_strict
    )
    number = 1
    try:
        for line in reader:
            # A spreadsheet marks text with a leading apostrophe, or as a formula.
            cells = [re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", cell.strip()) for cell in line]
            if any(cells) and not re.match(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)", cells[0]):
                yield _Line(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise ConfigError(
            f"line {number}: not CSV, so check its quotation marks: {error}"
        ) from None


def _column(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.lower()).replace("lastdate", "last_date")


def _columns(header: _Line) -> list[str]:
    names = list(map(_column, header.cells))
    for heading, name in zip(header.cells, names, strict=True):
        if name and name not in _COLUMNS:
            raise ConfigError(f"line {header.number}: {unknown('column', heading, _COLUMNS)}")
        if name and names.count(name) > 1:
            raise ConfigError(f"line {header.number}: the column {name} is there twice")
    return names


def _row(names: list[str], line: _Line) -> dict[str, str]:
    for place, cell in enumerate(line.cells):
        if cell and not any(names[place : place + 1]):
            raise ConfigError(
                f"line {line.number}: {cell!r} is in column {place + 1}, which has no heading;"
                " put a value with a comma in quotes"
            )
    return dict.fromkeys(_COLUMNS, "") | dict(zip(names, line.cells, strict=False))


def _excuse(place: str, row: dict[str, str], dates: Dates) -> Excuse:
    first_day = _day(row["date"], dates)
    last_day = _day(row["last_date"], dates) if row["last_date"] else first_day
    start, end = _time(row["from"]), _time(row["to"])
    if not row["member"]:
        raise ValueError(f"give a member's name, or {ALL} for all")
    if last_day < first_day:
        raise ValueError("last_date is before date")
    if end is not None and end <= (start or time()):
        raise ValueError("`to` must be later than `from`")
    symbol = row["symbol"].upper().replace(" ", "") or ALL
    return Excuse(place, first_day, last_day, row["member"], symbol, start, end)


def _is_date(text: str) -> bool:
    return re.search(r"\d+[-/. ]\w+[-/., ]+\d+|\d{8}", text) is not None


def _day(text: str, dates: Dates) -> date:
    """A spreadsheet may add midnight. Any other time would be lost, and the whole day excused."""
    if (at := _TIME_IN_DATE.search(text)) and at[1].strip("0:."):
        raise ValueError(f"{text!r} has a time of day: put that under `from` or `to`")
    return dates.read(text)


def _time(text: str) -> time | None:
    if not text:
        return None
    if found := _TIME.fullmatch(text.lower().removeprefix("t")):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if not found[5] and len(found[1]) == 1 and 0 < hour < _EARLIEST_HOUR:
            raise ValueError(f"{text!r} is ambiguous: write {hour + 12}:{minute:02} or 0{text}")
        if found[5] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (found[5] == "p")
        with suppress(ValueError):
            return time(hour, minute, second, int((found[4] or "").ljust(6, "0")[:6]))
    raise ValueError(f"{text!r} is not a US Eastern time such as 10:15, 14:30:05 or 2:30 PM")
